"""NSGA-III's order within a front, by reference directions (Deb and Jain, 2014)."""

from itertools import combinations
from math import comb

import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, gather, scatter
from drfjsp_jax.backend.radix import order_by

# More directions tell more parts of a front apart, and every point is compared with each.
MOST_DIRECTIONS = 256
_OFF_AXIS = 1e6  # the weight of the other objectives, in the search for one's extreme point
_NEARLY_ZERO = 1e-6


def even_directions(objectives: int, survivors: int) -> Array:
    """Return Das and Dennis's finest grid on the simplex that has no more points than survive."""
    most, parts = min(survivors, MOST_DIRECTIONS), 1
    while objectives > 1 and comb(parts + objectives, objectives - 1) <= most:
        parts += 1
    slots = parts + objectives - 1
    cuts = [(-1, *bars, slots) for bars in combinations(range(slots), objectives - 1)]
    return ((np.diff(cuts) - 1) / parts).astype(np.float32)


def _normalised(values: Array, leading: Array) -> Array:
    """Put the ideal point at 0, and at 1 where the plane of the extreme points cuts each axis."""
    finite = jnp.isfinite(values)
    ideal = jnp.where(finite, values, jnp.inf).min(0, keepdims=True)
    worst = jnp.where(finite, values - ideal, 0).max(0, keepdims=True)
    values, count = jnp.where(finite, values - ideal, worst), values.shape[1]
    scales = np.where(np.eye(count), 1, _OFF_AXIS).astype(values.dtype)
    distance = (values[None] * scales[:, None]).max(2)
    rows = jnp.where(leading[None], distance, jnp.inf).argmin(1)
    extremes, are_distinct = gather(values, rows), (rows[None] == rows[:, None]).sum() == count
    plane = jnp.linalg.solve(extremes, jnp.ones(count, values.dtype))
    is_plane = are_distinct & jnp.isfinite(plane).all() & (1 / plane > _NEARLY_ZERO).all()
    of_front = jnp.where(leading[:, None], values, 0).max(0, keepdims=True)
    nadir = jnp.where(is_plane, jnp.minimum(1 / plane[None], worst), of_front)
    nadir = jnp.where(nadir > _NEARLY_ZERO, nadir, worst)
    return values / jnp.where(nadir > 0, nadir, 1)


def _nearest(points: Array, directions: Array) -> tuple[Array, Array]:
    """Return each point's nearest direction, and the square of its distance from that line."""
    units = directions / jnp.linalg.norm(directions, axis=1, keepdims=True)
    # No coordinate is negative, so the nearest line is the one along which the point is furthest.
    along = sum(points[:, k, None] * units[None, :, k] for k in range(points.shape[1]))
    niche = jnp.argmax(along, 1).astype(INT)
    unit = gather(units, niche)
    aside = points - unit * (points * unit).sum(1, keepdims=True)
    return niche, (aside * aside).sum(1)


def turns(values: Array, rank: Array, directions: Array, vectorised: bool) -> Array:
    """Return for each point how many come before it in its niche, by rank and then by distance.

    NSGA-III fills the last front's places one by one, each from a niche that has the fewest
    members so far. That takes the points of that front in the order of these turns.
    """
    points = _normalised(values.astype(jnp.float32), rank == 0)
    niche, distance = _nearest(points, directions.astype(jnp.float32))
    order, steps = order_by([niche, rank, distance], vectorised), jnp.arange(len(rank), dtype=INT)
    in_order = gather(niche, order)
    first = lax.cummax(jnp.where(in_order != jnp.roll(in_order, 1), steps, 0))
    return scatter(order, steps - first, len(order))
