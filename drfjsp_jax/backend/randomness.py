"""Random numbers as hashes of a counter.

`jax.random` costs more than the moves that it would steer. A key is derived from the seed, the
generation and the individual, so a run does not depend on the number of devices or on its chunks.
"""

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, Scalar
from drfjsp_jax.shop.errors import InputError

U32 = np.uint32
Key = jax.Array  # of `jax.random`


def bits_of(key: Key | None, shape: tuple[int, ...]) -> Array:
    """Keys of this module, from a user's key of `jax.random`."""
    try:
        return jax.random.bits(key, shape, U32)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError("key: expected one key from jax.random.key") from None


def fold(key: Array, counter: Scalar) -> Array:
    """32 random bits, which also serve as a further key. It broadcasts."""
    bits = key + (jnp.asarray(counter).astype(U32) + U32(1)) * U32(0x9E3779B9)
    # The "lowbias32" integer hash, found by Chris Wellons.
    bits = (bits ^ bits >> 16) * U32(0x7FEB352D)
    bits = (bits ^ bits >> 15) * U32(0x846CA68B)
    return bits ^ bits >> 16


def stream(key: Array, size: int) -> Array:
    return fold(key, jnp.arange(size, dtype=U32))


def uniform(bits: Array) -> Array:
    """Return a number in [0, 1)."""
    return (bits >> 8).astype(INT).astype(jnp.float32) * np.float32(2**-24)


def below(bits: Array, bound: Scalar) -> Array:
    """An integer in [0, bound)."""
    return (bits % jnp.asarray(bound).astype(U32)).astype(INT)
