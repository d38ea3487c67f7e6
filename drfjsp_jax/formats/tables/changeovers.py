"""The table of changeovers, and the family of each step."""

from typing import Any

from drfjsp_jax.formats.tables.cells import Row
from drfjsp_jax.formats.tables.names import Names, loose, name_in
from drfjsp_jax.formats.tables.orders import Jobs, Planned
from drfjsp_jax.formats.tables.times import said
from drfjsp_jax.shop.errors import notify, shown
from drfjsp_jax.shop.parts import ANY

_ANY = (ANY, "", "any", "all", "other")


def changeovers_of(jobs: Jobs) -> list[dict[str, Any]]:
    steps, findings, table = jobs.steps, jobs.findings, jobs.tables.get("changeovers")
    families, rows = Names(), list[dict[str, Any]]()
    has_column = any("family" in own.headings for k, own in jobs.tables.items() if k != "state")
    for row in table.rows if table else ():
        entry: dict[str, Any] = {"time": steps.amounts.time(row["time"])}
        for role, key in (("old", "from"), ("new", "to")):
            with findings.at(cell := row[role], essential=False):
                is_any = role == "old" and cell.text in _ANY and not (has_column and cell.text)
                name = entry[key] = ANY if is_any else name_in(cell)
                if name not in families.cells:
                    families.declare(name, cell)
            findings.places["changeovers", len(rows), key] = cell
        if (machines := said(row, "machine")) and (
            machines.text in steps.resources.machines or loose(machines.text) not in _ANY
        ):
            with findings.at(machines, essential=False):
                entry["machines"] = steps.resources.known_machines(machines)
        if {"from", "to"} <= entry.keys():
            findings.places["changeovers", len(rows)] = row.get("machine") or row["old"]
            rows.append(entry)
    if rows and table and steps.saves:
        findings.refuse(table.sheet.place, "save_setups cannot be used beside changeovers", False)
    source = "family" if has_column else _source(jobs, families) if rows else None
    if source is None and rows and table:
        findings.refuse(
            table.sheet.place,
            f"its names, such as {shown(rows[0]['to'])}, are no family, part or job of any step. "
            "Give the operations a column 'family'",
            essential=False,
        )
    for planned in jobs.planned if source else ():
        for operation in planned.job["operations"]:
            if "outside" not in operation and (family := _names(planned, operation).get(source)):
                with findings.at(planned.order.cell, essential=False):
                    operation["family"] = families.find(family)
    return rows + [
        {"from": ANY, "to": family, "time": time, "machines": [machine]}
        for (family, machine), time in steps.saved.items()
        if time
    ]


def _names(planned: Planned, operation: dict[str, Any]) -> dict[str | None, str | None]:
    """All that could be the step's family, by where it stands."""
    row: Row = planned.order.row
    family = operation.get("family") or ((cell := said(row, "family")) and cell.text)
    names = {"job": planned.order.name, "part": planned.order.part, "family": family}
    return {**planned.job["details"], **operation["details"], **names}


def _source(jobs: Jobs, families: Names) -> str | None:
    """The column whose values the changeovers name most."""
    found: dict[str | None, set[str]] = {}
    for planned in jobs.planned:
        for operation in planned.job["operations"]:
            for source, name in _names(planned, operation).items():
                if name and name in families:
                    found.setdefault(source, set()).add(name)
    best = max(found, key=lambda source: len(found[source]), default=None)
    if best:
        place = jobs.tables["changeovers"].sheet.place
        notify(f"{place}: each step's family is taken from {shown(best)}")
    return best
