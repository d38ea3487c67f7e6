"""The algorithms. They take a packed shop, and know nothing of files or time limits."""
