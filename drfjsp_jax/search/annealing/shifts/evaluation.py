"""What the shifts read: the tables that time a plan, and those that propose moves."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import jax
import numpy as np

from drfjsp_jax.backend.arrays import Array, padded
from drfjsp_jax.decoding.appending import PlanTables, plan_tables
from drfjsp_jax.decoding.mode_tables import menu, modes_by_pair, width_of
from drfjsp_jax.model.shop import ShopModel
from drfjsp_jax.search.annealing.parameters import Shifts

if TYPE_CHECKING:
    from jaxtyping import Integer

# How much the moves of an operation promise
PLAIN, SETS_UP, CRITICAL = range(3)


def machine_bit(machine: Array) -> Array:
    """Beyond 31 machines some share a bit, which only makes some proposals useless."""
    return 1 << machine % 31


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class EvaluationTables(PlanTables):
    by_pair: Integer[Array, "width pairs"]  # as from `modes_by_pair`
    first_mode: Integer[Array, " width"]
    eligible: Integer[Array, " width"]  # for each machine of the operation, `machine_bit`
    interest: Integer[Array, " width"]  # `PLAIN` or `SETS_UP`
    kinds: Integer[Array, "32"]  # of move, as often as they are proposed
    operations: Integer[Array, ""]
    machines: Integer[Array, ""]
    tuning: Shifts = field(metadata={"static": True})


def evaluation_tables(
    shop: ShopModel, objectives: tuple[str, ...], tuning: Shifts
) -> EvaluationTables:
    flexible = len(shop.modes.operation) > shop.operations or shop.timing.fixtures
    width, eligible = (
        width_of(shop),
        np.bitwise_or.reduceat(machine_bit(shop.modes.machine), shop.first_mode),
    )
    sets_up = np.maximum.reduceat(shop.modes.load + shop.modes.unload, shop.first_mode) > 0
    return EvaluationTables(
        **vars(plan_tables(shop, objectives)),
        by_pair=modes_by_pair(shop),
        first_mode=padded(shop.first_mode, width),
        eligible=padded(eligible, width),
        interest=padded(np.where(sets_up | ~sets_up.any(), SETS_UP, PLAIN), width),
        kinds=menu(tuning.flexible if flexible else tuning.rigid, 32),
        operations=np.array(shop.operations, np.int32),
        machines=np.array(shop.machines, np.int32),
        tuning=tuning,
    )
