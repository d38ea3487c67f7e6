"""What still applies of another shop's schedule, matched by name."""

from decimal import Decimal

import numpy as np

from drfjsp_jax.model.shop import Solution
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.shop.schedule import Placement, Plan, Schedule


def serving_order(row: Placement) -> tuple[Decimal | bool, ...]:
    """A sort key. Of two steps that start together, a worker may be done with one by then."""
    since, until = (row.prepared, row.let_go) if row.worker else (row.start, row.end)
    is_served = since < row.start == until
    return row.start, not is_served, row.end > row.start, since, until


def carry_over(packing: Packing, schedule: Schedule) -> tuple[Plan, int]:
    """Return the plan most like the schedule, and how many steps keep machine and fixture."""
    instance, shop, modes = packing.instance, packing.shop, packing.shop.modes
    in_order = sorted(schedule.operations, key=serving_order)
    old = {(row.job, row.operation): (i, row) for i, row in enumerate(in_order)}
    machines, kinds, workers = (
        {name: i for i, name in enumerate([None, *names], -1)}
        for names in (instance.machines, instance.copies, instance.workers)
    )
    units = {unit: i for i, unit in enumerate(packing.units) if unit}
    keys: list[float] = []
    had = np.full((shop.operations, 4), -2)  # each operation's machine, fixture, worker and copy
    for op, (job, step) in enumerate(instance.labels):
        if (job, step) in old:
            position, row = old[job, step]
            had[op] = (
                machines.get(row.machine, -2),
                kinds.get(row.fixture, -2),
                workers.get(row.worker, -2),
                units.get(row.unit, -2) if row.unit else -2,
            )
        else:  # a new job's steps are spread over the old schedule
            listed = instance.jobs[instance.job_of[op]]
            position = len(old) * (step - listed.done - 1) // len(listed.operations)
        keys.append(position if instance.starts_job(op) else max(position, keys[-1]))
    has = np.stack([*packing.indices().values(), modes.fixture], 1)
    likeness = (has == had[modes.operation]) @ [8, 4, 1, 2]
    is_new = (had == -2).all(1)[modes.operation]
    time = modes.duration + is_new * (modes.load + modes.unload)
    rows = np.lexsort((time, -likeness, modes.operation))[shop.first_mode]
    solution = Solution(shop.in_precedence(np.argsort(keys, kind="stable")), rows)
    return packing.plan(solution), int((likeness[rows] >= 12).sum())
