"""A shop's typical sizes, of which every temperature and weight is a multiple."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drfjsp_jax.model.objectives import OBJECTIVES, PAPERS_PAIR, Objective, Pair, mean_setup
from drfjsp_jax.model.shop import FLOOR_RULES, ShopModel, Vector
from drfjsp_jax.model.timing import Calendar
from drfjsp_jax.search.annealing.parameters import Cooling, Factories, Parameters, Part


class Scales(NamedTuple):
    cooling: Cooling
    duration: float
    moves: tuple[float, float]  # by how much one changes each objective
    weights: Vector  # of the first objective against the second: the least and the greatest

    def narrowed(self, part: Part) -> "Scales":
        """Return them for this part of the weights, where no gap of the front is of interest."""
        weights = self.weights[0] * (self.weights[1] / self.weights[0]) ** np.array(part)
        return self._replace(weights=weights, cooling=self.cooling.model_copy(update={"aiming": 0}))


def _alone(shop: ShopModel, shifting: bool, tuning: Parameters) -> Cooling:
    """Return the cooling for a makespan that is traded against nothing."""
    if shifting:
        return tuning.with_plateaus
    if len(shop.modes.machine) > 1.5 * shop.operations:
        return tuning.with_choices
    long = shop.operations >= tuning.long_from
    return tuning.with_long_sequences if long else tuning.with_sequences


def cooling_of(
    shop: ShopModel, names: Sequence[str], tuning: Parameters, shifting: bool
) -> Cooling:
    objectives = [OBJECTIVES[name] for name in names]
    if shop.old_plan:
        return tuning.with_changes
    if any(objective.per_job for objective in objectives):
        cooling = tuning.with_job_sums
    elif any(objective.needs_work for objective in objectives):
        cooling = tuning.with_work
    elif shop.has_setups:
        cooling = tuning.with_setups
    else:
        return _alone(shop, shifting, tuning)
    chill = min(1, tuning.fully_heated / shop.operations) ** tuning.chill
    factors = {"temperature": chill, "offspring_temperature": chill, "work_prices": 1 / chill}
    changes = {name: tuple(f * v for v in getattr(cooling, name)) for name, f in factors.items()}
    return cooling.model_copy(update=changes)


def typical_duration(shop: ShopModel) -> float:
    quickest = shop.modes.duration[shop.first_mode].mean()
    return float(max(quickest, mean_setup(shop) / 2, 1 / shop.operations))


def moves_of(shop: ShopModel, names: Sequence[str], tuning: Parameters) -> list[float]:
    """Return by how much a typical move changes each objective."""
    duration, objectives = typical_duration(shop), (OBJECTIVES[name] for name in names)
    return [o.scale(shop, duration * (tuning.job_delay if o.per_job else 1)) for o in objectives]


def _leverage(shop: ShopModel, first: Objective, second: Objective, tuning: Parameters) -> float:
    """Return how many times more the first objective's weights are than its moves would say."""
    if first.per_job or shop.old_plan:
        return tuning.beside_time if second.timed else 1
    if first.summed == second.summed:
        return 1
    # A sum falls with a move on any resource, and a greatest value only with one on each.
    parallel = min(len(np.unique(c)) for c in (shop.modes.machine, shop.modes.fixture, shop.job_of))
    is_narrow = parallel <= tuning.few_resources and shop.operations >= tuning.mounts_from
    is_narrow &= (first, second) == tuple(map(OBJECTIVES.__getitem__, PAPERS_PAIR))
    return parallel * (tuning.beside_few_resources if is_narrow else 1)


def scales_of(shop: ShopModel, pair: Pair, tuning: Parameters, shifting: bool = False) -> Scales:
    first, second = (OBJECTIVES[name] for name in pair)
    cooling, (one, other) = cooling_of(shop, pair, tuning, shifting), moves_of(shop, pair, tuning)
    factor = _leverage(shop, first, second, tuning)
    weights = np.array(cooling.weights) * factor * other / one if one and other else np.ones(2)
    small = shop.operations < tuning.surrogate_from and not shop.old_plan
    if small and first.per_job and not second.timed and shop.rules & FLOOR_RULES:
        # There nights count, so the last setup that can be saved may cost every job a weekend.
        breaks = (np.diff(h.lost).max() for h in shop.hours if isinstance(h, Calendar))
        weekend = first.scale(shop, int(max(breaks, default=0)))
        weights[0] /= max(1, 4 * weekend / one)
    return Scales(cooling, typical_duration(shop), (one, other), weights)


def factory_scales(shop: ShopModel, tuning: Factories) -> Scales:
    duration, weight = shop.least(shop.modes.duration).mean(), max(shop.jobs.weight.mean(), 1e-3)
    moves = tuning.job_delay * duration * weight, mean_setup(shop)
    return Scales(tuning.cooling, duration, moves, np.array(tuning.cooling.weights) / weight)
