"""NSGA-II with mode genes and a local search. An individual is an order, and a mode for each step.

It is decoded without insertion, and its order is then sorted by start. So neighbours in the order
are neighbours in time, and a *window* of it is a period of the schedule. Most children are quick
variations of their parents. The first few are members of the front after a short annealing.
"""

from itertools import pairwise
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, gather, get, invert, put, repeat, sort_rows, when
from drfjsp_jax.backend.columns import Columns
from drfjsp_jax.backend.randomness import below, fold, stream, uniform
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.mode_tables import mode_table, modes_by_pair
from drfjsp_jax.model.shop import ShopModel
from drfjsp_jax.search.annealing.improving import LocalSearch
from drfjsp_jax.search.annealing.parameters import Variation
from drfjsp_jax.search.evolution.operators import combine


class BreedingTables(NamedTuple):
    job_of: Array
    first_mode: Array
    mode_count: Array
    pair: Array  # of each mode: a number for its machine and its fixture
    choices: Array  # by pair and operation, as in `Genes`
    search: LocalSearch | None  # None if no objective is built in


def breeding_tables(shop: ShopModel, search: LocalSearch | None) -> BreedingTables:
    job_of, first, count = (
        c.astype(np.int32) for c in (shop.job_of, shop.first_mode, shop.mode_count)
    )
    pair = mode_table(shop, Columns(("pair",)))[:, 0]
    choices = modes_by_pair(shop)[: shop.operations].T.copy()
    return BreedingTables(job_of, first, count, pair, choices, search)


class Genes(NamedTuple):
    order: Array
    choice: Array  # by operation, its mode counted from its first. -1 leaves it to the rule.

    @classmethod
    def of(cls, rows: Array) -> "Genes":
        size = rows.shape[-1] // 2
        return cls(rows[..., :size], rows[..., size:])

    def joined(self, dtype: type | np.dtype[np.generic]) -> Array:
        return jnp.concatenate([part.astype(dtype) for part in self], -1)


class Mating(NamedTuple):
    first: Array
    second: Array
    varies: Array  # or else the child is its first parent
    key: Array


def matings(tuning: Variation, key: Array, points: Array, place: Array, varies: Array) -> Mating:
    size = len(place)

    def drawn(number: int, count: int) -> Array:
        return below(stream(fold(key, number), count * size), size).reshape(count, size)

    def best(candidates: Array, demerit: Array) -> Array:
        return jnp.take_along_axis(candidates, demerit.argmin(0)[None], 0)[0]

    rivals, mates, level = drawn(0, tuning.tournament), drawn(1, tuning.mates), points[:, 0] >> 1
    first = best(rivals, gather(place, rivals))
    second = best(mates, jnp.abs(gather(level, mates) - gather(level, first)[None]))
    first = jnp.where(varies, first, jnp.arange(size, dtype=INT))
    return Mating(first, second, jnp.broadcast_to(varies, size), stream(fold(key, 2), size))


def _length(bits: Array, size: int) -> Array:
    """Draw a length from 1 to about twice ``size``. Each doubling is as likely."""
    least = 1 << below(bits, size.bit_length())
    return least + (bits >> 8).astype(INT) % least


def _mutated_modes(
    tuning: Variation, tables: BreedingTables, genes: Genes, at: Array, distance: Array, key: Array
) -> Array:
    """Around the operation at this position. ``distance`` is each operation's from there."""
    bits, size, op = stream(key, 6), len(genes.order), get(genes.order, at)
    reach, rows = _length(bits[0], size), tables.first_mode + genes.choice
    window, pair = distance <= reach, gather(tables.pair, rows)
    drawn = get(tables.first_mode, op) + below(bits[1], get(tables.mode_count, op))
    on_drawn = get(tables.choices, get(tables.pair, drawn)).astype(INT)

    # The operations of its pair go to a drawn one, or are left to the rule. Or the drawn pair also
    # takes all others that it can serve, so that several mounts become one.
    leaves = pair == get(pair, op)
    moved = jnp.where(bits[2] & 1 > 0, on_drawn, -1)
    remounted = jnp.where(window & leaves, moved, genes.choice)
    remounted = jnp.where(window & (on_drawn >= 0) & (bits[2] & 6 == 0), on_drawn, remounted)

    # About three operations of the window are left to the rule, or all in its middle.
    few = below(stream(bits[3], size), 2 * reach + 1) < 3
    freed = jnp.where(bits[4] & 1 > 0, window & few, distance <= reach >> 3)
    return jnp.where(
        uniform(bits[5]) < tuning.remounting, remounted, jnp.where(freed, -1, genes.choice)
    )


def _shifted(order: Array, at: Array, key: Array) -> Array:
    """The operation at this position goes some way forward or back."""
    size, steps = len(order), jnp.arange(len(order), dtype=INT)
    way = jnp.where(key >> 31 == 1, INT(1), INT(-1))
    to = jnp.clip(at + way * _length(fold(key, 0), max(size // 2, 1)), 0, size - 1)
    between = (jnp.minimum(at, to) <= steps) & (steps <= jnp.maximum(at, to))
    return gather(order, jnp.where(between, jnp.where(steps == to, at, steps + way), steps))


def breed(
    tuning: Variation, tables: BreedingTables, genes: Array, mating: Mating, vectorised: bool
) -> Genes:
    """A child is crossed, or has an operation shifted, or has other modes."""
    first, second, varies, key = mating
    one, other = (Genes.of(get(genes, row).astype(INT)) for row in (first, second))
    bits, position = stream(key, 8), invert(one.order)
    at, kind = below(bits[0], len(position)), uniform(bits[1])

    def crossed(genes: Genes) -> Genes:
        """Some jobs, or all before or after a moment, stay as in the first parent."""
        by_job = fold(bits[2], tables.job_of) >> 31 == 1
        stays = jnp.where(bits[3] & 3 == 0, by_job, (position < at) == (bits[3] & 4 > 0))
        order = combine(stays, genes.order, other.order)
        return genes._replace(order=order, choice=jnp.where(stays, genes.choice, other.choice))

    def shifted(genes: Genes) -> Genes:
        choice = jnp.where((position == at) & (bits[4] & 1 > 0), -1, genes.choice)
        return genes._replace(order=_shifted(genes.order, at, bits[5]), choice=choice)

    def reassigned(genes: Genes) -> Genes:
        distance = jnp.abs(position - at)
        return genes._replace(choice=_mutated_modes(tuning, tables, genes, at, distance, bits[6]))

    child, edges = one, (0, tuning.crossing, tuning.crossing + tuning.shifting, 1)
    for operator, (low, high) in zip((crossed, shifted, reassigned), pairwise(edges), strict=True):
        applies = varies & (low <= kind) & (kind < high)
        child = when(applies, operator, child, vectorised)
    return child


def by_start(decoded: Decoded, vectorised: bool) -> Array:
    """The order of placing, sorted stably. A kernel sorts by insertion, for it is nearly sorted."""
    order, size = decoded.order, len(decoded.order)
    if vectorised:
        return sort_rows(gather(decoded.start, order), jnp.arange(size, dtype=INT), order)[-1]

    def insert(position: Array, out: Array) -> Array:
        start = get(decoded.start, op := get(order, position))
        at, out = lax.while_loop(
            lambda s: (
                (s[0] > 0) & (get(decoded.start, get(s[1], jnp.maximum(s[0] - 1, 0))) > start)
            ),
            lambda s: (s[0] - 1, put(s[1], s[0], get(s[1], s[0] - 1))),
            (position, out),
        )
        return put(out, at, op)

    return repeat(0, size, insert, jnp.zeros(size, INT))
