"""Sheets in other layouts, rewritten as the usual tables. Each cell keeps its place."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

from drfjsp_jax.formats.tables.cells import (
    Sheet,
    TimeCell,
    Value,
    column_letters,
    flag_in,
    rough_number,
    text_of,
)
from drfjsp_jax.formats.tables.headings import heading_of, squeezed
from drfjsp_jax.formats.tables.locating import OF_ROUTINGS, headings_in, told_kind
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.shifts import weekday_named
from drfjsp_jax.formats.tables.times import cannot_run
from drfjsp_jax.formats.tables.vocabulary import TABLE_NAMES, Vocabulary, table_named
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, notify, shown, suggestion

_POSITION = re.compile(r"(?:op|operation|step|stage|task|o)?\W*(\d{1,4})", re.I)
_MACHINE_AND_TIME = re.compile(r"(.+?) ?(?:\((\d.*)\)|[:=] ?(\d.*))")
_NUMBERED = re.compile(r"(?:(?:op|operation|step) ?(?=\d))?(\D*)(\d+)(\D*)", re.I)
_OF_STEPS = {"step", "machine", "time"}


class Spot(NamedTuple):
    value: Value
    place: str

    @property
    def text(self) -> str:
        return text_of(self.value)

    def holding(self, value: Value) -> "Spot":
        return Spot(value, self.place)


class Grid:
    """A sheet from its first row with several cells, which is taken as the header."""

    def __init__(self, sheet: Sheet, vocabulary: Vocabulary) -> None:
        self.sheet, self._vocabulary = sheet, vocabulary
        wide = (k for k, (_, row) in enumerate(sheet.rows) if len(row) - row.count("") > 1)
        self._rows = sheet.rows[next(wide, 0) :]
        self.header = [text_of(value) for value in self._rows[0][1]]
        named = TABLE_NAMES.get(table_named(sheet.name) or "")
        self.kind = told_kind(vocabulary, sheet) or named

    def roles(self, kind: str, *headings: str) -> set[str]:
        return self._vocabulary.roles_among(kind, headings_in([*headings] or [*self.header]))

    def has_header(self, roles: set[str]) -> bool:
        rows = (headings_in(row) for _, row in self.sheet.rows[:10])
        return any(roles <= self._vocabulary.roles_among("operations", row) for row in rows)

    def rows(self) -> list[list[Spot]]:
        width = max(len(row) for _, row in self._rows)
        limits.require_within(
            self.sheet.place, width * len(self._rows), limits.TABLE_CELLS, "cells"
        )
        self.header += [""] * (width - len(self.header))
        return [
            [
                Spot(value, f"{self.sheet.place}, row {number}, column {column_letters(i)}")
                for i, value in enumerate([*row, *[""] * (width - len(row))])
            ]
            for number, row in self._rows[1:]
        ]

    def rewritten(self, name: str, header: list[str], rows: Iterable[list[Spot]]) -> Sheet:
        first = self._rows[0][0]
        cells: list[tuple[int, list[Value]]] = [(first, [*header])]
        origins = {}
        for number, row in enumerate(rows, first + 1):
            limits.require_within(self.sheet.place, number - first, limits.CHANGEOVERS, "values")
            cells.append((number, [spot.value for spot in row]))
            origins.update({(number, i): spot.place for i, spot in enumerate(row)})
        return Sheet(name, self.sheet.place, cells, self.sheet.delimiter, origins=origins)


def usual_sheets(sheets: list[Sheet], vocabulary: Vocabulary) -> list[Sheet]:
    names = {squeezed(sheet.name): sheet.name for sheet in sheets}
    for name in vocabulary.mapping.sheets:
        if squeezed(name) not in names and len(sheets) > 1:
            hint = suggestion(name, names.values())
            notify(f"{vocabulary.mapping.place}: there is no sheet {shown(name)}{hint}")
    grids = [Grid(sheet, vocabulary) for sheet in sheets if sheet.rows]
    grids = [grid for grid in grids if grid.kind != "ignore"]
    usual = {grid: _weekday_columns(grid) or _matrix(grid) or grid.sheet for grid in grids}
    free = [grid for grid in grids if not grid.sheet.hidden and usual[grid] is grid.sheet]
    if not (made := _operations_from(free)):
        return list(usual.values())
    operations, sources = made
    return [operations, *(sheet for grid, sheet in usual.items() if grid not in sources)]


def _operations_from(grids: list[Grid]) -> tuple[Sheet, list[Grid]] | None:
    """Return a table of operations and the grids that it is made of, unless there is one."""
    if any(grid.has_header(OF_ROUTINGS) for grid in grids):
        return None
    steps = [grid for grid in grids if grid.kind in (None, "operations")]
    joinable = [grid for grid in grids if grid.kind in (None, "operations", "machines")]
    if made := _two_sheets(steps) or _joined(joinable):
        return made
    likeliest = [grid for grid in steps if grid.kind] or steps
    sheet = _row_per_job(likeliest[0]) if len(likeliest) == 1 else None
    return (sheet, likeliest) if sheet else None


def _hours_in(spot: Spot) -> list[list[Spot]]:
    """Return the beginning and the end of each span of a day's hours."""
    spans = [re.split(r"\s*(?:[-\u2013]|to)\s*", span) for span in re.split(r"[,;]\s*", spot.text)]
    if any(len(span) != 2 for span in spans):
        raise InputError(f"{spot.place}: expected hours such as 06:00-14:00")
    return [list(map(spot.holding, span)) for span in spans]


def _shifts_in(spot: Spot, holds_hours: bool) -> list[list[Spot]]:
    """Return the further cells of each shift that a weekday's cell stands for."""
    if spot.value == "" or loose(spot.text) in ("-", "off", "closed"):
        return []
    if holds_hours:
        return _hours_in(spot)
    if (flag := flag_in(spot.text)) is None:
        raise InputError(f"{spot.place}: expected yes or no, not {shown(spot.text)}")
    return [[]] if flag else []


def _weekday_columns(grid: Grid) -> Sheet | None:
    """Each holds yes or no, or that day's hours."""
    days = {i: day for i, text in enumerate(grid.header) if (day := weekday_named(text))}
    if grid.kind != "shifts" or len(days) < 2:
        return None
    body = grid.rows()
    rest = [i for i in range(len(grid.header)) if i not in days]
    timed = "from" not in grid.roles("shifts")
    rows = (
        [row[i].holding(day), *span, *(row[k] for k in rest)]
        for row in body
        for i, day in days.items()
        for span in _shifts_in(row[i], timed)
    )
    header = ["days", *(["from", "to"] if timed else []), *(grid.header[k] for k in rest)]
    return grid.rewritten(grid.sheet.name, header, rows)


def _matrix(grid: Grid) -> Sheet | None:
    """Changeovers from each row's family to each column's, or transport between machines."""
    kind = "changeovers" if grid.kind == "setups" else grid.kind
    if kind not in ("changeovers", "transport") or "load" in grid.roles("setups"):
        return None
    if {"old", "new", "time"} <= grid.roles(kind):
        return None
    body, header = grid.rows(), grid.header
    machine = [i for i in (0, 1) if grid.roles(kind, *header[i : i + 1]) == {"machine"}]
    corner = next(i for i in range(3) if i not in machine)
    sides = {loose(row[corner].text) for row in body if corner < len(row)}
    columns = [i for i in range(corner + 1, len(header)) if i not in machine and header[i]]
    if not sides & {loose(header[i]) for i in columns}:
        return None
    sign, source, target = 1, "row", "column"
    if re.match(r"to\b", header[corner], re.I):
        sign, source, target = -1, target, source
    unit = heading_of(f"time {header[corner]}").unit
    notify(f"{grid.sheet.place}: each time is read as from its {source} to its {target}")
    _fill_down(body, machine)
    rows = (
        [*[row[corner], row[i].holding(header[i])][::sign], row[i]] + [row[k] for k in machine]
        for row in body
        for i in columns
        if row[i].value != "" and not cannot_run(row[i].value)
    )
    time = f"time ({unit})" if unit else "time"
    return grid.rewritten(kind, ["from", "to", time, *("machine" for _ in machine)], rows)


def _fill_down(body: list[list[Spot]], columns: list[int]) -> None:
    for (above, row), i in product(pairwise(body), columns):
        if row[i].value == "":
            row[i] = above[i]


def _two_sheets(grids: list[Grid]) -> tuple[Sheet, list[Grid]] | None:
    """A row for each job: its machines in order on one sheet, and their times on another."""
    pair = [g for g in grids if len(g.header) > 2 and all(map(_POSITION.fullmatch, g.header[1:]))]
    if len(pair) != 2 or len(pair[0].header) != len(pair[1].header):
        return None

    def holds_times(grid: Grid) -> tuple[bool, bool]:
        cells = (spot for row in grid.rows() for spot in row[1:] if spot.value != "")
        return all(map(_is_time, cells)), bool(re.search("time|duration", grid.sheet.name, re.I))

    if holds_times(pair[0]) == holds_times(pair[1]):
        return None
    routes, times = sorted(pair, key=holds_times)
    timed = {loose(row[0].text): row for row in times.rows()}
    if len(timed) != len(times.rows()) or timed.keys() != {loose(r[0].text) for r in routes.rows()}:
        raise InputError(
            f"{routes.sheet.place} and {times.sheet.place}: each needs one row for every job"
        )
    notify(
        f"{times.sheet.place}: each time is for the machine in the same place of "
        f"{shown(routes.sheet.name)}"
    )
    rows = (
        [row[0], machine.holding(str(k)), machine, time]
        for row in routes.rows()
        for k, (machine, time) in enumerate(zip(row, timed[loose(row[0].text)], strict=False))
        if k and (machine.value, time.value) != ("", "")
    )
    unit = heading_of(times.sheet.name).unit
    header = ["job", "step", "machine", f"time ({unit})" if unit else "time"]
    return routes.rewritten("operations", header, rows), pair


def _is_time(spot: Spot) -> bool:
    return isinstance(spot.value, TimeCell) or rough_number(spot.value) is not None


class _Routes(NamedTuple):
    """The steps of a sheet that has a row for each job."""

    headings: list[str]  # of one step's cells
    steps: list[list[list[Spot]]]  # by job and by step
    columns: list[int]  # those of the sheet that they come from


def _row_per_job(grid: Grid) -> Sheet | None:
    """Rewrite a sheet whose steps stand side by side, in the order of the columns."""
    if grid.has_header({"step"}) or grid.roles("operations") & {"machine", "time"}:
        return None
    if len(grid.header) < 3 or (grid.header[0] and "job" not in grid.roles("operations")):
        return None
    body, header = grid.rows(), grid.header
    known = [i for i, text in enumerate(header) if not i or grid.roles("operations", text)]
    columns = [i for i, text in enumerate(header) if i not in known and text]
    groups = _numbered_groups(header, columns)
    if groups and {"machine", "time"} <= grid.roles("operations", *groups[0]):
        routes = _in_groups(body, groups)
    else:
        routes = _in_single_cells(body, columns) or _as_flow_shop(grid, body, columns)
    return routes and _row_per_step(grid, body, routes, known + columns)


def _row_per_step(grid: Grid, body: list[list[Spot]], routes: _Routes, columns: list[int]) -> Sheet:
    """Each step's row repeats those of the ``columns`` that are of its whole job."""
    rest, rows = [i for i in columns if i not in routes.columns], []
    for row, route in zip(body, routes.steps, strict=True):
        steps = (cells for cells in route if any(spot.value != "" for spot in cells))
        for number, cells in enumerate(steps, 1):
            rows.append([cells[0].holding(str(number)), *cells, *(row[i] for i in rest)])
    others = [grid.header[i] or "job" for i in rest]
    return grid.rewritten("operations", ["step", *routes.headings, *others], rows)


def _numbered_groups(header: list[str], columns: list[int]) -> list[dict[str, int]]:
    """Return, for each number in headings such as "Op 1 time", its columns by their other words."""
    groups: dict[str, dict[str, int]] = defaultdict(dict)
    for i in columns:
        if match := _NUMBERED.fullmatch(header[i]):
            before, number, after = match.groups()
            groups[number][" ".join(f"{before} {after}".split())] = i
    return list(groups.values())


def _in_groups(body: list[list[Spot]], groups: list[dict[str, int]]) -> _Routes | None:
    """Read columns such as "Machine 1" and "Time 1", if all steps have the same ones."""
    if any(list(group) != list(groups[0]) for group in groups):
        return None
    steps = [[[row[i] for i in group.values()] for group in groups] for row in body]
    return _Routes(list(groups[0]), steps, [i for group in groups for i in group.values()])


def _in_single_cells(body: list[list[Spot]], columns: list[int]) -> _Routes | None:
    """Read cells such as "Lathe (12)"."""
    filled = [row[i].text for row in body for i in columns if row[i].value != ""]
    if not (filled and all(map(_MACHINE_AND_TIME.fullmatch, filled))):
        return None
    steps = [[list(_machine_and_time(row[i])) for i in columns] for row in body]
    return _Routes(["machine", "time"], steps, columns)


def _as_flow_shop(grid: Grid, body: list[list[Spot]], columns: list[int]) -> _Routes | None:
    """Read a full table of times whose columns are machines."""
    headings = [grid.header[i] for i in columns]
    is_full = bool(body) and all(_is_time(row[i]) for row in body for i in columns)
    are_jobs = all(re.fullmatch(r"j(ob)?\W*\d+", text, re.I) for text in headings)
    units = {heading_of(text).unit for text in headings}
    if len(columns) < 2 or not is_full or are_jobs or len(units) > 1:
        return None
    if not grid.header[0] and _may_be_steps(body, columns):
        raise InputError(
            f"{grid.sheet.place}: each row could be a job of a flow shop, or a step whose machines "
            "are alternatives, where 0 means 'cannot run'. Head the first column 'job', and for "
            "alternatives add a column 'step'"
        )
    notify(
        f"{grid.sheet.place}: it is read as a flow shop, in which each job visits the columns' "
        "machines in turn. If they are alternatives, add a column 'step' that holds 1"
    )
    unit = units.pop()
    names = [re.sub(r" ?[(\[].*", "", text) for text in headings] if unit else headings
    machines = dict(zip(columns, names, strict=True))
    steps = [[[row[i].holding(name), row[i]] for i, name in machines.items()] for row in body]
    return _Routes(["machine", f"time ({unit})" if unit else "time"], steps, columns)


def _may_be_steps(body: list[list[Spot]], columns: list[int]) -> bool:
    """Tell whether there are zeros, or names such as O11, O12, O21 that do not count up by one."""
    numbers = [int(digits) for row in body if (digits := re.sub(r"\D", "", row[0].text)[:18])]
    skips = any(b - a > 1 for a, b in pairwise(sorted(numbers)))
    return skips or any(rough_number(row[i].value) == 0 for row in body for i in columns)


def _machine_and_time(spot: Spot) -> Iterator[Spot]:
    match = _MACHINE_AND_TIME.fullmatch(spot.text)
    return map(spot.holding, (match[1], match[2] or match[3]) if match else ("", ""))


def _joined(grids: list[Grid]) -> tuple[Sheet, list[Grid]] | None:
    """Steps, their machines and their times, from tables that share a key."""
    roles = {grid: grid.roles("operations") for grid in grids}
    bases = [grid for grid in grids if "job" in roles[grid] and roles[grid] & _OF_STEPS]
    if not bases or len(grids) < 2:
        return None
    base = min(bases, key=lambda grid: (grid.kind != "operations", "step" not in roles[grid]))
    rows, used, have = base.rows(), [base], set(roles[base])
    header = list(base.header)
    for grid in [*sorted(grids, key=lambda grid: grid.kind == "machines")] * 2:
        if grid in used or not (new := roles[grid] & {"machine", "time"} - have):
            continue
        others = grid.rows()
        if not (key := _key(header, rows, grid, others, new)):
            continue
        added = [i for i in range(len(grid.header)) if i not in key]
        rows = _join(rows, grid, others, key, added)
        header += [grid.header[i] for i in added]
        on = ", ".join(shown(grid.header[i]) for i in key)
        notify(f"{grid.sheet.place}: its rows are joined to {shown(base.sheet.name)} by {on}")
        used.append(grid)
        have |= new
    return (base.rewritten("operations", header, rows), used) if len(used) > 1 else None


def _join(
    rows: list[list[Spot]],
    grid: Grid,
    others: list[list[Spot]],
    key: dict[int, int],
    added: list[int],
) -> list[list[Spot]]:
    """Return each row once for each of the grid's that matches, with its ``added`` columns."""
    ours, theirs = list(key.values()), list(key)
    by_value = defaultdict(list)
    for other in others:
        by_value[tuple(loose(other[i].text) for i in theirs)].append(other)
    values = [tuple(loose(row[i].text) for i in ours) for row in rows]
    for row, value in zip(rows, values, strict=True):
        if value not in by_value:
            spot, name = row[ours[0]], shown(grid.sheet.name)
            raise InputError(f"{spot.place}: {name} has no row for {shown(spot.text)}")
    if idle := sorted(by_value.keys() - set(values)):
        spot = by_value[idle[0]][0][theirs[0]]
        notify(f"{spot.place}: {len(idle)} key(s) such as {shown(spot.text)} match no step")
    size = sum(len(by_value[value]) for value in values)
    limits.require_within(grid.sheet.place, size, limits.TABLE_ROWS, "joined rows")
    return [
        row + [other[i] for i in added]
        for row, value in zip(rows, values, strict=True)
        for other in by_value[value]
    ]


def _key(
    header: list[str], rows: list[list[Spot]], grid: Grid, others: list[list[Spot]], new: set[str]
) -> dict[int, int]:
    """The columns of ``grid`` that pair with ours: by heading, or else by their values."""

    def values(body: list[list[Spot]], column: int) -> set[str]:
        return {loose(row[column].text) for row in body}

    free = [i for i, text in enumerate(grid.header) if not grid.roles("operations", text) & new]
    ours = {squeezed(text): i for i, text in reversed(list(enumerate(header))) if text}
    key = {i: ours[name] for i in free if (name := squeezed(grid.header[i])) in ours}
    if len(free) > 1:  # each table may number its own rows, or describe them
        key = {i: k for i, k in key.items() if squeezed(header[k]) not in ("id", "description")}
    key = {i: k for i, k in key.items() if values(others, i) & values(rows, k)}
    if grid.kind == "machines":
        return {i: k for i, k in key.items() if "step" in grid.roles("operations", header[k])}
    named = [i for i in free if "step" in grid.roles("operations", grid.header[i])]
    unique = [k for k in range(len(header)) if len(values(rows, k)) == len(rows)]
    pairs = ({i: k} for i in named for k in unique if values(rows, k) == values(others, i))
    return key or next(pairs, {})
