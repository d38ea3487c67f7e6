"""Finding each table among the sheets, and its columns by their headings."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from drfjsp_jax.formats.tables.cells import Cell, Sheet, Value, column_letters, text_of
from drfjsp_jax.formats.tables.times import unit_named
from drfjsp_jax.problem.errors import near_miss, shown

# Each table's columns, each with the other headings that mean the same.
_JOB, _MACHINE = ("jobs", "order", "part"), ("machines", "workcenter", "workcentre")
COLUMNS: dict[str, dict[str, tuple[str, ...]]] = {
    "operations": {
        "job": _JOB,
        "step": ("operation", "op", "sequence", "seq"),
        "machine": _MACHINE,
        "time": ("duration", "processingtime", "processtime", "runtime"),
        "fixtures": ("fixture",),
    },
    "setups": {
        "fixture": ("fixtures",),
        "machine": _MACHINE,
        "load": ("loadtime", "loading", "loadingtime"),
        "unload": ("unloadtime", "unloading", "unloadingtime"),
    },
    "jobs": {"job": (*_JOB, "name"), "release": ("releasetime", "released")},
    "fixtures": {"fixture": ("fixtures", "name"), "copies": ("count", "quantity", "qty")},
    "machines": {"machine": (*_MACHINE, "name")},
    "settings": {"setting": ("key", "name", "parameter"), "value": ()},
}
_OPTIONAL = {("operations", "fixtures"), ("jobs", "release"), ("fixtures", "copies")}
_HEADINGS = {h for table in COLUMNS.values() for c, others in table.items() for h in (c, *others)}
_TITLE_ROWS = 50
_TOTALS = ("total", "totals", "subtotal", "grandtotal", "sum")


class Table(NamedTuple):
    sheet: Sheet
    columns: set[str]
    rows: list[dict[str, Cell]]


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text[:100]).casefold())


def _heading(value: Value) -> tuple[str, str | None]:
    """``Load time (min)`` is ``loadtime`` in minutes, and ``Job no.`` is ``job``."""
    text, unit = text_of(value)[:100].casefold(), None
    if (split := re.fullmatch(r"(.*?)(?:\s+in)?[\s_(\[/,]+([a-z]+)\W*", text)) and (
        unit := unit_named(split[2])
    ):
        text = split[1]
    key = squeezed(re.sub(r"[(\[].*[)\]]", "", text))
    short = re.sub(r"(name|id|no|nr|number)$", "", key)
    return short if short in _HEADINGS else key, unit


def heading_count(row: Sequence[Value]) -> int:
    return len({_heading(value)[0] for value in row[:300]} & _HEADINGS)


def kind_named(name: str) -> str | None:
    key = squeezed(name)
    return next((kind for kind in COLUMNS if key in (kind, kind[:-1])), None)


def _matches(kind: str, row: list[Value]) -> dict[str, list[int]]:
    """A column's own name wins over its other headings."""
    keys = [_heading(value)[0] if value != "" else "" for value in row]
    found = {
        column: [i for i, key in enumerate(keys) if key == column]
        or [i for i, key in enumerate(keys) if key in others]
        for column, others in COLUMNS[kind].items()
    }
    return {column: places for column, places in found.items() if places}


def _header(kind: str, sheet: Sheet) -> tuple[int, dict[str, list[int]]]:
    """The first row with the most of this table's headings."""
    found = [_matches(kind, row) for _, row in sheet.rows[:_TITLE_ROWS]] or [{}]
    best = max(range(len(found)), key=lambda index: len(found[index]))
    # A title that is the table's name, above a header of one column
    if kind == "machines" and squeezed(text_of(sheet.rows[best][1][0])) == kind:
        best += bool(found[best + 1 : best + 2] and found[best + 1])
    return best, found[best]


def find_tables(sheets: list[Sheet], problems: list[str]) -> dict[str, Table]:
    """A sheet is known by its name, or else by its headings. Others are notes."""
    sheets = [sheet for sheet in sheets if sheet.rows]
    named = {kind: [s for s in sheets if kind_named(s.name) == kind] for kind in COLUMNS}
    for sheet in sheets:
        if kind_named(sheet.name) is None:
            fitting = (
                kind
                for kind, columns in COLUMNS.items()
                if len(_header(kind, sheet)[1]) >= min(max(len(columns) - 1, 2), 3)
            )
            kind = near_miss(squeezed(sheet.name), COLUMNS, 0.8) or next(fitting, None)
            if kind and not any(kind_named(other.name) for other in named[kind]):
                named[kind].append(sheet)
    tables = {}
    for kind, candidates in named.items():
        if len(candidates) > 1:
            places = " and ".join(sheet.place for sheet in candidates[:2])
            problems.append(f"{places}: both could be the {kind}; give only one that name")
        elif candidates and (table := _table(kind, candidates[0], problems)):
            tables[kind] = table
    return tables


def _table(kind: str, sheet: Sheet, problems: list[str]) -> Table | None:
    index, found = _header(kind, sheet)
    if kind == "settings" and len(found) < 2:  # pairs without a header
        first = min(i for _, row in sheet.rows for i, value in enumerate(row) if value != "")
        pairs = [(number, row) for number, row in sheet.rows if len(row) - row.count("") > 1]
        columns = {"setting": (first, None), "value": (first + 1, None)}
        return Table(sheet, set(columns), [_cells(sheet, n, row, columns) for n, row in pairs])

    number, header = sheet.rows[index]
    place, before = f"{sheet.place}, row {number}", len(problems)
    taken = {i for places in found.values() for i in places}
    spare = {_heading(value)[0]: i for i, value in enumerate(header) if i not in taken}
    for column, others in COLUMNS[kind].items():
        if len(found.get(column, [])) > 1:
            letters = " and ".join(map(column_letters, found[column]))
            problems.append(f"{place}: columns {letters} could both be {column!r}; rename one")
        elif column not in found:
            miss = next(filter(None, (near_miss(h, spare, 0.75) for h in (column, *others))), None)
            if miss:
                problems.append(
                    f"{place}, column {column_letters(spare[miss])}: unknown heading "
                    f"{shown(text_of(header[spare[miss]]))}; did you mean {column!r}?"
                )
            elif (kind, column) not in _OPTIONAL:
                expected = ", ".join(COLUMNS[kind])
                problems.append(f"{place}: no column is headed {column!r}; expected {expected}")
    if len(problems) > before:
        return None

    used = {name: (i, _heading(header[i])[1]) for name, (i,) in found.items()}
    body, rows = sheet.rows[index + 1 :], []
    if body and kind in ("operations", "setups"):
        below = _cells(sheet, *body[0], used)
        units = {name: unit_named(squeezed(cell.text)) for name, cell in below.items()}
        worded = (name for name, cell in below.items() if squeezed(cell.text))
        if all(units[name] for name in worded) and below["machine"].text in ("", "-"):  # units
            used = {name: (i, unit or units[name]) for name, (i, unit) in used.items()}
            body = body[1:]
    for number, row in body:
        if sheet.delimiter and any(row[len(header) :]):
            problems.append(
                f"{sheet.place}, row {number}: {len(row)} cells under {len(header)} headings; "
                f"put a cell that holds {sheet.delimiter!r} in quotes"
            )
        cells = _cells(sheet, number, row, used)
        repeats_header = len(used) > 1 and all(c.value == header[c.column] for c in cells.values())
        totals = "machine" in cells and cells["machine"].value == "" and _is_total(row)
        if any(cell.value != "" for cell in cells.values()) and not (repeats_header or totals):
            rows.append(cells)
    return Table(sheet, set(found), rows)


def _is_total(row: list[Value]) -> bool:
    numbers = any(re.match(r"\d", text_of(value)) or not isinstance(value, str) for value in row)
    return numbers and any(squeezed(text_of(value)) in _TOTALS for value in row)


def _cells(
    sheet: Sheet, number: int, row: list[Value], columns: Mapping[str, tuple[int, str | None]]
) -> dict[str, Cell]:
    return {
        name: Cell(row[i] if i < len(row) else "", sheet, number, i, name, unit)
        for name, (i, unit) in columns.items()
    }
