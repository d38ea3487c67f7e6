"""Stop a search from a callback, as soon as its front is good enough."""

from pathlib import Path

import drfjsp_jax


def good_enough(progress: drfjsp_jax.Progress) -> bool:
    makespan, _ = progress.front[0]
    return makespan <= 25


shop = drfjsp_jax.read(Path(__file__).with_name("example.json"))
result = drfjsp_jax.solve(shop, time_limit=120, callback=good_enough)
print(result.run["stopped_by"], result.points[0])
