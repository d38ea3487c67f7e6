"""Non-dominated ranks, against moocore."""

from functools import partial
from typing import Any

import click
import moocore
import numpy as np

from benchmarks import common
from drfjsp_jax import non_dominated_rank


@click.command(help=__doc__)
@click.option("--points", type=click.IntRange(1), default=131_072)
@click.option("--objectives", type=click.IntRange(2), default=2)
def main(points: int, objectives: int) -> None:
    random, rows = np.random.default_rng(0), []
    uniform = random.random((points, objectives))
    near = uniform / uniform.sum(1, keepdims=True) + 0.01 * random.random((points, 1))
    sets: dict[str, Any] = {
        "uniform, float32": uniform.astype(np.float32),
        "uniform, float64": uniform,
        "integers below 2,000": random.integers(0, 2000, (points, objectives), np.int32),
        "near one front, float32": near.astype(np.float32),
    }
    for name, values in sets.items():
        runs = {
            "drfjsp": partial(non_dominated_rank, values),
            "moocore": partial(moocore.pareto_rank, np.asarray(values, float)),
        }
        ours, theirs = (np.asarray(run()) for run in runs.values())
        if not np.array_equal(ours, theirs - theirs.min()):
            raise click.ClickException(f"the ranks differ on {name}")
        a, b = common.fastest(runs, 9 if objectives == 2 else 2).values()
        rows.append([name, f"{1000 * a:.1f}", f"{1000 * b:.1f}", f"{a / b:.2f}"])
    common.report(["points", "drfjsp, ms", "moocore, ms", "ratio"], rows)


if __name__ == "__main__":
    main()
