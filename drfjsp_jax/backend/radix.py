"""A radix sort for CPUs, where XLA's sort calls a comparison function for each pair."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, as_long_as, gather, get, put, repeat, sort_rows
from drfjsp_jax.kernels.population import once

BITS = 11
WORTH_IT = 8192  # rows; below this, compiling it costs more than it saves


def _unsigned(keys: Array) -> Array:
    """Unsigned integers from 0 that sort as the keys do. A key must not be NaN."""
    width = 8 * keys.dtype.itemsize
    if jnp.issubdtype(keys.dtype, jnp.floating):
        bits = lax.bitcast_convert_type(jnp.where(keys == 0, 0, keys), f"int{width}")
        keys = bits ^ (bits >> width - 1 & jnp.iinfo(bits.dtype).max)
    return (keys - keys.min()).astype(f"uint{width}").astype(f"uint{max(width, 32)}")


class _Sorted(NamedTuple):
    order: Array
    keys: Array  # in that order


def _by_digit(so_far: _Sorted, shift: Array) -> _Sorted:
    """Sort stably by one digit of the keys."""
    size = len(so_far.order)

    def digit(i: Array) -> Array:
        return (get(so_far.keys, i) >> shift & 2**BITS - 1).astype(INT)

    def count(i: Array, counts: Array) -> Array:
        return put(counts, digit(i), get(counts, digit(i)) + 1)

    def move(i: Array, state: tuple[Array, _Sorted]) -> tuple[Array, _Sorted]:
        (places, moved), place = state, get(state[0], digit(i))
        moved = _Sorted(
            *(put(new, place, get(old, i)) for new, old in zip(moved, so_far, strict=True))
        )
        return put(places, digit(i), place + 1), moved

    counts = repeat(0, size, count, jnp.zeros(2**BITS, INT))
    start = jnp.cumsum(counts, dtype=INT) - counts, _Sorted(*map(jnp.zeros_like, so_far))
    return repeat(0, size, move, start)[1]


def _radix_order(*columns: Array) -> Array:
    kind = f"uint{8 * max(4, *(column.dtype.itemsize for column in columns))}"

    def in_order(column: Array, order: Array) -> Array:
        return _unsigned(gather(column, order)).astype(kind)

    def by_column(number: Array, order: Array) -> Array:
        """One loop serves all columns, so that they share their scratch memory."""
        keys = lax.switch(
            number, [partial(in_order, column) for column in reversed(columns)], order
        )
        return as_long_as(
            lambda state: state[2] > 0,
            lambda state: (_by_digit(*state[:2]), state[1] + BITS, state[2] >> BITS),
            (_Sorted(order, keys), jnp.zeros((), kind), keys.max()),
        )[0].order

    return repeat(0, len(columns), by_column, jnp.arange(len(columns[0]), dtype=INT))


def for_kernels(values: Array) -> Array:
    """Kernels know no floats of under 32 bits, and widening those changes no value."""
    narrow = jnp.issubdtype(values.dtype, jnp.floating) and values.dtype.itemsize < 4
    return values.astype(jnp.float32) if narrow else values


def order_by(columns: Sequence[Array], vectorised: bool) -> Array:
    """The rows' indices by the first column, then the second and so on. It is stable."""
    size = len(columns[0])
    if vectorised or size < WORTH_IT:
        return sort_rows(*columns, jnp.arange(size, dtype=INT))[-1]
    return once(_radix_order, *map(for_kernels, columns))
