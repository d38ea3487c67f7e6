"""The children that are members of the front after a short annealing."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, gather, get, when
from drfjsp_jax.backend.randomness import below, fold, stream, uniform
from drfjsp_jax.search.annealing.chain import REAL
from drfjsp_jax.search.annealing.improving import LocalSearch, improved, remounted
from drfjsp_jax.search.annealing.parameters import Variation
from drfjsp_jax.search.evolution.mode_genes import Genes


class ChainStart(NamedTuple):
    parent: Array
    weights: Array
    remounts: Array  # whether its mounts are annealed first
    key: Array


def starts(
    tuning: Variation, search: LocalSearch, key: Array, points: Array, leading: Array, count: int
) -> ChainStart:
    """Draw members of the first front, each with weights that follow its place there.

    Measure each objective from its best value. The weights are then those of the tangent to the
    surface on which the product of the objectives is constant. So a member that is nearly the
    best in one objective goes on for that one.
    """
    members, values = jnp.flatnonzero(leading, size=len(leading)), points[:, : len(search.names)]
    parent = gather(members.astype(INT), below(stream(fold(key, 0), count), leading.sum(dtype=INT)))
    of_front = jnp.where(leading[:, None], values, jnp.iinfo(INT).max)
    remounts = jnp.arange(count, dtype=INT) % tuning.remounted_every == tuning.remounted_every // 2
    if search.mounts is not None:
        thriftiest = of_front[:, search.names.index("setup_time")].argmin().astype(INT)
        parent = jnp.where(remounts, thriftiest, parent)
    best, worst = of_front.min(0)[None], jnp.where(leading[:, None], values, 0).max(0)[None]
    span = jnp.maximum((worst - best).astype(REAL), jnp.maximum(search.moves, 1)[None])
    distance = (gather(values, parent) - best).astype(REAL) + tuning.softness * span
    noise = 2 * uniform(stream(fold(key, 1), distance.size)).reshape(distance.shape) - 1
    weights = jnp.exp(tuning.scatter * noise) / distance
    return ChainStart(parent, weights, remounts, stream(fold(key, 2), count))


def heat(tuning: Variation, search: LocalSearch, number: Array) -> Array:
    """Return the first and the last temperature of this generation's chains.

    They fall in each round, and each round is as long as all before it. So they do not depend on
    where a run ends, and one that is extended is the same as one that was longer from the start.
    """
    length = jnp.maximum(1 << (31 - lax.clz(jnp.maximum(number, 1))), tuning.first_round)
    left = 1 - (number % length).astype(REAL) / length.astype(REAL)
    return search.heat[1:] * tuning.heat**left


def child(
    search: LocalSearch,
    rows: Array,
    passes: Array,
    heat: Array,
    start: ChainStart,
    vectorised: bool,
) -> Array:
    genes: Array = jnp.stack(Genes.of(get(rows, start.parent))).clip(0).astype(INT)
    if (mounts := search.mounts) is not None:
        key, effort = ~start.key, passes.astype(REAL) * search.mounts_per_pass
        genes = when(start.remounts, lambda genes: remounted(mounts, genes, key, effort), genes)
    better = improved(search, genes, start.weights, start.key, passes, heat, vectorised)
    return Genes(*better).joined(rows.dtype)
