"""SSA4STR on integer ticks: from chromosomes to schedules."""
