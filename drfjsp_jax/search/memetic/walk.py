"""One individual's annealing: sweeps to and fro, keeping what the archive lacks."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, choose, put, repeat, when
from drfjsp_jax.backend.randomness import fold
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.search.memetic import graph as graphs
from drfjsp_jax.search.memetic import moves
from drfjsp_jax.search.memetic.graph import Network
from drfjsp_jax.search.memetic.moves import REAL, Climate

if TYPE_CHECKING:
    from jaxtyping import Integer, Shaped

PROPOSALS = 8  # per step; up to 16
SLOTS = 24
WORK = 0.02  # the price of processing time, as a share of the makespan's


class Course(NamedTuple):
    """One individual's walk. Pairs hold the values at its start and at its end."""

    genes: Shaped[Array, "2 operations"]  # the order and the choices
    key: Array
    weight: Array  # of the makespan against the setup time
    temperature: Shaped[Array, "2"]
    band: Shaped[Array, "2"]  # how far below the makespan a path feels strain


class Finds(NamedTuple):
    """Plans that neither the archive nor another find equals or dominates."""

    points: Integer[Array, "SLOTS 2"]
    genes: Shaped[Array, "SLOTS 2 operations"]  # with positions in place of the order


class Walk(NamedTuple):
    turn: Array
    graph: Array
    point: Array
    finds: Finds


def sweep(network: Network, climate: Climate, graph: Array, key: Array, quiet: Array) -> Array:
    """At each step, make the best of a few proposals if it passes, and go on."""

    def step(position: Array, graph: Array) -> Array:
        draws = fold(key, position)
        merit = partial(moves.merit, network, climate, graph, draws)
        best = jnp.where(quiet, 0, jax.vmap(merit)(jnp.arange(PROPOSALS, dtype=INT)).max())
        move = moves.propose(network, graph, fold(draws, best & 0xF))
        if network.vectorised:
            same = graphs.upcoming(network, graph)
            graph = moves.apply(network, graph, *choose(best > 0, move, (same.at, same["option"])))
        else:
            graph = when(best > 0, lambda graph: moves.apply(network, graph, *move), graph)
        return graphs.advance(network, graph, position)

    return repeat(0, network.length, step, graph)


def _covers(points: Array, point: Array) -> Array:
    return jnp.any((points[:, 0] <= point[0]) & (points[:, 1] <= point[1]))


def _keep(network: Network, finds: Finds, point: Array, graph: Array) -> Finds:
    points = jnp.where(jnp.all(finds.points >= point[None], 1)[:, None], WORST, finds.points)
    slot = points[:, 0].argmax()
    return Finds(put(points, slot, point), put(finds.genes, slot, graphs.genes_of(network, graph)))


def walk(
    network: Network, front: Array, course: Course, sweeps: Array
) -> tuple[Array, Array, Finds, Array]:
    """The last plan and its point, the finds, and the number of sweeps made.

    A walk ends early when its slots are full, so that it drops no find. With attached
    setups a move can retime a passed operation, so only quiet sweeps are exact.
    """
    period = 4 if network.attached else 2

    def going(state: Walk) -> Array:
        turn, _, _, finds = state
        room = finds.points[:, 0].max() == WORST
        return (turn % period != 1) | ((turn < sweeps) & room)

    def one_sweep(state: Walk) -> Walk:
        turn, graph, point, finds = state
        share = turn.astype(REAL) / sweeps.astype(REAL)
        temperature, band = (a + (b - a) * share for a, b in (course.temperature, course.band))
        stiffness = course.weight / (2 * band)
        climate = Climate(temperature, point[0], band, stiffness, WORK * course.weight)
        exact = turn % period == 0
        quiet = exact if network.attached else turn == 0
        graph = graphs.mirror(network, graph)
        graph = sweep(network, climate, graph, fold(course.key, turn), quiet)
        point = jnp.where(exact, graphs.objectives(network, graph), point)
        new = ~_covers(front, point) & ~_covers(finds.points, point)
        keep = partial(_keep, network, point=point, graph=graph)
        finds = choose(new, keep(finds), finds) if network.vectorised else when(new, keep, finds)
        return Walk(turn + 1, graph, point, finds)

    nothing = Finds(
        jnp.full((SLOTS, 2), WORST, INT),
        jnp.zeros((SLOTS, *course.genes.shape), network.alike.dtype),
    )
    start = Walk(INT(0), graphs.build(network, course.genes), jnp.zeros(2, INT), nothing)
    turns, graph, point, finds = lax.while_loop(going, one_sweep, start)
    return graphs.genes_of(network, graph), point, finds, turns
