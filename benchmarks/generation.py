"""Where a generation of NSGA-II spends its time, at several populations."""

from functools import partial
from pathlib import Path
from typing import Any

import click
import jax
import numpy as np

from benchmarks import common
from drfjsp_jax import Instance
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.run import Run
from drfjsp_jax.search.evolution.algorithm import Evolution
from drfjsp_jax.search.evolution.generation import bred, decode_genes, evolve, surviving


def profile(shop: Instance, size: int, threshold: float, config: str | None) -> list[str]:
    given = {"algorithm": "nsga2", "population": size} | (
        {} if config else {"threshold": threshold}
    )
    run = Run(make_request(shop, config, given))
    search = run.algorithm
    assert isinstance(search, Evolution)
    backend, dials, one = search.backend, search.dials(9), np.int32(1)
    state = evolve(search.method, search.tables, dials, backend.place(run.state), one - 1, 10 * one)
    rows = jax.jit(partial(bred, search.method))(search.tables, dials, state, one)[1]

    def decoding(tables: Any, row: Any) -> Any:
        return decode_genes(search.method, tables, row).objectives

    def whole() -> Any:
        copy = jax.tree.map(lambda array: array.copy(), state)  # a generation consumes its state
        return evolve(search.method, search.tables, dials, copy, one, one)

    on_one = backend.local().place(
        (dials.seed, points := jax.device_get(state.points), one, points)
    )
    runs: dict[str, Any] = {
        "whole": whole,
        "decoding": partial(jax.jit(partial(backend.each, decoding)), search.tables, rows),
        "selection": partial(jax.jit(partial(surviving, search.method)), *on_one),
    }
    times = common.fastest(runs, int(np.clip(2**17 // size, 2, 30)))
    shares = times["selection"] / times["whole"], 1 - times["decoding"] / times["whole"]
    return [
        f"{size:,}",
        *(f"{1000 * t:,.1f}" for t in times.values()),
        *(f"{s:.0%}" for s in shares),
    ]


@click.command(help=__doc__)
@common.SOURCES
@click.option(
    "--population",
    "sizes",
    type=click.IntRange(2),
    multiple=True,
    default=(64, 1024, 16_384, 262_144),
)
@click.option(
    "--threshold", type=click.FloatRange(0, 1), default=1.0, help="Ranking counts as decoding."
)
@click.option("--config", help="Such as large.")
def main(
    sources: tuple[Path, ...], sizes: tuple[int, ...], threshold: float, config: str | None
) -> None:
    header = [
        "generation, ms",
        "decoding, ms",
        "sorting and survival, ms",
        "their share",
        "all but decoding",
    ]
    for name, shop in (
        common.shops(sources) if sources else {"shop": common.shop_like_mkf10()}
    ).items():
        common.report(
            [f"{name}, population", *header],
            [profile(shop, size, threshold, config) for size in sizes],
        )


if __name__ == "__main__":
    main()
