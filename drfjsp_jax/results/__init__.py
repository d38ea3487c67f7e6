"""Fronts and results, their validation, and what can be said of their schedules."""
