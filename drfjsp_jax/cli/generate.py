"""`drfjsp generate`."""

from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from drfjsp_jax.cli.options import PATH, SEED
from drfjsp_jax.shop.errors import InputError

if TYPE_CHECKING:
    from drfjsp_jax.shop.instance import Instance

SIZE = ("jobs", "operations", "machines")


@click.command()
@click.argument("source", type=PATH, required=False)
@click.option("--out", type=PATH, required=True, help="A shop file, or a folder with --preset mkf.")
@click.option(
    "--preset",
    type=click.Choice(["mkf", "factory", "factory-plain"]),
    help="MKF-1 to 10 from Mk01 to Mk10, or a machine shop with every rule or without the floor's.",
)
@click.option("--jobs", type=int, help="Of a random shop.")
@click.option("--operations", type=int, help="Of each job of a random shop.")
@click.option("--machines", type=int, help="Of a random shop.")
@click.option("--flexibility", type=int, help="The most machines per operation.  [default: 3]")
@click.option("--fixtures", type=int, help="0 for none.  [default: as many as machines]")
@click.option("--most-fixtures", type=int, help="The most per operation.  [default: 3]")
@click.option("--setup-range", type=(float, float), metavar="LOW HIGH", help="[default: 0.1 2]")
@click.option("--workers", type=int, help="So many workers, in place of fixtures.")
@click.option("--due", type=float, metavar="FACTOR", help="Jobs are due at this times their work.")
@click.option("--week", flag_value=True, default=None, help="Add shifts, downtime and a state.")
@click.option(
    "--floor",
    flag_value=True,
    default=None,
    help="Add setters, changeovers, waits, outside steps and assemblies.",
)
@click.option("--seed", type=SEED, help="[default: 0]")
def generate(source: Path | None, out: Path, preset: str | None, **flags: Any) -> None:
    """Add fixtures to the plain shop SOURCE by the paper's recipe, or make a random shop.

    With --preset mkf, SOURCE is the folder of your Brandimarte files. A factory takes --jobs
    and --seed.
    """
    given = {name: value for name, value in flags.items() if value is not None}
    if preset == "mkf":
        _refuse(given, flags, "the preset fixes it")
        for shop in _mkf(source):
            _write(shop, out / f"{shop.name}.json")
        click.echo(f"Wrote mkf01.json to mkf10.json in {out}.")
    elif preset:
        from drfjsp_jax.generating.factories import USUAL_ORDERS, factory_shop

        _refuse(given, flags.keys() - {"jobs", "seed"}, "the preset fixes it")
        if source is not None:
            raise InputError(f"{source}: a factory is made from no source")
        orders, seed = given.get("jobs", USUAL_ORDERS), given.get("seed", 0)
        shop = factory_shop(orders, preset == "factory", seed)
        _write(shop, out)
        click.echo(f"Wrote {out}: {len(shop.operations)} operations of {len(shop.jobs)} orders.")
    else:
        shop = _with_rules(_plain_shop(source, out, given), given)
        _write(shop, out)
        fixtures = f"{len(shop.fixtures)} {shop.fixture_word}s"
        click.echo(f"Wrote {out}: {len(shop.operations)} operations, {fixtures}.")


def _plain_shop(source: Path | None, out: Path, given: dict[str, Any]) -> "Instance":
    from drfjsp_jax.formats.shop_formats import read
    from drfjsp_jax.generating.generator import random_shop

    if source is not None:
        _refuse(given, (*SIZE, "flexibility"), f"the shop comes from {source}")
        if source.resolve() == out.resolve():
            raise InputError(f"{out}: this is the source; name another file")
        return read(source)
    if not all(name in given for name in SIZE):
        raise InputError("give a plain shop as SOURCE, or --jobs, --operations and --machines")
    size = (given[name] for name in SIZE)
    return random_shop(*size, flexibility=given.get("flexibility"), seed=given.get("seed", 0))


def _with_rules(shop: "Instance", given: dict[str, Any]) -> "Instance":
    from drfjsp_jax.generating import generator

    seed = given.get("seed", 0)
    if "workers" in given:
        _refuse(given, ("fixtures", "most_fixtures", "setup_range"), "there are workers")
        shop = generator.add_workers(shop, given["workers"], seed)
    elif given.get("fixtures") == 0:
        _refuse(given, ("most_fixtures", "setup_range"), "there are no fixtures")
    else:
        low, high = (Decimal(str(end)) for end in given.get("setup_range", generator.SETUP_RANGE))
        counts = {"fixtures": given.get("fixtures"), "most": given.get("most_fixtures")}
        shop = generator.add_fixtures(shop, **counts, setup_range=(low, high), seed=seed)
    if "due" in given:
        shop = generator.add_due_dates(shop, given["due"], seed)
    if given.get("week"):
        shop = generator.add_week(shop, seed)
    if given.get("floor"):
        shop = generator.add_floor_rules(shop, seed)
    return shop


def _write(shop: "Instance", path: Path) -> None:
    from drfjsp_jax.formats.shop_formats import write
    from drfjsp_jax.formats.storage import keeping

    with keeping(path):
        write(shop, path)


def _refuse(given: dict[str, Any], names: Iterable[str], reason: str) -> None:
    if wrong := [f"--{name.replace('_', '-')}" for name in names if name in given]:
        raise InputError(*(f"{flag}: it cannot be used, because {reason}" for flag in wrong))


def _mkf(folder: Path | None) -> list[Any]:
    import re

    from drfjsp_jax.formats.shop_formats import read
    from drfjsp_jax.formats.storage import reporting
    from drfjsp_jax.generating.generator import MKF, mkf

    if folder is None:
        raise InputError("--preset mkf: give the folder of Mk01 to Mk10 as SOURCE")
    found: dict[int, Path] = {}
    with reporting(folder, "list this folder"):
        for path in sorted(folder.iterdir()):
            if match := re.fullmatch(
                r"(?:brandimarte.?)?mk0?(\d+)(\.fjs|\.txt)?", path.name.lower()
            ):
                found.setdefault(int(match[1]), path)
    numbers = range(1, len(MKF) + 1)
    if missing := [f"mk{number:02}.fjs" for number in numbers if number not in found]:
        raise InputError(f"{folder}: it lacks {', '.join(missing)}")
    return [mkf(number, read(found[number])) for number in numbers]
