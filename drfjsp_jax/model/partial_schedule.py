"""Timing on the host, by appending one operation after another."""

from functools import reduce
from typing import NamedTuple

from drfjsp_jax.model.objectives import OBJECTIVES, Step
from drfjsp_jax.model.shop import Mode, ShopModel, Solution
from drfjsp_jax.model.timing import LARGEST_TOTAL, Before, Times


class PartialSchedule:
    """The resources after the operations so far, and when each other operation is ready."""

    def __init__(self, shop: ShopModel) -> None:
        self.shop, self.timing = shop, shop.timing
        self.end, self.free, self.partner = (column.tolist() for column in shop.resources[:3])
        self.family: list[int] = shop.resources.family.tolist()
        self.ready: list[int] = shop.release.tolist()
        self._awaited = list(map(len, shop.predecessors))

    def available(self) -> list[int]:
        """The operations that wait for no other, before any is appended."""
        return [op for op, count in enumerate(self._awaited) if not count]

    def joins(self, mode: Mode) -> bool:
        return bool(self.timing.joins(mode, self.partner[mode.machine], self.partner[mode.fixture]))

    def before(self, mode: Mode) -> Before:
        machine, free = mode.machine, self.free
        return Before(
            self.joins(mode),
            self.end[machine],
            free[machine],
            free[mode.fixture],
            self.end[mode.worker],
            self.timing.changeover(self.shop.changeovers, mode, self.family[machine]),
        )

    def earliest(self, mode: Mode, before: Before | None = None, not_before: int = 0) -> Times:
        hours, ready = self.shop.hours, self.ready[mode.operation]
        loaded = self.timing.loaded(hours, mode, before or self.before(mode), ready)
        return self.timing.times(hours, mode, max(loaded, ready, not_before))

    def append(self, mode: Mode, times: Times, goes_on: bool = False) -> list[int]:
        """Returns the operations that this one makes available."""
        machine, fixture, end, available = mode.machine, mode.fixture, times.end, []
        unloaded = self.timing.unloaded(self.shop.hours, mode, end)
        if self.timing.workers:
            self.end[mode.worker] = times.let_go
        self.end[machine] = self.end[fixture] = end
        self.free[machine] = self.free[fixture] = unloaded
        self.partner[machine], self.partner[fixture] = fixture, machine
        self.family[machine] = mode.family
        handed_over = self.timing.hand_over(end, unloaded, goes_on)
        for after, lag in self.shop.successors[mode.operation]:
            self.ready[after] = max(self.ready[after], handed_over + lag)
            self._awaited[after] -= 1
            if not self._awaited[after]:
                available.append(after)
        return available


class Timed(NamedTuple):
    """A solution with its times. All but ``order`` go by operation."""

    order: list[int]
    modes: list[Mode]
    start: list[int]
    end: list[int]
    joins: list[bool]  # it skips loading
    goes_on: list[bool]  # it skips unloading
    changeover: list[int]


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
    start, end = [0] * size if solution.start is None else solution.start.tolist(), [0] * size
    if solution.start is not None:
        order.sort(key=lambda op: (start[op], modes[op].duration))
    partial, joins, changeover = PartialSchedule(shop), [False] * size, [0] * size
    goes_on = mounts_going_on(shop, order, modes)
    for op in order:
        mode = modes[op]
        before = partial.before(mode)
        if solution.start is None:
            times = partial.earliest(mode, before)
        else:
            times = shop.timing.times(shop.hours, mode, start[op])
        start[op], end[op] = times.start, times.end
        joins[op], changeover[op] = before.joins, before.changeover
        partial.append(mode, times, goes_on[op])
    return Timed(order, modes, start, end, joins, goes_on, changeover)


def point_in_kernels(shop: ShopModel, times: Timed, names: tuple[str, ...]) -> tuple[int, ...]:
    return tuple(min(total(shop, times, name), LARGEST_TOTAL) for name in names)


def _changed(shop: ShopModel, times: Timed) -> set[int]:
    machines, befores = (column.tolist() for column in shop.old_plan or ())
    last, changed = dict[int, int](), set()
    for op in (op for op in times.order if machines[op] >= 0):
        machine = times.modes[op].machine
        if (machine, last.get(machine, -1)) != (machines[op], befores[op]):
            changed.add(op)
        last[machine] = op
    return changed


def total(shop: ShopModel, times: Timed, name: str) -> int:
    """The exact value of an objective."""
    objective, timing = OBJECTIVES[name], shop.timing
    jobs, job_of = shop.job_rows, shop.job_of.tolist()
    counted = (shop.first_operation[1:] - 1).tolist() if objective.per_job else times.order
    modes, changed = times.modes, _changed(shop, times) if objective.needs_old_plan else set()

    def step(op: int) -> Step:
        setup = timing.added_setup(modes[op], times.joins[op], times.changeover[op])
        finish = timing.after_wait(modes[op], times.end[op])
        if shop.deliveries:
            finish = shop.hours[shop.deliveries.hours[op]].after(finish, shop.deliveries.work[op])
        return Step(finish, setup, op in changed)

    terms = (objective.term(timing, step(op), jobs[job_of[op]]) for op in counted)
    return int(reduce(lambda a, b: objective.reduce(timing, a, b), terms, objective.initial(shop)))
