"""Jobs: each routing on its own, or each order with its part's routing and its quantity."""

from decimal import Decimal
from typing import Any, NamedTuple

from drfjsp_jax.formats.tables.cells import Cell
from drfjsp_jax.formats.tables.columns import Row, Table
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.names import Names, name_in
from drfjsp_jax.formats.tables.resources import Resources
from drfjsp_jax.formats.tables.routings import Routing, Step, Way, read_routings
from drfjsp_jax.formats.tables.times import TimeReader, means_nothing
from drfjsp_jax.problem import building, limits
from drfjsp_jax.problem.errors import notify, shown, suggestion
from drfjsp_jax.problem.instance import ZERO

ZERO_MEANINGS = ("no time", "cannot run")
_SENTINELS = (999, 9999, 99999, 999999)


class Order(NamedTuple):
    name: str
    cell: Cell
    routing: Routing
    row: Row  # of the table of jobs or orders; empty if it has none


class Jobs:
    """``zero`` is one of `ZERO_MEANINGS`, or None if the file does not say."""

    def __init__(
        self,
        tables: dict[str, Table],
        resources: Resources,
        times: TimeReader,
        zero: str | None,
        findings: Findings,
    ) -> None:
        self.tables, self.resources, self.times, self.findings = tables, resources, times, findings
        self.zero, self._noted = zero, set[str]()
        heading = tables["operations"].headings.get("time")
        self._pieces, self._heading = (heading.pieces, heading.text) if heading else (None, "time")
        listed = tables["jobs"].rows if "jobs" in tables else []
        names, rows = Names(), {}
        for row in listed:
            with findings.at(row["job"]):
                rows[names.declare(name_in(row["job"]), row["job"])] = row
        owners = Names()
        steps = tables["operations"]
        by_part = (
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
        return [self._job(("jobs", j), order) for j, order in enumerate(self.orders)]

    def _once(self, topic: str, message: str) -> None:
        if topic not in self._noted:
            self._noted.add(topic)
            notify(message)

    def _values(self, order: Order, role: str) -> list[tuple[Cell, Decimal]]:
        """What the order's own row says, and then what its steps do."""
        rows = [order.row, *(row for step in order.routing for row in step.rows)]
        found = []
        for cell in (row[role] for row in rows if role in row and row[role].value != ""):
            with self.findings.at(cell, essential=False):
                read = self.times.number if role == "quantity" else self.times.time
                found.append((cell, read(cell)))
        return found

    def _job(self, path: building.Path, order: Order) -> dict[str, Any]:
        places = self.findings.places
        places[path] = order.cell
        job: dict[str, Any] = {"name": order.name, "release": ZERO}
        if releases := self._values(order, "release"):
            places[*path, "release"], job["release"] = first = releases[0]
            for cell, release in releases:
                if release > first[1]:
                    cause = (
                        f"row {first[0].row} has another release, and a step cannot have its own"
                    )
                    self.findings.refuse(cell.place, cause, essential=False)
        quantities = self._quantities(order)
        job["operations"] = [
            self._operation((*path, "operations", k), step, quantities)
            for k, step in enumerate(order.routing)
        ]
        return job

    def _quantities(self, order: Order) -> dict[int | None, Decimal]:
        """What each row's time is multiplied by. Rows without a quantity take that of None."""
        given = self._values(order, "quantity")
        own = order.row.get("quantity")
        for cell, quantity in given:
            cause = None
            if quantity <= 0:
                cause = f"a quantity must be above 0, not {cell.text}"
            elif self._pieces is None and quantity != 1 and "unclear" not in self._noted:
                self._noted.add("unclear")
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
                self._once(
                    "whole", f"{given[0][0].place}: quantities are not used, as times are totals"
                )
            return {None: Decimal(1)}
        if not given:
            if own is not None or any("quantity" in step.rows[0] for step in order.routing):
                self.findings.refuse(
                    (own or order.cell).place, f"{shown(order.name)} needs a quantity"
                )
            self._once(
                "one",
                f"{order.cell.place}: times are per piece, and with no quantity a job is one piece",
            )
        by_row: dict[int | None, Decimal] = {
            c.row: q / self._pieces for c, q in given if c is not own
        }
        return by_row | {None: (given[0][1] if given else Decimal(1)) / self._pieces}

    def _duration(self, way: Way, quantity: Decimal) -> Decimal:
        total, setup = ZERO, way.row.get("setup")
        with self.findings.at(way.time, essential=False):
            total = self.times.time(way.time) * quantity
        if setup and setup.value != "" and not means_nothing(setup.text) and total >= 0:
            with self.findings.at(setup, essential=False):
                if (time := self.times.time(setup)) < 0:
                    raise ValueError(f"a time cannot be negative: {setup.text}")
                total += time
        return total

    def _operation(
        self, path: building.Path, step: Step, quantities: dict[int | None, Decimal]
    ) -> dict[str, Any]:
        places, resources = self.findings.places, self.resources
        places[path] = places[*path, "fixtures"] = step.rows[0]["machine"]
        quantity = next(
            (quantities[r["job"].row] for r in step.rows if r["job"].row in quantities),
            quantities[None],
        )
        times: dict[str, Decimal] = {}
        ways: dict[str, Way] = {}
        for way in step.ways:
            time = self._duration(way, quantities.get(way.time.row, quantity))
            with self.findings.at(cell := way.row["machine"]):
                for machine in resources.machines_named(way.machine, cell):
                    if machine in ways:
                        first = ways[machine].time.row
                        raise ValueError(
                            f"this job and step have {shown(machine)} already, in row {first}"
                        )
                    times[machine], ways[machine] = time, way
                    known = machine in resources.machines
                    places[*path, "machines", machine] = way.time if known else cell
        fixtures = self._fixtures(path, step)
        times = self._usable(times, ways)
        resources.note_use(list(times), fixtures)
        return {"machines": times, "fixtures": fixtures}

    def _usable(self, times: dict[str, Decimal], ways: dict[str, Way]) -> dict[str, Decimal]:
        """Tables that list every machine mark the unusable ones with 0, or with 999."""
        longest = max(times.values(), default=ZERO)
        if longest in _SENTINELS and 20 * min(times.values()) < longest:
            cell = ways[max(times, key=times.__getitem__)].time
            self._once(
                "long", f"{cell.place}: {cell.text} is read as a time, and not as 'cannot run'"
            )
        zeros = [m for m, time in times.items() if not time and ways[m].time.text[:1] in ("0", "")]
        if not zeros or longest <= 0 or self.zero == "no time":
            return times
        if self.zero is None and "zero" not in self._noted and ways[zeros[0]].time.value != "":
            self._noted.add("zero")
            self.findings.refuse(
                ways[zeros[0]].time.place,
                f"the time 0 on {shown(zeros[0])} could mean that the step takes no time there, or "
                "that it cannot run there. Delete such rows, or add the setting zero_means with "
                "the value 'cannot run' or 'no time'",
                essential=False,
            )
        return {machine: time for machine, time in times.items() if machine not in zeros}

    def _fixtures(self, path: building.Path, step: Step) -> list[str]:
        found: list[str] = []
        cells = [
            row["fixtures"]
            for row in step.rows
            if "fixtures" in row and row["fixtures"].value != ""
        ]
        for cell in cells:
            with self.findings.at(cell):
                names = self.resources.fixtures_in(cell)
                if cell is cells[0]:
                    found, self.findings.places[*path, "fixtures"] = names, cell
                elif set(names) != set(found):
                    raise ValueError(
                        f"these fixtures differ from the same step's in row {cells[0].row}. List "
                        "them all, and let the setups say which fits which machine"
                    )
        return found
