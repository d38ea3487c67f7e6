"""Crowding distance (Eq. 25): the mean over objectives of the gap between a point's
neighbours in its front, as a share of the front's range.

Ends are infinite. An objective with no range adds 0, and has no ends unless the whole
front is one point.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, gather, get, put, repeat, scatter
from drfjsp_jax.backend.radix import WORTH_IT, order_by
from drfjsp_jax.kernels.population import once

if TYPE_CHECKING:
    from jaxtyping import Shaped

U32 = jnp.uint32
SHARE_BITS = 24


class Spacing(NamedTuple):
    gap: Shaped[Array, "objectives points"]  # 0 where it does not count
    span: Shaped[Array, "objectives points"]  # 1 where the gap does not count
    infinite: Shaped[Array, " points"]


def _spread(is_source: Array, backwards: bool, in_kernel: bool) -> Array:
    """Return for each position the nearest source up to it, or going ``backwards`` from it on."""
    size = len(is_source)
    if not in_kernel:
        sources = jnp.where(is_source, jnp.arange(size, dtype=INT), size if backwards else 0)
        return lax.cummin(sources, reverse=True) if backwards else lax.cummax(sources)

    def step(done: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        position = size - 1 - done if backwards else done
        source = jnp.where(get(is_source, position), position, state[0])
        return source, put(state[1], position, source)

    return repeat(0, size, step, (INT(0), jnp.zeros(size, INT)))[1]


def _along(rank: Array, column: Array, index: Array, in_kernel: bool) -> tuple[Array, ...]:
    """Return each point's gap, its front's range, whether it is an end, and whether that varies.

    ``index`` sorts the points by rank, and then by this column.
    """
    size, steps = len(rank), jnp.arange(len(rank), dtype=INT)
    front, values = gather(rank, index), gather(column, index)
    before, after = jnp.maximum(steps - 1, 0), jnp.minimum(steps + 1, size - 1)
    first = (front != gather(front, before)) | (steps == 0)
    last = (front != gather(front, after)) | (steps == size - 1)
    low = gather(values, _spread(first, False, in_kernel))
    high = gather(values, _spread(last, True, in_kernel))
    gap = gather(values, after) - gather(values, before)
    return tuple(scatter(index, x, size) for x in (gap, high - low, first | last, high > low))


def _spacing(points: Array, rank: Array, vectorised: bool) -> Spacing:
    in_kernel = not vectorised and len(points) >= WORTH_IT and points.dtype.itemsize >= 4

    def along(column: Array) -> tuple[Array, ...]:
        arguments = rank, column, order_by([rank, column], not in_kernel)
        function = partial(_along, in_kernel=in_kernel)
        return once(function, *arguments) if in_kernel else function(*arguments)

    gap, span, end, varies = (
        map(jnp.stack, zip(*map(along, points.T), strict=True))
        if in_kernel
        else jax.vmap(along)(points.T)
    )
    counts = varies & ~end & jnp.isfinite(span)
    infinite = jnp.where(varies.any(0), (end & varies).any(0), end.any(0))
    return Spacing(jnp.where(counts, gap, 0), jnp.where(counts, span, 1), infinite)


def crowding(points: Array, rank: Array, vectorised: bool) -> Array:
    """The distances of floating-point ``points``."""
    gap, span, infinite = _spacing(points, rank, vectorised)
    # In a fixed order and by no constant, so that it rounds alike in any caller's program.
    shares, count = lax.optimization_barrier((gap / span, jnp.asarray(len(gap), gap.dtype)))
    return jnp.where(infinite, jnp.inf, sum(shares[1:], shares[0]) / count)


def crowding_digits(points: Array, rank: Array, vectorised: bool = True) -> tuple[Array, ...]:
    """Unsigned digits that sort each front from its least crowded point on.

    Devices round a division differently, so none is made. Two integer objectives are
    compared exactly, over their common denominator. Others are compared to `SHARE_BITS`.
    """
    gap, span, infinite = _spacing(points, rank, vectorised)
    digits: tuple[Array, ...]
    if jnp.issubdtype(points.dtype, jnp.integer) and len(gap) == 2:
        high, low = _product(gap.astype(U32), span[::-1].astype(U32))
        digits = high[0] + high[1] + (low[0] + low[1] < low[0]).astype(U32), low[0] + low[1]
    else:
        digits = (_share(gap, span).sum(0, dtype=U32),)
    return tuple(jnp.where(infinite, U32(0), ~digit) for digit in digits)


def _product(one: Array, other: Array) -> tuple[Array, Array]:
    """The high and the low 32 bits, for factors below 2**31."""
    (a, b), (c, d) = ((x >> 16, x & 0xFFFF) for x in (one, other))
    return a * c + ((a * d + b * c + (b * d >> 16)) >> 16), one * other


def _share(part: Array, whole: Array) -> Array:
    """Return the part's share by long division, in which no step rounds."""
    share = jnp.zeros(part.shape, U32)
    for _ in range(SHARE_BITS + 1):
        fits = part >= whole
        share, part = 2 * share + fits.astype(U32), 2 * jnp.where(fits, part - whole, part)
    return share
