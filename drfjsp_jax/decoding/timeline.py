"""Decoded schedules as arrays in the shop's own unit and numbering."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.decoding.decoder import Decoded
from drfjsp_jax.decoding.shop import Shop
from drfjsp_jax.problem.instance import Instance


class Timeline(NamedTuple):
    """One value per operation, in the order of ``instance.operations``.

    Attributes
    ----------
    start, end
        Of processing, in the shop's unit.
    machine, fixture
        Indices into ``instance.machines`` and ``instance.fixtures``; -1 for no fixture.
    """

    start: Array
    end: Array
    machine: Array
    fixture: Array


class Units(NamedTuple):
    tick: Array  # [2], its numerator and denominator
    fixture: Array  # [options], an index into `Instance.fixtures`, or -1


def units_of(instance: Instance, shop: Shop) -> Units:
    index: dict[str | None, int] = {name: i for i, name in enumerate(instance.copies)}
    fixtures = shop.per_option(instance, lambda option: index.get(option.fixture, -1))
    tick = Fraction(instance.tick).as_integer_ratio()
    return Units(np.array(tick, float), fixtures)


def in_units(units: Units, ticks: Array) -> Array:
    return ticks.astype(units.tick.dtype) * units.tick[0] / units.tick[1]


def timeline(shop: Shop, units: Units, decoded: Decoded) -> Timeline:
    return Timeline(
        in_units(units, decoded.start),
        in_units(units, decoded.end),
        shop.options[decoded.option, 0] - shop.traits.operations,
        units.fixture[decoded.option],
    )
