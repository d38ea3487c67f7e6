"""What population and work buy: the hypervolume of `--config large` over a reference front's."""

from pathlib import Path

import click
import numpy as np

from benchmarks import common
from benchmarks.command import solve_command
from benchmarks.quality import reference_of, score


@click.command(help=__doc__)
@common.SOURCES
@click.option("--references", type=click.Path(path_type=Path), default="benchmarks/references")
@click.option("--population", "sizes", type=click.IntRange(2), multiple=True, default=(8192,))
@click.option("--generations", type=click.IntRange(1), help="[default: 16, with no time limit]")
@click.option("--time-limit", type=click.FloatRange(1), help="Of each whole command.")
@click.option("--seeds", type=click.IntRange(1), default=1)
def main(
    sources: tuple[Path, ...],
    references: Path,
    sizes: list[int],
    generations: int | None,
    time_limit: float | None,
    seeds: int,
) -> None:
    flags: list[object] = ["--config", "large", "--no-plots"]
    flags += ["--time-limit", time_limit] if time_limit else []
    flags += ["--generations", generations or 16] if generations or not time_limit else []
    scores, rows = [], []
    for name, shop in common.shops(sources).items():
        runs = [
            solve_command(shop, *flags, "--population", size, "--seed", seed).result
            for size in sizes
            for seed in range(seeds)
        ]
        reference = reference_of(name, references, {"all": [[(0, run.points)] for run in runs]})
        measures = [(score(shop, run.points, reference), run.run["generations"]) for run in runs]
        means = np.reshape(measures, (-1, seeds, 2)).mean(1)
        scores.append(means[:, 0])
        rows.append([name, *(f"{value:.3f} in {count:,.0f} generations" for value, count in means)])
        click.echo(": ".join(rows[-1]), err=True)
    rows.append(["mean", *(f"{value:.3f}" for value in np.mean(scores, 0))])
    common.report(["population", *(f"{size:,}" for size in sizes)], rows)


if __name__ == "__main__":
    main()
