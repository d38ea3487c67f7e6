"""Giving each column of a table its role. What is left over is named in a note."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple

from drfjsp_jax.formats.tables import matrix, rivals
from drfjsp_jax.formats.tables.cells import Cell, Number, Sheet, Value, column_letters, text_of
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.headings import Heading, squeezed
from drfjsp_jax.formats.tables.locating import Block
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.times import unit_named
from drfjsp_jax.formats.tables.vocabulary import GUARDS, REQUIRED, ROLES, Vocabulary, table_named
from drfjsp_jax.problem.errors import near_miss, notify, shown

Row = dict[str, Cell]
TIMES = ("time", "setup", "load", "unload")
MOMENTS = ("release", "due", "ready", "from", "to")  # times or dates
_MASS = r"\b(kgs?|g|lbs?|t|tons?|oz)\b"
_OFTEN_MISSPELT = ("fixtures", "release", "copies", "quantity", "ready")
_OWN_NAMES = (("routings", "job", "part"), ("orders", "job", "order"))
_NAMING = ("job", "part", "machine", "fixture")


class Table(NamedTuple):
    sheet: Sheet
    headings: dict[str, Heading]  # by role
    rows: list[Row]


class Columns:
    """``known`` has the names that other tables use, by role, to tell an id from a name."""

    def __init__(
        self,
        vocabulary: Vocabulary,
        block: Block,
        findings: Findings,
        known: dict[str, Collection[str]],
    ) -> None:
        self.vocabulary, self.block, self.findings, self.known = vocabulary, block, findings, known
        self.chosen: dict[str, int] = {}
        self.candidates = {role: self._candidates(role) for role in ROLES[block.kind]}

    def _candidates(self, role: str) -> dict[int, int]:
        """Tiers by column. What the user has said leaves no others."""
        block = self.block
        tiers = {i: self.vocabulary.tier(block.kind, role, h) for i, h in enumerate(block.headings)}
        found = {i: tier for i, tier in tiers.items() if tier is not None}
        found = {i: tier for i, tier in found.items() if tier < 0} or found
        filled = {block.headings[i] for i in found if block.holds_data(i)}
        return {i: tier for i, tier in found.items() if block.headings[i] in filled} or found

    def table(self) -> Table | None:
        block, before = self.block, len(self.findings.problems)
        try:
            if block.kind == "operations":
                self.chosen |= rivals.job_and_step(block, self.candidates, self.vocabulary)
            for role in self.candidates:
                if role not in self.chosen and (column := self._choose(role)) is not None:
                    self.chosen[role] = column
        except ValueError as error:
            self.findings.refuse(block.place, error)
            return None
        if block.kind == "operations" and self.vocabulary.steps_by_row:
            self.chosen.pop("step", None)
        machines = self._matrix()
        self._require(matrix=bool(machines))
        if len(self.findings.problems) > before:
            return None
        self._report(machines)
        rows = [row for number, values in block.rows if (row := self._row(number, values))]
        headings = {role: block.headings[i] for role, i in self.chosen.items()}
        if "time" in headings:
            headings["time"] = headings["time"]._replace(
                pieces=self.vocabulary.pieces(headings["time"])
            )
        if machines:
            rows = matrix.long_rows(block, rows, machines)
        return Table(block.sheet, headings, rows)

    def _choose(self, role: str) -> int | None:
        block = self.block
        shared = {"job"} if role == "part" else set()  # an order may go by its part's name
        taken = {i for other, i in self.chosen.items() if other not in shared}
        tiers = {i: tier for i, tier in self.candidates[role].items() if i not in taken}
        if role.endswith("unit"):  # the unit of the quantity is no unit of time
            tiers = {
                i: t for i, t in tiers.items() if t <= 0 or any(map(unit_named, block.texts(i)))
            }
        if role == "weight":  # a part's mass is no weight of lateness
            masses = {i for i in tiers if re.search(_MASS, block.headings[i].text.casefold())}
            tiers = {
                i: t for i, t in tiers.items() if t < 0 or ("due" in self.known and i not in masses)
            }
        if not tiers:
            return None
        if role == "job":  # the part's name stands in only where an order has none
            parts = self.candidates.get("part", {})
            tiers = {i: tier for i, tier in tiers.items() if i not in parts} or tiers
        if role == "time" and "quantity" in self.known:
            per_piece = [i for i in tiers if self.vocabulary.pieces(block.headings[i])]
            tiers = {i: tiers[i] for i in per_piece} or tiers

        def merit(column: int) -> tuple[int, ...]:
            names = set(map(loose, block.texts(column))) if role in _NAMING else set()
            return -len(names & set(self.known.get(role, ()))), *rivals.standing(
                block, tiers, column
            )

        best = [i for i in tiers if merit(i) == min(map(merit, tiers))]
        rivals.require_alike(block, role, best)
        return best[0]

    def _spare(self) -> list[int]:
        block = self.block
        return [
            i
            for i, heading in enumerate(block.headings)
            if i not in self.chosen.values()
            and self.vocabulary.explained(block.kind, heading) != "ignore"
        ]

    def _matrix(self) -> list[int]:
        if self.block.kind != "operations" or {"machine", "time"} & self.chosen.keys():
            return []
        named = {i for tiers in self.candidates.values() for i in tiers}
        return matrix.machine_columns(self.block, [i for i in self._spare() if i not in named])

    def _require(self, matrix: bool) -> None:
        block, kind = self.block, self.block.kind
        spare = {key: i for i in self._spare() for key in block.headings[i].keys[:1]}
        found = ", ".join(shown(h.text) for h in block.headings[:40] if h.text)
        excused = {"machine", "time"} if matrix else set()
        if kind == "operations" and "job" in self.chosen and "step" not in self.chosen:
            jobs = block.texts(self.chosen["job"])
            if self.vocabulary.steps_by_row or (
                len(set(jobs)) == len(jobs) and all(jobs) and not matrix
            ):
                excused.add("step")
        for role, tiers in ROLES[kind].items():
            if role in self.chosen or role in excused:
                continue
            needed = role in REQUIRED[kind]
            if not needed and role not in _OFTEN_MISSPELT:
                continue
            close = (near_miss(key, spare, 0.75 if key == role else 0.88) for key in tiers)
            if miss := next(filter(None, close), None):
                text = block.headings[spare[miss]].text
                self.findings.refuse(
                    f"{block.place}, column {column_letters(spare[miss])}",
                    f"unknown heading {shown(text)}; did you mean {role!r}? Say so with "
                    f'--column {role}="{text}", or give --column ignore="{text}". '
                    f"The headings are {found}",
                )
            elif needed:
                by_row = ", or --column step=row if each row is a job's next step" * (
                    role == "step"
                )
                self.findings.refuse(
                    block.place,
                    f"no column is headed {role!r}, which a table of {kind} needs. The headings "
                    f'are {found}. Say which it is with --column {role}="HEADING"{by_row}',
                )

    def _report(self, machines: list[int]) -> None:
        block = self.block
        for role, i in self.chosen.items():
            text = block.headings[i].text
            per_piece = role == "time" and self.vocabulary.pieces(block.headings[i])
            meaning = role.replace("_", " ") + " per piece" * bool(per_piece)
            if (table_named(block.sheet.name), role, squeezed(text)) in _OWN_NAMES:
                continue
            if role not in GUARDS and squeezed(text).rstrip("s") != squeezed(meaning).rstrip("s"):
                self.findings.interpreted.append(f"{shown(text)} as {meaning}")
        if machines:
            self.findings.interpreted.append(f"{len(machines)} columns as the times on machines")
        unused = [i for i in self._spare() if i not in machines and block.holds_data(i)]
        names = [
            shown(block.headings[i].text) if block.headings[i].text else column_letters(i)
            for i in unused
        ]
        if names:
            notify(f"{block.sheet.place}: these columns are not used: {', '.join(names)}")
        used = [*self.chosen.values(), *machines]
        if hidden := [
            shown(block.headings[i].text) for i in used if i in block.sheet.hidden_columns
        ]:
            notify(
                f"{block.sheet.place}: hidden columns are used all the same: {', '.join(hidden)}"
            )

    def _row(self, number: int, values: list[Value]) -> Row | None:
        block, row = self.block, {}
        for role, i in self.chosen.items():
            heading = block.headings[i]
            row[role] = Cell(values[i], block.sheet, number, i, role, heading.unit, heading.clock)
        if all(cell.value == "" for cell in row.values()):
            return None
        for role in row.keys() & {*TIMES, "release", "due"}:
            own = row.get("setup_unit") if role == "setup" else None
            own = own or (row.get("unit") if role in TIMES or block.kind == "jobs" else None)
            if own and own.value != "":
                with self.findings.at(own, essential=False):
                    row[role] = _in_unit(row[role], own)
        if block.kind == "operations" and "step" not in row:
            position = Number(Decimal(number), str(number))
            row["step"] = Cell(position, block.sheet, number, 0, "step", None)
        elif links := row.keys() & {"predecessors", "successors"}:  # they may name a step by its id
            for i in self.candidates.get("step", {}).keys() - {self.chosen.get("step")}:
                row[f"label {i}"] = row[min(links)]._replace(value=values[i])
        return row


def _in_unit(cell: Cell, unit_cell: Cell) -> Cell:
    unit = unit_named(text_of(unit_cell.value).rstrip("."))
    if unit is None:
        raise ValueError(f"expected seconds, minutes, hours or days, not {shown(unit_cell.text)}")
    if cell.unit not in (None, unit) and cell.heading != "setup":
        raise ValueError(f"this row is in {unit}, but the {cell.heading} is headed {cell.unit}")
    return cell._replace(unit=cell.unit or unit)
