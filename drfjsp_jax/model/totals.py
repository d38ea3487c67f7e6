"""The exact objectives of a timed solution, on the host."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drfjsp_jax.model.objectives import OBJECTIVES, Contribution
from drfjsp_jax.model.partial_schedule import Timed, timed
from drfjsp_jax.model.shop import Mode, OldPlan, ShopModel, Solution, Vector
from drfjsp_jax.model.timing import LARGEST_TOTAL, Timing


@dataclass(frozen=True)
class _ColumnTiming(Timing):
    """The timing rule for all operations at once."""

    maximum = staticmethod(np.maximum)
    minimum = staticmethod(np.minimum)
    where = staticmethod(np.where)


def _changed(old: OldPlan, order: Vector, machine: Vector) -> Vector:
    """Tell for each operation whether its machine, or the one before it there, is a new one."""
    known = order[old.machine[order] >= 0]
    known = known[np.argsort(machine[known], kind="stable")]
    before = np.where(np.diff(machine[known], prepend=-1) == 0, np.roll(known, 1), -1)
    changed = np.zeros(len(order), int)
    changed[known] = (machine[known] != old.machine[known]) | (before != old.before[known])
    return changed


def _steps(shop: ShopModel, timing: Timing, times: Timed) -> Contribution:
    modes = Mode(*(column[times.mode] for column in shop.modes))
    finish = timing.after_wait(modes, times.end.astype(np.int64))
    if shop.deliveries:
        rows = zip(finish.tolist(), *(column.tolist() for column in shop.deliveries), strict=True)
        finish = np.array([shop.hours[hours].after(end, work) for end, hours, work in rows])
    work = modes.duration * (modes.machine < shop.in_house)
    return Contribution(
        finish=finish,
        setup=timing.added_setup(modes, times.joins, times.changeover),
        changed=_changed(shop.old_plan, times.order, modes.machine) if shop.old_plan else 0 * work,
        work=work,
        machine_work=np.bincount(modes.machine, work).astype(np.int64)[modes.machine],
    )


def totals(shop: ShopModel, times: Timed, names: Sequence[str]) -> list[int]:
    """Return these objectives in ticks. Python's integers add them up, so that none wraps."""
    timing = _ColumnTiming(*vars(shop.timing).values())
    steps, values = _steps(shop, timing, times), []
    lasts = Contribution(*(column[shop.first_operation[1:] - 1] for column in steps))
    for objective in map(OBJECTIVES.__getitem__, names):
        terms = objective.term(timing, lasts if objective.per_job else steps, shop.jobs)
        total = sum(terms.tolist()) if objective.summed else int(terms.max())
        values.append(objective.reduce(shop.timing, objective.initial(shop), total))
    return values


def point_in_kernels(shop: ShopModel, solution: Solution, names: Sequence[str]) -> tuple[int, ...]:
    """Return the objectives as a kernel has them, which is at most `LARGEST_TOTAL`."""
    exact = totals(shop, timed(shop, solution), names)
    return tuple(min(total, LARGEST_TOTAL) for total in exact)
