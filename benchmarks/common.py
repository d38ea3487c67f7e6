"""What the benchmarks share: their shops, their clock and their tables."""

import platform
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import click

from drfjsp_jax.backend.allowance import usable_cores
from drfjsp_jax.generating.generator import add_fixtures, random_shop
from drfjsp_jax.shop.errors import InputError
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.studies.design import shops_of
from drfjsp_jax.studies.summaries import markdown

SOURCES = click.argument("sources", nargs=-1, type=click.Path(path_type=Path))


def shops(sources: Sequence[Path]) -> dict[str, Instance]:
    """The shops of some files and folders, or else generated ones."""
    try:
        parts = [shops_of(source) for source in sources] or [shops_of(None)]
    except InputError as error:
        raise click.ClickException(str(error)) from None
    return {name: shop for part in parts for name, shop in part.items()}


def shop_like_mkf10(jobs: int = 20) -> Instance:
    """12 operations per job, with 9 options each on average."""
    return add_fixtures(random_shop(jobs, 12, 15, flexibility=5), most=5)


def seconds(function: Callable[[], Any], at_least: float = 0) -> float:
    """Of one call. A short one is repeated for so long, or waking the cores would count."""
    import jax

    began, calls = time.perf_counter(), 0
    while not calls or time.perf_counter() - began < at_least:
        jax.block_until_ready(function())
        calls += 1
    return (time.perf_counter() - began) / calls


def fastest(
    functions: Mapping[str, Callable[[], Any]], repeats: int, at_least: float = 0
) -> dict[str, float]:
    """Each one's best time. They take turns, so that noise strikes all alike."""
    rounds = [{name: seconds(f, at_least) for name, f in functions.items()} for _ in range(repeats)]
    return {name: min(times[name] for times in rounds) for name in functions}


def report(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    versions = f"Python {platform.python_version()}, JAX {metadata.version('jax')}"
    click.echo(f"{versions}, {usable_cores()} cores\n\n{markdown(header, rows)}\n")
