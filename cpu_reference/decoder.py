"""Gap insertion and the choice rule of SSA4STR, and the timing of an explicit plan."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from cpu_reference.bookings import Bookings, resources
from cpu_reference.placing_order import rank_operations
from drfjsp_jax.packing.decoder_settings import (
    WEIGHT_STEPS,
    DecoderSettings,
    exact_terms,
    weight_steps,
)
from drfjsp_jax.shop.instance import Instance, Option
from drfjsp_jax.shop.schedule import Plan, Schedule
from drfjsp_jax.shop.values import ZERO

Neighbours = tuple[int | None, int | None]  # on a machine, and on a fixture


class Insertion(NamedTuple):
    option: Option
    before: Neighbours | None  # or None behind all others
    start: Decimal
    end: Decimal
    added_setup: Decimal


def placed(
    instance: Instance,
    chromosome: Sequence[int],
    settings: DecoderSettings,
    modes: Sequence[int],
    insertion: bool,
    durations: Sequence[Decimal] | None,
) -> Bookings:
    """Place a chromosome's operations one by one, each on the option with the least score."""
    table, weight = Bookings(instance), weight_steps(settings.setup_weight)
    terms, whole_mounts = (
        settings.terms and exact_terms(instance, settings.terms),
        _keeps_mounts_whole(instance),
    )

    def trial(op: int, mode: int) -> tuple[Decimal, Decimal, int, Insertion]:
        """The score is in 256ths. Equals go by their end, and then as the options are listed."""
        option = instance.options[op][mode]
        price = terms.price(instance, option) * instance.tick if terms else ZERO
        option = option if durations is None else option._replace(duration=durations[op])
        place = (
            _earliest(table, op, option, whole_mounts)
            if insertion
            else _behind_all(table, op, option)
        )
        score = (WEIGHT_STEPS - weight) * place.end + weight * place.added_setup + price
        return score, place.end, mode, place

    for op in rank_operations(instance, chromosome, settings.threshold if insertion else 1):
        allowed = range(len(instance.options[op])) if modes[op] < 0 else [modes[op]]
        *_, table.mode[op], best = min(trial(op, mode) for mode in allowed)
        table.add(op, best.option, best.before)
        table.process_from(op, best.start)
    return table if insertion else _without_delay(table)


def _added_setup(table: Bookings, op: int) -> Decimal:
    """Take the operation out again, and return by how much the setup time falls."""
    near = {*table.neighbours(op, -1), *table.neighbours(op, +1)}
    others = [other for other in near if other is not None]
    with_it = sum(map(table.setup, others), table.setup(op))
    table.remove(op)
    return with_it - sum(map(table.setup, others))


def _behind_all(table: Bookings, op: int, option: Option) -> Insertion:
    """The choice cannot see ahead, so it takes each placed operation to end its mount."""
    table.add(op, option)
    table.process_from(op, table.earliest_start(op, mounts_end=True))
    return Insertion(option, None, table.start[op], table.end[op], _added_setup(table, op))


def _without_delay(table: Bookings) -> Bookings:
    for op in table.option:
        table.process_from(op, table.earliest_start(op))
    return table


def _positions(table: Bookings, op: int, option: Option) -> Iterator[tuple[Neighbours, Neighbours]]:
    """Yield the neighbours before and after each position, in time order, that has room at all."""
    on_machine, on_fixture = (table.sequence.get(r, []) for r in resources(option) or ((), ()))
    machine, fixture = [None, *on_machine, None], [None, *on_fixture, None]
    free = max((table.end[other] for other in table.instance.predecessors(op)), default=ZERO)
    m = f = 0  # how many of each sequence are passed
    while ahead := [other for other in (machine[m + 1], fixture[f + 1]) if other is not None]:
        following = min(ahead, key=table.in_time)
        if free + option.duration <= table.start[following]:
            yield (machine[m], fixture[f]), (machine[m + 1], fixture[f + 1])
        free = max(free, table.end[following])
        m, f = m + (machine[m + 1] == following), f + (fixture[f + 1] == following)
    yield (machine[m], fixture[f]), (None, None)


def _earliest(table: Bookings, op: int, option: Option, whole_mounts: bool) -> Insertion:
    for before, after in _positions(table, op, option):
        joined = [other for other in after if other is not None and table.shares_mount(other, -1)]
        table.add(op, option, before)
        table.process_from(op, table.earliest_start(op))
        splits = not all(table.shares_mount(other, -1) for other in joined)
        if _delays_none(table, op) and not (splits and whole_mounts):
            return Insertion(
                option, before, table.start[op], table.end[op], _added_setup(table, op)
            )
        table.remove(op)
    raise AssertionError("the position behind all others always fits")


def _keeps_mounts_whole(instance: Instance) -> bool:
    """Where setups hold the job and more than the next step waits for it, no mount is split."""
    options = (option for listed in instance.options for option in listed)
    if not instance.attached or not any(option.load or option.unload for option in options):
        return False
    return bool(instance.trips) or any(
        step.wait
        or (not instance.starts_job(op) and step.release and instance.release_of(op))
        or any(instance.job_of[k] != instance.job_of[op] for k in instance.predecessors(op))
        for op, step in enumerate(instance.operations)
    )


def _delays_none(table: Bookings, op: int) -> bool:
    """Tell whether all that was placed before ``op`` can keep its start."""
    instance, affected = table.instance, [n for n in table.neighbours(op, +1) if n is not None]
    # Of two operations that take no time at one instant, the older one stays first.
    if any(table.end[other] == table.start[op] == table.end[op] for other in affected):
        return False
    if instance.attached:  # a neighbour that now unloads holds its job for longer
        before = {*table.neighbours(op, -1)}
        affected += [n for n in table.option if before.intersection(instance.predecessors(n))]
    return all(table.start[other] >= table.earliest_start(other) for other in affected)


def time_plan(instance: Instance, plan: Plan) -> Schedule:
    """The memetic search's decoding: resources serve in the plan's order, with no delay."""
    table = Bookings(instance)
    for op in plan.order:
        table.add(op, instance.options[op][plan.choice[op]])
    return _without_delay(table).schedule()
