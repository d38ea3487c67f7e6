"""`drfjsp devices`."""

import shlex
import shutil
import sys
import time
from typing import TYPE_CHECKING, Any

import click

from drfjsp_jax.cli import options

if TYPE_CHECKING:
    from drfjsp_jax.evaluating.evaluator import Evaluator

_HOW = {
    "cpu": "each core decodes its share of the population in turn, in one compiled kernel",
    "threads": "one launch decodes the population, with a thread for each individual",
    "vmap": "the whole population and each operation's options are decoded side by side",
}


@click.command()
@click.option("--verify", is_flag=True, help="Check against cpu_reference, and time the decoder.")
@options.layout
@click.option("--population", type=click.IntRange(1, 2**20), help="To time with --verify.")
def devices(verify: bool, layout: str | None, population: int | None) -> int:
    """Say which devices JAX sees, and how they will be used."""
    options.start_jax(cache=False)
    import jax

    from drfjsp_jax.backend.layout import select_backend
    from drfjsp_jax.running.algorithms import backend_for

    layout = layout or "auto"
    backend = select_backend(layout=layout)
    platform = backend.devices[0].platform
    click.echo(f"JAX {jax.__version__} sees {len(backend.devices)} {platform.upper()} device(s):")
    for device in backend.devices:
        limit = (device.memory_stats() or {}).get("bytes_limit")
        click.echo(
            f"  {device.id}: {device.device_kind}" + (f", {limit / 2**30:.1f} GiB" if limit else "")
        )
    size = population or (2048 if platform == "cpu" else 65536)
    evaluate = _evaluator(layout)
    used = evaluate.layout_for(size)
    cause = f"the devices are {platform.upper()}s" if layout == "auto" else "you chose it"
    if backend.contested:
        cause = "it won against the other layout on a sample"
    click.echo(f"Layout: {used}, because {cause}: {_HOW[used]}.")
    memetic = backend_for("memetic", None, layout).devices
    why = "" if layout != "auto" else ", because no GPU has been measured to be faster at it"
    click.echo(
        f"The default search runs on {len(memetic)} {memetic[0].platform.upper()} device(s){why}."
    )
    if jax.default_backend() == "cpu":
        driver = ", though an NVIDIA driver is installed" if shutil.which("nvidia-smi") else ""
        click.echo(f"JAX sees no GPU{driver}. For an NVIDIA GPU on Linux, run one of these:")
        for extra in ("cuda12", "cuda13"):
            wanted = f"jax[{extra}]=={jax.__version__}"
            click.echo(f"  {shlex.join([sys.executable, '-m', 'pip', 'install', wanted])}")
    if not verify:
        return 0
    checks = compared_with_reference(used)
    for name, agrees in checks.items():
        click.echo(f"{name}: {'same as' if agrees else 'DIFFERENT FROM'} cpu_reference")
    _time(evaluate, size)
    return 0 if all(checks.values()) else 1


def compared_with_reference(layout: str) -> dict[str, bool]:
    """Return by name whether each check agrees with `cpu_reference`."""
    import cpu_reference
    import drfjsp_jax
    from drfjsp_jax.generating.generator import every_rule_shop, fixture_shop, planning_shop
    from drfjsp_jax.results.fronts import pair_for, point_of
    from drfjsp_jax.shop.schedule import Schedule

    checks: dict[str, bool] = {}
    shops = {
        "detached setups": fixture_shop("detached"),
        "attached setups": fixture_shop("attached"),
        "due dates, shifts, downtime and state": planning_shop("detached"),
        "all of those and attached setups": planning_shop("attached"),
        "workers, changeovers, waits and assemblies": every_rule_shop("detached"),
    }
    for rules, shop in shops.items():
        evaluate = drfjsp_jax.Evaluator(shop, 0.2, 0.75, layout=layout)
        population = evaluate.random_population(32)
        expected: list[Schedule] = [cpu_reference.decode(shop, g, 0.2) for g in population.tolist()]
        ticks = [[int(v / shop.tick) for v in point_of(s, pair_for(shop))] for s in expected]
        checks[f"schedules with {rules}"] = (
            evaluate.schedules(population) == expected
            and evaluate.ticks(population).tolist() == ticks
        )
    points: Any = [[float(s.makespan), float(s.setup_time)] for s in expected]
    ranks = drfjsp_jax.non_dominated_rank(points, layout=layout).tolist()
    checks["non-dominated ranks"] = ranks == cpu_reference.non_dominated_rank(points)
    return checks


def _evaluator(layout: str) -> "Evaluator":
    from drfjsp_jax.evaluating.evaluator import Evaluator
    from drfjsp_jax.generating.generator import add_fixtures, random_shop

    return Evaluator(add_fixtures(random_shop(20, 12, 15, flexibility=5), most=5), layout=layout)


def _time(evaluate: "Evaluator", size: int) -> None:
    population, seconds = evaluate.random_population(size), []
    for _ in range(4):
        began = time.perf_counter()
        evaluate(population).block_until_ready()
        seconds.append(time.perf_counter() - began)
    click.echo(
        f"Throughput: {size / min(seconds):,.0f} schedules/s of {population.shape[1]} operations, "
        f"at population {size:,}. Compiling took {seconds[0] - min(seconds):.1f} s."
    )
