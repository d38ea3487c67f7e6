"""Generations of NSGA-II, MODE and random search: vary, decode, archive and survive."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend import cache
from drfjsp_jax.backend.arrays import INT, Array, gather, put, repeat
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.backend.randomness import below, fold, stream
from drfjsp_jax.decoding.appending import decode_plan
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.decoder import Tables, decode, working_bytes
from drfjsp_jax.decoding.functions import Formula
from drfjsp_jax.decoding.packed import PackedShop
from drfjsp_jax.decoding.placing_order import in_precedence, label
from drfjsp_jax.decoding.timeline import timeline_fields
from drfjsp_jax.pareto.archive import Archive, merge, pick_rows
from drfjsp_jax.pareto.scores import encode, magnitudes
from drfjsp_jax.pareto.survival import Survivors, survive
from drfjsp_jax.search.annealing.improving import LocalSearch
from drfjsp_jax.search.annealing.parameters import Variation
from drfjsp_jax.search.evolution import annealed, mode, mode_genes, nsga2
from drfjsp_jax.search.evolution.mode_genes import BreedingTables, Genes

if TYPE_CHECKING:
    from jaxtyping import Integer, Shaped


class Method(NamedTuple):
    """What is fixed at compile time."""

    backend: Backend
    algorithm: str
    survival: str
    built_in: int = 2  # how many of the objectives are
    formula: Formula | None = None  # of the others
    variation: Variation | None = None  # of mode genes, if individuals have them
    improved: int = 0  # how many children go through the local search

    @property
    def is_transient(self) -> bool:
        return self.formula is not None


class Dials(NamedTuple):
    """What can change without compiling again."""

    seed: Array
    rates: Shaped[Array, "2"]  # of crossover and of mutation
    scale: Array  # MODE's F0
    effort: Array  # of the local search, in passes
    last: Array  # the generation that ends the run
    breeding: BreedingTables | None  # for mode genes
    constants: list[Array]  # of the formula


class Generation(NamedTuple):
    archive: Archive  # its genes are the rows that are decoded
    genes: Shaped[Array, "population genes"]
    points: Integer[Array, "population objectives"]
    place: Integer[Array, " population"]  # as in `Survivors`
    leading: Shaped[Array, " population"]


class Offspring(NamedTuple):
    genes: Array
    rows: Array | None  # that the archive keeps in their place, if they are random keys
    points: Array


def decode_genes(method: Method, tables: Tables, row: Array) -> Decoded:
    vectorised, shop = method.backend.vectorised, tables.shop
    if not method.variation:
        return decode(tables, row, vectorised)
    genes = Genes.of(row.astype(INT))
    order = in_precedence(shop, genes.order, vectorised)
    first, choice = gather(tables.units.first_mode, order), gather(genes.choice, order)
    plan = jnp.where(choice < 0, ~first, first + choice)
    return decode_plan(tables.plans, shop.traits, tables.rule, plan, choice.min() < 0, vectorised)


def _labelled(
    method: Method,
    shop: PackedShop,
    make: Callable[..., Any],
    shared: tuple[object, ...],
    batch: object,
) -> Array:
    """``make`` returns a permutation of the operations, or `Genes`. Each job gets its order."""
    backend, gene = method.backend, shop.traits.gene

    def one(shared: tuple[Any, ...], item: object) -> Array:
        shop, made = shared[0], make(*shared[1:], item)
        permutation = made.order if method.variation else made
        order, _ = label(shop, gather(shop.job_of, permutation), backend.vectorised)
        row: Array = made._replace(order=order).joined(gene) if method.variation else order
        return row.astype(gene)

    rows: Array = backend.each(one, (shop, *shared), batch, 64 * shop.traits.operations)
    return rows


def _annealed(
    method: Method, search: LocalSearch, dials: Dials, state: Generation, number: Array, key: Array
) -> Array:
    """Return members of the front after the local search. In generation 0 there is no front yet."""
    tuning, backend = method.variation, method.backend
    assert tuning is not None
    starts = annealed.starts(tuning, search, key, state.points, state.leading, method.improved)
    passes = jnp.where(number > 0, dials.effort, 0)
    shared = search, state.genes, passes, annealed.heat(tuning, search, number)

    def child(inputs: tuple[LocalSearch, Array, Array, Array], start: annealed.ChainStart) -> Array:
        return annealed.child(*inputs, start, backend.vectorised)

    rows: Array = backend.each(child, shared, starts, search.working_bytes)
    return rows


def _with_modes(
    method: Method, shop: PackedShop, dials: Dials, state: Generation, number: Array, key: Array
) -> Array:
    tuning, tables, count = method.variation, dials.breeding, method.improved
    assert tuning is not None and tables is not None
    matings = mode_genes.matings(tuning, key, state.points, state.place, number > 0)
    breed = partial(mode_genes.breed, tuning, vectorised=method.backend.vectorised)
    rows = _labelled(method, shop, breed, (tables, state.genes), matings)
    if tables.search is None or not count:
        return rows
    better = _annealed(method, tables.search, dials, state, number, fold(key, 3))
    return put(rows, 0, jnp.where(number > 0, better, rows[:count]))


def bred(
    method: Method, tables: Tables, dials: Dials, state: Generation, number: Array
) -> tuple[Array | None, Array]:
    """MODE's random keys, and the rows to decode. In generation 0 they are the individuals."""
    backend, size, shop = method.backend, len(state.genes), tables.shop
    key, rates = fold(fold(dials.seed, number), 0), jnp.where(number > 0, dials.rates, -1)
    if method.variation:
        return None, _with_modes(method, shop, dials, state, number, key)
    if method.algorithm == "random":

        def shuffled(genes: Array, item: tuple[Array, Array]) -> Array:
            drawn = jnp.argsort(stream(item[1], shop.traits.operations), stable=True)
            return jnp.where(number > 0, drawn.astype(genes.dtype), gather(genes, item[0]))

        items = jnp.arange(size, dtype=INT), stream(key, size)
        orders = backend.as_arrays().each(shuffled, state.genes, items, 32 * shop.traits.operations)
        return None, _labelled(method, shop, lambda item: item, (), orders)
    if method.algorithm == "nsga2":
        tournaments = (number > 0) & (method.survival != "paper")
        matings = nsga2.matings(key, state.genes, state.place, rates, tournaments)
        return None, _labelled(method, shop, nsga2.breed, (state.genes,), matings)

    def trial(
        shared: tuple[Array, Array, Array], item: tuple[Array, Array, Array]
    ) -> tuple[Array, Array]:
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
    method: Method, tables: Tables, dials: Dials, state: Generation, number: Array
) -> Offspring:
    backend, formula = method.backend, method.formula

    def decoded(tables: Tables, row: Array) -> tuple[Array | None, Array, dict[str, Array]]:
        result, inherited = decode_genes(method, tables, row), None
        if method.variation:
            order = mode_genes.by_start(result, backend.vectorised)
            inherited = Genes(order, result.mode - tables.units.first_mode).joined(row.dtype)
        read = formula.fields if formula else ()
        timeline = timeline_fields(tables.shop, tables.units, result, read, backend.vectorised)
        return inherited, result.objectives[: method.built_in], timeline

    keys, rows = bred(method, tables, dials, state, number)
    genes, points, times = backend.each(decoded, tables, rows, working_bytes(tables.shop.traits))
    if formula:  # it may hold any primitive, so it runs outside the decoder's kernel
        timelines, size = times | {"": points}, 64 * tables.shop.traits.operations
        further = backend.as_arrays().each(formula.values, dials.constants, timelines, size)
        points = jnp.concatenate([points, encode(further)], 1)
    if keys is not None:
        return Offspring(keys, rows, points)
    return Offspring(genes if method.variation else rows, None, points)


def surviving(
    method: Method, seed: Array, parents: Array, number: Array, points: Array
) -> Survivors:
    """Choose among the parents' points, followed by the children's."""
    size, first, vectorised = len(points), number == 0, method.backend.accelerated
    together = jnp.concatenate([jnp.where(first, points, parents), points])
    key, values = fold(fold(seed, number), 1), magnitudes(together, method.built_in)
    index, place, leading = survive(together, size, method.survival, key, vectorised, values)
    # Generation 0 has no parents. It competes with its own copies, and all of it stays.
    if_first = jnp.full(size, 2 * size, INT).at[index % size].min(place)
    place = jnp.where(first, if_first, place)
    leading = jnp.where(first, jnp.zeros(size, bool).at[index % size].max(leading), leading)
    index = jnp.where(first, size + jnp.arange(size, dtype=INT), index)
    return Survivors(index, place, leading)


def next_generation(
    vectorised: bool, state: Generation, children: Offspring, survivors: Survivors
) -> Generation:
    genes, points = (
        pick_rows(old, new, survivors.source)
        for old, new in ((state.genes, children.genes), (state.points, children.points))
    )
    rows = children.genes if children.rows is None else children.rows
    archive = merge(state.archive, children.points, rows, vectorised)
    return Generation(archive, genes, points, survivors.place, survivors.leading)


@cache.program(static=1, donate="state")
def evolve(
    method: Method, tables: Tables, dials: Dials, state: Generation, first: Array, count: Array
) -> Generation:
    backend = method.backend

    def generation(number: Array, state: Generation) -> Generation:
        children = offspring(method, tables, dials, state, number)
        points = backend.constrain(children.points)
        survivors = backend.replicated(
            partial(surviving, method), dials.seed, state.points, number, points
        )
        # Sorting takes the most memory, so only then does each device get all children's genes.
        children, survivors = lax.optimization_barrier((children, survivors))
        advance = partial(next_generation, backend.accelerated)
        return backend.replicated(advance, state, backend.constrain(children), survivors)

    return backend.constrain(repeat(first, first + count, generation, state))
