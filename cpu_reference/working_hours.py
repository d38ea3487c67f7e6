"""A machine's breaks, by walking through them one after another."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple


class WorkingHours(NamedTuple):
    breaks: Sequence[tuple[Decimal, Decimal]]  # in order, and apart

    def after(self, moment: Decimal, work: Decimal) -> Decimal:
        """When this much work from ``moment`` is done."""
        for begin, end in self.breaks:
            if not work or moment + work <= begin:
                break
            if moment < end:
                moment, work = end, work - (max(begin, moment) - moment)
        return moment + work

    def start_from(self, moment: Decimal, work: Decimal) -> Decimal:
        """Nothing starts inside a break, and only an instant as one begins."""
        for begin, end in self.breaks:
            if moment < end:
                return end if begin < moment or (work and begin == moment) else moment
        return moment


ALWAYS_OPEN = WorkingHours(())
