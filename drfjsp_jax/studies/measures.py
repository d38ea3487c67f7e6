"""What is measured of each run."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from drfjsp_jax.pareto import indicators
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.studies.summaries import Row
from drfjsp_jax.studies.trials import Trial


def against_pooled(fronts: Sequence[ArrayLike]) -> list[Row]:
    """Measure one shop's fronts against the best of them all. Hypervolume is a share of that's."""
    points = np.concatenate(fronts)
    best, corner = indicators.non_dominated(points), indicators.corner_of(points)
    whole = indicators.hypervolume(best, corner)
    return [
        {
            "points": np.shape(front)[0],
            "hypervolume": indicators.hypervolume(front, corner) / whole,
            "igd_plus": indicators.igd_plus(front, best),
        }
        for front in fronts
    ]


def measure(shop: Instance, trials: Sequence[Trial]) -> list[Row]:
    """Return a row for each of one shop's runs."""
    rows = []
    for trial, pooled in zip(trials, against_pooled([t.front for t in trials]), strict=True):
        front, work = np.array(trial.front), Counter[str]()
        for row in (row for row in trial.knee.operations if row.machine):
            work[str(row.machine)] += int((row.end - row.start) / shop.tick)
        rows.append(
            {
                "shop": trial.shop,
                "variant": trial.variant,
                "seed": trial.seed,
                "evaluations": trial.evaluations,
                "least_makespan": front[:, 0].min(),
                "least_setup_time": front[:, 1].min(),
                "mean_makespan": front[:, 0].mean(),
                "mean_setup_time": front[:, 1].mean(),
                **pooled,
                "spread": indicators.spread(front),
                "load_imbalance": max(work.values(), default=0)
                * len(shop.machines)
                / (work.total() or 1),
            }
        )
    return rows
