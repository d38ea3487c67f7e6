"""Generations of NSGA-II and MODE: vary, decode, archive and survive, all on the device."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp

from drfjsp_jax.backend import cache
from drfjsp_jax.backend.arrays import INT, Array, gather, repeat
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.backend.randomness import below, fold, stream
from drfjsp_jax.decoding.decoder import Tables, decode, working_bytes
from drfjsp_jax.decoding.placing_order import label
from drfjsp_jax.decoding.timeline import ExtraObjective
from drfjsp_jax.pareto.archive import Archive, merge, pick_rows
from drfjsp_jax.pareto.scores import encode
from drfjsp_jax.pareto.survival import survive
from drfjsp_jax.search.evolution import mode, nsga2

if TYPE_CHECKING:
    from jaxtyping import Integer, Shaped


class Method(NamedTuple):
    """What is fixed at compile time."""

    backend: Backend
    algorithm: str
    survival: str
    extras: tuple[ExtraObjective, ...] = ()


class Dials(NamedTuple):
    """What can change without compiling again."""

    seed: Array
    rates: Shaped[Array, "2"]  # of crossover and of mutation
    scale: Array  # MODE's F0
    last: Array  # the generation that ends the run


class State(NamedTuple):
    archive: Archive  # its genes are orders of the operations
    genes: Shaped[Array, "population operations"]
    points: Integer[Array, "population objectives"]
    place: Integer[Array, " population"]  # as in `Survivors`
    leading: Shaped[Array, " population"]


def _score(method: Method, tables: Tables, make: Any, shared: Any, batch: Any) -> Any:
    """The order and the objectives of each permutation that ``make`` returns."""
    backend = method.backend

    def ordered(shared: Any, item: Any) -> Array:
        shop, rest = shared
        order, _ = label(shop, gather(shop.job_of, make(rest, item)), backend.vectorised)
        return order.astype(shop.traits.gene)

    def decoded(tables: Tables, order: Array) -> Any:
        found = decode(tables.shop, tables.rule, order, backend.vectorised)
        times = found.timeline(tables) if method.extras else None
        return found.objectives, times

    traits = tables.shop.traits
    order = backend.each(ordered, (tables.shop, shared), batch, 64 * traits.operations)
    points, times = backend.each(decoded, tables, order, working_bytes(traits))
    if method.extras:

        def extras(_: None, times: Any) -> Array:
            return jnp.stack([encode(jnp.asarray(f(times))) for f in method.extras])

        size = 64 * traits.operations
        points = jnp.concatenate([points, backend.as_arrays().each(extras, None, times, size)], 1)
    return order, points


def offspring(method: Method, tables: Tables, dials: Dials, state: State, number: Array) -> Any:
    """Their genes, orders and objectives. In generation 0 they are the individuals."""
    backend, size = method.backend, len(state.genes)
    key, rates = fold(fold(dials.seed, number), 0), jnp.where(number > 0, dials.rates, -1)
    if method.algorithm == "nsga2":
        tournaments = (number > 0) & (method.survival == "deb")
        matings = nsga2.matings(key, state.genes, state.place, rates, tournaments)
        breed = partial(nsga2.breed, vectorised=backend.vectorised)
        order, points = _score(method, tables, breed, state.genes, matings)
        return order, order, points

    def trial(shared: Any, item: Any) -> tuple[Array, Array]:
        keys = mode.trial(shared[0], *item, *shared[1:])
        return keys, jnp.argsort(keys).astype(tables.shop.traits.gene)

    leaders = jnp.flatnonzero(state.leading, size=size).astype(INT)
    best = gather(leaders, below(stream(fold(key, 0), size), state.leading.sum(dtype=INT)))
    keys, permutations = backend.as_arrays().each(
        trial,
        (state.genes, mode.scale_factor(dials.scale, number, dials.last), rates[0]),
        (best, jnp.arange(size, dtype=INT), stream(fold(key, 1), size)),
        32 * tables.shop.traits.operations,
    )
    return keys, *_score(method, tables, lambda _, item: item, None, permutations)


def select(method: Method, seed: Array, state: State, number: Array, children: Any) -> State:
    genes, order, points = children
    size, first = len(genes), number == 0
    together = jnp.concatenate([jnp.where(first, points, state.points), points])
    key = fold(fold(seed, number), 1)
    index, place, leading = survive(together, size, method.survival, key, method.backend.vectorised)
    # Generation 0 has no parents. It competes with its own copies, and all of it stays.
    own = jnp.arange(size, dtype=INT)
    if_first = jnp.full(size, 2 * size, INT).at[index % size].min(place)
    place = jnp.where(first, if_first, place)
    leading = jnp.where(first, jnp.zeros(size, bool).at[index % size].max(leading), leading)
    index = jnp.where(first, size + own, index)
    archive = merge(state.archive, points, order)
    return State(
        archive, pick_rows(state.genes, genes, index), gather(together, index), place, leading
    )


@cache.program(static=1, donate="state")
def evolve(
    method: Method, tables: Tables, dials: Dials, state: State, first: Array, count: Array
) -> State:
    backend = method.backend

    def generation(number: Array, state: State) -> State:
        children = backend.constrain(offspring(method, tables, dials, state, number))
        return backend.replicated(partial(select, method), dials.seed, state, number, children)

    return backend.constrain(repeat(first, first + count, generation, state))
