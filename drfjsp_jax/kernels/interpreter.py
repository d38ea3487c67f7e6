"""Walking a jaxpr, and knowing at each equation which buffers may be overwritten."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from inspect import signature
from typing import Any

from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal, Var
from llvmlite import ir

from drfjsp_jax.kernels.emitter import Emitter
from drfjsp_jax.kernels.values import Buffer, Position, Unsupported, Value

# A rule takes the interpreter, the result's type and the operands, and its parameters by name.
# For a primitive of several results it takes a list of types, and returns a list.
Rule = Callable[..., Any]
# These parameters change no value, or only repeat what the types say.
IGNORED = frozenset(
    {"new_dtype", "out_dtype", "index_dtype", "dtype", "weak_type", "shape", "new_sizes"}
    | {"sharding", "out_sharding", "in_shardings", "out_shardings", "in_layouts", "out_layouts"}
    | {"name", "inline", "ctx_mesh", "donated_invars", "keep_unused", "compiler_options_kvs"}
    | {"indices_are_sorted", "unique_indices", "update_consts", "computation", "limit_indices"}
    | {"dst_sharding", "concrete_mesh", "unroll", "num_consts", "num_carry", "ft_in", "ft_out"}
)


@cache
def _parameters(rule: Rule) -> frozenset[str]:
    return frozenset(
        p.name for p in signature(rule).parameters.values() if p.kind is p.KEYWORD_ONLY
    )


class Interpreter(Emitter):
    """Emits a jaxpr's equations by their rules.

    A jaxpr never changes an array, but a kernel that copied a table for each write would be
    useless. So a buffer is written in place whenever no value that is still needed reads it.
    """

    def __init__(
        self,
        rules: Mapping[str, Rule],
        block: ir.Block,
        scratch: ir.Value,
        lane: Position,
        lanes: int,
    ) -> None:
        super().__init__(block, scratch, lane, lanes)
        self._rules = rules
        self._needed: list[Iterable[Value]] = []

    @contextmanager
    def keeping(self, values: Iterable[Value]) -> Iterator[None]:
        """Protect these values from the writes that are emitted inside."""
        self._needed.append(values)
        yield
        self._needed.pop()

    def is_spare(self, buffer: Buffer | None) -> bool:
        """Return whether the buffer may be overwritten."""
        if buffer is None or not buffer.writable:
            return False
        return not any(buffer in value.reads for values in self._needed for value in values)

    def owned(self, value: Value, others: Iterable[Value] = ()) -> Buffer:
        """Return a buffer of this value that neither ``others`` nor later equations read."""
        with self.keeping(others):
            return (
                value.buffer if value.buffer and self.is_spare(value.buffer) else self.copy(value)
            )

    def run(self, closed: ClosedJaxpr, arguments: Sequence[Value]) -> list[Value]:
        """Emit a jaxpr, and return its results. It may overwrite arguments that are not kept."""
        jaxpr = closed.jaxpr
        read_by = [*(equation.invars for equation in jaxpr.eqns), jaxpr.outvars]
        uses = Counter(atom for atoms in read_by for atom in atoms if isinstance(atom, Var))
        needed: dict[Var, Value] = {}

        def define(variables: Sequence[Var], values: Sequence[Value]) -> None:
            for variable, value in zip(variables, values, strict=True):
                if uses[variable]:
                    needed[variable] = self.reusable(value) if uses[variable] > 1 else value

        def constant(atom: Any, value: object) -> Value:
            return self.constant(atom.aval, value)

        def use(atom: Var | Literal) -> Value:
            if isinstance(atom, Literal):
                return constant(atom, atom.val)
            uses[atom] -= 1
            return needed[atom] if uses[atom] else needed.pop(atom)

        constants = map(constant, jaxpr.constvars, closed.consts)
        define([*jaxpr.constvars, *jaxpr.invars], [*constants, *arguments])
        with self.keeping(needed.values()):
            for equation in jaxpr.eqns:
                define(equation.outvars, self._apply(equation, [*map(use, equation.invars)]))
        return [*map(use, jaxpr.outvars)]

    def _apply(self, equation: JaxprEqn, operands: list[Value]) -> list[Value]:
        primitive, given = equation.primitive, equation.params
        rule = self._rules.get(primitive.name)
        if rule is None:
            raise Unsupported(f"the primitive {primitive.name}")
        known = _parameters(rule)
        for name in given.keys() - known - IGNORED:
            if given[name] is not None:
                raise Unsupported(f"the parameter {name} of {primitive.name}")
        parameters = {name: given[name] for name in known & given.keys()}
        types = [variable.aval for variable in equation.outvars]
        if primitive.multiple_results:
            return list(rule(self, types, *operands, **parameters))
        return [rule(self, types[0], *operands, **parameters)]
