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
from drfjsp_jax.decoding.packed import OPTION, PROMISE, PackedShop
from drfjsp_jax.decoding.totals import NOT_DUE

if TYPE_CHECKING:
    from jaxtyping import Shaped

Span = tuple[float, float]


class Regime(NamedTuple):
    """Temperatures are in units of a typical move's cost, and go from start to end."""

    cooling: Span
    breeding: Span
    band: Span  # in units of a typical duration
    weights: Span  # of the first objective, in units of the ratio of a move's typical effects
    work: Span  # the prices of processing time, as shares of the makespan's


# With setups, the makespan's weights count once for each resource that works side by side.
SETUPS = Regime((0.26, 0.055), (0.068, 0.035), (1.15, 0.7), (0.003, 1.5), (0.02, 0.02))
CHOICES = Regime((0.18, 0.025), (0.05, 0.015), (1.0, 0.4), (1, 1), (0.05, 3))
SEQUENCES = Regime((0.26, 0.04), (0.08, 0.03), (1.1, 0.6), (1, 1), (0.02, 0.02))
TARDINESS = Regime((0.9, 0.1), (0.4, 0.04), (1.15, 0.7), (0.1, 100), (0.02, 0.02))
MELTING = 400  # operations. A larger front has no time to cool again, so it is heated less.
REACH = 0.6  # a move delays so many jobs, times the root of their number
BREEDING_SHARE = 0.35  # of a round
GENERATION_STEPS = 120_000  # of one individual
FIRST_ROUND = 300  # sweeps per operation
GROWTH = 1.5


class Scales(NamedTuple):
    """A shop's typical sizes. Every price is a multiple of them, whatever the unit."""

    operations: Array
    duration: Array
    moves: Shaped[Array, "2"]  # by how much one changes each objective
    weights: Shaped[Array, "2"]  # of the first objective: the least and the greatest
    work: Shaped[Array, "2"]


def regime_of(shop: PackedShop, objectives: tuple[str, ...]) -> Regime:
    options = OPTION.of(shop.used_options)
    if "tardiness" not in objectives and not (options.load + options.unload).any():
        return CHOICES if len(options.load) > 1.5 * shop.traits.operations else SEQUENCES
    own = TARDINESS if "tardiness" in objectives else SETUPS
    chill = min(1, MELTING / shop.traits.operations) ** 0.7
    return own._replace(
        cooling=(own.cooling[0] * chill, own.cooling[1] * chill),
        breeding=(own.breeding[0] * chill, own.breeding[1] * chill),
        work=(own.work[0] / chill, own.work[1] / chill),
    )


def scales_of(shop: PackedShop, objectives: tuple[str, ...]) -> Scales:
    traits, regime = shop.traits, regime_of(shop, objectives)
    first, options = shop.first_option, OPTION.of(shop.used_options.astype(float))
    setups = np.add.reduceat(options.load + options.unload, first) / np.bincount(shop.owners)
    duration = max(options.duration[first].mean(), setups.mean() / 2, 1 / traits.operations)
    moves, weights = {"makespan": duration, "setup_time": setups.mean()}, np.array(regime.weights)
    if shop.promises is not None and "tardiness" in objectives:
        promised = PROMISE.of(shop.promises)
        due = promised.weight[promised.due < NOT_DUE]
        weights *= 4 if "makespan" in objectives else 1  # being on time keeps that short too
        moves["tardiness"] = duration * REACH * max(due.sum(), 1) / max(len(due), 1) ** 0.5
    else:
        weights *= min(
            *(len(np.unique(r)) for r in (options.machine, options.fixture)), traits.jobs
        )
    one, other = (moves[name] for name in objectives)
    return Scales(
        np.array(traits.operations, np.int32),
        np.array(duration, np.float32),
        np.array([one, other], np.float32),
        np.array(weights * other / one if other else [1, 1], np.float32),
        np.array(regime.work, np.float32),
    )


class Moment(NamedTuple):
    """A generation's place in the course."""

    round: int
    since: int  # the generation that drew the weights
    breed: bool
    done: Array  # the share of the cooling that is over, at its start and at its end


class Stage(NamedTuple):
    """What a generation does. Pairs hold its start and its end."""

    since: Array
    restart: Array  # whether individuals are taken from the archive
    breed: Array
    heat: Shaped[Array, "2"]  # in units of a typical move's cost
    band: Shaped[Array, "2"]  # in units of `Scales.duration`


def sweeps_per_generation(operations: int, population: int, vectorised: bool) -> int:
    """Fewer where steps are slow or individuals many, so that a generation stays short."""
    steps = GENERATION_STEPS // (16 if vectorised else max(1, population // 16))
    steps *= 4 if population <= 2 and not vectorised else 1
    return int(np.clip(steps // operations, 8, 20 * operations))


def first_round(operations: int, sweeps: int) -> int:
    return max(4, round(FIRST_ROUND * operations / sweeps))


def moment_of(generation: int, last: int, length: float) -> Moment:
    """``generation`` counts from 1 to ``last``, and ``length`` is the first round's."""
    number, start, end = 0, 1, 2
    while end <= generation:
        number, start, end = number + 1, end, end + round(length)
        length *= GROWTH
        if last + 1 - end < length / 2:
            end = max(last, generation) + 1
    cooling = max(1, round((end - start) * (1 - BREEDING_SHARE)))
    if generation >= start + cooling:
        return Moment(number, generation, True, np.array([0, 1]))
    return Moment(number, start, False, (generation - start + np.arange(2)) / cooling)


def stage_of(regime: Regime, moment: Moment, restart: bool) -> Stage:
    (hot, cold), (wide, narrow) = regime.breeding if moment.breed else regime.cooling, regime.band
    return Stage(
        np.array(moment.since, np.int32),
        np.array(restart, np.bool_),
        np.array(moment.breed, np.bool_),
        np.array(hot * (cold / hot) ** moment.done, np.float32),
        np.array(wide * (narrow / wide) ** np.maximum(moment.done, moment.breed), np.float32),
    )
