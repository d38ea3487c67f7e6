"""Simulated annealing of a sequence of mounts for the least setup time. It times nothing.

Moving one operation at a time, the other neighbourhoods must pay for a second mount before they can
empty the first. Here a mount goes at once, and its operations find others by themselves.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, get, put, repeat
from drfjsp_jax.backend.randomness import fold
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.search.annealing.chain import (
    REAL,
    Annealed,
    Chain,
    empty_local_archive,
    metropolis_threshold,
    scaled,
)
from drfjsp_jax.search.annealing.mounts import sequence
from drfjsp_jax.search.annealing.mounts.sequence import Mounted, MountTables

# The mount at the cursor gets one before it, goes, or gives way to one with another machine, with
# another fixture or of any pair. Or it goes later, or a later one comes before it.
ADD, DROP, MACHINE, FIXTURE, PAIR, LATER, EARLIER = range(7)
_KINDS = np.repeat(np.arange(7, dtype=np.int32), (3, 2, 2, 2, 1, 3, 3))
OVERHEAD = 5  # of a proposal, in mounts
_NOWHERE = 2**20


class Sequence(NamedTuple):
    pairs: Array
    length: Array


class Covering(NamedTuple):
    turn: Array
    spent: Array
    current: Sequence
    undone: Array
    whole: Sequence  # the last that left nothing undone
    trial: Array
    penalty: Array
    cursor: Array
    mounted: Mounted  # before the cursor


class Edit(NamedTuple):
    """One position goes, and then a pair is put in at another. Either may be `_NOWHERE`."""

    gone: Array
    at: Array
    pair: Array

    def read(self, pairs: Array, position: Array) -> Array:
        source = position - (position > self.at).astype(INT)
        source += (source >= self.gone).astype(INT)
        return jnp.where(position == self.at, self.pair, get(pairs, source))


def propose(tables: MountTables, current: Sequence, cursor: Array, key: Array) -> Edit:
    bits, behind = fold(key, 0), current.length - 1 - cursor
    kind = jnp.where(behind < 0, ADD, get(_KINDS, key & 15))
    reach = jnp.where(key & 16 > 0, jnp.minimum(behind, tables.tuning.near), behind)
    other = jnp.minimum(cursor + 1 + scaled(bits, reach), cursor + behind)
    gone = jnp.where(kind == ADD, _NOWHERE, jnp.where(kind == EARLIER, other, cursor))
    at = jnp.where(kind == DROP, _NOWHERE, jnp.where(kind == LATER, other, cursor))
    kept = get(
        np.array([0, 0, tables.fixture_bits, ~tables.fixture_bits, 0, -1, -1], np.int32), kind
    )
    return Edit(gone, at, get(current.pairs, gone) & kept | get(tables.menu, bits >> 16) & ~kept)


def _copied(wanted: Array, new: Sequence, old: Sequence, first: Array | int) -> Sequence:
    """``old``, or ``new`` if that is ``wanted``. They are alike before ``first``."""

    def copy(position: Array, pairs: Array) -> Array:
        return put(pairs, position, get(new.pairs, position))

    pairs = repeat(first, jnp.where(wanted, new.length, 0), copy, old.pairs)
    return Sequence(pairs, jnp.where(wanted, new.length, old.length))


def anneal(
    tables: MountTables, front: Array | None, genes: Array, chain: Chain, vectorised: bool
) -> Annealed:
    """It offers nothing to the archive. Its last plan is for another neighbourhood to time."""
    tuning = tables.tuning

    def turn(state: Covering) -> Covering:
        key, current, cursor = fold(chain.key, state.turn), state.current, state.cursor
        temperature = chain.cooled(chain.temperature, state.spent)
        edit = propose(tables, current, cursor, key)
        drops, adds, old = edit.gone < _NOWHERE, edit.at < _NOWHERE, get(current.pairs, edit.gone)
        count = current.length + adds.astype(INT) - drops.astype(INT)
        allowed = metropolis_threshold(temperature, key) + state.penalty * state.undone.astype(REAL)
        allowed += jnp.where(drops, get(tables.costs, old), 0)
        allowed -= jnp.where(adds, get(tables.costs, edit.pair), 0)
        same = (edit.at == edit.gone) & (edit.pair == old)
        tried = (allowed >= 0) & (count < len(current.pairs)) & ~same

        def follow(position: Array, loop: tuple[Mounted, Array]) -> tuple[Mounted, Array]:
            pair = edit.read(current.pairs, position)
            return sequence.mount(tables, loop[0], pair), put(loop[1], position, pair)

        end = jnp.where(tried, count, cursor)
        mounted, trial = repeat(cursor, end, follow, (state.mounted, state.trial))
        undone = sequence.undone(tables, mounted)
        accepted = tried & (state.penalty * undone.astype(REAL) <= allowed)
        current = _copied(accepted, Sequence(trial, count), current, cursor)
        whole = _copied(accepted & (undone == 0), current, state.whole, 0)
        undone = jnp.where(accepted, undone, state.undone)
        return Covering(
            state.turn + 1,
            state.spent + end - cursor + OVERHEAD,
            current,
            undone,
            whole,
            trial,
            state.penalty
            * jnp.where(undone > 0, REAL(1 + tuning.adaptation), REAL(1 - tuning.adaptation)),
            cursor + 1,
            sequence.mount(tables, state.mounted, get(current.pairs, cursor)),
        )

    def one_pass(state: Covering) -> Covering:
        state = state._replace(cursor=INT(0), mounted=sequence.at_first(tables))
        return lax.while_loop(lambda state: state.cursor <= state.current.length, turn, state)

    first, zero = Sequence(*sequence.sequence_of(tables, genes)), INT(0)
    start = Covering(
        zero,
        zero,
        first,
        zero,
        first,
        first.pairs,
        tuning.penalty * tables.unit,
        zero,
        sequence.at_first(tables),
    )
    done = lax.while_loop(lambda state: state.spent < chain.effort, one_pass, start)
    genes = sequence.genes_of(tables, *done.whole)
    return Annealed(genes, jnp.full(2, WORST, INT), empty_local_archive(front, chain, genes), zero)
