"""A shop's typical sizes, of which every temperature and weight is a multiple."""

from typing import NamedTuple

import numpy as np

from drfjsp_jax.model.objectives import OBJECTIVES, Pair, mean_setup
from drfjsp_jax.model.shop import FLOOR_RULES, ShopModel, Vector
from drfjsp_jax.model.timing import Calendar
from drfjsp_jax.search.annealing.parameters import Cooling, Factories, Parameters


class Scales(NamedTuple):
    cooling: Cooling
    duration: float
    moves: tuple[float, float]  # by how much one changes each objective
    weights: Vector  # of the first objective against the second: the least and the greatest


def _cooling(shop: ShopModel, per_job: bool, shifting: bool, tuning: Parameters) -> Cooling:
    if shop.old_plan:
        return tuning.with_changes
    if not per_job and not shop.has_setups:
        if shifting:
            return tuning.with_plateaus
        if len(shop.modes.machine) > 1.5 * shop.operations:
            return tuning.with_choices
        long = shop.operations >= tuning.long_from
        return tuning.with_long_sequences if long else tuning.with_sequences
    cooling = tuning.with_job_sums if per_job else tuning.with_setups
    chill = min(1, tuning.fully_heated / shop.operations) ** tuning.chill
    factors = {"temperature": chill, "offspring_temperature": chill, "work_prices": 1 / chill}
    changes = {name: tuple(f * v for v in getattr(cooling, name)) for name, f in factors.items()}
    return cooling.model_copy(update=changes)


def scales_of(shop: ShopModel, pair: Pair, tuning: Parameters, shifting: bool = False) -> Scales:
    modes, objectives = shop.modes, [OBJECTIVES[name] for name in pair]
    cooling = _cooling(shop, objectives[0].per_job, shifting, tuning)
    duration = max(
        modes.duration[shop.first_mode].mean(), mean_setup(shop) / 2, 1 / shop.operations
    )
    one, other = (
        o.scale(shop, duration * (tuning.job_delay if o.per_job else 1)) for o in objectives
    )
    if objectives[0].per_job or shop.old_plan:
        factor = tuning.beside_time if objectives[1].timed else 1
    else:
        factor = min(len(np.unique(c)) for c in (modes.machine, modes.fixture, shop.job_of))
    weights = np.array(cooling.weights) * factor * other / one if other else np.ones(2)
    small = shop.operations < tuning.surrogate_from and not shop.old_plan
    if small and objectives[0].per_job and not objectives[1].timed and shop.rules & FLOOR_RULES:
        # There nights count, so the last setup that can be saved may cost every job a weekend.
        breaks = (np.diff(h.lost).max() for h in shop.hours if isinstance(h, Calendar))
        weekend = objectives[0].scale(shop, int(max(breaks, default=0)))
        weights[0] /= max(1, 4 * weekend / one)
    return Scales(cooling, duration, (one, other), weights)


def factory_scales(shop: ShopModel, tuning: Factories) -> Scales:
    duration, weight = shop.least(shop.modes.duration).mean(), max(shop.jobs.weight.mean(), 1e-3)
    moves = tuning.job_delay * duration * weight, mean_setup(shop)
    return Scales(tuning.cooling, duration, moves, np.array(tuning.cooling.weights) / weight)
