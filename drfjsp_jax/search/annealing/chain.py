"""What a chain of simulated annealing is given in any neighbourhood, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, get, put, when
from drfjsp_jax.pareto.scores import WORST

if TYPE_CHECKING:
    from jaxtyping import Float, Integer

REAL = jnp.float32
SLOTS = 24
GOES_ON = -1
_EXPONENTIAL = (-np.log((np.arange(256) + 0.5) / 256)).astype(np.float32)  # its quantiles


class Chain(NamedTuple):
    """One chain's parameters. Pairs hold the values at its start and at its end."""

    parent: Integer[Array, "*chains"]  # a row of the archive, or `GOES_ON` with its own solution
    key: Integer[Array, "*chains"]
    weights: Float[Array, "*chains objectives"]
    work_price: Float[Array, "*chains"]  # of processing time
    temperature: Float[Array, "*chains 2"]
    band: Float[Array, "*chains 2"]  # how far below the makespan a path starts to cost
    effort: Integer[Array, "*chains"]  # in sweeps, in operations timed or in mounts followed

    def cooled(self, ends: Array, spent: Array) -> Array:
        """The value of one of its pairs after so much of its effort."""
        return ends[0] + (ends[1] - ends[0]) * (spent.astype(REAL) / (self.effort + 1).astype(REAL))


class LocalArchive(NamedTuple):
    """A chain's solutions that neither the run's archive nor another here equals or dominates.

    Where there is no such archive, it has one slot, for the best by the chain's weights.
    """

    points: Integer[Array, "slots objectives"]
    genes: Integer[Array, "slots ..."]

    @property
    def room(self) -> Array:
        """A chain ends when its slots are full, so that it drops no solution."""
        return (self.points[:, 0].max() == WORST) | (len(self.points) == 1)


class Annealed(NamedTuple):
    """A chain takes genes with an order, and returns them with each operation's position."""

    genes: Integer[Array, "2 width"]  # of its last solution
    point: Integer[Array, " objectives"]
    archive: LocalArchive
    turns: Integer[Array, ""]  # sweeps, or proposals


def empty_local_archive(front: Array | None, chain: Chain, like: Array) -> LocalArchive:
    """Return one for genes like these."""
    slots = 1 if front is None else SLOTS
    points = jnp.full((slots, len(chain.weights)), WORST, INT)
    return LocalArchive(points, jnp.zeros((slots, *like.shape), like.dtype))


def scaled(bits: Array, bound: Array | int) -> Array:
    """16 random bits as an integer below ``bound``."""
    return ((bits & 0xFFFF) * jnp.asarray(bound).astype(jnp.uint32) >> 16).astype(INT)


def chance(bits: Array, share: float) -> Array:
    """True for this share of 8 random bits."""
    return bits & 0xFF < round(256 * share)


def metropolis_threshold(temperature: Array, bits: Array) -> Array:
    """The most that a move may cost.

    Accepting with probability ``exp(-cost / T)`` is accepting if ``cost < -T ln u`` for a uniform
    ``u``. Drawn first, the threshold lets a move be rejected before it is fully priced.
    """
    return temperature * get(_EXPONENTIAL, bits >> 24)


def covered(front: Array, point: Array) -> Array:
    """Whether the archive's sorted points equal or dominate this one."""
    last = INT(0)
    for level in reversed(range((len(front) - 1).bit_length())):
        further = jnp.minimum(last + 2**level, len(front) - 1)
        last = jnp.where(get(front, further, 0) <= point[0], further, last)
    return (get(front, last, 0) <= point[0]) & (get(front, last, 1) <= point[1])


def offer(
    archive: LocalArchive,
    front: Array | None,
    chain: Chain,
    point: Array,
    is_exact: Array | bool,
    genes: Callable[[], Array],
    vectorised: bool,
) -> LocalArchive:
    """Return the archive with a solution, if its point ``is_exact`` and worth keeping."""

    def keep(archive: LocalArchive) -> LocalArchive:
        beaten = jnp.all(archive.points >= point[None], 1)
        points = jnp.where(beaten[:, None], WORST, archive.points)
        slot = points[:, 0].argmax()
        return LocalArchive(put(points, slot, point), put(archive.genes, slot, genes()))

    if front is None:  # of equals the later stays, so that a search can drift
        is_new = (chain.weights * (point - archive.points[0]).astype(REAL)).sum() <= 0
    else:
        first, second = archive.points[:, 0], archive.points[:, 1]
        is_new = ~covered(front, point) & ~jnp.any((first <= point[0]) & (second <= point[1]))
    return when(is_exact & is_new, keep, archive, vectorised)
