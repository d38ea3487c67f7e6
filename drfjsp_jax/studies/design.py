"""A study's settings and its shops, checked before any long work and without JAX."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from drfjsp_jax.formats.shop_formats import read
from drfjsp_jax.formats.storage import reporting
from drfjsp_jax.generating.generator import add_fixtures, random_shop
from drfjsp_jax.model.objectives import PAPERS_PAIR
from drfjsp_jax.replanning.remainder import plannable
from drfjsp_jax.running.settings import (
    CONFIGS,
    Settings,
    Share,
    checked,
    read_config,
    read_toml,
)
from drfjsp_jax.shop.errors import InputError, notify, shown, suggestion
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.values import Record, Whole

NAMES = ("decoders", "threshold", "algorithms", "resources")
_OWN_KEYS = {"decoders": ("setup_weights",), "threshold": ("thresholds", "choosing_seeds")}
# The settings of the search that each study varies, or that none of its algorithms has
_VARIED = {
    "decoders": {"setup_weight", "scale_factor"},
    "threshold": {"threshold", "scale_factor"},
    "algorithms": set[str](),
    "resources": {"scale_factor"},
}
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
    name: str, quick: bool, configs: Sequence[Path], flags: Mapping[str, Any]
) -> list[Design]:
    if name not in (*NAMES, "all"):
        hint = suggestion(name, NAMES)
        raise InputError(f"unknown study {shown(name)}: expected {', '.join(NAMES)} or all{hint}")
    given = {key: value for key, value in flags.items() if value is not None}
    by_flag = {"seeds": given.pop("seeds")} if "seeds" in given else {}
    source, designs = ", ".join(map(str, configs)) or "study", []
    theirs = [layer for path in configs for layer in _layers(path, quick, told=True)]
    for study in NAMES if name == "all" else (name,):
        values, changed = dict[str, Any](), dict[str, Any]()
        for layer in (*_layers(CONFIGS / "studies" / f"{study}.toml", quick), *theirs, by_flag):
            values |= layer
            changed |= checked(Outline, values, source).search
        design = Design(
            study, checked(Outline, values, source), read_config("paper") | changed | given
        )
        _require_sound(design, source)
        _note_unused(study, changed, [] if name == "all" else theirs, source)
        designs.append(design)
    return designs


def _require_sound(design: Design, source: str) -> None:
    settings = checked(Settings, design.search, f"{source}, search")
    fixed = design.search.keys() & {"seed", "time_limit", "rule"}
    fixed |= {"algorithm"} if settings.algorithm != "nsga2" else set()
    fixed |= {"encoding"} if settings.has_mode_genes else set()
    if fixed:
        raise InputError(f"{source}, search.{min(fixed)}: a study decides this itself")
    if settings.objectives not in (None, PAPERS_PAIR):
        raise InputError(f"{source}, search.objectives: a study measures makespan and setup time")
    if design.name == "threshold" and min(design.plan.thresholds, default=1) >= 1:
        raise InputError(f"{source}, thresholds: expected at least one below 1")


def _note_unused(
    study: str, search: Mapping[str, Any], layers: Sequence[Mapping[str, Any]], source: str
) -> None:
    unused = {f"search.{key}" for key in search.keys() & _VARIED[study]}
    others = {key for other, keys in _OWN_KEYS.items() if other != study for key in keys}
    unused |= {key for layer in layers for key in layer.keys() & others}
    if unused:
        notify(f"{source}: the {study} study does not use {', '.join(sorted(unused))}")


def _layers(path: Path, quick: bool, told: bool = False) -> list[dict[str, Any]]:
    """A file's values, and with ``quick`` those of its table of that name."""
    values = read_toml(path)
    if not isinstance(shorter := values.pop("quick", {}), dict):
        raise InputError(f"{path}, quick: expected a table, not {shown(shorter)}")
    if shorter and told and not quick:
        notify(f"{path}: its table [quick] is used only with --quick")
    return [values, shorter] if quick else [values]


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
    return {path.stem if unique else path.name: plannable(read(path)) for path in paths}


def require_fixtures(shops: Mapping[str, Instance]) -> None:
    if plain := [
        n for n, shop in shops.items() if not any(op.eligible()[1] for op in shop.operations)
    ]:
        hint = "has no fixtures, so there is nothing to study; add some with `drfjsp generate`"
        raise InputError(*(f"the shop {shown(name)} {hint}" for name in plain))
