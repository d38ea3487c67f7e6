"""Numbers and times as people type them."""

import re
from collections.abc import Iterable
from decimal import Decimal

from drfjsp_jax.formats.tables.cells import Cell, Clock, Number, Unreadable, narrow
from drfjsp_jax.problem.errors import notify, shown
from drfjsp_jax.problem.instance import SECONDS_IN

_UNITS = {
    "seconds": ("s", "sec", "secs", "second"),
    "minutes": ("min", "mins", "minute"),
    "hours": ("h", "hr", "hrs", "hour"),
    "days": ("d", "day"),
}
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?([.,]\d{1,9})?(?:\s*([ap])m)?", re.I)
_AMOUNT = re.compile(r"([-+]?[\d.,][\d.,'\u2019\s]{0,60}?)(e[-+]?\d{1,3})?\s*([a-z]*)\.?", re.I)
# 1,234 is a thousand and more to some, and little more than one to others.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


def unit_named(word: str) -> str | None:
    word = word.casefold()
    return next((unit for unit, others in _UNITS.items() if word in (unit, *others)), None)


def _amount(cell: Cell) -> re.Match[str] | None:
    return _AMOUNT.fullmatch(narrow(cell.text).lstrip("'").replace("\u2212", "-"))


def _clock(cell: Cell) -> Decimal | None:
    """Seconds. As in a spreadsheet, 1:30 is hours and minutes, and 1:30.5 is not."""
    if isinstance(cell.value, Clock):
        return cell.value.seconds
    if not (found := _CLOCK.fullmatch(narrow(cell.text))):
        return None
    first, second, third = (int(part or 0) for part in found.groups()[:3])
    fraction = Decimal("0" + (found[4] or "").replace(",", "."))
    if found[4] and not found[3]:
        return 60 * first + second + fraction
    if found[5]:
        first = first % 12 + 12 * (found[5].lower() == "p")
    return 3600 * first + 60 * second + third + fraction


class TimeReader:
    """Reads cells in the light of all the shop's times. Raises ValueError."""

    def __init__(self, cells: Iterable[Cell], unit: str | None) -> None:
        self.marks: set[str] = set()  # those seen as a decimal mark beyond doubt
        self.unit = unit
        clock = headed = typed = bare = None
        for cell in cells:
            amount = _amount(cell)
            own = unit_named(amount[3]) if amount else None
            if amount and isinstance(cell.value, str) and not _EITHER.fullmatch(amount[1]):
                self.marks.update(_decimal_mark(amount[1]))
            headed, typed = headed or cell.unit, typed or own
            if _clock(cell) is not None:
                clock = clock or cell
            elif amount and not own and amount[1].strip("0.,"):
                bare = bare or cell
        self.unit = unit or headed or (None if bare else typed)
        if clock and not self.unit and not bare:
            self.unit = "minutes"
        if clock and self.unit:
            notify(f"{clock.place}: times such as this one, h:mm:ss, are counted in {self.unit}")

    def time(self, cell: Cell) -> Decimal:
        if (seconds := _clock(cell)) is not None:
            return self._converted(seconds, "seconds")
        amount = _amount(cell)
        unit = unit_named(amount[3]) if amount else None
        return self._converted(self.number(cell, unit is not None), unit or cell.unit)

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
        mark = _decimal_mark(digits)
        if _EITHER.fullmatch(digits):
            usual = "," if cell.sheet.delimiter == ";" else "."
            if len(self.marks) == 1:
                mark = mark if mark in self.marks else ""
            elif self.marks or mark != usual:
                raise ValueError(
                    f"{shown(digits)} could have a decimal mark or a thousands separator; "
                    f"write {digits.replace(mark, '')} or {digits}0"
                )
        whole, _, fraction = digits.rpartition(mark) if mark else (digits, "", "")
        grouped = re.fullmatch(r"[-+]?(\d*|[1-9]\d{0,2}(\D)\d{3}(\2\d{3})*)", whole)
        if not grouped or not re.fullmatch(r"\d*", fraction) or not re.search(r"\d", digits):
            raise wrong
        return Decimal(re.sub(r"[^-\d]", "", whole) + f".{fraction}0{amount[2] or ''}")


def _decimal_mark(digits: str) -> str:
    last = re.sub(r"[^.,]", "", digits)[-1:]
    return last if last and digits.count(last) == 1 else ""
