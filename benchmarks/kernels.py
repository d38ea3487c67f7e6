"""What depends on the compiler: a large shop inside `jit`, the search's moves, and a first run."""

import hashlib
import os
import tempfile
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

import click
import jax
import numpy as np

from benchmarks import common
from benchmarks.command import solve_command
from drfjsp_jax import Evaluator, Instance
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.run import Run

GENERATIONS = 6


def inside_jit(repeats: int) -> list[str]:
    """The digest shows whether versions of JAX give the same objectives."""
    evaluate = Evaluator(common.shop_like_mkf10(jobs=200))
    population = evaluate.random_population(512)
    call = partial(jax.jit(evaluate), population)
    digest = hashlib.sha256(np.asarray(call()).tobytes()).hexdigest()[:8]
    rate = len(population) / common.fastest({"call": call}, repeats, at_least=0.3)["call"]
    return ["2,400 operations inside `jit`", f"{rate:,.0f} schedules a second, digest {digest}"]


def search(shop: Instance, repeats: int) -> str:
    """Evaluations are sweeps or shifts. A count of generations makes the same ones each time."""
    run = Run(make_request(shop, None, {"generations": GENERATIONS}))
    advance = partial(run.algorithm.advance, first=1, count=GENERATIONS, last=GENERATIONS)

    def call() -> int:
        return advance(run.algorithm.to_device(run.state))[1]

    return f"{call() / common.fastest({'call': call}, repeats)['call']:,.0f} evaluations a second"


def first_run(shop: Instance) -> float:
    """Return the time of a whole command with an empty compile cache, over that of the next."""
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, XDG_CACHE_HOME=cache):
        first, later = (
            solve_command(shop, "--generations", GENERATIONS, "--no-plots").seconds
            for _ in range(2)
        )
    return first / later


@click.command(help=__doc__)
@common.SOURCES
@click.option("--repeats", type=click.IntRange(1), default=3)
def main(sources: tuple[Path, ...], repeats: int) -> None:
    rows = [inside_jit(repeats)]
    for name, shop in common.shops(sources).items():
        rows.append([f"{name}, the default search", search(shop, repeats)])
        ratio = median(first_run(shop) for _ in range(repeats))
        rows.append([f"{name}, a first run over a later one", f"{ratio:.2f}"])
    common.report(["measure", "figure"], rows)


if __name__ == "__main__":
    main()
