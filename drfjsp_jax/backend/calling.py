"""Calling a program over rows for a user: at once, or inside the user's own transformation."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Generic, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.cache import Program
from drfjsp_jax.backend.embedding import over_rows, under_callers_mesh
from drfjsp_jax.backend.layout import Backend

Tables = TypeVar("Tables")
Arrays = Any  # a tree of them, each with a row for each individual
# With so few values in an argument, waking a second device would take longer than the work.
LITTLE_WORK = 1024


def is_traced(tree: object) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


class Caller(Generic[Tables]):
    """Holds fixed tables for programs of the form ``program(backend, how, tables, rows)``."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self._placed: dict[Backend, Tables] = {}
        self._little: dict[Hashable, Callable[[Arrays], Arrays]] = {}

    def placed(self, backend: Backend) -> Tables:
        if backend not in self._placed:
            self._placed[backend] = backend.place(self.tables)
        return self._placed[backend]

    def __call__(self, program: Program, backend: Backend, how: Hashable, rows: Arrays) -> Arrays:
        """Return the program's results. They are traced only if some of the rows are."""

        def inside(tables: Tables, rows: Arrays) -> Arrays:
            is_sharded = not jax.sharding.get_abstract_mesh().empty  # by the caller already
            return program(backend.local() if is_sharded else backend, how, tables, rows)

        leaves = jax.tree.leaves(rows)
        if not len(leaves[0]):
            one = jax.tree.map(lambda x: jax.ShapeDtypeStruct((1, *x.shape[1:]), x.dtype), rows)
            shapes = jax.eval_shape(inside, self.tables, one)
            return jax.tree.map(lambda x: jnp.zeros((0, *x.shape[1:]), x.dtype), shapes)
        if is_traced(leaves):
            return over_rows(inside)(self.tables, rows)
        with jax.core.eval_context():  # known rows give known results, inside `jit` too
            if under_callers_mesh():  # arrays of two meshes cannot be combined
                results = program(backend, how, self.placed(backend), backend.shared_out(rows))
                return jax.tree.map(lambda x: jnp.asarray(np.asarray(x)), results)
            if max(leaf.size for leaf in leaves) <= LITTLE_WORK and backend.is_default:
                return self._for_little(program, backend, how, jax.tree.map(np.asarray, rows))
            return program(backend, how, self.placed(backend), backend.shared_out(rows))

    def _for_little(
        self, program: Program, backend: Backend, how: Hashable, rows: Arrays
    ) -> Arrays:
        """Run on one device. The results are tied to none, so they combine with any arrays."""
        leaves, structure = jax.tree.flatten(rows)
        key = program, backend.layout, how, structure, *((x.shape, x.dtype) for x in leaves)
        if key not in self._little:
            with jax.set_mesh(None):
                tables = jax.device_put(self.tables)
                compiled = program.prepared(backend.local(), how, tables, rows)
            self._little[key] = partial(compiled, tables)
        return self._little[key](rows)
