"""Rules for the primitives that move elements: views of arrays, and writes into them.

Every index that is data is clamped or tested, so no kernel reaches outside a buffer.
"""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from jax import lax

from drfjsp_jax.kernels.elementwise import convert
from drfjsp_jax.kernels.emitter import Emitter, as_value
from drfjsp_jax.kernels.interpreter import Interpreter, Rule
from drfjsp_jax.kernels.values import (
    BIT,
    INDEX,
    Buffer,
    Index,
    Position,
    Scalar,
    Shape,
    Shaped,
    Unsupported,
    Value,
    register_type,
    replaced,
    strides_of,
)

Mode = lax.GatherScatterMode


def _iota(code: Emitter, result: Shaped, *, dimension: int) -> Value:
    positions = Value(result.shape, np.dtype(np.int64), lambda index: as_value(index[dimension]))
    return convert(code, result, positions)


def _broadcast(
    code: Emitter, result: Shaped, operand: Value, *, broadcast_dimensions: Shape
) -> Value:
    source = code.reusable(operand) if math.prod(result.shape) > operand.size else operand
    axes = [*zip(broadcast_dimensions, operand.shape, strict=True)]
    return code.formula(
        result, lambda i: source.at(tuple(i[axis] if n > 1 else 0 for axis, n in axes)), [source]
    )


def _reshape(code: Emitter, result: Shaped, operand: Value) -> Value:
    def at(index: Index) -> Scalar:
        long_axes = [(i, n) for i, n in zip(index, result.shape, strict=True) if n > 1]
        if [n for _, n in long_axes] == [n for n in operand.shape if n > 1]:
            return operand.at(tuple(long_axes.pop(0)[0] if n > 1 else 0 for n in operand.shape))
        flat = code.offset(index, strides_of(result.shape))
        axes = zip(strides_of(operand.shape), operand.shape, strict=True)
        if isinstance(flat, int):
            return operand.at(tuple(flat // stride % n for stride, n in axes))
        return operand.at(tuple(code.urem(code.udiv(flat, INDEX(s)), INDEX(n)) for s, n in axes))

    return code.formula(result, at, [operand])


def _squeeze(code: Emitter, result: Shaped, operand: Value, *, dimensions: Shape) -> Value:
    return _reshape(code, result, operand)


def _window(
    code: Emitter, result: Shaped, operand: Value, start: Index, steps: Shape = ()
) -> Value:
    def at(index: Index) -> Scalar:
        stepped = map(code.times, index, steps) if steps else index
        return operand.at(tuple(map(code.plus, start, stepped)))

    return code.formula(result, at, [operand])


def _slice(
    code: Emitter, result: Shaped, operand: Value, *, start_indices: Shape, strides: Shape | None
) -> Value:
    return _window(code, result, operand, tuple(map(int, start_indices)), strides or ())


def _split(
    code: Emitter, results: list[Shaped], operand: Value, *, sizes: Shape, axis: int
) -> list[Value]:
    origin, starts = (0,) * len(operand.shape), accumulate(map(int, sizes), initial=0)
    return [
        _window(code, result, operand, replaced(origin, axis, start))
        for result, start in zip(results, starts, strict=False)
    ]


def layer(code: Emitter, result: Shaped, operand: Value, axis: int, position: Position) -> Value:
    """Return the part of the operand at one position of an axis."""
    return code.formula(result, lambda i: operand.at((*i[:axis], position, *i[axis:])), [operand])


def _unstack(code: Emitter, results: list[Shaped], operand: Value, *, axis: int) -> list[Value]:
    return [layer(code, result, operand, axis, k) for k, result in enumerate(results)]


def _concatenate(code: Emitter, result: Shaped, *operands: Value, dimension: int) -> Value:
    parts = [operand for operand in operands if operand.size]

    def at(index: Index, parts: Sequence[Value] = parts) -> Scalar:
        first, *rest = parts
        position, length = index[dimension], first.shape[dimension]
        if not rest or (isinstance(position, int) and position < length):
            return first.at(index)
        further = replaced(index, dimension, code.plus(position, -length))
        if isinstance(position, int):
            return at(further, rest)
        kind = register_type(result.dtype)
        element = code.variable(kind)
        with code.if_else(code.icmp_signed("<", position, INDEX(length))) as (within, beyond):
            with within:
                code.store(first.at(index), element)
            with beyond:
                code.store(at(further, rest), element)
        return code.load(element, typ=kind)

    return code.formula(result, at, parts)


def _stack(code: Emitter, result: Shaped, *parts: Value, axis: int) -> Value:
    def with_axis(part: Value) -> Value:
        shape = (*part.shape[:axis], 1, *part.shape[axis:])
        return Value(shape, part.dtype, lambda i: part.at(replaced(i, axis)), part.reads, part.cost)

    return _concatenate(code, result, *map(with_axis, parts), dimension=axis)


def _clamped_start(code: Emitter, start: Sequence[Value], shape: Shape, sizes: Shape) -> Index:
    axes = zip(start, shape, sizes, strict=True)
    return tuple(code.clamped(i.at(()), i.dtype, length - size) for i, length, size in axes)


def _dynamic_slice(
    code: Emitter, result: Shaped, operand: Value, *start: Value, slice_sizes: Shape
) -> Value:
    return _window(code, result, operand, _clamped_start(code, start, operand.shape, slice_sizes))


def _to_update(code: Interpreter, table: Value, *sources: Value) -> tuple[Buffer, list[Value]]:
    """Return a buffer of the table to write in, and the sources in forms that do not read it."""
    safe = [code.detached(value) if table.buffer in value.reads else value for value in sources]
    return code.owned(table), safe


def _dynamic_update_slice(
    code: Interpreter, result: Shaped, table: Value, update: Value, *start: Value
) -> Value:
    corner = _clamped_start(code, start, table.shape, update.shape)
    buffer, (update,) = _to_update(code, table, update)
    for index in code.indices(update.shape):
        code.write(buffer, tuple(map(code.plus, corner, index)), update.at(index))
    return code.content(buffer)


@dataclass
class _Windows:
    """The windows of a table that a gather reads or a scatter writes.

    An index into all the windows has some ``inner`` axes, which run along the table's axes that
    are not ``dropped``. Its other axes choose a row of ``starts``, which gives the window's corner
    on the table's ``indexed`` axes.
    """

    starts: Value
    inner: Shape
    dropped: Shape
    indexed: Shape
    room: Shape  # the greatest corner on each axis of the table

    def locate(self, code: Emitter, index: Index) -> tuple[Index, Scalar]:
        """Return the index into the table, and whether the window fitted without clamping."""
        row = tuple(i for axis, i in enumerate(index) if axis not in self.inner)
        steps, fits = iter(index[axis] for axis in self.inner), BIT(1)
        place = [0 if axis in self.dropped else next(steps) for axis in range(len(self.room))]
        for column, axis in enumerate(self.indexed):
            start = self.starts.at((*row, column))
            corner = code.clamped(start, self.starts.dtype, self.room[axis])
            place[axis] = code.plus(corner, place[axis])
            widened = (code.sext if self.starts.dtype.kind == "i" else code.zext)(start, INDEX)
            fits = code.and_(fits, code.icmp_unsigned("==", widened, as_value(corner)))
        return tuple(place), fits


def _gather(
    code: Emitter,
    result: Shaped,
    table: Value,
    starts: Value,
    *,
    dimension_numbers: lax.GatherDimensionNumbers,
    slice_sizes: Shape,
    mode: Mode,
    fill_value: object,
) -> Value:
    inner, dropped, indexed, batched, _ = dimension_numbers
    if batched or mode not in (Mode.CLIP, Mode.PROMISE_IN_BOUNDS):
        raise Unsupported("a gather that is batched or fills")
    room = tuple(length - size for length, size in zip(table.shape, slice_sizes, strict=True))
    windows = _Windows(starts, inner, dropped, indexed, room)
    return code.formula(result, lambda i: table.at(windows.locate(code, i)[0]), [table, starts])


def _scatter(
    code: Interpreter,
    result: Shaped,
    table: Value,
    starts: Value,
    updates: Value,
    *,
    dimension_numbers: lax.ScatterDimensionNumbers,
    mode: Mode,
) -> Value:
    """A window that does not fit is dropped, unless the mode clips it. The last write stays."""
    inner, dropped, indexed, batched, _ = map(tuple, dimension_numbers)
    if batched:
        raise Unsupported("a scatter that is batched")
    sizes = iter(updates.shape[axis] for axis in inner)
    room = tuple(n - (1 if axis in dropped else next(sizes)) for axis, n in enumerate(table.shape))
    buffer, (starts, updates) = _to_update(code, table, starts, updates)
    windows = _Windows(starts, inner, dropped, indexed, room)
    for index in code.indices(updates.shape):
        place, fits = windows.locate(code, index)
        with nullcontext() if mode == Mode.CLIP else code.if_then(fits, likely=True):
            code.write(buffer, place, updates.at(index))
    return code.content(buffer)


RULES: dict[str, Rule] = {
    "reshard": lambda code, result, operand: operand,
    "iota": _iota,
    "broadcast_in_dim": _broadcast,
    "reshape": _reshape,
    "squeeze": _squeeze,
    "slice": _slice,
    "split": _split,
    "unstack": _unstack,
    "concatenate": _concatenate,
    "stack": _stack,
    "dynamic_slice": _dynamic_slice,
    "dynamic_update_slice": _dynamic_update_slice,
    "gather": _gather,
    "scatter": _scatter,
}
