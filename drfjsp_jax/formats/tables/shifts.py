"""Days of the week and times of day as people write them, and shifts less their breaks."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta

from drfjsp_jax.formats.tables.cells import Cell, TimeCell, narrow, sample
from drfjsp_jax.formats.tables.names import loose, name_in
from drfjsp_jax.shop.calendar import DAY, WEEK, Calendar, Shift, by_weekday, is_general, merged
from drfjsp_jax.shop.errors import notify, shown
from drfjsp_jax.shop.values import Document

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DECIMAL = re.compile(r"(\d{1,2})[.,](\d{1,18})")
_TIME = re.compile(
    r"(\d{1,2})(?:[:.h]([0-5]\d))?(?::([0-5]\d))? ?(?:([ap])\.?m\.?|h|hrs?|uhr)?", re.I
)
_SPANS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_SPANS |= dict.fromkeys(("daily", "all", "every day", "everyday"), "mon-sun")


class TimesOfDay:
    """Reads ``6:00``, ``6 pm``, ``6`` or a time cell, in the light of a table's other times."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        texts = [narrow(sample(cell)) for cell in cells if cell.value != ""]
        fractions = {number[2] for text in texts if (number := _DECIMAL.fullmatch(text))}
        # No clock shows 12.5 or 16.75, and no count of hours has 6.30 or 14.45.
        off_the_clock = any(f == "5" or len(f) > 2 or int(f) >= 60 for f in fractions)
        self._is_decimal = off_the_clock and not fractions & {"15", "3", "30", "45"}
        self.may_lack_pm = all(re.fullmatch(r"([1-9]|1[0-2])(:\d\d)?", text) for text in texts)

    def read(self, cell: Cell) -> timedelta:
        """Return the time since midnight. A time cell may lie in the next day."""
        if isinstance(cell.value, TimeCell) and 0 <= cell.value.seconds <= 2 * DAY:
            return timedelta(seconds=round(cell.value.seconds))
        text = narrow(cell.text)
        minutes: float | None = None
        if (number := _DECIMAL.fullmatch(text)) and (self._is_decimal or not int(number[2])):
            minutes = round(60 * float(text.replace(",", ".")))
        elif number:
            raise ValueError(f"{shown(text)} could be a decimal or a clock time; write it as 06:30")
        elif clock := _TIME.fullmatch(text):
            hours = int(clock[1]) % 12 + 12 * (clock[4] in "pP") if clock[4] else int(clock[1])
            if not (clock[4] and int(clock[1]) > 12):
                minutes = 60 * hours + int(clock[2] or 0) + int(clock[3] or 0) / 60
        if minutes is None or minutes > 24 * 60:
            raise ValueError(f"expected a time of day such as 06:00, not {shown(text or 'this')}")
        return timedelta(minutes=minutes)


def days_in(cell: Cell) -> list[str]:
    """Read days such as ``Mon-Fri``, ``Mo, We``, ``Sunday to Thursday`` or ``weekdays``."""
    text = loose(narrow(name_in(cell)))
    text = re.sub(r"\s*(?:[-\u2013\u2014]|\.\.|\bto\b|\bthrough\b)\s*", "-", _SPANS.get(text, text))
    days = []
    for part in filter(None, re.split(r"(?:[\s,;/|&+]|\band\b)+", text)):
        words = [word.rstrip(".") for word in _SPANS.get(part, part).split("-")]
        ends = [
            k
            for w in words
            for k, day in enumerate(_DAYS)
            if len(w) > 1 and f"{day}s".startswith(w)
        ]
        if len(ends) != len(words) or len(words) > 2:
            raise ValueError(f"expected days such as Mon-Fri or Sat, Sun, not {shown(cell.text)}")
        days += [WEEK[(ends[0] + k) % 7] for k in range((ends[-1] - ends[0]) % 7 + 1)]
    return days


def weekday_named(text: str) -> str | None:
    word = loose(text).rstrip(".")
    return next((WEEK[k] for k, day in enumerate(_DAYS) if word[1:] and day.startswith(word)), None)


def at_time(since_midnight: timedelta) -> time:
    return (datetime.min + since_midnight).time()


def span_of(shift: Document) -> tuple[int, int]:
    """Return its beginning and its end, in seconds from the midnight before it begins."""
    begin, end = (3600 * t.hour + 60 * t.minute + t.second for t in (shift["from"], shift["to"]))
    return begin, end + DAY * (end <= begin)


def without_breaks(shift: Document, breaks: Sequence[Document]) -> Iterator[Document]:
    """A break that names nobody holds for every shift."""
    names = [shift.get(key) for key in ("machines", "workers")]
    pauses = [b for b in breaks if [b.get("machines"), b.get("workers")] in (names, [None, None])]
    begin, end = span_of(shift)
    pieces: dict[tuple[int, int], list[str]] = {}
    for day in map(WEEK.index, shift["days"]):
        stops = merged(
            (max(a + later * DAY, begin), min(b + later * DAY, end))
            for pause in pauses
            for later in (-1, 0, 1)
            for a, b in [span_of(pause)]
            if WEEK[(day + later) % 7] in pause["days"]
        )
        edges = [begin, *(edge for stop in stops for edge in stop), end]
        for a, b in zip(edges[::2], edges[1::2], strict=True):
            if a < b:
                pieces.setdefault((a, b), []).append(WEEK[(day + a // DAY) % 7])
    for (a, b), days in pieces.items():
        yield shift | {
            "days": days,
            "from": at_time(timedelta(0, a)),
            "to": at_time(timedelta(0, b)),
        }


def note_shorter_weeks(calendar: Calendar, place: str) -> None:
    """A machine with shifts of its own has only those, which may not be what was meant."""

    def hours(shifts: list[Shift]) -> float:
        days = enumerate(by_weekday(shifts))
        spans = merged((k * DAY + a, k * DAY + b) for k, day in days for a, b in day)
        return sum(b - a for a, b in spans) / 3600

    general = hours([shift for shift in calendar.shifts if is_general(shift)])
    named: dict[str, list[Shift]] = {}
    for shift in calendar.shifts:
        for machine in shift.machines:
            named.setdefault(machine, []).append(shift)
    if fewer := [
        f"{shown(m)} {hours(weekly):g}" for m, weekly in named.items() if hours(weekly) < general
    ]:
        notify(
            f"{place}: a machine that a shift names works only its own shifts. So these have "
            f"fewer than the general {general:g} hours a week: {', '.join(fewer[:10])}"
        )
