"""Devices, layouts, hosts, the compile cache, and the array helpers of kernels."""
