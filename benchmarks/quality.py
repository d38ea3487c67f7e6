"""Front quality at equal wall-clock time and cores. Finished runs in --out are reused."""

import csv
import json
import math
import time
from pathlib import Path
from typing import Any

import click
import numpy as np

from benchmarks import common
from benchmarks.command import solve_command
from drfjsp_jax import Instance, Result, hypervolume
from drfjsp_jax.formats.storage import write_atomically
from drfjsp_jax.pareto.indicators import corner_of, non_dominated
from drfjsp_jax.plotting.canvas import MARKERS, SERIES, drawing, tidy
from drfjsp_jax.results.fronts import pair_for, pareto_front
from drfjsp_jax.results.validator import front_violations
from drfjsp_jax.shop.fingerprint import fingerprint

OURS = {
    "memetic": (),
    "paper": ("--config", "paper", "--generations", 10**9),
    "nsga2-16": ("--algorithm", "nsga2", "--population", 16),
}
SOLVERS = (*OURS, "pymoo", "cp-sat")
USUAL = ("memetic", "paper", "pymoo", "cp-sat")
Trace = list[tuple[float, Any]]  # seconds and a front; the last is the result


def run(solver: str, shop: Instance, limit: float, seed: int) -> Trace:
    """Our own time includes starting, reading and compiling. A peer's excludes starting."""
    if solver in OURS:
        flags = "--time-limit", limit, "--seed", seed, "--no-cache", "--no-plots", *OURS[solver]
        result, seconds, _ = solve_command(shop, *flags)
        return [*((step.seconds, step.front) for step in result.history), (seconds, result.points)]
    from benchmarks import cp_sat, peers

    peer = (
        peers.pymoo_nsga2
        if solver == "pymoo"
        else cp_sat.cp_sat
        if shop.setups_take_time
        else peers.py_job_shop
    )
    began = time.monotonic()
    trace: Trace = []

    def note(ticks: Any) -> None:
        if not trace or time.monotonic() - began > trace[-1][0] + 0.25:
            trace.append(
                (time.monotonic() - began, (non_dominated(ticks) * float(shop.tick)).tolist())
            )

    front = pareto_front(peer(shop, began + limit, seed, note), pair := pair_for(shop))
    if not front:
        return [(limit, [(math.inf, math.inf)])]
    if problems := front_violations(shop, front, pair):
        raise click.ClickException(f"{solver} on {shop.name}: {problems[0]}")
    return [
        *trace,
        (time.monotonic() - began, Result(front, objectives=pair).points),
    ]


def reference_of(name: str, folder: Path | None, runs: dict[str, list[Trace]]) -> Any:
    """The front in NAME.csv, or else the best of all runs."""
    if folder is None or not (folder / f"{name}.csv").exists():
        return non_dominated(
            [
                p
                for histories in runs.values()
                for t in histories
                for p in t[-1][1]
                if p[0] < math.inf
            ]
        )
    _, *rows = csv.reader((folder / f"{name}.csv").read_text().splitlines())
    return [(float(first), float(second)) for first, second in rows]


def score(shop: Instance, front: Any, reference: Any) -> float:
    """The hypervolume ratio or, without setups, the best first objective over this one."""
    if not shop.setups_take_time:
        return float(reference[0][0] / front[0][0]) if front[0][0] else 1.0
    return hypervolume(front, corner_of(reference)) / hypervolume(reference, corner_of(reference))


def draw(curves: dict[str, list[Any]], moments: Any, path: Path) -> None:
    with drawing(path, (7, 4.2)) as figure:
        ax = figure.subplots()
        for k, (solver, by_shop) in enumerate(curves.items()):
            look: dict[str, Any] = {"color": SERIES[k], "marker": MARKERS[k], "markevery": 10}
            ax.plot(moments, np.mean(by_shop, 0), label=solver, **look)
        ax.set(xlabel="seconds", ylabel="mean score; 1 is the reference")
        ax.legend(frameon=False)
        tidy(ax)


@click.command(help=__doc__)
@common.SOURCES
@click.option("--out", type=click.Path(path_type=Path), required=True)
@click.option("--references", type=click.Path(path_type=Path), help="A folder of NAME.csv fronts.")
@click.option("--time-limit", type=click.FloatRange(1), default=30.0)
@click.option("--seeds", type=click.IntRange(1), default=3, help="Of our own algorithms.")
@click.option("--solver", "solvers", type=click.Choice(SOLVERS), multiple=True, default=USUAL)
def main(
    sources: tuple[Path, ...],
    out: Path,
    references: Path | None,
    time_limit: float,
    seeds: int,
    solvers: tuple[str, ...],
) -> None:
    moments, rows = np.linspace(0, time_limit, 61), []
    curves: dict[str, list[Any]] = {solver: [] for solver in solvers}
    for name, shop in common.shops(sources).items():
        runs: dict[str, list[Trace]] = {solver: [] for solver in solvers}
        for solver in solvers:
            for seed in range(seeds if solver in OURS else 1):
                path = (
                    out
                    / "runs"
                    / f"{name}-{fingerprint(shop)}-{solver}-{time_limit:g}s-{seed}.json"
                )
                if not path.exists():
                    write_atomically(path, json.dumps(run(solver, shop, time_limit, seed)))
                runs[solver].append(json.loads(path.read_text()))
        reference, cells = reference_of(name, references, runs), []
        for solver, traces in runs.items():
            for trace in traces:
                scores = np.array([0, *(score(shop, front, reference) for _, front in trace)])
                curve = scores[np.searchsorted([at for at, _ in trace], moments)]
                curves[solver].append([*curve[:-1], scores[-1]])
            final = np.array(curves[solver])[-len(traces) :, -1]
            if not shop.setups_take_time:
                cells.append(", ".join(f"{trace[-1][1][0][0]:.10g}" for trace in traces))
            else:
                cells.append(
                    f"{final.mean():.3f}"
                    + f" ({final.min():.3f} to {final.max():.3f})" * (len(final) > 1)
                )
        rows.append([name, *cells])
    rows.append(["mean score", *(f"{np.mean(by_shop, 0)[-1]:.3f}" for by_shop in curves.values())])
    common.report(["shop", *solvers], rows)
    draw(curves, moments, out / "quality.png")


if __name__ == "__main__":
    main()
