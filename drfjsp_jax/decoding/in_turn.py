"""Gap insertion in a compiled kernel: one mode at a time, and only those that could win."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, choose, get, precedes, repeat, when, written
from drfjsp_jax.backend.columns import Row
from drfjsp_jax.decoding import gaps
from drfjsp_jax.decoding.choice import Choice, bound_of, candidates, choice_of, placing, preference
from drfjsp_jax.decoding.gaps import fixture_bit, row
from drfjsp_jax.decoding.packed import PackedShop
from drfjsp_jax.decoding.scoring import Rule, Score


class MachineGaps(NamedTuple):
    """What a machine's gaps promise at best, whichever fixture is used."""

    after: Array
    before: Array  # the node before the earliest gap that is long enough
    joinable: Array  # the bits of the fixtures beside such gaps


def _machine_gaps(shop: PackedShop, bookings: Array, job: gaps.Ready, mode: Row) -> MachineGaps:
    def sooner(index: Array, soonest: Array) -> Array:
        return jnp.minimum(soonest, gaps.soonest_start(shop, bookings, job, shop.mode(index)))

    soonest = job.end
    if shop.timing.workers:
        soonest = repeat(mode.index, mode.next_machine, sooner, INT(gaps.NEVER))

    def step(state: MachineGaps) -> MachineGaps:
        after = row(bookings, state.after)
        before = row(bookings, after.machine_before)
        fits = before.end + mode.duration <= after.key >> 1
        beside = fixture_bit(before.mode) | fixture_bit(after.mode)
        return MachineGaps(
            gaps.skip(shop, bookings, after.index, 0, mode).index,
            jnp.where(fits, before.index, state.before),
            jnp.where(fits, state.joinable | beside, state.joinable),
        )

    last = row(bookings, row(bookings, mode.machine).machine_before)
    first = gaps.skip(shop, bookings, mode.machine, 0, mode)
    return lax.while_loop(
        lambda state: row(bookings, state.after).key >= 2 * (soonest + mode.duration),
        step,
        MachineGaps(first.index, last.index, fixture_bit(last.mode)),
    )


def _best(
    shop: PackedShop,
    rule: Rule,
    bookings: Array,
    node: Row,
    job_at: gaps.Readiness,
    modes: Array | None,
) -> Choice:
    (first_mode, last_mode), soonest = candidates(node, modes), job_at(None)

    def consider(job: gaps.Ready, mode: Row, best: Choice) -> Choice:
        scan = lax.while_loop(
            lambda scan: scan.going,
            partial(gaps.step_back, shop, bookings, job, mode),
            gaps.start_scan(shop, bookings, job, mode),
        )
        choice = choice_of(shop, rule, bookings, job, mode, scan.earliest)
        return choose(precedes(preference(shop, choice), preference(shop, best)), choice, best)

    def on_machine(state: tuple[Array, Choice]) -> tuple[Array, Choice]:
        first = shop.mode(state[0])
        job = job_at(first)
        if not shop.timing.fixtures:
            return first.index + 1, consider(job, first, state[1])
        promise = _machine_gaps(shop, bookings, job, first)
        before = row(bookings, promise.before)

        def bound(index: Array) -> Score:
            mode = shop.mode(index)
            joins = promise.joinable & fixture_bit(mode.fixture) != 0
            start = jnp.where(joins, before.end, before.free + mode.load)
            start = jnp.maximum(start, gaps.soonest_start(shop, bookings, job, mode))
            added = jnp.where(joins, 0, mode.load + mode.unload)
            return bound_of(shop, rule, start + mode.duration, added, index)

        def if_promising(index: Array, best: Choice) -> Choice:
            beaten = precedes(best.score, bound(index))
            return when(~beaten, partial(consider, job, shop.mode(index)), best)

        return first.next_machine, repeat(first.index, first.next_machine, if_promising, state[1])

    def machines_left(state: tuple[Array, Choice]) -> Array:
        index, best = state
        if rule.prices is not None:
            return index <= last_mode
        # Durations only rise from here, so this bounds all the rest.
        bound = bound_of(shop, rule, soonest.end + shop.mode(index).duration, 0, None)
        return (index <= last_mode) & ~precedes(best.score, bound)

    nothing = gaps.Gap(INT(0), INT(0))
    best = Choice((INT(2**31 - 1),) * (1 + shop.traits.long), INT(0), INT(0), nothing)
    if modes is not None:  # a mode that is given needs no bounds
        is_given = first_mode == last_mode
        given = shop.mode(first_mode)
        best = when(is_given, partial(consider, job_at(given), given), best)
        first_mode += is_given.astype(INT)
    return lax.while_loop(machines_left, on_machine, (first_mode, best))[1]


def insert_all(
    shop: PackedShop, rule: Rule, bookings: Array, order: Array, modes: Array | None
) -> Array:
    """The bookings of the operations, placed in this order."""

    def insert(position: Array, bookings: Array) -> Array:
        node = shop.node(get(order, position))
        job_at = gaps.readiness(shop, bookings, node, vectorised=False)
        best = _best(shop, rule, bookings, node, job_at, modes)
        return written(
            bookings, placing(shop, bookings, node.index, job_at, best), vectorised=False
        )

    return repeat(0, len(order), insert, bookings)
