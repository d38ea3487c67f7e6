"""A study's settings and its shops, checked before any long work and without JAX."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from drfjsp_jax.formats.shop_formats import read
from drfjsp_jax.formats.storage import reporting
from drfjsp_jax.problem.errors import InputError, shown, suggestion
from drfjsp_jax.problem.generator import add_fixtures, random_shop
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.values import Record
from drfjsp_jax.running.settings import (
    CONFIGS,
    Settings,
    Share,
    Whole,
    checked,
    read_config,
    read_toml,
)

NAMES = ("decoders", "threshold", "algorithms", "resources")
_SHOP_FILES = (".jsp", ".json", ".xlsx", ".fjs")
# Jobs, operations per job and machines of the shops that stand in for a user's own.
_SIZES = ((10, 6, 6), (15, 9, 8), (20, 12, 15))
_QUICK_SIZES = ((6, 5, 4), (10, 6, 6))
Seeds = Annotated[Whole, Field(ge=2, le=1000)]


class Outline(Record):
    """A file of `configs/studies`. ``search`` overrides the `paper` config."""

    seeds: Seeds
    choosing_seeds: Annotated[Whole, Field(ge=1, le=1000)] = 1
    thresholds: tuple[Share, ...] = ()
    setup_weights: tuple[Share, Share, Share] = (0.0, 1.0, 0.75)
    search: dict[str, Any] = Field(default_factory=dict)


class Design(NamedTuple):
    name: str
    plan: Outline
    search: dict[str, Any]


def designs_of(
    name: str, quick: bool, config: Path | None, flags: Mapping[str, Any]
) -> list[Design]:
    if name not in (*NAMES, "all"):
        hint = suggestion(name, NAMES)
        raise InputError(f"unknown study {shown(name)}: expected {', '.join(NAMES)} or all{hint}")
    given = {key: value for key, value in flags.items() if value is not None}
    by_flag = {"seeds": given.pop("seeds")} if "seeds" in given else {}
    source, designs = str(config or "study"), []
    for own in NAMES if name == "all" else (name,):
        values = read_toml(CONFIGS / "studies" / f"{own}.toml")
        shorter = values.pop("quick")
        layers = [values, shorter if quick else {}, read_toml(config) if config else {}, by_flag]
        values, search = {}, read_config("paper")
        for layer in layers:
            values |= {key: value for key, value in layer.items() if key != "quick"}
            search |= checked(Outline, values, source).search
        plan = checked(Outline, values, source)
        search |= given
        checked(Settings, search, f"{source}, search")
        if (
            fixed := {"seed", "time_limit", "rule"} & search.keys()
            or search["algorithm"] != "nsga2"
        ):
            key = "algorithm" if fixed is True else min(fixed)
            raise InputError(f"{source}, search.{key}: a study decides this itself")
        if own == "threshold" and not any(threshold < 1 for threshold in plan.thresholds):
            raise InputError(f"{source}, thresholds: expected at least one below 1")
        designs.append(Design(own, plan, search))
    return designs


def shops_of(source: Path | None, quick: bool = False) -> dict[str, Instance]:
    """By file name, the shops of a file or a folder. With neither, generated ones."""
    if source is None:
        made = (add_fixtures(random_shop(*size)) for size in (_QUICK_SIZES if quick else _SIZES))
        return {shop.name: shop for shop in made}
    with reporting(source, "read it"):
        paths = [source]
        if source.is_dir():
            paths = sorted(p for p in source.iterdir() if p.suffix.lower() in _SHOP_FILES)
    paths = [path for path in paths if not path.name.startswith((".", "~$"))]
    if not paths:
        raise InputError(f"{source}: it holds no {', '.join(_SHOP_FILES)} file")
    unique = len({path.stem for path in paths}) == len(paths)
    return {path.stem if unique else path.name: read(path) for path in paths}


def require_fixtures(shops: Mapping[str, Instance]) -> None:
    if plain := [n for n, shop in shops.items() if not any(op.fixtures for op in shop.operations)]:
        hint = "has no fixtures, so there is nothing to study; add some with `drfjsp generate`"
        raise InputError(*(f"the shop {shown(name)} {hint}" for name in plain))
