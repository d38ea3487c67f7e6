"""The head of a plan: the steps whose places are given, and all that those wait for.

That a step comes first on its machine binds every step that may take that machine, so it is no
arc of the model. The head is timed before the search, which then plans the rest around it.
"""

from bisect import insort
from collections import defaultdict, deque
from functools import cached_property

import numpy as np

from drfjsp_jax.model.partial_schedule import PartialSchedule
from drfjsp_jax.model.shop import Solution
from drfjsp_jax.problem.building import checked
from drfjsp_jax.problem.calendar import Downtime
from drfjsp_jax.problem.errors import InputError, shown
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.packing import Packing
from drfjsp_jax.problem.parts import Awaited
from drfjsp_jax.problem.schedule import Schedule
from drfjsp_jax.problem.values import ZERO, as_time
from drfjsp_jax.replanning.state import Machine, ShopState


class Head:
    """``base`` has the old order, and the modes that the ``known`` operations would like to keep.

    The ``frozen`` ones keep theirs, and follow the pinned places. Any that these would hold up
    for ever are left out.
    """

    def __init__(
        self, packing: Packing, base: Solution, known: set[int], frozen: list[int]
    ) -> None:
        self.packing, self.shop, self._base, self._known = packing, packing.instance, base, known
        self.frozen = frozen
        while pending := self._time():
            if not pending.intersection(self.frozen):
                raise InputError(f"pins: these places make a circle: {self._circle(pending)}")
            self.frozen = [op for op in self.frozen if op not in pending]

    def _time(self) -> set[int]:
        """Append the steps one by one, and return those that can never be.

        Appending one takes no choice from another, for queues only get shorter. So if this gets
        stuck, every order does.
        """
        shop, model = self.shop, self.packing.shop
        self._queues: dict[int, deque[int]] = defaultdict(deque)
        for machine, queue in shop.places.items():
            self._queues[shop.machines.index(machine)] += queue
        for op in self.frozen:
            self._queues[int(model.modes.machine[self._base.mode[op]])].append(op)
        self.placed = {op for queue in self._queues.values() for op in queue}
        pending = set(self.placed)
        for op in reversed(model.topological):
            pending.update(shop.predecessors(op) if op in pending else ())
        partial, rank = PartialSchedule(model), np.argsort(self._base.order).tolist()
        self.rows: dict[int, int] = {}  # each operation's mode, in their order
        self._spans: dict[int, tuple[int, int]] = {}  # of those from the first without a place on
        self._front = partial  # as it is before those

        def priority(op: int) -> tuple[bool, int]:
            return op not in self.placed, rank[op]

        ready = sorted(pending.intersection(partial.available()), key=priority)
        while (op := next((op for op in ready if self._choices(op)), -1)) >= 0:
            if op not in self.placed and not self._spans:
                self._front = partial.copy()
            choices = self._choices(op)
            modes = model.modes_at(choices)
            trials = zip(choices, modes, map(partial.earliest, modes), strict=True)
            self.rows[op], mode, times = min(trials, key=lambda trial: trial[2].end)
            if self._front is not partial:
                self._spans[op] = times.start, times.end
            if op in self.placed:
                self._queues[mode.machine].popleft()
            ready.remove(op)
            pending.remove(op)
            for after in pending.intersection(partial.append(mode, times)):
                insort(ready, after, key=priority)
        self._ready = partial.ready
        return pending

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
        return [] if op in self.frozen else list(filter(is_free, rows))

    def _circle(self, pending: set[int]) -> str:
        shop, model = self.shop, self.packing.shop
        op, causes = min(pending), dict[int, str]()
        while op not in causes:
            machine = int(model.modes.machine[model.first_mode[op]])
            other = next((k for k in shop.predecessors(op) if k in pending), None)
            if other is None:
                other, link = (
                    self._queues[machine][0],
                    f"comes on {shown(shop.machines[machine])} after",
                )
            else:
                link = "awaits"
            causes[op], op = f"{shop.step_words(op)} {link} {shop.step_words(other)}", other
        return "; ".join([*causes.values()][[*causes].index(op) :])

    @cached_property
    def rest(self) -> Instance:
        """The shop without the head. It only guides the search, as `around` times each plan."""
        shop, packing, front, tick = self.shop, self.packing, self._front, self.shop.tick
        jobs, modes = [], packing.shop.modes
        for job in shop.jobs:
            first, operations = shop.number_of[job.name, job.done + 1], []
            for op in (
                op for op in range(first, first + len(job.operations)) if op not in self.rows
            ):
                awaited = (shop.labels[k] for k in shop.awaited.get(op, ()) if k not in self.rows)
                changes: dict[str, object] = {
                    "after": tuple(Awaited(job=name, operation=k) for name, k in awaited)
                }
                if self.rows.keys() & shop.predecessors(op):
                    changes["release"] = as_time(self._ready[op] * tick)
                operations.append(shop.operations[op].model_copy(update=changes))
            done = job.done + len(job.operations) - len(operations)
            if operations:
                jobs.append(job.model_copy(update={"done": done, "operations": tuple(operations)}))
        if shop.dues and all(job.due is None for job in jobs):  # lateness must stay an objective
            jobs[0] = jobs[0].model_copy(update={"due": as_time(shop.horizon)})
        families = {row.machine: row.family for row in shop.state}
        names, downtime = dict(enumerate(shop.machines)), []
        for op, row in self.rows.items():
            name = names.get(int(modes.machine[row]))
            if name and op in self._spans:
                start, end = self._spans[op]
                period = {"from": 0 if op in self.placed else start * tick, "to": end * tick}
                downtime.append(Downtime.model_validate({"machine": name} | period))
            elif name:
                families[name] = shop.operations[op].family
        state = ShopState(ZERO, {})
        for index, name in names.items():
            partner = front.partner[index]
            unit = packing.units[partner] if front.partner[partner] == index else None
            ready = (front.end if unit else front.free)[index] * tick
            state.machines[name] = Machine(ready, unit, True, families.get(name))
        ends = zip(shop.workers, front.end[len(front.end) - len(shop.workers) :], strict=True)
        state.busy = {worker: [(ZERO, end * tick)] for worker, end in ends}
        rest = shop.replaced(jobs=tuple(jobs), pins=(), downtime=(*shop.downtime, *downtime))
        return checked(state.applied_to(rest), "the steps without a place")

    def around(self, solution: Solution, schedule: Schedule) -> Solution:
        """Put the head into a solution, whose other steps have their times in the schedule.

        A step goes before one of the head only if it starts sooner. If both have one machine,
        it must also end by then, and that one must have no place.
        """
        shop, model, rows = self.shop, self.packing.shop, solution.mode.copy()
        rows[[*self.rows]] = [*self.rows.values()]
        others = [op for op in solution.order.tolist() if op not in self.rows]
        order = model.in_precedence(np.array([*self.rows, *others])).tolist()
        if not self._spans:
            return Solution(np.array(order), rows)
        machines, ahead = model.modes.machine[rows].tolist(), defaultdict(list)
        for op, (start, _) in self._spans.items():
            ahead[machines[op]].append((start * shop.tick, op in self.placed))
        times = {shop.number_of[row[:2]]: (row.start, row.end) for row in schedule.operations}
        keys = {op: self._spans.get(op, (-1, 0))[0] * shop.tick for op in self.rows}
        span = ZERO, ZERO  # a step that the schedule lacks stays behind the one before it
        for op in order[len(self.rows) :]:
            span = times.get(op, span)
            bars = (time for time, is_placed in ahead[machines[op]] if is_placed or time < span[1])
            keys[op] = max(ZERO, span[0], *bars, *(keys[k] for k in shop.predecessors(op)))
        return Solution(np.array(sorted(order, key=keys.__getitem__)), rows)
