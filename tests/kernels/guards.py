"""Running a kernel by itself, with guard bytes around every buffer."""

import ctypes

import jax
import numpy as np

from drfjsp_jax.kernels import lowering, machine_code

GUARD = 256


def lowered(function, shared, batch, lanes):
    """The kernel, and the types of one individual's results."""
    row = jax.tree.map(lambda x: x[0], batch)
    jaxpr, results = jax.make_jaxpr(function, return_shape=True)(shared, row)
    return lowering.lower(jaxpr, len(jax.tree.leaves(shared)), lanes), results


class Guarded:
    def __init__(self, shape, dtype, poison, content=None):
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        self.memory = np.full(size + 2 * GUARD, poison, np.uint8)
        self.array = self.memory[GUARD:-GUARD].view(dtype).reshape(shape)
        if content is not None:
            self.array[...] = content
        self.before = self.memory.copy()

    def changed(self):
        """Offsets from the array's first byte."""
        return np.flatnonzero(self.memory != self.before) - GUARD


def run_guarded(function, shared, batch, lanes=1, blocks=1):
    """Return the results, once it is sure that the kernel keeps to its own memory.

    It runs twice, on other poison, so that a read of a guard or of an unwritten byte shows.
    """
    kernel, types = lowered(function, shared, batch, lanes)
    name = machine_code.compile_for_host(str(lowering.for_cpu(kernel)))
    address = machine_code._loaded[name][1].get_function_address("thread")
    thread = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(kernel.thread.args))(address)
    count = len(jax.tree.leaves(batch)[0])
    given = [np.int32([count, blocks]), *map(np.asarray, jax.tree.leaves((shared, batch)))]
    in_buffers = np.zeros(kernel.scratch_bytes, bool)
    for span in kernel.spans:
        in_buffers[span.start : span.stop] = True
    in_buffers = np.tile(np.repeat(in_buffers, lanes), blocks)

    def run(poison):
        operands = [Guarded(x.shape, x.dtype, poison, x) for x in given]
        results = [Guarded((count, *x.shape), x.dtype, poison) for x in jax.tree.leaves(types)]
        scratch, taken = Guarded(in_buffers.shape, np.uint8, poison), np.zeros_like(in_buffers)
        for block, lane in np.ndindex(blocks, lanes):
            thread(block, lane, *(x.array.ctypes.data for x in (*operands, *results, scratch)))
            written = scratch.changed()
            assert ((written >= 0) & (written < len(taken))).all(), "it wrote past its scratch"
            assert in_buffers[written].all(), "it wrote between its buffers"
            assert not taken[written].any(), "two threads share scratch memory"
            taken[written], scratch.array[:] = True, poison
        assert not any(len(x.changed()) for x in operands), "it wrote to an operand"
        for x in results:
            assert ((x.changed() >= 0) & (x.changed() < x.array.nbytes)).all(), "past a result"
        return [x.array for x in results]

    one, other = run(0xA5), run(0x00)
    assert [x.tobytes() for x in one] == [x.tobytes() for x in other], "it read poison"
    return jax.tree.unflatten(jax.tree.structure(types), one)
