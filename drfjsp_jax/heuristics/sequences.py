"""A timed solution as the sequence on each resource, in which an operation can move to a gap."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import partial

from drfjsp_jax.model.partial_schedule import NEVER, NO_NODE, PartialSchedule
from drfjsp_jax.model.shop import Mode, ShopModel, Solution
from drfjsp_jax.model.timing import Before

MACHINE, FIXTURE, WORKER = range(3)
Neighbours = tuple[int, ...]  # on each of those that it needs


class Sequences(PartialSchedule):
    """A partial schedule that also knows each node's neighbours on its resources.

    An operation that the solution's order leaves out has no place yet.
    """

    def __init__(self, shop: ShopModel, solution: Solution) -> None:
        super().__init__(shop)
        self.modes = shop.modes_at(solution.mode)
        self.gaps_seen = 0  # a measure of the work so far
        self.users = [[node] for node in self.last]  # of each resource, in order
        self.previous = [[NO_NODE] * len(self.end) for _ in (MACHINE, FIXTURE, WORKER)]
        self.following = [[NO_NODE] * len(self.end) for _ in (MACHINE, FIXTURE, WORKER)]
        for op in solution.order.tolist():
            self.enqueue(op)
        for op in solution.order.tolist():
            self.process_from(op, self.moment_of(op))

    def _resources(self, op: int) -> tuple[int, ...]:
        mode = self.modes[op]
        if mode.worker < self.shop.machines:
            return mode.machine, mode.fixture
        return mode.machine, mode.fixture, mode.worker

    def enqueue(self, op: int) -> None:
        """Put it behind all others on its resources, and do not time it yet."""
        queues = [self.users[resource] for resource in self._resources(op)]
        self._link(op, tuple(queue[-1] for queue in queues), (NO_NODE,) * len(queues))
        for queue in queues:
            queue.append(op)

    def remove(self, op: int) -> None:
        self._unlink(op)
        self.start[op] = NEVER
        for resource in self._resources(op):
            self.users[resource].remove(op)

    def _link(self, op: int, before: Neighbours, after: Neighbours) -> None:
        for side, (earlier, later) in enumerate(zip(before, after, strict=True)):
            self.previous[side][op], self.following[side][op] = earlier, later
            self.following[side][earlier] = self.previous[side][later] = op
        self._note_mounts(op, before[MACHINE], before[FIXTURE])

    def _unlink(self, op: int) -> tuple[Neighbours, Neighbours]:
        sides = range(len(self._resources(op)))
        before = tuple(self.previous[side][op] for side in sides)
        after = tuple(self.following[side][op] for side in sides)
        for side, (earlier, later) in enumerate(zip(before, after, strict=True)):
            self.following[side][earlier], self.previous[side][later] = later, earlier
        self._note_mounts(before[MACHINE], before[FIXTURE])
        return before, after

    def _note_mounts(self, *nodes: int) -> None:
        on_machine, on_fixture, _ = self.following
        for node in nodes:
            self.goes_on[node] = on_machine[node] == on_fixture[node] != NO_NODE

    def _before_it(self, op: int) -> Before:
        machine, fixture, worker = self.previous
        return self.behind(self.modes[op], machine[op], fixture[op], worker[op])

    def _setup(self, op: int) -> int:
        before = self._before_it(op)
        return int(self.timing.added_setup(self.modes[op], before.joins, before.changeover))

    def moment_of(self, op: int) -> int:
        """Return the moment from which it can be processed where it is."""
        return self.moment(self.modes[op], self._before_it(op), self.ready(op, self.modes[op]))

    def process_from(self, op: int, moment: int) -> None:
        mode = self.modes[op]
        self.book(mode, self.timing.times(self.shop.hours, mode, moment))

    def _gaps(self, op: int, side: int, first: int, latest: int) -> Iterator[tuple[int, int]]:
        """Neighbours there, of which one is done by ``latest`` and one starts from ``first``."""
        users, done = self.users[self._resources(op)[side]], (self.end, self.let_go)[side == WORKER]
        for k in range(bisect_left(users, first, key=self.start.__getitem__), len(users)):
            if done[earlier := users[k - 1]] > latest or earlier == op:
                return
            yield earlier, self.following[side][op] if users[k] == op else users[k]

    def _machine_gaps(self, op: int, gaps: list[int], ready: int) -> Iterator[tuple[int, int, int]]:
        """Yield neighbours on its machine that it may fit between, and its latest start there.

        ``gaps`` are the operations of its machine that have idle time before them. Its own place
        comes last, for there it may still pass others on its fixture or with its worker.
        """
        start, duration, previous = self.start, self.modes[op].duration, self.previous[MACHINE]
        for after in gaps[bisect_left(gaps, ready + duration, key=start.__getitem__) :]:
            yield previous[after], after, start[after] - duration
        yield previous[op], self.following[MACHINE][op], start[op]

    def _saved_without(self, op: int) -> int:
        """Return by how much the setup time would fall if it were taken out."""
        on_machine, on_fixture, _ = self.following
        followers = {on_machine[op], on_fixture[op]} - {NO_NODE}
        with_it = self._setup(op) + sum(map(self._setup, followers))
        place = self._unlink(op)
        without = sum(map(self._setup, followers))
        self._link(op, *place)
        return with_it - without

    def _least_added(self, mode: Mode, before: int, after: int) -> int:
        """Return the setup time that it adds at least between two neighbours on its machine."""
        added, later = 0, self.modes[after]
        if mode.fixture not in (self.fixture[before], later.fixture):
            added = mode.load + mode.unload + self.goes_on[before] * (later.load + later.unload)
        if self.timing.changeovers:
            change, family = partial(self.timing.changeover, self.shop.changeovers), self.family
            added += change(mode, family[before]) + change(later, mode.family)
            added -= change(later, family[before])
        return int(added)

    def _places(
        self, op: int, gaps: list[int], at_any_cost: bool
    ) -> Iterator[tuple[Neighbours, Neighbours]]:
        """Yield neighbours between which it might fit, the earliest first."""
        mode, saved = self.modes[op], None
        ready = self.ready(op, mode, mounts_go_on=True)
        for before, after, latest in self._machine_gaps(op, gaps, ready):
            first, must_join = max(ready, self.end[before]), False
            self.gaps_seen += 1
            if first > latest or first >= self.start[op]:
                continue
            if before != self.previous[MACHINE][op] and not at_any_cost:
                saved = self._saved_without(op) if saved is None else saved
                spare = saved - self._least_added(mode, before, after)
                if spare < 0:
                    continue
                is_beside = mode.fixture in (self.fixture[before], self.fixture[after])
                must_join = is_beside and spare < mode.load + mode.unload
            for earlier, later in self._gaps(op, FIXTURE, first + mode.duration, latest):
                if not must_join or before == earlier or after == later:
                    yield from self._staffed(op, (before, earlier), (after, later), ready, latest)

    def _staffed(
        self, op: int, before: Neighbours, after: Neighbours, ready: int, latest: int
    ) -> Iterator[tuple[Neighbours, Neighbours]]:
        """Yield this place on its machine and its fixture, with each of its worker's that fits."""
        mode, count = self.modes[op], len(self._resources(op))
        room = min(self.start[after[MACHINE]], self.start[after[FIXTURE]], self.end[op] - 1)
        first = max(ready, self.end[before[MACHINE]])
        visits = self._gaps(op, WORKER, first, latest) if count > WORKER else [(NO_NODE, NO_NODE)]
        for earlier, later in visits:
            moment = self.moment(
                mode, self.behind(mode, before[MACHINE], before[FIXTURE], earlier), ready
            )
            if self.timing.end(self.shop.hours, mode, moment) > room:
                return
            if moment <= self.start[later]:
                yield (*before, earlier)[:count], (*after, later)[:count]

    def advance(self, op: int, gaps: list[int], at_any_cost: bool = False) -> bool:
        """Move it to the first place where it ends earlier, delays none and adds no setup time."""
        for before, after in self._places(op, gaps, at_any_cost):
            if self._moves_to(op, before, after, at_any_cost):
                for resource, earlier in zip(self._resources(op), before, strict=True):
                    users = self.users[resource]
                    users.remove(op)
                    users.insert(users.index(earlier) + 1, op)
                return True
        return False

    def _moves_to(self, op: int, before: Neighbours, after: Neighbours, at_any_cost: bool) -> bool:
        """Try it between these neighbours, and take it back unless all is well there."""
        start, end, (on_machine, on_fixture, _) = self.start[op], self.end[op], self.following
        followers = {op, *after, on_machine[op], on_fixture[op]} - {NO_NODE}
        setup = NEVER if at_any_cost else sum(map(self._setup, followers))
        old_before, old_after = self._unlink(op)
        self._link(op, before, after)
        self.process_from(op, self.moment_of(op))
        # What follows must be later. A worker may let go of an operation as soon as it starts.
        limit = self.start if self.timing.workers else self.end
        # A neighbour that now unloads may hold its job for longer.
        holders = (node for node in (op, *before, *old_before) if node < self.size)
        waiting = {later for node in holders for later, _ in self.shop.successors[node]}
        if (
            self.end[op] < end
            and sum(map(self._setup, followers)) <= setup
            and all(limit[node] > self.start[op] for node in after if node != NO_NODE)
            and all(self.moment_of(node) <= self.start[node] for node in followers | waiting)
        ):
            return True
        self._unlink(op)
        self._link(op, old_before, old_after)
        self.process_from(op, start)
        return False

    def in_order(self) -> list[int]:
        """Return the operations by time, and among instants as the arcs say."""
        (machine, fixture, worker), size = self.previous, self.size
        awaited = [
            len(arcs) + (machine[op] < size) + (fixture[op] < size) + (0 <= worker[op] < size)
            for op, arcs in enumerate(self.shop.predecessors)
        ]
        order = [op for op in range(size) if not awaited[op]]
        machine, fixture, worker = self.following
        for op in order:
            in_job = (later for later, _ in self.shop.successors[op])
            for later in (*in_job, machine[op], fixture[op], worker[op]):
                if later != NO_NODE:
                    awaited[later] -= 1
                    if not awaited[later]:
                        order.append(later)
        return sorted(order, key=self.start.__getitem__)
