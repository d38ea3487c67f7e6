"""What a run searches, and how its schedules join the head and the old plan as it stands."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

import numpy as np

from drfjsp_jax.heuristics.construction import constructions
from drfjsp_jax.heuristics.left_shift import with_inserted
from drfjsp_jax.heuristics.parameters import Construction
from drfjsp_jax.model.shop import Solution
from drfjsp_jax.packing.carrying_over import carry_over, serving_order
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.replanning.following import FollowedPlan
from drfjsp_jax.replanning.placing import Places
from drfjsp_jax.replanning.remainder import Remainder
from drfjsp_jax.results.fronts import pair_for
from drfjsp_jax.results.lateness import finishes_of, orders_of
from drfjsp_jax.results.past import EarlierPlan
from drfjsp_jax.shop.errors import notify
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Placement, Schedule, StepKey, changed_steps
from drfjsp_jax.shop.values import ZERO, plain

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
        self._packings: dict[int, Packing] = {}
        self._packing = self.packing_of(self.shop)
        self._head: dict[int, int] = {}
        self._next: list[StepKey] = []
        self.searched = steady = self.shop
        if self.shop.places or freeze is not None:
            self.searched, steady = self._behind_places(freeze)
        rest = self._as_it_stands(steady)
        self.standing = self._with_head(rest, self._packing)
        if self.shop.attached:
            self._keep_mounts(None if steady is self.shop else rest)

    def _behind_places(self, freeze: Decimal | None) -> tuple[Instance, Instance]:
        """Settle the head. Return the shop to search, and one where steps keep their machines."""
        shop, packing = self.shop, self._packing
        expected = {shop.number_of[row[:2]]: row for row in self.old.operations}
        base = packing.solution(carry_over(packing, self.old)[0])
        early = {op: r for op, r in expected.items() if freeze is not None and r.start < freeze}
        places = Places(packing, base, set(expected), self._to_freeze(base, early))
        self._head, self._next = places.head, places.next
        self._name_thawed(base, early)
        if not self.has_places or self.is_settled:
            return shop, shop
        if not expected:
            likely = next(constructions(packing.shop, pair_for(shop), Construction()))
            expected = {shop.number_of[r[:2]]: r for r in packing.schedule(likely).operations}
        searched = places.rest(expected)
        return searched, places.rest(expected, stays=True) if shop.places else searched

    def _keep_mounts(self, rest: Schedule | None) -> None:
        """Let the old plan go on with the mounts of running steps, if it did.

        An attached unloading holds its job, so the search must count on one after each running
        step. Only the old plan does without.
        """
        firsts = {row.machine: row for row in reversed(self.old.in_time_order())}
        if going_on := {name for name, row in firsts.items() if row.fixture and row.load is None}:
            sooner = self.remainder.with_mounts_going_on(going_on)
            schedule = self._with_head(rest or self._as_it_stands(sooner), self.packing_of(sooner))
            if not any(clearing.machine in going_on for clearing in schedule.clearings):
                self.shop, self.standing = sooner, schedule

    def packing_of(self, shop: Instance) -> Packing:
        """Pack each shop once. Its packing keeps it alive, so its id stays its own."""
        if id(shop) not in self._packings:
            self._packings[id(shop)] = Packing(shop)
        return self._packings[id(shop)]

    @property
    def has_places(self) -> bool:
        return bool(self._head or self.shop.places)

    @property
    def is_settled(self) -> bool:
        """Whether nothing is left to search."""
        return len(self._head) == len(self.shop.operations)

    def _keeps_resources(self, row: Placement, mode: int) -> bool:
        shop, packing = self.shop, self._packing
        machine, unit = (
            packing.shop.modes.machine[mode],
            packing.units[packing.shop.modes.fixture[mode]],
        )
        name = shop.machines[machine] if machine < len(shop.machines) else None
        return (row.machine, row.fixture) == (name, unit and unit[0])

    def _to_freeze(self, base: Solution, early: dict[int, Placement]) -> list[int]:
        fixed, frozen = {op for queue in self.shop.places.values() for op in queue}, []
        for op in (op for op in base.order.tolist() if op in early and op not in fixed):
            is_ready = fixed.issuperset(self.shop.predecessors(op))
            if is_ready and self._keeps_resources(early[op], base.mode[op]):
                fixed.add(op)
                frozen.append(op)
        return frozen

    def _name_thawed(self, base: Solution, early: dict[int, Placement]) -> None:
        shop, lines = self.shop, []
        for op in (op for op in base.order.tolist() if op in early and op not in self._head):
            awaited = [k for k in shop.predecessors(op) if k not in self._head]
            cause = f"awaits {shop.step_words(awaited[0])}" if awaited else "gives way to a pin"
            if not self._keeps_resources(early[op], base.mode[op]):
                cause = "has lost its machine or its fixture"
            lines.append(f"{shop.step_words(op)} {cause}")
        if lines:
            notify("\n  ".join(["these steps are not frozen:", *lines]))

    def _as_it_stands(self, shop: Instance) -> Schedule:
        packing = self.packing_of(shop)
        model, solution = packing.shop, packing.solution(carry_over(packing, self.old)[0])
        if self._next:  # they go first, so that the arcs of their places change no old order
            whole = carry_over(self._packing, self.old)[0].order
            steps = dict.fromkeys([*self._next, *(self.shop.labels[op] for op in whole)])
            order = [shop.number_of[step] for step in steps if step in shop.number_of]
            solution = solution._replace(order=np.array(order))
        old = {*self._next, *(row[:2] for row in self.old.operations)}
        new = {op for op, step in enumerate(shop.labels) if step not in old}
        for op in reversed(model.topological):  # one that an old step waits for must go before it
            if not all(after in new for after, _ in model.successors[op]):
                new.discard(op)
        if not new or len(new) > _MOST_NEW:
            return packing.schedule(solution)
        # The most urgent order has the first choice of the gaps.
        rank = np.argsort(np.lexsort((np.arange(model.operations), model.jobs.due[model.job_of])))
        keys = np.argsort(solution.order)
        keys[[*new]] = model.operations + rank[[*new]]
        solution = solution._replace(order=model.in_precedence(np.argsort(keys)))
        return packing.schedule(with_inserted(model, solution, new, _MOST_MODES))

    def _with_head(self, schedule: Schedule, packing: Packing) -> Schedule:
        """Return a schedule of the rest behind the head, timed in the whole shop."""
        head, numbers = self._head, self.shop.number_of
        if not self.has_places:
            return schedule
        modes = packing.solution(carry_over(packing, schedule)[0]).mode
        modes[[*head]] = [*head.values()]
        rows = sorted(schedule.operations, key=serving_order)
        order = np.array([*dict.fromkeys([*head, *(numbers[row[:2]] for row in rows)])])
        return packing.schedule(Solution(packing.shop.in_precedence(order), modes))

    def completed(self, schedules: Iterable[Schedule]) -> list[Schedule]:
        """Return them with the head, and the old plan as it stands. The steadiest come first."""
        schedules = [self._with_head(s, self._packing) for s in schedules if not self.is_settled]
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
