"""Columns that describe what the model does not have. Leaving them out could spoil a plan."""

import re
from collections import defaultdict

from drfjsp_jax.formats.tables.cells import Cell
from drfjsp_jax.formats.tables.columns import Table
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.routings import Routing
from drfjsp_jax.formats.tables.times import means_nothing
from drfjsp_jax.problem.errors import notify, shown

_LINKS = "a job is a chain of steps, and links between jobs or branches are not supported"


def _said(table: Table, role: str) -> list[Cell]:
    cells = (row[role] for row in table.rows if role in row)
    return [cell for cell in cells if cell.value != "" and not means_nothing(cell.text)]


def check_guards(
    tables: dict[str, Table], routings: dict[str, Routing], findings: Findings
) -> None:
    for kind, table in tables.items():
        for role, heading in table.headings.items():
            found: tuple[Cell, str] | None
            if role in ("predecessors", "successors"):
                found = _broken_link(table, role, routings if kind == "operations" else {})
            elif role in ("machines_needed", "factor"):
                found = _not_one(table, role)
            elif role == "tool":
                found = _shared_tool(table, heading.text)
            else:
                continue
            if found:
                hint = f'To plan without this column, give --column ignore="{heading.text}"'
                findings.refuse(found[0].place, f"{found[1]}. {hint}", essential=False)
            elif _said(table, role):
                notify(f"{table.sheet.place}: the column {shown(heading.text)} changes nothing")


def _not_one(table: Table, role: str) -> tuple[Cell, str] | None:
    cause = {
        "factor": "would scale the times. Work it into the times",
        "machines_needed": "could be machines that work at once, which is not supported, or "
        "machines to choose from, which is the count of a machines table",
    }[role]
    cells = (c for c in _said(table, role) if not re.fullmatch(r"(1|100 ?%)([.,]0*)?", c.text))
    return next(((cell, f"{shown(cell.text)} {cause}") for cell in cells), None)


def _shared_tool(table: Table, heading: str) -> tuple[Cell, str] | None:
    machines: dict[str, set[str]] = defaultdict(set)
    for row in table.rows:
        if (cell := row["tool"]).value != "" and not means_nothing(cell.text):
            for tool in re.split(r"\s*[,;|]\s*", loose(cell.text)):
                machines[tool] |= set(re.split(r"\s*[,;|/]\s*", loose(row["machine"].text)))
                if len(machines[tool]) > 1:
                    return cell, (
                        f"the tool {shown(cell.text)} is used on several machines, and a plan "
                        f'could need it on two at once. Give --column fixtures="{heading}" and a '
                        "table of setups"
                    )
    return None


def _broken_link(table: Table, role: str, routings: dict[str, Routing]) -> tuple[Cell, str] | None:
    """A link to an earlier step of the same job is kept by any plan."""
    kept: set[int] = set()
    for job, routing in routings.items():
        passed: set[str] = set()
        for step in routing if role == "predecessors" else routing[::-1]:
            for row in step.rows:
                links = re.split(r"\s*[,;|]\s*", loose(row[role].text).strip("[]() "))
                if all(link.strip("'\"") in passed or means_nothing(link) for link in links):
                    kept.add(row[role].row)
            for label in map(loose, step.labels):
                passed |= {label, *(f"{loose(job)}{mark}{label}" for mark in "-_. /")}
    cells = (cell for cell in _said(table, role) if cell.row not in kept and cell.text != "0")
    return next(
        ((cell, f"the {role[:-1]} {shown(cell.text)} cannot be kept: {_LINKS}") for cell in cells),
        None,
    )
