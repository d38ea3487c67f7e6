"""The options of a shop as arrays in ticks, and the machine prices that balance its load."""

from typing import Any, NamedTuple

import numpy as np

from drfjsp_jax.problem.instance import Instance

Vector = Any  # of NumPy
_WORK = 20_000_000  # options times rounds, at most
PRICE_STEPS = 2**16


class Loads(NamedTuple):
    """One entry for each option, except in ``first`` and ``shortest``, which go by operation."""

    owner: Vector
    first: Vector
    machine: Vector
    duration: Vector
    shortest: Vector

    def least(self, values: Vector) -> Vector:
        """Over each operation's options."""
        return np.minimum.reduceat(values, self.first)


def loads_of(instance: Instance) -> Loads:
    ticks, index = instance.ticks, {name: i for i, name in enumerate(instance.machines)}
    counts = [len(own) for own in instance.options]
    machine = np.array([index[o.machine] for own in instance.options for o in own])
    duration = np.array([ticks[o.duration] for own in instance.options for o in own], np.int64)
    first, owner = np.cumsum([0, *counts[:-1]]), np.repeat(np.arange(len(counts)), counts)
    return Loads(owner, first, machine, duration, np.minimum.reduceat(duration, first))


def remaining_work(instance: Instance, loads: Loads) -> Vector:
    """Of each operation and the rest of its job, at their quickest."""
    total, job = np.cumsum(loads.shortest), np.array(instance.job_of)
    return total[np.searchsorted(job, job, "right") - 1] - total + loads.shortest


def machine_prices(loads: Loads) -> Vector:
    """Whole numbers under which each operation's cheapest option spreads the work evenly.

    For any prices, the least priced work over the sum of the prices bounds the makespan.
    These come near the best such bound: a machine gets dearer while it is overloaded.
    """
    machines = int(loads.machine.max()) + 1
    prices = best = np.ones(machines)
    highest, rounds = 0.0, int(np.clip(_WORK // len(loads.owner) // 4, 2, 300))
    for k in range(rounds if len(loads.owner) > len(loads.first) else 1):
        priced = prices[loads.machine] * loads.duration
        least = loads.least(priced)
        if (bound := least.sum() / prices.sum()) > highest:
            highest, best = bound, prices
        cheapest = priced == least[loads.owner]
        shares = cheapest / np.add.reduceat(cheapest, loads.first)[loads.owner]
        work = np.bincount(loads.machine, shares * loads.duration, machines)
        excess = np.clip(work / max(bound, 1e-9) - 1, -1, 1)
        prices = prices * (1 + 0.5 * 0.01 ** (k / rounds) * excess)
        prices = np.maximum(prices / prices.max(), 1e-3)
    return np.ceil(best * PRICE_STEPS).astype(np.int64)
