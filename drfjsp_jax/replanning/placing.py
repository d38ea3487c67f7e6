"""Steps that come first on their machines, as a shop that any search can plan.

The *head* is those that await no step without a place. It is timed beforehand, and becomes the
state of the rest. Every other place becomes arcs, and fewer modes.
"""

from bisect import insort
from collections import defaultdict, deque
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from drfjsp_jax.checking.building import checked
from drfjsp_jax.model.partial_schedule import PartialSchedule
from drfjsp_jax.model.shop import Solution
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.replanning.state import Machine, ShopState
from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import Awaited, Operation
from drfjsp_jax.shop.schedule import Placement
from drfjsp_jax.shop.values import ZERO, as_time


class Places:
    """``head`` has each of its operations' mode, in their order. ``next`` has the other steps
    with a place, and those that they await, in an order that keeps the places.

    ``base`` has the old order, and the modes that the ``known`` operations would like to keep.
    The ``frozen`` ones follow the pinned places, if they can be in the head.
    """

    def __init__(
        self, packing: Packing, base: Solution, known: set[int], frozen: list[int]
    ) -> None:
        self.packing, self.shop, self._base, self._known = packing, packing.instance, base, known
        shop, model, partial = self.shop, packing.shop, PartialSchedule(packing.shop)
        self._queues: dict[int, deque[int]] = defaultdict(deque)
        for machine, queue in shop.places.items():
            self._queues[shop.machines.index(machine)] += queue
        pinned = {op for queue in shop.places.values() for op in queue}
        for op in frozen:
            self._queues[int(model.modes.machine[base.mode[op]])].append(op)
        self._available = partial.available()
        self.head = {op: row for op, row, _ in self._appended(partial, {*pinned, *frozen})}
        self._state = self._state_after(partial)
        self._ready = list(map(partial.ready, range(model.operations)))
        for index, left in self._queues.items():
            self._queues[index] = deque(op for op in left if op in pinned)
        self._later = {shop.machines[m]: list(queue) for m, queue in self._queues.items() if queue}
        pending = pinned - self.head.keys()
        for op in reversed(model.topological):
            pending.update({*shop.predecessors(op)} - self.head.keys() if op in pending else ())
        self._ends = {op: end * shop.tick for op, _, end in self._appended(partial, pending)}
        self.next = [shop.labels[op] for op in self._ends]
        if pending:
            raise InputError(f"pins: these places make a circle: {self._circle(pending)}")

    def _appended(self, partial: PartialSchedule, pending: set[int]) -> Iterator[tuple[int, ...]]:
        """Take from ``pending`` what can go next, and yield it with its mode and its end.

        That takes no choice from another, for queues only get shorter. So if this gets stuck,
        every order does.
        """
        model, rank = self.packing.shop, np.argsort(self._base.order).tolist()
        ready = sorted(pending.intersection(self._available), key=rank.__getitem__)
        while (op := next((op for op in ready if self._choices(op)), -1)) >= 0:
            modes = model.modes_at(choices := self._choices(op))
            trials = zip(choices, modes, map(partial.earliest, modes), strict=True)
            row, mode, times = min(trials, key=lambda trial: trial[2].end)
            if self._queues[mode.machine]:
                self._queues[mode.machine].popleft()
            ready.remove(op)
            pending.remove(op)
            self._available += (freed := partial.append(mode, times))
            for after in pending.intersection(freed):
                insort(ready, after, key=rank.__getitem__)
            yield op, row, times.end

    def _choices(self, op: int) -> list[int]:
        """Return the modes that it may take now. Of its old one, only the worker may change."""
        model, old = self.packing.shop, int(self._base.mode[op])

        def is_free(row: int) -> bool:
            queue = self._queues[int(model.modes.machine[row])]
            return not queue or queue[0] == op

        if op in self._known and is_free(old):
            first = old - int(model.modes.member[old])
            return [old, *range(first, first + model.modes.crew[old])]
        rows = range(model.first_mode[op], model.first_mode[op] + model.mode_count[op])
        is_queued = op in self._queues[int(model.modes.machine[old])]
        return [] if is_queued and not is_free(old) else list(filter(is_free, rows))

    def _circle(self, pending: set[int]) -> str:
        shop, model = self.shop, self.packing.shop
        op, causes = min(pending), dict[int, str]()
        while op not in causes:
            machine, link = int(model.modes.machine[model.first_mode[op]]), "awaits"
            other = next((k for k in shop.predecessors(op) if k in pending), None)
            if other is None:
                other = self._queues[machine][0]
                link = f"comes on {shown(shop.machines[machine])} after"
            causes[op], op = f"{shop.step_words(op)} {link} {shop.step_words(other)}", other
        return "; ".join([*causes.values()][[*causes].index(op) :])

    def _state_after(self, partial: PartialSchedule) -> ShopState:
        shop, machine_of = self.shop, self.packing.shop.modes.machine
        families = {shop.machines.index(row.machine): row.family for row in shop.state}
        families |= {machine_of[row]: shop.operations[op].family for op, row in self.head.items()}
        state = ShopState(ZERO, {})
        for index, name in enumerate(shop.machines):
            node = partial.last[index]
            fixture = partial.fixture[node]
            unit = self.packing.units[fixture] if partial.last[fixture] == node else None
            ready = (partial.end if unit else partial.free)[node] * shop.tick
            state.machines[name] = Machine(ready, unit, True, families.get(index))
        for index, worker in enumerate(shop.workers, len(partial.last) - len(shop.workers)):
            state.busy[worker] = [(ZERO, partial.let_go[partial.last[index]] * shop.tick)]
        return state

    def _giving_way(self, op: int, row: Placement | None, stays: bool) -> tuple[set[str], set[int]]:
        """Return the machines that it gives up, and the placed steps that it awaits.

        An arc binds it on any machine. So it rather gives one up, if it would be done sooner on
        another from its start in ``row``, or if a place there awaits it.
        """
        times = {way.machine: way.duration for way in self.shop.options_of(op)}
        order, free = [*self._ends, op], dict[str | None, Decimal]()
        for machine, queue in self._later.items():
            if op in queue:
                return set(), set(queue[: queue.index(op)][-1:])
            is_before = order.index(op) < order.index(queue[-1])
            free[machine] = Decimal("Infinity") if is_before else self._ends[queue[-1]]
        start = row.start if row else ZERO
        best = min(times, key=lambda name: max(free.get(name, ZERO), start) + times[name])
        if stays and row and row.machine in times and free.get(row.machine, ZERO).is_finite():
            best = row.machine
        start = max(start, free.get(best, ZERO))
        lost = {name for name in self._later if name in times and free[name] > start}
        return lost, {
            queue[-1] for name, queue in self._later.items() if name in times.keys() - lost
        }

    def _operation(self, op: int, row: Placement | None, stays: bool) -> Operation:
        shop, operation = self.shop, self.shop.operations[op]
        awaited, changes = {*shop.awaited.get(op, ())}, dict[str, object]()
        if self._later.keys() & operation.eligible()[0]:
            lost, placed = self._giving_way(op, row, stays)
            operation, awaited = operation.without(lost), awaited | placed
        labels = (shop.labels[k] for k in sorted(awaited - self.head.keys()))
        changes["after"] = tuple(Awaited(job=name, operation=k) for name, k in labels)
        if self.head.keys() & shop.predecessors(op):
            changes["release"] = as_time(self._ready[op] * shop.tick)
        return operation.model_copy(update=changes)

    def _place_before(self, op: int) -> str | None:
        """Return the machine where the head leaves an operation's job."""
        shop = self.shop
        if shop.starts_job(op):
            return shop.jobs[shop.job_of[op]].at
        machine = self.packing.shop.modes.machine[self.head[op - 1]]
        return shop.machines[machine] if machine < len(shop.machines) else None

    def rest(self, expected: dict[int, Placement], stays: bool = False) -> Instance:
        """Return the shop without the head. Any order of its steps keeps all places.

        ``expected`` has rows of some likely plan. With ``stays``, steps keep their machines there.
        """
        shop, jobs = self.shop, []
        for job in shop.jobs:
            first = shop.number_of[job.name, job.done + 1]
            ops = [op for op in range(first, first + len(job.operations)) if op not in self.head]
            operations = tuple(self._operation(op, expected.get(op), stays) for op in ops)
            done = job.done + len(job.operations) - len(ops)
            if operations:
                changes = {"done": done, "operations": operations, "at": self._place_before(ops[0])}
                jobs.append(job.model_copy(update=changes))
        if shop.dues and all(job.due is None for job in jobs):  # lateness must stay an objective
            jobs[0] = jobs[0].model_copy(update={"due": as_time(shop.horizon)})
        rest = self._state.applied_to(shop.replaced(jobs=tuple(jobs), pins=()))
        return checked(rest, "the steps without a place")
