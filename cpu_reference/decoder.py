"""Gap insertion and the choice rule of SSA4STR, and the timing of an explicit plan."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from cpu_reference.bookings import Bookings, resources
from cpu_reference.placing_order import rank_operations
from drfjsp_jax.packing.decoder_settings import (
    WEIGHT_STEPS,
    LearnedTerms,
    exact_terms,
    weight_steps,
)
from drfjsp_jax.shop.instance import Instance, Option
from drfjsp_jax.shop.schedule import Plan, Schedule
from drfjsp_jax.shop.values import ZERO


class Insertion(NamedTuple):
    option: Option
    after: set[int]
    start: Decimal
    end: Decimal
    added_setup: Decimal


def decode(
    instance: Instance,
    chromosome: Sequence[int],
    threshold: float = 1.0,
    setup_weight: float = 0.75,
    rule: LearnedTerms | None = None,
    *,
    modes: Sequence[int] | None = None,
    insertion: bool = True,
    durations: Sequence[Decimal] | None = None,
) -> Schedule:
    """The schedule of a chromosome, whose jobs count from 0. The rest is as in `Evaluator`."""
    weight = Fraction(weight_steps(setup_weight), WEIGHT_STEPS)
    terms = exact_terms(instance, rule or LearnedTerms())
    price_step = Fraction(instance.tick) / WEIGHT_STEPS

    table, place = Bookings(instance), _earliest if insertion else _behind_all

    def trial(op: int, option: Option) -> tuple[tuple[Fraction, Decimal], Insertion]:
        timed = option if durations is None else option._replace(duration=durations[op])
        placed = place(table, op, timed)
        score = (1 - weight) * Fraction(placed.end) + weight * Fraction(placed.added_setup)
        return (score + terms.price(instance, option) * price_step, placed.end), placed

    for op in rank_operations(instance, chromosome, threshold if insertion else 1):
        listed = instance.options[op]
        allowed = listed if modes is None or modes[op] < 0 else [listed[modes[op]]]
        # Options are listed by machine, fixture and worker, and `min` keeps the first.
        _, best = min((trial(op, option) for option in allowed), key=lambda pair: pair[0])
        table.add(op, best.option, best.after)
        table.start[op] = best.start
    return table.schedule() if insertion else _without_delay(table)


def _behind_all(table: Bookings, op: int, option: Option) -> Insertion:
    """The choice cannot see ahead, so it takes each placed operation to end its mount."""
    table.add(op, option, after := set(table.option))
    start = table.start[op] = table.earliest_start(op, mounts_end=True)
    end, setup = table.end(op), table.setup(op)
    near = {n for n in table.neighbours(op, -1) if n is not None}
    setup += sum(map(table.setup, near))
    table.remove(op)
    return Insertion(option, after, start, end, setup - sum(map(table.setup, near)))


def _without_delay(table: Bookings) -> Schedule:
    for op in table.option:
        table.start[op] = table.earliest_start(op)
    return table.schedule()


def _earliest(table: Bookings, op: int, option: Option) -> Insertion:
    """Try each position among the users of the machine and the fixture, in time order."""
    users = {other for r in resources(option) for other in table.sequence.get(r, [])}
    in_order = sorted(
        (other for other in table.option if other in users),
        key=lambda other: (table.start[other], table.end(other)),
    )
    job_free = max(map(table.end, table.instance.predecessors(op)), default=ZERO)
    for position, following in enumerate([*in_order, None]):
        if following is not None and table.start[following] < job_free + option.duration:
            continue  # over before the job could be here
        if insertion := _try(table, op, option, set(in_order[:position])):
            return insertion
    raise AssertionError("the position behind all others always fits")


def _keeps_mounts_whole(instance: Instance) -> bool:
    """Where setups hold the job and more than the next step waits for it, no mount is split."""
    if not instance.attached or not any(
        o.load or o.unload for own in instance.options for o in own
    ):
        return False
    return any(
        step.wait
        or (not instance.starts_job(op) and step.release and instance.release_of(op))
        or any(instance.job_of[k] != instance.job_of[op] for k in instance.predecessors(op))
        for op, step in enumerate(instance.operations)
    )


def _try(table: Bookings, op: int, option: Option, after: set[int]) -> Insertion | None:
    """Insert ``op`` as early as this position allows, and see whether all still holds."""
    instance, users = table.instance, (table.sequence.get(r, []) for r in resources(option))
    following = (next((n for n in own if n not in after), None) for own in users)
    joined = [n for n in following if n is not None and table.shares_mount(n, -1)]
    table.add(op, option, after)
    start = table.start[op] = table.earliest_start(op)
    end = table.end(op)
    near = {n for side in (-1, 1) for n in table.neighbours(op, side) if n is not None}
    # Only neighbours can gain a load or an unload, and only their jobs can feel it.
    affected = near | {n for n in table.start if near.intersection(instance.predecessors(n))}
    splits = not all(table.shares_mount(n, -1) for n in joined)
    valid = all(table.start[other] >= table.earliest_start(other) for other in affected)
    # Of two operations that take no time at one instant, the older one stays first.
    jumps_queue = any(table.end(other) == start == end for other in near - after)
    setup_after = sum((table.setup(n) for n in near | {op}), ZERO)
    table.remove(op)
    setup_before = sum((table.setup(n) for n in near), ZERO)
    if not valid or jumps_queue or (splits and _keeps_mounts_whole(instance)):
        return None
    return Insertion(option, after, start, end, setup_after - setup_before)


def time_plan(instance: Instance, plan: Plan) -> Schedule:
    """The memetic search's decoding: resources serve in the plan's order, with no delay."""
    table = Bookings(instance)
    for op in plan.order:
        table.add(op, instance.options[op][plan.choice[op]], after=set(table.option))
    return _without_delay(table)
