"""An operation's options, compared by the choice rule."""

from typing import NamedTuple

from drfjsp_jax.backend.arrays import Array, Row, Write
from drfjsp_jax.decoding import gaps
from drfjsp_jax.decoding.rule import Rule, Score, score
from drfjsp_jax.decoding.shop import Shop


class Choice(NamedTuple):
    score: Score
    end: Array
    option: Array
    gap: Array  # folded


def choice_of(shop: Shop, rule: Rule, timetable: Array, job: Row, option: Row, at: Array) -> Choice:
    gap = gaps.unfold(shop, at)
    end = gaps.earliest_end(shop, timetable, job, option, gap)
    added = gaps.added_setup(shop, timetable, option, gap)
    return Choice(score(shop, rule, end, added, option.index), end, option.index, at)


def preference(shop: Shop, choice: Choice) -> Score:
    """The least wins."""
    return *choice.score, choice.end, shop.option(choice.option).listed


def placing(shop: Shop, timetable: Array, op: Array, choice: Choice) -> list[Write]:
    gap = gaps.unfold(shop, choice.gap)
    return gaps.placing(shop, timetable, op, shop.option(choice.option), choice.end, gap)
