"""Times pass from one shop to another as dates, for their calendars may differ."""

from decimal import Decimal
from typing import TypeVar

from drfjsp_jax.results.result import shop_time
from drfjsp_jax.shop.calendar import Clock, Downtime
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.values import Kind, Record, as_date

Part = TypeVar("Part", bound=Record)


def converted(moment: Decimal, source: Instance, target: Instance, end: bool = False) -> Decimal:
    if source.clock is target.clock:  # equal calendars share one, and take long to compare
        return moment
    alike = source.calendar == target.calendar and source.clock.elapsed == target.clock.elapsed
    if alike or not (source.calendar and target.calendar):
        return moment
    return shop_time(target, source.clock.date(moment, end).isoformat(), source.name)


def _dated(part: Part, clock: Clock, **changes: object) -> Part:
    for key in part.fields_of(Kind.MOMENT):
        if isinstance(moment := getattr(part, key), Decimal) and moment > 0:
            changes[key] = as_date(clock.date(moment, end=key in ("due", "end")))
    return part.model_copy(update=changes)


def on_elapsed_clock(shop: Instance) -> Instance:
    """Return the same shop on a clock that stays elapsed. If it was not, moments become dates."""
    clock, jobs = shop.clock, []
    if shop.calendar is None:
        return shop
    calendar = shop.calendar.model_copy(update={"clock": "elapsed"})
    if clock.elapsed:
        return shop.replaced(calendar=calendar)
    for job in shop.jobs:
        operations = tuple(_dated(operation, clock) for operation in job.operations)
        jobs.append(_dated(job, clock, operations=operations))
    return shop.replaced(
        calendar=calendar,
        downtime=tuple(_dated(row, clock) for row in shop.downtime),
        state=tuple(_dated(row, clock) for row in shop.state),
        jobs=tuple(jobs),
    )


def begun_earlier(shop: Instance, old: Instance, stops: list[Downtime]) -> Instance:
    """Return the shop from the old one's start on, with the old closed periods until its own."""
    calendar, earlier = shop.calendar, old.calendar
    if not (calendar and earlier and earlier.start < calendar.start):
        return shop
    start = as_date(shop.clock.date(Decimal(0)))
    downtime = [_dated(row, shop.clock) for row in shop.downtime]
    downtime = [row.model_copy(update={"begin": row.begin or start}) for row in downtime]
    for row in stops:
        begin = old.clock.date(old.clock.time(row.begin))
        end = old.clock.date(old.clock.time(row.end, end_of_day=True), end=True)
        period = {"begin": as_date(begin), "end": min(as_date(end), start)}
        downtime.append(row.model_copy(update=period))
    before = {
        "start": earlier.start,
        "holidays": (*calendar.holidays, *(day for day in earlier.holidays if day < start[:10])),
        "extra": (*calendar.extra, *(row for row in earlier.extra if row.end <= start)),
    }
    return shop.replaced(calendar=calendar.model_copy(update=before), downtime=tuple(downtime))
