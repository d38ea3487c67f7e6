"""MODE's variation (section 6.4). An individual's genes are random keys in [0, 1]."""

import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, gather
from drfjsp_jax.backend.randomness import below, fold, stream, uniform


def scale_factor(base: Array, generation: Array, last: Array) -> Array:
    """It falls from twice ``base`` in generation 1 to ``base`` in the last."""
    last = jnp.maximum(last, generation).astype(jnp.float32)
    return base * 2 ** jnp.exp(1 - last / (last + 1 - generation.astype(jnp.float32)))


def trial(genes: Array, best: Array, index: Array, key: Array, scale: Array, rate: Array) -> Array:
    """DE/best/1 or DE/rand/1 by a coin, then binomial crossover with the individual.

    ``best`` is a member of the first front. A negative ``rate`` changes nothing.
    """
    size, length = genes.shape
    # Three offsets from disjoint ranges give three others, all different.
    third = max((size - 1) // 3, 1)
    turn = below(fold(key, 0), 3)
    base, one, other = (
        (index + 1 + (turn + k) % 3 * third + below(fold(key, k + 1), third)) % size
        for k in range(3)
    )
    base = jnp.where(fold(key, 4) >> 31 == 1, best, base)
    mutant = gather(genes, base) + scale * (gather(genes, one) - gather(genes, other))
    mutant = 1 - abs(1 - mutant % 2)  # reflected at 0 and 1
    forced = jnp.arange(length, dtype=INT) == below(fold(key, 5), length)
    taken = (uniform(stream(fold(key, 6), length)) < rate) | (forced & (rate >= 0))
    return jnp.where(taken, mutant, gather(genes, index))
