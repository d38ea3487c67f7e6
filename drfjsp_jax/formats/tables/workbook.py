"""An `.xlsx` workbook as sheets of cells, with merges filled in and formulas settled."""

import datetime
import io
import re
import warnings
import zipfile
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import to_excel

from drfjsp_jax.formats.files import read_bytes
from drfjsp_jax.formats.tables.cells import Clock, Number, Sheet, Unreadable, Value, trimmed
from drfjsp_jax.formats.tables.formulas import calculate
from drfjsp_jax.problem import limits
from drfjsp_jax.problem.errors import InputError, shown
from drfjsp_jax.problem.instance import plain

Grid = dict[tuple[int, int], Any]  # openpyxl's cells by row and column, from 1
_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>]")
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
            return _Book(path, data, archive).sheets()
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zip, XML or openpyxl
        raise InputError(f"{path}: the workbook is damaged ({str(error)[:200]!r})") from None


def _require_few_elements(path: Path, archive: zipfile.ZipFile) -> None:
    """openpyxl makes an object of each, and takes its time."""
    elements = 0
    for entry in archive.infolist():
        with archive.open(entry) as part:  # a read of stated size cannot be made to overrun
            content = part.read(entry.file_size)
        if content.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<"):
            elements += content.count(b"<") - content.count(b"</")
    limits.require_within(str(path), elements, limits.TABLE_CELLS, "XML elements")


class _Book:
    def __init__(self, path: Path, data: bytes, archive: zipfile.ZipFile) -> None:
        self.path, self.cells_left = path, limits.TABLE_CELLS
        load = partial(openpyxl.load_workbook, io.BytesIO(data), read_only=True, keep_links=False)
        book = load(data_only=True)
        self.epoch = book.epoch
        self.stale = bool(book.calculation and book.calculation.fullCalcOnLoad)
        self.grids: dict[str, Grid] = {}
        self.merges: dict[str, list[bytes]] = {}
        self.formulas: dict[tuple[str, int, int], Any] = {}
        self.results: dict[tuple[str, int, int], Any] = {}
        with_formulas = None
        for sheet in book.worksheets:
            xml = archive.read(sheet._worksheet_path)
            self.merges[sheet.title] = _MERGE.findall(xml)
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
            own = {
                (number, column): cell
                for column, cell in enumerate(row, 1)
                if cell.value is not None or cell.data_type == "str"  # a formula that gave ""
            }
            grid.update(own)
            filled += bool(own)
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
            return self._raw(getattr(self.grids[key[0]].get(key[1:]), "value", None))
        if key not in self.results:
            self.results[key] = ValueError("circular, or failed")
            self.results[key] = calculate(self.formulas[key].value, partial(self._result, key[0]))
        if isinstance(self.results[key], ValueError):
            raise ValueError(key)
        return self.results[key]

    def _value(self, sheet: str, at: tuple[int, int], cell: Any) -> Value:
        value = cell.value
        if (sheet, *at) in self.formulas:
            try:
                value = self._result(sheet, None, *at)
            except InputError:
                raise
            except Exception:  # whatever is beyond `calculate`
                return Unreadable(
                    f"the formula {shown(value)} has no saved result; "
                    "open the workbook in a spreadsheet program and save it"
                )
        elif cell.data_type == "e":
            return Unreadable(f"the cell holds the error {value}")
        if isinstance(value, str | bool | None):
            return trimmed("" if value is None else str(value))
        number, style = self._raw(value), cell.number_format or ""
        if openpyxl.styles.is_date_format(style) or not isinstance(value, int | float | Decimal):
            if re.search("[yd]", re.sub(r'"[^"]*"|\[[^]]*\]|\\.', "", style).lower()) or (
                isinstance(value, datetime.date) and value.year > 1904
            ):
                return Unreadable(f"the cell holds the date {value}; format it as text or a number")
            return Clock((number * 86400).quantize(Decimal("0.001")))
        if not number.is_finite() or abs(number.adjusted()) > 400:
            return Unreadable(f"the number {shown(value)} is out of range")
        text = plain(number)
        return Number(number, text.zfill(len(style)) if set(style) == {"0"} else text)

    def sheets(self) -> list[Sheet]:
        sheets = []
        for name, grid in self.grids.items():
            values = {at: self._value(name, at, cell) for at, cell in grid.items()}
            rows: dict[int, list[Value]] = {r: [] for (r, _), v in values.items() if v != ""}
            last = max(rows, default=0)
            for merge in self.merges[name]:
                left, top, _, bottom = range_boundaries(merge.decode())
                self._spend(max(1, min(bottom, last) - top))
                for row in range(top + 1, min(bottom, last) + 1):
                    values[row, left] = values.get((top, left), "")
            for (row, column), value in values.items():
                if row in rows and value != "":
                    rows[row] += [""] * (column - len(rows[row]))
                    rows[row][column - 1] = value
            sheets.append(Sheet(name, f"{self.path}, sheet {shown(name)}", sorted(rows.items())))
        return sheets
