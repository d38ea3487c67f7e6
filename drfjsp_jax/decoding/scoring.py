"""The decoder's settings as arrays, so that changing them does not recompile."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from drfjsp_jax.backend.arrays import Array, get
from drfjsp_jax.decoding.packed import Traits
from drfjsp_jax.decoding.placing_order import Likeness
from drfjsp_jax.packing.decoder_settings import (
    WEIGHT_BITS,
    WEIGHT_STEPS,
)

if TYPE_CHECKING:
    from jaxtyping import Integer

Score = tuple[Array, ...]


class Rule(NamedTuple):
    weight: Array  # of the added setup, in 256ths
    likeness: Likeness | None  # None leaves the ranking step out of the program
    prices: Integer[Array, " modes"] | None = None  # learned, in 256ths of a tick


def score(traits: Traits, rule: Rule, end: Array, added: Array | int, mode: Array | None) -> Score:
    """``(1 - w) * end + w * added + price`` exactly, as digits that compare in order."""
    price = 0 if rule.prices is None or mode is None else get(rule.prices, mode)
    patience, low = WEIGHT_STEPS - rule.weight, WEIGHT_STEPS - 1
    if not traits.long:
        return (patience * end + rule.weight * added + price,)
    rest = patience * (end & low) + rule.weight * (added & low) + (price & low)
    whole = patience * (end >> WEIGHT_BITS) + rule.weight * (added >> WEIGHT_BITS)
    return whole + (price >> WEIGHT_BITS) + (rest >> WEIGHT_BITS), rest & low
