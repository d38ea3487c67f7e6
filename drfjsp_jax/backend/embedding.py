"""Kernels inside a caller's own program: under its mesh, and within its `shard_map`."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir
from jax.sharding import PartitionSpec

from drfjsp_jax.backend.arrays import Array, Tree

ArrayLike = Any  # an array of JAX or NumPy, a number, or nested lists of numbers

# A `shard_map` types each value by the mesh axes along which it varies, and refuses a loop
# whose state starts as a constant and then varies. This call hides a kernel's loops from that
# check: it is traced with plain types, and all its results vary as its arguments do.
_call = Primitive("drfjsp_call")
_call.multiple_results = True


def _plain(values: Any) -> list[Any]:
    return [jax.core.ShapedArray(value.shape, value.dtype) for value in values]


def _result_types(*types: Any, function: Callable[..., list[Array]]) -> list[Any]:
    axes = frozenset().union(*(kind.manual_axis_type.varying for kind in types))
    varying = jax.sharding.ManualAxisType(varying=axes)
    mesh = next(kind.sharding.mesh for kind in types if kind.manual_axis_type.varying)
    return [
        kind.update(sharding=jax.NamedSharding(mesh, PartitionSpec(*[None] * kind.ndim))).update(
            manual_axis_type=varying
        )
        for kind in jax.make_jaxpr(function)(*_plain(types)).out_avals
    ]


def _lower(context: Any, *arrays: Any, function: Callable[..., list[Array]]) -> Any:
    context = context.replace(avals_in=_plain(context.avals_in))
    return mlir.lower_fun(function, multiple_results=True)(context, *arrays)


def _in_turn(arrays: Any, axes: Any, function: Callable[..., list[Array]]) -> Any:
    def one(index: Array) -> list[Array]:
        pairs = zip(arrays, axes, strict=True)
        rows = (a if k is None else lax.dynamic_index_in_dim(a, index, k, False) for a, k in pairs)
        return list(_call.bind(*rows, function=function))

    size = next(a.shape[k] for a, k in zip(arrays, axes, strict=True) if k is not None)
    results = lax.map(one, np.arange(size, dtype=np.int32))
    return results, [0] * len(results)


_call.def_impl(lambda *arrays, function: function(*arrays))
_call.def_abstract_eval(_result_types)
mlir.register_lowering(_call, _lower)
batching.primitive_batchers[_call] = _in_turn


def _in_callers_shard_map(function: Callable[..., Tree], *arguments: Any) -> Tree:
    arrays, structure = jax.tree.flatten(arguments)

    def rebuilt(*arrays: Array) -> Tree:
        return function(*jax.tree.unflatten(structure, arrays))

    shapes = jax.make_jaxpr(rebuilt, return_shape=True)(*_plain(arrays))[1]
    results = _call.bind(*arrays, function=lambda *arrays: jax.tree.leaves(rebuilt(*arrays)))
    tree: Tree = jax.tree.unflatten(jax.tree.structure(shapes), results)
    return tree


def under_callers_mesh() -> bool:
    """Whether `jax.set_mesh` is in force, outside a `shard_map`."""
    mesh = jax.sharding.get_abstract_mesh()
    return not (mesh.empty or mesh.manual_axes)


def embedded(function: Callable[[Any, Any], Tree], shared: Any, rows: Any, split: bool) -> Tree:
    """``function(shared, rows)``, in whatever mesh the caller has.

    XLA cannot spread a kernel over a mesh itself. With ``split``, the devices share the rows.
    """
    types = [jax.typeof(array) for array in jax.tree.leaves((rows, shared))]
    if any(kind.manual_axis_type.varying for kind in types):
        return _in_callers_shard_map(function, shared, rows)
    meshes = jax.sharding.get_abstract_mesh(), *(kind.sharding.mesh for kind in types)
    mesh, whole = next((mesh for mesh in meshes if not mesh.empty), None), PartitionSpec()
    if mesh is None or mesh.manual_axes:
        return function(shared, rows)
    spec = PartitionSpec(mesh.axis_names) if split and types[0].shape[0] % mesh.size == 0 else whole
    mapped = jax.shard_map(
        function, mesh=mesh, in_specs=(whole, spec), out_specs=spec, check_vma=False
    )
    if mesh.explicit_axes:
        mapped = jax.shard_map(function, in_specs=(whole, spec), out_specs=spec, check_vma=False)
        mapped = jax.sharding.auto_axes(mapped, out_sharding=jax.NamedSharding(mesh, whole))
    results: Tree = mapped(shared, rows)
    return results


def over_rows(function: Callable[[Any, Any], Tree]) -> Callable[[Any, Any], Tree]:
    """A function of fixed tables and of independent rows. Under `vmap` it takes more rows."""

    @jax.custom_batching.custom_vmap
    def call(tables: Any, rows: Any) -> Tree:
        return embedded(function, tables, rows, split=True)

    @call.def_vmap
    def as_more_rows(size: int, batched: Any, tables: Any, rows: Any) -> tuple[Tree, Any]:
        def joined(array: Array, has_axis: bool) -> Array:
            array = array if has_axis else jnp.broadcast_to(array, (size, *array.shape))
            return array.reshape(-1, *array.shape[2:])

        # A batched `cond` repeats all that its branches read, the tables too.
        tables = jax.tree.map(lambda x, has_axis: x[0] if has_axis else x, tables, batched[0])
        results = call(tables, jax.tree.map(joined, rows, batched[1]))
        results = jax.tree.map(lambda x: x.reshape(size, -1, *x.shape[1:]), results)
        return results, jax.tree.map(lambda _: True, results)

    return call


def as_array(given: ArrayLike) -> Array:
    """A user's argument. Raises ValueError if its rows differ in length."""
    kept = jax.core.Tracer if under_callers_mesh() else jax.Array
    return given if isinstance(given, kept) else np.asarray(given)
