"""One generation: choose and cross parents, anneal each child, and merge the finds."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, gather, table_size
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.backend.randomness import below, fold, stream, uniform
from drfjsp_jax.decoding.shop import Traits
from drfjsp_jax.pareto.archive import Archive, merge
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.search.memetic.cooling import Scales, Stage
from drfjsp_jax.search.memetic.graph import COLUMNS, Network
from drfjsp_jax.search.memetic.moves import REAL
from drfjsp_jax.search.memetic.walk import SLOTS, Course, walk


class State(NamedTuple):
    """Genes are each operation's position, and its option counted from its first."""

    archive: Archive
    genes: Array  # [population, 2, operations]
    points: Array  # [population, 2]


def working_bytes(traits: Traits) -> int:
    """An upper estimate of what one individual's walk holds on an accelerator."""
    return 4 * (3 * len(COLUMNS) * table_size(traits.nodes + 1) + 2 * SLOTS * traits.operations)


def _weights(scales: Scales, key: Array, size: int, knobs: Array) -> Array:
    """One direction per individual, from the least setup to the least makespan."""
    share = (jnp.arange(size, dtype=REAL) + uniform(stream(key, size))) / size
    return jnp.where(scales.slope > 0, scales.slope * knobs[5] * (knobs[6] / knobs[5]) ** share, 1)


def _best(archive: Archive, weights: Array) -> Array:
    points = archive.points.astype(REAL)
    return (weights[:, None] * points[None, :, 0] + points[None, :, 1]).argmin(1).astype(INT)


def _cross(first: Array, second: Array, cut: Array) -> Array:
    """The first plan up to a position, then the rest as the second has it."""
    rest = second.at[0].add(second.shape[1])
    return jnp.where(first[:1] < cut, first, rest)


@partial(jax.jit, static_argnums=0, donate_argnames="state")
def generation(
    backend: Backend,
    network: Network,
    scales: Scales,
    state: State,
    seed: Array,
    number: Array,
    stage: Stage,
    sweeps: Array,
    knobs: Array,
) -> tuple[State, Array]:
    """The next state, and the number of sweeps made."""
    size, archive, key = len(state.genes), state.archive, fold(seed, number)
    weights = _weights(scales, fold(fold(seed, stage.since), 0), size, knobs)
    draw = lambda k: stream(fold(key, k), size)  # noqa: E731
    members = (archive.points[:, 0] < WORST).sum(dtype=INT)
    chosen = _best(archive, weights)
    near = jnp.clip(chosen + below(draw(1), members // 4 + 3) - members // 8 - 1, 0, members - 1)
    chosen = jnp.where(stage.breed & (uniform(draw(2)) < knobs[9]), near, chosen)
    other = jnp.clip(jnp.arange(size) + 2 * below(draw(5), 2) - 1, 0, size - 1)
    value = lambda p: weights * p[:, 0] + p[:, 1]  # noqa: E731
    adopt = (value(state.points[other]) < value(state.points)) & (uniform(draw(6)) < knobs[8])
    own = gather(state.genes, jnp.where(adopt, other, jnp.arange(size)))
    parents = jnp.where(stage.restart, gather(archive.genes, chosen), own).astype(INT)
    operations = network.traits.operations
    crosses = stage.breed & (uniform(draw(3)) < knobs[7])
    cuts = jnp.where(crosses, below(draw(4), operations), operations)
    children = jax.vmap(_cross)(parents, state.genes[other].astype(INT), cuts)
    children = children.at[:, 0].set(jnp.argsort(children[:, 0], axis=1).astype(INT))

    move = scales.setup + knobs[4] * weights * scales.duration
    band = jnp.broadcast_to(stage.band * scales.duration, (size, 2))
    courses = Course(children, draw(7), weights, move[:, None] * stage.heat[None], band)
    genes, points, finds, turns = backend.constrain(
        backend.each(
            lambda shared, course: walk(*shared[:2], course, shared[2], backend.vectorised, shared[3]),
            (network, archive.points, sweeps, knobs),
            courses,
            working_bytes(network.traits),
        )
    )
    found = (array.reshape(-1, *array.shape[2:]) for array in finds)
    state = State(backend.replicated(merge, archive, *found), genes, points)
    return backend.constrain((state, turns.sum(dtype=INT)))
