"""Options that several commands share."""

import contextlib
import time
from collections.abc import Callable, Sized
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from drfjsp_jax import cli
from drfjsp_jax.cli.terminal import progress_bar

if TYPE_CHECKING:
    from drfjsp_jax.formats.tables.mapping import TableMapping
    from drfjsp_jax.shop.instance import Instance

PATH = click.Path(path_type=Path, readable=False)
SEED = click.IntRange(0, 2**32 - 1)
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


PAIRS = (
    ("--sheet", "sheets", "NAME=TABLE", "The table that a sheet holds, or ignore."),
    ("--unit", "units", "HEADING=UNIT", "The unit of a table's column."),
    ("--status", "statuses", "STATUS=MEANING", "What a status means: open, done or leave out."),
    ("--set", "settings", "SETTING=VALUE", "A setting of the tables, such as save_setups=yes."),
)
reading = together(
    click.option("--resolution", type=float, help="Round times to this.  [tables: 0.001]"),
    click.option("--encoding", help="Of a text file, if it is detected wrongly."),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="ROLE=HEADING",
        help='What a table\'s column holds, such as time="Run min/pc" or ignore=Notes.',
    ),
    click.option(
        "--unknown-columns",
        type=click.Choice(["ask", "ignore"]),
        help="Stop at unknown columns and tables, or plan without them.  [default: ask]",
    ),
    click.option("--mapping", type=PATH, help="A file that says how to read tables; see inspect."),
    *(
        click.option(flag, section, multiple=True, metavar=metavar, help=words)
        for flag, section, metavar, words in PAIRS
    ),
)
picking = together(
    click.option(
        "--pick",
        help="The schedule to use: recommended, knee, fastest, least-setup, least-late, "
        "fewest-late, least-flow, least-workload, most-even, "
        "fewest-changes or a number.  [default: recommended]",
    ),
    click.option(
        "--deadline", metavar="WHEN", help="Pick among schedules that end by this time or date."
    ),
)


until = click.option("--until", metavar="WHEN", help="List only what starts by this time or date.")


def out_folder(default: str) -> Decorator:
    return click.option(
        "--out", type=PATH, metavar="DIR", help=f"Where to write.  [default: {default}]"
    )


def mapping_in(flags: dict[str, Any]) -> "TableMapping":
    """Takes the options that explain tables out of ``flags``. They win over the mapping file."""
    from drfjsp_jax.formats.tables.mapping import mapping_of
    from drfjsp_jax.shop.errors import InputError

    columns: dict[str, list[str]] = {}
    for pair in flags.pop("columns"):
        role, _, heading = pair.partition("=")
        if not heading.strip():
            raise InputError(f"--column: expected ROLE=HEADING, not {pair!r}")
        columns.setdefault(role, []).append(heading)
    mapping = mapping_of(flags.pop("mapping"), columns, flags.pop("unknown_columns"))
    for flag, section, metavar, _ in PAIRS:
        for pair in flags.pop(section):
            name, _, value = pair.rpartition("=")
            if not (name.strip() and value.strip()):
                raise InputError(f"{flag}: expected {metavar}, not {pair!r}")
            getattr(mapping, section)[name.strip()] = value.strip()
    return mapping


def read_shop(path: Path, flags: dict[str, Any], shown: bool = True) -> "Instance":
    """Takes the `reading` options out of ``flags``, and says what it has read."""
    from drfjsp_jax.formats.shop_formats import interpret
    from drfjsp_jax.formats.tables.findings import Findings

    findings, mapping = Findings(str(path)), mapping_in(flags)
    with progress_bar(f"reading {path}", shown):
        shop = interpret(path, flags.pop("resolution"), flags.pop("encoding"), mapping, findings)
    cli.next_line = time.monotonic() - cli.STARTED + 5
    lines = [summary(shop)]
    if findings.interpreted:
        lines.append(f"Took {', '.join(dict.fromkeys(findings.interpreted))}.")
    if shown:
        with contextlib.suppress(BrokenPipeError):  # the work is still wanted
            click.echo("\n".join(lines))
    return shop


def summary(shop: "Instance") -> str:
    sizes: dict[str, Sized] = {
        "job": shop.jobs,
        "step": shop.operations,
        "machine": shop.machines,
        shop.fixture_word: shop.fixtures,
    }
    if shop.workers:
        sizes["worker"] = shop.workers
    if shop.dues:
        sizes["due date"] = shop.dues
    counts = ", ".join(
        f"{len(things):,} {name}{'' if len(things) == 1 else 's'}" for name, things in sizes.items()
    )
    start = f", from {shop.clock.words(Decimal(0))}" if shop.calendar else ""
    return f"Read {counts}; times in {shop.time_unit or 'no stated unit'}{start}."


layout = click.option(
    "--layout", metavar="auto|cpu|accelerator|threads|vmap", help="[default: auto]"
)


def start_jax(cache: bool = True, devices: int | None = None) -> None:
    from drfjsp_jax.backend.cache import enable_compile_cache
    from drfjsp_jax.backend.starting import claim_cores

    claim_cores(min(devices or 1, 8))
    if cache:
        enable_compile_cache()
