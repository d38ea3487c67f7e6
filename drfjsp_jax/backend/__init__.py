"""Devices, sharding and everything that depends on how XLA compiles."""
