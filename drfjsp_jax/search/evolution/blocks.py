"""The parts of NSGA-II for users' own algorithms. All work inside `jax.jit`."""

from typing import Any

import jax
import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, gather, invert
from drfjsp_jax.backend.embedding import as_array
from drfjsp_jax.backend.randomness import below, bits_of, fold, uniform
from drfjsp_jax.search.evolution import operators
from drfjsp_jax.shop.errors import InputError, shown


def _rows(given: Any, name: str) -> Array:
    try:
        rows = as_array(given)
    except ValueError:
        raise InputError(f"{name}: its rows differ in length") from None
    if rows.ndim != 2 or not rows.shape[1] or rows.dtype.kind not in "iu":
        found = f"{rows.dtype} of shape {list(rows.shape)}"
        raise InputError(f"{name}: expected integers of shape [P, operations], not {found}")
    return rows


def _draws(key: Any, size: int, kind: str | None, kinds: tuple[str, ...], rate: Any) -> Any:
    """Each row's operator, or -1 for none, and its random bits."""
    if kind is not None and kind not in kinds:
        raise InputError(f"kind: expected one of {', '.join(map(repr, kinds))}, not {shown(kind)}")
    if not isinstance(rate, jax.core.Tracer) and not 0 <= rate <= 1:
        raise InputError(f"rate: expected a number from 0 to 1, not {shown(rate)}")
    bits = bits_of(key, (size,))
    chosen = below(fold(bits, 0), len(kinds)) if kind is None else kinds.index(kind)
    applies = uniform(fold(bits, 1)) < jnp.asarray(rate, jnp.float32)
    return jnp.where(applies, chosen, -1), fold(bits, 2)


@jax.jit
@jax.vmap
def _crossed(kind: Array, bits: Array, first: Array, second: Array) -> Array:
    """A stable sort numbers each job's occurrences as its operations."""
    positions = [jnp.argsort(jobs, stable=True).astype(INT) for jobs in (first, second)]
    one, other = (invert(position) for position in positions)
    return gather(gather(first, positions[0]), operators.cross(kind, bits, one, other))


def crossover(
    key: Any, first: Array, second: Array, *, kind: str | None = None, rate: Any = 1.0
) -> jax.Array:
    """One child for each row of two populations ``[P, operations]``.

    Parameters
    ----------
    key
        From `jax.random`.
    kind
        ``"linear order"``, ``"position-based"`` or ``"order-based"``. By default each row
        draws one.
    rate
        The chance that a row is crossed. The others are ``first``'s.
    """
    first, second = _rows(first, "first"), _rows(second, "second")
    if first.shape != second.shape:
        raise InputError(
            f"second: expected the shape {list(first.shape)} of first, not {list(second.shape)}"
        )
    child: jax.Array = _crossed(
        *_draws(key, len(first), kind, operators.CROSSOVERS, rate), first, second
    )
    return child


_mutated = jax.jit(jax.vmap(operators.mutate))


def mutate(key: Any, population: Array, *, kind: str | None = None, rate: Any = 1.0) -> jax.Array:
    """Each row, with one mutation at this ``rate``.

    ``kind`` is ``"inversion"``, ``"swap"``, ``"displacement"`` or ``"insertion"``. By default
    each row draws one.
    """
    rows = _rows(population, "population")
    child: jax.Array = _mutated(*_draws(key, len(rows), kind, operators.MUTATIONS, rate), rows)
    return child
