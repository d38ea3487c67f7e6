"""A timed solution as the sequence on each resource, in which an operation can move to a gap."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from drfjsp_jax.model.shop import Mode, ShopModel, Solution
from drfjsp_jax.model.timing import Before

MACHINE, FIXTURE, WORKER = range(3)
Neighbours = tuple[int, ...]  # on each of those that it needs
LAST = -1  # behind every resource's operations. Lists by node have a last entry for it.
_NEVER = 2**62


class Sequences:
    """The nodes are the operations, and then the resources as the plan finds them.

    An operation that the solution's order leaves out has no place yet, and starts `_NEVER`.
    """

    def __init__(self, shop: ShopModel, solution: Solution) -> None:
        self.shop, self.timing, self.size = shop, shop.timing, shop.operations
        self.modes, self.release = shop.modes_at(solution.mode), shop.release.tolist()
        state, blank = shop.resources, [0] * self.size
        self.end, self.free, self.let_go, self.family = (
            [*blank, *column.tolist(), 0]
            for column in (state.end, state.free, state.end, state.family)
        )
        self.start = [*[_NEVER] * self.size, *[-1] * len(state.end), _NEVER]
        self.fixture = [*blank, *state.partner.tolist(), LAST]
        # A mount that is there already is its machine's node, on its fixture's list too.
        first = np.minimum(np.arange(len(state.end)), state.partner) + self.size
        self.users = [[node] for node in first.tolist()]  # of each resource, in order
        self.before, self.after = ([[LAST] * len(self.end) for _ in range(3)] for _ in range(2))
        for op in solution.order.tolist():
            self.append(op)
        for op in solution.order.tolist():
            self.process_from(op, self.earliest(op))

    def _resources(self, op: int) -> tuple[int, ...]:
        mode = self.modes[op]
        if mode.worker < self.shop.machines:
            return mode.machine, mode.fixture
        return mode.machine, mode.fixture, mode.worker

    def append(self, op: int) -> None:
        """Put it behind all others on its resources, and do not time it yet."""
        self.fixture[op], self.family[op] = self.modes[op].fixture, self.modes[op].family
        for k, resource in enumerate(self._resources(op)):
            last = self.before[k][op] = self.users[resource][-1]
            self.after[k][last], self.after[k][op] = op, LAST
            self.users[resource].append(op)

    def remove(self, op: int) -> None:
        self._unlink(op)
        self.start[op] = _NEVER
        for resource in self._resources(op):
            self.users[resource].remove(op)

    def _link(self, op: int, before: Neighbours, after: Neighbours) -> None:
        for k, (earlier, later) in enumerate(zip(before, after, strict=True)):
            self.before[k][op], self.after[k][op] = earlier, later
            self.after[k][earlier] = self.before[k][later] = op

    def _unlink(self, op: int) -> tuple[Neighbours, Neighbours]:
        sides = range(len(self._resources(op)))
        before, after = (tuple(links[k][op] for k in sides) for links in (self.before, self.after))
        for k in sides:
            self.after[k][before[k]], self.before[k][after[k]] = after[k], before[k]
        return before, after

    def _goes_on(self, op: int) -> bool:
        return self.after[MACHINE][op] == self.after[FIXTURE][op] != LAST

    def _joins(self, op: int) -> bool:
        return self.before[MACHINE][op] == self.before[FIXTURE][op]

    def _changeover(self, mode: Mode, node: int) -> int:
        return int(self.timing.changeover(self.shop.changeovers, mode, self.family[node]))

    def _setup(self, op: int) -> int:
        change = self._changeover(mode := self.modes[op], self.before[MACHINE][op])
        return int(self.timing.added_setup(mode, self._joins(op), change))

    def _ready(self, op: int, hopeful: bool = False) -> int:
        """If ``hopeful``, as if the mounts of those that it waits for all went on."""
        ready = self.release[op]
        for before, lag in self.shop.predecessors[op]:
            goes_on = hopeful or self._goes_on(before)
            held = self.timing.hand_over(self.end[before], self.free[before], goes_on)
            ready = max(ready, held + lag)
        return int(ready)

    def _moment_behind(
        self, mode: Mode, machine: int, fixture: int, worker: int, ready: int
    ) -> int:
        """Return the moment from which it could be processed, behind these nodes."""
        before = Before(
            machine == fixture,
            self.end[machine],
            self.free[machine],
            self.free[fixture],
            self.let_go[worker],
            self._changeover(mode, machine) if self.timing.changeovers else 0,
        )
        return int(max(self.timing.loaded(self.shop.hours, mode, before, ready), ready))

    def earliest(self, op: int) -> int:
        """The moment from which it can be processed where it is."""
        machine, fixture, worker = self.before
        return self._moment_behind(
            self.modes[op], machine[op], fixture[op], worker[op], self._ready(op)
        )

    def process_from(self, op: int, moment: int) -> None:
        mode, hours = self.modes[op], self.shop.hours
        self.start[op], self.let_go[op], self.end[op] = self.timing.times(hours, mode, moment)
        self.free[op] = self.timing.unloaded(hours, mode, self.end[op])

    def _gaps(self, op: int, side: int, first: int, latest: int) -> Iterator[tuple[int, int]]:
        """Neighbours there, of which one is done by ``latest`` and one starts from ``first``."""
        users, done = self.users[self._resources(op)[side]], (self.end, self.let_go)[side == WORKER]
        for k in range(bisect_left(users, first, key=self.start.__getitem__), len(users)):
            if done[earlier := users[k - 1]] > latest or earlier == op:
                return
            yield earlier, self.after[side][op] if users[k] == op else users[k]

    def _places(
        self, op: int, gaps: list[int], at_any_cost: bool
    ) -> Iterator[tuple[Neighbours, Neighbours]]:
        """Neighbours between which it might fit, the earliest first.

        ``gaps`` are the operations of its machine that have idle time before them.
        """
        start, end, fixture, mode = self.start, self.end, self.fixture, self.modes[op]
        ready, staffed = self._ready(op, hopeful=True), mode.worker >= self.shop.machines
        # Out of a shared mount it can only go into another, unless it saves changeovers.
        must_join = mode.load + mode.unload > 0 and (self._goes_on(op) or self._joins(op))
        must_join &= not (at_any_cost or self.timing.changeovers)
        for after in (*gaps[bisect_left(gaps, ready + mode.duration, key=start.__getitem__) :], op):
            before, stays = self.before[MACHINE][after], after == op
            after = self.after[MACHINE][op] if stays else after
            if must_join and fixture[before] != mode.fixture != fixture[after]:
                continue
            latest = start[op] if stays else start[after] - mode.duration
            if (first := max(ready, end[before])) > latest or first >= start[op]:
                continue
            for earlier, later in self._gaps(op, FIXTURE, first + mode.duration, latest):
                if must_join and before != earlier and after != later:
                    continue
                for sides in self._gaps(op, WORKER, first, latest) if staffed else [(LAST, LAST)]:
                    moment = self._moment_behind(mode, before, earlier, sides[0], ready)
                    new_end = self.timing.end(self.shop.hours, mode, moment)
                    if new_end >= end[op] or new_end > min(start[after], start[later]):
                        break
                    if moment <= start[sides[1]]:
                        count = 2 + staffed
                        yield (before, earlier, sides[0])[:count], (after, later, sides[1])[:count]

    def advance(self, op: int, gaps: list[int], at_any_cost: bool = False) -> bool:
        """Move it to the first place where it ends earlier, delays none and adds no setup time."""
        was, start = self.end[op], self.start[op]
        # What follows must be later. A worker may let go of an operation as soon as it starts.
        limit = self.start if self.timing.workers else self.end
        for before, after in self._places(op, gaps, at_any_cost):
            followers = {op, *after, self.after[MACHINE][op], self.after[FIXTURE][op]} - {LAST}
            setup, (old_before, old_after) = sum(map(self._setup, followers)), self._unlink(op)
            self._link(op, before, after)
            self.process_from(op, self.earliest(op))
            # A neighbour that now unloads may hold its job for longer.
            holders = (node for node in (op, *before, *old_before) if node < self.size)
            waiting = {later for node in holders for later, _ in self.shop.successors[node]}
            if (
                self.end[op] < was
                and (at_any_cost or sum(map(self._setup, followers)) <= setup)
                and all(node == LAST or limit[node] > self.start[op] for node in after)
                and all(self.earliest(node) <= self.start[node] for node in followers | waiting)
            ):
                for resource, earlier in zip(self._resources(op), before, strict=True):
                    (users := self.users[resource]).remove(op)
                    users.insert(users.index(earlier) + 1, op)
                return True
            self._unlink(op)
            self._link(op, old_before, old_after)
            self.process_from(op, start)
        return False

    def in_order(self) -> list[int]:
        """Return the operations by time, and among instants as the arcs say."""
        (machine, fixture, worker), size = self.before, self.size
        awaited = [
            len(arcs) + (machine[op] < size) + (fixture[op] < size) + (0 <= worker[op] < size)
            for op, arcs in enumerate(self.shop.predecessors)
        ]
        order, (machine, fixture, worker) = (
            [op for op in range(size) if not awaited[op]],
            self.after,
        )
        for op in order:
            in_job = (later for later, _ in self.shop.successors[op])
            for later in (*in_job, machine[op], fixture[op], worker[op]):
                if later != LAST:
                    awaited[later] -= 1
                    if not awaited[later]:
                        order.append(later)
        return sorted(order, key=self.start.__getitem__)
