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

from drfjsp_jax.backend.arrays import (
    INT,
    Array,
    FlatRow,
    Row,
    Write,
    get,
    repeat,
    scatter_writes,
    table_size,
    write_in_turn,
)
from drfjsp_jax.decoding.shop import Shop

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
    """What does not change during the search.

    Its tables come in a few sizes, and the shop's counts are data. So an edited shop
    seldom needs a new program.
    """

    blank: Array  # [nodes, COLUMNS], with empty lists
    options: Array  # [2 * options, OPTION]: the rows of `Shop.options`, then mirrored
    alike: Array  # [nodes, pairs]: its option on that pair, from its first, or -1
    operations: Array  # how many there are
    first_job: Array  # its node
    nodes: Array  # how many the shop has. The order's list starts at the next.
    fixtures: bool = field(metadata={"static": True})
    attached: bool = field(metadata={"static": True})
    # On an accelerator, the count of operations once more. There the host would have to
    # test each turn of a loop whose length is data.
    fixed_length: int | None = field(metadata={"static": True})

    @property
    def vectorised(self) -> bool:
        return self.fixed_length is not None

    @property
    def length(self) -> Array:
        """Of a loop over the operations."""
        return self.fixed_length or self.operations

    @property
    def lists(self) -> tuple[str, ...]:
        """The resource lists. Without fixtures, the machine's says all."""
        return LISTS[: 1 + self.fixtures]

    def option(self, index: Array) -> Row:
        return FlatRow(self.options, index, OPTION)


def _roomy(size: int) -> int:
    """A power of four from 256, for tables whose spare rows cost no time."""
    return 1 << max(8, (size - 1).bit_length() + 1 & ~1)


def network_of(shop: Shop, vectorised: bool) -> Network:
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

    rows = np.arange(_roomy(max(len(shop.options), 1024)))
    packed = shop.options[np.minimum(rows, len(shop.options) - 1)]
    owner = np.searchsorted(first, rows, side="right") - 1
    count = shop.nodes[:size, 1] - first + 1
    pair = np.unique(packed[:, 0] * np.int64(len(nodes)) + packed[:, 1], False, True)[1]
    # On a huge shop pairs share columns, which only makes some proposals poorer.
    pairs = min(_roomy(int(pair.max()) + 1), 2**23 // min(len(nodes), 2**17))
    alike = np.full((len(nodes), pairs), -1, traits.gene)
    real = rows < first[-1] + count[-1]
    alike[owner[real], pair[real] % pairs] = (rows - first[owner])[real]
    options = np.column_stack([packed[:, :5], pair % pairs, first[owner], count[owner]])
    both = np.concatenate([options, options[:, [0, 1, 2, 4, 3, 5, 6, 7]]]).astype(np.int32)
    counts = np.int32(size), np.int32(first_job), np.int32(traits.nodes)
    length = size if vectorised else None
    return Network(blank, both, alike, *counts, traits.fixtures, traits.attached, length)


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


def write(network: Network, graph: Array, changes: list[Change], read_again: bool = False) -> Array:
    writes = [Write(node, COLUMNS.index(name), value) for node, name, value in changes]
    if network.vectorised:
        return scatter_writes(graph, writes)
    return write_in_turn(graph, writes, read_again)


def job_lets_go(network: Network, job: Node) -> Array:
    """When the job is free after the operation ``job``."""
    if not network.attached:
        return job["head"]
    return job["head"] + jnp.where(job.mirror().joined, 0, job["unload"])


def earliest_start(network: Network, job: Node, before: list[Node], load: Array) -> Array:
    """After ``job`` in its job, and after ``before`` on its machine and its fixture."""
    ready, mounted = job_lets_go(network, job), before[0]["head"]
    if not network.fixtures:
        return jnp.maximum(ready, mounted)
    joins = before[0].at == before[1].at
    free = jnp.maximum(*(node["head"] + node["unload"] for node in before))
    if network.attached:
        ready = jnp.where(joins, jnp.where(job.at == before[0].at, mounted, ready), ready + load)
    return jnp.maximum(ready, jnp.where(joins, mounted, free + load))


def earliest_end(network: Network, op: Node) -> Array:
    """The operation's head. Mirrored, it is the tail."""
    before = [op.follow(f"{name}_before") for name in network.lists]
    return earliest_start(network, op.follow("job_before"), before, op["load"]) + op["duration"]


def _holders(network: Network, graph: Array, option: Row) -> dict[str, Node]:
    """The nodes that hold the cursors of an option's lists."""
    nodes = {name: getattr(option, name) for name in network.lists}
    return {k: Node(graph, at) for k, at in (nodes | {"order": network.nodes}).items()}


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
    for column in ("duration", "load", "unload")[: 1 + 2 * network.fixtures]:
        changes.append((op.at, column, getattr(option, column)))
    for name, holder in _holders(network, op.graph, option).items():
        before, after = f"{name}_before", f"{name}_after"
        behind = holder.follow("cursor")
        changes += [(op.at, before, behind.at), (op.at, after, behind[after])]
        changes += [(behind.at, after, op.at), (behind[after], before, op.at)]
    return changes


def upcoming(network: Network, graph: Array) -> Node:
    return Node(graph, network.nodes).follow("cursor").follow("order_after")


def advance(network: Network, graph: Array, position: Array) -> Array:
    """Time the next operation, and move the cursors past it."""
    op = upcoming(network, graph)
    holders = _holders(network, graph, network.option(op["option"])).values()
    changes = [(op.at, "head", earliest_end(network, op)), (op.at, "position", position)]
    changes += [(op["cursor"], "cursor", op["job_after"])]
    return write(network, graph, changes + [(holder.at, "cursor", op.at) for holder in holders])


def mirror(network: Network, graph: Array) -> Array:
    """Reverse time, and put the cursors at the start."""
    duration, option, cursor, position = (graph[:, c] for c in range(12, 16))
    # A resource's ``job_before`` is its own node.
    cursor = jnp.where(is_operation(network), cursor, column(graph, "job_before"))
    rest = jnp.stack([duration, option ^ len(network.options) // 2, cursor, position], 1)
    return jnp.concatenate([graph[:, 6:12], graph[:, :6], rest], 1)


def build(network: Network, genes: Array) -> Array:
    """The graph of a plan, as a backward sweep would leave it, but with no times.

    ``genes`` is the order, and each operation's option counted from its first.
    """
    order, choice = genes.astype(INT)

    def prepend(done: Array, graph: Array) -> Array:
        op = Node(graph, get(order, network.operations - 1 - done))
        option = network.option(op["option"] + get(choice, op.at))
        return write(network, graph, linking(network, op, option))

    return mirror(network, repeat(0, network.length, prepend, jnp.asarray(network.blank)))


def is_operation(network: Network) -> Array:
    """For each node."""
    return jnp.arange(len(network.blank), dtype=INT) < network.operations


def column(graph: Array, name: str) -> Array:
    return graph[:, COLUMNS.index(name)]


def objectives(network: Network, graph: Array) -> Array:
    """After a forward sweep. Other nodes have no setups, and no head above a job's end."""
    head, load, unload, machine, fixture = (
        column(graph, name)
        for name in ("head", "load", "unload", "machine_before", "fixture_before")
    )
    return jnp.stack([head.max(), jnp.where(machine == fixture, 0, load + unload).sum(dtype=INT)])


def genes_of(network: Network, graph: Array) -> Array:
    """After a forward sweep: each operation's *position*, and its option."""
    choice = column(graph, "option") - column(network.blank, "option")
    return jnp.stack([column(graph, "position"), choice]).astype(network.alike.dtype)
