"""Non-dominated ranks of two-objective points, against moocore."""

from functools import partial
from typing import Any

import click
import moocore
import numpy as np

from benchmarks import common
from drfjsp_jax import non_dominated_rank


@click.command(help=__doc__)
@click.option("--points", type=click.IntRange(1), default=131_072)
def main(points: int) -> None:
    random, rows = np.random.default_rng(0), []
    uniform = random.random((points, 2))
    sets: dict[str, Any] = {
        "uniform, float32": uniform.astype(np.float32),
        "uniform, float64": uniform,
        "integers below 2,000": random.integers(0, 2000, (points, 2), np.int32),
    }
    for name, own in sets.items():
        runs = {
            "drfjsp": partial(non_dominated_rank, own),
            "moocore": partial(moocore.pareto_rank, np.asarray(own, float)),
        }
        ours, theirs = (np.asarray(run()) for run in runs.values())
        if not np.array_equal(ours, theirs - theirs.min()):
            raise click.ClickException(f"the ranks differ on {name}")
        a, b = common.fastest(runs, 9).values()
        rows.append([name, f"{1000 * a:.1f}", f"{1000 * b:.1f}", f"{a / b:.2f}"])
    common.report(["points", "drfjsp, ms", "moocore, ms", "ratio"], rows)


if __name__ == "__main__":
    main()
