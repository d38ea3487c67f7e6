"""A sheet of cells, whichever file it came from."""

import re
from collections.abc import Mapping
from decimal import Decimal
from types import MappingProxyType
from typing import NamedTuple

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


class TimeCell(NamedTuple):
    """A cell formatted as a time."""

    seconds: Decimal


class Unreadable(NamedTuple):
    """A cell that is an error if, and only if, the shop needs it."""

    cause: str
    date: str | None = None  # in ISO form, if the cell holds one


class Number(NamedTuple):
    """A numeric cell, and how it reads as a name: 7 formatted as 000 is 007."""

    value: Decimal
    text: str
    unit: str | None = None  # from its format, as in 0.0 "h"


# Text is trimmed, and an empty cell is "".
Value = str | Number | TimeCell | Unreadable


class Sheet(NamedTuple):
    name: str
    place: str
    rows: list[tuple[int, list[Value]]]  # those that are not empty, with their numbers
    delimiter: str | None = None
    hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()  # from 0
    # By row and column: what a merge across shows, and where a cell that was moved came from
    merged: Mapping[tuple[int, int], Value] = MappingProxyType({})
    origins: Mapping[tuple[int, int], str] = MappingProxyType({})


class Cell(NamedTuple):
    value: Value
    sheet: Sheet
    row: int
    column: int
    heading: str
    unit: str | None  # from the heading, as in "time (min)", or from the row
    clock: str | None = None  # the unit of the first number in 2:30, if the heading says
    rate: bool = False  # it holds pieces per unit of time
    pieces: int | None = None  # as in a heading, if its row says what the time is for

    @property
    def place(self) -> str:
        if origin := self.sheet.origins.get((self.row, self.column)):
            return origin
        column = f"column {column_letters(self.column)} ({self.heading})"
        return f"{self.sheet.place}, row {self.row}, {column}"

    @property
    def text(self) -> str:
        return text_of(self.value)


Row = dict[str, Cell]  # by role


def text_of(value: Value) -> str:
    return value if isinstance(value, str) else value.text if isinstance(value, Number) else ""


def sample(cell: Cell) -> str:
    """Return the cell as text, even if it holds a date or a time."""
    if isinstance(cell.value, TimeCell):
        minutes = round(cell.value.seconds) // 60
        return f"{minutes // 60}:{minutes % 60:02}"
    return (cell.value.date or "") if isinstance(cell.value, Unreadable) else cell.text


def column_letters(index: int) -> str:
    return ("" if index < 26 else column_letters(index // 26 - 1)) + chr(65 + index % 26)


def narrow(text: str) -> str:
    """East Asian keyboards type full-width letters and digits."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def trimmed(text: str) -> str:
    return text.strip().strip("\u200b\ufeff\u200e\u200f").strip()


def flag_in(text: str) -> bool | None:
    word = text.casefold()
    if word in ("yes", "y", "true", "1", "x", "\u2713", "\u2714"):
        return True
    return False if word in ("no", "n", "false", "0") else None


def yes_or_no(cell: Cell) -> bool:
    if (flag := flag_in(cell.text)) is None:
        raise ValueError(f"expected yes or no, not {cell.text[:60]!r}")
    return flag


def rough_number(value: Value) -> float | None:
    """Enough to tell a column's shape. What is used goes through `times.TimeReader`."""
    if isinstance(value, Number):
        return float(value.value)
    match = re.fullmatch(r"(-?\d{1,15}(?:[.,]\d{1,15})?) ?%?", narrow(text_of(value)))
    return float(match[1].replace(",", ".")) if match else None
