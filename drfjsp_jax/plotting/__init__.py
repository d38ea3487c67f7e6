"""Charts and the report. Nothing here imports JAX."""
