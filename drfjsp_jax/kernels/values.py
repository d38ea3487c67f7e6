"""How the compiler holds a jaxpr's arrays: in registers, in a buffer, or as a formula."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from llvmlite import ir

Scalar: TypeAlias = ir.Value
Position: TypeAlias = int | ir.Value  # along one axis: known at compile time, or of type `INDEX`
Index: TypeAlias = tuple[Position, ...]
Shape: TypeAlias = tuple[int, ...]
DType: TypeAlias = np.dtype[Any]

BIT, BYTE, WORD, INDEX = (ir.IntType(bits) for bits in (1, 8, 32, 64))
POINTER = ir.PointerType()


class Unsupported(Exception):
    """The jaxpr holds something whose meaning the compiler does not know."""


class Shaped(Protocol):
    @property
    def shape(self) -> Shape: ...

    @property
    def dtype(self) -> DType: ...


def register_type(dtype: DType) -> ir.Type:
    if dtype.kind in "iu":
        return ir.IntType(8 * dtype.itemsize)
    types = {"bool": BIT, "float32": ir.FloatType(), "float64": ir.DoubleType()}
    if dtype.name not in types:
        raise Unsupported(f"the type {dtype.name}")
    return types[dtype.name]


def memory_type(dtype: DType) -> ir.Type:
    return BYTE if dtype.kind == "b" else register_type(dtype)


@dataclass(eq=False)
class Buffer:
    """Memory that holds one array, and that no other buffer overlaps."""

    address: ir.Value
    shape: Shape
    dtype: DType
    strides: Shape  # in elements
    writable: bool
    tag: ir.MDValue  # tells LLVM that it overlaps no other


@dataclass(eq=False)
class Value:
    """An array. ``at`` emits the code for one element, and ``cost`` counts that code's steps."""

    shape: Shape
    dtype: DType
    at: Callable[[Index], Scalar]
    reads: frozenset[Buffer] = frozenset()
    cost: int = 0
    buffer: Buffer | None = None  # if it is just that buffer's content

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def strides_of(shape: Shape) -> Shape:
    """Return the strides of a row-major array."""
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


def replaced(index: Index, axis: int, *positions: Position) -> Index:
    """Return the index with these positions, or none, in place of one axis."""
    return *index[:axis], *positions, *index[axis + 1 :]
