"""Simulated annealing by sweeps to and fro, keeping what the archive lacks."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, choose, repeat, when
from drfjsp_jax.backend.randomness import fold
from drfjsp_jax.search.annealing.chain import (
    REAL,
    Annealed,
    Chain,
    LocalArchive,
    chance,
    empty_local_archive,
    offer,
)
from drfjsp_jax.search.annealing.sweeps import graph as graphs
from drfjsp_jax.search.annealing.sweeps import moves
from drfjsp_jax.search.annealing.sweeps.graph import GraphTables
from drfjsp_jax.search.annealing.sweeps.moves import CostWeights


class Sweeping(NamedTuple):
    turn: Array
    graph: Array
    point: Array
    archive: LocalArchive


def sweep(
    tables: GraphTables, weights: CostWeights, graph: Array, key: Array, quiet: Array
) -> Array:
    """At each step, make the best of a few proposals if it passes, and go on."""

    def step(position: Array, graph: Array) -> Array:
        draws = fold(key, position)
        merit = partial(moves.merit, tables, weights, graph, draws)

        proposals = tables.tuning.proposals[tables.setups]

        def best_of(best: jax.Array) -> jax.Array:
            return repeat(0, proposals, lambda draw, best: jnp.maximum(best, merit(draw)), best)

        if tables.vectorised:
            best = jnp.where(quiet, 0, jax.vmap(merit)(jnp.arange(proposals, dtype=INT)).max())
        else:
            wanted = ~quiet
            if not tables.setups:  # far from every critical path there is little to gain
                op = graphs.upcoming(tables, graph)
                path = graphs.earliest_end(tables, op) - op["duration"] + op["tail"]
                near = (path - weights.makespan).astype(REAL) + weights.band > 0
                wanted &= near | chance(draws, tables.tuning.off_critical)
            best = when(wanted, best_of, INT(0))
        move = moves.propose(tables, graph, draws, best & 0xF)
        if tables.vectorised:
            same = graphs.upcoming(tables, graph)
            move = choose(best > 0, move, (same.at, same["mode"]))
            # Else XLA would work the move out again from a copy of the graph as it was.
            graph = moves.apply(tables, graph, *lax.optimization_barrier(move))
        else:
            graph = when(best > 0, lambda graph: moves.apply(tables, graph, *move), graph)
        return graphs.advance(tables, graph, position)

    return repeat(0, tables.length, step, graph)


def anneal(
    tables: GraphTables, front: Array | None, genes: Array, chain: Chain, vectorised: bool
) -> Annealed:
    """With attached setups a move can retime a passed operation, so only quiet sweeps are exact."""
    period, sweeps = 4 if tables.attached else 2, chain.effort

    def going(state: Sweeping) -> Array:
        turn, _, _, archive = state
        return (turn % period != 1) | ((turn < sweeps) & archive.room)

    def one_sweep(state: Sweeping) -> Sweeping:
        turn, graph, point, archive = state
        temperature, band = (chain.cooled(ends, turn) for ends in (chain.temperature, chain.band))
        stiffness = chain.weights[0] / (2 * band)
        weights = CostWeights(
            temperature, point[0], band, stiffness, chain.work_price, chain.weights[1]
        )
        exact = turn % period == 0
        quiet = exact if tables.attached else turn == 0
        graph = graphs.mirror(tables, graph)
        graph = sweep(tables, weights, graph, fold(chain.key, turn), quiet)
        point = jnp.where(exact, graphs.objectives(tables, graph), point)
        current = partial(graphs.genes_of, tables, graph)
        archive = offer(archive, front, chain, point, exact & tables.exact, current, vectorised)
        return Sweeping(turn + 1, graph, point, archive)

    nothing = empty_local_archive(front, chain, genes.astype(tables.by_pair.dtype))
    start = Sweeping(INT(0), graphs.build(tables, genes), jnp.zeros(2, INT), nothing)
    turns, graph, point, archive = lax.while_loop(going, one_sweep, start)
    return Annealed(graphs.genes_of(tables, graph), point, archive, turns)
