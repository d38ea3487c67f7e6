"""Time and memory of whole commands, as the population and the shop grow."""

from functools import partial
from pathlib import Path

import click

from benchmarks import common
from benchmarks.command import solve_command
from drfjsp_jax import Evaluator, Instance, read
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.generating.generator import add_week

WEEK = Path(__file__).parents[1] / "tests" / "data" / "week.json"


@click.command(help=__doc__)
@common.SOURCES
def main(sources: tuple[Path, ...]) -> None:
    small, large, rows = common.shop_like_mkf10(), common.shop_like_mkf10(200), []
    sizes = [(small, 2048), (small, 20_480), (large, 204), (large, 2048)]
    for shop, size in sizes + [
        (shop, 2**20) for shop in (common.shops(sources) if sources else {}).values()
    ]:
        flags = "--algorithm", "nsga2", "--population", size, "--no-plots", "--no-cache"
        result, seconds, peak = solve_command(
            shop, *flags, "--generations", 2 if size > 10**5 else 4
        )
        first, last = result.history[0], result.history[-1]
        each = (last.seconds - first.seconds) / (last.generation - first.generation)
        per_operation = 1e9 * each / size / len(shop.operations)
        numbers = f"{each:.3f}", f"{per_operation:.0f}", f"{seconds:.1f}", f"{peak / 2**30:.2f}"
        rows.append([shop.name, f"{len(shop.operations):,}", f"{size:,}", *numbers])
    header = ["s per generation", "ns per operation", "whole command, s", "peak GiB"]
    common.report(["NSGA-II on", "operations", "population", *header], rows)

    evaluators = {name: Evaluator(shop) for name, shop in (("small", small), ("large", large))}
    runs = {
        name: partial(evaluate.ticks, evaluate.random_population(1024))
        for name, evaluate in evaluators.items()
    }
    times = common.fastest(runs, 9)
    common.report(["decoding 200 jobs over 20"], [[f"{times['large'] / times['small']:.1f}"]])

    closed_periods(small)
    memory_of_the_default_search()


def memory_of_the_default_search() -> None:
    rows = []
    for jobs in (20, 200, 2000):
        shop = common.shop_like_mkf10(jobs)
        peak = solve_command(shop, "--generations", 2, "--no-plots", "--no-cache").peak_bytes
        rows.append([f"{len(shop.operations):,}", f"{peak / 2**30:.2f}"])
    common.report(["the default search on operations", "peak GiB"], rows)


def closed_periods(small: Instance) -> None:
    for week in (read(WEEK), add_week(small)):
        document = week.document()
        document.update(calendar=None, downtime=())
        for job, each in zip(document["jobs"], week.releases, strict=True):
            job["release"] = each
        for j, due in week.dues.items():
            document["jobs"][j]["due"] = due
        for state, start in zip(document["state"], week.starts.values(), strict=True):
            state["ready"] = start.ready
        size, shops = 2**19 // len(week.operations), (week, build_instance(document, week.name))
        runs = {
            name: partial(each.ticks, each.random_population(size))
            for name, each in zip(("with", "without"), map(Evaluator, shops), strict=True)
        }
        times = common.fastest(runs, 9)
        ratio = f"{times['with'] / times['without']:.2f}"
        common.report([f"decoding {week.name} with closed periods over without"], [[ratio]])


if __name__ == "__main__":
    main()
