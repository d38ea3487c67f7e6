"""How long a step takes on one machine, from its times, its quantity and the machine's own row."""

import math
from decimal import Decimal
from typing import NamedTuple

from drfjsp_jax.formats.tables.cells import Cell, Row
from drfjsp_jax.formats.tables.columns import Table
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.routings import Listing, RoutingStep
from drfjsp_jax.formats.tables.times import TimeReader, said, unit_of
from drfjsp_jax.shop.errors import shown
from drfjsp_jax.shop.values import SECONDS_IN, ZERO, plain

ONE = Decimal(1)


class Lot(NamedTuple):
    ordered: Decimal
    left: Decimal


class Duration(NamedTuple):
    run: Decimal
    setup: Decimal
    words: str  # how it comes about


class Amounts:
    """``pieces`` is how many a time is for, or 0 for all, where a heading or each row says so."""

    def __init__(self, operations: Table, times: TimeReader, findings: Findings) -> None:
        headings = self.headings = operations.headings
        self.times, self.findings = times, findings
        self.pieces = headings["time"].pieces if "time" in headings else None
        by_row = {row["time"].pieces for row in operations.rows}
        if self.pieces is None and None not in by_row:
            self.pieces = max(filter(None, by_row), default=0)
        self.by_quantity = bool(self.pieces or headings.keys() & {"batch", "base"})

    def time(self, cell: Cell | None, lot: Lot | None = None) -> Decimal:
        """With a ``lot``, it is for all pieces if its heading says that it is per piece."""
        if cell is not None:
            with self.findings.at(cell, essential=False):
                if (time := self.times.time(cell)) < 0:
                    raise ValueError(f"a time cannot be negative: {cell.text}")
                heading = self.headings.get(cell.heading)
                return (
                    time * lot.left / heading.pieces if lot and heading and heading.pieces else time
                )
        return ZERO

    def _count(self, step: RoutingStep, listing: Listing, lot: Lot) -> Decimal:
        """How many times the time counts."""
        for role in ("batch", "base"):
            if cell := said(listing.row, role) or next(iter(step.cells(role)), None):
                with self.findings.at(cell, essential=False):
                    share = lot.left / self.times.positive(cell)
                    return Decimal(math.ceil(share)) if role == "batch" else share
            elif role == "base" and role in listing.row and lot.ordered != 1:
                self.findings.refuse(listing.row[role].place, "the cell is empty", essential=False)
        pieces = self.pieces if listing.time.pieces is None else listing.time.pieces
        typed, headed = unit_of(listing.time), listing.time.unit or "hours"
        if pieces and lot.ordered != 1 and typed and SECONDS_IN[typed] > SECONDS_IN[headed]:
            self.findings.refuse(
                listing.time.place,
                f"{shown(listing.time.text)} could be for each piece or for the whole order. Write "
                "a time per piece in the column's unit, or write 0 and add a column 'fixed time'",
                essential=False,
            )
        return lot.left / (pieces or lot.ordered)

    def _efficiency(self, cell: Cell | None) -> Decimal:
        """85, 85% and 0.85 say the same."""
        if cell is not None:
            with self.findings.at(cell, essential=False):
                percent = cell.text.endswith("%")
                number = self.times.positive(cell._replace(value=cell.text.rstrip("% ")))
                return number / 100 if percent or number > 5 else number
        return ONE

    def duration(self, step: RoutingStep, listing: Listing, machine: Row, lot: Lot) -> Duration:
        each = ZERO
        with self.findings.at(listing.time, essential=False):
            each = self.times.time(listing.time)
        count, rows = self._count(step, listing, lot), (listing.row, machine)
        if all(said(row, "setup") for row in rows):
            cause = "its machine has a setup time too, and they could add up or replace each other"
            self.findings.refuse(
                listing.row["setup"].place, f"{cause}. Leave out one", essential=False
            )
        speed = math.prod((self._efficiency(said(row, "efficiency")) for row in rows), start=ONE)
        setup, fixed = (
            self.time(said(listing.row, role), lot) + self.time(said(machine, role))
            for role in ("setup", "fixed")
        )
        words = f"{_short(count)} x {_short(each)}"
        if speed != 1:
            words += f" / {_short(speed)}"
        for name, time in (("setup", setup), ("fixed", fixed)):
            if time:
                words += f" + {_short(time)} {name}"
        if each < 0:  # it is refused with the shop
            return Duration(each * count, ZERO, words)
        return Duration(each * count / speed + fixed, setup, words)


def _short(number: Decimal) -> str:
    return plain(round(number, 4)) if number.adjusted() < 20 else str(number)
