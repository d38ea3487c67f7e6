"""Shifts and holidays, and the clock that turns dates into shop time and back.

Shop time is 0 at the calendar's start. It runs while any shift is on, or on the *elapsed* clock
always.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, ConfigDict, Field

from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import shown
from drfjsp_jax.shop.schedule import Placement
from drfjsp_jax.shop.values import SECONDS_IN, Date, Moment, Name, Record, as_date, plain

WEEK = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
DAY = SECONDS_IN["days"]
Edge = TypeVar("Edge", int, Decimal)


def _as_day(value: object) -> object:
    if value not in WEEK:
        raise ValueError(f"expected one of {', '.join(WEEK)}, not {shown(value)}")
    return value


def _as_time_of_day(value: object) -> str:
    text = value.isoformat() if isinstance(value, time) else value
    match = isinstance(text, str) and re.fullmatch(
        r"([01]?\d|2[0-3]|24(?=[:0]*$)):([0-5]\d)(:[0-5]\d)?", text
    )
    if not match:
        raise ValueError(f"expected a time of day such as 06:00, not {shown(text)}")
    return f"{int(match[1]) % 24:02}:{match[2]}{(match[3] or '').removesuffix(':00')}"


def _as_holiday(value: object) -> str:
    if len(day := as_date(value).removesuffix("T00:00")) > 10:
        raise ValueError(f"a holiday is a whole day, but {day} has a time")
    return day


class Shift(Record):
    """One whose end is not after its beginning passes midnight."""

    model_config = ConfigDict(serialize_by_alias=True)
    days: tuple[Annotated[str, BeforeValidator(_as_day)], ...] = Field(min_length=1)
    begin: Annotated[str, BeforeValidator(_as_time_of_day)] = Field(alias="from")
    end: Annotated[str, BeforeValidator(_as_time_of_day)] = Field(alias="to")
    machines: tuple[Name, ...] = ()
    workers: tuple[Name, ...] = ()


class Extra(Record):
    """Hours beside the weekly shifts, of these machines and workers or of all."""

    model_config = ConfigDict(serialize_by_alias=True)

    begin: Date = Field(alias="from")
    end: Date = Field(alias="to")
    machines: tuple[Name, ...] = ()
    workers: tuple[Name, ...] = ()


def is_general(row: Shift | Extra) -> bool:
    return not (row.machines or row.workers)


ALL_WEEK = Shift.model_construct(days=WEEK, begin="00:00", end="00:00")  # type: ignore[call-arg]


class Calendar(Record):
    start: Date
    shifts: tuple[Shift, ...] = ()
    holidays: tuple[Annotated[str, BeforeValidator(_as_holiday)], ...] = ()
    extra: tuple[Extra, ...] = ()
    clock: Literal["elapsed"] | None = None

    @property
    def all_shifts(self) -> tuple[Shift, ...]:
        """If no shift opens a machine, the machines always work."""
        opens = any(shift.machines or not shift.workers for shift in self.shifts)
        return self.shifts if opens else (*self.shifts, ALL_WEEK)


class Downtime(Record):
    model_config = ConfigDict(serialize_by_alias=True)
    machine: Name | None = None
    worker: Name | None = None
    begin: Moment = Field(alias="from")
    end: Moment = Field(alias="to")


def merged(periods: Iterable[tuple[Edge, Edge]]) -> list[tuple[Edge, Edge]]:
    """Return the periods in order, with those that meet made one, and without empty ones."""
    united: list[tuple[Edge, Edge]] = []
    for begin, end in sorted(period for period in periods if period[0] < period[1]):
        if united and begin <= united[-1][1]:
            begin, earlier_end = united.pop()
            end = max(end, earlier_end)
        united.append((begin, end))
    return united


def _seconds(time_of_day: str) -> int:
    return sum(int(part) * 60 ** (2 - k) for k, part in enumerate(time_of_day.split(":")))


def by_weekday(shifts: Sequence[Shift]) -> list[list[tuple[int, int]]]:
    """The periods that begin on each day, in seconds from its midnight."""
    weekly: list[list[tuple[int, int]]] = [[] for _ in WEEK]
    for shift in shifts:
        begin, end = _seconds(shift.begin), _seconds(shift.end)
        for day in shift.days:
            weekly[WEEK.index(day)].append((begin, end + DAY * (end <= begin)))
    return list(map(merged, weekly))


class Clock:
    """Without a calendar, it takes and gives only numbers. It raises ValueError."""

    def __init__(self, calendar: Calendar | None, unit: str | None, elapsed: bool = False) -> None:
        self.calendar, self.unit, self.elapsed = calendar, unit or "minutes", elapsed
        self._start = datetime.fromisoformat(calendar.start) if calendar else datetime.min
        self._off_shift: dict[object, list[tuple[Decimal, Decimal]]] = {}
        if self._start.year > 9990:
            raise ValueError(f"its start in the year {self._start.year} is too late")

    def periods(
        self, shifts: Sequence[Shift], extra: Sequence[Extra] = ()
    ) -> list[tuple[int, int]]:
        """When any of these is on, in seconds of the wall clock from the start."""
        weekly = by_weekday(shifts)
        if sum(map(len, weekly)) * limits.CALENDAR_DAYS > len(WEEK) * limits.CLOSED_PERIODS:
            raise ValueError(
                f"its shifts pass the limit of {limits.CLOSED_PERIODS:,} closed periods"
            )
        first, midnight = self._start.toordinal(), _seconds(self._start.time().isoformat())
        holidays = self.calendar.holidays if self.calendar else ()
        free = {datetime.fromisoformat(day).toordinal() - first for day in holidays}
        added = [(max(self._second(e.begin, False), 0), self._second(e.end, False)) for e in extra]
        usual = (
            (
                max(DAY * n + begin - midnight, 0),
                min(DAY * n + end - midnight, DAY * limits.CALENDAR_DAYS),
            )
            for n in range(-1, limits.CALENDAR_DAYS + 1)
            if n not in free
            for begin, end in weekly[(self._start.weekday() + n) % len(WEEK)]
        )
        return merged([*usual, *added])

    def off_shift(
        self, shifts: tuple[Shift, ...], extra: tuple[Extra, ...]
    ) -> list[tuple[Decimal, Decimal]]:
        """Return the periods of shop time in which none of these is on."""
        if (shifts, extra) not in self._off_shift:
            periods = self.periods(shifts, extra)
            edges = [0, *(edge for period in periods for edge in period), self.open[-1][1]]
            times = [] if periods == self.open else list(map(self.at_second, edges))
            self._off_shift[shifts, extra] = merged(zip(times[::2], times[1::2], strict=True))
        return self._off_shift[shifts, extra]

    @cached_property
    def working(self) -> list[tuple[int, int]]:
        """The `periods` of the whole shop."""
        return self.periods(self.calendar.all_shifts, self.calendar.extra) if self.calendar else []

    @cached_property
    def open(self) -> list[tuple[int, int]]:
        """The periods in which shop time runs."""
        return [(0, DAY * limits.CALENDAR_DAYS)] if self.elapsed and self.working else self.working

    @cached_property
    def _elapsed(self) -> list[int]:
        """Open seconds before each of `open`, and in all."""
        return [0, *accumulate(end - begin for begin, end in self.open)]

    @cached_property
    def end(self) -> Decimal:
        """The shop time at which the calendar ends, rounded down."""
        return Decimal(self._elapsed[-1] // SECONDS_IN[self.unit])

    def at_second(self, second: int) -> Decimal:
        """The shop time at this second of the wall clock."""
        k = bisect_right(self.open, (second, second)) - 1
        elapsed = self._elapsed[k] + min(second, self.open[k][1]) - self.open[k][0] if k >= 0 else 0
        moment = Decimal(elapsed) / SECONDS_IN[self.unit]
        if len(moment.as_tuple().digits) > limits.TIME_DIGITS:
            raise ValueError(
                f"{self._start + timedelta(seconds=second):%Y-%m-%d %H:%M:%S} is {moment:.4f}... "
                f"{self.unit} from the start, which is no exact decimal; use a smaller time_unit"
            )
        return moment

    def _second(self, moment: str, end_of_day: bool) -> int:
        if self.calendar is None:
            raise ValueError(f"{moment} is a date, which needs a calendar with a start")
        second = int((datetime.fromisoformat(moment) - self._start).total_seconds())
        second += DAY * (end_of_day and "T" not in moment)
        if second > DAY * limits.CALENDAR_DAYS:
            raise ValueError(
                f"{moment} is past the limit of {limits.CALENDAR_DAYS:,} days from the start"
            )
        return second

    def time(self, moment: Decimal | str, end_of_day: bool = False) -> Decimal:
        """A date outside every shift is the time at which the shop closed."""
        return (
            self.at_second(self._second(moment, end_of_day)) if isinstance(moment, str) else moment
        )

    def is_before(self, end: Decimal | str, begin: Decimal | str) -> bool:
        if isinstance(end, str) and isinstance(begin, str):
            return self._second(end, True) < self._second(begin, False) + ("T" not in end)
        return self.time(end, True) < self.time(begin)

    def date(self, moment: Decimal, end: bool = False) -> datetime:
        """At the edge of a shift, an ``end`` is the closing and else it is the next opening."""
        elapsed = round(moment * SECONDS_IN[self.unit])
        k = (bisect_left if end else bisect_right)(self._elapsed, elapsed) - 1
        k = min(max(k, 0), len(self.open) - 1)
        return self._start + timedelta(seconds=self.open[k][0] + elapsed - self._elapsed[k])

    def span(self, start: Decimal, end: Decimal) -> tuple[datetime, datetime]:
        return self.date(start), self.date(end, end=end > start)

    def dates_of(self, row: Placement) -> dict[str, str]:
        if self.calendar is None:
            return {}
        start, end = self.span(row.start, row.end)
        return {"start_at": start.isoformat(), "end_at": end.isoformat()}

    def words(self, moment: Decimal, end: bool = False) -> str:
        """Return a moment as a planner would say it."""
        if self.calendar is None or moment < 0:
            return plain(moment)
        return in_words(self.date(moment, end))


# Replanning makes several shops of one calendar, and listing its periods takes a while.
shared_clock = lru_cache(4)(Clock)


def in_words(date: datetime) -> str:
    return f"{WEEK[date.weekday()]} {date:%Y-%m-%d %H:%M}"
