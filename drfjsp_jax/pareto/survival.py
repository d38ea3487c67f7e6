"""Which individuals of parents and offspring form the next generation."""

from typing import NamedTuple

import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, gather
from drfjsp_jax.backend.radix import order_by
from drfjsp_jax.backend.randomness import below, fold, stream
from drfjsp_jax.pareto.crowding import crowding_digits
from drfjsp_jax.pareto.niching import even_directions, turns
from drfjsp_jax.pareto.ranks import ranks_and_repeats

METHODS = ("deb", "distinct", "nsga3", "paper")


class Survivors(NamedTuple):
    source: Array  # rows of the points
    place: Array  # in the order of rank and then crowding; it decides tournaments
    leading: Array  # whether it is on the first front


def survive(
    points: Array,
    size: int,
    method: str,
    key: Array,
    vectorised: bool,
    magnitudes: Array | None = None,
    directions: Array | None = None,
) -> Survivors:
    """Return so many of the points.

    Parameters
    ----------
    method
        ``"paper"`` is section 5.1.4, and ``"deb"`` truncates by rank and crowding. ``"distinct"``
        does so with repeated points last. Of equal points the last listed counts as no repeat, so
        that offspring can drift. ``"nsga3"`` truncates by rank and reference ``directions``.
    magnitudes
        The points' values, if the points only sort as those do.
    """
    total, slots = len(points), jnp.arange(size, dtype=INT)
    needed, distinct = None if method == "paper" else size, method == "distinct"
    rank, repeats = ranks_and_repeats(points, vectorised, needed, distinct)
    if distinct:  # the repeats of each front form a front of their own
        rank = jnp.where(repeats, rank + total + 1, rank)
    values = points if magnitudes is None else magnitudes
    if method == "nsga3":
        directions = even_directions(points.shape[1], size) if directions is None else directions
        digits: tuple[Array, ...] = turns(values, rank, directions, vectorised), stream(key, total)
    else:
        digits = crowding_digits(values, rank, vectorised)
    best_first = order_by([rank, *digits], vectorised)
    leaders = (rank == 0).sum(dtype=INT)
    place = slots
    if method == "paper":
        overfull = leaders > size
        start = jnp.where(overfull, 0, leaders)
        count = jnp.where(overfull, leaders, total - leaders)
        one, other = (below(stream(fold(key, side), size), count) for side in range(2))
        place = jnp.where(slots < start, slots, start + jnp.minimum(one, other))
    return Survivors(gather(best_first, place), place, place < leaders)
