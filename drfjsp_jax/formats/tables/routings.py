"""The operations table as routings: for each job or part, its steps in order."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from drfjsp_jax.formats.tables import lists
from drfjsp_jax.formats.tables.cells import Cell, Row
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.names import Names, loose, name_in, skeleton
from drfjsp_jax.formats.tables.times import cannot_run, said
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import notify, shown
from drfjsp_jax.shop.schedule import natural_order


class Listing(NamedTuple):
    """One machine of a step, with the cells that say how long it takes there."""

    machine: str
    time: Cell
    row: Row


@dataclass
class RoutingStep:
    label: str
    rows: list[Row] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)

    def cells(self, role: str) -> list[Cell]:
        """Return its cells of this role that say something."""
        return [cell for row in self.rows if (cell := said(row, role))]

    @property
    def shown(self) -> str:
        """Its label as the user's table has it."""
        cell = self.rows[0]["step"]
        return cell.text if cell.text and label_in(cell) == self.label else self.label

    @property
    def labels(self) -> set[str]:
        """All that the table calls it."""
        return {
            self.label,
            *(label_of(c.text) for r in self.rows for k, c in r.items() if k.startswith("alias")),
        }


Routing = list[RoutingStep]


def _number(label: str) -> Decimal | None:
    return (
        Decimal(label.replace(",", "."))
        if re.fullmatch(r"-?\d{1,18}([.,]\d{1,18})?", label)
        else None
    )


def label_of(text: str) -> str:
    """``010`` and ``10.0`` are step 10, but ``1.10`` is not ``1.1``."""
    text = loose(text).lstrip("'")
    number = _number(text.rstrip("."))
    return str(int(number)) if number is not None and number == int(number) else text


def label_in(cell: Cell) -> str:
    return label_of(name_in(cell))


def _in_order(steps: dict[str, RoutingStep]) -> Routing | None:
    """Return the steps in the order of their numbers, or None if they have only names."""
    numbers = {label: _number(label) for label in steps}
    if None not in numbers.values() and len(set(numbers.values())) == len(steps):
        return [steps[label] for label in sorted(steps, key=lambda label: numbers[label] or 0)]
    shapes = {skeleton(label.replace(" ", "")) for label in steps}
    if len(steps) == 1 or (len(shapes) == 1 and None not in shapes):
        return [
            steps[label] for label in sorted(steps, key=lambda label: natural_order(label)[1::2])
        ]
    if any(map(skeleton, steps)) and any(number is not None for number in numbers.values()):
        odd = next(label for label, number in numbers.items() if number is None)
        raise ValueError(f"the step {shown(odd)} has no clear place among numbered steps")
    return None


def read_routings(
    rows: list[Row], jobs: Names, machines: Names, findings: Findings
) -> dict[str, Routing]:
    """A blank job or step repeats the one above."""
    by_job: dict[str, dict[str, RoutingStep]] = {}
    job: str | None = None
    step: RoutingStep | None = None
    placed, count = [], 0
    for row in rows:
        if row["job"].value != "" or job is None:
            with findings.at(row["job"]):
                above, job = job, jobs.use(name_in(row["job"]), row["job"])
                step = step if job == above else None
                by_job.setdefault(job, {})
        if all(row[role].value == "" for role in ("step", "machine", "time")):
            if job is not None:  # a job's own row above its steps, perhaps with its quantity
                by_job[job].setdefault("", RoutingStep("")).rows.append(row)
            continue
        if row["step"].value != "" or step is None:
            step = RoutingStep("")
            with findings.at(row["step"]):
                label = label_in(row["step"])
                if job is not None:
                    count += label not in by_job[job]
                    step = by_job[job].setdefault(label, RoutingStep(label))
            limits.require_within(findings.source, count, limits.OPERATIONS, "operations or more")
        step.rows.append(row)
        placed.append((step, row))
    _add_listings(placed, machines, findings)

    routings, unnumbered = {}, None
    for job, steps in by_job.items():
        own_rows = steps.pop("", RoutingStep("")).rows
        routings[job] = list(steps.values())
        if steps:
            with findings.at(cell := routings[job][0].rows[0]["step"]):
                ordered = _in_order(steps)
                unnumbered = unnumbered or (None if ordered else cell)
                routings[job] = ordered or routings[job]
            routings[job][0].rows += own_rows
    if unnumbered:
        notify(
            f"{unnumbered.place}: steps that have names and no numbers follow the order of the rows"
        )
    return routings


def _add_listings(
    placed: list[tuple[RoutingStep, Row]], declared: Names, findings: Findings
) -> None:
    known, named = lists.machines_in([row["machine"] for _, row in placed], declared), []
    for step, row in placed:
        with findings.at(row["machine"]):
            outside = loose(row["machine"].text) == "n/a"
            names = [row["machine"].text] if outside else lists.machine_list(row["machine"], known)
            named.append((step, row, names))
    times = lists.TimeLists([(len(names), row["time"]) for _, row, names in named])
    for step, row, names in named:
        with findings.at(row["time"]):
            cells = times.split(row["time"], len(names))
            step.listings += [
                Listing(name, cell, row) for name, cell in zip(names, cells, strict=True)
            ]
    for step, _, _ in named:
        step.listings = [
            listing for listing in step.listings if not cannot_run(listing.time.value)
        ] or step.listings
