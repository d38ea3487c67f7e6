"""Single reads and writes in the form that XLA's CPU kernels accept.

NumPy-style indexing becomes a gather or a scatter with a test for negative
indices. A scatter stops a loop from being compiled whole.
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
    """The next power of two. In a table of that size, a mask replaces XLA's clamp."""
    return 1 << (rows - 1).bit_length()


def padded(table: Array, rows: int | None = None, repeating: bool = False) -> Array:
    """On the host, as 32-bit integers in `table_size` rows. Spare ones are 0, or the last again."""
    spare = [(0, (rows or table_size(len(table))) - len(table))] + [(0, 0)] * (table.ndim - 1)
    return np.pad(table.astype(np.int32), spare, "edge" if repeating else "constant")


def _start(array: Array, index: Sequence[Scalar]) -> list[Array]:
    start = [jnp.asarray(i).astype(jnp.uint32) for i in index]
    if len(array) == 256:  # XLA may pass a mask as an argument, and then keeps its clamp too
        start[0] = start[0].astype(jnp.uint8).astype(jnp.uint32)
    elif len(array) == table_size(len(array)):
        start[0] &= len(array) - 1
    return start + [jnp.uint32(0)] * (array.ndim - len(index))


def get(array: Array, *index: Scalar) -> Array:
    """``array[index]``, for scalar indices that are in range."""
    rest = array.shape[len(index) :]
    start, sizes = _start(array, index), (1,) * len(index) + rest
    return lax.dynamic_slice(array, start, sizes, allow_negative_indices=False).reshape(rest)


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


def repeat(start: Scalar, stop: Scalar, body: Callable[[Array, Any], Any], state: Tree) -> Tree:
    """`lax.fori_loop` with a 32-bit counter, in 64-bit mode too."""
    return lax.while_loop(
        lambda loop: loop[0] < stop,
        lambda loop: (loop[0] + 1, body(loop[0], loop[1])),
        (jnp.asarray(start, INT), state),
    )[1]


def scatter(index: Array, values: Array, size: int, vectorised: bool) -> Array:
    """``out[index] = values``, and 0 elsewhere."""
    return put_each(jnp.zeros(size, values.dtype), index, values, vectorised)


def invert(permutation: Array, vectorised: bool) -> Array:
    size = len(permutation)
    return scatter(permutation, jnp.arange(size, dtype=permutation.dtype), size, vectorised)


def gather(table: Array, index: Array) -> Array:
    """``table[index]``, for an array of indices that are in range."""
    return jnp.asarray(table).at[index.astype(jnp.uint32)].get(mode="promise_in_bounds")


def count_before(mask: Array, vectorised: bool) -> Array:
    """How many earlier entries are true."""
    mask = mask.astype(INT)
    if vectorised:
        return jnp.cumsum(mask, dtype=INT) - mask
    return lax.scan(lambda count, true: (count + true, count), INT(0), mask)[1]


def when(condition: Array, change: Callable[[Tree], Tree], state: Tree) -> Tree:
    """``change(state)`` if the condition holds. Unlike `lax.cond`, it copies nothing."""
    return lax.while_loop(
        lambda loop: loop[0], lambda loop: (jnp.bool_(False), change(loop[1])), (condition, state)
    )[1]


def put_each(array: Array, index: Array, values: Array, vectorised: bool) -> Array:
    """``array[index] = values``. A repeated index gets one of its values.

    On a CPU the loop also makes XLA read all values first. With a chain of single
    writes, it would copy the whole array for each.
    """
    if vectorised:
        return jnp.asarray(array).at[index].set(values, mode="promise_in_bounds")
    return repeat(0, len(index), lambda i, out: put(out, get(index, i), get(values, i)), array)


class Write(NamedTuple):
    """``values`` is a scalar, or a vector that goes from ``column`` on."""

    row: Array
    column: int
    values: Array


def settled(tables: Any, values: Tree) -> tuple[Any, Tree]:
    """Integers that were read from ``tables``, which can then be written in place on a CPU.

    All reads end in one array, so XLA cannot repeat any of them after a write.
    """
    leaves, structure = jax.tree.flatten(values)
    numbers = jnp.concatenate([jnp.reshape(leaf, -1).astype(INT) for leaf in leaves])
    tables, numbers = lax.optimization_barrier((tables, numbers))
    ends = np.cumsum([jnp.size(leaf) for leaf in leaves]).tolist()
    parts = zip(leaves, [0, *ends], ends, strict=False)
    leaves = [numbers[a:b].reshape(jnp.shape(x)).astype(jnp.result_type(x)) for x, a, b in parts]
    return tables, jax.tree.unflatten(structure, leaves)


def write_in_turn(table: Array, writes: Sequence[Write], read_again: bool = False) -> Array:
    """Make writes that were worked out from ``table``, in place on a CPU.

    If the same turn of a loop ``read_again`` the result, XLA would repeat the writes on
    a copy for each read. A loop of one turn around them prevents that.
    """
    table, (parts, rows) = settled(table, ([w.values for w in writes], [w.row for w in writes]))

    def write_all(table: Array) -> Array:
        for write, values, row in zip(writes, parts, rows, strict=True):
            table = put(table, (row, write.column), values)
        return table

    return when(rows[-1] >= 0, write_all, table) if read_again else write_all(table)


def scatter_writes(table: Array, writes: Sequence[Write], wanted: Array | bool = True) -> Array:
    """The same as a single scatter, which an accelerator makes in place."""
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
    """By the first column, then the second and so on. Rows must differ."""
    return tuple(lax.sort(list(map(jnp.asarray, columns)), num_keys=len(columns), is_stable=False))


def least(columns: Sequence[Array]) -> tuple[Array, ...]:
    """The least row of these columns of integers, in a single pass."""
    highest = (INT(jnp.iinfo(INT).max),) * len(columns)
    return lax.reduce(tuple(columns), highest, lambda a, b: choose(precedes(a, b), a, b), (0,))
