"""`--config large` against pymoo's NSGA-II and NSGA-III on three objectives, at equal time.

pymoo works on `ShopProblem` with mode genes, so all three use the same compiled decoder. It keeps
every point that it meets, as our archive does.
"""

import csv
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

from benchmarks import common
from drfjsp_jax import Instance, coverage, hypervolume, solve
from drfjsp_jax.pareto.indicators import Points, corner_of, non_dominated
from drfjsp_jax.pareto.niching import even_directions
from drfjsp_jax.pymoo import ShopProblem

OBJECTIVES = ["makespan", "workload", "max_workload"]
PYMOOS_POPULATION = 100


def ours(survival: str, shop: Instance, seconds: float, seed: int) -> Points:
    settings = "large", {"population": 1024, "survival": survival}
    result = solve(shop, config=settings, objectives=OBJECTIVES, time_limit=seconds, seed=seed)
    return np.array([scored.objectives for scored in result.extended_front])


def theirs(make: Callable[[], Algorithm], shop: Instance, seconds: float, seed: int) -> Points:
    began, met = time.monotonic(), list[Points]()
    problem = ShopProblem(shop, modes=True, objectives=OBJECTIVES)
    limit = TimeBasedTermination(seconds - (time.monotonic() - began))
    minimize(problem, make(), limit, seed=seed, callback=lambda run: met.append(run.off.get("F")))
    return non_dominated(np.concatenate(met))


SOLVERS = {
    "large": partial(ours, "distinct"),
    "large, nsga3": partial(ours, "nsga3"),
    "pymoo's NSGA-II": partial(theirs, partial(NSGA2, PYMOOS_POPULATION)),
    "pymoo's NSGA-III": partial(
        theirs, partial(NSGA3, even_directions(3, PYMOOS_POPULATION).astype(float))
    ),
}


@click.command(help=__doc__)
@common.SOURCES
@click.option("--references", type=click.Path(path_type=Path), help="A folder of NAME.csv fronts.")
@click.option("--time-limit", type=click.FloatRange(0.1), default=20.0)
@click.option("--seed", type=click.IntRange(0), default=0)
def main(sources: tuple[Path, ...], references: Path | None, time_limit: float, seed: int) -> None:
    rows = []
    for name, shop in common.shops(sources).items():
        fronts = [run(shop, time_limit, seed) for run in SOLVERS.values()]
        reference = non_dominated(np.concatenate(fronts))
        if references and (path := references / f"{name}.csv").exists():
            reference = np.array([*csv.reader(path.read_text().splitlines())][1:], float)
        corner = corner_of(reference)
        shares = (hypervolume(f, corner) / hypervolume(reference, corner) for f in fronts)
        counts = (round(coverage(front, reference) * len(reference)) for front in fronts)
        cells = (f"{count}; {share:.2f}" for count, share in zip(counts, shares, strict=True))
        rows.append([name, len(reference), *cells])
    common.report(["shop: points reached; share of the hypervolume", "points", *SOLVERS], rows)


if __name__ == "__main__":
    main()
