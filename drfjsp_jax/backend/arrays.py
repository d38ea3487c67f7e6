"""The few array operations that kernels are written in.

NumPy-style indexing would wrap negative indices, at a cost in every read. These do not.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

# Tables are built on the host and read in kernels, so most code takes either kind.
Array: TypeAlias = jax.Array | np.ndarray[Any, Any]
Scalar: TypeAlias = Array | np.integer[Any] | int
Tree = TypeVar("Tree")
INT = jnp.int32


def table_size(rows: int) -> int:
    """The next power of two. In a table of that size, a mask keeps an index in range."""
    return 1 << (rows - 1).bit_length()


def padded(table: Array, rows: int | None = None, repeating: bool = False) -> Array:
    """Return a host table of 32-bit integers in `table_size` rows.

    Spare ones are 0, or the last again.
    """
    spare = [(0, (rows or table_size(len(table))) - len(table))] + [(0, 0)] * (table.ndim - 1)
    return np.pad(table.astype(np.int32), spare, "edge" if repeating else "constant")


def _start(array: Array, index: Sequence[Scalar]) -> list[Scalar]:
    start: list[Scalar] = [
        lax.convert_element_type(i, np.uint32) if isinstance(i, jax.Array) else np.uint32(i)
        for i in (*index, *[0] * (array.ndim - len(index)))
    ]
    if isinstance(start[0], jax.Array) and len(array) == table_size(len(array)):
        start[0] = lax.bitwise_and(start[0], np.uint32(len(array) - 1))  # quicker than the clamp
    return start


def get(array: Array, *index: Scalar) -> Array:
    """``array[index]``, for scalar indices that are in range."""
    rest = array.shape[len(index) :]
    start, sizes = _start(array, index), (1,) * len(index) + rest
    return lax.reshape(lax.dynamic_slice(array, start, sizes, allow_negative_indices=False), rest)


def get_some(table: Array, row: Array, first: int, count: int) -> Array:
    """``table[row, first : first + count]``."""
    start = _start(table, (row, first))
    return lax.dynamic_slice(table, start, (1, count), allow_negative_indices=False)[0]


def put(array: Array, index: Scalar | tuple[Scalar, ...], value: Scalar) -> Array:
    """``array`` with ``value`` from ``index`` on: a scalar or a tuple, in range."""
    index = index if isinstance(index, tuple) else (index,)
    value = jnp.asarray(value).astype(array.dtype)
    value = value.reshape((1,) * (array.ndim - value.ndim) + value.shape)
    start = _start(array, index)
    return lax.dynamic_update_slice(array, value, start, allow_negative_indices=False)


def choose(condition: Array, yes: Tree, no: Tree) -> Tree:
    """`jnp.where` over two trees of one structure."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), yes, no)


def as_long_as(going: Callable[[Any], Array], step: Callable[[Any], Any], state: Tree) -> Tree:
    """`lax.while_loop`, for a state that may start as the host's arrays."""
    return lax.while_loop(going, step, state)


def repeat(start: Scalar, stop: Scalar, body: Callable[[Array, Any], Any], state: Tree) -> Tree:
    """`lax.fori_loop` with a 32-bit counter, in 64-bit mode too."""
    return lax.while_loop(
        lambda loop: loop[0] < stop,
        lambda loop: (loop[0] + 1, body(loop[0], loop[1])),
        (jnp.asarray(start, INT), state),
    )[1]


def scatter(index: Array, values: Array, size: int) -> Array:
    """``out[index] = values``, and 0 elsewhere. A repeated index gets one of its values."""
    return jnp.zeros(size, values.dtype).at[index.astype(jnp.uint32)].set(values, mode="clip")


def invert(permutation: Array) -> Array:
    size = len(permutation)
    return scatter(permutation, jnp.arange(size, dtype=permutation.dtype), size)


def gather(table: Array, index: Array) -> Array:
    """``table[index]``, for an array of indices that are in range."""
    return jnp.asarray(table).at[index.astype(jnp.uint32)].get(mode="promise_in_bounds")


def tally(index: Array, values: Array, size: int, vectorised: bool) -> Array:
    """Return the sum of the values at each index."""
    if vectorised:
        return jnp.zeros(size, values.dtype).at[index].add(values)

    def add(i: Array, sums: Array) -> Array:
        return put(sums, get(index, i), get(sums, get(index, i)) + get(values, i))

    return repeat(0, len(index), add, jnp.zeros(size, values.dtype))


def count_before(mask: Array) -> Array:
    """How many earlier entries are true."""
    return jnp.cumsum(mask, dtype=INT) - mask.astype(INT)


def when(
    condition: Array, change: Callable[[Tree], Tree], state: Tree, vectorised: bool = False
) -> Tree:
    """``change(state)`` if the condition holds, and else ``state``.

    Under `vmap`, a branch would get a copy of the tables for each individual.
    """
    if vectorised:
        return choose(condition, change(state), state)
    return lax.cond(condition, change, lambda state: state, state)


class Write(NamedTuple):
    """``values`` is a scalar, or a vector that goes from ``column`` on."""

    row: Array
    column: int
    values: Array


def written(table: Array, writes: Sequence[Write], vectorised: bool) -> Array:
    """The table after these writes. Where two meet, they must agree or the cell be unused."""
    if vectorised:
        return scatter_writes(table, writes)
    for write in writes:
        table = put(table, (write.row, write.column), write.values)
    return table


def scatter_writes(table: Array, writes: Sequence[Write], wanted: Array | bool = True) -> Array:
    """`written` as a single scatter, which is one launch under `vmap`."""
    values = [jnp.reshape(write.values, -1) for write in writes]
    rows = jnp.concatenate([jnp.full(len(v), w.row) for w, v in zip(writes, values, strict=True)])
    columns = np.concatenate([w.column + np.arange(jnp.size(w.values)) for w in writes])
    index = jnp.stack([jnp.where(wanted, rows, len(table)), columns.astype(np.int32)], -1)
    dimensions = lax.ScatterDimensionNumbers((), (0, 1), (0, 1))
    return lax.scatter(table, index, jnp.concatenate(values), dimensions, mode="drop")


def precedes(one: Sequence[Array], other: Sequence[Array]) -> Array:
    """Tuple comparison."""
    result = one[-1] < other[-1]
    for a, b in zip(one[-2::-1], other[-2::-1], strict=True):
        result = jnp.where(a == b, result, a < b)
    return result


def sort_rows(*columns: Array) -> tuple[Array, ...]:
    """Sort rows by the first column, then the second and so on. Rows must differ."""
    return tuple(lax.sort(list(map(jnp.asarray, columns)), num_keys=len(columns), is_stable=False))


def least(columns: Sequence[Array]) -> tuple[Array, ...]:
    """The least row of these columns of integers, in a single pass."""
    highest = (INT(jnp.iinfo(INT).max),) * len(columns)
    return lax.reduce(tuple(columns), highest, lambda a, b: choose(precedes(a, b), a, b), (0,))
