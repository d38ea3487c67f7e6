"""Generations of NSGA-II, MODE and random search: vary, decode, archive and survive."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp

from drfjsp_jax.backend import cache
from drfjsp_jax.backend.arrays import INT, Array, gather, repeat
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.backend.randomness import below, fold, stream
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.decoder import Tables, decode, working_bytes
from drfjsp_jax.decoding.packed import PackedShop
from drfjsp_jax.decoding.placing_order import label
from drfjsp_jax.decoding.timeline import ExtraObjective, timeline, values_of
from drfjsp_jax.pareto.archive import Archive, merge, pick_rows
from drfjsp_jax.pareto.scores import encode, magnitudes
from drfjsp_jax.pareto.survival import survive
from drfjsp_jax.search.evolution import mode, mode_genes, nsga2
from drfjsp_jax.search.evolution.mode_genes import BreedingTables, Genes, Variation

if TYPE_CHECKING:
    from jaxtyping import Integer, Shaped


class Method(NamedTuple):
    """What is fixed at compile time."""

    backend: Backend
    algorithm: str
    survival: str
    built_in: int = 2  # how many of the objectives are
    functions: tuple[ExtraObjective, ...] = ()
    variation: Variation | None = None  # of mode genes, if individuals have them


class Dials(NamedTuple):
    """What can change without compiling again."""

    seed: Array
    rates: Shaped[Array, "2"]  # of crossover and of mutation
    scale: Array  # MODE's F0
    last: Array  # the generation that ends the run
    breeding: BreedingTables | None  # for mode genes


class State(NamedTuple):
    archive: Archive  # its genes are the order of placing, and any mode genes
    genes: Shaped[Array, "population genes"]
    points: Integer[Array, "population objectives"]
    place: Integer[Array, " population"]  # as in `Survivors`
    leading: Shaped[Array, " population"]


class Offspring(NamedTuple):
    genes: Array
    placed: Array  # as the archive keeps them
    points: Array


def decode_genes(method: Method, tables: Tables, row: Array) -> tuple[Decoded, Any, Any]:
    """Decode a row.

    With mode genes, also return those that it passes on, and those that decode to just this.
    """
    vectorised, first = method.backend.vectorised, tables.units.first_mode
    if not method.variation:
        return decode(tables, row, vectorised), None, None
    genes = Genes.of(row.astype(INT))
    rule, modes = tables.rule._replace(weight=genes.weight), first + genes.choice
    modes = jnp.where(genes.choice < 0, -1, modes)
    result = decode(tables._replace(rule=rule), genes.order, vectorised, modes)
    placed = genes._replace(choice=result.mode - first)
    inherited = placed._replace(order=mode_genes.by_start(result, vectorised))
    return result, inherited.joined(row.dtype), placed.joined(row.dtype)


def _labelled(method: Method, shop: PackedShop, make: Any, shared: Any, batch: Any) -> Array:
    """``make`` returns a permutation of the operations, or `Genes`. Each job gets its order."""
    backend, gene = method.backend, shop.traits.gene

    def one(shared: Any, item: Any) -> Array:
        shop, made = shared[0], make(*shared[1:], item)
        permutation = made.order if method.variation else made
        order, _ = label(shop, gather(shop.job_of, permutation), backend.vectorised)
        return made._replace(order=order).joined(gene) if method.variation else order.astype(gene)

    rows: Array = backend.each(one, (shop, *shared), batch, 64 * shop.traits.operations)
    return rows


def bred(
    method: Method, tables: Tables, dials: Dials, state: State, number: Array
) -> tuple[Array | None, Array]:
    """MODE's random keys, and the rows to decode. In generation 0 they are the individuals."""
    backend, size, shop = method.backend, len(state.genes), tables.shop
    key, rates = fold(fold(dials.seed, number), 0), jnp.where(number > 0, dials.rates, -1)
    if tuning := method.variation:
        matings = mode_genes.matings(tuning, key, state.points, state.place, number > 0)
        breed = partial(mode_genes.breed, tuning, vectorised=backend.vectorised)
        return None, _labelled(method, shop, breed, (dials.breeding, state.genes), matings)
    if method.algorithm == "random":

        def shuffled(genes: Array, item: Any) -> Array:
            drawn = jnp.argsort(stream(item[1], shop.traits.operations), stable=True)
            return jnp.where(number > 0, drawn.astype(genes.dtype), gather(genes, item[0]))

        items = jnp.arange(size, dtype=INT), stream(key, size)
        orders = backend.as_arrays().each(shuffled, state.genes, items, 32 * shop.traits.operations)
        return None, _labelled(method, shop, lambda item: item, (), orders)
    if method.algorithm == "nsga2":
        tournaments = (number > 0) & (method.survival != "paper")
        matings = nsga2.matings(key, state.genes, state.place, rates, tournaments)
        return None, _labelled(method, shop, nsga2.breed, (state.genes,), matings)

    def trial(shared: Any, item: Any) -> tuple[Array, Array]:
        keys = mode.trial(shared[0], *item, *shared[1:])
        return keys, jnp.argsort(keys).astype(shop.traits.gene)

    leaders = jnp.flatnonzero(state.leading, size=size).astype(INT)
    best = gather(leaders, below(stream(fold(key, 0), size), state.leading.sum(dtype=INT)))
    keys, permutations = backend.as_arrays().each(
        trial,
        (state.genes, mode.scale_factor(dials.scale, number, dials.last), rates[0]),
        (best, jnp.arange(size, dtype=INT), stream(fold(key, 1), size)),
        32 * shop.traits.operations,
    )
    return keys, _labelled(method, shop, lambda item: item, (), permutations)


def offspring(
    method: Method, tables: Tables, dials: Dials, state: State, number: Array
) -> Offspring:
    def decoded(tables: Tables, row: Array) -> Any:
        result, *genes = decode_genes(method, tables, row)
        times = timeline(tables.shop, tables.units, result) if method.functions else None
        return *genes, result.objectives[: method.built_in], times

    backend, (keys, rows) = method.backend, bred(method, tables, dials, state, number)
    size = working_bytes(tables.shop.traits)
    genes, placed, points, times = backend.each(decoded, tables, rows, size)
    if method.functions:
        further = encode(values_of(backend, method.functions, times))
        points = jnp.concatenate([points, further], 1)
    if method.variation:
        return Offspring(genes, placed, points)
    return Offspring(rows if keys is None else keys, rows, points)


def select(method: Method, seed: Array, state: State, number: Array, children: Offspring) -> State:
    genes, placed, points = children
    size, first, vectorised = len(genes), number == 0, method.backend.accelerated
    together = jnp.concatenate([jnp.where(first, points, state.points), points])
    key, values = fold(fold(seed, number), 1), magnitudes(together, method.built_in)
    index, place, leading = survive(together, size, method.survival, key, vectorised, values)
    # Generation 0 has no parents. It competes with its own copies, and all of it stays.
    own = jnp.arange(size, dtype=INT)
    if_first = jnp.full(size, 2 * size, INT).at[index % size].min(place)
    place = jnp.where(first, if_first, place)
    leading = jnp.where(first, jnp.zeros(size, bool).at[index % size].max(leading), leading)
    index = jnp.where(first, size + own, index)
    archive = merge(state.archive, points, placed, vectorised)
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
