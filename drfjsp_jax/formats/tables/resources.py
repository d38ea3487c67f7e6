"""The shop's machines, fixtures and setups, from their tables and from the steps."""

from decimal import Decimal
from typing import Any

from drfjsp_jax.formats.tables.cells import Cell, Row
from drfjsp_jax.formats.tables.columns import Table
from drfjsp_jax.formats.tables.evidence import LABOUR
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.headings import squeezed
from drfjsp_jax.formats.tables.names import Names, loose, name_in
from drfjsp_jax.formats.tables.times import TimeReader, means_nothing, said
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import near_miss, notify, shown, suggestion
from drfjsp_jax.shop.schedule import natural_order
from drfjsp_jax.shop.values import Document

OUTSIDE = ("outside", "-", "n/a", "\u2013", "\u2014")


def is_labour(row: Row) -> bool:
    return "resource_type" in row and squeezed(row["resource_type"].text) in LABOUR


class ResourceTables:
    def __init__(self, tables: dict[str, Table], times: TimeReader, findings: Findings) -> None:
        self.tables, self.times, self.findings = tables, times, findings
        self.machines, self.fixtures, self.workers = Names(), Names(), Names()
        self.machine_rows: dict[str, Row] = {}
        self._groups: dict[str, list[str]] = {}  # a machine with a count, and what it stands for
        self._copies: dict[str, tuple[Any, Cell]] = {}
        self._needed: set[str] = set()
        self._used: dict[str, None] = {}
        self._bare: set[str] = set()
        self.no_setups = False
        for row in self._rows("workers"):
            with findings.at(row["worker"]):
                self.workers.declare(name_in(row["worker"]), row["worker"])
        self._workers_listed = bool(self.workers.cells)
        for row in self._rows("machines"):
            with findings.at(row["machine"]):
                if is_labour(row):
                    self.workers.use(name_in(row["machine"]), row["machine"])
                else:
                    self._declare_machine(row)
        self._listed = list(self.machines.cells)
        self._declare_groups()
        for row in self._rows("fixtures"):
            with findings.at(row["fixture"]):
                self._declare_fixture(row)
        self._setups = self._read_setups()
        self._pairs = {(setup["machine"], setup["fixture"]) for setup in self._setups}

    def _rows(self, kind: str) -> list[Row]:
        return self.tables[kind].rows if kind in self.tables else []

    def _declare_machine(self, row: Row) -> None:
        name = self.machines.declare(name_in(row["machine"]), row["machine"])
        if (cell := row.get("count")) and cell.value != "":
            with self.findings.at(cell, essential=False):
                count = self.times.number(cell)
                if not 1 <= count <= limits.MACHINES or count != int(count):
                    raise ValueError(
                        f"expected a count from 1 to {limits.MACHINES:,}, not {cell.text}"
                    )
                if count > 1:
                    members = (f"{name} #{k + 1}" for k in range(int(count)))
                    self._groups[name] = [self.machines.declare(m, row["machine"]) for m in members]
        self.machine_rows |= dict.fromkeys(self._groups.get(name, [name]), row)
        limits.require_within(
            row["machine"].place,
            len(self.machines.cells) - len(self._groups),
            limits.MACHINES,
            "machines",
        )

    def _declare_groups(self) -> None:
        """A group that is named as one of the machines would hide that machine."""
        listed = set(map(loose, self._listed))
        for machine, row in self.machine_rows.items():
            if (cell := said(row, "group")) and cell.text and loose(cell.text) not in listed:
                self._groups.setdefault(self.machines.use(cell.text, cell), []).append(machine)

    def is_outside(self, name: str) -> bool:
        listed = bool(self._listed) and name in self.machines
        return loose(name) in OUTSIDE and not listed

    def workers_in(self, cell: Cell) -> list[str]:
        """An unknown one is passed on, to be refused with the shop."""
        text = name_in(cell)
        names = [text] if text in self.workers else self.workers.split(text)
        if self._workers_listed:
            return list(map(self.workers.find, names))
        return [self.workers.use(name, cell) for name in names]

    def _declare_fixture(self, row: Row) -> None:
        name = self.fixtures.declare(name_in(row["fixture"]), row["fixture"])
        self._copies[name] = Decimal(1), row["fixture"]
        if (cell := row.get("copies")) and cell.value != "":
            with self.findings.at(cell, essential=False):
                self._copies[name] = self.times.number(cell).normalize() + 0, cell

    def machines_named(self, name: str, cell: Cell) -> list[str]:
        name = self.machines.find(name) if self._listed else self.machines.use(name, cell)
        return self._groups.get(name, [name])

    def fixtures_in(self, cell: Cell) -> list[str]:
        text = name_in(cell)
        if means_nothing(text) and text not in self.fixtures:
            return []
        return list(map(self.fixtures.find, self.fixtures.split(text)))

    def note_use(self, machines: list[str], fixtures: list[str]) -> None:
        self._used.update(dict.fromkeys(machines))
        self._needed.update(fixtures)
        self._bare.update(() if fixtures else machines)

    def _read_setups(self) -> list[Document]:
        setups: list[Document] = []
        fixture, findings = None, self.findings
        for row in self._rows("setups"):
            machines: list[str] = []
            if row["fixture"].value != "" or fixture is None:
                with findings.at(row["fixture"]):
                    fixture = self.fixtures.use(name_in(row["fixture"]), row["fixture"])
            with findings.at(cell := row["machine"]):
                text = name_in(cell)
                names = (
                    [text]
                    if text in self.machines or not self._listed
                    else self.machines.split(text)
                )
                machines = [m for name in names for m in self.machines_named(name, cell)]
            times = {}
            for key in ("load", "unload"):
                times[key] = Decimal(0)
                with findings.at(row[key], essential=False):
                    times[key] = self.times.time(row[key])
            for machine in machines if fixture else ():
                path = ("setups", len(setups))
                findings.places |= {(*path, key): row[key] for key in row} | {path: row["machine"]}
                setups.append({"fixture": fixture, "machine": machine} | times)
            limits.require_within(cell.place, len(setups), limits.TABLE_ROWS, "setups")
        return setups

    def known_machines(self, cell: Cell) -> list[str]:
        """Return the machines that a cell lists.

        An unknown one is passed on, to be refused with the shop.
        """
        text = name_in(cell)
        names = map(
            self.machines.find, [text] if text in self.machines else self.machines.split(text)
        )
        return [machine for name in names for machine in self._groups.get(name, [name])]

    def all_machines(self) -> list[str]:
        return [name for name in self.machines.cells if name not in self._groups]

    def fits(self, machine: str, fixture: str | None) -> bool:
        return fixture is None or (machine, fixture) in self._pairs

    def document(self, by_use: bool) -> Document:
        """Once all steps have noted their use. Unlisted things go by name, or ``by_use``."""
        self._check_use()
        machines = sorted(self.machines.cells, key=natural_order)
        if by_use:
            machines = [*dict.fromkeys([*filter(self.machines.cells.get, self._used), *machines])]
        machines = self._listed or machines
        machines = [name for name in machines if name not in self._groups]
        fixtures, places = list(self.fixtures.cells), self.findings.places
        if len(self._copies) < len(fixtures) and not by_use:
            fixtures.sort(key=natural_order)
        for i, name in enumerate(machines):
            places["machines", i] = self.machines.cells[name]
        for i, name in enumerate(fixtures):
            places["fixtures", i] = self.fixtures.cells[name]
            if name in self._copies:
                places["fixtures", i, "copies"] = self._copies[name][1]
        return {
            "machines": machines,
            "fixtures": [{"name": f, "copies": self._copies.get(f, (1,))[0]} for f in fixtures],
            "setups": self._setups,
            "workers": list(self.workers.cells),
        }

    def _check_use(self) -> None:
        """A name that only one table knows is often a slip, and would change the shop."""
        findings, needed, listed = self.findings, self._needed, self._copies
        table, has_setups = self.tables["operations"], bool(self._rows("setups"))
        if needed and not has_setups and not listed:
            self.no_setups = True
            if not findings.incomplete:
                findings.refuse(
                    table.sheet.place,
                    "the operations name fixtures, but no setups table "
                    "(fixture, machine, load, unload) comes with them",
                )
        if has_setups and "fixtures" not in table.headings:
            findings.refuse(table.sheet.place, "there are setups, but no 'fixtures' column", False)
        elif has_setups and listed and not needed:
            notify(f"{table.sheet.place}: there are setups, but no step names a fixture")
        unlisted = sorted(needed - set(listed))
        for name, cell in self.fixtures.cells.items():
            with findings.at(cell, essential=False):
                if name in needed:
                    continue
                if name not in listed and listed:
                    raise ValueError(f"unknown fixture {shown(name)}{suggestion(name, listed)}")
                if name not in listed:
                    notify(f"{cell.place}: no step uses {shown(name)}{suggestion(name, needed)}")
                elif (miss := near_miss(name, unlisted)) and miss in self.fixtures:
                    raise ValueError(f"no step uses {shown(name)}; did you mean {shown(miss)}?")
        if has_setups and not self._listed:
            self._check_machines()

    def _check_machines(self) -> None:
        mounted = dict.fromkeys(setup["machine"] for setup in self._setups)
        for name in (name for name in mounted if name not in self._used):
            cell = self.machines.cells[name]
            notify(f"{cell.place}: no step uses {shown(name)}{suggestion(name, self._used)}")
        for name in sorted(self._used.keys() - self._bare - set(mounted)):
            self.findings.refuse(
                self.machines.cells[name].place,
                f"no setup puts a fixture on the machine {shown(name)}{suggestion(name, mounted)}",
            )
