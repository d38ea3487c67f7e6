"""NSGA-II and MODE as the run loop sees them."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.cache import program
from drfjsp_jax.backend.layout import to_host
from drfjsp_jax.decoding.decoder import Tables, working_bytes
from drfjsp_jax.decoding.packed import MODE
from drfjsp_jax.model.shop import ShopModel, Solution
from drfjsp_jax.packing.decoder_settings import WEIGHT_STEPS
from drfjsp_jax.pareto.archive import Archive, empty_archive
from drfjsp_jax.results.result import Population
from drfjsp_jax.search.algorithm import Limits
from drfjsp_jax.search.evolution.generation import Dials, Method, State, decode_genes, evolve
from drfjsp_jax.search.evolution.mode_genes import Genes, breeding_tables

_BATCH = 8


@program(static=1)
def _decode_rows(method: Method, tables: Tables, rows: Array) -> tuple[Array, ...]:
    def one(tables: Tables, row: Array) -> tuple[Array, ...]:
        decoded = decode_genes(method, tables, row)[0]
        return decoded.order, decoded.mode, decoded.start

    return tuple(method.backend.each(one, tables, rows, working_bytes(tables.shop.traits)))


class Rates(NamedTuple):
    crossover: float
    mutation: float
    scale: float  # MODE's F0


class Evolution:
    first_generation, default_limits = 0, Limits(500)

    def __init__(
        self,
        model: ShopModel,
        tables: Tables,
        method: Method,
        rates: Rates,
        population: int,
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
        self._breeding = self.backend.place(breeding_tables(model) if method.variation else None)

    def bytes_per_individual(self) -> int:
        gene, method = np.dtype(self.shop.traits.gene).itemsize, self.method
        per_operation = (14 if method.variation else 5) * gene + 24 * (method.algorithm == "mode")
        per_operation += 56 * bool(method.functions)
        objectives = method.built_in + len(method.functions)
        return per_operation * self.shop.traits.operations + 160 * objectives

    def initial(
        self, kept: Sequence[Solution], constructed: Sequence[Solution], given: Population | None
    ) -> State:
        size, traits, method = self.population, self.shop.traits, self.method
        random, first_mode = np.random.default_rng(self.seed), self._host.units.first_mode
        solutions = [*kept, *(constructed if self.constructs else ())][: max(1, size // 2)]
        orders = np.reshape([s.order for s in solutions], (-1, traits.operations))
        if given is not None:  # a job's k-th occurrence is its k-th operation
            orders = np.argsort(np.argsort(given.chromosomes, axis=1, kind="stable"), axis=1)
        if method.algorithm == "mode":
            genes = random.random((size, traits.operations), np.float32)
            genes[: len(orders)] = (np.argsort(orders, axis=1) + 0.5) / traits.operations
        else:
            genes = np.tile(np.arange(traits.operations, dtype=traits.gene), (size, 1))
            random.permuted(genes, axis=1, out=genes)
            genes[: len(orders)] = orders
        if method.variation:
            genes = np.pad(genes, ((0, 0), (0, traits.operations + 1)), constant_values=-1)
            _, choice, weight = Genes.of(genes)
            weight[:] = random.integers(WEIGHT_STEPS + 1, size=size)
            for row, solution in enumerate(solutions if given is None else ()):
                choice[row] = solution.mode - first_mode
            if given is not None and given.modes is not None:
                rows = self._host.units.by_listing[first_mode + np.maximum(given.modes, 0)]
                choice[: len(rows)] = np.where(given.modes < 0, -1, rows - first_mode)
            if given is not None and given.setup_weight is not None:
                weight[: len(orders)] = np.round(given.setup_weight * WEIGHT_STEPS)
        objectives = method.built_in + len(method.functions)
        return State(
            empty_archive(objectives, genes.shape[1:], traits.gene),
            genes,
            np.zeros((size, objectives), np.int32),
            np.zeros(size, np.int32),
            np.ones(size, bool),
        )

    def last_population(self, state: State) -> Population:
        job_of = self.shop.job_of.astype(self.shop.traits.gene)
        if self.method.algorithm == "mode":
            return Population(job_of[np.argsort(state.genes, axis=1, kind="stable")])
        if not self.method.variation:
            return Population(job_of[state.genes])
        order, choice, weight = Genes.of(state.genes)
        listed = MODE.of(self.shop.modes).listed.astype(job_of.dtype)
        modes = np.where(choice < 0, choice, listed[self._host.units.first_mode + choice])
        return Population(job_of[order], modes, weight / WEIGHT_STEPS)

    def to_device(self, state: State) -> State:
        return self.backend.place(state)

    def to_host(self, state: State) -> State:
        return to_host(state)

    def dials(self, last: int) -> Dials:
        rates = np.array([self.rates.crossover, self.rates.mutation], np.float32)
        return Dials(
            np.array(self.seed, np.uint32),
            rates,
            np.array(self.rates.scale, np.float32),
            np.array(last, np.int32),
            self._breeding,
        )

    def advance(self, state: State, first: int, count: int, last: int) -> tuple[State, int]:
        if self._compiled is None:  # the archive's decoder compiles on another core meanwhile
            helper = ThreadPoolExecutor(1)
            row = np.zeros((1, state.archive.genes.shape[1]), self.shop.traits.gene)
            row[0, : self.shop.traits.operations] = np.arange(self.shop.traits.operations)
            self._compiled = helper.submit(self._decode, row)
            helper.shutdown(wait=False)
        span = np.array(first, np.int32), np.array(count, np.int32)
        state = evolve(self.method, self.tables, self.dials(last), state, *span)
        self._compiled.result()
        return state, count * len(state.genes)

    def _decode(self, orders: Array) -> list[Solution]:
        batch = np.resize(orders, (_BATCH, orders.shape[1]))
        local = self.backend.local()
        method = Method(local, "nsga2", "deb", variation=self.method.variation)
        decoded = to_host(_decode_rows(method, self._local_tables, local.place(batch)))
        return list(map(Solution, *decoded))[: len(orders)]

    def members(self, archive: Archive) -> list[Solution]:
        """The search keeps only genes, so the new ones are decoded once more."""
        orders = archive.genes[: archive.members()]
        new = np.array([order for order in orders if order.tobytes() not in self._known])
        for start in range(0, len(new), _BATCH):
            part = new[start : start + _BATCH]
            self._known.update(zip((o.tobytes() for o in part), self._decode(part), strict=True))
        self._known = {key: self._known[key] for key in (order.tobytes() for order in orders)}
        return [self._known[order.tobytes()] for order in orders]
