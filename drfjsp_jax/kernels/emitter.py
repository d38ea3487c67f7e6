"""Emitting the code for indices, loops and buffers into one LLVM function."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from llvmlite import ir

from drfjsp_jax.kernels.values import (
    BIT,
    BYTE,
    INDEX,
    Buffer,
    DType,
    Index,
    Position,
    Scalar,
    Shape,
    Shaped,
    Value,
    memory_type,
    register_type,
    strides_of,
)

SMALL = 16  # An array of up to so many elements lives in registers, or on the stack.
UNROLLED = 32  # The last axes of a loop nest are written out, up to so many elements.
CHEAP = 4  # A formula of up to so many steps is worked out again for each reader.
# Buffers start a cache line apart. Tables whose sizes are powers of two would else compete for
# the same cache sets.
LINE = 64


class Emitter(ir.IRBuilder):
    """Writes one thread's function. ``lanes`` threads interleave their scratch memory.

    ``scratch`` is the memory of all these lanes, and ``lane`` is this thread's number among them.
    """

    def __init__(self, block: ir.Block, scratch: ir.Value, lane: Position, lanes: int) -> None:
        super().__init__(block)
        self._scratch, self._lane, self._lanes = scratch, lane, lanes
        self._tags = self.module.add_metadata(["buffers"])
        self.spans: list[range] = []  # of the scratch buffers, in bytes for each thread

    @property
    def scratch_bytes(self) -> int:
        """The size of one thread's scratch memory so far."""
        return math.ceil(self.spans[-1].stop / LINE + 1) * LINE if self.spans else LINE

    # No index is negative or overflows, which lets LLVM tell a row's columns apart.

    def plus(self, one: Position, other: Position) -> Position:
        if isinstance(one, int) and isinstance(other, int):
            return one + other
        if 0 in (one, other):
            return other if one == 0 else one
        return self.add(as_value(one), as_value(other), flags=["nsw"])

    def times(self, position: Position, factor: int) -> Position:
        if isinstance(position, int):
            return position * factor
        return position if factor == 1 else self.mul(position, INDEX(factor), flags=["nsw"])

    def offset(self, index: Index, strides: Shape) -> Position:
        total: Position = 0
        for position, stride in zip(index, strides, strict=True):
            total = self.plus(total, self.times(position, stride))
        return total

    def clamped(self, scalar: Scalar, dtype: DType, highest: int) -> Position:
        """Return an integer as the nearest position from 0 to ``highest``, as XLA does."""
        if isinstance(scalar, ir.Constant) or highest == 0:
            return highest and int(np.clip(scalar.constant, 0, highest))
        if dtype.kind == "i":
            scalar = self.intrinsic("smax", scalar, scalar.type(0))
        if highest < np.iinfo(dtype).max:
            scalar = self.intrinsic("umin", scalar, scalar.type(highest))
        return self.zext(scalar, INDEX)

    def intrinsic(self, name: str, *operands: Scalar) -> Scalar:
        """Call one of LLVM's functions whose result has the type of its first operand."""
        types = [operand.type for operand in operands]
        signature = ir.FunctionType(types[0], types)
        return self.call(
            self.module.declare_intrinsic(f"llvm.{name}", types[:1], signature), operands
        )

    def variable(self, kind: ir.Type, count: int = 1) -> ir.Value:
        """Return stack memory. LLVM moves it to registers, unless an index into it varies."""
        with self.goto_entry_block():
            address = self.alloca(ir.ArrayType(kind, count))
        address.type = ir.PointerType()
        return address

    @contextmanager
    def looping(self, going: Callable[[], Scalar]) -> Iterator[None]:
        """Repeat what is emitted inside, for as long as the condition holds."""
        test, body, done = (self.append_basic_block() for _ in range(3))
        self.branch(test)
        self.position_at_end(test)
        self.cbranch(going(), body, done)
        self.position_at_end(body)
        yield
        self.branch(test)
        self.position_at_end(done)

    @contextmanager
    def counting(self, start: Position, stop: Position, step: Position = 1) -> Iterator[ir.Value]:
        counter = self.variable(INDEX)
        self.store(as_value(start), counter)
        with self.looping(
            lambda: self.icmp_signed("<", self.load(counter, typ=INDEX), as_value(stop))
        ):
            position = self.load(counter, typ=INDEX)
            yield position
            self.store(self.plus(position, step), counter)

    def indices(self, shape: Shape) -> Iterator[Index]:
        """Yield indices in row-major order. What the caller emits for them covers the shape."""
        if math.prod(shape) <= UNROLLED:
            yield from np.ndindex(shape)
            return
        with self.counting(0, shape[0]) as position:
            for rest in self.indices(shape[1:]):
                yield position, *rest

    def buffer(
        self, address: ir.Value, like: Shaped, writable: bool, strides: Shape | None = None
    ) -> Buffer:
        kind = self.module.add_metadata(
            [f"buffer {len(self.module.metadata)}", self._tags, INDEX(0)]
        )
        tag = self.module.add_metadata([kind, kind, INDEX(0)])
        return Buffer(
            address, like.shape, like.dtype, strides or strides_of(like.shape), writable, tag
        )

    def allocate(self, like: Shaped) -> Buffer:
        """Return a new buffer for such an array.

        Lanes interleave their buffers, so that a GPU serves neighbouring threads at once where
        they use the same index. A short row stays in one piece, for it is read as a whole.
        """
        shape, size, start = like.shape, math.prod(like.shape), self.scratch_bytes
        if size <= SMALL:
            return self.buffer(self.variable(memory_type(like.dtype), size), like, writable=True)
        self.spans.append(range(start, start + size * like.dtype.itemsize))
        strides = [stride * self._lanes for stride in strides_of(shape)]
        piece = 1
        if len(shape) > 1 and shape[-1] <= UNROLLED:
            piece, strides[-1] = shape[-1], 1
        with self.goto_entry_block():  # a buffer of one branch may serve another
            of_lane = self.times(self._lane, piece * like.dtype.itemsize)
            first = as_value(self.plus(start * self._lanes, of_lane))
            address = self.gep(self._scratch, [first], inbounds=True, source_etype=BYTE)
        return self.buffer(address, like, writable=True, strides=tuple(strides))

    def _address(self, buffer: Buffer, index: Index) -> ir.Value:
        offset = as_value(self.offset(index, buffer.strides))
        kind = memory_type(buffer.dtype)
        return self.gep(buffer.address, [offset], inbounds=True, source_etype=kind)

    def read(self, buffer: Buffer, index: Index) -> Scalar:
        scalar = self.load(self._address(buffer, index), typ=memory_type(buffer.dtype))
        scalar.set_metadata("tbaa", buffer.tag)
        return self.icmp_unsigned("!=", scalar, BYTE(0)) if buffer.dtype.kind == "b" else scalar

    def write(self, buffer: Buffer, index: Index, scalar: Scalar) -> None:
        scalar = self.zext(scalar, BYTE) if scalar.type == BIT else scalar
        self.store(scalar, self._address(buffer, index)).set_metadata("tbaa", buffer.tag)

    def fill(self, buffer: Buffer, value: Value) -> None:
        for index in self.indices(buffer.shape):
            self.write(buffer, index, value.at(index))

    def copy(self, value: Value) -> Buffer:
        buffer = self.allocate(value)
        self.fill(buffer, value)
        return buffer

    def content(self, buffer: Buffer) -> Value:
        """Return what a buffer holds. A scalar is read at once, and an array when it is used."""
        if not buffer.shape:
            return self.registers(buffer, [self.read(buffer, ())])
        reads = frozenset([buffer])
        return Value(buffer.shape, buffer.dtype, lambda i: self.read(buffer, i), reads, 1, buffer)

    def registers(self, like: Shaped, scalars: Sequence[Scalar]) -> Value:
        def at(index: Index) -> Scalar:
            position = self.offset(index, strides_of(like.shape))
            if isinstance(position, int):
                return scalars[position]
            chosen = scalars[0]
            for number, scalar in enumerate(scalars[1:], 1):
                chosen = self.select(
                    self.icmp_signed("==", position, INDEX(number)), scalar, chosen
                )
            return chosen

        return Value(like.shape, like.dtype, at)

    def constant(self, like: Shaped, numbers: object) -> Value:
        array = np.asarray(numbers, like.dtype)
        if not array.ndim:
            return self.registers(like, [register_type(like.dtype)(array.item())])
        # All targets are little-endian, so the host's bytes serve them.
        data = ir.ArrayType(BYTE, array.nbytes)(bytearray(array.tobytes()))
        table = ir.GlobalVariable(self.module, data.type, self.module.get_unique_name("table"))
        table.initializer, table.global_constant, table.linkage = data, True, "internal"
        table.align, table.type = LINE, ir.PointerType()
        return self.content(self.buffer(table, like, writable=False))

    def formula(
        self, like: Shaped, at: Callable[[Index], Scalar], operands: Sequence[Value], cost: int = 0
    ) -> Value:
        """Return the array of these elements. A large one is only worked out where it is read."""
        if math.prod(like.shape) <= SMALL:
            return self.registers(like, [at(index) for index in np.ndindex(like.shape)])
        reads = frozenset[Buffer]().union(*(operand.reads for operand in operands))
        return Value(like.shape, like.dtype, at, reads, cost + sum(v.cost for v in operands))

    def reusable(self, value: Value) -> Value:
        """Return the value in a form that is cheap to read many times."""
        return value if value.cost <= CHEAP else self.content(self.copy(value))

    def detached(self, value: Value) -> Value:
        """Return the value as it is now, whatever is later written to the buffers it reads."""
        if value.size <= SMALL:
            return self.formula(value, value.at, [])
        return self.content(self.copy(value))

    def assign(self, buffers: Sequence[Buffer], values: Sequence[Value]) -> None:
        """Fill all the buffers at once: each value may read any of them."""
        changes = {b: v for b, v in zip(buffers, values, strict=True) if v.buffer is not b}
        sources = [v if v.reads.isdisjoint(changes) else self.detached(v) for v in changes.values()]
        for buffer, value in zip(changes, sources, strict=True):
            self.fill(buffer, value)


def as_value(position: Position) -> ir.Value:
    return INDEX(position) if isinstance(position, int) else position
