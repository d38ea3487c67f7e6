"""The memetic search with one part turned off at a time, at equal generations."""

from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
import jax
import numpy as np

from benchmarks import common
from benchmarks.quality import reference_of, score
from drfjsp_jax import solve
from drfjsp_jax.search.memetic import cooling, generation, moves

VARIANTS: dict[str, tuple[Any, str, Any]] = {
    "everything": (cooling, "GROWTH", cooling.GROWTH),
    "no breeding": (cooling, "BREEDING_SHARE", 0),
    "no slow cooling": (cooling, "BREEDING_SHARE", 1),
    "no crossover": (generation, "CROSSING", 0),
    "no joining proposals": (moves, "JOINING", 0),
}


@click.command(help=__doc__)
@common.SOURCES
@click.option("--references", type=click.Path(path_type=Path), help="A folder of NAME.csv fronts.")
@click.option("--generations", type=click.IntRange(1), default=15)
@click.option("--seeds", type=click.IntRange(1), default=3)
def main(sources: tuple[Path, ...], references: Path | None, generations: int, seeds: int) -> None:
    shops = common.shops(sources)
    runs: dict[str, dict[str, Any]] = {name: {} for name in shops}
    for variant, (module, constant, value) in VARIANTS.items():
        if module is not cooling:  # the others are compiled in
            jax.clear_caches()
            generation.generation.compiled.clear()
        with patch.object(module, constant, value):
            for name, shop in shops.items():
                found = (solve(shop, generations=generations, seed=seed) for seed in range(seeds))
                runs[name][variant] = [[(0, result.points)] for result in found]
    rows = []
    for variant in VARIANTS:
        means = [
            np.mean(
                [
                    score(shop, t[0][1], reference_of(name, references, runs[name]))
                    for t in runs[name][variant]
                ]
            )
            for name, shop in shops.items()
        ]
        rows.append([variant, *(f"{value:.3f}" for value in (*means, np.mean(means)))])
    common.report(["hypervolume ratio", *shops, "mean"], rows)


if __name__ == "__main__":
    main()
