"""Parent selection, and each chain's weights and temperatures.

It is NumPy on the host: as part of the program it would take a second to compile.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.search.annealing.chain import GOES_ON, Annealed, Chain
from drfjsp_jax.search.annealing.mounts.sequence import MountTables
from drfjsp_jax.search.annealing.parameters import Part
from drfjsp_jax.search.annealing.phases import Phase
from drfjsp_jax.search.annealing.scales import Scales
from drfjsp_jax.search.annealing.shifts.evaluation import EvaluationTables
from drfjsp_jax.search.annealing.sweeps.graph import GraphTables

Tables = GraphTables | EvaluationTables | MountTables


class Neighbourhood(NamedTuple):
    anneal: Callable[..., Annealed]
    tables: Tables
    scales: Scales
    effort: int  # of one chain in one generation


class Batch(NamedTuple):
    """The whole population's chains in one neighbourhood. A generation has one or more."""

    neighbourhood: Neighbourhood
    share: Array | float = 1  # of its effort, perhaps for each chain
    weights: Part = (0, 1)  # the part of their range that the chains share
    hot: bool = True  # or else it has the offspring's temperatures
    restarts: bool = True  # whether chains that begin take their solutions from the archive


def _between(ends: Sequence[float] | Array, shares: Array) -> Array:
    return np.asarray(ends[0] * (ends[1] / ends[0]) ** shares)


def _best(front: Array, weights: Array) -> Array:
    return np.array([(weight * front[:, 0] + front[:, 1]).argmin() for weight in weights])


def gaps(front: Array, weights: Array, nearby: float, random: np.random.Generator) -> Array:
    """Return for each weight a member beside a gap near the best one.

    Wide or high gaps are the likelier. No weight would lead into those that are not convex.
    """
    last, (along, by_width, side) = len(front) - 1, random.random((3, len(weights)))
    first = np.maximum(_best(front, weights * nearby) - 1, 0)
    end = np.minimum(_best(front, weights / nearby) + 1, last)
    wide, high = (
        np.searchsorted(rising, rising[first] + (rising[end] - rising[first]) * along, "right")
        for rising in (front[:, 0], -front[:, 1])
    )
    left = np.where(by_width < 0.5, wide, high) - 1
    right = np.minimum(left + 1, last)
    return np.where(side < 0.5, left, right)


def chains_of(
    front: Array, batch: Batch, phase: Phase, strata: Array, key: tuple[int, ...], nearby: float
) -> Chain:
    """``key`` has the seed, the batch and the generation. A stratum is a part of the weights."""
    scales, size, random = batch.neighbourhood.scales, len(strata), np.random.default_rng([*key, 1])
    cooling, (low, high) = scales.cooling, batch.weights
    # A chain keeps its weight for as long as it cools.
    shares = (strata + np.random.default_rng([*key[:2], phase.since]).random(size)) / size
    shares = low + (high - low) * shares
    weights, restarts = _between(scales.weights, shares), batch.restarts and key[2] == phase.since
    parents = _best(front, weights) if restarts else GOES_ON
    aims = random.random(size) < cooling.aiming * (phase.name == "breeding")
    beside = gaps(front, weights, nearby, random) if aims.any() else parents
    typical = weights * scales.moves[0] + scales.moves[1]
    heat = _between(cooling.temperature if batch.hot else cooling.offspring_temperature, phase.done)
    band = _between(cooling.band, np.maximum(phase.done, not batch.hot)) * scales.duration
    real = partial(np.array, dtype=np.float32)
    return Chain(
        parent=np.where(aims, beside, parents).astype(np.int32),
        key=random.integers(2**32, size=size, dtype=np.uint32),
        weights=real(np.stack([weights, np.ones(size)], 1)),
        work_price=real(_between(cooling.work_prices, shares) * weights),
        temperature=real(np.outer(typical, heat)),
        band=real(np.tile(band, (size, 1))),
        effort=(np.full(size, batch.neighbourhood.effort) * batch.share).astype(np.int32),
    )
