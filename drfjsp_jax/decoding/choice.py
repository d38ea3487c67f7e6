"""An operation's options, compared by the choice rule."""

from typing import NamedTuple

from drfjsp_jax.backend.arrays import Array, Write
from drfjsp_jax.backend.columns import Row
from drfjsp_jax.decoding import gaps
from drfjsp_jax.decoding.packed import PackedShop
from drfjsp_jax.decoding.scoring import Rule, Score, score


class Choice(NamedTuple):
    score: Score
    end: Array
    option: Array
    gap: Array  # folded


def choice_of(
    shop: PackedShop, rule: Rule, bookings: Array, job: Row, option: Row, at: Array
) -> Choice:
    gap = gaps.unfold(shop, at)
    end = gaps.earliest_end(shop, bookings, job, option, gap)
    added = gaps.added_setup(shop, bookings, option, gap)
    return Choice(score(shop, rule, end, added, option.index), end, option.index, at)


def preference(shop: PackedShop, choice: Choice) -> Score:
    """The least wins."""
    return *choice.score, choice.end, shop.option(choice.option).listed


def placing(shop: PackedShop, bookings: Array, op: Array, choice: Choice) -> list[Write]:
    gap = gaps.unfold(shop, choice.gap)
    return gaps.placing(shop, bookings, op, shop.option(choice.option), choice.end, gap)
