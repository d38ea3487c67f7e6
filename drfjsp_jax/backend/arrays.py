"""Single reads and writes in the form that XLA's CPU kernels accept.

NumPy-style indexing becomes a gather or a scatter with a test for negative
indices. A scatter stops a loop from being compiled whole.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

# A JAX array, a NumPy array or a tracer, usually of int32.
Array = Any
Tree = TypeVar("Tree")
INT = jnp.int32


def table_size(rows: int) -> int:
    """The next power of two. In a table of that size, a mask replaces XLA's clamp."""
    return 1 << (rows - 1).bit_length()


def _start(array: Array, index: Sequence[Array]) -> list[Array]:
    start = [jnp.asarray(i).astype(jnp.uint32) for i in index]
    if len(array) == table_size(len(array)):
        start[0] &= len(array) - 1
    return start + [jnp.uint32(0)] * (array.ndim - len(index))


def get(array: Array, *index: Array) -> Array:
    """``array[index]``, for scalar indices that are in range."""
    rest = array.shape[len(index) :]
    start, sizes = _start(array, index), (1,) * len(index) + rest
    return lax.dynamic_slice(array, start, sizes, allow_negative_indices=False).reshape(rest)


def put(array: Array, index: Array, value: Array) -> Array:
    """``array`` with ``value`` from ``index`` on: a scalar or a tuple, in range."""
    index = index if isinstance(index, tuple) else (index,)
    value = jnp.asarray(value).astype(array.dtype)
    value = value.reshape((1,) * (array.ndim - value.ndim) + value.shape)
    start = _start(array, index)
    return lax.dynamic_update_slice(array, value, start, allow_negative_indices=False)


def choose(condition: Array, yes: Tree, no: Tree) -> Tree:
    """`jnp.where` over two trees of one structure."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), yes, no)


def repeat(start: Array, stop: Array, body: Any, state: Tree) -> Tree:
    """`lax.fori_loop` with a 32-bit counter, in 64-bit mode too."""
    return lax.while_loop(
        lambda loop: loop[0] < stop,
        lambda loop: (loop[0] + 1, body(loop[0], loop[1])),
        (jnp.asarray(start, INT), state),
    )[1]


class Row:
    """A table's row whose columns are read by name, each only if it is used."""

    def __init__(self, table: Array, index: Array, columns: Sequence[str]) -> None:
        self.index = index
        self._table, self._columns = table, columns

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or name not in self._columns:
            raise AttributeError(name)
        return get(self._table, self.index, self._columns.index(name))
