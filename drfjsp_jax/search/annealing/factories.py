"""The default search on a factory: chains cool on its relaxation, and offspring fill in the front.

Between generations all solutions are the whole shop's, so a run can stop or resume at any time.
They stay on the host, which completes and times them.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.layout import Backend, to_host
from drfjsp_jax.heuristics.completion import Completion
from drfjsp_jax.model.objectives import Pair
from drfjsp_jax.model.relaxation import Relaxation, relaxation_of
from drfjsp_jax.model.shop import ShopModel, Solution
from drfjsp_jax.pareto.archive import Archive
from drfjsp_jax.search.annealing.algorithm import Annealing, genes_of, solution_of, widened
from drfjsp_jax.search.annealing.chain import GOES_ON, Chain
from drfjsp_jax.search.annealing.generation import Chains
from drfjsp_jax.search.annealing.parameters import Parameters
from drfjsp_jax.search.annealing.phases import Phase, phase_of
from drfjsp_jax.search.annealing.scales import factory_scales
from drfjsp_jax.search.annealing.selection import Batch, Neighbourhood
from drfjsp_jax.search.annealing.shifts import anneal as shifts
from drfjsp_jax.search.annealing.shifts.evaluation import evaluation_tables


def is_factory(shop: ShopModel, pair: Pair, backend: Backend, tuning: Parameters) -> bool:
    """Whether a few long chains serve it best. An accelerator needs many."""
    fits = pair == ("tardiness", "setup_time") and shop.has_setups and not shop.old_plan
    return fits and shop.operations >= tuning.factories.operations_from and not backend.accelerated


class FactoryAnnealing(Annealing):
    @cached_property
    def relaxation(self) -> Relaxation:
        return relaxation_of(self.shop, self.tuning.factories.light_load)

    @cached_property
    def _complete(self) -> Completion:
        return Completion(self.shop, self.relaxation)

    @cached_property
    def neighbourhoods(self) -> dict[str, Neighbourhood]:
        tuning, scales = self.tuning.factories, factory_scales(self.shop, self.tuning.factories)
        effort = self.tuning.timed_per_step * self._sweeps * self.shop.operations
        tables = evaluation_tables(self.relaxation.shop, self.pair, tuning.shifts)
        return self._placed({"main": Neighbourhood(shifts.anneal, tables, scales, effort)})

    @cached_property
    def _broods(self) -> int:
        """Each offspring is completed, so a larger shop has fewer, and breeds for less long."""
        tuning = self.tuning.factories
        fitting = tuning.broods * tuning.completed_per_generation // self.shop.operations
        return int(np.clip(fitting, 1, tuning.broods))

    def to_device(self, state: Chains) -> Chains:
        return state

    def to_host(self, state: Chains) -> Chains:
        return state

    def phase(self, number: int, last: int) -> Phase:
        tuning = self.tuning.factories
        breeding = tuning.breeding[self.shop.timing.workers] * self._broods / tuning.broods
        return phase_of(number, last, 2 * last, 1, (1 - breeding, 0, breeding))

    def batches(self, phase: Phase) -> list[Batch]:
        tuning, main = self.tuning.factories, self.neighbourhoods["main"]
        if phase.name == "cooling":
            return [Batch(main, 1, tuning.weights_in_cooling)]
        warmest = tuning.warmest_weight * main.scales.weights[1]
        share, weights = 1 / self._broods, tuning.weights_in_breeding
        breeding = Batch(main, share, weights, False, bridging=tuning.bridging, warmest=warmest)
        return [breeding] * self._broods

    def _start(self, state: Chains, chains: Chain) -> tuple[Chains, Chain]:
        relaxation, parents = self.relaxation, chains.parent
        rows = state.genes if (parents == GOES_ON).all() else state.archive.genes[parents]
        solutions = (relaxation.relaxed(solution_of(self.shop, row)) for row in rows)
        genes = widened(relaxation.shop, _genes(relaxation.shop, solutions))
        # This archive covers every point, so the chains keep none.
        archive = Archive(np.zeros((1, 2), np.int32), genes[:1], np.array(1, np.int32))
        going_on = chains._replace(parent=np.full_like(parents, GOES_ON))
        return self.backend.place(Chains(archive, genes)), going_on

    def _completes(self, phase: Phase, number: int) -> bool:
        """A completion takes longer in a larger shop, and a generation does not."""
        tuning, done = self.tuning.factories, phase.done[1]
        late = done >= tuning.completing_from[self.shop.timing.workers]
        period = -(-self.shop.operations // tuning.completed_per_generation)
        return bool(
            done >= 1 or number % (period if late else period * tuning.completing_rarely) == 0
        )

    def _annealed(
        self, state: Chains, batch: Batch, phase: Phase, index: int, number: int
    ) -> Chains:
        annealed, relaxation = (
            super()._annealed(state, batch, phase, index, number),
            self.relaxation,
        )
        relaxed = [solution_of(relaxation.shop, row) for row in to_host(annealed.genes)]
        if not self._completes(phase, number):
            extended = (relaxation.extended(self.shop, solution) for solution in relaxed)
            return state._replace(genes=_genes(self.shop, extended))
        completed = list(map(self._complete, relaxed))
        return Chains(self._with_solutions(state.archive, completed), _genes(self.shop, completed))


def _genes(shop: ShopModel, solutions: Iterable[Solution]) -> Array:
    return np.stack([genes_of(shop, solution) for solution in solutions])
