"""The memetic search as the run loop sees it."""

from collections.abc import Callable, Sequence

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.layout import Backend, to_host
from drfjsp_jax.decoding.packed import PackedPlan, PackedShop
from drfjsp_jax.pareto.archive import Archive, empty_archive, enlarged
from drfjsp_jax.search.algorithm import Seed
from drfjsp_jax.search.memetic import cooling
from drfjsp_jax.search.memetic.generation import State, generation
from drfjsp_jax.search.memetic.graph import network_of
from drfjsp_jax.search.memetic.walk import SLOTS


def _with_genes(state: State, change: Callable[[Array], Array]) -> State:
    return State(state.archive._replace(genes=change(state.archive.genes)), change(state.genes))


class Memetic:
    # A generation's work grows with the shop up to a bound, so a tiny shop ends sooner.
    first_generation, default_generations = 1, 150

    def __init__(self, shop: PackedShop, backend: Backend, population: int, seed: int) -> None:
        self.shop, self.backend, self.population, self.seed = shop, backend, population, seed
        network, operations = network_of(shop, backend.vectorised), shop.traits.operations
        self._first, self._width = shop.first_option, len(network.blank)
        self.tables = backend.place((network, cooling.scales_of(shop)))
        self._sweeps = cooling.sweeps_per_generation(operations, population, backend.vectorised)
        self._round = cooling.first_round(operations, self._sweeps)

    def bytes_per_individual(self) -> int:
        return 8 * (SLOTS + 8) * self._width + 8 * 512 + 64 * SLOTS

    def initial(self, seeds: Sequence[Seed], simple: Seed) -> State:
        plans = {point: plan for plan, point in (*seeds, simple)}
        front: list[tuple[int, ...]] = []
        for point in sorted(plans):
            if not front or point[1] < front[-1][1]:
                front.append(point)
        archive = empty_archive(2, (2, len(self._first)), self.shop.traits.gene)
        archive = enlarged(archive, max(len(archive.points), 2 * len(front)))
        for row, point in enumerate(front):
            genes = np.argsort(plans[point].order), plans[point].option - self._first
            archive.points[row], archive.genes[row] = point, genes
        first = np.zeros(self.population, int)
        return State(archive, archive.genes[first])

    def to_device(self, state: State) -> State:
        """There, genes are as wide as the network's tables."""
        spare = (0, 0), (0, 0), (0, self._width - len(self._first))
        return self.backend.place(_with_genes(state, lambda genes: np.pad(genes, spare)))

    def to_host(self, state: State) -> State:
        return _with_genes(to_host(state), lambda genes: genes[:, :, : len(self._first)])

    def advance(self, state: State, first: int, count: int, last: int) -> tuple[State, int]:
        sweeps, seed = [], np.uint32(self.seed)
        for number in range(first, first + count):
            stage = cooling.stage_of(number, last, self._round)
            course = np.int32(number), stage, np.int32(self._sweeps)
            state, made = generation(self.backend, *self.tables, state, seed, *course)
            sweeps.append(made)
        return state, sum(map(int, to_host(sweeps)))

    def members(self, archive: Archive) -> list[PackedPlan]:
        genes = archive.genes[: archive.members()]
        return [
            PackedPlan(np.argsort(position), self._first + choice) for position, choice in genes
        ]
