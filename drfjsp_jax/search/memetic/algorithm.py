"""The memetic search as the run loop sees it."""

from collections.abc import Callable, Sequence

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.layout import Backend, to_host
from drfjsp_jax.decoding.shop import pack
from drfjsp_jax.pareto.archive import Archive, empty_archive, enlarged
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.plan import Plan, simple_plan, to_schedule
from drfjsp_jax.search.algorithm import Member
from drfjsp_jax.search.memetic import cooling
from drfjsp_jax.search.memetic.generation import State, generation
from drfjsp_jax.search.memetic.graph import network_of
from drfjsp_jax.search.memetic.walk import SLOTS
from drfjsp_jax.search.settings import Settings

# A generation's work grows with the shop up to a bound, so a tiny shop ends sooner.
DEFAULT_GENERATIONS = 150


def _with_genes(state: State, change: Callable[[Array], Array]) -> State:
    return State(state.archive._replace(genes=change(state.archive.genes)), change(state.genes))


class Memetic:
    first_generation = 1

    def __init__(self, instance: Instance, settings: Settings, backend: Backend) -> None:
        self.instance, self.settings, self.backend = instance, settings, backend
        self.shop = pack(instance)
        operations = self.shop.traits.operations
        self._first = self.shop.nodes[:operations, 0]
        network = network_of(self.shop, backend.vectorised)
        self._width = len(network.blank)
        self.tables = backend.place((network, cooling.scales_of(self.shop)))
        self._sweeps = cooling.sweeps_per_generation(
            operations, settings.population or 1, backend.vectorised
        )
        self._round = cooling.first_round(operations, self._sweeps)

    def default_generations(self) -> int:
        return DEFAULT_GENERATIONS

    def bytes_per_individual(self) -> int:
        return 8 * (SLOTS + 8) * self._width + 8 * 512 + 64 * SLOTS

    def initial(self, seeds: Sequence[Plan]) -> State:
        plans, tick = {}, self.instance.tick
        for plan in [*seeds, simple_plan(self.instance)]:
            schedule = to_schedule(self.instance, plan)
            plans[int(schedule.makespan / tick), int(schedule.setup_time / tick)] = plan
        front: list[tuple[int, int]] = []
        for point in sorted(plans):
            if not front or point[1] < front[-1][1]:
                front.append(point)
        archive = empty_archive(2, (2, len(self._first)), self.shop.traits.gene)
        archive = enlarged(archive, max(len(archive.points), 2 * len(front)))
        for row, point in enumerate(front):
            order, choice = plans[point]
            choice = self.shop.packed_choice(np.array(choice)) - self._first
            archive.points[row], archive.genes[row] = point, [np.argsort(order), choice]
        first = np.zeros(self.settings.population or 0, int)
        return State(archive, archive.genes[first])

    def to_device(self, state: State) -> State:
        """There, genes are as wide as the network's tables."""
        spare = (0, 0), (0, 0), (0, self._width - len(self._first))
        return self.backend.place(_with_genes(state, lambda genes: np.pad(genes, spare)))

    def to_host(self, state: State) -> State:
        return _with_genes(to_host(state), lambda genes: genes[:, :, : len(self._first)])

    def advance(self, state: State, first: int, count: int, last: int) -> tuple[State, int]:
        sweeps, seed = [], np.uint32(self.settings.seed)
        for number in range(first, first + count):
            stage = cooling.stage_of(number, last, self._round)
            course = np.int32(number), stage, np.int32(self._sweeps)
            state, made = generation(self.backend, *self.tables, state, seed, *course)
            sweeps.append(made)
        return state, sum(map(int, to_host(sweeps)))

    def members(self, archive: Archive) -> list[Member]:
        def member(genes: Array) -> Member:
            return Member(np.argsort(genes[0]), self.shop.listed_choice(self._first + genes[1]))

        return [member(genes) for genes in archive.genes[: archive.members()]]
