"""What is measured of each run."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from drfjsp_jax.pareto import indicators
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.studies.summaries import Row
from drfjsp_jax.studies.trials import Trial


def measure(shop: Instance, trials: Sequence[Trial]) -> list[Row]:
    """One shop's runs. Hypervolume is a share of that of all their fronts together."""
    points = np.concatenate([trial.front for trial in trials])
    best, corner = indicators.non_dominated(points), indicators.corner_of(points)
    rows = []
    for trial in trials:
        front, work = np.array(trial.front), Counter[str]()
        for row in (row for row in trial.knee.operations if row.machine):
            work[str(row.machine)] += int((row.end - row.start) / shop.tick)
        rows.append(
            {
                "shop": trial.shop,
                "variant": trial.variant,
                "seed": trial.seed,
                "evaluations": trial.evaluations,
                "points": len(front),
                "least_makespan": front[:, 0].min(),
                "least_setup_time": front[:, 1].min(),
                "mean_makespan": front[:, 0].mean(),
                "mean_setup_time": front[:, 1].mean(),
                "hypervolume": indicators.hypervolume(front, corner)
                / indicators.hypervolume(best, corner),
                "igd_plus": indicators.igd_plus(front, best),
                "spread": indicators.spread(front),
                "load_imbalance": max(work.values(), default=0)
                * len(shop.machines)
                / (work.total() or 1),
            }
        )
    return rows
