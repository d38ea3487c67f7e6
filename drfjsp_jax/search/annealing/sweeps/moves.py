"""The one move: a job's next operation goes to the cursors, on any of its modes.

Its cost is the exact change in setup time, plus the change in a *smoothed makespan*, which
charges each nearly critical path across the cursors. Both take constant time.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, get
from drfjsp_jax.backend.columns import Row
from drfjsp_jax.backend.randomness import fold
from drfjsp_jax.search.annealing.chain import REAL, chance, metropolis_threshold, scaled
from drfjsp_jax.search.annealing.sweeps import graph as graphs
from drfjsp_jax.search.annealing.sweeps.graph import GraphTables, Node


class CostWeights(NamedTuple):
    """One sweep's prices."""

    temperature: Array
    makespan: Array
    band: Array  # a path this far below the makespan costs nothing
    stiffness: Array  # the price of the square of a path's excess
    work_price: Array  # of processing time
    setup_price: Array


def propose(tables: GraphTables, graph: Array, key: Array, draw: Array) -> tuple[Array, Array]:
    """A random job's next operation, on a random mode or on a neighbour's pair.

    Without setups the first two draws aim at the upcoming operation: the next on its
    machine overtakes it, or it takes another mode itself.
    """
    bits, upcoming = fold(key, draw), graphs.upcoming(tables, graph)
    job = tables.first_job + scaled(bits, tables.nodes - tables.first_job)
    aims = tables.tuning.aiming and not tables.setups
    if aims:
        follower = upcoming.follow("machine_after")
        aimed = jnp.where(
            (draw == 0) & (follower.at < tables.operations), follower["cursor"], upcoming["cursor"]
        )
        job = jnp.where(draw < 2, aimed, job)
    op = Node(graph, job)["cursor"]
    op = jnp.where(op < tables.operations, op, upcoming.at)
    current = tables.mode(Node(graph, op)["mode"])
    first = current.first | current.index & len(tables.modes) // 2
    more, choice = fold(bits, 0), scaled(bits >> 16, current.count)
    if (favourites := tables.favourites) is not None:
        favourite = get(favourites, op, bits >> 26).astype(INT)
        choice = jnp.where(chance(more >> 9, tables.tuning.favouring), favourite, choice)
    mode = first + choice
    if tables.fixtures:
        behind = Node(graph, tables.mode(mode).machine).follow("cursor")
        neighbour = Node(graph, jnp.where(more & 0x100 > 0, behind.at, behind["machine_after"]))
        joining = get(tables.by_pair, op, tables.mode(neighbour["mode"]).pair)
        joins = chance(more, tables.tuning.joining) & (joining >= 0)
        mode = jnp.where(joins, first + joining.astype(INT), mode)
    return op, jnp.where(draw == 0, current.index, mode) if aims else mode


def _between(tables: GraphTables, before: Node, after: Node, joined: Array) -> Array:
    """The setup time between two neighbours on a resource."""
    if not tables.fixtures:
        return INT(0)
    return jnp.where(joined, 0, before["unload"] + after["load"])


def _excess(weights: CostWeights, path: Array) -> Array:
    return jnp.maximum((path - weights.makespan).astype(REAL) + weights.band, 0) ** 2


def _setup(node: Node) -> Array:
    return jnp.add(node["load"], node["unload"])


class Departure(NamedTuple):
    """What leaving does on one of the operation's two resources."""

    rejoined: Array  # its neighbours then share a mount
    path: Array  # across the cursor, before
    relief: Array  # by how much that path gets shorter


def _departure(tables: GraphTables, op: Node, holder: Array, name: str) -> Departure:
    other = "fixture" if name == "machine" else "machine"
    before, after = op.follow(f"{name}_before"), op.follow(f"{name}_after")
    behind = Node(op.graph, holder).follow("cursor")
    ahead = behind.follow(f"{name}_after")
    rejoined = (after.at < tables.operations) & (
        jnp.where(op.mirror().joined, op[f"{other}_before"], after[f"{other}_before"]) == before.at
    )
    bypass = _between(tables, before, after, rejoined) + after["tail"]
    gap = _between(tables, behind, ahead, ahead.joined)
    # Deeper in the queue the relief is unknown. Guessing it misleads the search.
    rest = jnp.maximum(bypass, ahead.follow("job_after")["tail"])
    if tables.fixtures:
        beside = ahead.follow(f"{other}_after")
        through = ahead["unload"] + beside["load"] + beside["tail"]
        rest = jnp.where(beside.at == op.at, rest, jnp.maximum(rest, through))
    second = jnp.where(ahead.at == before.at, ahead["tail"] - ahead["duration"] - rest, 0)
    relief = jnp.where(ahead.at == op.at, gap + op["tail"] - bypass, jnp.maximum(second, 0))
    return Departure(rejoined, behind["head"] + gap + ahead["tail"], relief)


def cost(tables: GraphTables, weights: CostWeights, op: Node, mode: Row) -> tuple[Array, Array]:
    """The move's cost, and whether it leaves the plan as it is.

    Every path of the graph crosses the cursors on just one arc, which is some job's or some
    resource's. The longest path through an arc is the head before it, plus any setup on it, plus
    the tail after it. The makespan C is the greatest of these lengths L, and its smoothed form is

        stiffness * sum over the arcs of max(L - C + band, 0) ** 2.

    With stiffness = weight / (2 band), its slope on a critical path is the makespan's weight.

    The operation leaves its lists and comes back just ahead of the cursors. Heads stay as they
    are, so of the tails that are renewed at once, these arcs change:

    - The job's, and those of the new resources, now lead to the operation. Its new ``tail`` is
      its duration, plus the longest of what follows on the job and on those resources.
    - That of each resource which it leaves is shorter by `Departure.relief`.

    Each old arc's excess is taken away once, and each new one's is added. For setups, an
    operation that has a mount to itself pays for that mount, and for the second half of each
    mount that it splits. It saves the same where it leaves.
    """
    graph, current = op.graph, tables.mode(op["mode"])

    excess = partial(_excess, weights)
    change, behinds, aheads, tails, splits, saved = [], [], [], [], [], _setup(op)
    stays = mode.index == current.index
    for name in tables.lists:
        left = _departure(tables, op, getattr(current, name), name)
        same = getattr(current, name) == getattr(mode, name)
        behind = Node(graph, getattr(mode, name)).follow("cursor")
        ahead = behind.follow(f"{name}_after")
        path = behind["head"] + _between(tables, behind, ahead, ahead.joined) + ahead["tail"]
        elsewhere = excess(left.path - left.relief) - excess(path)
        change.append(jnp.where(same, 0, elsewhere) - excess(left.path))
        first, joined = ahead.at == op.at, ahead.joined
        ahead = Node(graph, jnp.where(first, op[f"{name}_after"], ahead.at))
        behinds.append(behind)
        aheads.append(ahead)
        tails.append(ahead["tail"] - jnp.where(same & ~first, left.relief, 0))
        splits.append(jnp.where(jnp.where(first, left.rejoined, joined), _setup(ahead), 0))
        saved += jnp.where(left.rejoined, _setup(op.follow(f"{name}_after")), 0)
        stays &= first

    job_before, job_after = op.follow("job_before"), op.follow("job_after").mirror()
    was_ready = graphs.job_arrives(tables, job_before, current)
    ready = graphs.job_arrives(tables, job_before, mode)
    following = graphs.job_arrives(tables, job_after, mode)
    rest, added = tails[0], INT(0)
    was_ready, rest, added = ready, tails[0], INT(0)
    free = [behind["head"] for behind in behinds]
    if tables.fixtures:
        loads, unloads = behinds[0].at != behinds[1].at, aheads[0].at != aheads[1].at
        needed = jnp.maximum(*(t + a["load"] for t, a in zip(tails, aheads, strict=True)))
        rest = jnp.where(unloads, needed + mode.unload, rest)
        free = [b["head"] + jnp.where(loads, b["unload"] + mode.load, 0) for b in behinds]
        added = jnp.where(loads & unloads, mode.load + mode.unload + sum(splits), 0)
        added -= jnp.where(op.joined | op.mirror().joined, 0, saved)
        if tables.attached:
            was_ready += jnp.where(op.joined, 0, op["load"])
            ready += jnp.where(loads, mode.load, 0)
            following += jnp.where(unloads, mode.unload, 0)
    tail = mode.duration + jnp.maximum(rest, following)
    total = excess(ready + tail) - excess(was_ready + op["tail"])
    total += sum(excess(head + tail) for head in free) + sum(change)
    longer = (mode.work - current.work).astype(REAL) / 16
    total = (
        weights.stiffness * total
        + weights.work_price * longer
        + weights.setup_price * added.astype(REAL)
    )
    # An operation that would stay where it is goes first if it is the more urgent.
    # That keeps the cursors near one moment of the schedule.
    urgent = op["tail"] > graphs.upcoming(tables, graph)["tail"]
    return jnp.where(stays, jnp.where(urgent, 0, 1e30), total), stays


def merit(
    tables: GraphTables, weights: CostWeights, graph: Array, key: Array, draw: Array
) -> Array:
    """A proposal's cost less its Metropolis threshold, as an integer that ends in ``draw``.

    It is above 0 if the proposal is accepted, and larger for a better one.
    """
    bits = fold(key, draw)
    op, mode = propose(tables, graph, key, draw)
    price, stays = cost(tables, weights, Node(graph, op), tables.mode(mode))
    allowed = metropolis_threshold(weights.temperature, fold(bits, 0))
    gain = jnp.where(stays, 1e-20, allowed) - price
    return lax.bitcast_convert_type(gain.astype(REAL), INT) & ~0xF | draw


def apply(tables: GraphTables, graph: Array, op: Array, mode: Array) -> Array:
    """Make the move, and renew the tails of the two operations that were before it."""

    def renewed(graph: Array, depth: int) -> list[graphs.Change]:
        changes: list[graphs.Change] = []
        for name in tables.lists:
            node = Node(graph, op)
            for _ in range(depth):
                node = node.follow(f"{name}_before")
            target = jnp.where(node.at < tables.operations, node.at, op)
            changes.append((target, "tail", graphs.earliest_end(tables, node.mirror())))
        return changes

    graph = graphs.write(tables, graph, graphs.unlinking(tables, Node(graph, op)))
    graph = graphs.write(tables, graph, renewed(graph, 1))
    linking = graphs.linking(tables, Node(graph, op), tables.mode(mode))
    return graphs.write(tables, graph, renewed(graph, 2) + linking)
