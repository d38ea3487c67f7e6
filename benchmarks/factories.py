"""A planner's shop: the cost of a front, moves a second, and time and memory as the shop grows."""

import time
from functools import partial
from pathlib import Path
from typing import Any

import click
import jax
import numpy as np
from numpy.typing import ArrayLike

from benchmarks import common
from benchmarks.command import solve_command
from drfjsp_jax import Instance, Result
from drfjsp_jax.generating.factories import USUAL_ORDERS, factory_shop
from drfjsp_jax.model.shop import Solution
from drfjsp_jax.model.totals import point_in_kernels
from drfjsp_jax.results.fronts import pair_for
from drfjsp_jax.results.validator import violations
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.run import Run
from drfjsp_jax.search.annealing.algorithm import solution_of
from drfjsp_jax.search.annealing.factories import FactoryAnnealing
from drfjsp_jax.search.annealing.generation import annealed_chains

PRICE = 10  # of setup time, in tardiness


def cost(points: ArrayLike) -> float:
    return float((np.asarray(points, float) @ [1, PRICE]).min())


def largest_hole(points: ArrayLike) -> float:
    """Return the largest step between two schedules' setup times, as a share of their range."""
    setups = np.sort(np.asarray(points, float)[:, 1])
    return float(np.diff(setups).max() / np.ptp(setups)) if len(setups) > 1 else 1.0


def _shops(sources: tuple[Path, ...], *kinds: str) -> dict[str, Instance]:
    """Those of the files, or else generated ones of these kinds."""
    if sources:
        return common.shops(sources)
    return {kind: factory_shop(floor=kind == "floor") for kind in kinds}


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@common.SOURCES
@click.option("--time-limit", "limits", type=click.FloatRange(1), multiple=True, default=(10, 30))
@click.option("--seeds", type=click.IntRange(1), default=3)
def costs(sources: tuple[Path, ...], limits: tuple[float, ...], seeds: int) -> None:
    """Whole commands from the compile cache."""
    rows = []
    for name, shop in _shops(sources, "plain", "floor").items():
        solve_command(shop, "--generations", 2, "--no-plots")
        for limit in limits:
            flags = "--no-plots", "--time-limit", limit, "--seed"
            fronts = [solve_command(shop, *flags, seed).result.points for seed in range(seeds)]
            each = [cost(front) for front in fronts]
            listed = "; ".join(f"{value:,.0f}" for value in each)
            spread, hole = max(each) / min(each), max(map(largest_hole, fronts))
            fewest = min(map(len, fronts))
            rows.append([name, limit, listed, f"{spread:.2f}", fewest, f"{hole:.2f}"])
    header = ["shop", "seconds", "costs", "greatest over least", "fewest schedules", "largest hole"]
    common.report(header, rows)


@main.command()
@common.SOURCES
@click.option("--time-limit", "limit", type=click.FloatRange(1), default=30.0)
def peer(sources: tuple[Path, ...], limit: float) -> None:
    """CP-SAT through PyJobShop, on shops without the floor's rules."""
    from benchmarks.peers import py_job_shop

    rows = []
    for name, shop in _shops(sources, "plain").items():
        schedules = py_job_shop(shop, time.monotonic() + limit, 0, print)
        if not schedules:
            rows.append([name, "none", ""])
            continue
        if problems := violations(shop, schedules[0]):
            raise click.ClickException(f"CP-SAT on {name}: {problems[0]}")
        points = Result(tuple(schedules), objectives=pair_for(shop)).points
        rows.append([name, str(points[0]), f"{cost(points):,.0f}"])
    common.report(["shop", "tardiness and setup time", "cost"], rows)


@main.command()
@click.option("--generations", type=click.IntRange(2), default=20)
def scaling(generations: int) -> None:
    """Whole commands from the compile cache, with as many generations for each order."""
    rows = []
    for floor, times in (False, 1), (False, 10), (True, 1), (True, 10):
        shop = factory_shop(times * USUAL_ORDERS, floor)
        first = solve_command(shop, "--generations", 2, "--no-plots")
        result, seconds, peak = solve_command(
            shop, "--generations", times * generations, "--no-plots"
        )
        numbers = len(shop.operations), result.run["evaluations"], cost(first.result.points)
        cells = (f"{n:,.0f}" for n in (*numbers, cost(result.points)))
        rows.append([floor, *cells, f"{seconds:.1f}", f"{peak / 2**30:.2f}"])
    header = ["floor", "steps", "evaluations", "cost at first", "cost", "seconds", "peak GiB"]
    common.report(header, rows)


@main.command()
@common.SOURCES
def moves(sources: tuple[Path, ...]) -> None:
    """One chain on the relaxation, from the middle of a run's cooling, beside numba."""
    from benchmarks import baseline_shifts

    rows = []
    for name, shop in _shops(sources, "plain").items():
        run = Run(make_request(shop, None, {"population": 1, "devices": 1}))
        search = run.algorithm
        if not isinstance(search, FactoryAnnealing) or search.shop.timing.two_parts:
            raise click.ClickException(f"{name}: expected a factory without the floor's rules")
        start: Any = run.state
        state = search.advance(search.to_device(start), 1, 20, 40)
        batch = search.batches(phase := search.phase(21, 40))[0]
        backend, anneal, tables, state, chain = search.arguments(state, batch, phase, 0, 21)
        state, relaxed = jax.device_get(state), search.relaxation.shop
        order, modes, _ = solution_of(relaxed, state.genes[0])
        one_chain = jax.jit(partial(annealed_chains, backend, anneal))
        runs = {"JAX": partial(one_chain, tables, state, chain)}
        count = int(runs["JAX"]().turns[0])
        settings = float(chain.weights[0, 0]), float(chain.temperature.mean()), count
        for_numba = baseline_shifts.tables_of(jax.device_get(tables))
        runs["numba"] = partial(
            baseline_shifts.anneal, for_numba, np.int32(modes[order]), *settings
        )
        plan, *point = runs["numba"]()
        order = relaxed.modes.operation[plan]
        solution = Solution(order, plan[np.argsort(order)])
        if tuple(point) != point_in_kernels(relaxed, solution, search.pair):
            raise click.ClickException(f"the numba baseline mistimes {name}")
        times = common.fastest(runs, 9)
        rates = (f"{count / seconds:,.0f}" for seconds in times.values())
        rows.append([name, *rates, f"{times['numba'] / times['JAX']:.2f}"])
    common.report(["moves a second on one core", "JAX", "numba", "JAX / numba"], rows)


if __name__ == "__main__":
    main()
