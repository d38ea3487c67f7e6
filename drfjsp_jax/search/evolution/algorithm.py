"""NSGA-II and MODE as the run loop sees them."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.cache import program
from drfjsp_jax.backend.layout import to_host
from drfjsp_jax.decoding.decoder import Tables, working_bytes
from drfjsp_jax.decoding.packed import MODE
from drfjsp_jax.model.shop import Solution, Vector
from drfjsp_jax.pareto.archive import Archive, empty_archive
from drfjsp_jax.results.result import Population
from drfjsp_jax.search.algorithm import Limits
from drfjsp_jax.search.evolution.generation import Dials, Generation, Method, decode_genes, evolve
from drfjsp_jax.search.evolution.mode_genes import BreedingTables, Genes

_BATCH = 8


@program(static=1)
def _decode_rows(method: Method, tables: Tables, rows: Array) -> tuple[Array, ...]:
    def one(tables: Tables, row: Array) -> tuple[Array, ...]:
        decoded = decode_genes(method, tables, row)
        return decoded.order, decoded.mode, decoded.start

    return tuple(method.backend.each(one, tables, rows, working_bytes(tables.shop.traits)))


def _looked_up(table: Vector, indices: Array) -> Vector:
    """Return ``table[indices]``. In parts, NumPy does not widen all indices to 64 bits at once."""
    parts = np.array_split(indices, -(-indices.size // 2**20))
    return np.concatenate([table[part] for part in parts])


class Rates(NamedTuple):
    crossover: float
    mutation: float
    scale: float  # MODE's F0
    effort: int  # of the local search


class Evolution:
    first_generation = 0

    def __init__(
        self,
        tables: Tables,
        breeding: BreedingTables | None,
        constants: list[Array],
        method: Method,
        rates: Rates,
        population: int,
        objectives: int,
        seed: int,
    ) -> None:
        self.shop, self.method, self.backend = tables.shop, method, method.backend
        self.rates, self.population, self.seed = rates, population, seed
        self._host = tables = tables.without_idle_ranking()
        self.tables = self.backend.place(tables)
        self._local_tables = self.backend.local().place(tables)
        self._known: dict[bytes, Solution] = {}
        self._compiled: Future[list[Solution]] | None = None
        self.constructs = method.variation is not None
        self.default_limits = Limits(200 if method.variation else 500)
        self._breeding, self._constants = self.backend.place((breeding, constants))
        self._objectives = objectives

    def bytes_per_individual(self) -> int:
        gene, method = np.dtype(self.shop.traits.gene).itemsize, self.method
        per_operation = (14 if method.variation else 5) * gene + 24 * (method.algorithm == "mode")
        per_operation += 8 * len(method.formula.fields if method.formula else ())
        return per_operation * self.shop.traits.operations + 160 * self._objectives

    def evaluations(self, first: int, count: int) -> int:
        annealed = self.method.improved * self.rates.effort
        return count * self.population + (count - (first == 0 < count)) * annealed

    def _genes_of(self, rows: Array) -> Array:
        """Return the genes that breed into these rows. MODE's are keys that sort as they do."""
        if self.method.algorithm != "mode":
            return rows
        return ((np.argsort(rows, axis=1) + 0.5) / rows.shape[1]).astype(np.float32)

    def _random_genes(self) -> Array:
        size, traits, random = self.population, self.shop.traits, np.random.default_rng(self.seed)
        if self.method.algorithm == "mode":
            return random.random((size, traits.operations), np.float32)
        genes = np.tile(np.arange(traits.operations, dtype=traits.gene), (size, 1))
        random.permuted(genes, axis=1, out=genes)
        if self.method.variation:
            return np.pad(genes, ((0, 0), (0, traits.operations)), constant_values=-1)
        return genes

    def _given_rows(self, given: Population) -> Array:
        """A job's k-th occurrence is its k-th operation."""
        orders = np.argsort(np.argsort(given.chromosomes, axis=1, kind="stable"), axis=1)
        if not self.method.variation:
            return orders
        units, modes = (
            self._host.units,
            np.full_like(orders, -1) if given.modes is None else given.modes,
        )
        choices = units.by_listing[units.first_mode + np.maximum(modes, 0)] - units.first_mode
        return np.hstack([orders, np.where(modes < 0, -1, choices)])

    def initial(
        self, kept: Sequence[Solution], constructed: Sequence[Solution], given: Population | None
    ) -> Generation:
        size, genes, first_mode = self.population, self._random_genes(), self._host.units.first_mode
        solutions = [*kept, *(constructed if self.constructs else ())][: max(1, size // 2)]
        count = 0
        if given is not None:
            count = len(given.chromosomes)
            genes[:count] = self._genes_of(self._given_rows(given))
        if solutions and (given is None or self.method.variation):
            rows = np.array([[*s.order, *(s.mode - first_mode)] for s in solutions])
            start = min(count, size - len(rows))
            genes[start : start + len(rows)] = self._genes_of(rows[:, : genes.shape[1]])
        return Generation(
            empty_archive(self._objectives, genes.shape[1:], self.shop.traits.gene),
            genes,
            np.zeros((size, self._objectives), np.int32),
            np.zeros(size, np.int32),
            np.ones(size, bool),
        )

    def whole_populations(self, state: Generation) -> Iterator[Array]:
        """Yield genes that hold all members of the archive, and last the population's own."""
        rows = state.archive.genes[: state.archive.members()]
        for start in range(0, len(rows), self.population):
            part = self._genes_of(rows[start : start + self.population])
            yield np.resize(part, state.genes.shape)
        yield state.genes

    def last_population(self, state: Generation) -> Population:
        job_of = np.asarray(self.shop.job_of, np.promote_types(self.shop.traits.gene, np.int16))
        if self.method.algorithm == "mode":
            return Population(job_of[np.argsort(state.genes, axis=1, kind="stable")])
        if not self.method.variation:
            return Population(_looked_up(job_of, state.genes))
        order, choice = Genes.of(state.genes)
        listed = MODE.of(self.shop.modes).listed.astype(job_of.dtype)
        rows = self._host.units.first_mode + choice
        modes = np.where(choice < 0, choice, _looked_up(listed, rows))
        return Population(_looked_up(job_of, order), modes, insertion=False)

    def to_device(self, state: Generation) -> Generation:
        return self.backend.place(state)

    def to_host(self, state: Generation) -> Generation:
        return to_host(state)

    def dials(self, last: int) -> Dials:
        rates = np.array([self.rates.crossover, self.rates.mutation], np.float32)
        return Dials(
            np.array(self.seed, np.uint32),
            rates,
            np.array(self.rates.scale, np.float32),
            np.array(self.rates.effort, np.int32),
            np.array(last, np.int32),
            self._breeding,
            self._constants,
        )

    def advance(self, state: Generation, first: int, count: int, last: int) -> Generation:
        if (
            self._compiled is None and not self.method.variation
        ):  # the archive's decoder compiles on another core meanwhile
            helper = ThreadPoolExecutor(1)
            row = np.zeros((1, state.archive.genes.shape[1]), self.shop.traits.gene)
            row[0, : self.shop.traits.operations] = np.arange(self.shop.traits.operations)
            self._compiled = helper.submit(self._decode, row)
            helper.shutdown(wait=False)
        span = np.array(first, np.int32), np.array(count, np.int32)
        state = evolve(self.method, self.tables, self.dials(last), state, *span)
        if self._compiled is not None:
            self._compiled.result()
        return state

    def _decode(self, orders: Array) -> list[Solution]:
        batch = np.resize(orders, (_BATCH, orders.shape[1]))
        local = self.backend.local()
        method = Method(local, "nsga2", "deb")
        decoded = to_host(_decode_rows(method, self._local_tables, local.place(batch)))
        return list(map(Solution, *decoded))[: len(orders)]

    def members(self, archive: Archive) -> list[Solution]:
        """Without mode genes, the new ones are decoded once more."""
        orders = archive.genes[: archive.members()]
        if self.method.variation:
            order, choice = Genes.of(orders.astype(int))
            return list(map(Solution, *np.array([order, self._host.units.first_mode + choice])))
        new = np.array([order for order in orders if order.tobytes() not in self._known])
        for start in range(0, len(new), _BATCH):
            part = new[start : start + _BATCH]
            self._known.update(zip((o.tobytes() for o in part), self._decode(part), strict=True))
        self._known = {key: self._known[key] for key in (order.tobytes() for order in orders)}
        return [self._known[order.tobytes()] for order in orders]
