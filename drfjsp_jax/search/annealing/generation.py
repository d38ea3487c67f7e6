"""One batch of a generation: anneal each chain, and merge their local archives."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, gather
from drfjsp_jax.backend.cache import program
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.pareto.archive import Archive, merge
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.search.annealing.chain import GOES_ON, SLOTS, Annealed, Chain
from drfjsp_jax.search.annealing.selection import Tables

if TYPE_CHECKING:
    from jaxtyping import Integer


class Chains(NamedTuple):
    """Genes are each operation's position, and its mode counted from its first."""

    archive: Archive
    genes: Integer[Array, "population 2 width"]


def _starting_genes(operations: Array, state: Chains, parents: Array) -> Array:
    """Return the parents' genes, with orders in place of the positions."""
    taken = gather(state.archive.genes, jnp.maximum(parents, 0))
    genes = jnp.where(parents[:, None, None] == GOES_ON, state.genes, taken).astype(INT)
    used = jnp.arange(genes.shape[-1], dtype=INT)[None] < operations
    order = jnp.argsort(jnp.where(used, genes[:, 0], WORST), axis=1).astype(INT)
    return jnp.stack([order, genes[:, 1]], 1)


def annealed_chains(
    backend: Backend, anneal: Callable[..., Annealed], tables: Tables, state: Chains, chains: Chain
) -> Annealed:
    annealed: Annealed = backend.each(
        lambda shared, item: anneal(*shared, *item, backend.vectorised),
        (tables, state.archive.points),
        (_starting_genes(tables.operations, state, chains.parent), chains),
        4 * state.genes.shape[-1] * (48 + 2 * SLOTS),  # three graphs, and the local archive
    )
    return annealed


@program(static=2, donate="state")
def generation(
    backend: Backend, anneal: Callable[..., Annealed], tables: Tables, state: Chains, chains: Chain
) -> Chains:
    annealed = annealed_chains(backend, anneal, tables, state, chains)
    genes, _, local, _ = backend.constrain(annealed)
    offered = (array.reshape(-1, *array.shape[2:]) for array in local)
    state = Chains(backend.replicated(merge, state.archive, *offered), genes)
    return backend.constrain(state)
