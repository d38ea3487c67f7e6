"""When a machine is closed, or a worker away. Work pauses there, and goes on afterwards."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from itertools import accumulate, pairwise, product, repeat
from typing import TypeVar

from drfjsp_jax.shop import limits
from drfjsp_jax.shop.calendar import (
    ALL_WEEK,
    DAY,
    Clock,
    Downtime,
    Extra,
    Shift,
    by_weekday,
    merged,
)
from drfjsp_jax.shop.values import ZERO

Period = tuple[Decimal, Decimal]
Worked = TypeVar("Worked", Shift, Extra)
Key = tuple[str, str | None] | None


class Hours:
    """All times are shop time."""

    def __init__(self, closed: Sequence[Period]) -> None:
        self.closed = closed
        self._lost = [ZERO, *accumulate(end - begin for begin, end in closed)]
        self._worked = [begin - lost for (begin, _), lost in zip(closed, self._lost, strict=False)]

    def open_until(self, moment: Decimal) -> Decimal:
        """How long the machine has been open by then."""
        k = bisect_right(self.closed, (moment, moment))
        return max(moment - self._lost[k], self._worked[k - 1]) if k else moment

    def closed_within(self, begin: Decimal, end: Decimal) -> Decimal:
        return end - begin - (self.open_until(end) - self.open_until(begin))

    def after(self, moment: Decimal, work: Decimal) -> Decimal:
        """The earliest end of this much work from ``moment``."""
        if not (work and self.closed):
            return moment + work
        worked = self.open_until(moment) + work
        return worked + self._lost[bisect_left(self._worked, worked)]

    def before(self, moment: Decimal, work: Decimal) -> Decimal:
        """The latest start of this much work that ends by ``moment``."""
        if not (work and self.closed):
            return moment - work
        worked = self.open_until(moment) - work
        return worked + self._lost[bisect_right(self._worked, worked)]

    def opening(self, moment: Decimal) -> Decimal:
        return self.start_from(moment, Decimal(1))

    def reopened(self, moment: Decimal) -> Decimal:
        """The end of the last closed period that begins before ``moment``."""
        k = bisect_right(self.closed, (moment, moment))
        return self.closed[k - 1][1] if k else ZERO

    def start_from(self, moment: Decimal, work: Decimal) -> Decimal:
        """The first start from ``moment``. Only an instant can be just as the machine closes."""
        if k := bisect_right(self.closed, (moment, Decimal("Infinity"))):
            begin, end = self.closed[k - 1]
            if moment < end and (work or moment > begin):
                return end
        return moment


ALWAYS = Hours(())


Stretch = tuple[float, float]  # seconds


def _weeks(shifts: Sequence[Shift]) -> list[Stretch]:
    """The periods of four weeks. That holds each of them whole, and how it meets others."""
    days = by_weekday(shifts)
    periods = merged((DAY * n + a, DAY * n + b) for n in range(28) for a, b in days[n % 7])
    return [(0, math.inf)] if any(b - a > 7 * DAY for a, b in periods) else list(periods)


@lru_cache(256)
def _stretches(opened: tuple[Shift, ...], present: tuple[Shift, ...]) -> list[Stretch]:
    overlaps = (
        (max(opens, comes), closes, leaves)
        for (opens, closes), (comes, leaves) in product(_weeks(opened), _weeks(present))
    )
    return [
        (min(closes, leaves) - begin, closes - begin)
        for begin, closes, leaves in overlaps
        if begin < min(closes, leaves)
    ]


class Rota:
    """Who works when. One that some shifts name works only those. Raises ValueError."""

    def __init__(
        self,
        clock: Clock,
        machines: Sequence[str],
        workers: Sequence[str],
        downtime: Sequence[Downtime],
    ) -> None:
        self.clock, calendar = clock, clock.calendar
        # By kind and name. The general ones are under `None`.
        shifts, extra = (_by_name(getattr(calendar, k, ())) for k in ("all_shifts", "extra"))
        self._down: dict[Key, list[Period]] = defaultdict(list)
        for row in downtime:
            key = ("machine", row.machine) if row.machine else ("worker", row.worker)
            self._down[key].append((clock.time(row.begin), clock.time(row.end, end_of_day=True)))
        self._weekly = {("machine", m): shifts["machine", m] or shifts[None] for m in machines}
        self._weekly |= {("worker", w): shifts["worker", w] for w in workers}
        total = 0

        @cache
        def hours(
            weekly: tuple[Shift, ...] | None, more: tuple[Extra, ...], stops: tuple[Period, ...]
        ) -> Hours:
            nonlocal total
            off = [] if weekly is None else clock.off_shift(weekly, more)
            if (total := total + len(off) + len(stops)) > limits.CLOSED_PERIODS:
                raise ValueError(
                    f"the machines pass the limit of {limits.CLOSED_PERIODS:,} closed periods"
                )
            return Hours(closed) if (closed := merged([*off, *stops]) if stops else off) else ALWAYS

        def hours_of(key: tuple[str, str]) -> Hours:
            weekly = self._weekly[key]
            bound = calendar and (weekly or key[0] == "machine")
            return hours(
                weekly if bound else None, extra[None] + extra[key], tuple(self._down[key])
            )

        self.machines = {name: hours_of(("machine", name)) for name in machines}
        self.workers = {name: hours_of(("worker", name)) for name in workers}
        self._joint: dict[tuple[Hours, Hours], Hours] = {}
        self._running: dict[str | None, Hours] = {}
        self._stopped: dict[tuple[Period, ...], Hours] = {(): ALWAYS}
        self._stretches: dict[tuple[str, str | None], list[Stretch]] = {}

    def together(self, machine: str | None, worker: str | None = None) -> Hours:
        """While the machine is open and the worker is in. An outside step has neither."""
        one, other = (
            self.machines.get(machine or "", ALWAYS),
            self.workers.get(worker or "", ALWAYS),
        )
        return self.joint(one, other)

    @cached_property
    def any_machine(self) -> Hours:
        """While some machine is open."""
        edges = (
            [
                Decimal("-Infinity"),
                *(edge for period in hours.closed for edge in period),
                Decimal("Infinity"),
            ]
            for hours in set(self.machines.values())
        )
        opened = merged(
            period for times in edges for period in zip(times[::2], times[1::2], strict=True)
        )
        return Hours([(one[1], other[0]) for one, other in pairwise(opened)])

    def joint(self, one: Hours, other: Hours) -> Hours:
        if not (one.closed and other.closed):
            return one if one.closed else other
        if (one, other) not in self._joint:
            self._joint[one, other] = Hours(merged([*one.closed, *other.closed]))
        return self._joint[one, other]

    def running(self, machine: str | None) -> Hours:
        """Return the hours of work that goes on unattended. Only downtime stops it."""
        if machine not in self._running:
            stops = tuple(merged(self._down["machine", machine]))
            self._running[machine] = self._stopped.setdefault(stops, Hours(stops))
        return self._running[machine]

    def holds(self, machine: str, worker: str | None, attended: float, whole: float) -> bool:
        """Tell whether some stretch has so many seconds with the worker, and so many in all."""
        for both, opened in self.stretches(machine, worker):
            if both >= attended and opened >= whole:
                return True
        return False

    def stretches(self, machine: str, worker: str | None) -> list[Stretch]:
        """Return how long both work, and the machine does, from each time that both begin."""
        if self.clock.calendar is None:
            return [(math.inf, math.inf)]
        if (machine, worker) not in self._stretches:
            present = self._weekly.get(("worker", worker or "")) or (ALL_WEEK,)
            self._stretches[machine, worker] = _stretches(self._weekly["machine", machine], present)
        return self._stretches[machine, worker]


def _by_name(rows: Sequence[Worked]) -> dict[Key, tuple[Worked, ...]]:
    """Group rows by resource and drop their names, so those who work alike share their hours."""
    groups: dict[Key, tuple[Worked, ...]] = defaultdict(tuple)
    for row in rows:
        bare = row.model_copy(update={"machines": (), "workers": ()})
        keys: list[Key] = list(zip(repeat("machine"), row.machines))
        keys += zip(repeat("worker"), row.workers)
        for key in keys or [None]:
            groups[key] += (bare,)
    return groups
