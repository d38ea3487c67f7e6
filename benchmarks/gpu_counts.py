"""Count what the accelerator layout asks of a GPU. These are counts, and not times.

It needs XLA's CUDA back end on the PYTHONPATH, and ptxas: `.ci/gpu-counts` sets both up.
"""

from pathlib import Path

import click

from benchmarks import common
from benchmarks.gpu_compiler import Counts, counts_of
from benchmarks.programs import SWEEPS, after_first, call_of
from drfjsp_jax import Instance

POPULATION = 4096
MEMETIC_POPULATION = 64
# For the generated shop. They leave about a quarter for other versions of XLA.
CEILINGS: dict[str, dict[str, float]] = {
    "evaluator": {"launches": 5_400, "round trips": 26, "bytes": 1_100_000},
    "nsga2": {"launches": 6_200, "round trips": 42, "bytes": 1_200_000},
    "appending": {"launches": 1_200, "round trips": 0},
    "appending, with choices": {"launches": 2_100, "round trips": 0},
    "mode genes": {"launches": 6_200, "round trips": 42},
    "mode": {"launches": 6_400, "round trips": 44, "bytes": 1_200_000},
    "memetic": {"launches": 27, "round trips": 0.01, "bytes": 2_000},
}
REST_SHARE = 0.2  # the most that the rest of NSGA-II may add to the evaluator's launches


def _row(counts: Counts, individuals: int, steps: int = 1) -> dict[str, float]:
    return {
        "launches": counts.launches / steps,
        "round trips": counts.round_trips / steps,
        "bytes": counts.written / individuals / steps,
        "seconds to compile": counts.compile_seconds,
    }


def measure(shop: Instance, ranking: bool) -> dict[str, dict[str, float]]:
    """Bytes are per individual, and the memetic search's counts are per step."""
    calls = {"evaluator": call_of("evaluator", shop, POPULATION)}
    if ranking:
        calls["evaluator, threshold 0.2"] = call_of("evaluator", shop, POPULATION, threshold=0.2)
    for name in ("appending", "appending, with choices"):
        calls[name] = call_of(name, shop, POPULATION)
    for name in ("nsga2", "mode genes", "mode"):
        calls[name] = after_first(call_of(name, shop, POPULATION))
    rows = {name: _row(counts_of(*call[:2]), POPULATION) for name, call in calls.items()}
    if shop.dues or shop.pauses or shop.state:  # shifts have no steps of one size
        return rows
    counts = counts_of(*call_of("memetic", shop, MEMETIC_POPULATION)[:2])
    return rows | {"memetic": _row(counts, MEMETIC_POPULATION, SWEEPS * len(shop.operations))}


def excesses(rows: dict[str, dict[str, float]]) -> list[str]:
    checks = [
        (f"{name}, {kind}", rows[name][kind], ceiling)
        for name, ceilings in CEILINGS.items()
        for kind, ceiling in ceilings.items()
        if name in rows
    ]
    decoding = rows["evaluator"]["launches"]
    rest = rows["nsga2"]["launches"] - decoding
    checks.append(("the rest of nsga2, launches", rest, REST_SHARE * decoding))
    return [f"{what}: {n:,g} is above {most:,g}" for what, n, most in checks if n > most]


@click.command(help=__doc__)
@common.SOURCES
@click.option("--check", is_flag=True, help="Fail if a count passes its ceiling.")
def main(sources: tuple[Path, ...], check: bool) -> None:
    shops = common.shops(sources) if sources else {"generated": common.shop_like_mkf10()}
    for name, shop in shops.items():
        rows = measure(shop, ranking=not check)
        cells = (
            [program, *(f"{n:,.0f}" if n >= 20 else f"{n:.3g}" for n in row.values())]
            for program, row in rows.items()
        )
        common.report([name, *rows["evaluator"]], cells)
        if check and (found := excesses(rows)):
            raise click.ClickException("\n".join(found))


if __name__ == "__main__":
    main()
