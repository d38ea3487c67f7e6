"""An `.xlsx` workbook as sheets of cells, with merges filled in and formulas settled."""

import datetime
import io
import re
import warnings
import zipfile
from decimal import Decimal
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import to_excel
from openpyxl.utils.escape import unescape

from drfjsp_jax.formats.storage import read_bytes
from drfjsp_jax.formats.tables.cells import Number, Sheet, TimeCell, Unreadable, Value, trimmed
from drfjsp_jax.formats.tables.formulas import calculate
from drfjsp_jax.formats.tables.times import unit_named
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.values import plain

Grid = dict[tuple[int, int], Any]  # openpyxl's cells by row and column, from 1
_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>]")
_STALE = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")
_HIDDEN = re.compile(
    rb"<(?:\w+:)?(row|col)\s([^>]*?\b(?:hidden=[\"'](?:1|true)|ht=[\"']0[\"'])[^>]*)>"
)
# East Asian and Thai formats that are built in, and that openpyxl takes for plain numbers
_TIME_STYLES = {*range(32, 36), 55, 56, 75, 76, 78, 79, 80}
_DATE_STYLES = {*range(27, 32), 36, *range(50, 55), 57, 58, 71, 72, 73, 74, 77, 81}
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_LAST_ROW = 1_048_576


def read_workbook(path: Path) -> list[Sheet]:
    data = read_bytes(path)
    if not data.startswith(b"PK"):
        old = data.startswith(b"\xd0\xcf\x11\xe0")
        cause = "it has a password, or is an old .xls file" if old else "it is not a workbook"
        raise InputError(f"{path}: {cause}; save it as a plain .xlsx")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl's, on styles and extensions
            size = sum(entry.file_size for entry in archive.infolist())
            limits.require_within(str(path), size, limits.UNPACKED_BYTES, "bytes unpacked")
            _require_few_elements(path, archive)
            data = _transitional(archive) or data
            return _Book(path, data, archive).sheets()
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zip, XML or openpyxl
        raise InputError(f"{path}: the workbook is damaged ({str(error)[:200]!r})") from None


def _transitional(archive: zipfile.ZipFile) -> bytes | None:
    """A Strict workbook under the usual namespaces, which is all that differs for cells."""
    if not _STRICT.search(_main_part(archive)):
        return None
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(
                name, _STRICT.sub(rb"schemas.openxmlformats.org/\1/2006/", archive.read(name))
            )
    return out.getvalue()


def _main_part(archive: zipfile.ZipFile) -> bytes:
    return b"".join(
        archive.read(n) for n in archive.namelist() if re.search(r"workbook\d*\.xml$", n)
    )


def _hidden(xml: bytes, kind: bytes) -> frozenset[int]:
    """The numbers of a sheet's hidden rows or columns, from 1."""
    hidden: set[int] = set()
    for tag, text in _HIDDEN.findall(xml):
        numbers = dict(re.findall(rb"\b(r|min|max)=[\"'](\d{1,7})", text))
        if tag == kind and numbers:
            first, last = (
                int(numbers.get(b"r") or numbers.get(key, 0)) for key in (b"min", b"max")
            )
            hidden.update(range(first, min(last, first + 2**14) + 1))
    return frozenset(hidden)


def _require_few_elements(path: Path, archive: zipfile.ZipFile) -> None:
    """openpyxl makes an object of each, and takes its time."""
    elements = 0
    for entry in archive.infolist():
        with archive.open(entry) as part:  # a read of stated size cannot be made to overrun
            content = part.read(entry.file_size)
        if content.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<"):
            elements += content.count(b"<") - content.count(b"</")
    limits.require_within(str(path), elements, limits.TABLE_CELLS, "XML elements")


class _CellError(ValueError):
    """A formula uses a cell that holds an error such as #N/A."""


class _Book:
    def __init__(self, path: Path, data: bytes, archive: zipfile.ZipFile) -> None:
        self.path, self.cells_left = path, limits.TABLE_CELLS
        load = partial(openpyxl.load_workbook, io.BytesIO(data), read_only=True, keep_links=False)
        book = load(data_only=True)
        self.epoch = book.epoch
        self.stale = bool(_STALE.search(_main_part(archive)))
        self.grids: dict[str, Grid] = {}
        self.merges: dict[str, list[bytes]] = {}
        self.hidden: dict[str, tuple[bool, frozenset[int], frozenset[int]]] = {}
        self.formulas: dict[tuple[str, int, int], Any] = {}
        self.results: dict[tuple[str, int, int], Any] = {}
        with_formulas = None
        for sheet in book.worksheets:
            xml = archive.read(sheet._worksheet_path)
            self.merges[sheet.title] = _MERGE.findall(xml)
            columns = frozenset(column - 1 for column in _hidden(xml, b"col"))
            self.hidden[sheet.title] = sheet.sheet_state != "visible", _hidden(xml, b"row"), columns
            self.grids[sheet.title] = self._grid(sheet)
            if _FORMULA.search(xml):
                with_formulas = with_formulas or load(data_only=False)
                for at, cell in self._grid(with_formulas[sheet.title]).items():
                    saved = self.grids[sheet.title].get(at)
                    # Programs that do not calculate save nothing, or 0 and a flag.
                    unsaved = saved is None or (self.stale and not self._raw(saved.value))
                    if cell.data_type == "f" and unsaved:
                        self.formulas[sheet.title, *at] = cell
                        self.grids[sheet.title][at] = cell

    def _spend(self, cells: int) -> None:
        self.cells_left -= cells
        if self.cells_left < 0:
            raise InputError(f"{self.path}: its sheets span over {limits.TABLE_CELLS:,} cells")

    def _grid(self, sheet: Any) -> Grid:
        sheet.reset_dimensions()  # the stated ones are often wrong
        grid, filled = {}, 0
        for number, row in enumerate(sheet.iter_rows(), 1):
            self._spend(len(row))
            in_row = {
                (number, column): cell
                for column, cell in enumerate(row, 1)
                if cell.value is not None or cell.data_type == "str"  # a formula that gave ""
            }
            grid.update(in_row)
            filled += bool(in_row)
            if filled > limits.TABLE_ROWS or number > _LAST_ROW:
                place = f"{self.path}, sheet {shown(sheet.title)}"
                raise InputError(f"{place}: more rows than the limit of {limits.TABLE_ROWS:,}")
        return grid

    def _raw(self, value: Any) -> Any:
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            value = to_excel(value, self.epoch)
        return Decimal(repr(value)) if type(value) in (int, float) else value

    def _result(self, home: str, sheet: str | None, row: int, column: int) -> Any:
        key = sheet or home, row, column
        self._spend(1)
        if key not in self.formulas:
            cell = self.grids[key[0]].get(key[1:])
            if cell is not None and cell.data_type == "e":
                raise _CellError(
                    f"its formula uses {cell.coordinate}, which holds the error {cell.value}"
                )
            return self._raw(getattr(cell, "value", None))
        if key not in self.results:
            self.results[key] = ValueError("circular, or failed")
            try:
                self.results[key] = calculate(
                    self.formulas[key].value, partial(self._result, key[0])
                )
            except _CellError as error:
                self.results[key] = error
        if isinstance(self.results[key], ValueError):
            raise self.results[key]
        return self.results[key]

    def _value(self, sheet: str, at: tuple[int, int], cell: Any) -> Value:
        value = cell.value
        if (sheet, *at) in self.formulas:
            try:
                value = self._result(sheet, None, *at)
            except InputError:
                raise
            except _CellError as error:
                return Unreadable(str(error))
            except Exception:  # whatever is beyond `calculate`
                return Unreadable(
                    f"the formula {shown(value)} has no saved result; "
                    "open the workbook in a spreadsheet program and save it"
                )
        elif cell.data_type == "e":
            return Unreadable(f"the cell holds the error {value}")
        if isinstance(value, str | bool | None):
            return trimmed("" if value is None else unescape(str(value)).replace("\r", ""))
        number, style = self._raw(value), cell.number_format or ""
        built_in = cell.style_array.numFmtId if style == "General" else 0
        style = (
            "h:mm"
            if built_in in _TIME_STYLES
            else "yyyy-mm-dd"
            if built_in in _DATE_STYLES
            else style
        )
        if openpyxl.styles.is_date_format(style) or not isinstance(value, int | float | Decimal):
            if re.search("[yd]", re.sub(r'"[^"]*"|\[[^]]*\]|\\.', "", style).lower()) or (
                isinstance(value, datetime.date) and value.year > 1904
            ):
                cause = f"the cell holds the date {value}; format it as text or a number"
                return Unreadable(cause, self._date(number, style))
            return TimeCell((number * 86400).quantize(Decimal("0.001")))
        if not number.is_finite() or abs(number.adjusted()) > 400:
            return Unreadable(f"the number {shown(value)} is out of range")
        text = plain(number)
        words = re.findall(
            r"[^\W\d]+", "".join(re.findall(r'"[^"]*"|\\.', style)).replace("\\", "")
        )
        unit = next(filter(None, map(unit_named, words)), None)
        return Number(number, text.zfill(len(style)) if set(style) == {"0"} else text, unit)

    def _date(self, days: Decimal, style: str) -> str | None:
        """It has a time of day only if the cell shows one."""
        if not 366 < days < 2_900_000:
            return None
        seconds = round(days * 86400)
        date = self.epoch + datetime.timedelta(seconds=seconds)
        shown_parts = re.sub(r'"[^"]*"|\[[^]]*\]|\\.', "", style).lower()
        timed = "h" in shown_parts or (seconds % 86400 and not re.search("[yd]", shown_parts))
        return str((date if timed else date.date()).isoformat())

    def sheets(self) -> list[Sheet]:
        sheets = []
        for name, grid in self.grids.items():
            values = {at: self._value(name, at, cell) for at, cell in grid.items()}
            rows: dict[int, list[Value]] = {r: [] for (r, _), v in values.items() if v != ""}
            last, merged = max(rows, default=0), dict[tuple[int, int], Value]()
            for merge in self.merges[name]:
                left, top, right, bottom = range_boundaries(merge.decode())
                self._spend(max(1, min(bottom, last) - top) * max(1, min(right - left, 100)))
                for row in range(top + 1, min(bottom, last) + 1):
                    values[row, left] = values.get((top, left), "")
                if isinstance(value := values.get((top, left)), Number | TimeCell):
                    across = [
                        *product(
                            range(top, min(bottom, last) + 1), range(left, min(right, left + 100))
                        )
                    ]
                    merged |= dict.fromkeys(across, value)
            for (row, column), value in values.items():
                if row in rows and value != "":
                    rows[row] += [""] * (column - len(rows[row]))
                    rows[row][column - 1] = value
            place = f"{self.path}, sheet {shown(name)}"
            sheets.append(
                Sheet(name, place, sorted(rows.items()), None, *self.hidden[name], merged)
            )
        return sheets
