"""The tables of shifts, holidays, downtime and state."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

from drfjsp_jax.formats.tables.cells import Cell, narrow, yes_or_no
from drfjsp_jax.formats.tables.columns import Row, Table
from drfjsp_jax.formats.tables.dates import DateReader, is_date, time_of_day
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.names import loose, name_in
from drfjsp_jax.formats.tables.resources import Resources
from drfjsp_jax.formats.tables.times import means_nothing
from drfjsp_jax.problem import building, limits
from drfjsp_jax.problem.calendar import WEEK
from drfjsp_jax.problem.errors import shown

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPANS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_SPANS |= dict.fromkeys(("daily", "all", "every day", "everyday"), "mon-sun")


def days_in(cell: Cell) -> list[str]:
    """From ``Mon-Fri``, ``Mo, We``, ``Sunday to Thursday`` or ``weekdays``."""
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


def _said(row: Row, role: str) -> Cell | None:
    cell = row.get(role)
    blank = cell is None or cell.value == "" or (cell.text and means_nothing(cell.text))
    return None if blank else cell


class Week:
    def __init__(
        self, tables: dict[str, Table], resources: Resources, dates: DateReader, findings: Findings
    ) -> None:
        self.tables, self.resources, self.dates, self.findings = tables, resources, dates, findings

    def document(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "downtime": self._entries("downtime"),
            "state": self._entries("state"),
        }
        for kind in ("shifts", "holidays"):
            if kind in self.tables and self.tables[kind].rows and not self.dates.has_start:
                cause = f"{kind} need the setting start, such as 2027-03-01 06:00"
                self.findings.refuse(self.tables[kind].sheet.place, cause, essential=False)
        if self.dates.has_start:
            self.findings.places["calendar",] = self.findings.places["start",]
            found["calendar"] = {
                "start": self.dates.start or "2000-01-03",  # so that the rest can be checked
                "shifts": self._entries("calendar", "shifts"),
                "holidays": self._entries("calendar", "holidays"),
            }
        return found

    def _entries(self, *path: str) -> list[Any]:
        entries: list[Any] = []
        for row in self.tables[path[-1]].rows if path[-1] in self.tables else ():
            before = len(self.findings.problems)
            own = [*getattr(self, f"_{path[-1]}")(row)]
            for entry in own if len(self.findings.problems) == before else ():
                at: building.Path = (*path, len(entries))
                self.findings.places |= {(*at, role): cell for role, cell in row.items()}
                self.findings.places[at] = row.get("machine") or next(iter(row.values()))
                entries.append(entry)
            limits.require_within(self.findings.source, len(entries), limits.TABLE_ROWS, path[-1])
        return entries

    def _machines(self, cell: Cell) -> list[str]:
        with self.findings.at(cell, essential=False):
            return self.resources.known_machines(cell)
        return []

    def _shifts(self, row: Row) -> Iterator[dict[str, Any]]:
        shift: dict[str, Any] = {}
        with self.findings.at(row["days"], essential=False):
            shift["days"] = days_in(row["days"])
        for role in ("from", "to"):
            with self.findings.at(row[role], essential=False):
                shift[role] = (datetime.min + time_of_day(row[role])).time()
        cell = _said(row, "machine")
        if cell and (cell.text in self.resources.machines or loose(cell.text) != "all"):
            shift["machines"] = self._machines(cell)
        yield shift

    def _holidays(self, row: Row) -> Iterator[str]:
        if (cell := _said(row, "machine")) and loose(cell.text) != "all":
            cause = "a holiday closes the whole shop; for one machine, give downtime"
            self.findings.refuse(cell.place, cause, essential=False)
        days = []
        for cell in filter(None, (row["date"], _said(row, "to"))):
            with self.findings.at(cell, essential=False):
                if "T" in (day := self.dates.date(cell).removesuffix("T00:00")):
                    raise ValueError(f"a holiday is a whole day, but {day} has a time")
                days.append(date.fromisoformat(day))
                if not 0 <= (days[-1] - days[0]).days <= limits.CALENDAR_DAYS:
                    raise ValueError(f"the holidays from {days[0]} cannot end on {days[-1]}")
        for k in range((days[-1] - days[0]).days + 1 if days else 0)[: limits.CALENDAR_DAYS]:
            yield (days[0] + timedelta(days=k)).isoformat()

    def _downtime(self, row: Row) -> Iterator[dict[str, Any]]:
        """A time of day is on the row's date, or as an end on the day of its beginning."""
        period: dict[str, Any] = {}
        day = None
        if cell := _said(row, "date"):
            with self.findings.at(cell, essential=False):
                day = self.dates.date(cell)[:10]
        for role in ("from", "to"):
            with self.findings.at(cell := row[role], essential=False):
                timed = not cell.text or ":" in cell.text or _said(row, "date")
                if day and cell.value == "" and row["from"].value == row["to"].value:
                    period[role] = day
                elif day and timed and cell.value != "" and not is_date(cell):
                    period[role] = datetime.fromisoformat(day) + time_of_day(cell)
                else:
                    period[role] = self.dates.moment(cell)
                    day = day or (period[role][:10] if is_date(cell) else None)
        return ({"machine": machine} | period for machine in self._machines(row["machine"]))

    def _state(self, row: Row) -> Iterator[dict[str, Any]]:
        readers: dict[str, Any] = {
            "ready": self.dates.moment,
            "fixture": lambda cell: self.resources.fixtures.find(name_in(cell)),
            "copy": self.dates.times.number,
            "mounted": yes_or_no,
        }
        state = {}
        for role, read in readers.items():
            if cell := _said(row, role):
                with self.findings.at(cell, essential=False):
                    state[role] = read(cell)
        return ({"machine": machine} | state for machine in self._machines(row["machine"]))
