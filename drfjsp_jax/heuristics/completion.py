"""From a solution of the relaxation to one of the whole shop, by dispatching what it left open."""

from heapq import heappop, heappush

import numpy as np

from drfjsp_jax.model.partial_schedule import PartialSchedule
from drfjsp_jax.model.relaxation import Relaxation
from drfjsp_jax.model.shop import Mode, ShopModel, Solution
from drfjsp_jax.model.timing import Times

Choice = tuple[int, int, Mode, Times]  # from when it holds what it competes for, and its row


class Completion:
    """Kept operations keep their machines, fixtures and sequences there.

    Workers and the other operations' machines serve whoever can begin first.
    """

    def __init__(self, shop: ShopModel, relaxation: Relaxation) -> None:
        self.shop, self.relaxation = shop, relaxation
        self.modes, self.capacity = shop.modes_at(slice(None)), relaxation.capacity.tolist()

    def _candidates(self, rows: list[int]) -> list[range]:
        shop, relaxation, candidates = self.shop, self.relaxation, []
        counts, chooses = shop.mode_count.tolist(), not relaxation.shop.timing.workers
        for row, count, kept in zip(rows, counts, relaxation.kept.tolist(), strict=True):
            mode = self.modes[row]
            if kept:
                row, count = (row - mode.member, mode.crew) if chooses else (row, 1)
            candidates.append(range(row, row + count))
        return candidates

    def _choice(self, partial: PartialSchedule, rows: range) -> Choice:
        """Of equal workers it takes the one with the shortest hours, and so spares the others.

        A worker's time counts back from letting go. A visit that would run into the night then
        comes after the evening's other visits, and does not block them.
        """
        trials = []
        for row in rows:
            times = partial.earliest(mode := self.modes[row], before := partial.before(mode))
            done, begins = times.end, times.start
            if mode.worker >= self.shop.machines:
                visit = before.changeover + mode.load * (not before.joins)
                done = times.let_go
                begins = done - visit - min(mode.attended, mode.duration)
            trials.append((done, self.capacity[mode.worker], (begins, row, mode, times)))
        return min(trials)[2]

    def __call__(self, relaxed: Solution) -> Solution:
        shop, partial = self.shop, PartialSchedule(self.shop)
        extended = self.relaxation.extended(shop, relaxed)
        rows, due = extended.mode.tolist(), shop.jobs.due[shop.job_of]
        candidates, order = self._candidates(rows), list[int]()
        # Of those that can begin at once, kept ones go by their order, and others by due date.
        rank = np.where(self.relaxation.kept, np.argsort(extended.order), due).tolist()
        followers: list[list[int]] = [[] for _ in rows]
        awaited, last = [1] * len(rows), dict[int, int]()  # 1 stands for its job and its arcs
        for op in extended.order[: len(relaxed.order)].tolist():
            mode = self.modes[rows[op]]
            fixed = mode.machine, mode.fixture, mode.worker
            for resource in {*fixed[: 2 + self.relaxation.shop.timing.workers]}:
                if resource in last:
                    followers[last[resource]].append(op)
                    awaited[op] += 1
                last[resource] = op
        heap: list[tuple[int, int, int, int, Choice]] = []
        changed = [0] * len(partial.last)  # by resource, how many were placed when it last did

        def offer(op: int) -> None:
            choice = self._choice(partial, candidates[op])
            heappush(heap, (choice[0], rank[op], op, len(order), choice))

        def arrive(ops: list[int]) -> None:
            for op in ops:
                awaited[op] -= 1
                if not awaited[op]:
                    offer(op)

        arrive(partial.available())
        while heap:
            _, _, op, placed, (_, row, mode, times) = heappop(heap)
            if max(changed[mode.machine], changed[mode.worker]) > placed:
                offer(op)  # its other choices can only have got later, so they need no check
                continue
            order.append(op)
            rows[op], changed[mode.machine] = row, len(order)
            changed[mode.worker] = len(order)
            arrive([*partial.append(mode, times), *followers[op]])
        return Solution(np.array(order), np.array(rows))
