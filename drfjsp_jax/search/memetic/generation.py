"""One generation: choose and cross parents, anneal each child, and merge the finds."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, gather
from drfjsp_jax.backend.cache import program
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.backend.randomness import below, fold, stream, uniform
from drfjsp_jax.pareto.archive import Archive, merge
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.search.memetic.cooling import Scales, Stage
from drfjsp_jax.search.memetic.graph import COLUMNS, Network, is_operation
from drfjsp_jax.search.memetic.moves import REAL
from drfjsp_jax.search.memetic.walk import SLOTS, Course, walk

if TYPE_CHECKING:
    from jaxtyping import Shaped

WEIGHTS = (0.003, 1.5)  # of the makespan, in units of `Scales.slope`
WANDERING = 0.3  # the share of bred children whose parent is a neighbour of the best
CROSSING = 0.3


class State(NamedTuple):
    """Genes are each operation's position, and its option counted from its first."""

    archive: Archive
    genes: Shaped[Array, "population 2 operations"]


def working_bytes(network: Network) -> int:
    """An upper estimate of what one individual's walk holds on an accelerator."""
    return 4 * len(network.blank) * (3 * len(COLUMNS) + 2 * SLOTS)


def _weights(scales: Scales, key: Array, size: int) -> Array:
    """One direction per individual, from the least setup to the least makespan."""
    low, high = WEIGHTS
    share = (jnp.arange(size, dtype=REAL) + uniform(stream(key, size))) / size
    return jnp.where(scales.slope > 0, scales.slope * low * (high / low) ** share, 1)


def _best(archive: Archive, weights: Array) -> Array:
    points = archive.points.astype(REAL)
    return (weights[:, None] * points[None, :, 0] + points[None, :, 1]).argmin(1).astype(INT)


def _cross(first: Array, second: Array, cut: Array) -> Array:
    """The first plan up to a position, then the rest as the second has it."""
    rest = jnp.asarray(second).at[0].add(second.shape[1])
    return jnp.where(first[:1] < cut, first, rest)


def _children(network: Network, state: State, stage: Stage, weights: Array, key: Array) -> Array:
    """Orders and choices. Neighbours on the front reach its non-convex parts."""
    archive, size, operations = state.archive, len(state.genes), network.operations
    members = (archive.points[:, 0] < WORST).sum(dtype=INT)

    def draw(number: int) -> Array:
        return stream(fold(key, number), size)

    def near(member: Array, bits: Array) -> Array:
        reach = members // 8 + 1
        return jnp.clip(member + below(bits, 2 * reach + 1) - reach, 0, members - 1)

    best = _best(archive, weights)
    parent = jnp.where(stage.breed & (uniform(draw(0)) < WANDERING), near(best, draw(1)), best)
    first = jnp.where(stage.restart, gather(archive.genes, parent), state.genes).astype(INT)
    second = gather(archive.genes, near(parent, draw(2))).astype(INT)
    crosses = stage.breed & (uniform(draw(3)) < CROSSING)
    cuts = jnp.where(crosses, below(draw(4), operations), operations)
    children = jax.vmap(_cross)(first, second, cuts)
    positions = jnp.where(is_operation(network)[None], children[:, 0], WORST)
    return jnp.stack([jnp.argsort(positions, axis=1).astype(INT), children[:, 1]], 1)


@program(static=1, donate="state", quick=True)
def generation(
    backend: Backend,
    network: Network,
    scales: Scales,
    state: State,
    seed: Array,
    number: Array,
    stage: Stage,
    sweeps: Array,
) -> tuple[State, Array]:
    """The next state, and the number of sweeps made."""
    size, archive, key = len(state.genes), state.archive, fold(seed, number)
    weights = _weights(scales, fold(fold(seed, stage.since), 0), size)
    children = _children(network, state, stage, weights, fold(key, 1))
    move = scales.setup + weights * scales.duration
    band = jnp.broadcast_to(stage.band * scales.duration, (size, 2))
    courses = Course(
        children, stream(fold(key, 2), size), weights, move[:, None] * stage.heat[None], band
    )
    genes, _, finds, turns = backend.constrain(
        backend.each(
            lambda shared, course: walk(shared[0], shared[1], course, shared[2]),
            (network, archive.points, sweeps),
            courses,
            working_bytes(network),
        )
    )
    found = (array.reshape(-1, *array.shape[2:]) for array in finds)
    state = State(backend.replicated(merge, archive, *found), genes)
    return backend.constrain((state, turns.sum(dtype=INT)))
