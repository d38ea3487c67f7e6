"""Users' objectives, which are functions of a timeline.

They are traced anew for each use, so they see their variables as those are then. JAX's own
caches go by a function's identity, and would go on returning the first values.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal, jaxpr_as_fun
from jax.interpreters import partial_eval

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.decoding.timeline import FIELDS, TIMES, Timeline
from drfjsp_jax.shop.errors import InputError

ObjectiveFunction = Callable[[Timeline], Array]


@dataclass(frozen=True)
class Formula:
    """All functions as one. Equal formulas compute the same, and so can share a program."""

    jaxpr: Jaxpr = field(compare=False)
    fields: tuple[str, ...]  # of the timeline, that it reads
    content: Hashable

    def values(self, constants: Sequence[Array], timeline: Mapping[str, Array]) -> Array:
        """Return each function's value for one schedule."""
        compute = jaxpr_as_fun(ClosedJaxpr(self.jaxpr, constants))
        values: Array = compute(*(timeline[name] for name in self.fields))[0]
        return values


class Traced(NamedTuple):
    formula: Formula
    constants: list[Array]  # the arrays that the functions close over, which may be traced


def _content(jaxpr: Jaxpr) -> Hashable:
    """Describe a jaxpr in full. Those within it, and any callbacks, count by their identity."""
    numbers = {var: k for k, var in enumerate([*jaxpr.constvars, *jaxpr.invars])}

    def operand(atom: object) -> Hashable:
        if isinstance(atom, Literal):
            return atom.aval, np.asarray(atom.val).tobytes()
        return numbers[atom]  # type: ignore[index]

    lines: list[Hashable] = [var.aval for var in numbers]
    for equation in jaxpr.eqns:
        operands = tuple(map(operand, equation.invars))
        lines.append((equation.primitive, tuple(equation.params.items()), operands))
        numbers |= {var: len(numbers) + k for k, var in enumerate(equation.outvars)}
    return *lines, *map(operand, jaxpr.outvars)


def traced(functions: Mapping[str, ObjectiveFunction], operations: int) -> Traced:
    real = jax.dtypes.canonicalize_dtype(float)
    kinds = dict.fromkeys(FIELDS, np.dtype("int32")) | dict.fromkeys(TIMES, real)
    kinds["critical"] = np.dtype(bool)

    def value(name: str, timeline: Timeline) -> Array:
        result = functions[name](timeline)
        if not (isinstance(result, jax.Array | np.number | int | float) and jnp.ndim(result) == 0):
            what = jax.typeof(result) if isinstance(result, jax.Array) else type(result).__name__
            raise InputError(f"objectives, {name}: it must return one number, not {what}")
        return jnp.asarray(result).astype(real)

    def together(*arrays: Array) -> Array:
        return jnp.stack([value(name, Timeline(*arrays)) for name in functions])

    shapes = (jax.ShapeDtypeStruct((operations,), kind) for kind in kinds.values())
    with jax.sharding.use_abstract_mesh(jax.sharding.AbstractMesh((), ())):  # any caller's will do
        closed = jax.make_jaxpr(together)(*shapes)
    jaxpr, constants, read = partial_eval.dce_jaxpr_consts(closed.jaxpr, [True])
    formula = Formula(jaxpr, tuple(compress(FIELDS, read)), _content(jaxpr))
    return Traced(formula, list(compress(closed.consts, constants)))
