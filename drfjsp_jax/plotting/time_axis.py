"""Weekdays and clock times along an axis of shop time."""

from bisect import bisect, insort
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import takewhile

from drfjsp_jax.shop.calendar import WEEK, merged
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Placement
from drfjsp_jax.shop.values import SECONDS_IN

Mark = tuple[float, str, str]  # a shop time, its day if it is that day's first mark, and its time
_STEPS = (360, 180, 60, 30, 15, 5, 1)  # minutes
_MOST_MARKS = 3000


def openings(instance: Instance, span: float) -> list[tuple[float, datetime, datetime]]:
    """Each period in which shop time runs: its shop time, its opening and its closing."""
    if instance.calendar is None:
        return []
    start, unit = datetime.fromisoformat(instance.calendar.start), instance.clock.unit
    periods, elapsed = [], 0
    for begin, end in instance.clock.open:
        if elapsed <= span * SECONDS_IN[unit]:
            edges = (start + timedelta(seconds=second) for second in (begin, end))
            periods.append((elapsed / SECONDS_IN[unit], next(edges), next(edges)))
        elapsed += end - begin
    return periods


def _markable(instance: Instance, span: float) -> list[tuple[float, datetime, datetime]]:
    """Return the periods that have room for marks. On an elapsed clock, closed ones have none."""
    unit, periods = SECONDS_IN[instance.clock.unit], openings(instance, span)
    if not (periods and instance.clock.elapsed):
        return periods
    start = periods[0][1]
    working = takewhile(lambda period: period[0] <= span * unit, instance.clock.working)
    return [
        (begin / unit, start + timedelta(seconds=begin), start + timedelta(seconds=end))
        for begin, end in working
    ]


def marks(instance: Instance, span: float) -> list[Mark]:
    """Return the most telling first: Mondays, other days, and then ever finer times of day."""
    unit, periods = SECONDS_IN[instance.clock.unit], _markable(instance, span)
    ranked: dict[datetime, tuple[int, float]] = {begin: (3, time) for time, begin, _ in periods}
    for rank, step in enumerate((1440, *_STEPS), 1):
        if rank > 1 and span * unit / 60 / step > _MOST_MARKS:
            break
        for time, begin, end in periods:
            at = begin + (datetime.min - begin) % timedelta(minutes=step)
            while at < end and (moment := time + (at - begin).total_seconds() / unit) <= span:
                ranked.setdefault(at, (rank, moment))
                at += timedelta(minutes=step)
    labelled, day, first = [], None, origin(instance)
    ranked = {at: (rank, time) for at, (rank, time) in ranked.items() if time >= first}
    for at, (rank, time) in sorted(ranked.items()):
        name = f"{WEEK[at.weekday()]} {at.day} {at:%b}" if at.date() != day else ""
        leads = day is None or at.weekday() == 0
        labelled.append((-leads if name else rank, time, name, f"{at:%H:%M}"))
        day = at.date()
    return [mark[1:] for mark in sorted(labelled)]


def spaced(ranked: list[Mark], least: float, place: Callable[[float], float]) -> list[Mark]:
    """Return the marks whose places leave this much room."""
    chosen: list[Mark] = []
    for mark in ranked:
        k = bisect(chosen, mark)
        if all(
            abs(place(other[0]) - place(mark[0])) >= least
            for other in chosen[max(k - 1, 0) : k + 1]
        ):
            insort(chosen, mark)
    return chosen


def origin(instance: Instance | None) -> float:
    return float(instance.origin) if instance else 0.0


def scale(instance: Instance | None, span: float) -> tuple[list[float], list[float]]:
    """Times, and their places along the axis, which is straight between them.

    On the elapsed clock, a period in which all machines are closed takes an hour's room at most.
    """
    times, places = [0.0], [0.0]
    if instance and instance.clock.elapsed:
        hour = 3600 / SECONDS_IN[instance.clock.unit]
        for begin, end in (
            map(float, period) for period in instance.rota.any_machine.closed if period[0] < span
        ):
            if end - begin > hour:
                places += [place := places[-1] + begin - times[-1], place + hour]
                times += [begin, end]
    return [*times, times[-1] + span + 1], [*places, places[-1] + span + 1]


def closed(instance: Instance, by: str, name: str, span: float) -> list[tuple[Decimal, Decimal]]:
    """A machine's or a worker's closed periods, and the time before it is ready."""
    hours = instance.rota.together(*((name, None) if by == "machine" else (None, name)))
    start = instance.starts.get(name) if by == "machine" else None
    before = [(Decimal(0), start.ready)] if start and start.ready else []
    return merged([*before, *(period for period in takewhile(lambda p: p[0] < span, hours.closed))])


def strips(rows: list[Placement]) -> dict[Placement, int]:
    """The fewest strips, counted from 0, in which no two of these steps overlap."""
    ends: list[Decimal] = []
    numbers = {}
    for row in sorted(rows, key=lambda row: row.start):
        numbers[row] = k = next((k for k, end in enumerate(ends) if end <= row.start), len(ends))
        ends[k : k + 1] = [row.end]
    return numbers
