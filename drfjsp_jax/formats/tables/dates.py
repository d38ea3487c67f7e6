"""Dates as people type them, and cells that hold either a date or shop time."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from drfjsp_jax.formats.tables.cells import Cell, TimeCell, Unreadable, narrow
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.times import TimeReader
from drfjsp_jax.shop.calendar import WEEK
from drfjsp_jax.shop.errors import notify, shown
from drfjsp_jax.shop.values import as_date

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"
DATE_ORDERS = dict.fromkeys(("dayfirst", "dmy", "daymonthyear", "ddmmyyyy"), DAY_FIRST)
DATE_ORDERS |= dict.fromkeys(("monthfirst", "mdy", "monthdayyear", "mmddyyyy"), MONTH_FIRST)
DATE_ORDERS |= dict.fromkeys(("yearfirst", "ymd", "yearmonthday", "yymmdd"), YEAR_FIRST)
_NUMBERS = re.compile(r"(?<![\d:])(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})(?![\d:])")
_DOTTED = re.compile(r"(?<=\d[ T])(\d\d?)[.,h](\d\d)(?= ?([ap]\.?m|h|hrs?|uhr)?\.?$)", re.I)
_MONTH = re.compile(r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)
NO_START = "dates and shifts need the setting start. Give --set 'start=2027-03-01 06:00' or such"


def is_date(cell: Cell) -> bool:
    if isinstance(cell.value, Unreadable):
        return cell.value.date is not None
    text = narrow(cell.text) if isinstance(cell.value, str) else ""
    grouped = re.fullmatch(r"\d{1,3}(\.\d{3})+", text)
    return not grouped and bool(_NUMBERS.search(text) or _MONTH.search(text))


def looks_like_date(cell: Cell) -> bool:
    """Tell whether it is a date, in a column that may hold anything, such as "Mark 2"."""
    worded = not _NUMBERS.search(cell.text) and cell.text
    return is_date(cell) and not (worded and not re.search(r"\d.*\b20\d\d\b", cell.text))


def _readings(text: str) -> dict[str, str]:
    """Return the text in ISO form, for each order of day and month in which it is a date."""
    from dateutil import parser

    text, late = re.subn(r"\b24:00(:00)?$", "00:00", narrow(text)[:100])
    text = re.sub(r"(?<=:\d\d) ?(h|hrs?|uhr)\.?$", "", _DOTTED.sub(r"\1:\2", text), flags=re.I)
    if re.search(r"\d[ T]\d\d?[.,]\d+ ?[a-z]*$", text, re.I):  # it would be taken for a decimal
        return {}
    numbers, readings = _NUMBERS.search(text), {}
    for order in (DAY_FIRST, MONTH_FIRST):
        ordered = text
        if numbers:
            first, _, second, third = numbers.groups()
            day, month = (first, second) if order == DAY_FIRST else (second, first)
            year, month, day = (first, second, third) if len(first) == 4 else (third, month, day)
            year = f"20{year}" if len(year) == 2 else year
            iso = f"{year}-{month:0>2}-{day:0>2}"
            if len(iso) != 10 or int(month) > 12:
                continue
            ordered = text.replace(numbers[0], iso)
        try:
            with warnings.catch_warnings(action="error"):  # of a zone that it does not know
                # What the text leaves out comes from the default, and differs between these.
                one, other = (
                    parser.parse(ordered, default=default, dayfirst=not numbers)
                    for default in (datetime(2001, 1, 1), datetime(2002, 3, 2, 1))
                )
        except (ValueError, OverflowError, Warning):
            continue
        named = [day for day in WEEK if re.search(rf"\b{day}", text, re.I)]
        if one.date() == other.date() and not one.tzinfo and named in ([], [WEEK[one.weekday()]]):
            moment = one.replace(microsecond=0) + timedelta(days=late)
            readings[order] = as_date(moment if one == other else moment.date())
    return readings


def _with_century(text: str) -> str:
    return re.sub(r"^(?=\d\d([-/.])\d\d?\1\d\d?(?!\d))", "20", text)


def _swap(date: str) -> str:
    return date if int(date[8:10]) > 12 else f"{date[:5]}{date[8:10]}-{date[5:7]}{date[10:]}"


def _days_apart(one: str, other: str) -> int:
    return abs((datetime.fromisoformat(one[:10]) - datetime.fromisoformat(other[:10])).days)


class DateReader:
    """Reads cells in the light of all the file's dates. Raises ValueError."""

    def __init__(
        self,
        cells: Sequence[Cell],
        start: Cell | None,
        order: str | None,
        stored: str | None,
        times: TimeReader,
        findings: Findings,
    ) -> None:
        self.times, self.findings, self.has_start = times, findings, start is not None
        typed = {c.text for c in [*cells, *filter(None, [start])] if c.text and is_date(c)}
        self._readings = {text: _readings(text) for text in typed}
        self._swapped: set[tuple[str, int]] = set()  # columns
        if order == YEAR_FIRST or (order is None and start and self._years_first(start)):
            self._readings = {text: _readings(_with_century(text)) for text in typed}
            order = None
        proved = {next(iter(dates)) for dates in self._readings.values() if len(dates) == 1}
        self._order = order or (proved.pop() if len(proved) == 1 else None)
        self._mixed, self.start = len(proved) == 2, None
        if start is not None:
            with findings.at(start, essential=False):
                self.start = self.date(start)
        columns = defaultdict(list)
        for cell in filter(is_date, cells):
            columns[cell.sheet.place, cell.column].append(cell)
        for column, dates in columns.items():
            if stored == "swapped" or (stored is None and self._seem_swapped(dates)):
                self._swapped.add(column)

    def _years_first(self, start: Cell) -> bool:
        """Whether dates such as 27/04/26 fall near the start only if they begin with the year."""
        short = [text for text in self._readings if _with_century(text) != text]
        starts = [start.value.date] if isinstance(start.value, Unreadable) else []
        starts += self._readings.get(start.text, {}).values()
        turned = [_readings(_with_century(text)).get(DAY_FIRST) for text in short]
        if not (short and starts and starts[0] and all(turned)) or start.text in short:
            return False
        usual = [
            min(
                (_days_apart(date, starts[0]) for date in self._readings[text].values()),
                default=9999,
            )
            for text in short
        ]
        if max(usual) <= max(180, *(_days_apart(date or "", starts[0]) for date in turned)):
            return False
        notify(
            f"dates such as {shown(short[0])} are read with the year first, as they then fall "
            "near the start. The setting date_order can say otherwise"
        )
        return True

    def _seem_swapped(self, cells: list[Cell]) -> bool:
        """A spreadsheet set to the other order swaps 06/04 as it opens a file, and leaves 13/04
        as text. So: are there both, and do the cells lie nearer the texts once swapped back?"""
        texts = [
            date
            for cell in cells
            if len(readings := self._readings.get(cell.text, {})) == 1
            for date in readings.values()
        ]
        stored = [c for c in cells if isinstance(c.value, Unreadable)]
        dates = [c.value.date or "" for c in stored if isinstance(c.value, Unreadable)]
        if not texts or not dates or any(int(date[8:10]) > 12 for date in dates):
            return False
        ends = min(texts), max(texts)
        now, then = (
            [min(_days_apart(date, end) for end in ends) for date in version]
            for version in (dates, map(_swap, dates))
        )
        if sum(then) >= sum(now):
            return False
        cause = "a spreadsheet seems to have swapped day and month in this column's date cells"
        if max(then) <= 31 and len({date[:10] for date in dates}) > 1:
            notify(f"{stored[0].place}: {cause}. This one is read as {_swap(dates[0])[:10]}")
            return True
        remedy = "Add the setting date_cells, as 'swapped' or 'as stored'"
        self.findings.refuse(stored[0].place, f"{cause}. {remedy}", essential=False)
        return False

    def date(self, cell: Cell) -> str:
        if isinstance(cell.value, Unreadable):
            if cell.value.date is None:
                raise ValueError(cell.value.cause)
            swapped = (cell.sheet.place, cell.column) in self._swapped
            return as_date(_swap(cell.value.date) if swapped else cell.value.date)
        readings, text = self._readings.get(cell.text, {}), shown(cell.text or "this cell")
        if not readings:
            raise ValueError(
                f"{text} is no date. Write one with its year and no zone, as in 2027-03-01 06:00"
            )
        if len({*readings.values()}) == 1 and len(readings) == 2:
            date = readings[DAY_FIRST]
        elif self._order in readings:
            date = readings[self._order]
        elif self._order or self._mixed:
            raise ValueError(
                f"{text}: the dates do not agree on whether the day or the month is first"
            )
        else:
            raise ValueError(
                f"{text} could be {readings[DAY_FIRST][:10]} or {readings[MONTH_FIRST][:10]}. "
                "Which is it? Add the setting date_order, as 'day first' or 'month first'"
            )
        short = not re.search(r"\d{4}", cell.text)
        if short and self.start and abs(int(date[:4]) - int(self.start[:4])) > 3:
            raise ValueError(f"{text} would be in {date[:4]}; write its year with four digits")
        return date

    def moment(self, cell: Cell) -> Decimal | str:
        """A date, or shop time."""
        if is_date(cell):
            if not self.has_start:
                raise ValueError(NO_START)
            date = self.date(cell)
            if cell.heading == "due" and date.endswith("T00:00"):
                self.findings.note_once(
                    "midnight",
                    f"{cell.place}: 00:00 is the start of that day. A date alone is its end",
                )
            return date
        if self.has_start and (isinstance(cell.value, TimeCell) or ":" in cell.text):
            raise ValueError("a time of day needs its date, as in 2027-03-01 06:00")
        time = self.times.time(cell)
        if self.start:
            days = (datetime.fromisoformat(self.start) - datetime(1899, 12, 30)).days
            if -60 <= time - days <= 400 or re.fullmatch(
                self.start[:4] + r"[01]\d[0-3]\d", cell.text
            ):
                self.findings.note_once(
                    "serial",
                    f"{cell.place}: {cell.text} is read as shop time. If it is a date that has "
                    "lost its format, write it as 2027-03-01",
                )
        return time
