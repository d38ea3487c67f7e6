"""Timing on the host. Every engine there builds on this one partial schedule."""

from typing import NamedTuple

import numpy as np

from drfjsp_jax.model.shop import Mode, ShopModel, Solution, Vector
from drfjsp_jax.model.timing import Before, Times

NO_NODE = -1  # lists by node have a last entry for it
NEVER = 2**62  # the start of an operation that has no place yet


class PartialSchedule:
    """The operations that are placed so far.

    Its *nodes* are the operations, and then the resources as the plan finds them. So there is
    always a node before an operation on each of its resources, and ``last`` has the latest.
    """

    def __init__(self, shop: ShopModel) -> None:
        self.shop, self.timing, self.size = shop, shop.timing, shop.operations
        state, blank = shop.resources, [0] * shop.operations
        self.start = [*[NEVER] * self.size, *[-1] * len(state.end), NEVER]
        self.end, self.free, self.let_go, self.family, self.fixture = (
            [*blank, *column.tolist(), 0]
            for column in (state.end, state.free, state.end, state.family, state.partner)
        )
        self.fixture[NO_NODE] = NO_NODE
        self.machine = [*blank, *range(len(state.end)), NO_NODE]
        # A mount that is there already is its machine's node, for its fixture too.
        firsts = np.minimum(np.arange(len(state.end)), state.partner) + self.size
        self.last: list[int] = firsts.tolist()
        self.goes_on = [False] * len(self.end)  # whether another operation joins its mount
        self._release: list[int] = shop.release.tolist()
        places = zip(shop.first_operation, shop.trips.at if shop.trips else (), strict=False)
        self._standing = {int(op): int(at) for op, at in places}  # by jobs' first operations
        self._awaited = list(map(len, shop.predecessors))

    def available(self) -> list[int]:
        """Return the operations that wait for no other, before any is appended."""
        return [op for op, count in enumerate(self._awaited) if not count]

    def busy_until(self, resource: int) -> int:
        """Return when the last operation on a machine or with a fixture ends."""
        return self.end[self.last[resource]]

    def joins(self, mode: Mode) -> bool:
        return self.last[mode.machine] == self.last[mode.fixture]

    def ready(self, op: int, mode: Mode | None = None, mounts_go_on: bool = False) -> int:
        """Return when its job is at the mode's machine, or without a mode when it can leave.

        That is at best, if the ``mounts_go_on`` of all that it awaits.
        """
        shop, timing, ready = self.shop, self.timing, self._release[op]
        trips = shop.trips if mode else None
        if trips and op in self._standing:
            ready = timing.arrival(trips, ready, self._standing[op], mode)
        for awaited, lag in shop.predecessors[op]:
            moment = self.end[awaited]
            if timing.attached:
                goes_on = mounts_go_on or self.goes_on[awaited]
                moment = timing.hand_over(moment, self.free[awaited], goes_on)
            moment = timing.arrival(trips, moment + lag, self.machine[awaited], mode)
            ready = max(ready, moment)
        return ready

    def behind(self, mode: Mode, machine: int, fixture: int, worker: int) -> Before:
        """Return what an operation finds behind these nodes."""
        return Before(
            machine == fixture,
            self.end[machine],
            self.free[machine],
            self.free[fixture],
            self.let_go[worker],
            self.timing.changeover(self.shop.changeovers, mode, self.family[machine]),
        )

    def before(self, mode: Mode) -> Before:
        """Return what an operation finds behind all others."""
        last = self.last
        return self.behind(mode, last[mode.machine], last[mode.fixture], last[mode.worker])

    def moment(self, mode: Mode, before: Before, ready: int) -> int:
        """Return the moment from which an operation could be processed."""
        loaded: int = self.timing.loaded(self.shop.hours, mode, before, ready)
        return max(loaded, ready)

    def earliest(self, mode: Mode, before: Before | None = None, not_before: int = 0) -> Times:
        moment = self.moment(mode, before or self.before(mode), self.ready(mode.operation, mode))
        return self.timing.times(self.shop.hours, mode, max(moment, not_before))

    def book(self, mode: Mode, times: Times) -> None:
        """Give an operation this mode and these times."""
        op = mode.operation
        self.start[op], self.let_go[op], self.end[op] = times
        self.free[op] = self.timing.unloaded(self.shop.hours, mode, times.end)
        self.machine[op], self.fixture[op] = mode.machine, mode.fixture
        self.family[op] = mode.family

    def append(self, mode: Mode, times: Times, goes_on: bool = False) -> list[int]:
        """Put an operation behind all others, and return those that it makes available."""
        op, available = mode.operation, []
        self.book(mode, times)
        self.goes_on[op] = goes_on
        self.last[mode.machine] = self.last[mode.fixture] = op
        if self.timing.workers:
            self.last[mode.worker] = op
        for after, _ in self.shop.successors[op]:
            self._awaited[after] -= 1
            if not self._awaited[after]:
                available.append(after)
        return available


class Timed(NamedTuple):
    """A solution with its times. All but ``order`` go by operation."""

    order: Vector
    mode: Vector  # rows of the shop's modes
    start: Vector
    end: Vector
    joins: Vector  # it skips loading
    goes_on: Vector  # it skips unloading
    changeover: Vector


def mounts_going_on(shop: ShopModel, order: list[int], modes: list[Mode]) -> list[bool]:
    """Return for each operation whether it skips unloading. That is Eq. 3 backwards in time."""
    goes_on, later = [False] * len(modes), [-1] * len(shop.resources.partner)
    for mode in (modes[op] for op in reversed(order)):
        goes_on[mode.operation] = shop.timing.joins(mode, later[mode.machine], later[mode.fixture])
        later[mode.machine], later[mode.fixture] = mode.fixture, mode.machine
    return goes_on


def timed(shop: ShopModel, solution: Solution) -> Timed:
    """With given starts, the order only settles which of two instant operations is first."""
    order, modes, size = solution.order.tolist(), shop.modes_at(solution.mode), shop.operations
    start = None if solution.start is None else solution.start.tolist()
    if start is not None:
        order.sort(key=lambda op: (start[op], modes[op].duration))
    partial, joins, changeover = PartialSchedule(shop), [False] * size, [0] * size
    goes_on = mounts_going_on(shop, order, modes)
    for op in order:
        mode = modes[op]
        before = partial.before(mode)
        if start is None:
            times = partial.earliest(mode, before)
        else:
            times = shop.timing.times(shop.hours, mode, start[op])
        joins[op], changeover[op] = before.joins, before.changeover
        partial.append(mode, times, goes_on[op])
    times_by_operation = partial.start[:size], partial.end[:size], joins, goes_on, changeover
    return Timed(np.array(order), solution.mode, *map(np.array, times_by_operation))
