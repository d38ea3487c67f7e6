"""Decoder throughput: the reference, numba on one and two threads, and two JAX layouts."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import click
import numpy as np

import cpu_reference
from benchmarks import common
from benchmarks.baseline import baseline
from drfjsp_jax import Evaluator, Instance
from drfjsp_jax.model.objectives import PAPERS_PAIR


def measure(shop: Instance, size: int, repeats: int) -> dict[str, float]:
    """Schedules per second, and seconds of compiling."""
    cpu, vmapped = (
        Evaluator(shop, layout=layout, objectives=PAPERS_PAIR) for layout in ("cpu", "vmap")
    )
    population, numba = np.asarray(cpu.random_population(size)), baseline(shop)
    modes = np.random.default_rng(0).integers(cpu.modes.count, size=population.shape, dtype="int32")
    expected = numba(population)
    with ThreadPoolExecutor(2) as pool:
        runs: dict[str, Any] = {
            "numba": partial(numba, population),
            "numba, 2 threads": lambda: list(pool.map(numba, np.array_split(population, 2))),
            "JAX cpu": partial(cpu.ticks, population),
            "numba, modes": partial(numba, population, modes),
            "JAX cpu, modes": partial(cpu.ticks, population, modes, insertion=False),
        }
        first = common.seconds(runs["JAX cpu"])
        times = common.fastest(runs, repeats, at_least=0.1)
    side_by_side = partial(vmapped.ticks, population[:512])
    outcomes = [runs["JAX cpu"](), np.concatenate([side_by_side(), expected[512:]])]
    times["JAX vmap"] = common.seconds(side_by_side) * size / min(size, 512)

    def reference() -> None:
        schedule = cpu_reference.decode(shop, population[0].tolist())
        ticks = [int(time / shop.tick) for time in (schedule.makespan, schedule.setup_time)]
        outcomes.append(np.concatenate([[ticks], expected[1:]]))

    times["reference"] = common.seconds(reference) * size
    appends = np.array_equal(runs["numba, modes"](), runs["JAX cpu, modes"]())
    if not (appends and all(np.array_equal(expected, other) for other in outcomes)):
        raise click.ClickException(f"the decoders disagree on {shop.name}")
    return {name: size / time for name, time in times.items()} | {
        "JAX cpu / numba": times["numba"] / times["JAX cpu"],
        "JAX cpu / numba, 2 threads": times["numba, 2 threads"] / times["JAX cpu"],
        "modes / SSA4STR": times["JAX cpu"] / times["JAX cpu, modes"],
        "modes / numba": times["numba, modes"] / times["JAX cpu, modes"],
        "JAX cpu compiling, s": max(first - times["JAX cpu"], 0.001),
    }


@click.command(help=__doc__)
@common.SOURCES
@click.option("--population", type=click.IntRange(2), default=8192)
@click.option("--repeats", type=click.IntRange(1), default=7)
def main(sources: tuple[Path, ...], population: int, repeats: int) -> None:
    rows = {
        name: measure(shop, population, repeats) for name, shop in common.shops(sources).items()
    }
    columns = list(next(iter(rows.values())))
    rows["geometric mean"] = {c: geometric_mean(row[c] for row in rows.values()) for c in columns}
    cells = (
        [name, *(f"{v:,.0f}" if v > 20 else f"{v:.2f}" for v in row.values())]
        for name, row in rows.items()
    )
    common.report(["schedules per second", *columns], cells)


if __name__ == "__main__":
    main()
