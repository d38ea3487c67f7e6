"""Tables whose columns go by name, on the host as in kernels."""

from types import SimpleNamespace
from typing import Any

import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, Scalar, get


class Columns(tuple[str, ...]):
    """The names of a table's columns, in order."""

    def first(self, count: int) -> "Columns":
        return Columns(self[:count])

    def of(self, table: Array) -> Any:
        """Whole columns as attributes. Those of a NumPy table are views."""
        return SimpleNamespace(
            **{name: table[..., i] for i, name in enumerate(self[: table.shape[-1]])}
        )

    def build(self, **columns: Any) -> Array:
        """A table on the host. Scalars are repeated, and columns that are not given are 0."""
        parts = np.broadcast_arrays(*(columns.pop(name, 0) for name in self))
        if columns:
            raise KeyError(columns)
        return np.stack(parts, -1).astype(np.int32)

    def stack(self, **columns: Any) -> Array:
        """The same inside a kernel, of the first columns, which must all be given."""
        parts = (jnp.asarray(columns[name], INT) for name in self[: len(columns)])
        return jnp.stack(jnp.broadcast_arrays(*parts), -1)


class Row:
    """A table's row whose columns are read by name, each only if it is used."""

    def __init__(self, table: Array, index: Scalar, columns: Columns) -> None:
        self.index: Array = jnp.asarray(index)
        self._table, self._columns = table, columns

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or name not in self._columns:
            raise AttributeError(name)
        return get(self._table, self.index, self._columns.index(name))
