"""The tables about single steps: what has really become of them, and the planner's pins."""

import re
from collections.abc import Callable
from decimal import Decimal

from drfjsp_jax.formats.tables.amounts import Lot
from drfjsp_jax.formats.tables.cells import Cell, Row
from drfjsp_jax.formats.tables.names import Names, loose, name_in
from drfjsp_jax.formats.tables.orders import Jobs, Planned
from drfjsp_jax.formats.tables.routings import label_in
from drfjsp_jax.formats.tables.statuses import DONE, OPEN, RUNNING
from drfjsp_jax.formats.tables.times import said
from drfjsp_jax.shop.errors import notify, shown
from drfjsp_jax.shop.values import ZERO, Document


def progress_of(jobs: Jobs) -> list[Document]:
    return _entries(jobs, "progress", _report)


def pins_of(jobs: Jobs) -> list[Document]:
    return _entries(jobs, "pins", _pin)


def _entries(
    jobs: Jobs, table: str, read: Callable[[Jobs, Row, Planned | None], Document | None]
) -> list[Document]:
    names, findings, entries = Names(), jobs.findings, list[Document]()
    planned = {names.declare(entry.order.name, entry.order.cell): entry for entry in jobs.planned}
    for row in jobs.tables[table].rows if table in jobs.tables else ():
        with findings.at(row["job"], essential=False):
            name = names.find(name_in(row["job"]))
            if entry := read(jobs, row, planned.get(name)):
                path = table, len(entries)
                findings.places |= {(*path, role): cell for role, cell in row.items()}
                findings.places[path] = row["job"]
                entries.append({"job": name} | entry | _resources(jobs, row))
    return entries


def _resources(jobs: Jobs, row: Row) -> Document:
    """A dash or the like in place of a fixture says that there is none."""
    resources = jobs.steps.resources
    entry: Document = {"fixture": None} if "fixture" in row and row["fixture"].value != "" else {}
    for role, known in (
        ("machine", resources.machines),
        ("fixture", resources.fixtures),
        ("worker", resources.workers),
    ):
        if cell := said(row, role):
            entry[role] = known.find(name_in(cell))
    return entry


def _step(row: Row, planned: Planned | None) -> tuple[str | None, int | None]:
    """Return the step as the shop names it, or None if it is done, and its position if known."""
    step = name_in(row["step"])
    if planned is None:
        return step, None
    labels = [operation["label"] for operation in planned.job["operations"]]
    typed = [work.step.label for work in planned.work]
    if step in labels or label_in(row["step"]) in typed:
        position = labels.index(step) if step in labels else typed.index(label_in(row["step"]))
        number = str(int(planned.job.get("done", 0)) + position + 1)
        is_number = step == number and step not in labels
        return step if is_number else labels[position] or number, position
    is_done = any(step.label == label_in(row["step"]) for step in planned.order.routing)
    return None if is_done else step, None


def _pin(jobs: Jobs, row: Row, planned: Planned | None) -> Document | None:
    step, place = _step(row, planned)[0], said(row, "place")
    if step is None:
        notify(f"{row['step'].place}: that step is done, so its pin is passed over")
        return None
    return {"step": step, "place": jobs.steps.amounts.times.number(place) if place else None}


def _report(jobs: Jobs, row: Row, planned: Planned | None) -> Document | None:
    """Return None for a step or an order that the other tables have as done."""
    if planned is None and loose(row["job"].text) in jobs.ended:
        return None
    status, (step, position) = jobs.statuses.meaning(row["status"]), _step(row, planned)
    if status not in (DONE, RUNNING, OPEN):
        raise ValueError(f"expected done, running or open, not {shown(row['status'].text)}")
    if step is None and status != DONE:
        raise ValueError(f"step {row['step'].text} is {status} here, but done by the other tables")
    if step is None:
        return None
    report: Document = {"step": step, "status": status}
    if cell := said(row, "left"):
        report["left"] = _time_left(jobs, cell)
    elif (cell := said(row, "pieces_left")) and planned and position is not None:
        with jobs.findings.at(cell, essential=False):
            report["left"] = _pieces_left(jobs, planned, position, cell, status == OPEN)
    return report


def _time_left(jobs: Jobs, cell: Cell) -> Decimal | dict[str, Decimal]:
    """One time, or ``Lathe: 60, Mill: 65``."""
    amounts, machines = jobs.steps.amounts, jobs.steps.resources.machines
    pairs = re.findall(r"(?:^|, )(.+?): ([\d.]+)(?=, |$)", cell.text)
    if not pairs:
        return amounts.time(cell)
    return {machines.find(name): amounts.time(cell._replace(value=time)) for name, time in pairs}


def _pieces_left(
    jobs: Jobs, planned: Planned, position: int, cell: Cell, with_setup: bool
) -> Decimal | dict[str, Decimal]:
    steps, work = jobs.steps, planned.work[position]
    if "quantity" not in planned.job["details"]:
        raise ValueError("the order has no quantity; give the time that is left")
    if (pieces := steps.amounts.times.number(cell)) < 0:
        raise ValueError(f"expected a number of pieces, not {cell.text}")
    rest = work._replace(lots={n: Lot(lot.ordered, pieces) for n, lot in work.lots.items()})
    times: dict[str, Decimal] = {}
    for _, machine, duration in steps.durations(rest):
        time = duration.run + (duration.setup if with_setup and not steps.saves else ZERO)
        times[machine] = max(time, times.get(machine, ZERO))
    return times if len(times) > 1 else next(iter(times.values()), ZERO)
