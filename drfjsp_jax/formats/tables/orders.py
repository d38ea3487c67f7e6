"""Jobs: each routing on its own, or each order with its part's routing and its quantity."""

from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from drfjsp_jax.checking import building
from drfjsp_jax.formats.tables.amounts import ONE, Lot
from drfjsp_jax.formats.tables.cells import Cell, Row, rough_number
from drfjsp_jax.formats.tables.columns import MOMENTS, Table
from drfjsp_jax.formats.tables.dates import DateReader
from drfjsp_jax.formats.tables.details import details_in, shared_by_jobs
from drfjsp_jax.formats.tables.evidence import PRIORITIES
from drfjsp_jax.formats.tables.headings import squeezed
from drfjsp_jax.formats.tables.names import Names, loose, name_in
from drfjsp_jax.formats.tables.routings import Routing, RoutingStep, read_routings
from drfjsp_jax.formats.tables.statuses import DONE, HOLD, LEAVE_OUT, PARTLY_DONE, RUNNING, Statuses
from drfjsp_jax.formats.tables.steps import Steps, Work
from drfjsp_jax.formats.tables.times import said
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import notify, shown, suggestion
from drfjsp_jax.shop.values import ZERO, Document

Places = dict[building.Path, Cell]


class ListedOrder(NamedTuple):
    name: str
    cell: Cell
    routing: Routing
    row: Row  # of the table of jobs or orders; empty if it has none
    part: str  # or its own name, if the file names none


class Planned(NamedTuple):
    """An order that has work left."""

    order: ListedOrder
    path: building.Path
    job: Document  # as in the shop's document
    work: list[Work]  # for each of its operations


class Jobs:
    """``ended`` has the `loose` names of the orders that are finished or left out."""

    def __init__(
        self, tables: dict[str, Table], steps: Steps, dates: DateReader, statuses: Statuses
    ) -> None:
        self.tables, self.steps, self.dates, self.findings = tables, steps, dates, steps.findings
        self.statuses = statuses
        self.ended: set[str] = set()
        self.planned: list[Planned] = []
        names, owners, rows = Names(), Names(), {}
        listed = tables["jobs"].rows if "jobs" in tables else []
        self._sorted_out(settled := statuses.settled(listed), "order")
        for row, meaning in settled:
            with self.findings.at(row["job"]):
                name = names.declare(name_in(row["job"]), row["job"])
                rows[name] = row
                if meaning in (DONE, LEAVE_OUT):
                    self.ended.add(loose(name))
        settled = statuses.settled(tables["operations"].rows)
        self._done_rows = self._sorted_out(settled, "step")
        kept = [row for row, meaning in settled if meaning != LEAVE_OUT]
        self._emptied = {loose(row["job"].text) for row, _ in settled}
        self._emptied -= {loose(row["job"].text) for row in kept}
        named = any(row["job"].text in names for row, _ in settled)
        self.by_part = bool(listed) and "part" in listed[0] and not named
        self.routings = read_routings(
            kept, owners if self.by_part else names, steps.resources.machines, self.findings
        )
        self._shared = set() if self.by_part else shared_by_jobs(self.routings.values())
        if self.by_part:
            self.orders = self._orders_of_parts(rows, owners)
        else:
            self.ended |= self._emptied
            self.orders = self._orders_of_jobs(rows, names)
        total = sum(len(order.routing) for order in self.orders)
        limits.require_within(self.findings.source, total, limits.OPERATIONS, "operations")

    def _sorted_out(self, settled: list[tuple[Row, str]], thing: str) -> set[int]:
        """The rows that are done. A note says what is not planned as it stands."""
        for meaning, outcome in (
            (DONE, "done, and not planned again"),
            (LEAVE_OUT, "cancelled or inactive, and left out"),
            (HOLD, "on hold, and not planned for now"),
            (RUNNING, "under way, and planned in full unless a table of progress says more"),
        ):
            if rows := [row for row, status in settled if status == meaning]:
                notify(
                    f"{rows[0]['job'].place}: {len(rows)} {thing} row(s) from here on: {outcome}"
                )
        return {row["job"].row for row, meaning in settled if meaning == DONE}

    def _orders_of_parts(self, rows: dict[str, Row], parts: Names) -> list[ListedOrder]:
        orders = []
        for name, row in rows.items():
            with self.findings.at(row["part"]):
                part = parts.find(name_in(row["part"]))
                if part in self.routings:
                    orders.append(ListedOrder(name, row["job"], self.routings[part], row, part))
                elif loose(name) not in self.ended:
                    raise ValueError(
                        f"the part {shown(part)} has no routing{suggestion(part, self.routings)}"
                    )
        wanted = {order.part for order in orders}
        if idle := [part for part in self.routings if part not in wanted]:
            notify(
                f"{self.tables['operations'].sheet.place}: no order is for the parts {shown(idle)}"
            )
        return orders

    def _orders_of_jobs(self, rows: dict[str, Row], names: Names) -> list[ListedOrder]:
        for name in sorted(rows.keys() - self.routings.keys()):
            if loose(name) not in self.ended:
                cause = f"the job {shown(name)} has no steps{suggestion(name, self.routings)}"
                self.findings.refuse(names.cells[name].place, cause)
        unlisted = [name for name in self.routings if rows and name not in rows]
        twins = {squeezed(name): name for name in rows} if unlisted else {}
        for name in unlisted:
            if twin := twins.get(squeezed(name)):
                cause = f"no order is called {shown(name)}; did you mean {shown(twin)}?"
                self.findings.refuse(names.cells[name].place, cause)
        if unlisted:
            notify(f"{self.tables['jobs'].sheet.place}: it has no row for {shown(unlisted)}")
        # A table that lists only some jobs, for their releases, does not set the order.
        order, orders = rows if self.routings.keys() <= rows.keys() else self.routings, []
        for name in filter(self.routings.__contains__, order):
            row, routing = rows.get(name, {}), self.routings[name]
            first = routing[0].rows[0] if routing else {}
            part = said(row, "part") or said(first, "part")
            orders.append(
                ListedOrder(name, names.cells[name], routing, row, part.text if part else name)
            )
        return orders

    def document(self) -> list[Document]:
        for order in self.orders:
            if planned := self._job(("jobs", len(self.planned)), order):
                self.planned.append(planned)
            else:
                self.ended.add(loose(order.name))
        if (self.orders or self.ended) and not self.planned and not self.findings.refusals:
            self.findings.refuse(self.findings.source, "no work is left: all steps are done")
        return [planned.job for planned in self.planned]

    def _reader(self, role: str) -> Callable[[Cell], Any]:
        if role in MOMENTS:
            return self.dates.moment
        number = self.dates.times.number
        if role not in ("weight", "priority"):
            return number

        def weight(cell: Cell) -> Decimal:
            if squeezed(cell.text) in PRIORITIES:
                return Decimal(PRIORITIES[squeezed(cell.text)])
            return number(cell) if role == "weight" else self._last_rank + 1 - number(cell)

        return weight

    @cached_property
    def _last_rank(self) -> Decimal:
        cells = (row.get("priority") for table in self.tables.values() for row in table.rows)
        return Decimal(int(max((rough_number(c.value) or 0 for c in cells if c), default=0)))

    def _values(self, role: str, rows: list[Row]) -> list[tuple[Cell, Any]]:
        values = []
        for row in rows:
            cell = row.get(role) if role == "quantity" else said(row, role)
            if cell and cell.value != "":
                with self.findings.at(cell, essential=False):
                    values.append((cell, self._reader(role)(cell)))
        return values

    def _job(self, path: building.Path, order: ListedOrder) -> Planned | None:
        """Return the order as a job, or None if nothing of it is to be planned."""
        places: Places = {path: order.cell}
        rows = [order.row, *(row for step in order.routing for row in step.rows)]
        job: Document = {"name": order.name}
        later = self._promises(job, path, rows, places)
        if cell := said(order.row, "at"):
            job["at"], places[*path, "at"] = self.steps.resources.machines.find(cell.text), cell
        if not (work := self._left(order, job, rows, places.get((*path, "done")))):
            return None
        self.findings.places |= places
        job["operations"] = []
        for k, (part, label) in enumerate(zip(work, _labels(work, job), strict=True)):
            at = (*path, "operations", k)
            operation = self.steps.operation(at, part) | {"label": label}
            releases = [
                (r["release"], later[n]) for r in part.step.rows if (n := r["job"].row) in later
            ]
            for cell, release in (self._values("not_before", part.step.rows) + releases)[:1]:
                operation["release"], self.findings.places[*at, "release"] = release, cell
            operation["details"] = details_in(part.step.rows, lambda key: key not in self._shared)
            job["operations"].append(operation)
        job["details"] = {"part": order.part} if order.part != order.name or self.by_part else {}
        if quantities := self._values("quantity", rows):
            job["details"]["quantity"] = quantities[0][0].text
        job["details"] |= details_in(rows[1:], self._shared.__contains__) | details_in(rows[:1])
        job |= self._standing(rows)
        return Planned(order, path, job, work)

    def _promises(
        self, job: Document, path: building.Path, rows: list[Row], places: Places
    ) -> dict[int, Any]:
        """Set what all rows of a job must agree on. Return later releases of steps, by row."""
        later = {}
        for role in ("release", "due", "weight", "priority", "done"):
            key, values = role.replace("priority", "weight"), self._values(role, rows)
            for cell, value in values:
                places.setdefault((*path, key), cell)
                first: Any = job.setdefault(key, value)
                if value != first and role != "release":
                    cause = (
                        f"row {values[0][0].row} has another {role}, and a step cannot have its "
                        "own. If these are deliveries, give each its own order name and quantity"
                    )
                    self.findings.refuse(cell.place, cause, essential=False)
                elif type(value) is not type(first) or value > first:
                    later[cell.row] = value
        return later

    def _standing(self, rows: list[Row]) -> Document:
        """Return the job's ``hold`` and ``status``. A part's routing says neither of an order."""
        rows = rows[:1] if self.by_part else rows
        statuses = [cell for row in rows if (cell := said(row, "status"))]
        hold = HOLD in map(self.statuses.meaning, statuses)
        for cell in filter(None, (said(row, "hold") for row in rows)):
            with self.findings.at(cell, essential=False):
                hold |= self.statuses.is_hold(cell)
        counted = any(pieces for _, pieces in self._values("pieces_done", rows))
        if counted or any(loose(cell.text) == PARTLY_DONE for cell in statuses):
            return {"hold": hold, "status": PARTLY_DONE}
        return {"hold": hold, "status": "open" if statuses else None}

    def _left(
        self, order: ListedOrder, job: Document, rows: list[Row], cell: Cell | None
    ) -> list[Work]:
        """The steps that are still to do. Sets the job's ``done``."""
        routing, skipped = order.routing, self._steps_done(order, job.get("done", ZERO), cell)
        finished = [
            k < skipped or any(row["job"].row in self._done_rows for row in step.rows)
            for k, step in enumerate(routing)
        ]
        quantities = {} if all(finished) else self._quantities(order, rows)
        work: list[Work] = []
        for k, step in enumerate(routing):
            family = f"{order.part} step {step.shown}"
            if not finished[k] and (lots := self._lots(order, step, quantities))[None].left > 0:
                work.append(Work(step, lots, family))
                continue
            # A step that is done still declares its machines.
            self.steps.operation(("done",), Work(step, {None: Lot(ONE, ONE)}, family))
            if k >= skipped and not work:
                job["done"] = job.get("done", ZERO) + 1
        return work

    def _steps_done(self, order: ListedOrder, done: Decimal, cell: Cell | None) -> int:
        """Return how many of the listed steps a count of those done takes away."""
        routing, name = order.routing, shown(order.name)
        if loose(order.name) in self.ended:
            return len(routing)
        if not cell or done <= 0 or done != int(done):
            return 0
        # Steps that are numbered on from ``done`` show that the earlier ones are left out.
        numbered_on = all(s.label == str(int(done) + k) for k, s in enumerate(routing, 1))
        if numbered_on and not self.by_part:
            return 0
        if done > len(routing):
            cause = f"{cell.text} steps are done, but {name} has only {len(routing)}"
            self.findings.refuse(cell.place, cause, essential=False)
            return 0
        if done == len(routing):
            notify(f"{cell.place}: all steps of {name} are done, so it is left out")
        return int(done)

    def _lots(
        self, order: ListedOrder, step: RoutingStep, quantities: dict[int | None, Decimal]
    ) -> dict[int | None, Lot]:
        made = self._values("pieces_done", [order.row, *step.rows])
        for cell, pieces in made:
            if pieces < 0 or (
                pieces and not any(said(r, "quantity") for r in (order.row, *order.routing[0].rows))
            ):
                cause = "pieces that are done need a quantity, and cannot be negative"
                self.findings.refuse(cell.place, cause, essential=False)
        done = max((pieces for _, pieces in made), default=ZERO)
        rows = (None, *(row["job"].row for row in step.rows))
        return {
            n: Lot(quantities[n], max(quantities[n] - done, ZERO)) for n in rows if n in quantities
        }

    def _quantities(self, order: ListedOrder, rows: list[Row]) -> dict[int | None, Decimal]:
        """Return the quantities by row. Rows without a quantity take that of None."""
        ordered, amounts = order.row.get("quantity"), self.steps.amounts
        given = [
            (cell, quantity)
            for cell, quantity in self._values("quantity", rows)
            if quantity or cell is ordered or cell.row not in self._done_rows
        ]
        of_order = next((quantity for cell, quantity in given if cell is ordered), None)
        for cell, quantity in given:
            if cause := self._wrong_quantity(cell, quantity, of_order):
                self.findings.refuse(cell.place, cause, essential=False)
        if given and amounts.pieces == 0 and not amounts.by_quantity:
            self.findings.note_once(
                "whole", f"{given[0][0].place}: quantities are not used, as times are totals"
            )
        if not given and amounts.by_quantity:
            self._without_quantity(order, rows)
        given = [(cell, quantity) for cell, quantity in given if quantity > 0]
        by_row: dict[int | None, Decimal] = {c.row: q for c, q in given if c is not ordered}
        return by_row | {None: given[0][1] if given else ONE}

    def _wrong_quantity(self, cell: Cell, quantity: Decimal, ordered: Decimal | None) -> str | None:
        amounts, headings = self.steps.amounts, self.tables["operations"].headings
        if quantity <= 0:
            return f"a quantity must be above 0, not {cell.text}"
        is_unclear = amounts.pieces is None and not amounts.by_quantity and quantity != 1
        if is_unclear and self.findings.first("unclear"):
            text = headings["time"].text if "time" in headings else "time"
            return (
                f"there is a quantity, and {shown(text)} could be for one piece or for all. "
                "Head it 'time per piece', 'time per batch' or 'total time', or give "
                f'--column time_per_piece="{text}" or --column total_time="{text}"'
            )
        if amounts.by_quantity and ordered not in (None, quantity):
            column = headings["quantity"].text
            return (
                "the order has another quantity. If a time is for this many pieces, give "
                f'--column batch="{column}" if they run together, or else the role base'
            )
        return None

    def _without_quantity(self, order: ListedOrder, rows: list[Row]) -> None:
        """A job is one piece, unless the tables show that quantities are meant."""
        bases = (rough_number(cell.value) for step in order.routing for cell in step.cells("base"))
        if any("quantity" in row for row in rows) or any(base != 1 for base in bases):
            cell = order.row.get("quantity") or order.cell
            self.findings.refuse(cell.place, f"{shown(order.name)} needs a quantity")
        self.findings.note_once(
            "one",
            f"{order.cell.place}: times are per piece, and with no quantity a job is one piece",
        )


def _labels(work: list[Work], job: Document) -> list[str | None]:
    """Return the steps' labels, or None for each where they go by their numbers anyway."""
    steps = [part.step for part in work]
    if any(given := [step.cells("label") for step in steps]):
        return [cells[0].text if cells else None for cells in given]
    labels: list[str | None] = [step.shown for step in steps]
    numbers = [str(int(job.get("done", 0)) + k) for k in range(1, len(work) + 1)]
    by_row = steps[0].rows[0]["step"].heading == "row"
    return [None] * len(work) if by_row or [step.label for step in steps] == numbers else labels
