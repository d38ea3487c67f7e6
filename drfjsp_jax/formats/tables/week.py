"""The tables of shifts, extra hours, holidays, downtime, absences and state."""

import contextlib
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import TypeVar

from drfjsp_jax.checking import building
from drfjsp_jax.formats.tables.cells import Cell, Row, rough_number, sample, yes_or_no
from drfjsp_jax.formats.tables.columns import Table
from drfjsp_jax.formats.tables.dates import NO_START, DateReader, is_date
from drfjsp_jax.formats.tables.evidence import is_break
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.names import loose, name_in
from drfjsp_jax.formats.tables.resources import ResourceTables
from drfjsp_jax.formats.tables.shifts import TimesOfDay, at_time, days_in, span_of, without_breaks
from drfjsp_jax.formats.tables.times import said
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.calendar import DAY, WEEK
from drfjsp_jax.shop.values import SECONDS_IN, Document

Entry = TypeVar("Entry")
_LONGEST_BREAKS = 2  # hours of one shift that are not paid


def _is_break(row: Row) -> bool:
    return "period" in row and is_break(row["period"].text)


def _edges(row: Row) -> list[Cell]:
    return [row[role] for role in ("from", "to", "break_from", "break_to") if role in row]


def _both(row: Row, *roles: str) -> Row:
    """Return the row with an empty cell for each of the roles that it lacks."""
    return dict.fromkeys(roles, next(iter(row.values()))._replace(value="")) | row


class Week:
    def __init__(
        self,
        tables: dict[str, Table],
        resources: ResourceTables,
        dates: DateReader,
        findings: Findings,
    ) -> None:
        self.tables, self.resources, self.dates, self.findings = tables, resources, dates, findings
        self._breaks: list[Document] = []
        self._worked: set[str] = set()  # the days that have a shift
        self._of_shifts = TimesOfDay([c for row in self._rows("shifts") for c in _edges(row)])

    def document(self) -> Document:
        document: Document = {
            "downtime": self._entries(("downtime",), downtime=self._stop, absences=self._stop),
            "state": self._entries(("state",), state=self._state),
        }
        for kind in ("shifts", "holidays", "extra"):
            if self._rows(kind) and not self.dates.has_start:
                self.findings.refuse(self.tables[kind].sheet.place, NO_START, essential=False)
        if self.dates.has_start:
            self.findings.places["calendar",] = self.findings.places["start",]
            self._breaks = [
                s for r in self._rows("shifts") if _is_break(r) for s in self._weekly(r)
            ]
            shifts = self._entries(("calendar", "shifts"), shifts=self._shifts)
            only_workers = all("workers" in shift and "machines" not in shift for shift in shifts)
            if shifts and only_workers and not self.findings.is_own_file:
                self.findings.refuse(
                    self.tables["shifts"].sheet.place,
                    "every shift names its workers, so none says when the machines run. Add rows "
                    "with no workers for that, or one of Mon-Sun, 00:00 to 24:00 if they always do",
                    essential=False,
                )
            self._worked = {day for shift in shifts for day in shift["days"]} or {*WEEK}
            document["calendar"] = {
                "start": self.dates.start or "2000-01-03",  # so that the rest can be checked
                "shifts": shifts,
                "holidays": self._entries(("calendar", "holidays"), holidays=self._holidays),
                "extra": self._entries(
                    ("calendar", "extra"), extra=self._extra, shifts=self._dated
                ),
            }
        return document

    def _rows(self, kind: str) -> list[Row]:
        return self.tables[kind].rows if kind in self.tables else []

    def _entries(
        self, path: tuple[str, ...], **readers: Callable[[Row], Iterator[Entry]]
    ) -> list[Entry]:
        """``readers`` are by table."""
        entries: list[Entry] = []
        for row, read in (
            (row, read) for kind, read in readers.items() for row in self._rows(kind)
        ):
            before = self.findings.refusals
            of_row = [*read(row)]
            for entry in of_row if self.findings.refusals == before else ():
                at: building.Path = (*path, len(entries))
                self.findings.places |= {(*at, role): cell for role, cell in row.items()}
                self.findings.places[at] = row.get("machine") or next(iter(row.values()))
                if "workers" in row:
                    self.findings.places[*at, "worker"] = row["workers"]
                entries.append(entry)
            limits.require_within(self.findings.source, len(entries), limits.TABLE_ROWS, path[-1])
        return entries

    def _machines(self, cell: Cell) -> list[str]:
        with self.findings.at(cell, essential=False):
            return self.resources.known_machines(cell)
        return []

    def _named(self, row: Row) -> dict[str, list[str]]:
        """The row's machines and workers. A worker may stand in the column of machines."""
        named, resources = dict[str, list[str]](), self.resources
        cell = said(row, "machine")
        if cell and (cell.text in resources.machines or loose(cell.text) != "all"):
            for name in self._machines(cell):
                person = name not in resources.machines and name in resources.workers
                of_kind = named.setdefault("workers" if person else "machines", [])
                of_kind.append(resources.workers.find(name) if person else name)
        if cell := said(row, "workers"):
            with self.findings.at(cell, essential=False):
                text = name_in(cell)
                names = [text] if text in resources.workers else resources.workers.split(text)
                # Where no step needs a worker, the column only says who is on duty.
                if resources.workers.cells:
                    named.setdefault("workers", []).extend(map(resources.workers.find, names))
        return named

    def _is_worked(self, row: Row) -> bool | None:
        for role in ("working", "closed"):
            if cell := said(row, role):
                with self.findings.at(cell, essential=False):
                    return yes_or_no(cell) == (role == "working")
        return None

    def _length(self, cell: Cell) -> timedelta:
        """Raises ValueError."""
        times = self.dates.times
        if (time := times.time(cell)) < 0 or time > limits.CALENDAR_DAYS * 86400:
            raise ValueError(f"expected a length of time, not {cell.text}")
        if times.unit is None and cell.unit is None:
            raise ValueError("this length has no unit; add one to its heading, such as (h)")
        return timedelta(seconds=round(time * SECONDS_IN[times.unit or "minutes"]))

    def _hours(self, row: Row, roles: tuple[str, str] = ("from", "to")) -> Document:
        """Empty if the row has none."""
        hours: Document = {}
        length = said(row, "length")
        for key, role in zip(("from", "to"), roles, strict=True):
            if role in row:
                with self.findings.at(row[role], essential=False):
                    hours[key] = self._of_shifts.read(row[role])
            elif length and hours:
                with self.findings.at(length, essential=False):
                    if not timedelta(0) < (span := self._length(length)) <= timedelta(1):
                        raise ValueError("a shift lasts more than no time, and at most a day")
                    hours[key] = hours["from"] + span
            elif role == "to" and "length" in row:
                self.findings.refuse(row["length"].place, "the cell is empty", essential=False)
        return {key: at_time(moment) for key, moment in hours.items()} if len(hours) == 2 else {}

    def _weekly(self, row: Row) -> Iterator[Document]:
        length = said(row, "length")
        if is_date(row["days"]) or (length and rough_number(length.value) == 0):
            return
        if self._is_worked(row) is False:
            return
        shift = self._hours(row) | self._named(row)
        with self.findings.at(row["days"], essential=False):
            shift["days"] = days_in(row["days"])
            if "from" in shift:
                yield shift

    def _shifts(self, row: Row) -> Iterator[Document]:
        for shift in () if _is_break(row) else self._weekly(row):
            breaks = list(self._breaks)
            roles = "break_from", "break_to"
            if any(said(row, r) for r in roles) and (
                pause := self._hours(_both(row, *roles), roles)
            ):
                breaks.append(pause | {"days": WEEK})
            self._check_length(row, shift, bool(breaks))
            yield from without_breaks(shift, breaks) if breaks else [shift]

    def _check_length(self, row: Row, shift: Document, has_breaks: bool) -> None:
        """Paid hours may fall short of a shift by its breaks. 7:00 to 3:30 may end after noon."""
        begin, end = span_of(shift)
        hours, cell = (end - begin) / 3600, said(row, "length")
        paid = rough_number(cell.value) if cell else None
        if paid and paid > 24:
            paid /= 60
        cause = None
        if paid and not hours - _LONGEST_BREAKS <= paid <= hours + _LONGEST_BREAKS:
            cause = f"that contradicts its {paid:g} paid hours"
        elif not paid and 12 < hours < 24 and end > DAY and self._of_shifts.may_lack_pm:
            cause = "its end may be after noon"
        if cause:
            times = " to ".join(map(sample, _edges(row)[:2]))
            cause = f"{times} is {hours:g} hours, and {cause}. Write times as 15:30 or 3:30 am"
            self.findings.refuse(row["from"].place, cause, essential=False)
        elif cell and paid and paid != hours and not has_breaks:
            note = "the shift's times are used, and not this length. Give a break its own row"
            self.findings.note_once("paid", f"{cell.place}: {note}")

    def _dated(self, row: Row) -> Iterator[Document]:
        """A shift for one date is extra hours."""
        if not is_date(row["days"]):
            return
        if _is_break(row) or self._is_worked(row) is False:
            cause = "hours that are not worked on one date belong in the holidays or the downtime"
            self.findings.refuse(row["days"].place, cause, essential=False)
        elif hours := self._hours(row):
            with self.findings.at(row["days"], essential=False):
                day = datetime.fromisoformat(self.dates.date(row["days"])[:10])
                begin, end = (day + timedelta(seconds=edge) for edge in span_of(hours))
                yield {"from": begin, "to": end} | self._named(row)

    def _holidays(self, row: Row) -> Iterator[str]:
        if (cell := said(row, "machine")) and loose(cell.text) != "all":
            cause = "a holiday closes the whole shop; for one machine, give downtime"
            self.findings.refuse(cell.place, cause, essential=False)
        days = []
        for cell in filter(None, (row["date"], said(row, "to"))):
            with self.findings.at(cell, essential=False):
                if "T" in (day := self.dates.date(cell).removesuffix("T00:00")):
                    raise ValueError(f"a holiday is a whole day, but {day} has a time")
                days.append(date.fromisoformat(day))
                if not 0 <= (days[-1] - days[0]).days <= limits.CALENDAR_DAYS:
                    raise ValueError(f"the holidays from {days[0]} cannot end on {days[-1]}")
        for k in range((days[-1] - days[0]).days + 1 if days else 0)[: limits.CALENDAR_DAYS]:
            one = days[0] + timedelta(days=k)
            if not self._is_worked(row):
                yield one.isoformat()
            elif WEEK[one.weekday()] not in self._worked:
                cause = f"{one} is a working day, but has no shift. Give it a row among the shifts"
                if not any(self._is_on(shift, one) for shift in self._rows("shifts")):
                    self.findings.refuse(row["date"].place, cause, essential=False)

    def _is_on(self, shift: Row, day: date) -> bool:
        with contextlib.suppress(ValueError):
            return is_date(shift["days"]) and self.dates.date(shift["days"])[:10] == str(day)
        return False

    def _period(self, row: Row) -> Document:
        """A time of day is on the row's date, or as an end on the day of its beginning."""
        period: Document = {}
        day, row = None, _both(row, "from", "to")
        if cell := said(row, "date"):
            with self.findings.at(cell, essential=False):
                day = self.dates.date(cell)[:10]
        length = None if said(row, "to") else said(row, "length")
        for role in ("from",) if length else ("from", "to"):
            with self.findings.at(cell := row[role], essential=False):
                timed = not cell.text or ":" in cell.text or said(row, "date")
                if day and cell.value == "" and row["from"].value == row["to"].value and not length:
                    period[role] = day
                elif day and timed and cell.value != "" and not is_date(cell):
                    period[role] = datetime.fromisoformat(day) + TimesOfDay([]).read(cell)
                else:
                    period[role] = self.dates.moment(cell)
                    day = day or (period[role][:10] if is_date(cell) else None)
        if length and period:
            with self.findings.at(length, essential=False):
                if isinstance(begin := period["from"], Decimal):
                    period["to"] = begin + self.dates.times.time(length)
                else:
                    period["to"] = datetime.fromisoformat(str(begin)) + self._length(length)
        return period

    def _extra(self, row: Row) -> Iterator[Document]:
        yield self._period(row) | self._named(row)

    def _stop(self, row: Row) -> Iterator[Document]:
        period, named = self._period(row), self._named(row)
        if said(row, "workers") and len(named) == 2:
            cause = "it names a machine and a worker; give each its own row"
            self.findings.refuse(row["workers"].place, cause, essential=False)
        if (cell := row.get("machine")) and loose(cell.text) == "all" and not named:
            named = {"machines": self.resources.all_machines()}
        if not named:
            self.findings.refuse((cell or row["workers"]).place, "the cell needs a name", False)
        return ({kind[:-1]: name} | period for kind, names in named.items() for name in names)

    def _state(self, row: Row) -> Iterator[Document]:
        readers: dict[str, Callable[[Cell], object]] = {
            "ready": self.dates.moment,
            "fixture": lambda cell: self.resources.fixtures.find(name_in(cell)),
            "copy": self.dates.times.number,
            "mounted": yes_or_no,
            "family": name_in,
        }
        state = {}
        for role, read in readers.items():
            if cell := said(row, role):
                with self.findings.at(cell, essential=False):
                    state[role] = read(cell)
        return ({"machine": machine} | state for machine in self._machines(row["machine"]))
