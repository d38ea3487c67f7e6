"""Dominance: ranks, crowding, survival, the archive and quality indicators."""
