"""Choosing between an NVIDIA GPU's two layouts, by trying both on a sample."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np

from drfjsp_jax.backend import cache, hosts
from drfjsp_jax.backend.arrays import table_size
from drfjsp_jax.backend.layout import Backend, to_host
from drfjsp_jax.shop.errors import notify

Outcome = TypeVar("Outcome")
# A larger sample says more of a large population's speed, and takes longer to try.
SMALLEST_SAMPLE, LARGEST_SAMPLE = 256, 8192


def sample_size(population: int) -> int:
    return min(max(table_size(population), SMALLEST_SAMPLE), LARGEST_SAMPLE)


def equal(one: Any, other: Any) -> bool:
    """Integers must be the same. A GPU's own division and sums may round floats in other ways."""

    def are_equal(a: Any, b: Any) -> bool:
        if np.asarray(a).dtype.kind == "f":
            return np.allclose(a, b, rtol=1e-5, atol=0, equal_nan=True)
        return np.array_equal(a, b)

    return all(jax.tree.leaves(jax.tree.map(are_equal, one, other)))


def _timed(run: Callable[[], Outcome]) -> tuple[Outcome, float]:
    outcome = to_host(run())  # this one compiles
    began = time.perf_counter()
    jax.block_until_ready(run())
    return outcome, time.perf_counter() - began


def _threads_win(
    backend: Backend,
    prepare: Callable[[Backend], Callable[[], Outcome]],
    is_right: Callable[[Outcome, Outcome], bool],
) -> tuple[bool, str]:
    """Return whether threads are right and faster, and their fault if they have one."""
    expected, vmap_seconds = _timed(prepare(backend._replace(layout="vmap")))
    try:
        outcome, seconds = _timed(prepare(backend._replace(layout="threads")))
        if not is_right(outcome, expected):
            return False, "it gave a wrong result on a sample"
    except Exception as error:  # from LLVM, XLA or the driver
        return False, str(error).partition("\n")[0] or type(error).__name__
    return seconds < vmap_seconds, ""


def winner(
    backend: Backend,
    key: object,
    prepare: Callable[[Backend], Callable[[], Outcome]],
    is_right: Callable[[Outcome, Outcome], bool] = equal,
) -> Backend:
    """Return the backend in the faster of its layouts that are right.

    Parameters
    ----------
    key
        Tells this kernel and its sample's size from others. Of arrays, only the types count.
    prepare
        Returns a function that runs the sample on the given backend.
    is_right
        Judges the outcome of ``threads``, given that of ``vmap``.

    If the backend has devices of several processes, all of those must call this together.
    """
    if not backend.contested:
        return backend
    backend = backend._replace(contested=False)
    types = jax.tree.map(lambda x: (x.shape, x.dtype.name) if hasattr(x, "shape") else x, key)

    def decide() -> tuple[bool, str]:
        with ThreadPoolExecutor(1) as outside:  # a new thread is in no trace and under no mesh
            return outside.submit(_threads_win, backend.local(), prepare, is_right).result()

    # A fault may pass, as when memory was short, so the next process tries again.
    wins, fault = cache.remembered((backend.local(), repr(types)), decide, lambda v: not v[1])
    if fault:
        notify(f"the GPU's own kernel cannot be used, so vmap is: {fault}")
    if backend.spans_processes:
        wins = bool(hosts.least([wins])[0])
    return backend._replace(layout="threads" if wins else "vmap")
