"""What a schedule's rows leave to its shop: how long setups last, and what is cleared first."""

from collections.abc import Sequence
from dataclasses import replace

from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Clearing, Placement, Schedule, Span, SpannedPlacement
from drfjsp_jax.shop.values import ZERO


def _clearings(instance: Instance, rows: Sequence[Placement]) -> tuple[Clearing, ...]:
    """``rows`` are in time order."""
    first = {row.machine: row for row in reversed(rows)} if instance.starts else {}
    clearings = []
    for machine, start in instance.starts.items():
        goes_on = machine in first and first[machine].fixture and first[machine].load is None
        if start.fixture and start.unload is not None and not goes_on:
            name, copy = start.fixture
            number = copy if instance.copies[name] > 1 else None
            clearings.append(Clearing(machine, name, number, start.ready, start.free))
    return tuple(clearings)


def in_shop(instance: Instance, schedule: Schedule) -> Schedule:
    def spanned(row: Placement) -> Placement:
        hours, joint = (
            instance.rota.together(row.machine),
            instance.rota.together(row.machine, row.worker),
        )
        if not (row.worker or (hours.closed and (row.load or row.unload or row.changeover))):
            return row
        op, let_go = instance.number_of.get((row.job, row.operation)), row.end
        if row.worker and op is not None:
            step = instance.operations[op]
            time = step.time_on(row.machine, row.fixture) or ZERO
            let_go = joint.after(row.start, step.attended_part(time))
        begin = joint.before(row.start, row.load or ZERO)
        prepared = joint.before(begin, row.changeover or ZERO)
        span = Span(prepared, begin, let_go, hours.after(row.end, row.unload or ZERO))
        if span == (row.prepared, row.begin, row.let_go, row.finish):
            return row
        special = SpannedPlacement(*row)
        special.span = span
        return special

    if instance.pauses or instance.workers:
        schedule = replace(schedule, operations=tuple(map(spanned, schedule.operations)))
    if instance.starts:
        schedule = replace(schedule, clearings=_clearings(instance, schedule.in_time_order()))
    return schedule
