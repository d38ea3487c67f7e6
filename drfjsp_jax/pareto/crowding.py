"""Crowding distance (Eq. 25)."""

import jax
import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, gather


def crowding(points: Array, rank: Array) -> Array:
    """The mean over objectives of the gap between a point's neighbours in its front.

    Ends are infinite. An objective with no range adds 0, and has no ends unless the
    whole front is one point.
    """
    size, objectives = points.shape
    real = points.dtype if jnp.issubdtype(points.dtype, jnp.floating) else jnp.float32
    steps = jnp.arange(size, dtype=INT)

    def along(column: Array) -> tuple[Array, ...]:
        front, values, index = lax.sort((rank, column, steps), num_keys=3, is_stable=False)
        first = (front != jnp.roll(front, 1)) | (steps == 0)
        last = jnp.roll(first, -1)
        low = gather(values, lax.cummax(jnp.where(first, steps, 0)))
        high = gather(values, lax.cummin(jnp.where(last, steps, size), reverse=True))
        gap = (jnp.roll(values, -1) - jnp.roll(values, 1)).astype(real) / (high - low).astype(real)
        place = jnp.zeros_like(index).at[index].set(steps, unique_indices=True)
        return tuple(gather(x, place) for x in (gap, first | last, high > low))

    gap, end, varies = jax.vmap(along)(points.T)
    infinite = jnp.where(varies.any(0), (end & varies).any(0), end.any(0))
    total = jnp.where(varies & jnp.isfinite(gap), gap, 0).sum(0)
    return jnp.where(infinite, jnp.inf, total / objectives)
