"""What a front can trade off. All that the search knows of an objective is its entry here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from drfjsp_jax.model import bounds
from drfjsp_jax.model.shop import NOT_DUE, ShopModel, Vector
from drfjsp_jax.model.timing import Arithmetic, Row, Ticks

Pair = tuple[str, str]
PAPERS_PAIR: Pair = ("makespan", "setup_time")


class Contribution(NamedTuple):
    """What objectives see of a placed operation."""

    finish: Ticks  # its end and its wait
    setup: Ticks = 0  # what it adds
    changed: Ticks = 0  # 1 if its machine, or the operation before it there, is not the old plan's
    work: Ticks = 0  # its processing time, or 0 outside
    machine_work: Ticks = 0  # of all on its machine so far, or of them all in the end


class Objective(NamedTuple):
    """An initial value, reduced with a term for each operation or for each job."""

    label: str
    pick: str  # what `--pick` calls the schedule that has the least of it
    term: Callable[[Arithmetic, Contribution, Row], Ticks]  # of an operation and its job
    bound: Callable[[ShopModel], int]  # no schedule has fewer ticks
    # How much a typical move changes it, if that shifts operations by the given time
    scale: Callable[[ShopModel, float], float]
    # Keys of dispatching rules that serve it, by operation. The least goes first.
    priorities: Callable[[ShopModel], list[Vector]] = lambda shop: []
    initial: Callable[[ShopModel], int] = lambda shop: 0
    summed: bool = True  # or else the greatest term counts
    per_job: bool = False  # only a job's last operation has a term
    timed: bool = True  # it depends on when operations end
    needs_due_dates: bool = False
    needs_old_plan: bool = False
    needs_work: bool = False  # it reads a step's ``work`` or ``machine_work``
    counts: bool = False  # its values are plain numbers, and not ticks
    usual: bool = True  # it is shown even if it was not asked for

    def reduce(self, arithmetic: Arithmetic, one: Ticks, other: Ticks) -> Ticks:
        if not self.summed:
            return arithmetic.maximum(one, other)
        # A sum over operations is within the horizon, but one over jobs counts times again.
        return arithmetic.capped(one + other) if self.per_job else one + other


def _weighted_tardiness(arithmetic: Arithmetic, step: Contribution, job: Row) -> Ticks:
    late = arithmetic.maximum(step.finish - job.due, 0)
    return arithmetic.capped(arithmetic.capped(late, job.most_late) * job.weight)


def _tardiness_scale(shop: ShopModel, shift: float) -> float:
    """A move delays about the root of the number of jobs, each at the mean weight."""
    weights = shop.jobs.weight[shop.jobs.due < NOT_DUE]
    return float(shift * max(weights.sum(), 1) / max(len(weights), 1) ** 0.5)


def _least_slack(shop: ShopModel) -> list[Vector]:
    """Alone, and blended with the weighted shortest remaining work."""
    is_due, work = shop.jobs.due < NOT_DUE, shop.remaining_work
    slack = np.where(is_due, shop.jobs.due, 2.0 * shop.horizon)[shop.job_of] - work
    weights = (shop.jobs.weight * is_due + 1e-3)[shop.job_of]
    return [slack, work * weights.mean() / weights * len(is_due) ** 0.5 + slack]


def mean_setup(shop: ShopModel) -> float:
    """Return the mean setup time, over each operation's modes and then over the operations."""
    setups = shop.typical_setups
    return float((np.add.reduceat(setups, shop.first_mode) / shop.mode_count).mean())


def _mean_detour(shop: ShopModel) -> float:
    """Return by how much a mode is slower than its operation's quickest, on average."""
    duration = shop.modes.duration
    return float((duration - duration[shop.first_mode[shop.modes.operation]]).mean())


OBJECTIVES = {
    "makespan": Objective(
        label="makespan",
        pick="fastest",
        term=lambda arithmetic, step, job: step.finish,
        summed=False,
        bound=bounds.makespan,
        scale=lambda shop, shift: shift,
        priorities=lambda shop: [-shop.remaining_work],
    ),
    "setup_time": Objective(
        label="setup time",
        pick="least-setup",
        term=lambda arithmetic, step, job: step.setup,
        initial=lambda shop: int(shop.resources.unload.sum()),
        timed=False,
        bound=bounds.setup_time,
        scale=lambda shop, shift: mean_setup(shop),
    ),
    "tardiness": Objective(
        label="tardiness",
        pick="least-late",
        term=_weighted_tardiness,
        per_job=True,
        needs_due_dates=True,
        bound=lambda shop: _if_alone(shop, "tardiness"),
        scale=_tardiness_scale,
        priorities=_least_slack,
    ),
    "late_jobs": Objective(
        label="late jobs",
        pick="fewest-late",
        term=lambda arithmetic, step, job: arithmetic.minimum(
            arithmetic.maximum(step.finish - job.due, 0), 1
        ),
        per_job=True,
        needs_due_dates=True,
        counts=True,
        usual=False,
        bound=lambda shop: _if_alone(shop, "late_jobs"),
        scale=lambda shop, shift: 0.4,
        priorities=_least_slack,
    ),
    "flow_time": Objective(
        label="flow time",
        pick="least-flow",
        term=lambda arithmetic, step, job: step.finish - job.release,
        per_job=True,
        usual=False,
        bound=lambda shop: _if_alone(shop, "flow_time"),
        scale=lambda shop, shift: shift * len(shop.jobs.due) ** 0.5,
        priorities=lambda shop: [shop.remaining_work],
    ),
    "workload": Objective(
        label="workload",
        pick="least-workload",
        term=lambda arithmetic, step, job: step.work,
        timed=False,
        needs_work=True,
        usual=False,
        bound=bounds.workload,
        scale=lambda shop, shift: _mean_detour(shop),
    ),
    "max_workload": Objective(
        label="greatest workload",
        pick="most-even",
        term=lambda arithmetic, step, job: step.machine_work,
        summed=False,
        timed=False,
        needs_work=True,
        usual=False,
        bound=bounds.max_workload,
        scale=lambda shop, shift: shift,
    ),
    "changes": Objective(
        label="changes",
        pick="fewest-changes",
        term=lambda arithmetic, step, job: step.changed,
        timed=False,
        counts=True,
        needs_old_plan=True,
        bound=lambda shop: 0,
        scale=lambda shop, shift: 2,
    ),
}


def _if_alone(shop: ShopModel, name: str) -> int:
    """A bound on a sum over jobs: each ends as if it had the shop to itself."""
    ends = bounds.alone(shop)[1][shop.first_operation[1:] - 1].tolist()
    term = OBJECTIVES[name].term
    return sum(
        term(shop.timing, Contribution(end), job)
        for end, job in zip(ends, shop.job_rows, strict=True)
    )


def as_searched(pair: Pair) -> Pair:
    """The order in which kernels hold the pair: the first is the one that timing decides most."""

    def is_later(name: str) -> tuple[bool, ...]:
        objective = OBJECTIVES[name]
        return not objective.per_job, not objective.timed, objective.summed

    first, second = sorted(pair, key=is_later)
    return first, second
