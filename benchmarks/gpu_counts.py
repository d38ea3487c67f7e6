"""Count what the layouts `threads` and `vmap` ask of a GPU. These are counts, and not times.

It needs XLA's CUDA back end on the PYTHONPATH, and ptxas: `.ci/gpu-counts` sets both up.
"""

import warnings
from functools import partial
from itertools import product
from pathlib import Path

import click
import numpy as np

from benchmarks import common
from benchmarks.gpu_compiler import Counts, counts_of
from benchmarks.programs import SWEEPS, after_first, call_of
from drfjsp_jax import InputNotice, Instance, non_dominated_rank
from drfjsp_jax.generating.generator import every_rule_shop

POPULATION = 4096
MEMETIC_POPULATION = 64
# For the generated shop. Most leave about a quarter for other versions of XLA.
THREADS: dict[str, dict[str, float]] = {
    "evaluator": {"launches": 8, "round trips": 0, "spilled bytes": 0, "scratch bytes": 50_000},
    "appending": {"launches": 8, "round trips": 0, "spilled bytes": 0},
    "appending, with choices": {"launches": 8, "round trips": 0, "spilled bytes": 0},
    "nsga2": {"launches": 480, "round trips": 18},
    "mode genes": {"launches": 580, "round trips": 20},
    "mode": {"launches": 500, "round trips": 20},
    "memetic": {"launches": 0.01, "round trips": 0},
}
VMAP: dict[str, dict[str, float]] = {
    "evaluator": {"launches": 5_400, "round trips": 26, "bytes": 1_100_000},
    "nsga2": {"launches": 6_200, "round trips": 42, "bytes": 1_200_000},
    "appending": {"launches": 1_200, "round trips": 0},
    "appending, with choices": {"launches": 2_100, "round trips": 0},
    "mode genes": {"launches": 820_000, "round trips": 180},
    "mode": {"launches": 6_400, "round trips": 44, "bytes": 1_200_000},
    "memetic": {"launches": 27, "round trips": 0.01, "bytes": 2_000},
}
CEILINGS = {"threads": THREADS, "vmap": VMAP}


def _row(counts: Counts, individuals: int, steps: int = 1) -> dict[str, float]:
    return {
        "launches": counts.launches / steps,
        "round trips": counts.round_trips / steps,
        "bytes": counts.written / individuals / steps,
        "registers": counts.registers,
        "spilled bytes": counts.spilled,
        "scratch bytes": counts.scratch,
        "seconds to compile": counts.compile_seconds,
    }


def measure(shop: Instance, layout: str, ranking: bool) -> dict[str, dict[str, float]]:
    """Bytes are per individual. The memetic search's counts are per step, if it sweeps."""
    call = partial(call_of, shop=shop, size=POPULATION, layout=layout)
    calls = {"evaluator": call("evaluator")}
    if ranking:
        calls["evaluator, threshold 0.2"] = call("evaluator", threshold=0.2)
    calls |= {name: call(name) for name in ("appending", "appending, with choices")}
    calls |= {name: after_first(call(name)) for name in ("nsga2", "mode genes", "mode")}
    rows = {name: _row(counts_of(*call[:2]), POPULATION) for name, call in calls.items()}
    shifts = bool(shop.dues or shop.pauses or shop.state)  # which have no steps of one size
    if shifts and layout == "vmap":
        return rows
    counts = counts_of(*call("memetic", size=MEMETIC_POPULATION)[:2])
    steps = 1 if shifts else SWEEPS * len(shop.operations)
    return rows | {"memetic": _row(counts, MEMETIC_POPULATION, steps)}


def count_ranking(points: int) -> None:
    """Both layouts rank alike. The CPU's run, which counts the loops' turns, takes minutes."""
    values = np.random.default_rng(0).random((points, 3), np.float32)
    counts = counts_of(partial(non_dominated_rank, layout="vmap"), (values,))
    report("three objectives", {f"ranking {points:,} points": _row(counts, points)})


def report(title: str, rows: dict[str, dict[str, float]]) -> None:
    cells = (
        [program, *(f"{n:,.0f}" if n >= 20 else f"{n:.3g}" for n in row.values())]
        for program, row in rows.items()
    )
    common.report([title, *next(iter(rows.values()))], cells)


def check_ceilings(layout: str) -> None:
    rows = measure(common.shop_like_mkf10(), layout, ranking=False)
    report(f"generated, {layout}", rows)
    excesses = [
        f"{name} in the layout {layout}, {kind}: {rows[name][kind]:,g} is above {ceiling:,g}"
        for name, ceilings in CEILINGS[layout].items()
        for kind, ceiling in ceilings.items()
        if rows[name][kind] > ceiling
    ]
    if excesses:
        raise click.ClickException("\n".join(excesses))


@click.command(help=__doc__)
@common.SOURCES
@click.option(
    "--layout", "layouts", type=click.Choice([*CEILINGS]), multiple=True, default=[*CEILINGS]
)
@click.option("--check", is_flag=True, help="Fail if a count passes its ceiling.")
@click.option("--ranking", type=click.IntRange(1), help="Only rank so many points.")
def main(
    sources: tuple[Path, ...], layouts: tuple[str, ...], check: bool, ranking: int | None
) -> None:
    if ranking:
        return count_ranking(ranking)
    warnings.simplefilter("error", InputNotice)  # a kernel that is not built must not be counted
    shops = common.shops(sources) if sources else {"generated": common.shop_like_mkf10()}
    if check:
        for layout in layouts:
            check_ceilings(layout)
        shops, layouts = {"every rule": every_rule_shop("attached")}, ("threads",)
    for (name, shop), layout in product(shops.items(), layouts):
        report(f"{name}, {layout}", measure(shop, layout, ranking=True))


if __name__ == "__main__":
    main()
