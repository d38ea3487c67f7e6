"""The machines' calendars as tables, for `model.timing.HoursWithBreaks` in kernels.

To find the last break before a time, a bucket narrows it down, and a binary search of fixed
depth does the rest. Short calendars also have a table with an entry for each tick.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax.backend.arithmetic import KernelArithmetic
from drfjsp_jax.backend.arrays import INT, Array, get, padded, table_size
from drfjsp_jax.backend.columns import Columns, Row
from drfjsp_jax.model.shop import ShopModel
from drfjsp_jax.model.timing import Calendar, Hours, HoursWithBreaks

if TYPE_CHECKING:
    from jaxtyping import Integer

BREAK = Columns(("begin", "worked", "lost"))
MOST_TICKS_LISTED = 2**23  # of all calendars together


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Breaks:
    rows: Integer[Array, "breaks BREAK"]  # of each calendar, and then some that never begin
    buckets: Integer[Array, "calendars buckets 2"]  # one of `rows` by begin, and by worked
    shift: Integer[Array, ""]  # a time's bucket is the time without this many bits
    calendar: Integer[Array, " hours"]  # of each of `ShopModel.hours`
    # The time lost to breaks by each moment from 0, and by each worked time from -1
    lost: Integer[Array, "2 calendars ticks"] | None
    depth: int = field(metadata={"static": True})


def _lost_by_tick(calendars: list[Calendar], ticks: int) -> Array:
    lost, times = np.zeros((2, table_size(len(calendars)), ticks), np.int32), np.arange(ticks)
    for number, calendar in enumerate(calendars):
        by_end, worked = np.array(calendar.lost), np.array(calendar.worked_by)
        last = np.searchsorted(calendar.begin, times, "right") - 1
        lost[0, number] = np.minimum(by_end[last], times - worked[last])
        lost[1, number] = by_end[np.searchsorted(worked, times - 1, "right") - 1]
    return lost


def breaks_of(
    shop: ShopModel, first_machine: int, nodes: int, by_tick: bool = False
) -> Breaks | None:
    """Return the breaks for a kernel that numbers the machines from ``first_machine``."""
    if "breaks" not in shop.rules:
        return None
    numbers = {hours: k for k, hours in enumerate(dict.fromkeys(shop.hours))}
    calendars = [hours if isinstance(hours, Calendar) else Calendar([]) for hours in numbers]
    count = max(256, 2**17 // table_size(len(calendars)))
    last = max(c.worked_by[-1] + c.lost[-1] for c in calendars)
    shift = (max(last, 0) // (count - 1)).bit_length()
    edges = np.arange(count + 1) << shift
    starts = np.array(
        [[np.searchsorted(k, edges) - 1 for k in (c.begin, c.worked_by)] for c in calendars]
    )
    depth = int(np.diff(starts).max()).bit_length()
    never = BREAK.build(begin=np.full(2**depth, 2**31 - 1), worked=2**31 - 1)
    tables = [
        np.concatenate([BREAK.build(begin=c.begin, worked=c.worked_by, lost=c.lost), never])
        for c in calendars
    ]
    buckets = starts[:, :, :-1] + np.cumsum([0, *map(len, tables[:-1])])[:, None, None]
    nodes = max(nodes, table_size(first_machine + len(shop.hours)))
    ticks = table_size(max(last + 2, 2**16))
    by_tick &= ticks * table_size(len(calendars)) <= MOST_TICKS_LISTED
    return Breaks(
        padded(np.concatenate(tables)),
        padded(buckets.transpose(0, 2, 1)),
        np.array(shift, np.int32),
        padded(np.array([0] * first_machine + [numbers[hours] for hours in shop.hours]), nodes),
        _lost_by_tick(calendars, ticks) if by_tick else None,
        depth,
    )


@dataclass(frozen=True)
class _Hours(KernelArithmetic, HoursWithBreaks):
    breaks: Breaks
    machine: Array

    def last_break(self, moment: Array, worked: bool) -> Row:
        breaks, column = self.breaks, BREAK[worked]
        bucket = jnp.clip(moment >> breaks.shift, 0, breaks.buckets.shape[1] - 1)
        index = get(breaks.buckets, get(breaks.calendar, self.machine), bucket, int(worked))
        for level in reversed(range(breaks.depth)):
            passed = getattr(Row(breaks.rows, index + 2**level, BREAK), column) <= moment
            index += passed.astype(index.dtype) << level
        return Row(breaks.rows, index, BREAK)


class _HoursByTick(_Hours):
    def _lost(self, time: Array, worked: bool) -> Array:
        """The index is clamped, and beyond the table's ends no more time is lost."""
        start = INT(worked), get(self.breaks.calendar, self.machine), time + int(worked)
        lost: Any = self.breaks.lost
        return lax.dynamic_slice(lost, start, (1, 1, 1), allow_negative_indices=False).reshape(())

    def worked(self, moment: Array) -> Array:
        return moment - self._lost(moment, worked=False)

    def latest(self, worked: Array) -> Array:
        return worked + self._lost(worked, worked=True)


@dataclass(frozen=True)
class Calendars:
    """`ShopModel.hours` in a kernel."""

    breaks: Breaks | None

    def __getitem__(self, index: Any) -> Any:
        if self.breaks is None:
            return Hours()
        return (_Hours if self.breaks.lost is None else _HoursByTick)(self.breaks, index)
