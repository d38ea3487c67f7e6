"""The course of a search in time, scaled to the shop and to the limit.

The first generation is one quick annealing. *Rounds* of growing length follow, and
the last one is stretched to the limit. In the first part of a round, each individual
cools slowly under its own weight. In the rest, each generation is bred from the
archive and briefly annealed.
"""

from typing import NamedTuple

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.decoding.shop import Shop

K = dict(OWN=.2, JOIN=.6, FW=.55, WK=.02, T0=.17, T1=.05, T2=.08, T3=.035, TM=1.0, D=1.25, DE=.6,
         W0=.003, W1=1.3, PL=.3, RL=200, GS=120000, XO=.3, EX=0, RP=.3, GR=1.5, TJ=1.0)


class Scales(NamedTuple):
    """A shop's typical sizes. Every price is a multiple of them, whatever the unit."""

    setup: Array  # of an operation that has a mount to itself
    duration: Array
    slope: Array  # setup time per unit of makespan along the front; 0 without setups


def scales_of(shop: Shop) -> Scales:
    traits = shop.traits
    first, last = shop.nodes[: traits.operations, :2].T
    options = shop.options[: last[-1] + 1].astype(float)
    setup = (np.add.reduceat(options[:, 3] + options[:, 4], first) / (last - first + 1)).mean()
    duration = max(options[first, 2].mean(), setup / 2, 1 / traits.operations)
    machines, fixtures = (len(np.unique(column)) for column in options[:, :2].T)
    slope = min(machines, fixtures, traits.jobs) * setup / duration
    return Scales(np.float32(setup), np.float32(duration), np.float32(slope))


class Stage(NamedTuple):
    """One generation's part in the course. Pairs hold its start and its end."""

    since: Array  # the generation that drew the weights
    restart: Array  # whether individuals are taken from the archive
    breed: Array
    heat: Array  # [2], in units of a typical move's cost
    band: Array  # [2], in units of `Scales.duration`


def sweeps_per_generation(operations: int, vectorised: bool) -> int:
    """An accelerator takes longer over a step, and takes more individuals instead."""
    steps = K["GS"] // (16 if vectorised else 1)
    return int(np.clip(steps // operations, 8, 20 * operations))


def first_round(operations: int, sweeps: int) -> int:
    return max(4, round(K["RL"] * operations / sweeps))


def stage_of(generation: int, last: int, length: float) -> Stage:
    """``generation`` counts from 1 to ``last``, and ``length`` is the first round's."""
    start, end = 1, 2
    while end <= generation:
        start, end = end, end + round(length)
        length *= K["GR"]
        if last + 1 - end < length / 2:
            end = max(last, generation) + 1
    cooling = max(1, round((end - start) * (1 - K["PL"])))
    breed = generation >= start + cooling
    done = np.array([0, 1]) if breed else (generation - start + np.arange(2)) / cooling
    hot, cold = (K["T2"], K["T3"]) if breed else (K["T0"], K["T1"])
    return Stage(
        np.int32(generation if breed else start),
        np.bool_(breed or generation == start),
        np.bool_(breed),
        np.float32(hot * (cold / hot) ** done),
        np.float32(K["D"] * K["DE"] ** (np.ones(2) if breed else done)),
    )


def knobs():
    return np.float32([256 * K["OWN"], 256 * (1 - K["JOIN"] * (1 - K["OWN"])), K["FW"], K["WK"], K["TM"], K["W0"], K["W1"], K["XO"], K["EX"], K["RP"]])
