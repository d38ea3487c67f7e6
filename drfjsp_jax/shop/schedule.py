"""Schedules as users see them: names and exact times."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from drfjsp_jax.shop.values import copy_label


class Plan(NamedTuple):
    """An order of the operations, and an option for each.

    ``choice[op]`` indexes ``instance.options[op]``.
    """

    order: Sequence[int]
    choice: Sequence[int]


class Span(NamedTuple):
    """When a step takes and frees its resources."""

    prepared: Decimal  # the start of its changeover, or else `begin`
    begin: Decimal
    let_go: Decimal  # the end of its attended part
    finish: Decimal


class Placement(NamedTuple):
    """One scheduled operation. ``load`` and ``unload`` are None where skipped."""

    job: str
    operation: int
    machine: str | None  # None for an outside step
    fixture: str | None
    start: Decimal
    end: Decimal
    load: Decimal | None
    unload: Decimal | None
    copy: int | None = None
    worker: str | None = None
    changeover: Decimal | None = None
    label: str | None = None

    @property
    def begin(self) -> Decimal:
        """The start of loading, or else of processing."""
        return self.start - self.load if self.load else self.start

    @property
    def finish(self) -> Decimal:
        """The end of unloading, or else of processing."""
        return self.end + self.unload if self.unload else self.end

    @property
    def prepared(self) -> Decimal:
        """The start of the changeover, or else `begin`. A worker is held from then."""
        return self.begin - self.changeover if self.changeover else self.begin

    @property
    def let_go(self) -> Decimal:
        """When its worker is free again."""
        return self.end

    @property
    def step(self) -> str | int:
        """Its label, as the user's table numbers it."""
        return self.label or self.operation

    @property
    def fixture_label(self) -> str | None:
        return self.fixture and copy_label(self.fixture, self.copy)

    @property
    def unit(self) -> tuple[str, int] | None:
        """Its fixture, and the copy of that."""
        return (self.fixture, self.copy or 1) if self.fixture else None

    def moved(self, convert: Callable[[Decimal, bool], Decimal]) -> "Placement":
        """Return it on another clock. ``convert`` is also told whether a time is an end."""
        start, end = convert(self.start, False), convert(self.end, self.end > self.start)
        row = SpannedPlacement(*self._replace(start=start, end=end))
        prepared, begin = (convert(time, False) for time in (self.prepared, self.begin))
        let_go, finish = (convert(time, time > self.start) for time in (self.let_go, self.finish))
        row.span = Span(prepared, begin, let_go, finish)
        return row


class SpannedPlacement(Placement):
    """One whose span depends on its shop: its setups pause, or its worker leaves early."""

    span: Span

    def _replace(self, **changes: Any) -> "SpannedPlacement":  # type: ignore[override]
        row = super()._replace(**changes)
        row.span = self.span
        return row

    prepared = property(lambda self: self.span.prepared)  # type: ignore[assignment]
    begin = property(lambda self: self.span.begin)  # type: ignore[assignment]
    let_go = property(lambda self: self.span.let_go)  # type: ignore[assignment]
    finish = property(lambda self: self.span.finish)  # type: ignore[assignment]


class Clearing(NamedTuple):
    """The unloading of a fixture that was on its machine before the plan, and is not used."""

    machine: str
    fixture: str
    copy: int | None
    start: Decimal
    end: Decimal

    @property
    def fixture_label(self) -> str:
        return copy_label(self.fixture, self.copy)


@dataclass(frozen=True)
class Schedule:
    """A timed plan. Operations at one instant happen in the order listed."""

    makespan: Decimal
    setup_time: Decimal
    operations: tuple[Placement, ...]
    tardiness: Decimal | None = None  # None if no job is due
    clearings: tuple[Clearing, ...] = field(default=(), compare=False)  # they follow from the rest
    extras: Mapping[str, float] = field(default_factory=dict, hash=False)  # of users' functions

    late_jobs: Decimal | None = field(default=None, compare=False)
    flow_time: Decimal | None = field(default=None, compare=False)
    workload: Decimal | None = field(default=None, compare=False)
    max_workload: Decimal | None = field(default=None, compare=False)

    changes: Decimal | None = field(default=None, compare=False)  # in a replan, from the old plan

    def in_time_order(self) -> list[Placement]:
        return sorted(self.operations, key=lambda row: (row.start, row.end))

    def mounts(self) -> list[list[Placement]]:
        """The operations of each stay of a fixture. A bare operation is alone."""
        mounts: dict[str | None, list[list[Placement]]] = defaultdict(list)
        for row in (row for row in self.in_time_order() if row.machine is not None):
            on_machine = mounts[row.machine]
            if on_machine and row.fixture is not None and row.load is None:
                on_machine[-1].append(row)
            else:
                on_machine.append([row])
        return [mount for on_machine in mounts.values() for mount in on_machine]

    def rows(self) -> list[dict[str, object]]:
        """One dict of plain values per operation, as `pandas.DataFrame` takes."""
        rows = [row._asdict() for row in self.operations]
        optional = "worker", "changeover", "label"
        unused = [key for key in optional if all(row[key] is None for row in rows)]
        return [
            {
                k: float(v) if isinstance(v, Decimal) else v
                for k, v in row.items()
                if k not in unused
            }
            for row in rows
        ]


StepKey = tuple[str, int]  # a job, and the number of one of its steps


def sequence_of(
    schedule: Schedule, among: Container[StepKey]
) -> dict[StepKey, tuple[str, StepKey | None]]:
    """Of these steps, each one's machine, and the nearest of them before it there."""
    last: dict[str, StepKey] = {}
    sequence = {}
    for row in schedule.in_time_order():
        if row.machine is not None and (step := (row.job, row.operation)) in among:
            sequence[step] = row.machine, last.get(row.machine)
            last[row.machine] = step
    return sequence


def changed_steps(old: Schedule, new: Schedule) -> list[StepKey]:
    """Return the steps that both have on a machine, but with another place in `sequence_of`."""
    one, other = ({row[:2] for row in s.operations if row.machine} for s in (old, new))
    was, now = (sequence_of(schedule, one & other) for schedule in (old, new))
    return [step for step, place in now.items() if was[step] != place]


@lru_cache(2**14)
def natural_order(name: str) -> tuple[str | tuple[int, str], ...]:
    """A sort key that puts M2 before M10."""
    parts = re.split(r"([0-9]+)", name)
    return tuple((int(part), part) if index % 2 else part for index, part in enumerate(parts))
