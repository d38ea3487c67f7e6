"""A schedule's objectives inside a kernel."""

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array
from drfjsp_jax.problem.limits import MOST_TARDINESS

NOT_DUE = 2**30


def lateness(end: Array, due: Array, weight: Array) -> Array:
    """One job's part of the tardiness. ``weight`` is at least 1."""
    late = jnp.maximum(end - due, 0)
    return jnp.where(
        late > lax.div(INT(MOST_TARDINESS), jnp.asarray(weight)), MOST_TARDINESS, late * weight
    )


def add_tardiness(one: Array, other: Array) -> Array:
    """It stops at `MOST_TARDINESS`, and does not wrap."""
    return jnp.minimum(one + other, MOST_TARDINESS)


def tardiness(ends: Array, due: Array, weight: Array) -> Array:
    return lax.reduce(lateness(ends, due, weight), INT(0), add_tardiness, (0,))
