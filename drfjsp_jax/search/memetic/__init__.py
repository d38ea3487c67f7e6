"""The default search: a population of explicit plans, improved by annealing."""
