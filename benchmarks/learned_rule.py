"""NSGA-II with the learned rule against the default rule and the learned weight alone,."""

from pathlib import Path

import click
import numpy as np

from benchmarks import common
from drfjsp_jax import hypervolume, solve, tune
from drfjsp_jax.pareto.indicators import corner_of

POPULATION, GENERATIONS = 128, 500  # the defaults of --algorithm nsga2


@click.command(help=__doc__)
@common.SOURCES
@click.option("--seeds", type=click.IntRange(1), default=5)
def main(sources: tuple[Path, ...], seeds: int) -> None:
    rows = []
    for name, shop in common.shops(sources).items():
        tuned = tune(shop, seed=0)
        left = GENERATIONS - -(-tuned.evaluations // POPULATION)
        fronts = [
            [
                solve(shop, population=POPULATION, seed=seed, **variant).points
                for seed in range(1, seeds + 1)
            ]
            for variant in (
                {"algorithm": "nsga2", "generations": GENERATIONS},
                tuned.config | {"generations": left, "rule": None},
                tuned.config | {"generations": left},
            )
        ]
        together = np.concatenate([front for variant in fronts for front in variant])
        corner = corner_of(together)
        volumes = np.array(
            [[hypervolume(front, corner) for front in variant] for variant in fronts]
        )
        volumes /= hypervolume(together, corner)
        cells = (f"{variant.mean():.3f} ± {variant.std(ddof=seeds > 1):.3f}" for variant in volumes)
        rows.append(
            [
                name,
                *cells,
            ]
        )
    common.report(["hypervolume", "default rule", "learned weight alone", "learned rule"], rows)


if __name__ == "__main__":
    main()
