"""A plan as a graph that a *sweep* passes through, one operation at a time.

Each operation is on three circular, doubly linked lists: its machine's, its
fixture's and the plan's order. A *cursor* on each list parts the operations that
the sweep has passed from those ahead. Passed ones have an exact ``head``: the time
from 0 to their end. Those ahead have a ``tail``: the time from their start to the
makespan. So every path crosses the cursors, and its length is a head plus a tail.

After a sweep the graph is mirrored. Heads become tails, and the same code runs
backwards in time.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, FlatRow, Row, gather, put_each, table_size
from drfjsp_jax.decoding.shop import Shop, Traits

LISTS = ("machine", "fixture", "order")
_BEHIND = (*(f"{name}_before" for name in LISTS), "job_before", "head", "unload")
_AHEAD = (*(f"{name}_after" for name in LISTS), "job_after", "tail", "load")
# An operation's ``cursor`` is its job's node. A job's is its next operation.
COLUMNS = (*_BEHIND, *_AHEAD, "duration", "option", "cursor", "position")
_MIRRORED = (*_AHEAD, *_BEHIND, *COLUMNS[12:])
# ``pair`` is the column of `Network.alike` for the option's machine and fixture.
OPTION = ("machine", "fixture", "duration", "load", "unload", "pair", "first", "count")
Change = tuple[Array, str, Array]  # a node, a column and a value
UNBOUND = -(2**29)  # a path through a resource's end: the last unloading is not timed


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Network:
    """What does not change during the search."""

    blank: Array  # [nodes, COLUMNS], with empty lists
    options: Array  # [2 * options, OPTION]: the rows of `Shop.options`, then mirrored
    alike: Array  # [operations, pairs]: its option on that pair, from its first, or -1
    traits: Traits = field(metadata={"static": True})
    vectorised: bool = field(metadata={"static": True})

    @property
    def lists(self) -> tuple[str, ...]:
        """The resource lists. Without fixtures, the machine's says all."""
        return LISTS[: 1 + self.traits.fixtures]

    def option(self, index: Array) -> Row:
        return FlatRow(self.options, index, OPTION)


def network_of(shop: Shop, vectorised: bool) -> Network:
    """The order's list starts at the node behind all of the shop's."""
    traits, size = shop.traits, shop.traits.operations
    first_job, nodes = traits.nodes - traits.jobs, np.arange(table_size(traits.nodes + 1))
    blank = np.zeros((len(nodes), len(COLUMNS)), np.int32)
    for name in (*_BEHIND[:4], *_AHEAD[:4], "cursor"):
        blank[:, COLUMNS.index(name)] = nodes
    blank[: traits.nodes, COLUMNS.index("job_before")] = shop.nodes[: traits.nodes, 2]
    blank[: traits.nodes, COLUMNS.index("job_after")] = shop.nodes[: traits.nodes, 3]
    blank[first_job : traits.nodes, COLUMNS.index("head")] = shop.release
    blank[size:first_job, COLUMNS.index("tail")] = UNBOUND
    blank[:size, COLUMNS.index("cursor")] = first_job + shop.job_of
    blank[:size, COLUMNS.index("option")] = first = shop.nodes[:size, 0]

    rows = np.arange(len(shop.options))
    owner = np.searchsorted(first, rows, side="right") - 1
    count = shop.nodes[:size, 1] - first + 1
    pair = np.unique(shop.options[:, 0] * np.int64(len(nodes)) + shop.options[:, 1], False, True)[1]
    # On a huge shop pairs share columns, which only makes some proposals poorer.
    pairs = min(table_size(int(pair.max()) + 1), table_size(2**22 // size))
    alike = np.full((table_size(size), pairs), -1, traits.gene)
    real = rows < first[-1] + count[-1]
    alike[owner[real], pair[real] % pairs] = (rows - first[owner])[real]
    options = np.column_stack([shop.options[:, :5], pair % pairs, first[owner], count[owner]])
    both = np.concatenate([options, options[:, [0, 1, 2, 4, 3, 5, 6, 7]]]).astype(np.int32)
    return Network(blank, both, alike, traits, vectorised)


class Node(NamedTuple):
    """A row of the graph, seen forwards or mirrored."""

    graph: Array
    at: Array
    mirrored: bool = False

    def __getitem__(self, column: str) -> Array:  # type: ignore[override]
        return getattr(
            FlatRow(self.graph, self.at, _MIRRORED if self.mirrored else COLUMNS), column
        )

    def follow(self, column: str) -> "Node":
        return Node(self.graph, self[column], self.mirrored)

    def mirror(self) -> "Node":
        return Node(self.graph, self.at, not self.mirrored)

    @property
    def joined(self) -> Array:
        """Whether it continues the mount of the operation before it."""
        return self["machine_before"] == self["fixture_before"]


def write(network: Network, graph: Array, changes: list[Change]) -> Array:
    nodes, columns, values = zip(*changes, strict=True)
    cells = [node * len(COLUMNS) + COLUMNS.index(c) for node, c in zip(nodes, columns, strict=True)]
    flat = put_each(graph.reshape(-1), jnp.stack(cells), jnp.stack(values), network.vectorised)
    return flat.reshape(graph.shape)


def job_lets_go(network: Network, job: Node) -> Array:
    """When the job is free after the operation ``job``."""
    if not network.traits.attached:
        return job["head"]
    return job["head"] + jnp.where(job.mirror().joined, 0, job["unload"])


def earliest_start(network: Network, job: Node, before: list[Node], load: Array) -> Array:
    """After ``job`` in its job, and after ``before`` on its machine and its fixture."""
    ready, mounted = job_lets_go(network, job), before[0]["head"]
    if not network.traits.fixtures:
        return jnp.maximum(ready, mounted)
    joins = before[0].at == before[1].at
    free = jnp.maximum(*(node["head"] + node["unload"] for node in before))
    if network.traits.attached:
        ready = jnp.where(joins, jnp.where(job.at == before[0].at, mounted, ready), ready + load)
    return jnp.maximum(ready, jnp.where(joins, mounted, free + load))


def earliest_end(network: Network, op: Node) -> Array:
    """The operation's head. Mirrored, it is the tail."""
    before = [op.follow(f"{name}_before") for name in network.lists]
    return earliest_start(network, op.follow("job_before"), before, op["load"]) + op["duration"]


def _holders(network: Network, graph: Array, option: Row) -> dict[str, Node]:
    """The nodes that hold the cursors of an option's lists."""
    nodes = {name: getattr(option, name) for name in network.lists}
    return {k: Node(graph, at) for k, at in (nodes | {"order": INT(network.traits.nodes)}).items()}


def unlinking(network: Network, op: Node) -> list[Change]:
    """Close the lists around the operation. It keeps its own links."""
    return [
        (op[f"{name}_{one}"], f"{name}_{other}", op[f"{name}_{other}"])
        for name in (*network.lists, "order")
        for one, other in (("before", "after"), ("after", "before"))
    ]


def linking(network: Network, op: Node, option: Row) -> list[Change]:
    """Give the operation this option, and put it just ahead of the cursors."""
    changes = [(op.at, "option", option.index)]
    for column in ("duration", "load", "unload")[: 1 + 2 * network.traits.fixtures]:
        changes.append((op.at, column, getattr(option, column)))
    for name, holder in _holders(network, op.graph, option).items():
        before, after = f"{name}_before", f"{name}_after"
        behind = holder.follow("cursor")
        changes += [(op.at, before, behind.at), (op.at, after, behind[after])]
        changes += [(behind.at, after, op.at), (behind[after], before, op.at)]
    return changes


def upcoming(network: Network, graph: Array) -> Node:
    return Node(graph, INT(network.traits.nodes)).follow("cursor").follow("order_after")


def advance(network: Network, graph: Array, position: Array) -> Array:
    """Time the next operation, and move the cursors past it."""
    op = upcoming(network, graph)
    holders = _holders(network, graph, network.option(op["option"])).values()
    changes = [(op.at, "head", earliest_end(network, op)), (op.at, "position", position)]
    changes += [(op["cursor"], "cursor", op["job_after"])]
    return write(network, graph, changes + [(holder.at, "cursor", op.at) for holder in holders])


def mirror(network: Network, graph: Array) -> Array:
    """Reverse time, and put the cursors at the start."""
    traits, nodes = network.traits, jnp.arange(len(graph), dtype=INT)
    duration, option, cursor, position = (graph[:, c] for c in range(12, 16))
    is_job = (nodes >= traits.nodes - traits.jobs) & (nodes < traits.nodes)
    start = jnp.where(is_job, graph[:, COLUMNS.index("job_before")], nodes)
    cursor = jnp.where(nodes < traits.operations, cursor, start)
    rest = jnp.stack([duration, option ^ len(network.options) // 2, cursor, position], 1)
    return jnp.concatenate([graph[:, 6:12], graph[:, :6], rest], 1)


def build(network: Network, genes: Array) -> Array:
    """The graph of a plan, as a backward sweep would leave it, but with no times.

    ``genes`` is the order, and each operation's option counted from its first.
    """
    size = network.traits.operations
    order, choice = genes.astype(INT)
    option = gather(network.blank[:size, COLUMNS.index("option")] + choice, order)

    def prepend(graph: Array, step: tuple[Array, Array]) -> tuple[Array, None]:
        return write(
            network, graph, linking(network, Node(graph, step[0]), network.option(step[1]))
        ), None

    graph, _ = jax.lax.scan(prepend, jnp.asarray(network.blank), (order, option), reverse=True)
    return mirror(network, graph)


def column(network: Network, graph: Array, name: str) -> Array:
    return graph[: network.traits.operations, COLUMNS.index(name)]


def objectives(network: Network, graph: Array) -> Array:
    """After a forward sweep."""
    head, load, unload, machine, fixture = (
        column(network, graph, name)
        for name in ("head", "load", "unload", "machine_before", "fixture_before")
    )
    return jnp.stack([head.max(), jnp.where(machine == fixture, 0, load + unload).sum(dtype=INT)])


def genes_of(network: Network, graph: Array) -> Array:
    """After a forward sweep: each operation's *position*, and its option."""
    choice = column(network, graph, "option") - column(network, network.blank, "option")
    return jnp.stack([column(network, graph, "position"), choice]).astype(network.traits.gene)
