"""Shops, schedules and their rules, in plain Python: no JAX and no NumPy."""
