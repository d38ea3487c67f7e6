"""The course of a search in time, scaled to the shop and to the limit.

The first generation is one quick annealing. *Rounds* of growing length follow, and
the last one is stretched to the limit. In the first part of a round, each individual
cools slowly under its own weight. In the rest, each generation is bred from the
archive and briefly annealed.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.decoding.packed import OPTION, PackedShop

if TYPE_CHECKING:
    from jaxtyping import Shaped

# Temperatures from start to end, in units of a typical move's cost.
COOLING = (0.26, 0.055)
BREEDING = (0.068, 0.035)
BREEDING_SHARE = 0.35  # of a round
BAND = (1.15, 0.7)  # in units of a typical duration
GENERATION_STEPS = 120_000  # of one individual
FIRST_ROUND = 300  # sweeps per operation
GROWTH = 1.5


class Scales(NamedTuple):
    """A shop's typical sizes. Every price is a multiple of them, whatever the unit."""

    setup: Array  # of an operation that has a mount to itself
    duration: Array
    slope: Array  # setup time per unit of makespan along the front; 0 without setups


def scales_of(shop: PackedShop) -> Scales:
    traits = shop.traits
    first, options = shop.first_option, OPTION.of(shop.used_options.astype(float))
    setup = (
        np.add.reduceat(options.load + options.unload, first) / np.bincount(shop.owners)
    ).mean()
    duration = max(options.duration[first].mean(), setup / 2, 1 / traits.operations)
    machines, fixtures = len(np.unique(options.machine)), len(np.unique(options.fixture))
    slope = min(machines, fixtures, traits.jobs) * setup / duration
    return Scales(
        np.array(setup, np.float32), np.array(duration, np.float32), np.array(slope, np.float32)
    )


class Stage(NamedTuple):
    """One generation's part in the course. Pairs hold its start and its end."""

    since: Array  # the generation that drew the weights
    restart: Array  # whether individuals are taken from the archive
    breed: Array
    heat: Shaped[Array, "2"]  # in units of a typical move's cost
    band: Shaped[Array, "2"]  # in units of `Scales.duration`


def sweeps_per_generation(operations: int, population: int, vectorised: bool) -> int:
    """Fewer where steps are slow or individuals many, so that a generation stays short."""
    steps = GENERATION_STEPS // (16 if vectorised else max(1, population // 16))
    return int(np.clip(steps // operations, 8, 20 * operations))


def first_round(operations: int, sweeps: int) -> int:
    return max(4, round(FIRST_ROUND * operations / sweeps))


def stage_of(generation: int, last: int, length: float) -> Stage:
    """``generation`` counts from 1 to ``last``, and ``length`` is the first round's."""
    start, end = 1, 2
    while end <= generation:
        start, end = end, end + round(length)
        length *= GROWTH
        if last + 1 - end < length / 2:
            end = max(last, generation) + 1
    cooling = max(1, round((end - start) * (1 - BREEDING_SHARE)))
    breed = generation >= start + cooling
    done = np.array([0, 1]) if breed else (generation - start + np.arange(2)) / cooling
    hot, cold = BREEDING if breed else COOLING
    return Stage(
        np.array(generation if breed else start, np.int32),
        np.array(breed or generation == start, np.bool_),
        np.array(breed, np.bool_),
        np.array(hot * (cold / hot) ** done, np.float32),
        np.array(BAND[0] * (BAND[1] / BAND[0]) ** (np.ones(2) if breed else done), np.float32),
    )
