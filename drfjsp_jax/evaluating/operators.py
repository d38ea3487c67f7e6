"""Variation operators for users' own algorithms. All work inside `jax.jit`, and under a mesh."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, gather, get, invert, put, repeat, table_size
from drfjsp_jax.backend.cache import program
from drfjsp_jax.backend.calling import Caller
from drfjsp_jax.backend.embedding import ArrayLike, as_array
from drfjsp_jax.backend.layout import Backend, select_backend
from drfjsp_jax.backend.randomness import Key, below, bits_of, fold, stream, uniform
from drfjsp_jax.evaluating.arguments import library_of
from drfjsp_jax.search.evolution import operators
from drfjsp_jax.shop.errors import InputError, shown

Counted = tuple[Array, Array]  # the genes so far by job, and by place the earlier ones of its job
_CALLER = Caller(None)


class Draw(NamedTuple):
    """What decides about one row."""

    bits: Array
    rate: Array
    kind: Array  # of the operator, or -1 to draw one

    def operator(self, kinds: int) -> Array:
        """Return the row's operator, or -1 for none."""
        kind = jnp.where(self.kind < 0, below(fold(self.bits, 0), kinds), self.kind)
        return jnp.where(uniform(fold(self.bits, 1)) < self.rate, kind, -1)


Operator = Callable[..., Array]  # of `Backend.vectorised`, a `Draw` and a row of each argument


@program(static=2)
def _varied(backend: Backend, operator: Operator, _: None, rows: tuple[Draw, ...]) -> Array:
    size = 64 * jax.tree.leaves(rows)[-1].shape[-1]
    varied: Array = backend.each(
        lambda _, row: operator(backend.vectorised, *row), None, rows, size
    )
    return varied


def vary(
    operator: Operator, key: Key, *arrays: Array, rate: ArrayLike = 1.0, kind: int = -1
) -> jax.Array:
    """Apply an operator to each row of these arrays."""
    size, share = len(arrays[0]), as_array(rate)
    is_share = share.ndim == 0 and share.dtype.kind in "fiu"
    if not is_share or not (isinstance(share, jax.core.Tracer) or 0 <= float(share) <= 1):
        raise InputError(f"rate: expected a number from 0 to 1, not {shown(rate)}")
    rates = library_of(share).full(size, share, np.float32)
    draws = Draw(as_array(bits_of(key, (size,))), rates, np.full(size, kind, np.int32))
    varied: jax.Array = _CALLER(
        _varied, select_backend().of_this_process(), operator, (draws, *arrays)
    )
    return varied


def _rows(given: ArrayLike, name: str, like: Array | None = None) -> Array:
    try:
        rows = as_array(given)
    except ValueError:
        raise InputError(f"{name}: its rows differ in length") from None
    if rows.ndim != 2 or not rows.shape[1] or rows.dtype.kind not in "iu":
        actual = f"{rows.dtype} of shape {list(rows.shape)}"
        raise InputError(f"{name}: expected integers of shape [P, operations], not {actual}")
    if like is not None and like.shape != rows.shape:
        raise InputError(
            f"{name}: expected the shape {list(like.shape)} of first, not {list(rows.shape)}"
        )
    return rows.astype(jax.dtypes.canonicalize_dtype(rows.dtype), copy=False)


def _kind(kind: str | None, kinds: tuple[str, ...]) -> int:
    if kind is not None and kind not in kinds:
        raise InputError(f"kind: expected one of {', '.join(map(repr, kinds))}, not {shown(kind)}")
    return -1 if kind is None else kinds.index(kind)


def _places(first: Array, second: Array, vectorised: bool) -> Array:
    """Return for each gene of ``second`` where ``first`` has that occurrence of its job."""
    size = len(first)
    if vectorised:
        one, other = (jnp.argsort(jobs, stable=True).astype(INT) for jobs in (first, second))
        return gather(one, invert(other))

    def count(place: Array, both: tuple[Counted, Counted]) -> tuple[Counted, ...]:
        def counted(jobs: Array, counts: Array, earlier: Array) -> Counted:
            seen = get(counts, job := get(jobs, place))
            return put(counts, job, seen + 1), put(earlier, place, seen)

        return counted(first, *both[0]), counted(second, *both[1])

    blank = jnp.zeros(table_size(size), INT), jnp.zeros(size, INT)
    (counts, in_first), (_, in_second) = repeat(0, size, count, (blank, blank))
    starts = jnp.cumsum(counts[:size]) - counts[:size]  # of each job's operations
    places = invert(gather(starts, first) + in_first)
    return gather(places, gather(starts, second) + in_second)


def _crossed(vectorised: bool, draw: Draw, first: Array, second: Array) -> Array:
    kind, steps = draw.operator(len(operators.CROSSOVERS)), jnp.arange(len(first), dtype=INT)
    other = _places(first, second, vectorised)
    return gather(first, operators.cross(kind, fold(draw.bits, 2), steps, other))


def crossover(
    key: Key, first: ArrayLike, second: ArrayLike, *, kind: str | None = None, rate: ArrayLike = 1.0
) -> jax.Array:
    """Return one child for each row of two populations.

    Parameters
    ----------
    key
        From `jax.random`.
    first, second
        The parents, each ``[P, operations]``.
    kind
        ``"linear order"``, ``"position-based"`` or ``"order-based"``. By default each row
        draws one.
    rate
        The chance that a row is crossed. The others are ``first``'s.
    """
    parents = (one := _rows(first, "first")), _rows(second, "second", one)
    return vary(_crossed, key, *parents, rate=rate, kind=_kind(kind, operators.CROSSOVERS))


def _mutated(vectorised: bool, draw: Draw, jobs: Array) -> Array:
    return operators.mutate(draw.operator(len(operators.MUTATIONS)), fold(draw.bits, 2), jobs)


def mutate(
    key: Key, population: ArrayLike, *, kind: str | None = None, rate: ArrayLike = 1.0
) -> jax.Array:
    """Return the population with at most one mutation in each row.

    Parameters
    ----------
    key
        From `jax.random`.
    population
        ``[P, operations]``.
    kind
        ``"inversion"``, ``"swap"``, ``"displacement"`` or ``"insertion"``. By default each row
        draws one.
    rate
        The chance that a row is mutated.
    """
    rows = _rows(population, "population")
    return vary(_mutated, key, rows, rate=rate, kind=_kind(kind, operators.MUTATIONS))


def _modes_crossed(vectorised: bool, draw: Draw, first: Array, second: Array) -> Array:
    takes = (stream(fold(draw.bits, 2), len(first)) >> 31 == 1) & (draw.operator(1) == 0)
    return jnp.where(takes, second.astype(first.dtype), first)


def crossover_modes(
    key: Key, first: ArrayLike, second: ArrayLike, *, rate: ArrayLike = 1.0
) -> jax.Array:
    """Return modes in which each operation has either parent's, with equal chances.

    Parameters
    ----------
    key
        From `jax.random`.
    first, second
        The parents' modes, each ``[P, operations]``.
    rate
        The chance that a row is crossed. The others are ``first``'s.
    """
    parents = (one := _rows(first, "first")), _rows(second, "second", one)
    return vary(_modes_crossed, key, *parents, rate=rate)


def _modes_mutated(vectorised: bool, draw: Draw, modes: Array, count: Array) -> Array:
    size, old, count = len(modes), modes.astype(INT), count.astype(INT)
    changes = (uniform(stream(fold(draw.bits, 0), size)) < draw.rate) & (count > 1)
    drawn = below(stream(fold(draw.bits, 1), size), jnp.where(old < 0, count, count - 1).clip(1))
    other = drawn + ((old >= 0) & (drawn >= old)).astype(INT)
    return jnp.where(changes, other.astype(modes.dtype), modes)


def for_each_row(values: Array, size: int) -> Array:
    repeated: Array = library_of(values).broadcast_to(values, (size, len(values)))
    return repeated


def mutate_modes(key: Key, modes: ArrayLike, count: ArrayLike, rate: ArrayLike = 0.05) -> jax.Array:
    """Return the modes, in which some operations have another of theirs.

    Parameters
    ----------
    key
        From `jax.random`.
    modes
        ``[P, operations]``.
    count
        How many modes each operation has: ``evaluate.modes.count``.
    rate
        The chance that an operation changes, if it has a choice.
    """
    rows, counts = _rows(modes, "modes"), as_array(count)
    if counts.shape != rows.shape[1:] or counts.dtype.kind not in "iu":
        actual = f"{counts.dtype} of shape {list(counts.shape)}"
        raise InputError(f"count: expected {rows.shape[1]} integers, not {actual}")
    return vary(_modes_mutated, key, rows, for_each_row(counts.astype(INT), len(rows)), rate=rate)


def any_modes(vectorised: bool, draw: Draw, count: Array) -> Array:
    return below(stream(draw.bits, len(count)), count)


def shuffled(vectorised: bool, draw: Draw, jobs: Array) -> Array:
    return gather(jobs, operators.permutation(draw.bits, len(jobs), vectorised))
