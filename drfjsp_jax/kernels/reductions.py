"""Rules for the primitives that combine elements along axes. They go in row-major order."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from jax import ShapeDtypeStruct
from jax.extend.core import ClosedJaxpr

from drfjsp_jax.kernels.elementwise import operation
from drfjsp_jax.kernels.emitter import Emitter, as_value
from drfjsp_jax.kernels.interpreter import Interpreter, Rule
from drfjsp_jax.kernels.values import DType, Index, Scalar, Shape, Shaped, Unsupported, Value

# From the totals so far and an index into the operands, the new totals
Step = Callable[[list[Value], Index], list[Scalar]]


def _scalar(code: Emitter, dtype: DType, number: object) -> Value:
    return code.constant(ShapeDtypeStruct((), dtype), number)


def _identity(code: Emitter, name: str, dtype: DType) -> Value:
    """Return the total of no elements."""
    least: float
    greatest: float
    if dtype.kind in "iu":
        least, greatest = np.iinfo(dtype).min, np.iinfo(dtype).max
    else:
        least, greatest = (False, True) if dtype.kind == "b" else (-np.inf, np.inf)
    ones = -1 if dtype.kind == "i" else greatest
    return _scalar(code, dtype, {"max": least, "min": greatest, "and": ones}.get(name, 0))


def _fold(
    code: Emitter, shape: Shape, axes: Shape, initial: Sequence[Value], step: Step
) -> list[Value]:
    """Return the totals over these axes of a shape."""
    kept = [axis for axis in range(len(shape)) if axis not in axes]
    outer_shape, inner_shape = (tuple(shape[axis] for axis in part) for part in (kept, axes))
    results = [code.allocate(ShapeDtypeStruct(outer_shape, value.dtype)) for value in initial]
    for outer in code.indices(outer_shape):
        totals = [code.copy(value) for value in initial]
        for inner in code.indices(inner_shape):
            by_axis = dict(zip([*kept, *axes], outer + inner, strict=True))
            index = tuple(by_axis[axis] for axis in range(len(shape)))
            for total, scalar in zip(
                totals, step([*map(code.content, totals)], index), strict=True
            ):
                code.write(total, (), scalar)
        for result, total in zip(results, totals, strict=True):
            code.write(result, outer, code.read(total, ()))
    return [*map(code.content, results)]


def _total(name: str, code: Emitter, result: Shaped, operand: Value, *, axes: Shape) -> Value:
    combine = operation(name, operand.dtype)

    def step(totals: list[Value], index: Index) -> list[Scalar]:
        return [combine(code, totals[0].at(()), operand.at(index))]

    return _fold(code, operand.shape, axes, [_identity(code, name, operand.dtype)], step)[0]


def _reduce(
    code: Interpreter,
    results: list[Shaped],
    *operands: Value,
    jaxpr: ClosedJaxpr,
    dimensions: Shape,
) -> list[Value]:
    arrays, initial = operands[: len(results)], operands[len(results) :]

    def step(totals: list[Value], index: Index) -> list[Scalar]:
        elements = [
            code.registers(t, [array.at(index)]) for t, array in zip(totals, arrays, strict=True)
        ]
        return [value.at(()) for value in code.run(jaxpr, totals + elements)]

    return _fold(code, arrays[0].shape, dimensions, initial, step)


def _argmax(code: Emitter, result: Shaped, operand: Value, *, axes: Shape) -> Value:
    """Return the index of the greatest element. Of equal ones the first counts."""
    if operand.dtype.kind == "f":
        raise Unsupported("the primitive argmax of floats")

    def step(totals: list[Value], index: Index) -> list[Scalar]:
        place, best = (total.at(()) for total in totals)
        element, here = operand.at(index), code.trunc(as_value(index[axes[0]]), place.type)
        better = operation("gt", operand.dtype)(code, element, best)
        return [code.select(better, here, place), code.select(better, element, best)]

    initial = [_scalar(code, result.dtype, 0), _identity(code, "max", operand.dtype)]
    return _fold(code, operand.shape, axes, initial, step)[0]


def _cumsum(code: Emitter, result: Shaped, operand: Value, *, axis: int, reverse: bool) -> Value:
    if reverse:
        raise Unsupported("a cumsum in reverse")
    sums, add = code.allocate(result), operation("add", operand.dtype)

    def step(totals: list[Value], index: Index) -> list[Scalar]:
        total = add(code, totals[0].at(()), operand.at(index))
        code.write(sums, index, total)
        return [total]

    _fold(code, operand.shape, (axis,), [_identity(code, "add", operand.dtype)], step)
    return code.content(sums)


RULES: dict[str, Rule] = {
    "reduce_sum": partial(_total, "add"),
    "reduce_max": partial(_total, "max"),
    "reduce_min": partial(_total, "min"),
    "reduce_and": partial(_total, "and"),
    "reduce_or": partial(_total, "or"),
    "reduce": _reduce,
    "argmax": _argmax,
    "cumsum": _cumsum,
}
