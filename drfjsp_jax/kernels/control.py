"""Rules for calls, loops and branches."""

from collections.abc import Sequence

from jax.extend.core import ClosedJaxpr

from drfjsp_jax.kernels.indexing import layer
from drfjsp_jax.kernels.interpreter import Interpreter, Rule
from drfjsp_jax.kernels.values import INDEX, Buffer, Scalar, Shaped, Unsupported, Value


def _call(code: Interpreter, _: list[Shaped], *operands: Value, jaxpr: ClosedJaxpr) -> list[Value]:
    return code.run(jaxpr, operands)


def _state(code: Interpreter, initial: Sequence[Value], fixed: Sequence[Value]) -> list[Buffer]:
    """Return a buffer for each value that a loop carries. The loop also reads the ``fixed`` ones.

    Of values that share a buffer, only the last may take it over: the others are copied first.
    """
    return [code.owned(value, [*fixed, *initial[k + 1 :]]) for k, value in enumerate(initial)]


def _while(
    code: Interpreter,
    _: list[Shaped],
    *operands: Value,
    cond_nconsts: int,
    cond_jaxpr: ClosedJaxpr,
    body_nconsts: int,
    body_jaxpr: ClosedJaxpr,
) -> list[Value]:
    if cond_jaxpr.out_avals[0].shape:
        raise Unsupported("a loop under vmap")
    fixed = [*map(code.reusable, operands[: cond_nconsts + body_nconsts])]
    state = _state(code, operands[len(fixed) :], fixed)

    def going() -> Scalar:
        carried = [*map(code.content, state)]
        with code.keeping(carried):
            return code.run(cond_jaxpr, fixed[:cond_nconsts] + carried)[0].at(())

    with code.keeping(fixed), code.looping(going):
        code.assign(state, code.run(body_jaxpr, [*fixed[cond_nconsts:], *map(code.content, state)]))
    return [*map(code.content, state)]


def _scan(
    code: Interpreter,
    results: list[Shaped],
    *operands: Value,
    jaxpr: ClosedJaxpr,
    length: int,
    reverse: bool,
) -> list[Value]:
    """The operands are fixed, carried or scanned, and the results carried or stacked.

    Versions of JAX count these in different parameters, but the types tell: what is scanned or
    stacked has one more axis outside the body than inside.
    """
    scanned = sum(v.shape != a.shape for v, a in zip(operands, jaxpr.in_avals, strict=True))
    carried = sum(r.shape == a.shape for r, a in zip(results, jaxpr.out_avals, strict=True))
    first_scanned = len(operands) - scanned
    fixed, sequences = (
        [*map(code.reusable, operands[: first_scanned - carried])],
        operands[first_scanned:],
    )
    state = _state(code, operands[len(fixed) : first_scanned], [*fixed, *sequences])
    stacks = [*map(code.allocate, results[carried:])]
    with code.keeping([*fixed, *sequences]), code.counting(0, length) as turn:
        position = code.sub(INDEX(length - 1), turn) if reverse else turn
        types = zip(jaxpr.in_avals[first_scanned:], sequences, strict=True)
        items = [layer(code, item, sequence, 0, position) for item, sequence in types]
        values = code.run(jaxpr, [*fixed, *map(code.content, state), *items])
        for stack, value in zip(stacks, values[carried:], strict=True):
            for index in code.indices(value.shape):
                code.write(stack, (position, *index), value.at(index))
        code.assign(state, values[:carried])
    return [*map(code.content, state + stacks)]


def _cond(
    code: Interpreter,
    results: list[Shaped],
    which: Value,
    *operands: Value,
    branches: Sequence[ClosedJaxpr],
) -> list[Value]:
    """Each result stays in a buffer where a branch left it, so a skipped change copies nothing."""
    blocks, done = [code.append_basic_block() for _ in branches], code.append_basic_block()
    switch = code.switch(which.at(()), blocks[-1])  # XLA takes the last for a number out of range
    for number, block in enumerate(blocks[:-1]):
        switch.add_case(number, block)
    ends, outcomes = [], []
    for block, branch in zip(blocks, branches, strict=True):
        code.position_at_end(block)
        outcomes.append(code.run(branch, operands))
        ends.append(code.block)
    buffers: list[Buffer] = []
    for result, values in zip(results, zip(*outcomes, strict=True), strict=True):
        spare = (v.buffer for v in values if code.is_spare(v.buffer) and v.buffer not in buffers)
        buffers.append(next(spare, None) or code.allocate(result))
    for end, outcome in zip(ends, outcomes, strict=True):
        code.position_at_end(end)
        code.assign(buffers, outcome)
        code.branch(done)
    code.position_at_end(done)
    return [*map(code.content, buffers)]


RULES: dict[str, Rule] = {"jit": _call, "while": _while, "scan": _scan, "cond": _cond}
