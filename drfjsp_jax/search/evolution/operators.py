"""The paper's crossovers and mutations, on permutations of the operations."""

import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, count_before, gather, get, put, repeat, scatter
from drfjsp_jax.backend.randomness import below, fold, stream

CROSSOVERS = ("linear order", "position-based", "order-based")
MUTATIONS = ("inversion", "swap", "displacement", "insertion")


def _span(key: Array, size: int) -> tuple[Array, Array]:
    """The first and the last of some positions. They differ, if there are two."""
    one = below(fold(key, 0), size)
    other = (one + 1 + below(fold(key, 1), max(size - 1, 1))) % size
    return jnp.minimum(one, other), jnp.maximum(one, other)


def permutation(key: Array, size: int, vectorised: bool) -> Array:
    """Return the numbers below ``size`` in a random order. A kernel shuffles, and does not sort."""
    if vectorised:
        return jnp.argsort(stream(key, size), stable=True).astype(INT)

    def insert(number: Array, order: Array) -> Array:
        place = below(fold(key, number), number + 1)
        return put(put(order, number, get(order, place)), place, number)

    return repeat(0, size, insert, jnp.zeros(size, INT))


def cross(kind: Array, key: Array, first: Array, second: Array) -> Array:
    """Some of ``first`` stays in place, and the rest follows the order of ``second``.

    What stays is a segment (linear order), random positions (position-based), or all
    but the operations at random positions of ``second`` (order-based). A ``kind`` of
    -1 keeps everything.
    """
    size, steps = len(first), jnp.arange(len(first), dtype=INT)
    low, high = _span(key, size)
    coins = stream(fold(key, 2), size) >> 31 == 1
    marked = jnp.where(kind == 0, (low <= steps) & (steps <= high), coins) | (kind < 0)
    stays = scatter(jnp.where(kind == 2, second, first), marked, size)
    return combine(stays, first, second)


def combine(stays: Array, first: Array, second: Array) -> Array:
    """``stays`` says by operation which keep their place in ``first``."""
    size, keep, give = len(first), gather(stays, first), ~gather(stays, second)
    turn = jnp.where(give, count_before(give), size)
    donors = scatter(turn, second, size + 1)
    return jnp.where(keep, first, gather(donors, count_before(~keep)))


def mutate(kind: Array, key: Array, genes: Array) -> Array:
    """Reverse a segment, swap its ends, or rotate it by a block or by one gene.

    A rotation moves a block (displacement) or a gene (insertion) to the other end. A
    ``kind`` of -1 changes nothing.
    """
    size, steps = len(genes), jnp.arange(len(genes), dtype=INT)
    low, high = _span(key, size)
    length, bits = high - low + 1, fold(key, 2)
    single = jnp.where(bits >> 31 == 1, 1, length - 1)
    shifted = steps + jnp.where(kind == 2, 1 + below(bits, jnp.maximum(length - 1, 1)), single)
    rotated = jnp.where(shifted > high, shifted - length, shifted)
    inside = jnp.where(
        kind == 1, (steps == low) | (steps == high), (low <= steps) & (steps <= high)
    )
    source = jnp.where(kind <= 1, low + high - steps, rotated)
    return gather(genes, jnp.where(inside & (kind >= 0), source, steps))
