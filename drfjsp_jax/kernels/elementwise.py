"""Rules for the primitives that work element by element.

Where LLVM leaves a result undefined and XLA does not, the rule spells out XLA's.
"""

from collections.abc import Callable
from functools import partial

from llvmlite import ir

from drfjsp_jax.kernels.emitter import Emitter
from drfjsp_jax.kernels.interpreter import Rule
from drfjsp_jax.kernels.values import (
    BIT,
    DType,
    Index,
    Scalar,
    Shaped,
    Unsupported,
    Value,
    register_type,
)

Operation = Callable[..., Scalar]  # of an emitter and scalars


def _intrinsic(name: str) -> Operation:
    return lambda code, *operands: code.intrinsic(name, *operands)


def _comparison(symbol: str) -> dict[str, Operation]:
    """NaN differs from everything, and is neither less nor greater."""
    real = Emitter.fcmp_unordered if symbol == "!=" else Emitter.fcmp_ordered
    return {
        "i": lambda code, a, b: code.icmp_signed(symbol, a, b),
        "bu": lambda code, a, b: code.icmp_unsigned(symbol, a, b),
        "f": lambda code, a, b: real(code, symbol, a, b),
    }


def _divide(code: Emitter, a: Scalar, b: Scalar, signed: bool, remainder: bool) -> Scalar:
    """Dividing by 0 gives all ones, and leaves the dividend. The least integer over -1 wraps."""
    kind = a.type
    by_zero = unsafe = code.icmp_unsigned("==", b, kind(0))
    if signed:  # there, dividing by 1 has the wrapped quotient and the same remainder
        least = code.icmp_signed("==", a, kind(-(2 ** (kind.width - 1))))
        unsafe = code.or_(by_zero, code.and_(least, code.icmp_signed("==", b, kind(-1))))
    divisor = code.select(unsafe, kind(1), b)
    if remainder:
        return code.select(by_zero, a, (code.srem if signed else code.urem)(a, divisor))
    return code.select(by_zero, kind(-1), (code.sdiv if signed else code.udiv)(a, divisor))


def _shift(code: Emitter, a: Scalar, b: Scalar, shift: Operation) -> Scalar:
    """A shift by the width or more, or by a negative count, leaves no bit."""
    return code.select(
        code.icmp_unsigned("<", b, b.type(b.type.width)), shift(code, a, b), a.type(0)
    )


def _shift_with_sign(code: Emitter, a: Scalar, b: Scalar) -> Scalar:
    return code.ashr(a, code.intrinsic("umin", b, b.type(b.type.width - 1)))


def _sign(code: Emitter, a: Scalar) -> Scalar:
    return code.intrinsic("smax", code.intrinsic("smin", a, a.type(1)), a.type(-1))


# By primitive, and by the NumPy kinds of its operands: boolean, integer, unsigned or float
OPERATIONS: dict[str, dict[str, Operation]] = {
    "add": {"iu": Emitter.add, "f": Emitter.fadd},
    "sub": {"iu": Emitter.sub, "f": Emitter.fsub},
    "mul": {"iu": Emitter.mul, "f": Emitter.fmul},
    "div": {
        "i": partial(_divide, signed=True, remainder=False),
        "u": partial(_divide, signed=False, remainder=False),
        "f": Emitter.fdiv,
    },
    "rem": {
        "i": partial(_divide, signed=True, remainder=True),
        "u": partial(_divide, signed=False, remainder=True),
    },
    "neg": {"iu": Emitter.neg, "f": Emitter.fneg},
    "abs": {"i": lambda code, a: code.intrinsic("abs", a, BIT(0)), "f": _intrinsic("fabs")},
    "sign": {"i": _sign, "u": lambda code, a: code.intrinsic("umin", a, a.type(1))},
    "square": {"iu": lambda code, a: code.mul(a, a), "f": lambda code, a: code.fmul(a, a)},
    "max": {"i": _intrinsic("smax"), "bu": _intrinsic("umax"), "f": _intrinsic("maximum")},
    "min": {"i": _intrinsic("smin"), "bu": _intrinsic("umin"), "f": _intrinsic("minimum")},
    "and": {"biu": Emitter.and_},
    "or": {"biu": Emitter.or_},
    "xor": {"biu": Emitter.xor},
    "not": {"biu": Emitter.not_},
    "shift_left": {"iu": partial(_shift, shift=Emitter.shl)},
    "shift_right_logical": {"iu": partial(_shift, shift=Emitter.lshr)},
    "shift_right_arithmetic": {"iu": _shift_with_sign},
    "population_count": {"iu": _intrinsic("ctpop")},
    "eq": _comparison("=="),
    "ne": _comparison("!="),
    "lt": _comparison("<"),
    "le": _comparison("<="),
    "gt": _comparison(">"),
    "ge": _comparison(">="),
}


def operation(name: str, dtype: DType) -> Operation:
    for kinds, emit in OPERATIONS[name].items():
        if dtype.kind in kinds:
            return emit
    raise Unsupported(f"the primitive {name} of {dtype.name}")


def _mapped(code: Emitter, result: Shaped, emit: Operation, *operands: Value) -> Value:
    """An operand may be a scalar, or have axes of length 1."""

    def element(operand: Value, index: Index) -> Scalar:
        return operand.at(
            tuple(i if n > 1 else 0 for i, n in zip(index, operand.shape, strict=False))
        )

    return code.formula(
        result, lambda i: emit(code, *(element(v, i) for v in operands)), operands, 1
    )


def _plain(name: str, code: Emitter, result: Shaped, *operands: Value) -> Value:
    if result.dtype.kind != "b" and any(operand.dtype != result.dtype for operand in operands):
        raise Unsupported(f"the primitive {name} of mixed types")
    return _mapped(code, result, operation(name, operands[0].dtype), *operands)


def _converted(code: Emitter, scalar: Scalar, source: DType, target: DType) -> Scalar:
    """A float becomes an integer by rounding toward 0 and saturating, and NaN becomes 0."""
    kind = register_type(target)
    if target.kind == "b":
        return operation("ne", source)(code, scalar, scalar.type(0))
    if source.kind == target.kind == "f":
        return (code.fpext if target.itemsize > source.itemsize else code.fptrunc)(scalar, kind)
    if source.kind == "f":
        name = "llvm.fptosi.sat" if target.kind == "i" else "llvm.fptoui.sat"
        signature = ir.FunctionType(kind, [scalar.type])
        return code.call(
            code.module.declare_intrinsic(name, [kind, scalar.type], signature), [scalar]
        )
    if target.kind == "f":
        return (code.sitofp if source.kind == "i" else code.uitofp)(scalar, kind)
    if kind.width < scalar.type.width:
        return code.trunc(scalar, kind)
    return (code.sext if source.kind == "i" else code.zext)(scalar, kind)


def convert(code: Emitter, result: Shaped, operand: Value) -> Value:
    if result.dtype == operand.dtype:
        return operand
    return _mapped(
        code, result, partial(_converted, source=operand.dtype, target=result.dtype), operand
    )


def _bitcast(code: Emitter, result: Shaped, operand: Value) -> Value:
    if result.shape != operand.shape:
        raise Unsupported("a bitcast to another width")
    return _mapped(code, result, lambda _, a: code.bitcast(a, register_type(result.dtype)), operand)


def _power(code: Emitter, result: Shaped, operand: Value, *, y: int) -> Value:
    if y != 2:
        raise Unsupported(f"the power {y}")
    return _plain("square", code, result, operand)


def _clamp(code: Emitter, result: Shaped, low: Value, operand: Value, high: Value) -> Value:
    return _plain("min", code, result, _plain("max", code, result, low, operand), high)


def _select(code: Emitter, result: Shaped, which: Value, *cases: Value) -> Value:
    if which.dtype.kind != "b" or len(cases) != 2:
        raise Unsupported("a selection by a number")

    def emit(code: Emitter, condition: Scalar, no: Scalar, yes: Scalar) -> Scalar:
        # Kernels select on data. LLVM would else turn some of this into branches, which mispredict.
        chosen = code.select(condition, yes, no)
        chosen.set_metadata("unpredictable", code.module.add_metadata([]))
        return chosen

    return _mapped(code, result, emit, which, *cases)


RULES: dict[str, Rule] = {name: partial(_plain, name) for name in OPERATIONS} | {
    "convert_element_type": convert,
    "bitcast_convert_type": _bitcast,
    "integer_pow": _power,
    "clamp": _clamp,
    "select_n": _select,
}
