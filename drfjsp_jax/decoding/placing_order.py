"""From a chromosome to the order in which operations are placed."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, gather, get, invert, least, put, repeat, when
from drfjsp_jax.decoding.links import AWAITING, Links
from drfjsp_jax.decoding.packed import NODE, PackedShop

if TYPE_CHECKING:
    from jaxtyping import Integer


class Likeness(NamedTuple):
    """Jaccard coefficients as small integers that compare as the fractions do."""

    needs: Integer[Array, "operations words"]  # one bit per eligible machine and fixture
    levels: Integer[Array, "shared either"]
    least: Integer[Array, ""]  # the first level that is above the threshold
    top: Integer[Array, ""]  # the level of 1

    @property
    def active(self) -> Array:
        return self.least <= self.top


class Similarities(NamedTuple):
    """The host's tables, for any threshold."""

    needs: Array
    levels: Array
    fractions: Array  # that the levels stand for

    @classmethod
    def of(cls, needs: Array) -> Similarities:
        """``needs`` says which machines and fixtures each operation can use."""
        most = max(int(needs.sum(1).max()), 1)
        shared, either = np.arange(most + 1)[:, None], np.arange(min(2 * most, needs.shape[1]) + 1)
        # Equal fractions of such small integers are equal floats, and others are not.
        shares = np.where(shared <= either, shared / np.maximum(either, 1), 0)
        fractions, levels = np.unique(shares, return_inverse=True)
        bits = np.packbits(np.pad(needs, ((0, 0), (0, -needs.shape[1] % 32))), axis=1)
        return cls(bits.view(np.uint32), levels.reshape(most + 1, -1).astype(np.int32), fractions)

    def likeness(self, threshold: Fraction) -> Likeness:
        least = np.searchsorted(self.fractions, float(threshold), side="right")
        limits = (np.array(level, np.int32) for level in (least, len(self.fractions) - 1))
        return Likeness(self.needs, self.levels, *limits)


def label(shop: PackedShop, jobs: Array, vectorised: bool) -> tuple[Array, Array]:
    """The operation that each gene stands for, and whether the chromosome is valid.

    An invalid one gives the operations in their own order, so that it decodes.
    """
    steps = jnp.arange(shop.traits.operations, dtype=INT)
    if vectorised:
        ordered, position = lax.sort((jnp.asarray(jobs, INT), steps), num_keys=1)
        return jnp.where(valid := (ordered == shop.job_of).all(), invert(position), steps), valid

    def next_gene(i: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        upcoming, order, greatest = state
        job = get(jobs, i).astype(INT)
        op = get(upcoming, job)
        greatest = jnp.maximum(greatest, job.astype(jnp.uint32))  # a negative one is huge
        return put(upcoming, job, op + 1), put(order, i, op), greatest

    start = shop.first_operation[:-1], steps, jnp.uint32(0)
    upcoming, order, greatest = repeat(0, len(steps), next_gene, start)
    valid = (greatest < shop.traits.jobs) & (upcoming == shop.first_operation[1:]).all()
    return jnp.where(valid, order, steps), valid


def in_precedence(shop: PackedShop, order: Array, vectorised: bool) -> Array:
    """Again and again, the earliest operation that awaits none that is left."""
    if shop.links is None:
        return order
    return rank(shop, None, order, True) if vectorised else _deferring(shop, shop.links, order)


def _arcs_into(shop: PackedShop, links: Links, size: int) -> Array:
    """Return how many each operation awaits, with a spare entry. Its job's chain counts as one."""
    awaited = links.edges[1 : 2 * size : 2] - links.edges[: 2 * size : 2]
    chained = (NODE.of(shop.nodes).job_before[:size] < size).astype(INT)
    return jnp.append(awaited + chained, INT(0))


class _Deferral(NamedTuple):
    ranked: Array
    placed: Array  # how many of them there are
    pending: Array  # by operation: how many it still awaits
    woken: Array  # the positions of those that were passed over, and can now be placed
    awake: Array  # how many these are


def _deferring(shop: PackedShop, links: Links, order: Array) -> Array:
    """Return `in_precedence` in one pass, which passes over operations that await others.

    All that it wakes later stand before the cursor, so they are placed first, the earliest first.
    """
    size, position = len(order), invert(order)

    def read(cursor: Array, state: _Deferral) -> _Deferral:
        def hand_over(other: Array, state: _Deferral) -> _Deferral:
            left, at = get(state.pending, other) - 1, get(position, other)
            wakes = (left == 0) & (at < cursor) & (other < size)
            return state._replace(
                pending=put(state.pending, other, left),
                woken=put(state.woken, state.awake, at),
                awake=state.awake + wakes.astype(INT),
            )

        def place(op: Array, state: _Deferral) -> _Deferral:
            ranked = put(state.ranked, state.placed, op)
            state = state._replace(ranked=ranked, placed=state.placed + 1)
            state = hand_over(jnp.minimum(shop.node(op).job_after, size), state)
            return links.fold(op, AWAITING, hand_over, state, vectorised=False)

        def place_woken(state: _Deferral) -> _Deferral:
            def earlier(k: Array, best: Array) -> Array:
                return jnp.where(get(state.woken, k) < get(state.woken, best), k, best)

            slot, last = repeat(1, state.awake, earlier, INT(0)), state.awake - 1
            op = get(order, get(state.woken, slot))
            woken = put(state.woken, slot, get(state.woken, last))
            return place(op, state._replace(woken=woken, awake=last))

        op = get(order, cursor)
        state = when(get(state.pending, op) == 0, partial(place, op), state)
        return lax.while_loop(lambda state: state.awake > 0, place_woken, state)

    blank = jnp.zeros(size, INT)
    start = _Deferral(blank, INT(0), _arcs_into(shop, links, size), blank, INT(0))
    return repeat(0, size, read, start).ranked


def rank(shop: PackedShop, alike: Likeness | None, order: Array, vectorised: bool) -> Array:
    """SSA4STR's ranking: after each operation, the most similar one that is ready."""
    size, position, links = len(order), invert(order), shop.links

    def free_at(op: Array, pending: Array | None) -> Array:
        """Return its position, once it awaits nothing."""
        free = op < size if pending is None else (op < size) & (get(pending, op) == 0)
        return jnp.where(free, get(position, op), size)

    def hand_over(other: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        """One arc into ``other`` is met. Its job's chain counts as one too."""
        pending, waiting = state
        left = get(pending, other) - 1
        job = get(shop.job_of, other)
        at = jnp.where(left == 0, get(position, other), get(waiting, job))
        return put(pending, other, left), put(waiting, job, at)

    def rank_next(i: Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
        ranked, waiting, needs, pending = state  # by job: its next operation's position and needs
        if alike is None:
            chosen = waiting.min()
        else:
            last = get(alike.needs, get(ranked, jnp.maximum(i - 1, 0)))[None]
            shared, either = (
                lax.population_count(bits).sum(1, dtype=jnp.uint32)
                for bits in (needs & last, needs | last)
            )
            level = jnp.asarray(alike.levels).at[shared, either].get(mode="promise_in_bounds")
            counts = (waiting < size) & (i > 0) & (level >= alike.least)
            chosen = least((-jnp.where(counts, level, 0), waiting))[1]
        op = get(order, chosen)
        ranked = put(ranked, i, op)
        job, following = get(shop.job_of, op), shop.node(op).job_after
        needs = alike and put(needs, job, get(alike.needs, following))
        if links is None:
            return ranked, put(waiting, job, free_at(following, None)), needs, None
        # A job's last operation hands over to the spare entry.
        following = jnp.minimum(following, size)
        pending = put(pending, following, get(pending, following) - 1)
        both = pending, put(waiting, job, free_at(following, pending))
        pending, waiting = links.fold(op, AWAITING, hand_over, both, vectorised)
        return ranked, waiting, needs, pending

    first, pending = shop.first_operation[:-1], None
    waiting = position[first]
    if links is not None:
        pending = _arcs_into(shop, links, size)
        waiting = jnp.where(gather(pending, first) > 0, size, waiting)
    return repeat(0, size, rank_next, (order, waiting, alike and alike.needs[first], pending))[0]
