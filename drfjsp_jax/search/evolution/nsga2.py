"""NSGA-II's variation. An individual's genes are its operations in order."""

import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, gather
from drfjsp_jax.backend.randomness import below, fold, stream, uniform
from drfjsp_jax.search.evolution.operators import CROSSOVERS, MUTATIONS, cross, mutate


def matings(
    key: Array, genes: Array, place: Array, rates: Array, tournaments: Array
) -> tuple[Array, ...]:
    """For each child: its parents, its two operators and its key.

    The paper selects by its survival alone, so there each individual is a first
    parent once, with a random mate. One crossover and one mutation serve a generation.
    """
    size = len(genes)

    def parent(number: int) -> Array:
        one, other = (below(stream(fold(key, number + k), size), size) for k in range(2))
        return jnp.where(tournaments & (gather(place, other) < gather(place, one)), other, one)

    def operator(number: int, kinds: int, rate: Array) -> Array:
        applies = uniform(stream(fold(key, number), size)) < rate
        return jnp.where(applies, below(fold(key, number + 1), kinds), -1)

    each = jnp.arange(size, dtype=INT)
    return (
        jnp.where(tournaments, parent(0), each),
        parent(2),
        operator(4, len(CROSSOVERS), rates[0]),
        operator(6, len(MUTATIONS), rates[1]),
        stream(fold(key, 8), size),
    )


def breed(genes: Array, mating: tuple[Array, ...]) -> Array:
    first, second, crossover, mutation, key = mating
    one, other = (gather(genes, row).astype(INT) for row in (first, second))
    return mutate(mutation, fold(key, 1), cross(crossover, fold(key, 0), one, other))
