"""Weekdays and clock times along an axis of shop time."""

from bisect import bisect, insort
from datetime import datetime, timedelta
from decimal import Decimal

from drfjsp_jax.problem.calendar import WEEK, merged
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.values import SECONDS_IN

Mark = tuple[float, str, str]  # a shop time, its day if it is that day's first mark, and its time
_STEPS = (360, 180, 60, 30, 15, 5, 1)  # minutes
_MOST_MARKS = 3000


def openings(instance: Instance, span: float) -> list[tuple[float, datetime, datetime]]:
    """Each period in which the shop is open: its shop time, its opening and its closing."""
    if instance.calendar is None:
        return []
    start, unit = datetime.fromisoformat(instance.calendar.start), instance.clock.unit
    found, elapsed = [], 0
    for begin, end in instance.clock.open:
        if elapsed <= span * SECONDS_IN[unit]:
            edges = (start + timedelta(seconds=second) for second in (begin, end))
            found.append((elapsed / SECONDS_IN[unit], next(edges), next(edges)))
        elapsed += end - begin
    return found


def marks(instance: Instance, span: float) -> list[Mark]:
    """The most telling first: Mondays, other days, and then ever finer times of day."""
    unit, periods = SECONDS_IN[instance.clock.unit], openings(instance, span)
    ranked: dict[datetime, tuple[int, float]] = {begin: (3, time) for time, begin, _ in periods}
    for rank, step in enumerate((1440, *_STEPS), 1):
        if rank > 1 and span * unit / 60 / step > _MOST_MARKS:
            break
        for time, begin, end in periods:
            at = begin + (datetime.min - begin) % timedelta(minutes=step)
            while at < end and (own := time + (at - begin).total_seconds() / unit) <= span:
                ranked.setdefault(at, (rank, own))
                at += timedelta(minutes=step)
    found, day, first = [], None, origin(instance)
    ranked = {at: own for at, own in ranked.items() if own[1] >= first}
    for at, (rank, time) in sorted(ranked.items()):
        name = f"{WEEK[at.weekday()]} {at.day} {at:%b}" if at.date() != day else ""
        leads = day is None or at.weekday() == 0
        found.append((-leads if name else rank, time, name, f"{at:%H:%M}"))
        day = at.date()
    return [mark[1:] for mark in sorted(found)]


def spaced(ranked: list[Mark], least: float) -> list[Mark]:
    """Those that leave this much room."""
    chosen: list[Mark] = []
    for mark in ranked:
        k = bisect(chosen, mark)
        if all(abs(other[0] - mark[0]) >= least for other in chosen[max(k - 1, 0) : k + 1]):
            insort(chosen, mark)
    return chosen


def origin(instance: Instance | None) -> float:
    """Where the axis begins: a plan that was made again has nothing before its moment."""
    if instance is None or len(instance.starts) < len(instance.machines):
        return 0.0
    return float(min(start.ready for start in instance.starts.values()))


def closed(instance: Instance, machine: str, span: float) -> list[tuple[Decimal, Decimal]]:
    """Its closed periods, and the time before it is ready."""
    start = instance.starts.get(machine)
    before = [(Decimal(0), start.ready)] if start and start.ready else []
    return merged([*before, *(own for own in instance.hours[machine].closed if own[0] < span)])
