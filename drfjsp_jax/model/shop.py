"""A shop in ticks and indices. `packing.packing` builds it, and keeps the names behind it.

Operations count from 0 through the jobs. *Resources* are the machines, the copies of the fixtures
and then the workers. A machine that works bare has a private fixture that costs nothing. A job
with outside steps has a private machine for them, which is always open.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from heapq import heappop, heappush
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drfjsp_jax.model.timing import MOST_TICKS, Calendar, Hours, Timing

if TYPE_CHECKING:
    from jaxtyping import Integer

Vector = NDArray[Any]
Column = Any  # an integer in one row, and a `Vector` in a whole table
ORIGIN = -1  # time 0, as the tail of an arc
NOT_DUE = 2**30


class Mode(NamedTuple):
    """One way to do an operation. As `ShopModel.modes`, each field is a whole column."""

    operation: Column
    machine: Column
    fixture: Column
    duration: Column
    load: Column
    unload: Column
    # Only shops with one of `FLOOR_RULES` read the rest.
    wait: Column = 0
    worker: Column = 0  # the machine itself, if it needs none
    attended: Column = 0  # at most so much of the duration
    attended_hours: Column = 0  # an index into `ShopModel.hours`
    rest_hours: Column = 0
    unbroken: Column = 0
    family: Column = 0  # 0 for none
    change: Column = 0  # the changeover from another family, unless its `column` lists that one
    column: Column = 0  # of `Changeovers`
    crew: Column = 1  # how many neighbouring modes differ only in their worker
    member: Column = 0  # its place among those


BASIC = Mode._fields.index("wait")  # so many columns serve every shop
FLOOR_RULES = {"lags", "assemblies", "workers", "changeovers", "two parts", "unbroken"}


class Changeovers(dict[tuple[int, int], int]):
    """Times by column and earlier family. A column is a later family on some machines."""

    def listed(self, column: int, family: int) -> tuple[bool, int]:
        return (column, family) in self, self.get((column, family), 0)


class Job(NamedTuple):
    """What objectives need of a job. As `ShopModel.jobs`, each field is a whole column."""

    due: Column  # or `NOT_DUE`
    weight: Column
    most_late: Column  # later than this, its tardiness alone passes `LARGEST_TOTAL`
    release: Column


@dataclass(frozen=True, eq=False)
class Trips:
    """Transport times by machine. The last row and column are 0, and stand for all others."""

    times: Integer[np.ndarray, "places places"]
    at: Integer[np.ndarray, " jobs"]  # the row from which each goes to its first operation

    @cached_property
    def _rows(self) -> list[list[int]]:
        rows: list[list[int]] = self.times.tolist()
        return rows

    def time(self, origin: int, destination: int) -> int:
        last = len(self._rows) - 1
        return self._rows[min(origin, last)][min(destination, last)]


class Arcs(NamedTuple):
    """``after`` waits for ``lag`` once ``before`` has handed over. A release is from `ORIGIN`."""

    before: Integer[np.ndarray, " arcs"]
    after: Integer[np.ndarray, " arcs"]
    lag: Integer[np.ndarray, " arcs"]


class Resources(NamedTuple):
    """The resources as the plan finds them. A state is the last operation before the plan."""

    end: Integer[np.ndarray, " resources"]  # of that operation
    free: Integer[np.ndarray, " resources"]  # once its fixture is unloaded
    partner: Integer[np.ndarray, " resources"]  # in a mount that may go on, or else itself
    unload: Integer[np.ndarray, " resources"]  # of that mount, for a machine
    kind: Integer[np.ndarray, " resources"]  # the fixture that it is a copy of, or -1
    family: Integer[np.ndarray, " resources"]  # that a machine is set up for


class OldPlan(NamedTuple):
    """What a repair counts changes against. An operation that it lacks has the machine -1."""

    machine: Integer[np.ndarray, " operations"]
    before: Integer[np.ndarray, " operations"]  # the nearest on its machine that it has, or -1


class Deliveries(NamedTuple):
    """In a relaxation, the work that a job has left after its last operation's wait."""

    hours: Integer[np.ndarray, " operations"]  # an index into `ShopModel.hours`
    work: Integer[np.ndarray, " operations"]


class Solution(NamedTuple):
    """Resources serve in this order. Without starts, each operation is as early as that allows."""

    order: Integer[np.ndarray, " operations"]  # each after those that it waits for
    mode: Integer[np.ndarray, " operations"]  # rows of `ShopModel.modes`
    start: Integer[np.ndarray, " operations"] | None = None


@dataclass(frozen=True, eq=False)
class ShopModel:
    modes: Mode  # by operation, the quickest first
    listed: Integer[np.ndarray, " modes"]  # a mode's place in its operation's listed options
    copies: Integer[np.ndarray, " modes"]  # how many of those it stands for
    job_of: Integer[np.ndarray, " operations"]
    jobs: Job
    arcs: Arcs  # in the order of ``after``
    resources: Resources
    machines: int
    in_house: int  # how many of those are the shop's, and not for outside steps
    hours: tuple[Hours, ...]  # of each machine, and then further ones. Equal ones are one object.
    changeovers: Changeovers
    attached: bool
    instants_wait: bool  # whether an operation that takes no time waits for a break to end
    horizon: int  # no plan without needless waits ends later
    trips: Trips | None = None
    old_plan: OldPlan | None = None
    deliveries: Deliveries | None = None

    @property
    def operations(self) -> int:
        return len(self.job_of)

    @cached_property
    def rules(self) -> frozenset[str]:
        """The rules that the shop uses. A shortcut runs only if it lists them all as supported."""
        modes, resources, arcs = self.modes, self.resources, self.arcs
        setups, mounted = (modes.load + modes.unload).any(), resources.unload.any()
        origin, crossing = arcs.before == ORIGIN, self.crossing_arcs.before
        starts_job = np.diff(self.job_of, prepend=-1)[arcs.after] > 0
        used = {
            "fixtures": (resources.kind >= 0).any(),
            "setups": setups,
            "attached": setups and self.attached,
            "instants": not modes.duration.all(),
            "releases": arcs.lag[origin].any(),
            "lags": modes.wait.any() or arcs.lag[origin & ~starts_job].any(),
            "assemblies": len(crossing),
            "workers": (modes.worker >= self.machines).any(),
            "changeovers": modes.change.any() or any(self.changeovers.values()),
            "two parts": len(self.hours) > self.machines,
            "unbroken": modes.unbroken.any(),
            "breaks": any(isinstance(hours, Calendar) for hours in self.hours),
            "transport": self.trips,
            "standing": self.trips and self.trips.times[self.trips.at].any(),
            "state": mounted or resources.free.any() or (self.mounted >= 0).any(),
        }
        return frozenset(name for name, is_used in used.items() if is_used)

    @cached_property
    def timing(self) -> Timing:
        rules = self.rules
        return Timing(
            fixtures="fixtures" in rules,
            attached="attached" in rules,
            instants=self.instants_wait and {"instants", "breaks"} <= rules,
            waits="lags" in rules,
            workers="workers" in rules,
            changeovers="changeovers" in rules,
            two_parts="two parts" in rules,
            unbroken={"unbroken", "breaks"} <= rules,
        )

    @property
    def has_setups(self) -> bool:
        return bool(self.rules & {"setups", "changeovers"})

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of `Mode` that the shop needs."""
        return Mode._fields if self.rules & FLOOR_RULES else Mode._fields[:BASIC]

    @cached_property
    def crossing_arcs(self) -> Arcs:
        """The arcs from one job to another, in the order of ``after``."""
        arcs = self.arcs
        crosses = (arcs.before != ORIGIN) & (self.job_of[arcs.before] != self.job_of[arcs.after])
        return Arcs(*(column[crosses] for column in arcs))

    def in_precedence(self, order: Vector) -> Vector:
        """Again and again, the earliest of ``order`` that waits for none that is left."""
        places, arcs = np.argsort(order), self.arcs
        if ((arcs.before == ORIGIN) | (places[arcs.before] < places[arcs.after])).all():
            return order
        ops, position = order.tolist(), places.tolist()
        awaited, ranked = list(map(len, self.predecessors)), []
        heap = sorted(position[op] for op, count in enumerate(awaited) if not count)
        while heap:
            ranked.append(op := ops[heappop(heap)])
            for after, _ in self.successors[op]:
                awaited[after] -= 1
                if not awaited[after]:
                    heappush(heap, position[after])
        return np.array(ranked)

    @cached_property
    def topological(self) -> list[int]:
        order: list[int] = self.in_precedence(np.arange(self.operations)).tolist()
        return order

    @property
    def mounted(self) -> Vector:
        """The fixture on each machine before the plan, or -1."""
        partner = self.resources.partner[: self.machines]
        return np.where(partner < self.machines, -1, partner)

    @cached_property
    def first_mode(self) -> Vector:
        """The row of each operation's first mode."""
        return np.searchsorted(self.modes.operation, np.arange(self.operations))

    @cached_property
    def mode_count(self) -> Vector:
        return np.bincount(self.modes.operation)

    @cached_property
    def first_operation(self) -> Vector:
        """Each job's first operation, and then the number of operations."""
        return np.searchsorted(self.job_of, np.arange(len(self.jobs.due) + 1))

    @cached_property
    def job_rows(self) -> list[Job]:
        return list(map(Job, *(column.tolist() for column in self.jobs)))

    @cached_property
    def release(self) -> Vector:
        """The time from which each operation may start."""
        release, arcs = np.zeros(self.operations, np.int64), self.arcs
        np.maximum.at(release, arcs.after, arcs.lag * (arcs.before == ORIGIN))
        return release

    def _adjacent(self, one: Vector, other: Vector) -> list[list[tuple[int, int]]]:
        lists: list[list[tuple[int, int]]] = [[] for _ in self.job_of]
        arcs = np.stack([one, other, self.arcs.lag], 1)[self.arcs.before != ORIGIN]
        for op, neighbour, lag in arcs.tolist():
            lists[op].append((neighbour, lag))
        return lists

    @cached_property
    def predecessors(self) -> list[list[tuple[int, int]]]:
        """The operations that each operation waits for, with the lags."""
        return self._adjacent(self.arcs.after, self.arcs.before)

    @cached_property
    def successors(self) -> list[list[tuple[int, int]]]:
        return self._adjacent(self.arcs.before, self.arcs.after)

    @cached_property
    def with_least_trips(self) -> ShopModel:
        """A relaxation without transport: each arc's lag has the least that it could take."""
        if self.trips is None:
            return self
        times, arcs = self.trips.times, self.arcs
        eligible = np.zeros((self.operations, len(times)), bool)
        eligible[self.modes.operation, np.minimum(self.modes.machine, len(times) - 1)] = True
        starts_job = np.diff(self.job_of, prepend=-1) > 0
        lags = arcs.lag.copy()
        for arc, (before, after) in enumerate(zip(arcs.before, arcs.after, strict=True)):
            if before != ORIGIN:
                lags[arc] += times[eligible[before]][:, eligible[after]].min()
            elif starts_job[after]:
                lags[arc] += times[self.trips.at[self.job_of[after]], eligible[after]].min()
        return replace(self, arcs=arcs._replace(lag=lags), trips=None)

    @cached_property
    def remaining_work(self) -> Vector:
        """The longest path from each operation's start, at the quickest modes and trips."""
        if self.trips is not None:
            return self.with_least_trips.remaining_work
        work = self.modes.duration[self.first_mode].tolist()
        waits = self.modes.wait[self.first_mode].tolist()
        for op in reversed(self.topological):
            onward = (lag + work[after] for after, lag in self.successors[op])
            work[op] += max(onward, default=waits[op])
        return np.array(work)

    @cached_property
    def typical_setups(self) -> Vector:
        """Each mode's usual setup time: a new mount, and the mean changeover to it."""
        modes, listed = self.modes, np.array([*self.changeovers], int).reshape(-1, 2)[:, 0]
        size, times = modes.column.max() + 1, [*self.changeovers.values()]
        total, count = (np.bincount(listed, w, size)[modes.column] for w in (times, None))
        rows = np.maximum(count + (modes.change > 0), 1)
        return modes.load + modes.unload + (total + modes.change) / rows

    @cached_property
    def machine_prices(self) -> Vector:
        return balancing_prices(self, self.modes.duration)

    @property
    def gene(self) -> type[np.integer[Any]]:
        """The narrowest integer for a position, an operation or one of its modes."""
        return np.int16 if max(self.operations, self.mode_count.max()) < 2**15 else np.int32

    @property
    def most_work(self) -> int:
        """Durations in place of the modes' own may add up to so many ticks."""
        return MOST_TICKS - self.horizon - int(self.least(-self.modes.duration).sum())

    def with_durations(self, durations: Vector) -> ShopModel:
        """Return the shop with these operations' durations.

        Modes are then not in the order of their speed.
        """
        return replace(self, modes=self.modes._replace(duration=durations[self.modes.operation]))

    def least(self, values: Vector) -> Vector:
        """Return the least value among each operation's modes."""
        return np.minimum.reduceat(values, self.first_mode)

    def modes_at(self, rows: Vector | slice | list[int]) -> list[Mode]:
        """Return these modes with Python's integers, which a loop on the host reads fastest."""
        return list(map(Mode, *(c[rows].tolist() for c in self.modes[: len(self.columns)])))


def balancing_prices(shop: ShopModel, duration: Vector) -> Vector:
    """Whole prices of the machines, under which the cheapest modes spread the work evenly.

    For any prices, the least priced work over the sum of the prices bounds the makespan. These
    follow the subgradient of that bound: a machine gets dearer while it is overloaded.
    """
    machine, operation = shop.modes.machine, shop.modes.operation
    prices = best = np.ones(int(machine.max()) + 1)
    highest, rounds = 0.0, int(np.clip(5_000_000 // len(machine), 2, 300))
    for k in range(rounds if len(machine) > shop.operations else 1):
        priced = prices[machine] * duration
        least = shop.least(priced)
        if (bound := least.sum() / prices.sum()) > highest:
            highest, best = bound, prices
        cheapest = priced == least[operation]
        shares = cheapest / np.add.reduceat(cheapest, shop.first_mode)[operation]
        work = np.bincount(machine, shares * duration, len(prices))
        excess = np.clip(work / max(bound, 1e-9) - 1, -1, 1)
        prices = prices * (1 + 0.5 * 0.01 ** (k / rounds) * excess)
        prices = np.maximum(prices / prices.max(), 1e-3)
    return np.ceil(best * 2**16).astype(np.int64)
