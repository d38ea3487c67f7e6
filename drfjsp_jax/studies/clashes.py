"""What becomes of a plan that was made for machines alone (section 6.5)."""

from decimal import Decimal

import numpy as np

from drfjsp_jax.model.partial_schedule import PartialSchedule
from drfjsp_jax.model.shop import Solution
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Schedule
from drfjsp_jax.shop.values import ZERO


def count_clashes(shop: Instance, plan: Schedule) -> int:
    """The operations that find all their fixtures in use, even if changes took no time.

    Each takes, of its free fixtures, the one that the fewest operations can use.
    """
    demand = dict.fromkeys(shop.copies, 0)
    for operation in shop.operations:
        for fixture in operation.eligible()[1]:
            demand[fixture] += 1
    busy_until: dict[object, Decimal] = {}
    clashes = 0
    options_of = dict(zip(shop.labels, shop.options, strict=True))
    for row in plan.in_time_order():
        options = [o for o in options_of[row.job, row.operation] if o.machine == row.machine]
        free = [o for o in options if o.fixture and busy_until.get(o[1:3], ZERO) <= row.start]
        if free:
            busy_until[min(free, key=lambda o: demand[o.fixture or ""])[1:3]] = row.end
        clashes += not free and options[0].fixture is not None
    return clashes


def with_fixtures(shop: Instance, plan: Schedule) -> Schedule:
    """The plan's machines and order, each operation with the fixture that is ready first."""
    packing, order, rows = Packing(shop), [], np.zeros(len(shop.operations), int)
    model, number = packing.shop, {label: op for op, label in enumerate(shop.labels)}
    partial = PartialSchedule(model)
    for row in plan.in_time_order():
        order.append(op := number[row.job, row.operation])
        every = model.first_mode[op] + np.arange(model.mode_count[op])
        fitting = every
        if row.machine is not None:
            fitting = every[model.modes.machine[every] == shop.machines.index(row.machine)]
        _, _, rows[op], mode = min(
            (partial.earliest(mode).end, mode.load + mode.unload, index, mode)
            for index, mode in zip(fitting, model.modes_at(fitting), strict=True)
        )
        partial.append(mode, partial.earliest(mode))
    return packing.schedule(Solution(np.array(order), rows))
