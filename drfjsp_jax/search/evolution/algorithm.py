"""NSGA-II and MODE as the run loop sees them."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.cache import program
from drfjsp_jax.backend.layout import Backend, to_host
from drfjsp_jax.decoding.decoder import Decoded, decode, working_bytes
from drfjsp_jax.decoding.evaluator import Tables
from drfjsp_jax.decoding.rule import make_rule
from drfjsp_jax.decoding.shop import pack
from drfjsp_jax.decoding.timeline import Timeline, units_of
from drfjsp_jax.pareto.archive import Archive, empty_archive
from drfjsp_jax.problem.errors import InputError
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.plan import Plan
from drfjsp_jax.search.algorithm import Member, Objective
from drfjsp_jax.search.generations import Dials, Program, State, generations
from drfjsp_jax.search.settings import Settings

_BATCH = 8


@program(static=1)
def _decode_orders(backend: Backend, tables: Tables, orders: Array) -> Decoded:
    def one(tables: Tables, order: Array) -> Decoded:
        return decode(tables.shop, tables.rule, order, backend.vectorised)

    found: Decoded = backend.each(one, tables, orders, working_bytes(tables.shop.traits))
    return found


def _require_scalars(objectives: Sequence[Objective], operations: int) -> None:
    times, indices = (jax.ShapeDtypeStruct((operations,), kind) for kind in ("float32", "int32"))
    for number, objective in enumerate(objectives):
        if not callable(objective):
            raise InputError(f"objectives[{number}]: expected a function of a Timeline")
        found = jax.eval_shape(objective, Timeline(times, times, indices, indices))
        if getattr(found, "shape", None) != ():
            raise InputError(f"objectives[{number}]: it must return one number, not {found}")


class Evolution:
    first_generation = 0

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        backend: Backend,
        objectives: Sequence[Objective] = (),
    ) -> None:
        self.settings, self.backend = settings, backend
        self.shop = shop = pack(instance)
        _require_scalars(objectives, shop.traits.operations)
        rule = make_rule(instance, shop, settings.threshold, settings.setup_weight, settings.rule)
        if settings.threshold == 1:
            rule = rule._replace(likeness=None)
        self._host = Tables(shop, rule, units_of(instance, shop))
        self.tables = backend.place(self._host)
        self.program = Program(backend, settings.algorithm, settings.survival, tuple(objectives))
        self._known: dict[bytes, Member] = {}
        self._compiled: Future[Any] | None = None

    def default_generations(self) -> int:
        return 500

    def bytes_per_individual(self) -> int:
        gene = np.dtype(self.shop.traits.gene).itemsize
        per_operation = 5 * gene + (24 if self.settings.algorithm == "mode" else 0)
        extras = len(self.program.objectives)
        return (per_operation + 32 * bool(extras)) * self.shop.traits.operations + 160 * (
            2 + extras
        )

    def initial(self, seeds: Sequence[Plan]) -> State:
        size, traits = self.settings.population or 0, self.shop.traits
        random = np.random.default_rng(self.settings.seed)
        orders = np.array([plan.order for plan in seeds[: max(1, size // 2)]], int)
        orders = orders.reshape(-1, traits.operations)
        if self.settings.algorithm == "mode":
            genes = random.random((size, traits.operations), np.float32)
            genes[: len(orders)] = (np.argsort(orders, axis=1) + 0.5) / traits.operations
        else:
            genes = np.tile(np.arange(traits.operations, dtype=traits.gene), (size, 1))
            random.permuted(genes, axis=1, out=genes)
            genes[: len(orders)] = orders
        objectives = 2 + len(self.program.objectives)
        return State(
            empty_archive(objectives, (traits.operations,), traits.gene),
            genes,
            np.zeros((size, objectives), np.int32),
            np.zeros(size, np.int32),
            np.ones(size, bool),
        )

    def to_device(self, state: State) -> State:
        return self.backend.place(state)

    def to_host(self, state: State) -> State:
        return to_host(state)

    def dials(self, last: int) -> Dials:
        own = self.settings
        rates = np.array([own.crossover_rate, own.mutation_rate], np.float32)
        return Dials(np.uint32(own.seed), rates, np.float32(own.scale_factor), np.int32(last))

    def advance(self, state: State, first: int, count: int, last: int) -> tuple[State, int]:
        if self._compiled is None:  # the archive's decoder compiles on another core meanwhile
            helper = ThreadPoolExecutor(1)
            order = np.arange(self.shop.traits.operations, dtype=self.shop.traits.gene)
            self._compiled = helper.submit(self._decode, order[None])
            helper.shutdown(wait=False)
        span = np.int32(first), np.int32(count)
        state = generations(self.program, self.tables, self.dials(last), state, *span)
        self._compiled.result()
        return state, count * len(state.genes)

    def _decode(self, orders: Array) -> list[Member]:
        batch = np.resize(orders, (_BATCH, orders.shape[1]))
        found = to_host(_decode_orders(self.backend.local(), self._host, batch))
        rows = zip(found.order, self.shop.listed_choice(found.option), found.start, strict=True)
        return [Member(*row) for row in rows][: len(orders)]

    def members(self, archive: Archive) -> list[Member]:
        """The search keeps only orders, so the new ones are decoded once more."""
        orders = archive.genes[: archive.members()]
        new = np.array([order for order in orders if order.tobytes() not in self._known])
        for start in range(0, len(new), _BATCH):
            part = new[start : start + _BATCH]
            self._known.update(zip((o.tobytes() for o in part), self._decode(part), strict=True))
        self._known = {key: self._known[key] for key in (order.tobytes() for order in orders)}
        return [self._known[order.tobytes()] for order in orders]
