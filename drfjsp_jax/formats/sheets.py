"""Rows to workbooks and CSV, with every name kept as text."""

import csv
import io
import re
import textwrap
from collections.abc import Collection, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from drfjsp_jax.shop.values import plain

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.worksheet import Worksheet

Rows = list[list[Any]]
# A CSV cell that a spreadsheet would run, or that would read as a table's marker, gets an
# apostrophe in front. So does one that looks as if it had got one. A spreadsheet set to
# semicolons starts a cell at each of them, in quotes too, so those places count as well.
_RISKY = r"""^{0}(?='*\s*[-=+@\[#])|(?<=;){0}(?=['"\s]*[-=+@])"""
_GUARD, GUARDED = (re.compile(_RISKY.format(mark)) for mark in ("", "'"))
_WIDEST_PRINTED = 19  # characters. Longer text wraps, so that the page need not shrink for it.
_LINE = 15  # points
_MOST_PAGE_BREAKS = 1023


class Print(NamedTuple):
    """How a workbook for the floor is printed."""

    title: str
    date: str
    paged: Collection[str]  # the tables in which a new page starts where the first column changes
    hidden: Collection[str]  # the headings of columns that are only for programs


def _csv_lines(rows: Rows) -> str:
    guarded = cache(partial(_GUARD.sub, "'"))

    def cell(value: object) -> object:
        if isinstance(value, str):
            return guarded(value)
        if isinstance(value, datetime):
            return value.isoformat(" ").removesuffix(":00")
        return plain(value) if isinstance(value, Decimal) else value

    out = io.StringIO()
    # A spreadsheet set to semicolons would split an unquoted name at one.
    plainly, quoting = csv.writer(out), csv.writer(out, quoting=csv.QUOTE_ALL)
    for row in rows:
        risky = any(isinstance(value, str) and ";" in value for value in row)
        (quoting if risky else plainly).writerow(map(cell, row))
    return out.getvalue()


def csv_text(rows: Rows) -> str:
    return _marked(_csv_lines(rows))


def stacked_csv(tables: dict[str, Rows]) -> str:
    return _marked("\r\n".join(f"[{name}]\r\n{_csv_lines(rows)}" for name, rows in tables.items()))


def _marked(text: str) -> str:
    """Excel needs a byte-order mark to read anything beyond ASCII as UTF-8."""
    return text if text.isascii() else "\ufeff" + text


def _width(column: Sequence[object], printed: bool) -> int:
    def length(value: object) -> int:
        if printed and isinstance(value, datetime):
            return len("Wed 22 May 06:00") - 1  # most of these are narrow
        return len(str(value)) + len("Wed ") * (type(value) is date)

    longest = max(length(value) for value in column if value is not None)
    return min(longest + 2, _WIDEST_PRINTED) if printed else min(max(longest + 3, 7), 50)


@lru_cache(2**12)
def _lines(text: str) -> int:
    return len(textwrap.wrap(text, _WIDEST_PRINTED - 2))


def _header(printed: Print) -> str:
    """XlsxWriter takes even an escaped ``&G`` for a picture, so an idle code parts the two."""
    texts = (text[:50].replace("&", "&&") for text in printed[:2])
    title, when = (re.sub(r"&&(?=[G\[])", "&&&B&B", text) for text in texts)
    return f"&L&B {title}: &A&R {when}"


class _Cells:
    """Writes values in one workbook's formats."""

    def __init__(self, book: "Workbook", printed: bool) -> None:
        style = {"valign": "top", "align": "left", "text_wrap": True} if printed else {}
        minute = "ddd d mmm hh:mm" if printed else "ddd yyyy-mm-dd hh:mm"
        self.heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EDF2"})
        self.text = book.add_format({"num_format": "@", "indent": int(not printed)} | style)
        self.number = book.add_format(style)
        self.day, self.minute, self.second = (
            book.add_format({"num_format": pattern} | style)
            for pattern in ("ddd yyyy-mm-dd", minute, minute if printed else f"{minute}:ss")
        )

    def write(self, sheet: "Worksheet", row: int, column: int, value: str | date | Decimal) -> None:
        if isinstance(value, datetime):
            sheet.write_datetime(row, column, value, self.second if value.second else self.minute)
        elif isinstance(value, date):
            sheet.write_datetime(row, column, value, self.day)
        elif not isinstance(value, str):
            sheet.write_number(row, column, float(value), self.number)
        elif value.startswith("<r>"):  # XlsxWriter would take it for markup
            sheet.write_rich_string(row, column, value[:1], self.text, value[1:], self.text)
        elif value:
            sheet.write_string(row, column, value, self.text if row else self.heading)


def _set_up_pages(sheet: "Worksheet", rows: Rows, printed: Print, paged: bool) -> None:
    for number, row in enumerate(rows):  # LibreOffice does not fit them to wrapped text
        lines = max(_lines(value) for value in row if isinstance(value, str))
        if lines > 1:
            sheet.set_row(number, lines * _LINE)
    sheet.set_header(_header(printed))
    sheet.set_footer("&C&A, page &P of &N")
    sheet.set_margins(0.4, 0.4)
    sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    if paged:
        breaks = [r for r in range(2, len(rows)) if rows[r][0] != rows[r - 1][0]]
        sheet.set_h_pagebreaks(breaks[:_MOST_PAGE_BREAKS])


def workbook(tables: dict[str, Rows], printed: Print | None = None) -> bytes:
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # equal tables, equal bytes
        cells = _Cells(book, bool(printed))
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            for c, column in enumerate(zip(*rows, strict=True)):
                hidden = {"hidden": bool(printed and column[0] in printed.hidden)}
                sheet.set_column(c, c, _width(column[:1000], bool(printed)), options=hidden)
                for r, value in enumerate(column):
                    if value is not None:
                        cells.write(sheet, r, c, value)
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)  # with no limit on the length, the page breaks still hold
            sheet.hide_gridlines(0)
            if printed:
                _set_up_pages(sheet, rows, printed, name in printed.paged)
    return out.getvalue()
