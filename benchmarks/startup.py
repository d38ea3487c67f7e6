"""Whole commands of one generation, against starting JAX and adding three numbers."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from unittest.mock import patch

import click

from benchmarks import common
from benchmarks.command import solve_command
from drfjsp_jax import Instance, read
from drfjsp_jax.checking.building import build_instance

SMALL = Path(__file__).parents[1] / "tests" / "data" / "small1.json"
BARE = [sys.executable, "-c", "import jax; jax.numpy.arange(3).sum()"]


def one_round(shop: Instance) -> dict[str, float]:
    def seconds(shop: Instance) -> float:
        return solve_command(shop, "--generations", 1, "--no-plots").seconds

    document = shop.document()
    edited = build_instance(document | {"jobs": document["jobs"][:-1]}, shop.name)
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, XDG_CACHE_HOME=cache):
        bare = median(common.seconds(lambda: subprocess.check_call(BARE)) for _ in range(3))
        cold, warm, _, again, after_edit = map(seconds, [read(SMALL)] * 2 + [shop, shop, edited])
    return {
        "starting JAX, s": bare,
        "small1 with an empty cache, over that": cold / bare,
        "small1 again, over that": warm / bare,
        f"{shop.name} less its last job, over {shop.name} again": after_edit / again,
    }


@click.command(help=__doc__)
@common.SOURCES
@click.option("--repeats", type=click.IntRange(1), default=3)
def main(sources: tuple[Path, ...], repeats: int) -> None:
    shop = next(iter(common.shops(sources).values()))
    rounds = [one_round(shop) for _ in range(repeats)]
    rows = ([name, f"{median(times[name] for times in rounds):.2f}"] for name in rounds[0])
    common.report(["run", "median"], rows)


if __name__ == "__main__":
    main()
