"""Running a search: settings, the clock, memory, checkpoints and the result."""
