"""Jobs: each routing on its own, or each order with its part's routing and its quantity."""

from decimal import Decimal
from typing import Any, NamedTuple

from drfjsp_jax.formats.tables.cells import Cell
from drfjsp_jax.formats.tables.columns import MOMENTS, Row, Table
from drfjsp_jax.formats.tables.dates import DateReader
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.names import Names, name_in
from drfjsp_jax.formats.tables.resources import Resources
from drfjsp_jax.formats.tables.routings import Routing, read_routings
from drfjsp_jax.formats.tables.steps import Steps
from drfjsp_jax.formats.tables.times import means_nothing
from drfjsp_jax.problem import building, limits
from drfjsp_jax.problem.errors import notify, shown, suggestion
from drfjsp_jax.problem.values import ZERO


class Order(NamedTuple):
    name: str
    cell: Cell
    routing: Routing
    row: Row  # of the table of jobs or orders; empty if it has none


class Jobs:
    def __init__(
        self,
        tables: dict[str, Table],
        resources: Resources,
        dates: DateReader,
        zero: str | None,
        findings: Findings,
    ) -> None:
        self.tables, self.dates, self.findings = tables, dates, findings
        self._steps = Steps(resources, dates.times, zero, findings)
        heading = tables["operations"].headings.get("time")
        self._pieces, self._heading = (heading.pieces, heading.text) if heading else (None, "time")
        listed = tables["jobs"].rows if "jobs" in tables else []
        names, rows = Names(), {}
        for row in listed:
            with findings.at(row["job"]):
                rows[names.declare(name_in(row["job"]), row["job"])] = row
        owners = Names()
        steps = tables["operations"]
        self.by_part = by_part = (
            bool(listed)
            and "part" in listed[0]
            and not any(r["job"].text in names for r in steps.rows)
        )
        self.routings = read_routings(
            steps, owners if by_part else names, resources.machines, findings
        )
        if by_part:
            self.orders = self._orders_of_parts(rows, owners)
        else:
            self.orders = self._orders_of_jobs(rows, names)
        total = sum(len(order.routing) for order in self.orders)
        limits.require_within(findings.source, total, limits.OPERATIONS, "operations")

    def _orders_of_parts(self, rows: dict[str, Row], parts: Names) -> list[Order]:
        orders, wanted = [], set()
        for name, row in rows.items():
            with self.findings.at(row["part"]):
                part = parts.find(name_in(row["part"]))
                if part not in self.routings:
                    raise ValueError(
                        f"the part {shown(part)} has no routing{suggestion(part, self.routings)}"
                    )
                wanted.add(part)
                orders.append(Order(name, row["job"], self.routings[part], row))
        if idle := [part for part in self.routings if part not in wanted]:
            notify(
                f"{self.tables['operations'].sheet.place}: no order is for the parts {shown(idle)}"
            )
        return orders

    def _orders_of_jobs(self, rows: dict[str, Row], names: Names) -> list[Order]:
        for name in sorted(rows.keys() - self.routings.keys()):
            cause = f"the job {shown(name)} has no steps{suggestion(name, self.routings)}"
            self.findings.refuse(names.cells[name].place, cause)
        first = next(iter(rows.values()), {})
        if "part" in first and first["part"].column != first["job"].column:
            notify(f"{first['part'].place}: this column is not used, as the steps name their jobs")
        # A table that lists only some jobs, for their releases, does not set the order.
        order = rows if self.routings.keys() <= rows.keys() else self.routings
        return [
            Order(name, names.cells[name], self.routings[name], rows.get(name, {}))
            for name in order
            if name in self.routings
        ]

    def document(self) -> list[dict[str, Any]]:
        jobs: list[dict[str, Any]] = []
        for order in self.orders:
            if job := self._job(("jobs", len(jobs)), order):
                jobs.append(job)
        if self.orders and not jobs and not self.findings.problems:
            self.findings.refuse(self.findings.source, "no work is left: all steps are done")
        return jobs

    def _values(self, order: Order, role: str) -> list[tuple[Cell, Any]]:
        """What the order's own row says, and then what its steps do."""
        rows = [order.row, *(row for step in order.routing for row in step.rows)]
        read = self.dates.moment if role in MOMENTS else self.dates.times.number
        found = []
        for cell in (row[role] for row in rows if role in row and row[role].value != ""):
            if role == "quantity" or not (cell.text and means_nothing(cell.text)):
                with self.findings.at(cell, essential=False):
                    found.append((cell, read(cell)))
        return found

    def _job(self, path: building.Path, order: Order) -> dict[str, Any] | None:
        """None if all of its steps are done."""
        places = self.findings.places
        places[path] = order.cell
        job: dict[str, Any] = {"name": order.name}
        for role in ("release", "due", "weight", "done"):
            values = self._values(order, role)
            for cell, value in values:
                places.setdefault((*path, role), cell)
                first = job.setdefault(role, value)
                earlier = role == "release" and type(value) is type(first) and value < first
                if value != first and not earlier:
                    cause = (
                        f"row {values[0][0].row} has another {role}, and a step cannot have its own"
                    )
                    self.findings.refuse(cell.place, cause, essential=False)
        if (
            routing := self._left(order, job.get("done", ZERO), places.get((*path, "done")))
        ) is None:
            for role in job:
                places.pop((*path, role), None)
            return None
        quantities = self._quantities(order)
        job["operations"] = [
            self._steps.operation((*path, "operations", k), step, quantities)
            for k, step in enumerate(routing)
        ]
        return job

    def _left(self, order: Order, done: Decimal, cell: Cell | None) -> Routing | None:
        """Steps that are numbered on from ``done`` show that the earlier ones are left out."""
        routing = order.routing
        if cell is None or done <= 0 or done != int(done):
            return routing
        if not self.by_part and all(
            s.label == str(int(done) + k) for k, s in enumerate(routing, 1)
        ):
            return routing
        if done > len(routing):
            cause = f"{cell.text} steps are done, but {shown(order.name)} has only {len(routing)}"
            self.findings.refuse(cell.place, cause, essential=False)
            return routing
        if done == len(routing):
            notify(f"{cell.place}: all steps of {shown(order.name)} are done, so it is left out")
        for step in routing[: int(done)]:  # their machines stay in the shop
            self._steps.operation(("done",), step, {None: Decimal(1)})
        return routing[int(done) :] or None

    def _quantities(self, order: Order) -> dict[int | None, Decimal]:
        """What each row's time is multiplied by. Rows without a quantity take that of None."""
        given = self._values(order, "quantity")
        own = order.row.get("quantity")
        for cell, quantity in given:
            cause = None
            if quantity <= 0:
                cause = f"a quantity must be above 0, not {cell.text}"
            elif self._pieces is None and quantity != 1 and self.findings.first("unclear"):
                cause = (
                    f"there is a quantity, and {shown(self._heading)} could be for one piece or "
                    "for all. Head it 'time per piece' or 'total time', or give "
                    f'--column time_per_piece="{self._heading}" or '
                    f'--column total_time="{self._heading}"'
                )
            elif self._pieces and given[0][0] is own and quantity != given[0][1]:
                cause = f"the order's own quantity is {own.text}, in row {own.row} of its table"
            if cause:
                self.findings.refuse(cell.place, cause, essential=False)
        if not self._pieces:
            if given and self._pieces == 0:
                self.findings.note_once(
                    "whole", f"{given[0][0].place}: quantities are not used, as times are totals"
                )
            return {None: Decimal(1)}
        if not given:
            if own is not None or any("quantity" in step.rows[0] for step in order.routing):
                self.findings.refuse(
                    (own or order.cell).place, f"{shown(order.name)} needs a quantity"
                )
            self.findings.note_once(
                "one",
                f"{order.cell.place}: times are per piece, and with no quantity a job is one piece",
            )
        by_row: dict[int | None, Decimal] = {
            c.row: q / self._pieces for c, q in given if c is not own
        }
        return by_row | {None: (given[0][1] if given else Decimal(1)) / self._pieces}
