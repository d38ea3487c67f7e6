"""Objectives as integers: two counts of ticks, then any extra objectives.

Ticks do not fit a 32-bit float, so the extra objectives are stored as integers that
sort as the floats do.
"""

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array

WORST = 2**31 - 1


def _flip_negatives(bits: Array) -> Array:
    return bits ^ (bits >> 31 & WORST)


def encode(values: Array) -> Array:
    values = values.astype(jnp.float32)
    values = jnp.where(jnp.isnan(values), jnp.inf, jnp.where(values == 0, 0, values))
    return _flip_negatives(lax.bitcast_convert_type(values, INT))


def extras(points: Array) -> Array:
    """The extra objectives as floats again. It takes NumPy arrays too."""
    return _flip_negatives(points[:, 2:]).view("float32")


def magnitudes(points: Array) -> Array:
    """The points as numbers whose differences mean something."""
    if points.shape[1] == 2:
        return points
    return jnp.concatenate([points[:, :2].astype(jnp.float32), extras(points)], 1)
