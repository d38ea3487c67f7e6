"""The default search as the run loop sees it. Users know it as ``memetic``."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.layout import Backend, to_host
from drfjsp_jax.decoding.mode_tables import width_of
from drfjsp_jax.model.objectives import OBJECTIVES, PAPERS_PAIR, Pair
from drfjsp_jax.model.shop import ShopModel, Solution
from drfjsp_jax.model.totals import point_in_kernels
from drfjsp_jax.pareto.archive import Archive, empty_archive, enlarged
from drfjsp_jax.results.result import Population
from drfjsp_jax.search.algorithm import Limits
from drfjsp_jax.search.annealing.chain import SLOTS, Annealed, Chain
from drfjsp_jax.search.annealing.generation import Chains, generation
from drfjsp_jax.search.annealing.mounts import anneal as mounts
from drfjsp_jax.search.annealing.mounts.sequence import mount_tables
from drfjsp_jax.search.annealing.parameters import Parameters
from drfjsp_jax.search.annealing.phases import Phase, phase_of
from drfjsp_jax.search.annealing.scales import scales_of
from drfjsp_jax.search.annealing.selection import Batch, Neighbourhood, Tables, chains_of
from drfjsp_jax.search.annealing.shifts import anneal as shifts
from drfjsp_jax.search.annealing.shifts.evaluation import evaluation_tables
from drfjsp_jax.search.annealing.sweeps import anneal as sweeps
from drfjsp_jax.search.annealing.sweeps import graph


def _with_genes(state: Chains, change: Callable[[Array], Array]) -> Chains:
    return Chains(state.archive._replace(genes=change(state.archive.genes)), change(state.genes))


def genes_of(shop: ShopModel, solution: Solution) -> Array:
    return np.array([np.argsort(solution.order), solution.mode - shop.first_mode], shop.gene)


def solution_of(shop: ShopModel, genes: Array) -> Solution:
    position, choice = genes[:, : shop.operations]
    return Solution(np.argsort(position), shop.first_mode + choice)


def widened(shop: ShopModel, genes: Array) -> Array:
    """Return the genes as wide as the tables, as the device holds them."""
    return np.pad(genes, ((0, 0), (0, 0), (0, width_of(shop) - shop.operations)))


class Annealing:
    # A generation's work grows with the shop up to a bound, so a tiny shop ends sooner.
    first_generation, default_limits = 1, Limits(150, 120.0)
    constructs = True

    def __init__(
        self,
        shop: ShopModel,
        pair: Pair,
        backend: Backend,
        population: int,
        seed: int,
        tuning: Parameters,
        alone: str | None = None,
        budget: int | None = None,
    ) -> None:
        """One of the pair may count ``alone``. Generations are cut to suit a small ``budget``."""
        self.shop, self.pair, self.backend, self.tuning = shop, pair, backend, tuning
        self.population, self.seed, self._compiled = population, seed, False
        # Fewer where steps are slow or chains many, so that a generation stays short.
        steps = tuning.generation_steps // (16 if backend.accelerated else max(1, population // 16))
        steps *= 4 if population <= 2 and not backend.accelerated else 1
        self._sweeps = int(np.clip(steps // shop.operations, 8, 20 * shop.operations))
        self._alone, self._per_sweep = (
            alone,
            1 if graph.is_exact(shop, pair) else tuning.timed_per_step,
        )
        if budget is not None:
            fitting = budget // (tuning.fewest_generations * population * self._per_sweep)
            self._sweeps = max(min(self._sweeps, fitting), 2)
        # In this order each device gets as many odd strata as even ones.
        self._strata = np.argsort((np.arange(population) + 1) // 2 % 2, kind="stable")

    @cached_property
    def neighbourhoods(self) -> dict[str, Neighbourhood]:
        """The ``main`` one times solutions exactly. There may be a ``surrogate`` and ``mounts``."""
        shop, tuning, vectorised = self.shop, self.tuning, self.backend.vectorised
        exact, steps = graph.is_exact(shop, self.pair), self._sweeps * shop.operations
        usual, chosen = scales_of(shop, PAPERS_PAIR, tuning), {}
        if not exact:
            chosen["main"] = Neighbourhood(
                shifts.anneal,
                evaluation_tables(shop, self.pair, tuning.shifts),
                scales_of(shop, self.pair, tuning, shifting=True),
                tuning.timed_per_step * steps,
            )
        if shop.old_plan:  # the others know nothing of changes
            return self._placed(chosen)
        is_near = shop.rules <= graph.APPROXIMATES and OBJECTIVES[self.pair[0]].timed
        if exact or (is_near and shop.operations >= tuning.surrogate_from):
            swept = graph.graph_tables(shop, self.pair, tuning.sweeps, vectorised)
            sweeping = Neighbourhood(sweeps.anneal, swept, usual, self._sweeps)
            chosen["main" if exact else "surrogate"] = sweeping
        # Mounts serve a few long chains, and an accelerator has many short ones.
        wanted = shop.operations >= tuning.mounts_from and not self.backend.accelerated
        wanted &= self._alone in (None, "setup_time")
        if wanted and (cover := mount_tables(shop, self.pair, tuning.mounts)):
            changes = {"temperature": tuning.mounts.temperature}
            scales = usual._replace(cooling=tuning.with_setups.model_copy(update=changes))
            effort = tuning.mounts_per_step * steps
            chosen["mounts"] = Neighbourhood(mounts.anneal, cover, scales, effort)
        return self._placed(chosen)

    def _placed(self, chosen: dict[str, Neighbourhood]) -> dict[str, Neighbourhood]:
        if self._alone:
            part = self.tuning.weights_alone[self.pair.index(self._alone)]
            chosen = {k: n._replace(scales=n.scales.narrowed(part)) for k, n in chosen.items()}
        return {k: n._replace(tables=self.backend.place(n.tables)) for k, n in chosen.items()}

    def evaluations(self, first: int, count: int) -> int:
        """One is a sweep, or else the timing of as many operations as the plan has.

        The other neighbourhoods count as the main one would in their time.
        """
        return count * self.population * self._sweeps * self._per_sweep

    def bytes_per_individual(self) -> int:
        return 8 * (SLOTS + 8) * width_of(self.shop) + 8 * 512 + 64 * SLOTS

    def initial(
        self, kept: Sequence[Solution], constructed: Sequence[Solution], given: Population | None
    ) -> Chains:
        archive = empty_archive(2, (2, self.shop.operations), self.shop.gene)
        archive = self._with_solutions(archive, [*constructed, *kept])
        return Chains(archive, archive.genes[np.zeros(self.population, int)])

    def _with_solutions(self, archive: Archive, solutions: Sequence[Solution]) -> Archive:
        """Return a host's archive after these are timed and offered. Of equals, the last stays."""
        shop, count = self.shop, archive.members()
        genes = dict(zip(map(tuple, archive.points[:count].tolist()), archive.genes, strict=False))
        genes |= {point_in_kernels(shop, s, self.pair): genes_of(shop, s) for s in solutions}
        front = list[tuple[int, ...]]()
        for point in sorted(genes):
            if not front or point[1] < front[-1][1]:
                front.append(point)
        rows = len(archive.points) if len(front) <= len(archive.points) else 2 * len(front)
        archive = enlarged(empty_archive(2, (2, shop.operations), shop.gene), rows)
        for row, point in enumerate(front):
            archive.points[row], archive.genes[row] = point, genes[point]
        return archive

    def last_population(self, state: Chains) -> Population:
        shop, (position, choice) = self.shop, state.genes.transpose(1, 0, 2)
        jobs = shop.job_of[np.argsort(position, axis=1)]
        return Population(jobs, shop.listed[shop.first_mode + choice], insertion=False)

    def to_device(self, state: Chains) -> Chains:
        return self.backend.place(_with_genes(state, partial(widened, self.shop)))

    def to_host(self, state: Chains) -> Chains:
        return _with_genes(to_host(state), lambda genes: genes[:, :, : self.shop.operations])

    def advance(self, state: Chains, first: int, count: int, last: int) -> Chains:
        if last > 1 and not self._compiled:  # each on a core of its own
            batches, self._compiled = map(Batch, self.neighbourhoods.values()), True
            with ThreadPoolExecutor() as pool:
                calls = (self.arguments(state, batch, self.phase(1, last)) for batch in batches)
                list(pool.map(lambda arguments: generation.prepared(*arguments), calls))
        for number in range(first, first + count):
            phase = self.phase(number, last)
            for index, batch in enumerate(self.batches(phase)):
                state = self._annealed(state, batch, phase, index, number)
        return state

    def _annealed(
        self, state: Chains, batch: Batch, phase: Phase, index: int, number: int
    ) -> Chains:
        annealed: Chains = generation(*self.arguments(state, batch, phase, index, number))
        return annealed

    def phase(self, number: int, last: int) -> Phase:
        tuning = self.tuning
        shares = tuning.phases_with_mounts if "mounts" in self.neighbourhoods else tuning.phases
        if self.neighbourhoods["main"].scales.cooling is tuning.with_long_sequences:
            shares = tuning.phases_of_long_sequences
        length = max(4, round(tuning.first_round * self.shop.operations / self._sweeps))
        return phase_of(number, last, length, tuning.growth, shares)

    def batches(self, phase: Phase) -> list[Batch]:
        tuning, chosen, main = self.tuning, self.neighbourhoods, self.neighbourhoods["main"]
        if phase.name == "breeding":
            return [Batch(main, hot=False)]
        if phase.name == "mounting":
            timing = Batch(main, 0.5, tuning.weights_after_mounts, hot=False, restarts=False)
            return [Batch(chosen["mounts"], 0.5, weights=(0, 0)), timing]
        weights = tuning.weights_beside_mounts if "mounts" in chosen and phase.round else (0, 1)
        if "surrogate" not in chosen or not phase.round:
            return [Batch(main, 1, weights)]
        odd = (self._strata + phase.round) % 2  # every other chain
        return [
            Batch(main, 1 - odd, weights),
            Batch(chosen["surrogate"], odd, weights, restarts=False),
        ]

    def arguments(
        self, state: Chains, batch: Batch, phase: Phase, index: int = 0, number: int = 1
    ) -> tuple[Backend, Callable[..., Annealed], Tables, Chains, Chain]:
        """Return `generation`'s arguments for this batch of the generation with this number."""
        front: Array = np.zeros((1, 2))
        if batch.restarts and number == phase.since:  # else the host need not wait for the device
            archive = state.archive._replace(points=to_host(state.archive.points))
            # A checkpoint may have an empty archive. Its blank first row is a solution too.
            front = archive.points[: max(1, archive.members())].astype(float)
        key = self.seed, index, number
        chains = chains_of(front, batch, phase, self._strata, key, self.tuning.nearby)
        start = self._start(state, chains)
        return self.backend, batch.neighbourhood.anneal, batch.neighbourhood.tables, *start

    def _start(self, state: Chains, chains: Chain) -> tuple[Chains, Chain]:
        """Return the state and the chains in the terms of the neighbourhoods."""
        return state, chains

    def members(self, archive: Archive) -> list[Solution]:
        return [solution_of(self.shop, genes) for genes in archive.genes[: archive.members()]]
