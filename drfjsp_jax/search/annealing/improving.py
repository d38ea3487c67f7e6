"""The default search's neighbourhoods as a local search for one individual."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, invert
from drfjsp_jax.decoding.mode_tables import width_of
from drfjsp_jax.model.objectives import PAPERS_PAIR
from drfjsp_jax.model.shop import ShopModel
from drfjsp_jax.search.annealing.chain import GOES_ON, REAL, Chain
from drfjsp_jax.search.annealing.mounts import anneal as mounts
from drfjsp_jax.search.annealing.mounts.sequence import MountTables, mount_tables
from drfjsp_jax.search.annealing.parameters import Parameters
from drfjsp_jax.search.annealing.scales import cooling_of, moves_of, typical_duration
from drfjsp_jax.search.annealing.shifts import anneal as shifts
from drfjsp_jax.search.annealing.shifts.evaluation import EvaluationTables, evaluation_tables
from drfjsp_jax.search.annealing.sweeps import anneal as sweeps
from drfjsp_jax.search.annealing.sweeps import graph

if TYPE_CHECKING:
    from jaxtyping import Float

# Up to the first of these efforts a search is as cold as an offspring's, and from the second on as
# hot as a whole cooling's.
BRIEF, THOROUGH = 30, 3000
MOST_EFFORT = 2**30


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LocalSearch:
    tables: graph.GraphTables | EvaluationTables
    moves: Float[Array, " objectives"]  # by how much a typical one changes each
    heat: Float[Array, "3"]  # in a typical move's cost: hot, brief and at the end
    band: Float[Array, ""]  # as in `Chain`
    work_price: Float[Array, ""]  # as a share of the makespan's weight
    per_pass: Float[Array, ""]  # a pass over the plan, in the neighbourhood's units of effort
    mounts: MountTables | None  # if the setup time counts, and they serve the shop
    mounts_per_pass: Float[Array, ""]  # as many as are followed in the time of a pass
    names: tuple[str, ...] = field(metadata={"static": True})  # of the objectives

    @property
    def width(self) -> int:
        return len(self.tables.by_pair)

    @property
    def working_bytes(self) -> int:
        """An upper estimate for one individual under `vmap`."""
        return 4 * 64 * self.width

    def passes_like(self, sweeps: int, shop: ShopModel, tuning: Parameters) -> int:
        """Return how many passes take about as long as so many sweeps."""
        if isinstance(self.tables, graph.GraphTables):
            return sweeps
        return max(
            round(sweeps * tuning.timed_per_step * shop.operations / float(self.per_pass)), 1
        )

    def heat_for(self, passes: Array) -> Array:
        """Return the first and the last temperature that suit so many passes."""
        hot, brief, last = self.heat
        share = (passes.astype(REAL).clip(BRIEF, THOROUGH) - BRIEF) / (THOROUGH - BRIEF)
        return jnp.stack([brief + (hot - brief) * share, last])


def local_search(
    shop: ShopModel, names: tuple[str, ...], tuning: Parameters, vectorised: bool
) -> LocalSearch:
    """Return sweeps where they are exact for these objectives, and else shifts."""
    sweeping = graph.is_exact(shop, PAPERS_PAIR) and {*names} <= {*PAPERS_PAIR}
    cooling, size = cooling_of(shop, names, tuning, shifting=not sweeping), shop.operations
    tables: graph.GraphTables | EvaluationTables
    if sweeping:
        tables, per_pass = graph.graph_tables(shop, PAPERS_PAIR, tuning.sweeps, vectorised), 1
    else:
        tables = evaluation_tables(shop, names, tuning.shifts)
        per_pass = shifts.effort_of_a_pass(size, width_of(shop), tuning.shifts)
    values = (
        moves_of(shop, names, tuning),
        (cooling.temperature[0], *cooling.offspring_temperature),
        cooling.band[1] * typical_duration(shop),
        np.sqrt(np.prod(cooling.work_prices)),
        per_pass,
        tuning.mounts_per_step * (size if sweeping else per_pass / tuning.timed_per_step),
    )
    moves, heat, band, price, effort, followed = (np.array(value, np.float32) for value in values)
    wanted = size >= tuning.mounts_from and not vectorised
    cover = mount_tables(shop, names, tuning.mounts) if wanted else None
    return LocalSearch(tables, moves, heat, band, price, effort, cover, followed, names)


def _chain(key: Array, weights: Array, heat: Array, effort: Array) -> Chain:
    return Chain(
        parent=INT(GOES_ON),
        key=key,
        weights=weights,
        work_price=REAL(0),
        temperature=heat,
        band=jnp.ones(2, REAL),
        effort=jnp.minimum(effort, MOST_EFFORT).astype(INT),
    )


def _widened(genes: Array, width: int) -> Array:
    return jnp.concatenate([genes.astype(INT), jnp.zeros((2, width - genes.shape[1]), INT)], 1)


def _with_order(genes: Array, size: int) -> Array:
    """A chain returns positions, in tables with spare columns."""
    position, choice = genes[:, :size].astype(INT)
    return jnp.stack([invert(position), choice])


def improved(
    search: LocalSearch,
    genes: Array,
    weights: Array,
    key: Array,
    passes: Array,
    heat: Array,
    vectorised: bool,
) -> Array:
    """Return the best genes that a chain of annealing meets, the given ones among them.

    Parameters
    ----------
    genes
        ``[2, operations]``: the order, and each operation's mode counted from its first.
    weights
        Of a tick of each objective. None is negative.
    heat
        The first and the last temperature, in a typical move's cost.
    """
    size, tables = genes.shape[1], search.tables
    weights = weights / jnp.maximum((weights * search.moves).sum(), 1e-30)
    if isinstance(tables, graph.GraphTables):
        by_name = dict(zip(search.names, weights, strict=True))
        weights = jnp.stack([by_name.get(name, REAL(0)) for name in PAPERS_PAIR])
    chain = _chain(key, weights, heat, passes.astype(REAL) * search.per_pass)._replace(
        work_price=search.work_price * weights[0], band=jnp.stack([search.band] * 2)
    )
    wide = _widened(genes, search.width)
    if isinstance(tables, graph.GraphTables):
        annealed = sweeps.anneal(tables, None, wide, chain, vectorised)
    else:
        annealed = shifts.anneal(tables, None, wide, chain, vectorised)
    return _with_order(annealed.archive.genes[0], size)


def remounted(tables: MountTables, genes: Array, key: Array, effort: Array) -> Array:
    """Return genes as `improved` takes them, after annealing their mounts for the least setups."""
    heat = tables.unit * jnp.array(tables.tuning.temperature, REAL)
    chain, wide = _chain(key, jnp.ones(1, REAL), heat, effort), _widened(genes, len(tables.bit))
    return _with_order(mounts.anneal(tables, None, wide, chain, False).genes, genes.shape[1])
