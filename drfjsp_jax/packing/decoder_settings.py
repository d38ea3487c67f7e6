"""The decoder's settings as exact numbers, the same for every decoder."""

import math
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, shown, suggestion
from drfjsp_jax.shop.fingerprint import fingerprint
from drfjsp_jax.shop.instance import Instance, Option
from drfjsp_jax.shop.values import Record

WEIGHT_BITS = 8
WEIGHT_STEPS = 2**WEIGHT_BITS
LARGEST_PRICE = 2**30
# Unless the user chose the tick, rounding may change a row of durations by this share of their sum.
MOST_ROUNDING = 1e-3
_ROOM = 30  # so many times the slowest modes' work still fits the ticks
_MOST_DIGITS = 4  # by which the tick gets finer

Finite = Annotated[float, Field(allow_inf_nan=False, strict=True)]


class LearnedTerms(Record):
    """Terms that `drfjsp tune` adds to the choice rule, for one shop.

    An option's score grows by ``time_weight * duration`` and by the prices of
    its machine and its fixture, which are in the shop's unit of time.
    """

    shop: str | None = None
    shop_name: str | None = None
    time_weight: Finite = 0.0
    machine_prices: dict[str, Finite] = Field(default_factory=dict)
    fixture_prices: dict[str, Finite] = Field(default_factory=dict)


@dataclass(frozen=True)
class Tuned:
    """What `tune` has learned. Give it as ``rule`` to `Evaluator` or `solve`."""

    config: dict[str, Any]  # as `solve --config` takes it
    evaluations: int
    ratios: dict[str, float]  # of each objective to the default rule's, on random chromosomes

    @property
    def is_default(self) -> bool:
        """Whether training found nothing better than the default rule."""
        return all(ratio == 1 for ratio in self.ratios.values())


class DecoderSettings(NamedTuple):
    threshold: float
    setup_weight: float
    terms: LearnedTerms | None


def decoder_settings(
    threshold: float | None, setup_weight: float | None, rule: Tuned | LearnedTerms | None
) -> DecoderSettings:
    """What is not given is as the rule was learned, or else the default."""
    usual = {"threshold": 1.0, "setup_weight": 0.75}
    if isinstance(rule, Tuned):
        usual, rule = rule.config, LearnedTerms(**rule.config["rule"])
    elif not isinstance(rule, LearnedTerms | None):
        raise InputError(f"rule: expected what tune() returns, not a {type(rule).__name__}")
    return DecoderSettings(
        usual["threshold"] if threshold is None else threshold,
        usual["setup_weight"] if setup_weight is None else setup_weight,
        rule,
    )


def inserts(insertion: object, has_durations: bool) -> bool:
    """Beside durations the default is no gap search, which would see each scenario in advance."""
    if insertion is not None and type(insertion).__name__ not in ("bool", "bool_"):
        raise InputError("insertion: expected True or False, which cannot be traced")
    return not has_durations if insertion is None else bool(insertion)


def for_durations(instance: Instance) -> Instance:
    """Return the shop with a tick that is as much finer as leaves room for long durations."""
    room = limits.TICKS * instance.tick / (instance.horizon + _ROOM * instance.serial or 1)
    return instance.finer(instance.tick.scaleb(-min(max(room.adjusted(), 0), _MOST_DIGITS)))


class ExactTerms(NamedTuple):
    """Learned terms in 256ths: of 1 for the weight, and of a tick for prices."""

    time_weight: int
    machine_prices: dict[str, int]
    fixture_prices: dict[str | None, int]

    def price(self, instance: Instance, option: Option) -> int:
        """Return an option's price by the shop's own time, whatever duration is given."""
        return (
            self.time_weight * instance.ticks[option.duration]
            + self.machine_prices.get(option.machine or "", 0)
            + self.fixture_prices.get(option.fixture, 0)
        )


def exact_share(value: object, name: str) -> Fraction:
    """The simple fraction that a number from 0 to 1 stands for: 0.2 is 1/5."""
    if getattr(value, "shape", None) == ():  # a scalar of NumPy or of JAX
        import numpy as np

        try:
            value = np.asarray(value)[()]
        except TypeError:
            raise InputError(f"{name}: it is traced, so give it to the evaluator's call") from None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name}: expected a number from 0 to 1, not {shown(value)}")
    written = Fraction(str(value))
    simple = written.limit_denominator(10**5)
    return simple if float(simple) == float(value) else written


def weight_steps(setup_weight: object) -> int:
    """The setup weight in 256ths, to the nearest."""
    return round(exact_share(setup_weight, "setup_weight") * WEIGHT_STEPS)


def exact_terms(instance: Instance, terms: LearnedTerms) -> ExactTerms:
    if terms.shop not in (None, fingerprint(instance)):
        raise InputError(
            f"rule: it was learned for another shop ({shown(terms.shop_name or terms.shop)}), "
            f"and {shown(instance.name)} differs from that one. Run `drfjsp tune` on this shop"
        )
    for kind, prices, known in (
        ("machine", terms.machine_prices, instance.machines),
        ("fixture", terms.fixture_prices, instance.copies),
    ):
        for name in prices:
            if name not in known:
                hint = suggestion(name, known)
                raise InputError(f"rule.{kind}_prices: unknown {kind} {shown(name)}{hint}")

    def steps(value: float, unit: Fraction) -> int:
        return math.floor(Fraction(value) / unit * WEIGHT_STEPS + Fraction(1, 2))

    tick = Fraction(instance.tick)
    exact = ExactTerms(
        steps(terms.time_weight, Fraction(1)),
        {name: steps(price, tick) for name, price in terms.machine_prices.items()},
        {name: steps(price, tick) for name, price in terms.fixture_prices.items()},
    )
    if any(
        abs(exact.price(instance, o)) > LARGEST_PRICE
        for options in instance.options
        for o in options
    ):
        raise InputError("rule: its terms are too large for the shop's ticks")
    return exact
