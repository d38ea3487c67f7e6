"""A radix sort for CPUs, where XLA's sort calls a comparison function for each pair."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, gather, get, put, repeat, sort_rows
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


def _tally(digits: Array) -> tuple[Array, Array]:
    """How often each digit occurs, and for each entry how often it occurred before."""

    def count(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        (counts, earlier), digit = state, get(digits, i)
        seen = get(counts, digit)
        return put(counts, digit, seen + 1), put(earlier, i, seen)

    return repeat(0, len(digits), count, (jnp.zeros(2**BITS, INT), jnp.zeros_like(digits)))


def order_by(columns: Sequence[Array], vectorised: bool) -> Array:
    """The rows' indices by the first column, then the second and so on. It is stable."""
    size = len(columns[0])
    if vectorised or size < WORTH_IT:
        return sort_rows(*columns, jnp.arange(size, dtype=INT))[-1]
    return _by_radix(jnp.stack([_unsigned(column) for column in columns]))


def _by_radix(columns: Array) -> Array:

    def by_column(order: Any, column: Array) -> tuple[Any, None]:
        def by_digit(state: tuple[Array, Array]) -> tuple[Array, Array]:
            order, rest = state
            digits = (gather(rest, order) & 2**BITS - 1).astype(INT)
            counts, earlier = once(_tally, digits)
            places = gather(jnp.cumsum(counts, dtype=INT) - counts, digits) + earlier
            moved = jnp.zeros_like(order).at[places].set(order, unique_indices=True)
            return moved, rest >> BITS

        return lax.while_loop(lambda s: s[1].max() > 0, by_digit, (order, column))[0], None

    return lax.scan(by_column, jnp.arange(columns.shape[1], dtype=INT), columns, reverse=True)[0]
