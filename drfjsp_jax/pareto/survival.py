"""Which individuals of parents and offspring form the next generation."""

from typing import NamedTuple

import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, gather, sort_rows
from drfjsp_jax.backend.randomness import below, fold, stream
from drfjsp_jax.pareto.crowding import crowding_digits
from drfjsp_jax.pareto.ranks import ranks
from drfjsp_jax.pareto.scores import magnitudes


class Survivors(NamedTuple):
    source: Array  # rows of the points
    place: Array  # in the order of rank and then crowding; it decides tournaments
    leading: Array  # whether it is on the first front


def survive(points: Array, size: int, method: str, key: Array, vectorised: bool) -> Survivors:
    """``method`` is ``"paper"`` (section 5.1.4) or ``"deb"`` (truncation)."""
    total, slots = len(points), jnp.arange(size, dtype=INT)
    rank = ranks(points, vectorised, size if method == "deb" else None)
    keys = rank, *crowding_digits(magnitudes(points), rank), jnp.arange(total, dtype=INT)
    best_first = sort_rows(*keys)[-1]
    leaders = (rank == 0).sum(dtype=INT)
    place = slots
    if method == "paper":
        overfull = leaders > size
        start = jnp.where(overfull, 0, leaders)
        count = jnp.where(overfull, leaders, total - leaders)
        one, other = (below(stream(fold(key, side), size), count) for side in range(2))
        place = jnp.where(slots < start, slots, start + jnp.minimum(one, other))
    return Survivors(gather(best_first, place), place, place < leaders)
