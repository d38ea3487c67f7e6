"""From one individual's jaxpr to an LLVM module that serves a whole population.

Threads come in blocks of ``lanes``, and of n threads each takes every n-th individual. A GPU runs
them side by side. A CPU runs them one after another, and so needs only one.
"""

import math
from itertools import compress
from typing import NamedTuple

from jax.extend.core import ClosedJaxpr
from jax.interpreters import partial_eval
from llvmlite import ir

from drfjsp_jax.kernels import control, elementwise, indexing, reductions
from drfjsp_jax.kernels.emitter import Emitter, as_value
from drfjsp_jax.kernels.interpreter import Interpreter
from drfjsp_jax.kernels.machine_code import ENTRY
from drfjsp_jax.kernels.values import BYTE, INDEX, POINTER, WORD, Buffer, Shaped, memory_type

RULES = elementwise.RULES | indexing.RULES | reductions.RULES | control.RULES

# Offsets in bytes into the structures of XLA's foreign function interface, version 0.3
FFI_VERSION = 0, 3
_EXTENSION, _ARGUMENTS, _RESULTS = 8, 72, 112  # of a call frame
_DATA = 24  # of a buffer
_KIND, _METADATA = 8, 24  # of an extension
_MAJOR, _MINOR, _ABILITIES = 24, 28, 32  # of the metadata
_ASKS_FOR_METADATA = 1


class Lowered(NamedTuple):
    """A function of a block's number, a lane's number and some addresses.

    The first address holds two 32-bit integers: the numbers of individuals and of blocks. Then
    come the operands, the results and the scratch memory.
    """

    thread: ir.Function
    operands: int  # how many addresses come before the results
    lanes: int
    scratch_bytes: int  # of one thread
    spans: list[range]  # the bytes of those that its buffers take


def _function(module: ir.Module, name: str, integers: int, addresses: int) -> ir.Function:
    signature = ir.FunctionType(ir.VoidType(), [INDEX] * integers + [POINTER] * addresses)
    function = ir.Function(module, signature, name)
    function.attributes.add("nounwind")
    for address in function.args[integers:]:
        address.add_attribute("noalias")  # operands may overlap, but those are only read
    return function


def _field(code: ir.IRBuilder, address: ir.Value, offset: int) -> ir.Value:
    return code.gep(address, [INDEX(offset)], source_etype=BYTE)


def _load(code: ir.IRBuilder, address: ir.Value, offset: int, kind: ir.Type = POINTER) -> ir.Value:
    return code.load(_field(code, address, offset), typ=kind)


def _sizes(code: ir.IRBuilder, address: ir.Value) -> list[ir.Value]:
    return [code.zext(_load(code, address, offset, WORD), INDEX) for offset in (0, 4)]


def _pruned(closed: ClosedJaxpr) -> ClosedJaxpr:
    """Drop what no result needs. LLVM cannot see that nothing reads a buffer in scratch memory."""
    wanted = [True] * len(closed.out_avals)
    jaxpr, used, _ = partial_eval.dce_jaxpr_consts(closed.jaxpr, wanted, instantiate=True)
    return ClosedJaxpr(jaxpr, [*compress(closed.consts, used)])


def lower(jaxpr: ClosedJaxpr, shared: int, lanes: int) -> Lowered:
    """Return one thread's code. All but the first ``shared`` operands have a row per individual."""
    inputs, outputs = jaxpr.in_avals, jaxpr.out_avals
    thread = _function(ir.Module(), "thread", 2, len(inputs) + len(outputs) + 2)
    block, lane, sizes, *addresses, scratch = thread.args
    start, body = thread.append_basic_block(), thread.append_basic_block()
    # The size of a block's scratch memory is known only at the end, and then replaces this 0.
    prologue = ir.IRBuilder(start)
    offset = prologue.mul(block, INDEX(0))
    own_scratch = prologue.gep(scratch, [offset], inbounds=True, source_etype=BYTE)
    prologue.branch(body)
    code = Interpreter(RULES, body, own_scratch, lane if lanes > 1 else 0, lanes)
    individuals, blocks = _sizes(code, sizes)
    first = code.plus(code.times(block, lanes), lane)
    with code.counting(first, individuals, code.times(blocks, lanes)) as individual:

        def part(number: int, like: Shaped) -> Buffer:
            skipped = code.times(individual, math.prod(like.shape)) if number >= shared else 0
            kind = memory_type(like.dtype)
            address = code.gep(addresses[number], [as_value(skipped)], True, source_etype=kind)
            return code.buffer(address, like, writable=False)

        buffers = [part(number, like) for number, like in enumerate([*inputs, *outputs])]
        results = code.run(_pruned(jaxpr), [*map(code.content, buffers[: len(inputs)])])
        code.assign(buffers[len(inputs) :], results)
    code.ret_void()
    offset.replace_usage(offset.operands[1], INDEX(code.scratch_bytes * lanes))
    return Lowered(thread, 1 + len(inputs), lanes, code.scratch_bytes, code.spans)


def for_cpu(lowered: Lowered) -> ir.Module:
    """Add the entry that XLA calls: once to learn its version, and then for each population."""
    thread = lowered.thread
    thread.attributes.add("noinline")
    entry = ir.Function(thread.module, ir.FunctionType(POINTER, [POINTER]), ENTRY)
    (frame,), no_error = entry.args, POINTER(None)
    start, body = entry.append_basic_block(), entry.append_basic_block()
    ir.IRBuilder(start).branch(body)
    code = Emitter(body, no_error, 0, 1)
    extension = _load(code, frame, _EXTENSION)
    with code.if_then(code.icmp_unsigned("!=", extension, POINTER(None))):
        kind = _load(code, extension, _KIND, WORD)
        with code.if_then(code.icmp_signed("==", kind, WORD(_ASKS_FOR_METADATA))):
            metadata = _load(code, extension, _METADATA)
            for offset, number in zip((_MAJOR, _MINOR, _ABILITIES), (*FFI_VERSION, 0), strict=True):
                code.store(WORD(number), _field(code, metadata, offset))
            code.ret(no_error)
    counts = {_ARGUMENTS: lowered.operands, _RESULTS: len(thread.args) - 2 - lowered.operands}
    addresses = [
        _load(code, _load(code, _load(code, frame, offset), 8 * number), _DATA)
        for offset, count in counts.items()
        for number in range(count)
    ]
    blocks = _sizes(code, addresses[0])[1]
    with code.counting(0, blocks) as block, code.counting(0, lowered.lanes) as lane:
        code.call(thread, [block, lane, *addresses])
    code.ret(no_error)
    return thread.module


def for_gpu(lowered: Lowered) -> ir.Module:
    """Add the entry that CUDA launches."""
    thread = lowered.thread
    thread.attributes.add("alwaysinline")
    thread.linkage = "internal"
    entry = _function(thread.module, ENTRY, 0, len(thread.args) - 2)
    entry.calling_convention = "ptx_kernel"
    for address in entry.args:  # as XLA aligns buffers at least. Four words then move at once.
        address.attributes.align = 16
    code, numbers = ir.IRBuilder(entry.append_basic_block()), []
    for register in ("ctaid", "tid"):
        name = f"llvm.nvvm.read.ptx.sreg.{register}.x"
        number = code.call(ir.Function(thread.module, ir.FunctionType(WORD, []), name), [])
        numbers.append(code.zext(number, INDEX))
    code.call(thread, [*numbers, *entry.args])
    code.ret_void()
    return thread.module
