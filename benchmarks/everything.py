"""Every command and public function, on a small and a large shop of each kind.

A cell has the microseconds for each step of the large shop, and then that time over the small
shop's. Over 1, the work grows faster than its input. Commands run in this process and everything
has run once before, so neither starting nor compiling is counted: `benchmarks.startup` has those.
"""

import contextlib
import io
import random
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click
import jax
import matplotlib
import numpy as np
from matplotlib.figure import Figure

import drfjsp_jax as api
from benchmarks import common
from drfjsp_jax import cli
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.cli.app import invoke
from drfjsp_jax.shop.values import Document

STEPS_PER_JOB, MACHINES, ROWS = 6, 12, 64
Calls = dict[str, Callable[[], object]]


def _steps(document: Document) -> Iterator[Document]:
    return (step for job in document["jobs"] for step in job["operations"])


def _attached(document: Document, draw: random.Random) -> None:
    document["setup_mode"] = "attached"


def _releases(document: Document, draw: random.Random) -> None:
    for job in document["jobs"]:
        job["release"] = draw.randrange(2 * len(document["jobs"]))


def _copies(document: Document, draw: random.Random) -> None:
    document["fixtures"] = [{"name": name, "copies": 2} for name in document["fixtures"]]


def _workers(document: Document, draw: random.Random) -> None:
    workers = document["workers"] = [f"Setter {k}" for k in range(1, 5)]
    for step in _steps(document):
        step |= {"workers": draw.sample(workers, 2), "attended": 2}


def _changeovers(document: Document, draw: random.Random) -> None:
    document["changeovers"] = [{"from": "*", "to": name, "time": 3} for name in "ABCD"]
    for step in _steps(document):
        step["family"] = draw.choice("ABCD")


def _waits(document: Document, draw: random.Random) -> None:
    for step in _steps(document):
        step["wait"] = draw.randrange(6)
    for job in document["jobs"][::4]:
        job["operations"] = [*job["operations"][:-1], {"outside": 30}]


def _assemblies(document: Document, draw: random.Random) -> None:
    for part, job in zip(document["jobs"][::3], document["jobs"][1::3], strict=False):
        job["operations"][-1]["after"] = [part["name"]]


class Kind(NamedTuple):
    wishes: Document  # for `generate`
    edit: Callable[[Document, random.Random], None] | None = None


KINDS = {
    "plain": Kind({"fixtures": 0}),
    "fixtures": Kind({}),
    "attached": Kind({}, _attached),
    "copies": Kind({}, _copies),
    "releases": Kind({}, _releases),
    "due": Kind({"due": 3}),
    "week": Kind({"week": True}),
    "workers": Kind({}, _workers),
    "changeovers": Kind({}, _changeovers),
    "waits": Kind({}, _waits),
    "assemblies": Kind({}, _assemblies),
    "transport": Kind({"transport": (1, 5)}),
    "all": Kind({"due": 3, "week": True, "floor": True, "transport": (1, 5)}, _attached),
}


def shop_of(kind: Kind, jobs: int, seed: int) -> api.Instance:
    size = {"jobs": jobs, "operations": STEPS_PER_JOB, "machines": MACHINES}
    shop = api.generate(None, **size, seed=seed, **kind.wishes)
    if kind.edit is None:
        return shop
    kind.edit(document := shop.document(), random.Random(seed))
    return build_instance(document, shop.name)


def _command(*arguments: object) -> None:
    cli.STARTED = time.monotonic()
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        status = invoke(list(map(str, arguments)))
    if status:
        raise click.ClickException(f"drfjsp {arguments[0]} failed: {printed.getvalue()}")


def _drawn(plot: Callable[..., object], *arguments: object, **keywords: object) -> None:
    figure = Figure()
    plot(*arguments, **keywords, ax=figure.add_subplot())
    figure.savefig(io.BytesIO())


def _evaluating(shop: api.Instance, result: api.Result) -> Calls:
    """Return the evaluator's calls. Each is on `ROWS` chromosomes, unless it returns schedules."""
    evaluate, key = api.Evaluator(shop), jax.random.key(0)
    rows, modes = evaluate.random_population(ROWS), evaluate.random_modes(key, ROWS)
    return {
        "Evaluator": partial(api.Evaluator, shop),
        "evaluate": partial(evaluate, rows),
        "evaluate, threshold": partial(evaluate, rows, threshold=0.2),
        "evaluate, given modes": partial(evaluate, rows, modes, insertion=False),
        "timelines": partial(evaluate.timelines, rows),
        "schedules": partial(evaluate.schedules, rows[:1]),
        "result": partial(evaluate.result, rows[:1]),
        "encode": partial(evaluate.encode, result),
        "improve": partial(evaluate.improve, key, rows, modes, np.ones(2)),
        "random_population": partial(evaluate.random_population, ROWS, key),
        "crossover": partial(api.crossover, key, rows, rows[::-1]),
        "mutate": partial(api.mutate, key, rows),
        "crossover_modes": partial(api.crossover_modes, key, modes, modes[::-1]),
        "mutate_modes": partial(api.mutate_modes, key, modes, evaluate.modes.count),
        "tune": partial(api.tune, shop, steps=1, pairs=8),
    }


def _sorting(size: int) -> Calls:
    """Return the calls that know no shop, on `ROWS` points for each step."""
    points = np.random.default_rng(0).random((ROWS * size, 2), np.float32)
    rank, front = api.non_dominated_rank(points), np.sort(points[:size], 0) * [1, -1]
    return {
        "non_dominated_rank": partial(api.non_dominated_rank, points),
        "crowding_distance": partial(api.crowding_distance, points, rank),
        "survivors": partial(api.survivors, points, len(points) // 2),
        "hypervolume": partial(api.hypervolume, points, [2, 2]),
        "spread": partial(api.spread, front),
        "igd_plus": partial(api.igd_plus, front[:100], front),
        "coverage": partial(api.coverage, front[:100], front),
    }


def _solving(shop: api.Instance, result: api.Result) -> Calls:
    solve, now = partial(api.solve, shop, generations=1), result.front[0].makespan // 3
    return {
        "solve": solve,
        "solve, nsga2": partial(solve, algorithm="nsga2", population=ROWS),
        "solve, large": partial(solve, config="large", population=ROWS),
        "solve, replan": partial(solve, replan=result, now=now),
        "solve, repair": partial(solve, replan=result, now=now, repair=True),
    }


def _files(shop: api.Instance, result: api.Result, folder: Path) -> Calls:
    """Return the functions and commands that read or write, in an order in which they can run."""
    calls: Calls = {}
    for suffix in "json", "xlsx", "csv":
        calls[f"write {suffix}"] = partial(api.write, shop, folder / f"shop.{suffix}")
        calls[f"read {suffix}"] = partial(api.read, folder / f"shop.{suffix}")
    source, saved, schedule = folder / "shop.json", folder / "result.json", result.front[0]
    chromosome = ",".join(map(str, shop.job_of))
    commands = {
        "check": (source, saved),
        "convert": (source, folder / "converted.xlsx"),
        "inspect": (folder / "shop.xlsx",),
        "export": (saved,),
        "plot": (saved,),
        "explain": (saved, shop.jobs[-1].name),
        "compare": (saved, saved),
        "decode": (source, chromosome),
        "solve": (source, "--generations", 1, "--out", folder / "solved"),
    }
    calls |= {
        "write_result": partial(api.write_result, result, saved),
        "read_result": partial(api.read_result, saved),
        "rows": result.rows,
        "write_dispatch": partial(api.write_dispatch, schedule, folder / "lists", instance=shop),
        "plot_front": partial(_drawn, api.plot_front, result),
        "plot_gantt": partial(_drawn, api.plot_gantt, schedule, instance=shop),
    }
    return calls | {f"drfjsp {c}": partial(_command, c, *rest) for c, rest in commands.items()}


def measure(name: str, jobs: int, seed: int, only: tuple[str, ...]) -> dict[str, float]:
    """Return each call's seconds for one step of a shop of this kind and size."""
    shop = shop_of(KINDS[name], jobs, seed)
    evaluate = api.Evaluator(shop)
    result = evaluate.result(evaluate.random_population(1))
    with tempfile.TemporaryDirectory() as folder:
        calls: Calls = {"generate": partial(shop_of, KINDS[name], jobs, seed)}
        calls |= _files(shop, result, Path(folder))
        calls |= _evaluating(shop, result) | _solving(shop, result)
        calls |= _sorting(len(shop.operations)) if name == "plain" else {}
        seconds = {}
        for title, call in calls.items():
            is_wanted = not only or title in only
            if is_wanted or title.startswith("write"):
                common.seconds(call)
            if is_wanted:
                seconds[title] = common.seconds(call, at_least=0.02) / len(shop.operations)
        return seconds


@click.command(help=__doc__)
@click.option("--kind", "kinds", type=click.Choice([*KINDS]), multiple=True, default=[*KINDS])
@click.option("--only", multiple=True, help="The name of a row.")
@click.option("--jobs", type=(click.IntRange(3), click.IntRange(3)), default=(50, 500))
@click.option("--seed", type=click.IntRange(0), default=0)
def main(kinds: tuple[str, ...], only: tuple[str, ...], jobs: tuple[int, int], seed: int) -> None:
    matplotlib.use("agg")
    warnings.simplefilter("ignore", api.InputNotice)
    api.enable_compile_cache()
    cells: dict[str, dict[str, str]] = {}
    for kind in kinds:
        click.echo(f"Timing {kind}", err=True)
        small, large = (measure(kind, count, seed, only) for count in jobs)
        for title, seconds in large.items():
            cell = f"{1e6 * seconds:,.1f}; {seconds / small[title]:.1f}"
            cells.setdefault(title, {})[kind] = cell
    rows = ([title, *(row.get(kind, "") for kind in kinds)] for title, row in cells.items())
    common.report(["", *kinds], rows)


if __name__ == "__main__":
    main()
