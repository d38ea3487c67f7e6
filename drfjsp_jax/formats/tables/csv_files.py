"""CSV files as sheets: a folder of tables, or one file with a marker above each."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from drfjsp_jax.formats.sheets import GUARDED
from drfjsp_jax.formats.storage import read_text, reporting
from drfjsp_jax.formats.tables.cells import Sheet, Value, trimmed
from drfjsp_jax.formats.tables.vocabulary import TABLE_NAMES, table_named
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError

_DELIMITERS = ",;\t|"
_MARKER = re.compile(r"\[\s*(\w+)\s*\]")
_MOST_FILES = 50
_SAMPLE_ROWS = 60
Known = Callable[[Sequence[Value]], int]  # how many of a row's cells are known headings


def read_csv(path: Path, encoding: str | None, known: Known) -> list[Sheet]:
    with reporting(path, "read it"):
        if path.is_dir():
            files = _csv_files(path)
            if not files:
                raise InputError(f"{path}: this folder holds no CSV files")
            limits.require_within(str(path), len(files), _MOST_FILES, "CSV files")
            size = sum(file.stat().st_size for file in files)
            limits.require_within(str(path), size, limits.FILE_BYTES, "bytes of CSV")
            return [
                sheet for file in files for sheet in _sheets(file, _kind(file)[1], encoding, known)
            ]
        prefix, kind = _kind(path)
        sheets = _sheets(path, kind, encoding, known)
        if len(sheets) == 1:
            for other in _csv_files(path.parent):
                its_prefix, its_kind = _kind(other)
                if its_prefix == prefix and its_kind in TABLE_NAMES and its_kind != kind:
                    sheets += _sheets(other, its_kind, encoding, known)
        return sheets


def _csv_files(folder: Path) -> list[Path]:
    files = (file for file in folder.iterdir() if file.suffix.lower() in (".csv", ".tsv"))
    return sorted(file for file in files if not file.name.startswith((".", "~")))


def _kind(path: Path) -> tuple[str, str]:
    """``shop-setups.csv`` is the setups of ``shop``. Else a file is named for itself."""
    stem = path.stem.casefold()
    last = re.split(r"[-_. ]", stem)[-1]
    kind = table_named(last)
    return (stem.removesuffix(last).rstrip("-_. "), kind) if kind else (stem, stem)


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str, known: Known) -> str:
    """The one under which some line has the most known headings."""
    sample = text[:20_000]

    def merit(delimiter: str) -> tuple[int, int]:
        best = max(map(known, islice(_reader(sample, delimiter), _SAMPLE_ROWS)), default=0)
        return (best, 0) if best > 1 else (0, sample.count(delimiter))

    return max(_DELIMITERS, key=merit)


def _value(text: str) -> Value:
    text = trimmed(text)
    if re.fullmatch(r'="[^"]*"', text):
        return text[2:-1]
    return GUARDED.sub("", text) if "'" in text else text


def _sheets(path: Path, name: str, encoding: str | None, known: Known) -> list[Sheet]:
    text = read_text(path, encoding)
    limits.require_within(str(path), text.count("\n"), 5 * limits.TABLE_ROWS, "lines")
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _delimiter(text, known)
    limits.require_within(str(path), text.count(delimiter), limits.TABLE_CELLS, "cells")
    sheets = [Sheet(name, str(path), [], delimiter)]
    reader, number = _reader(text, delimiter), 0
    try:
        for number, row in enumerate(reader, 1):
            filled = [text for cell in row if (text := trimmed(cell))]
            marker = _MARKER.fullmatch(filled[0]) if filled else None
            if marker and (marker[1] in TABLE_NAMES or [trimmed(row[0])] == filled):
                sheets.append(Sheet(marker[1], f"{path}, table {marker[1]!r}", [], delimiter))
            elif filled and not (len(filled) == 1 and filled[0].startswith("# ")):
                if any(cell.count("\n") and cell.count(delimiter) > 3 for cell in filled):
                    raise csv.Error("a quote that opens here swallows the rows below")
                sheets[-1].rows.append((number, list(map(_value, row))))
                limits.require_within(str(path), len(sheets[-1].rows), limits.TABLE_ROWS, "rows")
            limits.require_within(str(path), len(sheets), _MOST_FILES, "tables")
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: not valid CSV: {error}") from None
    return sheets if sheets[0].rows or len(sheets) == 1 else sheets[1:]
