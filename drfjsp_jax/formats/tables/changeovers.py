"""The tables of times from one thing to another: changeovers with families, and transport."""

from itertools import product

from drfjsp_jax.formats.tables.cells import Row
from drfjsp_jax.formats.tables.headings import squeezed
from drfjsp_jax.formats.tables.names import Names, loose, name_in
from drfjsp_jax.formats.tables.orders import Jobs, Planned
from drfjsp_jax.formats.tables.times import said
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import notify, shown, suggestion
from drfjsp_jax.shop.parts import ANY
from drfjsp_jax.shop.values import Document

_ANY = (ANY, "", "any", "all", "other")


def transport_of(jobs: Jobs) -> list[Document]:
    """A group stands for each of its machines. Staying on a machine takes no time."""
    findings, resources, trips = jobs.findings, jobs.steps.resources, list[Document]()
    for row in jobs.tables["transport"].rows if "transport" in jobs.tables else ():
        time = jobs.steps.amounts.time(row["time"])
        with findings.at(row["old"], essential=False):
            pairs = list(product(*(resources.known_machines(row[end]) for end in ("old", "new"))))
            for origin, destination in pairs:
                if origin != destination or (time and len(pairs) == 1):
                    path = "transport", len(trips)
                    findings.places |= {path: row["old"], (*path, "to"): row["new"]}
                    trips.append({"from": origin, "to": destination, "time": time})
        limits.require_within(row["old"].place, len(trips), limits.TABLE_ROWS, "transport times")
    return trips


def changeovers_of(jobs: Jobs) -> list[Document]:
    steps, findings, table = jobs.steps, jobs.findings, jobs.tables.get("changeovers")
    families, entries = Names(), list[Document]()
    has_column = any("family" in t.headings for kind, t in jobs.tables.items() if kind != "state")
    for row in table.rows if table else ():
        with findings.at(row["new"], essential=False):
            entries.append(_changeover(jobs, row, families, has_column))
            path = "changeovers", len(entries) - 1
            findings.places[path] = row.get("machine") or row["old"]
            findings.places |= {(*path, "from"): row["old"], (*path, "to"): row["new"]}
    if entries and table and steps.saves:
        findings.refuse(table.sheet.place, "save_setups cannot be used beside changeovers", False)
    if has_column or entries:
        _give_families(jobs, families, "family" if has_column else _source(jobs, families))
    return entries + [
        {"from": ANY, "to": family, "time": time, "machines": [machine]}
        for (family, machine), time in steps.saved.items()
        if time
    ]


def _changeover(jobs: Jobs, row: Row, families: Names, has_column: bool) -> Document:
    resources, old = jobs.steps.resources, row["old"]
    is_any = old.text in _ANY and not (has_column and old.text)
    entry: Document = {"from": ANY if is_any else name_in(old), "to": name_in(row["new"])}
    for name, cell in zip(entry.values(), (old, row["new"]), strict=True):
        if name not in families.cells:
            families.declare(name, cell)
    machines = said(row, "machine")
    if machines and (machines.text in resources.machines or loose(machines.text) not in _ANY):
        entry["machines"] = resources.known_machines(machines)
    return entry | {"time": jobs.steps.amounts.time(row["time"])}


def _give_families(jobs: Jobs, families: Names, source: str | None) -> None:
    """A name that no step has may be a product that is not on order, or a slip, or a pattern."""
    used = set()
    for planned in jobs.planned:
        for operation in planned.job["operations"]:
            if "outside" not in operation and (family := _names(planned, operation).get(source)):
                with jobs.findings.at(planned.order.cell, essential=False):
                    operation["family"] = families.find(family)
                    used.add(operation["family"])
    idle = [name for name in families.cells if name not in used and name != ANY]
    if not idle or jobs.findings.is_own_file:
        return
    unlisted = {squeezed(name): name for name in used if name not in families}
    slips = [name for name in idle if "*" in name or squeezed(name) in unlisted]
    for name in slips or ([] if used & families.cells.keys() else idle[:1]):
        jobs.findings.refuse(
            families.cells[name].place,
            f"{shown(name)} is no family, part or job of any step{suggestion(name, used)} "
            "(names must be written out as in the operations' column 'family')",
            essential=False,
        )
    notify(f"{families.cells[idle[0]].place}: no step has the families {shown(idle)}")


def _names(planned: Planned, operation: Document) -> dict[str | None, str | None]:
    """All that could be the step's family, by where it stands."""
    row: Row = planned.order.row
    family = operation.get("family") or ((cell := said(row, "family")) and cell.text)
    names = {"job": planned.order.name, "part": planned.order.part, "family": family}
    return {**planned.job["details"], **operation["details"], **names}


def _source(jobs: Jobs, families: Names) -> str | None:
    """The column whose values the changeovers name most."""
    matches: dict[str | None, set[str]] = {}
    for planned in jobs.planned:
        for operation in planned.job["operations"]:
            for source, name in _names(planned, operation).items():
                if name and name in families:
                    matches.setdefault(source, set()).add(name)
    best = max(matches, key=lambda source: len(matches[source]), default=None)
    if best:
        place = jobs.tables["changeovers"].sheet.place
        notify(f"{place}: each step's family is taken from {shown(best)}")
    return best
