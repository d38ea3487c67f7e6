"""Run each as `python -m benchmarks.NAME`, with the `benchmarks` extra installed."""
