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
from drfjsp_jax.search.annealing.chain import GOES_ON, NO_TARGET, REAL, Chain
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
    )
    moves, heat, band, work_price, effort = (np.array(value, np.float32) for value in values)
    return LocalSearch(tables, moves, heat, band, work_price, effort, names)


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
    chain = Chain(
        parent=INT(GOES_ON),
        key=key,
        weights=weights,
        work_price=search.work_price * weights[0],
        temperature=heat,
        band=jnp.stack([search.band] * 2),
        target=REAL(NO_TARGET),
        warming=REAL(0),
        effort=jnp.minimum(passes.astype(REAL) * search.per_pass, MOST_EFFORT).astype(INT),
    )
    wide = jnp.concatenate([genes.astype(INT), jnp.zeros((2, search.width - size), INT)], 1)
    if isinstance(tables, graph.GraphTables):
        annealed = sweeps.anneal(tables, None, wide, chain, vectorised)
    else:
        annealed = shifts.anneal(tables, None, wide, chain, vectorised)
    position, choice = annealed.archive.genes[0, :, :size].astype(INT)
    return jnp.stack([invert(position), choice])
