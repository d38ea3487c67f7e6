"""From tables to a shop, with every problem reported by sheet, row and column."""

import contextlib
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from drfjsp_jax.formats.tables.cells import Cell
from drfjsp_jax.formats.tables.csv_files import read_csv
from drfjsp_jax.formats.tables.headers import Table, find_tables, squeezed
from drfjsp_jax.formats.tables.names import Names, name_in
from drfjsp_jax.formats.tables.times import TimeReader, unit_named
from drfjsp_jax.problem import checks, limits
from drfjsp_jax.problem.errors import (
    MOST_PROBLEMS,
    InputError,
    near_miss,
    notify,
    shown,
    suggestion,
)
from drfjsp_jax.problem.instance import ZERO, Instance, as_time
from drfjsp_jax.problem.rounding import DEFAULT_RESOLUTION, round_times
from drfjsp_jax.problem.schedule import natural_order

_SETTINGS = {squeezed(key): key for key in ("name", "setup_mode", "time_unit", "resolution")}
_TIMES = ("time", "load", "unload", "release")
_NOTHING = ("-", "\u2013", "\u2014", "none", "n/a")


def read_shop(
    path: Path, name: str, is_workbook: bool, resolution: Decimal | None, encoding: str | None
) -> Instance:
    if is_workbook:
        from drfjsp_jax.formats.tables.workbook import read_workbook

    problems: list[str] = []
    tables = find_tables(read_workbook(path) if is_workbook else read_csv(path, encoding), problems)
    if "operations" not in tables:
        missing = "no operations table was found; it is headed job, step, machine, time, fixtures"
        raise InputError(*(problems or [f"{path}: {missing}"]))
    reader = _Reader(str(path), tables, problems)
    document: dict[str, Any] = {"name": name} | reader.document()
    stated = document.pop("resolution", DEFAULT_RESOLUTION)
    document = round_times(document, resolution or stated, reader.locate)
    try:
        instance = checks.build_instance(document, str(path), reader.locate)
    except InputError as error:
        # What a cell's own problem left out must not be reported as a second one.
        echoes = ("has no operations", "cannot be empty", "at least one", "no machine-fixture")
        hide = echoes * reader.incomplete + ("unknown fixture",) * reader.no_setups
        problems += [p for p in error.problems if not any(echo in p for echo in hide)]
    if problems:
        raise InputError(*problems)
    return instance


class _Reader:
    def __init__(self, source: str, tables: dict[str, Table], problems: list[str]) -> None:
        self.source, self.tables, self.problems = source, tables, problems
        self.incomplete, self.no_setups = bool(problems), False
        self.places: dict[checks.Path, Cell] = {}
        self.jobs, self.machines, self.fixtures = Names(), Names(), Names()
        self.settings = self._settings()
        cells = (r[c] for table in tables.values() for r in table.rows for c in _TIMES if c in r)
        self.times = TimeReader(cells, self.settings.get("time_unit"))

    def rows(self, kind: str) -> list[dict[str, Cell]]:
        return self.tables[kind].rows if kind in self.tables else []

    def locate(self, path: checks.Path) -> str:
        known = (path[:n] for n in range(len(path), 0, -1) if path[:n] in self.places)
        return next((self.places[prefix].place for prefix in known), self.source)

    @contextlib.contextmanager
    def at(self, cell: Cell, essential: bool = True) -> Iterator[None]:
        """Note a ValueError as this cell's problem, and go on."""
        try:
            yield
        except ValueError as error:
            self.problems.append(f"{cell.place}: {error}")
            self.incomplete |= essential
        if len(self.problems) > MOST_PROBLEMS:
            raise InputError(*self.problems)

    def time(self, cell: Cell, path: checks.Path | None = None) -> Decimal:
        if path:
            self.places[path] = cell
        with self.at(cell, essential=False):
            return self.times.time(cell)
        return ZERO

    def document(self) -> dict[str, Any]:
        for kind, names in (("job", self.jobs), ("machine", self.machines)):
            for row in self.rows(f"{kind}s"):
                with self.at(row[kind]):
                    names.declare(name_in(row[kind]), row[kind])
        listed_jobs, listed_machines = list(self.jobs.cells), list(self.machines.cells)
        copies = self._copies()
        setups = self._setups(add_machines=not listed_machines)
        steps = self._steps(add_machines=not listed_machines)
        self._check_use(steps, copies, set(listed_jobs), bool(listed_machines))

        machines = listed_machines or sorted(self.machines.cells, key=natural_order)
        fixtures = list(self.fixtures.cells)
        if len(copies) < len(fixtures):
            fixtures.sort(key=natural_order)
        # A table that lists only some jobs, for their releases, does not set the order.
        order = listed_jobs if set(steps) <= set(listed_jobs) else list(steps)
        releases = {r["job"].text: r["release"] for r in self.rows("jobs") if "release" in r}
        jobs = [
            self._job(j, name, steps, releases) for j, name in enumerate(order) if name in steps
        ]
        for i, name in enumerate(machines):
            self.places["machines", i] = self.machines.cells[name]
        for i, name in enumerate(fixtures):
            self.places["fixtures", i] = self.fixtures.cells[name]
            if name in copies:
                self.places["fixtures", i, "copies"] = copies[name][1]
        return self.settings | {
            "time_unit": self.times.unit,
            "machines": machines,
            "fixtures": [{"name": f, "copies": copies.get(f, (1,))[0]} for f in fixtures],
            "setups": setups,
            "jobs": jobs,
        }

    def _settings(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for row in self.rows("settings"):
            label, cell, key = row["setting"], row["value"], None
            with self.at(label, essential=False):
                key = _SETTINGS.get(squeezed(label.text))
                if key is None:
                    hint = suggestion(label.text, _SETTINGS.values())
                    raise ValueError(f"unknown setting {shown(label.text)}{hint}")
                if (key,) in self.places:
                    raise ValueError(f"{key} is set twice")
            if key is None or cell.value == "":
                continue
            self.places[key,] = cell
            with self.at(cell, essential=False):
                found[key] = _setting(key, cell)
        return found

    def _copies(self) -> dict[str, tuple[Any, Cell]]:
        copies: dict[str, tuple[Any, Cell]] = {}
        for row in self.rows("fixtures"):
            with self.at(row["fixture"]):
                name = self.fixtures.declare(name_in(row["fixture"]), row["fixture"])
                copies[name] = 1, row["fixture"]
                if (cell := row.get("copies")) and cell.value != "":
                    with self.at(cell, essential=False):
                        copies[name] = self.times.number(cell).normalize() + 0, cell
        return copies

    def _machine(self, name: str, cell: Cell, add: bool) -> str:
        return self.machines.use(name, cell) if add else self.machines.find(name)

    def _setups(self, add_machines: bool) -> list[dict[str, Any]]:
        setups: list[dict[str, Any]] = []
        fixture = None
        for row in self.rows("setups"):
            path, machine = ("setups", len(setups)), None
            if row["fixture"].value != "" or fixture is None:
                with self.at(row["fixture"]):
                    fixture = self.fixtures.use(name_in(row["fixture"]), row["fixture"])
            with self.at(row["machine"]):
                machine = self._machine(name_in(row["machine"]), row["machine"], add_machines)
            times = {key: self.time(row[key], (*path, key)) for key in ("load", "unload")}
            if fixture and machine:
                self.places[path] = self.places[*path, "machine"] = row["machine"]
                self.places[*path, "fixture"] = row["fixture"]
                setups.append({"fixture": fixture, "machine": machine} | times)
        return setups

    def _steps(self, add_machines: bool) -> dict[str, dict[Decimal, dict[str, Any]]]:
        """By job and step. A blank job or step repeats the one above."""
        steps: dict[str, dict[Decimal, dict[str, Any]]] = {}
        job: str | None = None
        step, count = None, 0
        for row in self.rows("operations"):
            if row["job"].value != "" or job is None:
                with self.at(row["job"]):
                    above, job = job, self.jobs.use(name_in(row["job"]), row["job"])
                    step = step if job == above else None
                    steps.setdefault(job, {})
            if all(cell.value == "" for name, cell in row.items() if name != "job"):
                continue  # a job's name as a heading above its steps
            if row["step"].value != "" or step is None:
                step = None
                with self.at(row["step"]):
                    step = self.times.number(row["step"])
            operation: dict[str, Any] = {"machines": {}, "cells": {}, "row": row}
            if job is not None and step is not None:
                count += step not in steps[job]
                limits.require_within(self.source, count, limits.OPERATIONS, "operations or more")
                operation = steps[job].setdefault(step, operation)
            self._add_row(operation, row, add_machines)
        return steps

    def _add_row(self, operation: dict[str, Any], row: dict[str, Cell], add_machines: bool) -> None:
        time = self.time(row["time"])
        with self.at(cell := row["machine"]):
            text = name_in(cell)
            for name in [text] if text in self.machines else self.machines.split(text) or [text]:
                name = self._machine(name, cell, add_machines)
                if name in operation["machines"]:
                    first = operation["cells"][name]["machine"].row
                    raise ValueError(
                        f"this job and step have {shown(name)} already, in row {first}"
                    )
                operation["machines"][name], operation["cells"][name] = time, row
        if "fixtures" in row and (cell := row["fixtures"]).value != "":
            with self.at(cell):
                text = name_in(cell)
                none = text.casefold() in _NOTHING and text not in self.fixtures
                names = [] if none else list(map(self.fixtures.find, self.fixtures.split(text)))
                first = operation.setdefault("fixtures cell", cell)
                if set(operation.setdefault("fixtures", names)) != set(names):
                    raise ValueError(
                        f"these fixtures differ from the same step's in row {first.row}. List "
                        "them all, and let the setups say which fits which machine"
                    )

    def _job(self, j: int, name: str, steps: Any, releases: dict[str, Cell]) -> dict[str, Any]:
        self.places["jobs", j] = self.jobs.cells[name]
        operations = []
        for k, (_, operation) in enumerate(sorted(steps[name].items(), key=lambda item: item[0])):
            path = ("jobs", j, "operations", k)
            self.places[path] = operation["row"]["machine"]
            self.places[*path, "fixtures"] = operation.get("fixtures cell", self.places[path])
            for machine, row in operation["cells"].items():
                known = machine in self.machines
                self.places[*path, "machines", machine] = row["time" if known else "machine"]
            operations.append({key: operation.get(key, []) for key in ("machines", "fixtures")})
        given = name in releases and releases[name].value != ""
        release = self.time(releases[name], ("jobs", j, "release")) if given else ZERO
        return {"name": name, "release": release, "operations": operations}

    def _check_use(
        self, steps: Any, listed: dict[str, Any], listed_jobs: set[str], machines_listed: bool
    ) -> None:
        """A name that only one table knows is often a slip, and would change the shop."""
        operations = [operation for own in steps.values() for operation in own.values()]
        needed = {name for operation in operations for name in operation.get("fixtures", [])}
        table = self.tables["operations"]
        if needed and not self.rows("setups") and not listed:
            self.no_setups = True
            if not self.incomplete:
                self.problems.append(
                    f"{table.sheet.place}: the operations name fixtures, but no setups table "
                    "(fixture, machine, load, unload) comes with them"
                )
            self.incomplete = True
        if self.rows("setups") and "fixtures" not in table.columns:
            self.problems.append(f"{table.sheet.place}: there are setups, but no 'fixtures' column")
        elif self.rows("setups") and listed and not needed:
            notify(f"{table.sheet.place}: there are setups, but no step names a fixture")
        for name in sorted(listed_jobs - set(steps)):
            with self.at(self.jobs.cells[name]):
                raise ValueError(f"the job {shown(name)} has no steps{suggestion(name, steps)}")
        unlisted = sorted(needed - set(listed))
        for name, cell in self.fixtures.cells.items():
            with self.at(cell, essential=False):
                if name in needed:
                    continue
                if name not in listed and listed:
                    raise ValueError(f"unknown fixture {shown(name)}{suggestion(name, listed)}")
                if name not in listed:
                    notify(f"{cell.place}: no step uses {shown(name)}{suggestion(name, needed)}")
                elif (miss := near_miss(name, unlisted)) and miss in self.fixtures:
                    raise ValueError(f"no step uses {shown(name)}; did you mean {shown(miss)}?")
        if not machines_listed and self.rows("setups"):
            self._check_machines(operations)

    def _check_machines(self, operations: list[dict[str, Any]]) -> None:
        mounted = [m for m, cell in self.machines.cells.items() if "load" in self._columns(cell)]
        used = {name for operation in operations for name in operation["machines"]}
        for name in set(mounted) - used:
            cell = self.machines.cells[name]
            notify(f"{cell.place}: no step uses {shown(name)}{suggestion(name, used)}")
        bare = {name for op in operations if not op.get("fixtures") for name in op["machines"]}
        for name in sorted(used - bare - set(mounted)):
            with self.at(self.machines.cells[name]):
                hint = suggestion(name, mounted)
                raise ValueError(f"no setup puts a fixture on the machine {shown(name)}{hint}")

    def _columns(self, cell: Cell) -> set[str]:
        return next(table.columns for table in self.tables.values() if table.sheet is cell.sheet)


def _setting(key: str, cell: Cell) -> object:
    text = name_in(cell)
    if key == "time_unit":
        if unit := unit_named(text):
            return unit
        raise ValueError(f"expected seconds, minutes, hours or days, not {shown(text)}")
    if key == "resolution":
        if step := as_time(TimeReader([], None).number(cell)):
            return step
        raise ValueError("the resolution must be above 0")
    return text.casefold() if key == "setup_mode" else text
