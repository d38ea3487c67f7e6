"""Choosing an operation's option: one at a time on a CPU, all at once elsewhere."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, Row, choose
from drfjsp_jax.decoding import gaps
from drfjsp_jax.decoding.gaps import Walk, row
from drfjsp_jax.decoding.rule import Rule, Score, precedes, score
from drfjsp_jax.decoding.shop import Shop

WORST = 2**31 - 1
# On an accelerator, a walk's condition is tested once in this many steps.
STEPS_PER_TEST = 8


class Choice(NamedTuple):
    score: Score
    end: Array
    option: Array
    gap: Array  # folded


def _outcome(shop: Shop, rule: Rule, timetable: Array, job: Row, option: Row, walk: Walk) -> Choice:
    gap = gaps.unfold(shop, walk.found)
    end = gaps.earliest_end(shop, timetable, job, option, gap)
    added = gaps.added_setup(shop, timetable, option, gap)
    return Choice(score(shop, rule, end, added, option.index), end, option.index, walk.found)


def _preference(shop: Shop, choice: Choice) -> Score:
    return *choice.score, choice.end, shop.option(choice.option).listed


def choose_together(shop: Shop, rule: Rule, timetable: Array, op: Array) -> Choice:
    """Walk all options in step. Spare lanes repeat the last option."""
    own = shop.node(op)
    job = row(timetable, own.job_before)
    lanes = jnp.arange(shop.traits.most_options, dtype=INT)
    options = jnp.minimum(own.first_option + lanes, own.last_option)

    def step(index: Array, walk: Walk) -> Walk:
        option = shop.option(index)
        stepped = gaps.step_back(shop, timetable, job, option, job.end + option.duration, walk)
        return choose(walk.going, stepped, walk)

    def outcome(index: Array, walk: Walk) -> Choice:
        return _outcome(shop, rule, timetable, job, shop.option(index), walk)

    walks = lax.while_loop(
        lambda walks: walks.going.any(),
        lambda walks: lax.fori_loop(
            0, STEPS_PER_TEST, lambda _, walks: jax.vmap(step)(options, walks), walks
        ),
        jax.vmap(lambda i: gaps.start_walk(shop, shop.option(i), jnp.bool_(True)))(options),
    )
    choices = jax.vmap(outcome)(options, walks)
    best = jnp.ones(lanes.shape, bool)
    for digit in jax.vmap(partial(_preference, shop))(choices):
        best &= digit == jnp.where(best, digit, WORST).min()
    return jax.tree.map(lambda values: values[best.argmax()], choices)


class Outlook(NamedTuple):
    """What a machine's gaps promise at best, whichever fixture is used."""

    after: Array
    before: Array  # the node before the earliest gap that is long enough
    joinable: Array  # the bits of the fixtures beside such gaps


def _bit(number: Array) -> Array:
    return 1 << (number & 31)


def _outlook(shop: Shop, timetable: Array, job: Row, option: Row) -> Outlook:
    def step(state: Outlook) -> Outlook:
        after = row(timetable, state.after)
        before = row(timetable, after.machine_before)
        fits = before.end + option.duration <= after.key >> 1
        return Outlook(
            before.index,
            jnp.where(fits, before.index, state.before),
            jnp.where(
                fits, state.joinable | _bit(before.option) | _bit(after.option), state.joinable
            ),
        )

    last = row(timetable, row(timetable, option.machine).machine_before)
    return lax.while_loop(
        lambda state: row(timetable, state.after).key >= 2 * (job.end + option.duration),
        step,
        Outlook(last.index, last.index, _bit(last.option)),
    )


def choose_in_turn(shop: Shop, rule: Rule, timetable: Array, op: Array) -> Choice:
    """Walk only the options whose bound does not rule them out."""
    own = shop.node(op)
    job = row(timetable, own.job_before)

    def consider(option: Row, least_end: Array, best: Choice) -> Choice:
        walk = lax.while_loop(
            lambda walk: walk.going,
            partial(gaps.step_back, shop, timetable, job, option, least_end),
            gaps.start_walk(shop, option, jnp.bool_(True)),
        )
        choice = _outcome(shop, rule, timetable, job, option, walk)
        return choose(precedes(_preference(shop, choice), _preference(shop, best)), choice, best)

    def on_machine(state: tuple[Array, Choice]) -> tuple[Array, Choice]:
        first = shop.option(state[0])
        if not shop.traits.fixtures:
            return first.index + 1, consider(first, job.end + first.duration, state[1])
        outlook = _outlook(shop, timetable, job, first)
        before = row(timetable, outlook.before)
        least_end = jnp.maximum(job.end, before.end) + first.duration

        def bound(index: Array) -> Score:
            option = shop.option(index)
            joins = outlook.joinable & _bit(option.bit) != 0
            start = jnp.maximum(job.end, jnp.where(joins, before.end, before.free + option.load))
            added = jnp.where(joins, 0, option.load + option.unload)
            return score(shop, rule, start + option.duration, added, index)

        def next_hopeful(index: Array, best: Choice) -> tuple[Array, Choice]:
            hopeless = lambda i: (i < first.next_machine) & precedes(best.score, bound(i))  # noqa: E731
            return lax.while_loop(hopeless, lambda i: i + 1, index), best

        return lax.while_loop(
            lambda state: state[0] < first.next_machine,
            lambda state: next_hopeful(
                state[0] + 1, consider(shop.option(state[0]), least_end, state[1])
            ),
            next_hopeful(*state),
        )

    def machines_left(state: tuple[Array, Choice]) -> Array:
        index, best = state
        if rule.prices is not None:
            return index <= own.last_option
        # Durations only rise from here, so this bounds all the rest.
        bound = score(shop, rule, job.end + shop.option(index).duration, 0, None)
        return (index <= own.last_option) & ~precedes(best.score, bound)

    nothing = gaps.fold(shop, gaps.Gap(INT(0), INT(0)))
    best = Choice((INT(WORST),) * (1 + shop.traits.long), INT(0), INT(0), nothing)
    return lax.while_loop(machines_left, on_machine, (own.first_option, best))[1]
