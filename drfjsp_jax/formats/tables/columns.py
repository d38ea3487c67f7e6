"""Giving each column of a table its role. What is left over is a detail, or a question."""

import re
from collections.abc import Collection
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from drfjsp_jax.formats.tables import matrix, rivals
from drfjsp_jax.formats.tables.cells import (
    Cell,
    Number,
    Row,
    Sheet,
    Value,
    column_letters,
    flag_in,
    sample,
    text_of,
)
from drfjsp_jax.formats.tables.evidence import Evidence
from drfjsp_jax.formats.tables.findings import Column, Findings, Understood
from drfjsp_jax.formats.tables.headings import Heading, squeezed, unit_in
from drfjsp_jax.formats.tables.locating import Block
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.statuses import LEAVE_OUT, MEANINGS
from drfjsp_jax.formats.tables.unknown import MATERIALS, UnusedColumn
from drfjsp_jax.formats.tables.vocabulary import (
    DETAIL,
    REQUIRED,
    ROLES,
    STAND_INS,
    TIMES,
    UNUSED,
    Vocabulary,
    base_role,
    own_tier,
    table_named,
)
from drfjsp_jax.shop.errors import near_miss, notify, shown

MOMENTS = ("release", "not_before", "due", "ready", "from", "to")  # times or dates
_MASS = r"\b(kgs?|g|lbs?|t|tons?|oz)\b"
_OWN_NAMES = (("routings", "job", "part"), ("orders", "job", "order"))
_NAMING = ("job", "part", "machine", "fixture")


class Table(NamedTuple):
    sheet: Sheet
    headings: dict[str, Heading]  # by role
    rows: list[Row]


class ColumnRoles:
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
        self._extras: dict[str, int] = {}
        self.candidates = {role: self._candidates(role) for role in ROLES[block.kind]}

    def _candidates(self, role: str) -> dict[int, int]:
        """Tiers by column. What the user has said leaves no others."""
        block = self.block
        tiers = {i: self.vocabulary.tier(block.kind, role, h) for i, h in enumerate(block.headings)}
        fitting = {i: tier for i, tier in tiers.items() if tier is not None}
        fitting = {i: tier for i, tier in fitting.items() if tier < 0} or fitting
        filled = {block.headings[i] for i in fitting if block.holds_data(i)}
        return {i: tier for i, tier in fitting.items() if block.headings[i] in filled} or fitting

    def table(self) -> Table | None:
        block, before = self.block, self.findings.refusals
        evidence = Evidence(block, self.candidates, self.known)
        evidence.narrow_candidates()
        machines: list[int] = []
        try:
            self._choose_all()
            machines = self._matrix()
            self._require(matrix=bool(machines))
            if self.findings.refusals == before:
                spare = [i for i in self._spare() if i not in machines]
                cleared = evidence.settle(self.chosen, spare)
        except ValueError as error:
            self.findings.refuse(block.place, error)
        if self.findings.refusals > before:
            self._record(machines, {})
            return None
        self._check_units()
        self._report(machines)
        self._record(machines, self._doubts({*machines, *cleared}))
        self._extras = self._extra_columns(machines)
        rows = [row for number, values in block.rows if (row := self._row(number, values))]
        headings = {role: block.headings[i] for role, i in self.chosen.items()}
        if machines:
            rows = matrix.long_rows(block, rows, machines)
        return Table(block.sheet, headings, self._without_repeats(rows))

    def _choose_all(self) -> None:
        if self.block.kind == "operations":
            self.chosen |= rivals.job_and_step(self.block, self.candidates, self.vocabulary)
        for role in self.candidates:
            if role not in self.chosen and (column := self._choose(role)) is not None:
                self.chosen[role] = column
        if self.block.kind == "operations" and self.vocabulary.steps_by_row:
            self.chosen.pop("step", None)

    def _check_units(self) -> None:
        block = self.block
        timed = [i for role, i in self.chosen.items() if base_role(role) in TIMES]
        for i in timed:
            heading = block.headings[i]
            if heading.foreign == "m":
                block.headings[i] = heading._replace(unit="minutes")
            elif heading.foreign or (heading.rate and i != self.chosen.get("time")):
                self.findings.refuse(
                    f"{block.place}, column {column_letters(i)}",
                    f"the unit in {shown(heading.text)} is not understood. Say what it is with "
                    f'--unit "{heading.text}=UNIT": seconds, minutes, hours, days, or none',
                    essential=False,
                )

    def _doubts(self, cleared: set[int]) -> dict[int, str]:
        """Return what each column may be that is neither used nor harmless."""
        block, known, doubts = self.block, dict(self.known), {}
        if block.kind == "operations":
            known |= names_in(block, self.chosen)
        to_plan = _rows_to_plan(block, self.chosen)
        for i in self._spare() if block.kind != "settings" else ():
            if i in cleared or self.vocabulary.explained(block.kind, block.headings[i]) in UNUSED:
                continue
            if doubt := UnusedColumn(to_plan, i, self.chosen, known).doubt():
                doubts[i] = doubt
        return doubts

    def _record(self, machines: list[int], doubts: dict[int, str]) -> None:
        block, columns = self.block, []
        roles = {i: role for role, i in reversed(self.chosen.items())}
        for i, heading in enumerate(block.headings):
            values = islice(dict.fromkeys(row[i] for _, row in block.rows if row[i] != ""), 2)
            samples = [sample(Cell(value, block.sheet, 0, i, "", None)) for value in values]
            role = self.vocabulary.explained(block.kind, heading)
            meaning = "the times on this machine" if i in machines else "not used"
            if i in roles:
                role, meaning = self._role_and_meaning(roles[i], heading, doubts)
            elif i in doubts:
                meaning = f"unknown: {doubts[i]}"
                name = shown(heading.text) if heading.text else "no heading"
                self.findings.unknown.append(
                    f"{block.place}, column {column_letters(i)} ({name}), "
                    f"with {' and '.join(map(shown, samples))}: {doubts[i]}"
                )
            if heading.text or samples:
                columns.append(Column(heading.text, role, meaning, samples))
        self.findings.understood.append(Understood(block.sheet, block.kind, columns))

    def _role_and_meaning(
        self, role: str, heading: Heading, doubts: dict[int, str]
    ) -> tuple[str | None, str]:
        """A mapping file must not settle a role that another column may have."""
        kind, meaning = self.block.kind, _meaning(role, heading)
        if heading.unit and role != "days":
            meaning += f", in {heading.unit}"
        is_disputed = any(doubt.endswith(f"role: {role}") for doubt in doubts.values())
        if is_disputed or base_role(role) not in ROLES[kind]:
            return None, meaning
        amount = self.vocabulary.amount(kind, heading) if role == "time" else None
        return amount or base_role(role), meaning

    def _extra_columns(self, machines: list[int]) -> dict[str, int]:
        """The details, and the further names by which a link may mean a step."""
        block, extras = self.block, dict[str, int]()
        for i in self._spare() if block.kind in ("operations", "jobs") else ():
            heading = block.headings[i]
            if block.kind == "operations" and own_tier("jobs", "part", heading) is not None:
                extras.setdefault("part", i)
            if heading.text and i not in machines and extras.get("part") != i:
                written = DETAIL.fullmatch(heading.text)
                extras[f"detail {written[1]}" if written else f"column {heading.text}"] = i
        for i, heading in enumerate(block.headings):
            if block.kind == "operations" and self.chosen.keys() & {"after", "before"}:
                named = own_tier(block.kind, "step", heading) is not None
                if named or heading.keys in (("id",), ("name",)):
                    extras[f"alias {i}"] = i
        return extras

    def _without_repeats(self, rows: list[Row]) -> list[Row]:
        """A step may have a row for each material that it takes."""
        block = self.block
        inputs = [i for i in self._spare() if MATERIALS.search(" ".join(block.headings[i].words))]
        if block.kind != "operations" or not inputs:
            return rows
        seen: dict[tuple[Value, ...], Row] = {}
        for k, row in enumerate(rows):
            key = tuple(cell.value for cell in row.values() if cell.column not in inputs)
            seen.setdefault(
                key if "" not in (row["job"].value, row["step"].value) else (str(k),), row
            )
        if len(seen) < len(rows):
            notify(
                f"{block.sheet.place}: rows that differ only in "
                f"{shown(block.headings[inputs[0]].text)} are read as one"
            )
        return list(seen.values())

    def _free_candidates(self, role: str) -> dict[int, int]:
        block = self.block
        shared = {"job"} if role == "part" else set()  # an order may go by its part's name
        taken = {i for other, i in self.chosen.items() if other not in shared}

        def fits(column: int, tier: int) -> bool:
            if role.endswith("unit") and tier > 0:  # the unit of the quantity is no unit of time
                return any(map(unit_in, block.texts(column)))
            if role == "weight" and tier >= 0:  # a part's mass is no weight of lateness
                is_mass = re.search(_MASS, block.headings[column].text.casefold())
                return "due" in self.known and not is_mass
            return True

        return {i: t for i, t in self.candidates[role].items() if i not in taken and fits(i, t)}

    def _choose(self, role: str) -> int | None:
        block = self.block
        tiers = self._free_candidates(role)
        if not tiers:
            return None
        if role == "job":  # the part's name stands in only where an order has none
            parts = self.candidates.get("part", {})
            tiers = {i: tier for i, tier in tiers.items() if i not in parts} or tiers
        if role == "wait":  # several add up
            self.chosen |= {f"wait {i}": i for i in list(tiers)[1:]}
            return next(iter(tiers))
        if role == "time" and "quantity" in self.known:
            per_piece = [i for i in tiers if block.headings[i].pieces]
            tiers = {i: tiers[i] for i in per_piece} or tiers

        def merit(column: int) -> tuple[int, ...]:
            names = set(map(loose, block.texts(column))) if role in _NAMING else set()
            texts = block.texts(column)
            repeats = block.kind == "machines" and len(set(texts)) < len(texts)
            used = len(names & set(self.known.get(role, ())))
            return repeats, -used, *rivals.standing(block, tiers, column)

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
        headings = ", ".join(shown(h.text) for h in block.headings[:40] if h.text)
        for role in REQUIRED[kind]:
            if role in self.chosen or self._can_do_without(role, matrix):
                continue
            misses = (
                near_miss(key, spare.keys() - {key}, 0.75 if key == role else 0.88)
                for key in ROLES[kind][role]
            )
            if miss := next(filter(None, misses), None):
                text = block.headings[spare[miss]].text
                self.findings.refuse(
                    f"{block.place}, column {column_letters(spare[miss])}",
                    f"unknown heading {shown(text)}; did you mean {role!r}? Say so with "
                    f'--column {role}="{text}". The headings are {headings}',
                )
                continue
            by_row = ""
            if role == "step" and not matrix:
                by_row = ", or --column step=row if each row is a job's next step"
            self.findings.refuse(
                block.place,
                f"no column is headed {role!r}, which a table of {kind} needs. The headings "
                f'are {headings}. Say which it is with --column {role}="HEADING"{by_row}',
            )

    def _can_do_without(self, role: str, matrix: bool) -> bool:
        kind = self.block.kind
        if kind in ("shifts", "extra", "downtime", "absences"):
            return any(other in self.chosen for other in STAND_INS.get(role, ()))
        if kind == "operations" and role == "step" and "job" in self.chosen:
            jobs = self.block.texts(self.chosen["job"])
            has_one_step_each = len(set(jobs)) == len(jobs) and all(jobs) and not matrix
            return self.vocabulary.steps_by_row or has_one_step_each
        return matrix and role in ("machine", "time")

    def _report(self, machines: list[int]) -> None:
        block = self.block
        for role, i in self.chosen.items():
            text = block.headings[i].text
            meaning = _meaning(role, block.headings[i])
            if (table_named(block.sheet.name), role, squeezed(text)) in _OWN_NAMES:
                continue
            if squeezed(text).rstrip("s") != squeezed(meaning).rstrip("s"):
                self.findings.interpreted.append(f"{shown(text)} as {meaning}")
        if machines:
            self.findings.interpreted.append(f"{len(machines)} columns as the times on machines")
        unused = [
            i
            for i in self._spare()
            if i not in machines
            and block.holds_data(i)
            and not self.vocabulary.explained(block.kind, block.headings[i])
        ]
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
            said = heading.unit, heading.clock, heading.rate
            row[role] = Cell(values[i], block.sheet, number, i, base_role(role), *said)
        if all(cell.value == "" for cell in row.values()):
            return None
        for role in [role for role in row if base_role(role) in (*TIMES, "release", "due")]:
            general = row.get("unit") if base_role(role) in TIMES or block.kind == "jobs" else None
            unit = row.get(f"{role}_unit") or general
            if unit and unit.value != "":
                with self.findings.at(unit, essential=False):
                    row[role] = _in_unit(row[role], unit)
        if block.kind == "operations" and "step" not in row:
            position = Number(Decimal(number), str(number))
            row["step"] = Cell(position, block.sheet, number, 0, "row", None)
        for key, i in self._extras.items():
            row[key] = Cell(values[i], block.sheet, number, i, block.headings[i].text, None)
        return row


def names_in(block: Block, chosen: dict[str, int]) -> dict[str, Collection[str]]:
    """What a table of operations calls the shop's things, by role."""
    columns = {"job": "job", "part": "job", "step": "step", "machine": "machine"}
    known: dict[str, Collection[str]] = {
        role: set(map(loose, block.texts(chosen[column])))
        for role, column in (columns | {"fixture": "fixtures"}).items()
        if column in chosen
    }
    machines = (re.split(r"\s*[,;|]\s*", text) for text in known.get("machine", ()))
    known["machine"] = {
        *known.get("machine", ()),
        *(name for listed in machines for name in listed),
    }
    named = (i for i, h in enumerate(block.headings) if own_tier(block.kind, "step", h) is not None)
    known["step"] = {*known.get("step", ()), *(loose(t) for i in named for t in block.texts(i))}
    return known


def _rows_to_plan(block: Block, chosen: dict[str, int]) -> Block:
    """What the inactive and the cancelled rows hold cannot matter."""

    def counts(row: list[Value]) -> bool:
        active, status = (
            text_of(row[chosen[r]]) if r in chosen else "" for r in ("active", "status")
        )
        return flag_in(active) is not False and MEANINGS.get(squeezed(status)) != LEAVE_OUT

    return block._replace(rows=[(n, row) for n, row in block.rows if counts(row)])


def _meaning(role: str, heading: Heading) -> str:
    if heading.rate:
        return "a rate of pieces"
    amount = " per piece" if heading.pieces else " per batch" if heading.per_batch else ""
    return base_role(role).replace("_", " ") + (amount if role in TIMES else "")


def _in_unit(cell: Cell, unit_cell: Cell) -> Cell:
    said = unit_in(unit_cell.text)
    if said is None:
        raise ValueError(
            f"expected a unit such as min, h, min/piece or pieces/h, not {shown(unit_cell.text)}"
        )
    if cell.unit not in (None, said.unit) and cell.heading != "setup":
        raise ValueError(f"this row is in {said.unit}, but the {cell.heading} is in {cell.unit}")
    if cell.heading == "time":
        cell = cell._replace(rate=cell.rate or said.rate, pieces=said.pieces)
    elif said.pieces and not cell.unit:
        raise ValueError(f"the {cell.heading} needs a unit of its own, such as (h) in its heading")
    return cell._replace(unit=cell.unit or said.unit)
