"""`drfjsp generate`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from drfjsp_jax.cli.options import PATH, SEED
from drfjsp_jax.shop.errors import InputError

if TYPE_CHECKING:
    from drfjsp_jax.shop.instance import Instance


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
@click.option(
    "--transport", type=(float, float), metavar="LOW HIGH", help="Times between machines."
)
@click.option("--seed", type=SEED, help="[default: 0]")
def generate(source: Path | None, out: Path, preset: str | None, **flags: object) -> None:
    """Add fixtures to the plain shop SOURCE by the paper's recipe, or make a random shop.

    With --preset mkf, SOURCE is the folder of your Brandimarte files. A factory takes --jobs,
    --transport and --seed.
    """
    from drfjsp_jax.checking.building import checked_record
    from drfjsp_jax.formats.shop_formats import read
    from drfjsp_jax.generating.recipes import Recipe

    given = {name: value for name, value in flags.items() if value is not None}
    if preset == "mkf":
        checked_record(Recipe, given, "generate").refuse(given, "the preset fixes it", _as_flag)
        for shop in _mkf(source):
            _write(shop, out / f"{shop.name}.json")
        click.echo(f"Wrote mkf01.json to mkf10.json in {out}.")
        return
    if source is not None and source.resolve() == out.resolve():
        raise InputError(f"{out}: this is the source; name another file")
    recipe = checked_record(Recipe, given | ({"preset": preset} if preset else {}), "generate")
    shop = recipe.shop(read(source) if source else None, _as_flag)
    _write(shop, out)
    parts = (
        f" of {len(shop.jobs)} orders" if preset else f", {len(shop.fixtures)} {shop.fixture_word}s"
    )
    click.echo(f"Wrote {out}: {len(shop.operations)} operations{parts}.")


def _as_flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _write(shop: "Instance", path: Path) -> None:
    from drfjsp_jax.formats.shop_formats import write
    from drfjsp_jax.formats.storage import keeping

    with keeping(path):
        write(shop, path)


def _mkf(folder: Path | None) -> list["Instance"]:
    import re

    from drfjsp_jax.formats.shop_formats import read
    from drfjsp_jax.formats.storage import reporting
    from drfjsp_jax.generating.generator import MKF, mkf

    if folder is None:
        raise InputError("--preset mkf: give the folder of Mk01 to Mk10 as SOURCE")
    paths: dict[int, Path] = {}
    with reporting(folder, "list this folder"):
        for path in sorted(folder.iterdir()):
            if match := re.fullmatch(
                r"(?:brandimarte.?)?mk0?(\d+)(\.fjs|\.txt)?", path.name.lower()
            ):
                paths.setdefault(int(match[1]), path)
    numbers = range(1, len(MKF) + 1)
    if missing := [f"mk{number:02}.fjs" for number in numbers if number not in paths]:
        raise InputError(f"{folder}: it lacks {', '.join(missing)}")
    return [mkf(number, read(paths[number])) for number in numbers]
