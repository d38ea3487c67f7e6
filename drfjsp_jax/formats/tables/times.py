"""Numbers and times as people type them."""

import contextlib
import re
from collections.abc import Iterable
from decimal import Decimal

from drfjsp_jax.formats.tables.cells import Cell, Number, Row, TimeCell, Unreadable, Value, narrow
from drfjsp_jax.shop.errors import notify, shown
from drfjsp_jax.shop.values import SECONDS_IN, plain

_SPELLINGS = {
    "seconds": "s sec secs second sek sekunden secondes segundos 秒",
    "minutes": "min mins minute minuten minutos minuti 分 分钟 分鐘",
    "hours": "h hr hrs hour stunden stunde heures horas 小时 小時",
    "days": "d day tage jours días 天",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_NOTHING = {"", "-", "--", "\u2013", "\u2014", "none", "n/a", "na", "null", "nan", "[]"}
_UNUSABLE = (_NOTHING - {""}) | {"x", "/", "inf", "\u221e", "\u00d7"}
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?([.,]\d{1,9})?(?:\s*([ap])m)?", re.I)
_AMOUNT = re.compile(r"([-+]?[\d.,][\d.,'\u2019\s]{0,60}?)(e[-+]?\d{1,3})?\s*([a-z]*)\.?", re.I)
# 1h 30min, PT1H30M, and Python's "1 day, 2:30:00"
_PARTS = re.compile(r"(\d{1,9}(?:[.,]\d{1,9})?) ?([a-z]+)[ ,]*", re.I)
# 1,234 is a thousand and more to some, and little more than one to others.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


def unit_named(word: str) -> str | None:
    return _UNITS.get(word.casefold())


def means_nothing(text: str) -> bool:
    return text.casefold() in _NOTHING


def said(row: Row, role: str) -> Cell | None:
    """The row's cell of that role, unless it is missing or says nothing."""
    cell = row.get(role)
    blank = cell is None or (isinstance(cell.value, str) and means_nothing(cell.value))
    return None if blank else cell


def cannot_run(value: Value) -> bool:
    """Whether a time cell marks a machine that cannot do the step."""
    return isinstance(value, str) and value.casefold() in _UNUSABLE


def _amount(cell: Cell) -> re.Match[str] | None:
    return _AMOUNT.fullmatch(narrow(cell.text).lstrip("'").replace("\u2212", "-"))


def _clock(cell: Cell) -> re.Match[str] | None:
    return _CLOCK.fullmatch(narrow(cell.text))


def _clock_seconds(clock: re.Match[str], leading: str) -> Decimal:
    """``leading`` is the unit of the first of two numbers. 1:30.5 has minutes in any case."""
    first, second, third = (int(part or 0) for part in clock.groups()[:3])
    fraction = Decimal("0" + (clock[4] or "").replace(",", "."))
    # A spreadsheet turns a typed 45:00 into 45:00:00.
    lengthened = leading == "minutes" and first >= 24 and not third
    if lengthened or (not clock[3] and (clock[4] or leading == "minutes")):
        return 60 * first + second + fraction
    if clock[5]:
        first = first % 12 + 12 * (clock[5].lower() == "p")
    return 3600 * first + 60 * second + third + fraction


def _spelt_seconds(text: str) -> Decimal | None:
    """A time in several units."""
    rest = re.sub(r"^p(\d+d)?t", r"\1", text.casefold())
    total, parts = Decimal(0), int(rest != text.casefold())
    while part := _PARTS.match(rest):
        if not (unit := unit_named(part[2]) or {"m": "minutes"}.get(part[2])):
            return None
        total += Decimal(part[1].replace(",", ".")) * SECONDS_IN[unit]
        rest, parts = rest[part.end() :], parts + 1
    if parts and (clock := _CLOCK.fullmatch(rest)):
        return total + _clock_seconds(clock, "hours")
    if parts == 1 and re.fullmatch(r"\d+ ?h ?[0-5]\d", text.casefold()):
        return total + 60 * int(rest)
    return total if parts > 1 and not rest else None


def unit_of(cell: Cell) -> str | None:
    if isinstance(cell.value, Number):
        return cell.value.unit
    return unit_named(amount[3]) if (amount := _amount(cell)) else None


def _is_clock(cell: Cell) -> bool:
    if isinstance(cell.value, TimeCell) or _clock(cell):
        return True
    return not _amount(cell) and _spelt_seconds(cell.text) is not None


def _is_bare(cell: Cell) -> bool:
    """Tell whether it is a number other than 0 that has no unit."""
    amount = _amount(cell)
    return bool(amount and not unit_of(cell) and amount[1].strip("0.,"))


def _as_typed(cell: Cell) -> str:
    if not isinstance(cell.value, TimeCell):
        return cell.text
    minutes, seconds = divmod(round(cell.value.seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _column(cell: Cell) -> tuple[str, int]:
    return cell.sheet.place, cell.column


class TimeReader:
    """Reads cells in the light of all the shop's times. Raises ValueError."""

    def __init__(self, cells: Iterable[Cell], unit: str | None) -> None:
        self.marks: set[str] = set()  # those seen as a decimal mark beyond doubt
        self._long: set[tuple[str, int]] = set()  # columns with a time such as 45:00
        self._mixed: set[tuple[str, int]] = set()  # columns with any other form than 00:00
        self._thirds: set[tuple[str, int]] = set()  # columns with a time such as 1:30:00
        cells = list(cells)
        for cell in cells:
            self._learn_forms(cell)
        times = [cell for cell in cells if not cell.rate]
        clock = next(filter(_is_clock, times), None)
        self.unit = unit or next((cell.unit for cell in times if cell.unit), None)
        if not self.unit and not any(map(_is_bare, times)):
            has_scale = clock or len(times) < len(cells)
            self.unit = next(filter(None, map(unit_of, times)), "minutes" if has_scale else None)
        if clock and self.unit:
            with contextlib.suppress(ValueError):
                time = plain(round(self.time(clock), 6))
                notify(
                    f"{clock.place}: times such as this one are converted: "
                    f"{_as_typed(clock)} is {time} {self.unit}"
                )

    def _learn_forms(self, cell: Cell) -> None:
        amount, clock = _amount(cell), _clock(cell)
        if amount and isinstance(cell.value, str) and not _EITHER.fullmatch(amount[1]):
            self.marks.update(_decimal_mark(amount[1]))
        if clock and clock[3]:
            self._thirds.add(_column(cell))
        elif clock and int(clock[1]) >= 24:
            self._long.add(_column(cell))
        if cell.value != "" and not (clock and len(clock[1]) > 1 and not clock[3]):
            self._mixed.add(_column(cell))

    def _leading(self, cell: Cell, clock: re.Match[str]) -> str:
        """As in a spreadsheet, 1:30 is hours and minutes, unless the column shows otherwise."""
        if cell.clock or clock[3] or clock[4] or clock[5]:
            return cell.clock or "hours"
        column, small = _column(cell), cell.unit in ("minutes", "seconds")
        if (
            small
            and column not in self._thirds
            and (column in self._long or column not in self._mixed)
        ):
            return "minutes"
        is_moment = cell.heading in ("release", "due", "ready", "from", "to")
        unheaded = cell.unit is None and not is_moment
        if small or (unheaded and column in self._long and self.unit != "hours"):
            raise ValueError(
                f"{shown(cell.text)} could be hours and minutes, or minutes and seconds; "
                "add (h:mm) or (mm:ss) to the heading"
            )
        return "hours"

    def time(self, cell: Cell) -> Decimal:
        if cell.rate:
            return self._converted(1 / self.positive(cell), cell.unit)
        if isinstance(cell.value, TimeCell):
            if (cell.clock == "minutes" and cell.value.seconds >= 3600) or (
                cell.unit in ("minutes", "seconds") and cell.value.seconds >= 86400
            ):
                raise ValueError(
                    f"the cell holds {cell.value.seconds / 3600:.0f} hours, though the heading "
                    "suggests that minutes and seconds were typed; write a plain number"
                )
            return self._converted(cell.value.seconds, "seconds")
        if clock := _clock(cell):
            return self._converted(_clock_seconds(clock, self._leading(cell, clock)), "seconds")
        if not _amount(cell) and (seconds := _spelt_seconds(cell.text)) is not None:
            return self._converted(seconds, "seconds")
        unit = unit_of(cell)
        return self._converted(self.number(cell, unit is not None), unit or cell.unit)

    def positive(self, cell: Cell) -> Decimal:
        if (number := self.number(cell)) <= 0:
            raise ValueError(f"expected a number above 0, not {cell.text}")
        return number

    def _converted(self, value: Decimal, unit: str | None) -> Decimal:
        if unit in (None, self.unit) or not value:
            return value
        if unit is None or self.unit is None:
            raise ValueError(
                "this is a clock time or has a unit, but other times are plain numbers of no "
                "stated unit; add time_unit to the settings, or head a column 'time (min)'"
            )
        return value * SECONDS_IN[unit] / SECONDS_IN[self.unit]

    def number(self, cell: Cell, with_unit: bool = False) -> Decimal:
        if isinstance(cell.value, Number):
            return cell.value.value
        if isinstance(cell.value, Unreadable):
            raise ValueError(cell.value.cause)
        if cell.value == "":
            raise ValueError("the cell is empty, but needs a number")
        wrong = ValueError(f"expected a number, not {shown(cell.text or 'a clock time')}")
        if not (amount := _amount(cell)) or (amount[3] and not with_unit):
            raise wrong
        digits = amount[1].strip()
        mark = self._mark_in(digits, cell)
        whole, _, fraction = digits.rpartition(mark) if mark else (digits, "", "")
        grouped = re.fullmatch(r"[-+]?(\d*|[1-9]\d{0,2}(\D)\d{3}(\2\d{3})*)", whole)
        if not grouped or not re.fullmatch(r"\d*", fraction) or not re.search(r"\d", digits):
            raise wrong
        return Decimal(re.sub(r"[^-\d]", "", whole) + f".{fraction}0{amount[2] or ''}")

    def _mark_in(self, digits: str, cell: Cell) -> str:
        """Return the decimal mark, if there is one. In 1,234 the file's other numbers decide."""
        mark = _decimal_mark(digits)
        if not _EITHER.fullmatch(digits):
            return mark
        if len(self.marks) == 1:
            return mark if mark in self.marks else ""
        if self.marks or mark != ("," if cell.sheet.delimiter == ";" else "."):
            raise ValueError(
                f"{shown(digits)} could have a decimal mark or a thousands separator; "
                f"write {digits.replace(mark, '')} or {digits}0"
            )
        return mark


def _decimal_mark(digits: str) -> str:
    last = re.sub(r"[^.,]", "", digits)[-1:]
    return last if last and digits.count(last) == 1 else ""


def is_duration(cell: Cell) -> bool:
    """Whether the cell itself shows that it is a time."""
    return _is_clock(cell) or unit_of(cell) is not None
