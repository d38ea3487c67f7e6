"""Each rule of the compiler against plain JAX."""

import itertools
import random

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from drfjsp_jax.kernels import elementwise, lowering
from drfjsp_jax.kernels.interpreter import Interpreter
from tests.kernels.guards import lowered, run_guarded

pytestmark = pytest.mark.kernel
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
TYPES = ["bool", *INTEGERS, "float32", "float64"]
UNARY = {"neg", "abs", "sign", "square", "not", "population_count"}


def assert_as_jax(function, batch, **options):
    found = run_guarded(lambda _, row: function(*row), None, batch, **options)
    expected = jax.jit(lambda rows: lax.map(lambda row: function(*row), rows))(batch)
    for (path, one), other in zip(
        jax.tree.leaves_with_path(found), jax.tree.leaves(expected), strict=True
    ):
        np.testing.assert_array_equal(one, other, str(path), strict=True)
        if one.dtype.kind == "f":
            assert (np.signbit(one) == np.signbit(other))[one == 0].all(), path


def values_of(name):
    """The edges of a type, and some seeded values.

    No float is subnormal, or leads to such a result: XLA's threads flush those to zero, for
    kernels too, and this test's thread does not.
    """
    dtype, draw = np.dtype(name), np.random.default_rng(0)
    if dtype.kind == "b":
        return np.array([False, True])
    if dtype.kind == "f":
        edges = [0, 0.5, 1, 1.5, 2.5, 1 / 3, 127.9, 255.9, 2**24 + 1, np.inf, np.nan]
        edges += [2.0**bits for bits in (7, 8, 15, 16, 31, 32, 63)] + [2**31 - 128]
        return np.array([*edges, *np.negative(edges), *draw.normal(0, 100, 12)], dtype)
    least, most, bits = np.iinfo(dtype).min, np.iinfo(dtype).max, 8 * dtype.itemsize
    edges = [least, least + 1, -2, -1, 0, 1, 2, 3, bits - 1, bits, bits + 1, most - 1, most]
    edges += [2**24 + 1, 2**24 + 3, 2**53 + 1]  # halfway between two floats
    seeded = draw.integers(least, most, 12, dtype)
    return np.array([*(edge for edge in edges if least <= edge <= most), *seeded], dtype)


def every_operation(a, b):
    results = {"select_n": lax.select(a < b, a, b)}
    for name, by_kinds in elementwise.OPERATIONS.items():
        if any(a.dtype.kind in kinds for kinds in by_kinds):
            primitive = getattr(lax, name, None) or getattr(lax, f"bitwise_{name}")
            results[name] = primitive(a) if name in UNARY else primitive(a, b)
    for name in TYPES:
        if a.dtype.kind == "f" or jax.dtypes.canonicalize_dtype(name) == name:
            results[f"to {name}"] = a.astype(jax.dtypes.canonicalize_dtype(name))
        if np.dtype(name).itemsize == a.dtype.itemsize and "bool" not in (name, a.dtype.name):
            results[f"bits as {name}"] = lax.bitcast_convert_type(a, name)
    if a.dtype.kind != "b":
        results["clamp"] = lax.clamp(a, b, a + a)
        results["integer_pow"] = a**2
    return results


@pytest.mark.parametrize("name", TYPES)
def test_elementwise(name):
    values = values_of(name)
    with jax.enable_x64(True):
        assert_as_jax(
            every_operation, (np.repeat(values, len(values)), np.tile(values, len(values)))
        )


def _scattered(mode):
    numbers = lax.ScatterDimensionNumbers((1,), (0,), (0, 1))
    return lambda x, i, j: lax.scatter(
        x, jnp.stack([jnp.stack([i, j]), jnp.stack([j, i])]), x[:2, :2] + 1, numbers, mode=mode
    )


def _gathered(x, i, j):
    numbers = lax.GatherDimensionNumbers((0, 2), (), (1, 0))
    starts = jnp.stack([x[:, 0].astype(i.dtype) + i, x[:, 1].astype(i.dtype) - j], 1)
    return lax.gather(x, starts, numbers, (2, 3), mode="clip")


def _least(x, i, j):
    def lesser(a, b):
        first = (a[0] < b[0]) | (a[0] == b[0]) & (a[1] < b[1])
        return jax.tree.map(lambda p, q: jnp.where(first, p, q), a, b)

    return lax.reduce((x >> 2, x), (np.int32(99), np.int32(99)), lesser, (0,))


def _window(x, i, j):
    return lax.dynamic_slice(x, (i, j), (2, 3), allow_negative_indices=False)


def _update(x, part, i, j):
    return lax.dynamic_update_slice(x, part, (i, j), allow_negative_indices=False)


def _scans(x, i, j):
    def step(total, row):
        return total * 3 + row + x[0], (total, row.sum())

    return [lax.scan(step, x[1], x, reverse=reverse) for reverse in (False, True)]


def _swapping(x, i, j):
    def step(state):
        turn, one, other, same = state
        return turn + 1, other + turn, _update(one, same[:1], i, j), same

    return lax.while_loop(lambda s: s[0] < x[0, 0] % 4, step, (np.int32(0), x, x, x))


# Functions of a matrix and of two indices, which may be far out of range
PROGRAMS = {
    "iota": lambda x, i, j: [lax.broadcasted_iota("int16", x.shape, axis) for axis in (0, 1)],
    "broadcast": lambda x, i, j: (x[:, None, :1] * x[None], jnp.broadcast_to(i, x.shape)),
    "reshape": lambda x, i, j: (x.reshape(-1), (x + 1).reshape(x.shape[::-1]), x[None].squeeze()),
    "slice": lambda x, i, j: (lax.slice(x, (1, 0), x.shape, (2, 2)), x[2, 1:]),
    "split": lambda x, i, j: (jnp.split(x, [1, 2], 1), jnp.split(x, [2]), jnp.unstack(x, axis=1)),
    "concatenate": lambda x, i, j: [
        lax.concatenate([x, x + 1, lax.slice_in_dim(x, 0, 0, axis=axis), -x], axis)
        for axis in (0, 1)
    ],
    "stack": lambda x, i, j: [jnp.stack([x, x * x], axis) for axis in range(3)],
    "dynamic slice": lambda x, i, j: (_window(x, i, j), _window(x + 1, j, i)),
    "update": lambda x, i, j: (_update(x, -x[:2, :2], i, j), x),
    "update from itself": lambda x, i, j: _update(y := x + 1, y[1:], i, j),
    "gather": _gathered,
    "scatter that drops": _scattered("drop"),
    "scatter that clips": _scattered("clip"),
    "totals": lambda x, i, j: [
        (x.sum(axis), x.max(axis), x.min(axis), (x > 0).any(axis), (x > -6).all(axis))
        for axis in (0, 1, None)
    ],
    "totals of floats": lambda x, i, j: [f(x.astype("float32") - 20) for f in (jnp.max, jnp.sum)],
    "argmax": lambda x, i, j: (x.argmax(0), x.argmax(1), (x > 3).argmax(0)),
    "cumsum": lambda x, i, j: (x.cumsum(0), x.cumsum(1)),
    "reduce": _least,
    "constants": lambda x, i, j: _window(np.arange(x.size, dtype="f").reshape(x.shape) / 3, i, j),
    "scan": _scans,
    "while": _swapping,
    "switch": lambda x, i, j: lax.switch(
        i.astype("int32"),
        [lambda a, b: (b, a), lambda a, b: (a, a), lambda a, b: (_update(a, b[:1], j, j), b + a)],
        x + 1,
        x * 2,
    ),
}


def rows_of(shape, index_type):
    edges = [-(2**31), -1, 0, 1, 2, shape[0] - 2, shape[0] - 1, shape[0], 2**31 - 1]
    i, j = np.array([*itertools.product(edges, edges)]).astype(index_type).T
    return np.random.default_rng(0).integers(-7, 8, (len(i), *shape), np.int32), i, j


@pytest.mark.parametrize(
    ("shape", "index_type", "lanes"),
    [((4, 3), "int32", 1), ((37, 5), "uint32", 32), ((6, 40), "int32", 32), ((37, 5), "int8", 1)],
)
def test_arrays_in_registers_and_in_memory(shape, index_type, lanes):
    def programs(*row):
        return {name: program(*row) for name, program in PROGRAMS.items()}

    assert_as_jax(programs, rows_of(shape, index_type), lanes=lanes, blocks=2)


def test_these_tests_reach_every_rule(monkeypatch):
    seen, apply = set(), Interpreter._apply

    def noting(code, equation, operands):
        seen.add(equation.primitive.name)
        return apply(code, equation, operands)

    monkeypatch.setattr(Interpreter, "_apply", noting)
    for program in PROGRAMS.values():
        lowered(lambda _, row, f=program: f(*row), None, rows_of((4, 3), "int32"), 1)
    lowered(lambda _, a: every_operation(a, a), None, np.int32([0]), 1)
    assert lowering.RULES.keys() - seen <= {"unstack", "reshard"}  # which only some JAX emits


def random_program(draw, depth):
    """A function from three matrices to three, which updates, swaps and shares them at will."""
    steps = []
    for _ in range(draw.randint(2, 5)):
        kind = draw.choice(["put", "put", "share", "add", "view"] + ["loop", "branch"] * depth)
        inner = [random_program(draw, depth - 1) for _ in "ab" if kind in ("loop", "branch")]
        steps.append((kind, [draw.randrange(3) for _ in range(3)], inner))

    def program(arrays):
        arrays = list(arrays)
        for kind, (target, one, other), inner in steps:
            a, b = arrays[one], arrays[other]
            if kind == "loop":  # its body also reads an array from outside

                def body(_, state, run=inner[0], outside=a):
                    return run((state[0], state[1] + outside, state[2]))

                arrays = list(lax.fori_loop(0, b[0, 0] & 3, body, tuple(arrays)))
                arrays[target] = b
            elif kind == "branch":
                arrays = list(lax.cond(a[1, 1] > b[0, 1], *inner, tuple(arrays)))
            else:
                arrays[target] = {
                    "put": lambda a, b: _update(a, b[1:], b[0, 0] & 1, np.int32(0)),
                    "share": lambda a, b: a,
                    "add": lambda a, b: a + b + 1,
                    "view": lambda a, b: jnp.concatenate([a[2:], b[:2]]),
                }[kind](a, b)
        return tuple(arrays)

    return program


@pytest.mark.parametrize("seed", range(24))
def test_no_write_in_place_changes_a_value_that_is_still_needed(seed):
    program, shape = random_program(random.Random(seed), 2), [(4, 3), (20, 3)][seed % 2]
    matrices = tuple(np.random.default_rng(seed).integers(-9, 9, (3, 6, *shape), np.int32))
    assert_as_jax(lambda *arrays: program(arrays), matrices)
