"""Give NSGA-II a third objective: the sum of the jobs' completion times."""

from pathlib import Path

import jax
import numpy as np

import drfjsp_jax

shop = drfjsp_jax.read(Path(__file__).with_name("example.json"))
last_operations = np.cumsum([len(job.operations) for job in shop.jobs]) - 1


def total_completion(timeline: drfjsp_jax.Timeline) -> jax.Array:
    return timeline.end[last_operations].sum()


result = drfjsp_jax.solve(shop, algorithm="nsga2", generations=30, objectives=[total_completion])
for objectives, _schedule in result.extended_front:
    print(objectives)
