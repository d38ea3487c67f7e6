"""The decoder's settings as arrays, so that changing them does not recompile."""

from typing import NamedTuple

import numpy as np

from drfjsp_jax.backend.arrays import Array, get
from drfjsp_jax.decoding.ranking import Likeness, likeness
from drfjsp_jax.decoding.shop import Shop
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.rule import (
    WEIGHT_BITS,
    WEIGHT_STEPS,
    LearnedTerms,
    exact_terms,
    weight_steps,
)

Score = tuple[Array, ...]


class Rule(NamedTuple):
    weight: Array  # of the added setup, in 256ths
    likeness: Likeness | None  # None leaves the ranking step out of the program
    prices: Array | None = None  # [options], learned, in 256ths of a tick


def make_rule(
    instance: Instance,
    shop: Shop,
    threshold: float = 1.0,
    setup_weight: float = 0.75,
    terms: LearnedTerms | None = None,
) -> Rule:
    prices = None
    if terms is not None:
        exact = exact_terms(instance, terms)
        found = shop.per_option(instance, lambda option: exact.price(instance, option))
        prices = found if found.any() else None
    return Rule(np.int32(weight_steps(setup_weight)), likeness(instance, threshold), prices)


def score(shop: Shop, rule: Rule, end: Array, added: Array, option: Array | None) -> Score:
    """``(1 - w) * end + w * added + price`` exactly, as digits that compare in order."""
    price = 0 if rule.prices is None else get(rule.prices, option)
    patience, low = WEIGHT_STEPS - rule.weight, WEIGHT_STEPS - 1
    if not shop.traits.long:
        return (patience * end + rule.weight * added + price,)
    rest = patience * (end & low) + rule.weight * (added & low) + (price & low)
    whole = patience * (end >> WEIGHT_BITS) + rule.weight * (added >> WEIGHT_BITS)
    return whole + (price >> WEIGHT_BITS) + (rest >> WEIGHT_BITS), rest & low
