"""A search's settings, and the TOML configs that hold them."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import BeforeValidator, Field

from drfjsp_jax.checking.building import checked_record
from drfjsp_jax.formats.storage import read_text
from drfjsp_jax.packing.decoder_settings import LearnedTerms, Tuned
from drfjsp_jax.results.fronts import as_names
from drfjsp_jax.shop.errors import InputError, notify, shown, suggestion
from drfjsp_jax.shop.values import Record, Seed, Whole

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the configs inside the package, and a checkout beside it.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
Config = str | os.PathLike[str] | Mapping[str, Any]
# These may differ between a run and its continuation.
LIMITS = ("generations", "evaluations", "time_limit")
FREE = (*LIMITS, "devices", "layout", "checkpoint_interval")


class Abilities(NamedTuple):
    """What an algorithm can do, as far as must be known before it is made."""

    settings: tuple[str, ...]  # those that it uses, of the ones that not all do
    # It can hold any solution, and not only a decoder's. So it can repair a plan, its fixtures'
    # copies can be dedicated, and its front is left-shifted and thinned.
    free_form: bool = False
    any_objectives: bool = True  # or else only one or two that are built in
    # It is a few long chains of small steps, and not a large population with short generations.
    few_chains: bool = False


_DECODER = "threshold", "setup_weight"
ABILITIES = {
    "memetic": Abilities((), free_form=True, any_objectives=False, few_chains=True),
    "nsga2": Abilities((*_DECODER, "survival", "crossover_rate", "mutation_rate", "encoding")),
    "nsga2 with modes": Abilities(("survival", "encoding", "improved_share", "effort")),
    "mode": Abilities((*_DECODER, "survival", "crossover_rate", "scale_factor")),
    "random": Abilities(_DECODER),
}


Count = Annotated[Whole, Field(ge=1, le=10**9)]
Share = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0)]
Checked = TypeVar("Checked", bound=Record)


class Settings(Record):
    """The settings of a search. None leaves a value to the algorithm, the shop and the devices."""

    algorithm: Literal["memetic", "nsga2", "mode", "random"] = "memetic"
    objectives: Annotated[tuple[str, ...], BeforeValidator(as_names)] | None = None
    population: Annotated[Whole, Field(ge=1)] | None = None
    generations: Count | None = None
    evaluations: Annotated[Whole, Field(ge=1, le=10**15)] | None = None
    time_limit: Positive | None = None
    seed: Seed = 0
    threshold: Share = 1.0
    setup_weight: Share = 0.75
    crossover_rate: Share = 0.8
    mutation_rate: Share = 0.2
    scale_factor: Annotated[Positive, Field(le=2)] = 0.5
    survival: Literal["paper", "deb", "distinct", "nsga3"] = "deb"
    encoding: Literal["order", "modes"] = "order"
    improved_share: Share = 1 / 64
    effort: Annotated[Whole, Field(ge=1, le=10**6)] | None = None
    rule: LearnedTerms | None = None
    devices: Count | None = None
    layout: Literal["auto", "cpu", "accelerator", "threads", "vmap"] = "auto"
    checkpoint_interval: Positive = 5.0

    @property
    def has_mode_genes(self) -> bool:
        return (self.algorithm, self.encoding) == ("nsga2", "modes")

    @property
    def is_counted(self) -> bool:
        """Whether a count of work limits the run, which makes it repeatable."""
        return bool(self.generations or self.evaluations)

    @property
    def variant(self) -> str:
        return f"{self.algorithm} with modes" if self.has_mode_genes else self.algorithm

    @property
    def abilities(self) -> Abilities:
        return ABILITIES[self.variant]


def checked(kind: type[Checked], values: Mapping[str, Any], source: str) -> Checked:
    return checked_record(kind, values, source, LearnedTerms)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, limit=2**20))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def read_config(config: Config | Sequence[Config] | None) -> dict[str, Any]:
    """The checked values of a shipped config, by its name, or of a TOML file.

    Of several, each overrides those before it, key by key.
    """
    if isinstance(config, list | tuple | None):
        return {key: value for part in config or () for key, value in read_config(part).items()}
    if isinstance(config, Mapping):
        checked(Settings, config, "config")
        return dict(config)
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"config: expected a name, a file or a list of them, not {shown(config)}")
    path, names = Path(config), sorted(file.stem for file in CONFIGS.glob("*.toml"))
    if config in names:
        path = CONFIGS / f"{config}.toml"
    elif not os.path.exists(path):
        raise InputError(
            f"config: {shown(str(config))} is neither a file nor one of {', '.join(names)}"
            + suggestion(path.stem, names)
        )
    values = read_toml(path)
    checked(Settings, values, str(path))
    return values


def unused_by(settings: Settings) -> set[str]:
    optional = {name for able in ABILITIES.values() for name in able.settings}
    return optional.difference(settings.abilities.settings)


def make_settings(
    config: Mapping[str, Any], given: Mapping[str, Any], earlier: Mapping[str, Any] | None = None
) -> Settings:
    """``given`` overrides ``config``, except where it is None. Both override ``earlier``."""
    given = {name: value for name, value in given.items() if value is not None}
    if isinstance(rule := given.get("rule"), Tuned):
        config = {**config, **rule.config}
        del given["rule"]
    settings = checked(Settings, {**(earlier or {}), **config, **given}, "settings")
    if settings.rule is not None and settings.abilities.free_form:
        raise InputError(
            f"settings, rule: learned terms serve nsga2 and mode, not {settings.algorithm}"
        )
    if ignored := sorted(unused_by(settings) & {*config, *given}):
        notify(f"the {settings.variant} algorithm does not use {', '.join(ignored)}")
    return settings
