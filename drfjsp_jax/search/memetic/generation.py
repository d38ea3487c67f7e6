"""One generation: choose parents, anneal each child, and merge the finds."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, gather
from drfjsp_jax.backend.cache import program
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.backend.randomness import fold, stream, uniform
from drfjsp_jax.pareto.archive import Archive, merge
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.search.memetic.cooling import Scales
from drfjsp_jax.search.memetic.course import NO_TARGET, REAL, SLOTS, Course, Walked
from drfjsp_jax.search.memetic.graph import COLUMNS
from drfjsp_jax.search.memetic.rounds import Stage

if TYPE_CHECKING:
    from jaxtyping import Shaped

NEARBY = 1.6  # a child aims between the best members for its weight times and over this


class State(NamedTuple):
    """Genes are each operation's position, and its option counted from its first."""

    archive: Archive
    genes: Shaped[Array, "population 2 operations"]


class Orders(NamedTuple):
    """What each individual is to do in one generation."""

    stratum: Array  # which part of the range of weights is its own
    effort: Array  # as in `Course`


def working_bytes(width: int) -> int:
    """An upper estimate of what one individual's walk holds on an accelerator."""
    return 4 * width * (3 * len(COLUMNS) + 2 * SLOTS)


def _spread(span: Array, part: Array, key: Array, stratum: Array) -> Array:
    """One value per individual, from one end of that part of the span to the other."""
    (low, high), (first, last) = span, part
    share = (stratum.astype(REAL) + uniform(stream(key, len(stratum)))) / len(stratum)
    return low * (high / low) ** (first + (last - first) * share)


def _best(archive: Archive, weights: Array) -> Array:
    points = archive.points.astype(REAL)
    return (weights[:, None] * points[None, :, 0] + points[None, :, 1]).argmin(1).astype(INT)


def _gaps(archive: Archive, weights: Array, key: Array) -> tuple[Array, Array]:
    """For each weight, a member beside a gap near the best, and a first objective in that gap.

    Wide or high gaps are the likelier. No weight would lead into those that are not convex.
    """
    last = (archive.points[:, 0] < WORST).sum(dtype=INT) - 1
    points = archive.points.astype(REAL)
    along, by_width, side, inside = (uniform(stream(fold(key, n), len(weights))) for n in range(4))
    first = jnp.maximum(_best(archive, weights * NEARBY) - 1, 0)
    end = jnp.minimum(_best(archive, weights / NEARBY) + 1, last)
    rows = jnp.arange(len(points), dtype=INT)[None]
    rising = jnp.where(by_width[:, None] < 0.5, points[None, :, 0], -points[None, :, 1])
    low, high = (jnp.where(rows == row[:, None], rising, 0).sum(1) for row in (first, end))
    passed = (rising <= (low + (high - low) * along)[:, None]) & (rows <= last)
    left = jnp.clip(passed.sum(1, dtype=INT) - 1, 0, last)
    right = jnp.minimum(left + 1, last)
    one, other = gather(points[:, 0], left), gather(points[:, 0], right)
    return jnp.where(side < 0.5, left, right), one + (other - one) * inside


def _children(operations: Array, state: State, restart: Array, parents: Array) -> Array:
    """Orders and choices."""
    children = jnp.where(restart, gather(state.archive.genes, parents), state.genes).astype(INT)
    positions = jnp.where(
        jnp.arange(children.shape[-1], dtype=INT)[None] < operations, children[:, 0], WORST
    )
    return jnp.stack([jnp.argsort(positions, axis=1).astype(INT), children[:, 1]], 1)


@program(static=2, donate="state", quick=True)
def generation(
    backend: Backend,
    walk: Callable[[Any, Array, Course, bool], Walked],
    tables: Any,
    scales: Scales,
    state: State,
    key: Array,
    stage: Stage,
    orders: Orders,
) -> tuple[State, Array]:
    """The next state, and the number of evaluations. ``key`` has seed, generation and leg."""
    size, archive, (seed, number, leg) = len(state.genes), state.archive, key
    key, drawn = fold(fold(seed, leg), number), fold(fold(fold(seed, leg), stage.since), 0)
    weights, work = (
        _spread(span, stage.weights, drawn, orders.stratum)
        for span in (scales.weights, scales.work)
    )
    aims = uniform(stream(fold(key, 1), size)) < stage.aiming
    beside, targets = _gaps(archive, weights, fold(key, 2))
    parents = jnp.where(aims, beside, _best(archive, weights))
    typical = weights * scales.moves[0] + scales.moves[1]
    band = jnp.broadcast_to(stage.band * scales.duration, (size, 2))
    genes, _, finds, evaluations = backend.constrain(
        backend.each(
            lambda shared, course: walk(shared[0], shared[1], course, backend.vectorised),
            (tables, archive.points),
            Course(
                _children(scales.operations, state, stage.restart, parents),
                stream(fold(key, 3), size),
                weights,
                work * weights,
                typical[:, None] * stage.heat[None],
                band,
                jnp.where(aims, targets, NO_TARGET),
                weights * scales.moves[0] / typical,
                orders.effort,
            ),
            working_bytes(state.genes.shape[-1]),
        )
    )
    found = (array.reshape(-1, *array.shape[2:]) for array in finds)
    state = State(backend.replicated(merge, archive, *found), genes)
    return backend.constrain((state, evaluations.sum(dtype=INT)))
