"""An operation's modes, compared by the choice rule."""

from typing import NamedTuple

from drfjsp_jax.backend.arrays import Array, Write, choose, get
from drfjsp_jax.backend.columns import Row
from drfjsp_jax.decoding import gaps
from drfjsp_jax.decoding.gaps import Readiness
from drfjsp_jax.decoding.packed import PackedShop
from drfjsp_jax.decoding.scoring import Rule, Score, score


class Choice(NamedTuple):
    score: Score
    end: Array
    mode: Array
    gap: gaps.Gap


def choice_of(
    shop: PackedShop, rule: Rule, bookings: Array, job: gaps.Ready, mode: Row, gap: gaps.Gap
) -> Choice:
    moment = gaps.earliest_moment(shop, bookings, job, mode, gap)
    end = shop.timing.end(shop.calendars, mode, moment)
    added = gaps.added_setup(shop, bookings, mode, gap)
    return Choice(score(shop.traits, rule, end, added, mode.index), end, mode.index, gap)


def bound_of(
    shop: PackedShop, rule: Rule, end: Array, added: Array | int, mode: Array | None
) -> Score:
    """No choice scores less, if it ends no sooner and its mounts add no less."""
    saved = 0 if shop.most_saved is None else shop.most_saved
    return score(shop.traits, rule, end, added - saved if shop.timing.changeovers else added, mode)


def preference(shop: PackedShop, choice: Choice) -> Score:
    """The least wins."""
    return *choice.score, choice.end, shop.mode(choice.mode).listed


def placing(
    shop: PackedShop, bookings: Array, op: Array, job_at: Readiness, choice: Choice
) -> list[Write]:
    mode = shop.mode(choice.mode)
    return gaps.placing(shop, bookings, op, job_at(mode), mode, choice.end, choice.gap)


def candidates(node: Row, modes: Array | None) -> tuple[Array, Array]:
    """The first and the last mode that an operation may take."""
    if modes is None:
        return node.first_mode, node.last_mode
    given = get(modes, node.index)
    return choose(given < 0, (node.first_mode, node.last_mode), (given, given))
