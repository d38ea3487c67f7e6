"""A function of one individual as a single call for a whole population, inside any JAX program.

The call is a JAX primitive. Its kernel is only built when the program is lowered, for then the
platform is known.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np
from jax import lax
from jax.extend.core import ClosedJaxpr, Primitive, jaxpr_as_fun
from jax.interpreters import mlir

from drfjsp_jax.shop.errors import notify

Result = TypeVar("Result")
WARP = 32  # threads that a GPU runs in step
LAUNCH_PTX = "__gpu$xla.gpu.ptx"  # XLA's own custom call


class Threads(NamedTuple):
    """The GPU's form of a kernel: a thread for each individual, or as many as fit."""

    scratch_bytes: int  # for all of them together


@dataclass(frozen=True, eq=False)
class Kernel:
    jaxpr: ClosedJaxpr  # of one individual
    shared: int  # how many of its operands come first, and are the same for all
    individuals: int
    threads: Threads | None  # None takes one individual after another

    @property
    def results(self) -> list[jax.core.ShapedArray]:
        rows = self.individuals
        return [jax.core.ShapedArray((rows, *a.shape), a.dtype) for a in self.jaxpr.out_avals]


def each(
    function: Callable[[Any, Any], Result], shared: Any, batch: Any, threads: Threads | None = None
) -> Result:
    """Return ``function(shared, individual)`` for each row of ``batch``, stacked."""
    fixed, rows = jax.tree.leaves(shared), jax.tree.leaves(batch)
    individual = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape[1:], x.dtype), batch)
    tables = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), shared)
    jaxpr, results = jax.make_jaxpr(function, return_shape=True)(tables, individual)
    arrays = _each.bind(*fixed, *rows, kernel=Kernel(jaxpr, len(fixed), len(rows[0]), threads))
    stacked: Result = jax.tree.unflatten(jax.tree.structure(results), arrays)
    return stacked


def once(function: Callable[..., Result], *arguments: Any) -> Result:
    """Return ``function(*arguments)``, from a kernel for a CPU."""
    results = each(lambda shared, _: function(*shared), arguments, np.zeros(1, np.int32))
    only: Result = jax.tree.map(lambda x: x[0], results)
    return only


def _plain(kernel: Kernel, *operands: jax.Array) -> Sequence[jax.Array]:
    """The same call in XLA's own loops. This is the kernel's definition."""
    one = partial(jaxpr_as_fun(kernel.jaxpr), *operands[: kernel.shared])
    rows = operands[kernel.shared :]
    if kernel.threads:
        return jax.vmap(one, axis_size=kernel.individuals)(*rows)
    return lax.scan(lambda _, row: (None, one(*row)), None, rows, kernel.individuals)[1]


def _native(kernel: Kernel, platform: str) -> Callable[..., Sequence[jax.Array]]:
    """Build the kernel, and return the function that calls it."""
    from drfjsp_jax.kernels import lowering, machine_code

    lowered = lowering.lower(kernel.jaxpr, kernel.shared, WARP if kernel.threads else 1)
    block_bytes, blocks = lowered.lanes * lowered.scratch_bytes, 1
    if kernel.threads:
        fitting = kernel.threads.scratch_bytes // block_bytes
        blocks = max(1, min(math.ceil(kernel.individuals / WARP), fitting))
    results = [*kernel.results, jax.core.ShapedArray((blocks, block_bytes), np.uint8)]
    if platform == "cpu":
        call = jax.ffi.ffi_call(
            machine_code.compile_for_host(str(lowering.for_cpu(lowered))), results
        )
    else:
        launch = _launch(*machine_code.compile_for_gpu(str(lowering.for_gpu(lowered))), blocks)
        call = jax.ffi.ffi_call(
            LAUNCH_PTX, results, custom_call_api_version=2, legacy_backend_config=launch
        )
    sizes = np.array([kernel.individuals, blocks], np.int32)
    return lambda *operands: call(sizes, *operands)[:-1]


def _launch(name: str, ptx: str, blocks: int) -> str:
    """Return the configuration of XLA's call that launches PTX, as an MLIR dictionary."""
    texts = {"name": name, "kernel_type": "ptx", "kernel_data": ptx}
    numbers = {"grid_x": blocks, "grid_y": 1, "grid_z": 1, "shared_mem_bytes": 0}
    numbers |= {"block_x": WARP, "block_y": 1, "block_z": 1}
    return str(mlir.ir_attribute(texts | numbers))


def _lower(context: Any, *operands: Any, kernel: Kernel, platform: str | None = None) -> Any:
    call: Callable[..., Sequence[jax.Array]] = partial(_plain, kernel)
    # An exported program may run in a process that has none of this one's kernels.
    exported = context.module_context.lowering_parameters.for_export
    if not exported and (platform == "cpu" or (platform == "cuda" and kernel.threads)):
        try:
            call = _native(kernel, platform)
        except Exception as error:  # whatever a later JAX or LLVM brings, XLA can run the jaxpr
            notify(
                f"a kernel cannot be compiled with JAX {jax.__version__}, so XLA's own loops "
                f"run it, which may be many times slower. The cause is {error}"
            )
    return mlir.lower_fun(call, multiple_results=True)(context, *operands)


_each = Primitive("drfjsp_each")
_each.multiple_results = True
_each.def_impl(lambda *operands, kernel: jax.jit(partial(_each.bind, kernel=kernel))(*operands))
_each.def_abstract_eval(lambda *_, kernel: kernel.results)
mlir.register_lowering(_each, _lower)
for _platform in ("cpu", "cuda"):
    mlir.register_lowering(_each, partial(_lower, platform=_platform), _platform)
