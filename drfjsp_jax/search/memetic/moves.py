"""The one move: a job's next operation goes to the cursors, on any of its options.

Its cost is the exact change in setup time, plus the change in *strain*: a smooth
stand-in for the makespan that charges each nearly critical path across the cursors.
Both take constant time.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, get
from drfjsp_jax.backend.columns import Row
from drfjsp_jax.backend.randomness import fold
from drfjsp_jax.search.memetic import graph as graphs
from drfjsp_jax.search.memetic.graph import Network, Node

REAL = jnp.float32
JOINING = 0.6  # the share of proposals that try the fixture beside the machine's cursor
# Draws from the exponential distribution: how many temperatures a move may cost.
_LUCK = (-np.log((np.arange(256) + 0.5) / 256)).astype(np.float32)


class Climate(NamedTuple):
    """One sweep's prices, in ticks of setup time."""

    temperature: Array
    makespan: Array
    band: Array  # a path this far below the makespan costs nothing
    stiffness: Array  # the price of the square of a path's excess
    work: Array  # the price of processing time


def _scaled(bits: Array, bound: Array) -> Array:
    """16 random bits as an integer below ``bound``."""
    return ((bits & 0xFFFF) * jnp.asarray(bound).astype(jnp.uint32) >> 16).astype(INT)


def propose(network: Network, graph: Array, bits: Array) -> tuple[Array, Array]:
    """A random job's next operation, and a random option or a neighbour's pair."""
    op = Node(graph, network.first_job + _scaled(bits, network.nodes - network.first_job))["cursor"]
    op = jnp.where(op < network.operations, op, graphs.upcoming(network, graph).at)
    own = network.option(Node(graph, op)["option"])
    first = own.first | own.index & len(network.options) // 2
    option = first + _scaled(bits >> 16, own.count)
    if network.fixtures:
        more = fold(bits, 0)
        behind = Node(graph, network.option(option).machine).follow("cursor")
        neighbour = Node(graph, jnp.where(more & 0x100 > 0, behind.at, behind["machine_after"]))
        joining = get(network.alike, op, network.option(neighbour["option"]).pair)
        joins = (more & 0xFF < round(256 * JOINING)) & (joining >= 0)
        option = jnp.where(joins, first + joining.astype(INT), option)
    return op, option


def _between(network: Network, before: Node, after: Node, joined: Array) -> Array:
    """The setup time between two neighbours on a resource."""
    if not network.fixtures:
        return INT(0)
    return jnp.where(joined, 0, before["unload"] + after["load"])


def _setup(node: Node) -> Array:
    return jnp.add(node["load"], node["unload"])


class Departure(NamedTuple):
    """What leaving does on one of the operation's two resources."""

    rejoined: Array  # its neighbours then share a mount
    path: Array  # across the cursor, before
    relief: Array  # by how much that path gets shorter


def _departure(network: Network, op: Node, holder: Array, name: str) -> Departure:
    other = "fixture" if name == "machine" else "machine"
    before, after = op.follow(f"{name}_before"), op.follow(f"{name}_after")
    behind = Node(op.graph, holder).follow("cursor")
    ahead = behind.follow(f"{name}_after")
    rejoined = (after.at < network.operations) & (
        jnp.where(op.mirror().joined, op[f"{other}_before"], after[f"{other}_before"]) == before.at
    )
    bypass = _between(network, before, after, rejoined) + after["tail"]
    gap = _between(network, behind, ahead, ahead.joined)
    # Deeper in the queue the relief is unknown. Guessing it misleads the search.
    rest = jnp.maximum(bypass, ahead.follow("job_after")["tail"])
    if network.fixtures:
        beside = ahead.follow(f"{other}_after")
        through = ahead["unload"] + beside["load"] + beside["tail"]
        rest = jnp.where(beside.at == op.at, rest, jnp.maximum(rest, through))
    second = jnp.where(ahead.at == before.at, ahead["tail"] - ahead["duration"] - rest, 0)
    relief = jnp.where(ahead.at == op.at, gap + op["tail"] - bypass, jnp.maximum(second, 0))
    return Departure(rejoined, behind["head"] + gap + ahead["tail"], relief)


def cost(network: Network, climate: Climate, op: Node, option: Row) -> tuple[Array, Array]:
    """The move's cost, and whether it leaves the plan as it is."""
    graph, own = op.graph, network.option(op["option"])

    def strain(path: Array) -> Array:
        return jnp.maximum((path - climate.makespan).astype(REAL) + climate.band, 0) ** 2

    change, behinds, aheads, tails, splits, saved = [], [], [], [], [], _setup(op)
    stays = option.index == own.index
    for name in network.lists:
        left = _departure(network, op, getattr(own, name), name)
        same = getattr(own, name) == getattr(option, name)
        behind = Node(graph, getattr(option, name)).follow("cursor")
        ahead = behind.follow(f"{name}_after")
        path = behind["head"] + _between(network, behind, ahead, ahead.joined) + ahead["tail"]
        elsewhere = strain(left.path - left.relief) - strain(path)
        change.append(jnp.where(same, 0, elsewhere) - strain(left.path))
        first, joined = ahead.at == op.at, ahead.joined
        ahead = Node(graph, jnp.where(first, op[f"{name}_after"], ahead.at))
        behinds.append(behind)
        aheads.append(ahead)
        tails.append(ahead["tail"] - jnp.where(same & ~first, left.relief, 0))
        splits.append(jnp.where(jnp.where(first, left.rejoined, joined), _setup(ahead), 0))
        saved += jnp.where(left.rejoined, _setup(op.follow(f"{name}_after")), 0)
        stays &= first

    job_before, job_after = op.follow("job_before"), op.follow("job_after").mirror()
    ready, following = (
        graphs.job_lets_go(network, job_before),
        graphs.job_lets_go(network, job_after),
    )
    was_ready, rest, added = ready, tails[0], INT(0)
    free = [behind["head"] for behind in behinds]
    if network.fixtures:
        loads, unloads = behinds[0].at != behinds[1].at, aheads[0].at != aheads[1].at
        needed = jnp.maximum(*(t + a["load"] for t, a in zip(tails, aheads, strict=True)))
        rest = jnp.where(unloads, needed + option.unload, rest)
        free = [b["head"] + jnp.where(loads, b["unload"] + option.load, 0) for b in behinds]
        added = jnp.where(loads & unloads, option.load + option.unload + sum(splits), 0)
        added -= jnp.where(op.joined | op.mirror().joined, 0, saved)
        if network.attached:
            was_ready += jnp.where(op.joined, 0, op["load"])
            ready += jnp.where(loads, option.load, 0)
            following += jnp.where(unloads, option.unload, 0)
    tail = option.duration + jnp.maximum(rest, following)
    total = strain(ready + tail) - strain(was_ready + op["tail"])
    total += sum(strain(head + tail) for head in free) + sum(change)
    longer = (option.duration - op["duration"]).astype(REAL)
    total = climate.stiffness * total + climate.work * longer + added.astype(REAL)
    # An operation that would stay where it is goes first if it is the more urgent.
    # That keeps the cursors near one moment of the schedule.
    urgent = op["tail"] > graphs.upcoming(network, graph)["tail"]
    return jnp.where(stays, jnp.where(urgent, 0, 1e30), total), stays


def merit(network: Network, climate: Climate, graph: Array, key: Array, draw: Array) -> Array:
    """A proposal's cost less its luck, as an integer that ends in ``draw``.

    It is above 0 if the proposal is accepted, and larger for a better one.
    """
    bits = fold(key, draw)
    op, option = propose(network, graph, bits)
    price, stays = cost(network, climate, Node(graph, op), network.option(option))
    luck = climate.temperature * get(_LUCK, fold(bits, 0) >> 24)
    gain = jnp.where(stays, 1e-20, luck) - price
    return lax.bitcast_convert_type(gain.astype(REAL), INT) & ~0xF | draw


def apply(network: Network, graph: Array, op: Array, option: Array) -> Array:
    """Make the move, and renew the tails of the two operations that were before it.

    The move is noted in the graph and read back. Else XLA's GPU back end would work it
    out again from the graph as it was, and copy the whole graph to do so.
    """

    def noted(graph: Array, column: str) -> Array:
        return Node(graph, network.nodes)[column]

    def renewed(graph: Array, depth: int) -> list[graphs.Change]:
        changes: list[graphs.Change] = []
        op = noted(graph, "position")
        for name in network.lists:
            node = Node(graph, op)
            for _ in range(depth):
                node = node.follow(f"{name}_before")
            target = jnp.where(node.at < network.operations, node.at, op)
            changes.append((target, "tail", graphs.earliest_end(network, node.mirror())))
        return changes

    note = [(network.nodes, "position", op), (network.nodes, "duration", option)]
    graph = graphs.write(network, graph, note + graphs.unlinking(network, Node(graph, op)), True)
    graph = graphs.write(network, graph, renewed(graph, 1), True)
    moved, chosen = Node(graph, noted(graph, "position")), network.option(noted(graph, "duration"))
    return graphs.write(network, graph, renewed(graph, 2) + graphs.linking(network, moved, chosen))
