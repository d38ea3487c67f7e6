"""The memetic search as the run loop sees it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.layout import Backend, to_host
from drfjsp_jax.decoding.packed import PackedPlan, PackedShop
from drfjsp_jax.pareto.archive import Archive, empty_archive, enlarged
from drfjsp_jax.problem.objectives import PAPERS_PAIR
from drfjsp_jax.search.algorithm import Seed
from drfjsp_jax.search.memetic import cooling, exact_walk, sweep_walk
from drfjsp_jax.search.memetic.cooling import Moment, Regime, Scales
from drfjsp_jax.search.memetic.course import SLOTS
from drfjsp_jax.search.memetic.generation import Orders, State, generation
from drfjsp_jax.search.memetic.graph import network_of, sweeps_exactly
from drfjsp_jax.search.memetic.options import width_of
from drfjsp_jax.search.memetic.shifts import menu_of
from drfjsp_jax.search.memetic.timing import routes_of

EXACT_STEPS = 12  # operations that the exact walk times while a sweep takes one step
ROUGH_FROM = 150  # operations, from which sweeps help in a shop that they cannot time exactly


class Walker(NamedTuple):
    """A walk, and all that it needs of the shop."""

    walk: Callable[..., Any]
    tables: Any
    scales: Scales
    regime: Regime
    effort: int  # of one individual in one generation


def _with_genes(state: State, change: Callable[[Array], Array]) -> State:
    return State(state.archive._replace(genes=change(state.archive.genes)), change(state.genes))


class Memetic:
    # A generation's work grows with the shop up to a bound, so a tiny shop ends sooner.
    first_generation, default_generations, free_form = 1, 150, True

    def __init__(self, shop: PackedShop, backend: Backend, population: int, seed: int) -> None:
        self.shop, self.backend, self.population, self.seed = shop, backend, population, seed
        self._first, self._width = shop.first_option, width_of(shop)
        traits, size = shop.traits, shop.traits.operations
        sweeps = cooling.sweeps_per_generation(size, population, backend.vectorised)
        self._round, self._compiled = cooling.first_round(size, sweeps), False
        # In this order each device gets as many odd strata as even ones.
        strata = np.argsort((np.arange(population) + 1) // 2 % 2, kind="stable")
        self._strata, self.walkers = strata.astype(np.int32), list[Walker]()

        def add(walk: Callable[..., Any], tables: Any, pair: tuple[str, ...], effort: int) -> None:
            placed = backend.place((tables, cooling.scales_of(shop, pair)))
            self.walkers.append(Walker(walk, *placed, cooling.regime_of(shop, pair), effort))

        if not sweeps_exactly(shop):
            tables = routes_of(shop), menu_of(traits.most_options > 1 or traits.fixtures)
            add(exact_walk.walk, tables, traits.objectives, EXACT_STEPS * sweeps * size)
        if sweeps_exactly(shop) or size >= ROUGH_FROM:
            add(sweep_walk.walk, network_of(shop, backend.vectorised), PAPERS_PAIR, sweeps)

    def bytes_per_individual(self) -> int:
        return 8 * (SLOTS + 8) * self._width + 8 * 512 + 64 * SLOTS

    def initial(self, seeds: Sequence[Seed], starts: Sequence[Seed]) -> State:
        plans = {point: plan for plan, point in (*starts, *seeds)}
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
        if last > 1 and not self._compiled:  # each on a core of its own
            moment, self._compiled = cooling.moment_of(1, 1, 1), True
            with ThreadPoolExecutor(len(self.walkers)) as pool:
                calls = (self.arguments(walker, state, 1, moment, 1) for walker in self.walkers)
                list(pool.map(lambda arguments: generation.prepared(*arguments), calls))
        counts = []
        for number in range(first, first + count):
            moment = cooling.moment_of(number, last, self._round)
            for walker, share in zip(self.walkers, self._shares(moment), strict=False):
                state, made = generation(*self.arguments(walker, state, number, moment, share))
                counts.append(made)
        return state, sum(map(int, to_host(counts)))

    def _shares(self, moment: Moment) -> list[Array | int]:
        """Of each walker's effort. With two, every other individual cools by rough sweeps."""
        if len(self.walkers) == 1 or moment.breed or not moment.round:
            return [1]
        rough = (self._strata + moment.round) % 2
        return [1 - rough, rough]

    def arguments(
        self, walker: Walker, state: State, number: int, moment: Moment, share: Array | int
    ) -> tuple[Any, ...]:
        """Of `generation`. Only the first walker takes individuals from the archive."""
        leads = walker is self.walkers[0]
        stage = cooling.stage_of(walker.regime, moment, leads and moment.since == number)
        effort = np.full(self.population, walker.effort, np.int32) * np.asarray(share, np.int32)
        key = np.array([self.seed, number + 2**30 * (not leads)], np.uint32)
        orders = Orders(self._strata, effort)
        return self.backend, walker.walk, walker.tables, walker.scales, state, key, stage, orders

    def members(self, archive: Archive) -> list[PackedPlan]:
        genes = archive.genes[: archive.members()]
        return [
            PackedPlan(np.argsort(position), self._first + choice) for position, choice in genes
        ]
