"""One generation: choose parents, anneal each child, and merge the finds."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, gather
from drfjsp_jax.backend.cache import program
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.backend.randomness import below, fold, stream, uniform
from drfjsp_jax.pareto.archive import Archive, merge
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.search.memetic.cooling import Scales, Stage
from drfjsp_jax.search.memetic.course import REAL, SLOTS, Course, Walked
from drfjsp_jax.search.memetic.graph import COLUMNS

if TYPE_CHECKING:
    from jaxtyping import Shaped

WANDERING = 0.3  # the share of bred children whose parent is a neighbour of the best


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


def _spread(span: Array, key: Array, stratum: Array) -> Array:
    """One value per individual, from one end of the span to the other."""
    low, high = span
    share = (stratum.astype(REAL) + uniform(stream(key, len(stratum)))) / len(stratum)
    return low * (high / low) ** share


def _best(archive: Archive, weights: Array) -> Array:
    points = archive.points.astype(REAL)
    return (weights[:, None] * points[None, :, 0] + points[None, :, 1]).argmin(1).astype(INT)


def _children(operations: Array, state: State, stage: Stage, weights: Array, key: Array) -> Array:
    """Orders and choices. Neighbours on the front reach its non-convex parts."""
    archive, size = state.archive, len(state.genes)
    members = (archive.points[:, 0] < WORST).sum(dtype=INT)

    def draw(number: int) -> Array:
        return stream(fold(key, number), size)

    def near(member: Array, bits: Array) -> Array:
        reach = members // 8 + 1
        return jnp.clip(member + below(bits, 2 * reach + 1) - reach, 0, members - 1)

    best = _best(archive, weights)
    parent = jnp.where(stage.breed & (uniform(draw(0)) < WANDERING), near(best, draw(1)), best)
    children = jnp.where(stage.restart, gather(archive.genes, parent), state.genes).astype(INT)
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
    """The next state, and the number of evaluations. ``key`` has the seed and the generation."""
    size, archive, (seed, number) = len(state.genes), state.archive, key
    key = fold(seed, number)
    drawn = fold(fold(seed, stage.since), 0)
    weights, work = (_spread(span, drawn, orders.stratum) for span in (scales.weights, scales.work))
    children = _children(scales.operations, state, stage, weights, fold(key, 1))
    heat = (weights * scales.moves[0] + scales.moves[1])[:, None] * stage.heat[None]
    band = jnp.broadcast_to(stage.band * scales.duration, (size, 2))
    genes, _, finds, evaluations = backend.constrain(
        backend.each(
            lambda shared, course: walk(shared[0], shared[1], course, backend.vectorised),
            (tables, archive.points),
            Course(
                children,
                stream(fold(key, 2), size),
                weights,
                work * weights,
                heat,
                band,
                orders.effort,
            ),
            working_bytes(state.genes.shape[-1]),
        )
    )
    found = (array.reshape(-1, *array.shape[2:]) for array in finds)
    state = State(backend.replicated(merge, archive, *found), genes)
    return backend.constrain((state, evaluations.sum(dtype=INT)))
