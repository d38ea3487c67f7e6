"""What a run searches, and how its schedules join the head and the old plan as it stands."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

import numpy as np

from drfjsp_jax.heuristics.left_shift import with_inserted
from drfjsp_jax.model.shop import Solution
from drfjsp_jax.problem.carrying_over import carry_over, serving_order
from drfjsp_jax.problem.errors import notify
from drfjsp_jax.problem.lateness import finishes_of, orders_of
from drfjsp_jax.problem.packing import Packing
from drfjsp_jax.problem.past import EarlierPlan
from drfjsp_jax.problem.schedule import Schedule, changed_steps
from drfjsp_jax.problem.values import ZERO, plain
from drfjsp_jax.replanning.following import FollowedPlan
from drfjsp_jax.replanning.placing import Head
from drfjsp_jax.replanning.remainder import Remainder

_MOST_MODES = 24  # that a new step tries
_MOST_NEW = 2000  # steps. More are no rush orders, and are spread over the old plan.


class Rescheduling:
    """A search plans ``searched``, and the result is of ``shop``.

    ``old`` has the old plan's rows of the steps that are left. ``standing`` has their machines
    and order, timed for today, and the new steps where they delay no old one.
    """

    def __init__(self, remainder: Remainder, freeze: Decimal | None = None) -> None:
        self.remainder, self.shop, numbers = remainder, remainder.shop, remainder.numbers
        rows = remainder.plan.rows.items() if remainder.plan else ()
        kept = (row._replace(operation=numbers[step]) for step, row in rows if step in numbers)
        self.old = Schedule(ZERO, ZERO, tuple(kept))
        self._packing = packing = Packing(self.shop)
        self._known = {self.shop.number_of[row[:2]] for row in self.old.operations}
        base = packing.solution(carry_over(packing, self.old)[0])
        self.head = Head(packing, base, self._known, self._to_freeze(base, freeze))
        if freeze is not None:
            self._name_thawed(base, freeze)
        self.is_settled = len(self.head.rows) == len(base.order)  # nothing is left to search
        self.searched = self.head.rest if self.head.rows and not self.is_settled else self.shop
        solution = self.head.around(base, self.old)
        self.standing = self._with_new_steps(packing, solution)
        # An attached unloading holds its job, so the search must count on one after each running
        # step. Where the old plan goes on with that mount, only that plan does without.
        firsts = {row.machine: row for row in reversed(self.old.in_time_order())}
        going_on = {name for name, row in firsts.items() if row.fixture and row.load is None}
        if self.shop.attached and going_on:
            sooner = remainder.with_mounts_going_on(going_on)
            schedule = self._with_new_steps(Packing(sooner), solution)
            if not any(clearing.machine in going_on for clearing in schedule.clearings):
                self.shop, self.standing = sooner, schedule

    def _keeps_resources(self, base: Solution, until: Decimal) -> dict[int, bool]:
        """Return whether each step that the old plan starts before then has them still."""
        shop, indices = self.shop, self._packing.indices()
        machines = np.array([*shop.machines, None])[indices["machine"][base.mode]]
        fixtures = np.array([*shop.copies, None])[indices["fixture"][base.mode]]
        placed = {op for queue in shop.places.values() for op in queue}
        rows = {shop.number_of[row[:2]]: row for row in self.old.operations if row.start < until}
        return {
            op: (machines[op], fixtures[op]) == (rows[op].machine, rows[op].fixture)
            for op in base.order.tolist()
            if op in rows and op not in placed
        }

    def _to_freeze(self, base: Solution, until: Decimal | None) -> list[int]:
        fixed = {op for queue in self.shop.places.values() for op in queue}
        frozen = []
        for op, keeps in ({} if until is None else self._keeps_resources(base, until)).items():
            if keeps and fixed.issuperset(self.shop.predecessors(op)):
                fixed.add(op)
                frozen.append(op)
        return frozen

    def _name_thawed(self, base: Solution, until: Decimal) -> None:
        shop, lines = self.shop, []
        for op, keeps in self._keeps_resources(base, until).items():
            awaited = [k for k in shop.predecessors(op) if k not in self.head.placed]
            cause = f"awaits {shop.step_words(awaited[0])}" if awaited else "gives way to a pin"
            cause = cause if keeps else "has lost its machine or its fixture"
            lines += [f"{shop.step_words(op)} {cause}"] * (op not in self.head.placed)
        if lines:
            notify("\n  ".join(["these steps are not frozen:", *lines]))

    def _with_new_steps(self, packing: Packing, solution: Solution) -> Schedule:
        model, order = packing.shop, solution.order
        new = {*range(model.operations)} - self._known - self.head.rows.keys()
        for op in reversed(model.topological):  # one that an old step waits for must go before it
            if not all(after in new for after, _ in model.successors[op]):
                new.discard(op)
        if not new or len(new) > _MOST_NEW:
            return packing.schedule(solution)
        # The most urgent order has the first choice of the gaps.
        rank = np.argsort(np.lexsort((np.arange(len(order)), model.jobs.due[model.job_of])))
        keys = np.argsort(order)
        keys[[*new]] = len(order) + rank[[*new]]
        solution = solution._replace(order=model.in_precedence(np.argsort(keys)))
        return packing.schedule(with_inserted(model, solution, new, _MOST_MODES, self.head.placed))

    def _with_head(self, schedule: Schedule) -> Schedule:
        packing = self._packing
        solution = packing.solution(carry_over(packing, schedule)[0])
        rows = sorted(schedule.operations, key=serving_order)
        order = np.array([self.shop.number_of[row[:2]] for row in rows])
        return packing.schedule(self.head.around(solution._replace(order=order), schedule))

    def completed(self, schedules: Iterable[Schedule]) -> list[Schedule]:
        """Return them with the head, and the old plan as it stands. The steadiest come first."""
        if self.head.rows:
            schedules = () if self.is_settled else map(self._with_head, schedules)
        if self.remainder.plan is None:
            return [self.standing, *schedules]
        counted = (
            replace(schedule, changes=Decimal(len(changed_steps(self.old, schedule))))
            for schedule in (self.standing, *schedules)
        )
        return sorted(counted, key=lambda schedule: schedule.changes or 0)

    def changed_machines(self, schedule: Schedule) -> int:
        was = {row[:2]: row.machine for row in self.old.operations}
        return sum(was.get(row[:2], row.machine) != row.machine for row in schedule.operations)

    def earlier(self, plan: FollowedPlan) -> EarlierPlan:
        old, past, listed = plan.old, plan.past, self.remainder.today.job_named
        orders = orders_of(old, plan.schedule, past.finishing if past else ())
        known = {*old.job_named, *(past.done if past else ())}
        rows = self.old.in_time_order()
        return EarlierPlan(
            begins=old.clock.words(past.now if past else ZERO),
            late=tuple(order.job for order in orders if order.overdue),
            new=tuple(name for name in self.shop.job_named if name not in known),
            gone=tuple(order.job for order in orders if order.job not in listed),
            steps=tuple((r.job, r.operation, r.machine, max(r.start, ZERO)) for r in rows),
        )

    def promises(self, plan: FollowedPlan) -> dict[str, object]:
        """Return how late the old plan had the orders that remain, and how late it is now."""
        old, shop, late = plan.old, self.shop, []
        finishes = finishes_of(old, plan.schedule)
        dues = {old.jobs[j].name: plan.convert(due, True) for j, due in old.dues.items()}
        for j, due in shop.dues.items():
            if (job := shop.jobs[j]).name in dues:
                # A date before today's start counts as that start, as in today's tardiness.
                promised = max(dues[job.name], min(due, ZERO))
                late.append(
                    job.weight * max(plan.convert(finishes[job.name], True) - promised, ZERO)
                )
        return {
            "late_jobs": sum(map(bool, late)),
            "tardiness": plain(sum(late, ZERO)),
            "standing": plain(self.standing.tardiness or ZERO),
        }
