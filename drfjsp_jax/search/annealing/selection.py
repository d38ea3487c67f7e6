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
_PUSH = 5  # the most by which a weight differs from a hole's slope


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
    bridging: float = 0  # the share of chains that start at a hole in the front, as in `holes`
    warmest: float = np.inf  # a higher weight than this does not raise the temperature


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


def holes(front: Array, size: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Return members at the highest holes of the front, and weights that lead into these.

    At a hole's slope its two ends cost the same, so a weight beyond that drives a chain away from
    its own end. Behind the last member lies one more hole, for the front may go on there.
    """
    beyond = np.array([3 * front[-1, 0] + 10 * front[-1, 1], 0.9 * front[-1, 1]])
    width, height = np.abs(np.diff([*front, beyond], axis=0)).T + 1
    hole = random.choice(len(front), size, p=height**2 / (height**2).sum())
    end = np.minimum(hole + random.integers(2, size=size), len(front) - 1)
    push = _PUSH ** random.random(size)
    return end, height[hole] / width[hole] * np.where(end == hole, 1 / push, push)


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
    parents = np.where(aims, beside, parents)
    if batch.bridging:
        bridges = random.random(size) < batch.bridging
        ends, slopes = holes(front, size, random)
        parents, weights = np.where(bridges, ends, parents), np.where(bridges, slopes, weights)
    typical = np.minimum(weights, batch.warmest) * scales.moves[0] + scales.moves[1]
    heat = _between(cooling.temperature if batch.hot else cooling.offspring_temperature, phase.done)
    band = _between(cooling.band, np.maximum(phase.done, not batch.hot)) * scales.duration
    real = partial(np.array, dtype=np.float32)
    return Chain(
        parent=np.asarray(parents).astype(np.int32),
        key=random.integers(2**32, size=size, dtype=np.uint32),
        weights=real(np.stack([weights, np.ones(size)], 1)),
        work_price=real(_between(cooling.work_prices, shares) * weights),
        temperature=real(np.outer(typical, heat)),
        band=real(np.tile(band, (size, 1))),
        effort=(np.full(size, batch.neighbourhood.effort) * batch.share).astype(np.int32),
    )
