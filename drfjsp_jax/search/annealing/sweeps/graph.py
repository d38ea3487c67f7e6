"""A solution as a disjunctive graph that a *sweep* passes through, one operation at a time.

Each operation is on three circular, doubly linked lists: its machine's, its
fixture's and the plan's order. A *cursor* on each list parts the operations that
the sweep has passed from those ahead. Passed ones have an exact ``head``: the time
from 0 to their end. Those ahead have a ``tail``: the time from their start to the
makespan. So every path crosses the cursors, and its length is a head plus a tail.

After a sweep the graph is mirrored. Heads become tails, and the same code runs
backwards in time.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import (
    INT,
    Array,
    Scalar,
    Write,
    choose,
    gather,
    get,
    padded,
    repeat,
    written,
)
from drfjsp_jax.backend.columns import Columns, Row
from drfjsp_jax.decoding.mode_tables import chances, menu, mode_table, modes_by_pair, width_of
from drfjsp_jax.decoding.packed import count_nodes, job_links
from drfjsp_jax.decoding.trips import TripTable, trip_table
from drfjsp_jax.model.objectives import OBJECTIVES, PAPERS_PAIR, Pair
from drfjsp_jax.model.shop import NOT_DUE, ShopModel, Vector, balancing_prices
from drfjsp_jax.model.timing import MOST_TICKS
from drfjsp_jax.search.annealing.parameters import Sweeps

if TYPE_CHECKING:
    from jaxtyping import Integer

# Sweeps have a timing of their own, which is symmetric in time. It is exact under these rules.
SUPPORTS = frozenset({"fixtures", "setups", "attached", "instants", "releases", "transport"})
# Under these they can still anneal a surrogate, whose solutions another neighbourhood times.
APPROXIMATES = SUPPORTS | {"breaks", "state", "standing"}
FAVOURITES = 64
LISTS = ("machine", "fixture", "order")
_BEHIND = (*(f"{name}_before" for name in LISTS), "job_before", "head", "unload")
_AHEAD = (*(f"{name}_after" for name in LISTS), "job_after", "tail", "load")
# An operation's ``cursor`` is its job's node. A job's is its next operation.
_BOTH_WAYS = ("duration", "mode", "cursor", "position")
COLUMNS = Columns((*_BEHIND, *_AHEAD, *_BOTH_WAYS))
_MIRRORED = Columns((*_AHEAD, *_BEHIND, *_BOTH_WAYS))
# ``pair`` is the column of `GraphTables.by_pair` for the mode's machine and fixture.
# ``work`` is its duration at its machine's price, in sixteenths of a tick on the dearest.
MODE = Columns(
    ("machine", "fixture", "duration", "load", "unload", "pair", "first", "count", "work")
)
Change = tuple[Array, str, Array]  # a node, a column and a value
UNBOUND = -(2**29)  # a path through a resource's end: the last unloading is not timed


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class GraphTables:
    """What does not change during the search."""

    blank: Integer[Array, "nodes COLUMNS"]  # with empty lists
    modes: Integer[Array, "modes MODE"]  # the model's rows and spare ones, then all mirrored
    by_pair: Integer[Array, "nodes pairs"]  # as from `modes_by_pair`
    # Each operation's modes from its first: the quicker, the more often. None with setups.
    favourites: Integer[Array, "nodes favourites"] | None
    trips: TripTable | None
    operations: Integer[Array, ""]  # how many there are
    first_job: Integer[Array, ""]  # its node
    nodes: Integer[Array, ""]  # how many the shop has. The order's list starts at the next.
    tuning: Sweeps = field(metadata={"static": True})
    fixtures: bool = field(metadata={"static": True})
    exact: bool = field(metadata={"static": True})
    attached: bool = field(metadata={"static": True})
    # Under `vmap`, the count of operations once more. On a GPU the host would have to
    # test each turn of a loop whose length is data.
    fixed_length: int | None = field(metadata={"static": True})

    @property
    def setups(self) -> bool:
        """Whether some take time."""
        return self.favourites is None

    @property
    def vectorised(self) -> bool:
        return self.fixed_length is not None

    @property
    def length(self) -> Scalar:
        """The length of a loop over the operations."""
        return self.fixed_length or self.operations

    @property
    def lists(self) -> tuple[str, ...]:
        """The resource lists. Without fixtures, the machine's says all."""
        return LISTS[: 1 + self.fixtures]

    def mode(self, index: Array) -> Row:
        return Row(self.modes, index, MODE)


def is_exact(shop: ShopModel, pair: Pair) -> bool:
    return shop.rules <= SUPPORTS and pair == PAPERS_PAIR


def _blank(shop: ShopModel, pair: Pair) -> Array:
    size, nodes, width = shop.operations, count_nodes(shop), width_of(shop)
    first_job = nodes - len(shop.jobs.due)
    links = [name for name in COLUMNS if name.endswith(("_before", "_after", "cursor"))]
    blank = COLUMNS.build(**dict.fromkeys(links, np.arange(width)) | job_links(shop, width))
    column = COLUMNS.of(blank)
    column.head[size:nodes] = [*shop.resources.end, *shop.release[shop.first_operation[:-1]]]
    column.tail[size:first_job] = UNBOUND
    if OBJECTIVES[pair[0]].needs_due_dates:  # the greatest lateness takes the makespan's place
        due = shop.jobs.due.clip(0)
        latest = min(due.max(where=due < NOT_DUE, initial=0), MOST_TICKS // 2)
        column.tail[first_job:nodes] = (latest - due).clip(0)
    column.cursor[:size], column.mode[:size] = first_job + shop.job_of, shop.first_mode
    return blank


def _stretched(shop: ShopModel) -> Vector:
    """The durations in a surrogate without breaks, where a machine that has many is slower."""
    span = int(2 * shop.modes.duration[shop.first_mode].sum() // shop.machines)
    worked = np.array([hours.worked(span) for hours in shop.hours])
    stretch = (span + 1) / np.maximum(worked + 1, span / 3)
    return (shop.modes.duration * stretch[shop.modes.machine]).astype(np.int64)


def favourites_of(shop: ShopModel, haste: float) -> Array:
    duration, first = shop.modes.duration, shop.first_mode
    costs = haste * duration / max(duration[first].mean(), 1)
    rows = menu(chances(shop, costs), shop.operations * FAVOURITES).reshape(-1, FAVOURITES)
    return padded(rows - first[:, None], width_of(shop)).astype(shop.gene)


def graph_tables(shop: ShopModel, pair: Pair, tuning: Sweeps, vectorised: bool) -> GraphTables:
    modes, size, duration = shop.modes, shop.operations, _stretched(shop)
    prices = balancing_prices(shop, duration) if "breaks" in shop.rules else shop.machine_prices
    work = np.minimum(16 * duration * prices[modes.machine] // prices.max(), 2**30)
    nodes = {"machine": size + modes.machine, "fixture": size + modes.fixture}
    table = partial(mode_table, shop, MODE, duration=duration, work=work, **nodes)
    return GraphTables(
        blank=_blank(shop, pair),
        modes=np.concatenate([table(), table(load=modes.unload, unload=modes.load)]),
        by_pair=modes_by_pair(shop),
        favourites=None if "setups" in shop.rules else favourites_of(shop, tuning.haste),
        trips=trip_table(shop, size),
        operations=np.array(size, np.int32),
        first_job=np.array(count_nodes(shop) - len(shop.jobs.due), np.int32),
        nodes=np.array(count_nodes(shop), np.int32),
        tuning=tuning,
        fixtures=shop.timing.fixtures,
        exact=is_exact(shop, pair),
        attached=shop.timing.attached,
        fixed_length=size if vectorised else None,
    )


@dataclass(frozen=True)
class Node:
    """A row of the graph, seen forwards or mirrored."""

    graph: Array
    at: Array
    mirrored: bool = False

    def __getitem__(self, column: str) -> Array:
        return getattr(Row(self.graph, self.at, _MIRRORED if self.mirrored else COLUMNS), column)

    def follow(self, column: str) -> "Node":
        return Node(self.graph, self[column], self.mirrored)

    def mirror(self) -> "Node":
        return Node(self.graph, self.at, not self.mirrored)

    @property
    def joined(self) -> Array:
        """Whether it continues the mount of the operation before it."""
        return self["machine_before"] == self["fixture_before"]


def write(tables: GraphTables, graph: Array, changes: list[Change]) -> Array:
    writes = [Write(node, COLUMNS.index(name), value) for node, name, value in changes]
    return written(graph, writes, tables.vectorised)


def job_arrives(tables: GraphTables, job: Node, mode: Row) -> Array:
    """Return when the job is at the mode's machine, after the operation ``job``."""
    moment = job["head"]
    if tables.attached:
        moment += jnp.where(job.mirror().joined, 0, job["unload"])
    if tables.trips is None:
        return moment
    # Time runs backwards if either the graph or this view of it is mirrored, and not both.
    machines = tables.mode(job["mode"]).machine, mode.machine
    backwards = (mode.index >= len(tables.modes) // 2) != job.mirrored
    trip = tables.trips.time(*choose(backwards, machines[::-1], machines))
    return moment + jnp.where(job.at < tables.operations, trip, 0)


def earliest_start(tables: GraphTables, op: Node) -> Array:
    """Return the start after the operations before it in its job and on its resources."""
    job, load = op.follow("job_before"), op["load"]
    before = [op.follow(f"{name}_before") for name in tables.lists]
    ready, mounted = job_arrives(tables, job, tables.mode(op["mode"])), before[0]["head"]
    if not tables.fixtures:
        return jnp.maximum(ready, mounted)
    joins = before[0].at == before[1].at
    free = jnp.maximum(*(node["head"] + node["unload"] for node in before))
    if tables.attached:
        ready = jnp.where(joins, jnp.where(job.at == before[0].at, mounted, ready), ready + load)
    return jnp.maximum(ready, jnp.where(joins, mounted, free + load))


def earliest_end(tables: GraphTables, op: Node) -> Array:
    """The operation's head. Mirrored, it is the tail."""
    return earliest_start(tables, op) + op["duration"]


def _holders(tables: GraphTables, graph: Array, mode: Row) -> dict[str, Node]:
    """The nodes that hold the cursors of a mode's lists."""
    nodes = {name: getattr(mode, name) for name in tables.lists}
    return {k: Node(graph, at) for k, at in (nodes | {"order": tables.nodes}).items()}


def unlinking(tables: GraphTables, op: Node) -> list[Change]:
    """Close the lists around the operation. It keeps its own links."""
    return [
        (op[f"{name}_{one}"], f"{name}_{other}", op[f"{name}_{other}"])
        for name in (*tables.lists, "order")
        for one, other in (("before", "after"), ("after", "before"))
    ]


def linking(tables: GraphTables, op: Node, mode: Row) -> list[Change]:
    """Give the operation this mode, and put it just ahead of the cursors."""
    changes = [(op.at, "mode", mode.index)]
    for column in ("duration", "load", "unload")[: 1 + 2 * tables.fixtures]:
        changes.append((op.at, column, getattr(mode, column)))
    for name, holder in _holders(tables, op.graph, mode).items():
        before, after = f"{name}_before", f"{name}_after"
        behind = holder.follow("cursor")
        changes += [(op.at, before, behind.at), (op.at, after, behind[after])]
        changes += [(behind.at, after, op.at), (behind[after], before, op.at)]
    return changes


def upcoming(tables: GraphTables, graph: Array) -> Node:
    return Node(graph, tables.nodes).follow("cursor").follow("order_after")


def advance(tables: GraphTables, graph: Array, position: Array) -> Array:
    """Time the next operation, and move the cursors past it."""
    op = upcoming(tables, graph)
    holders = _holders(tables, graph, tables.mode(op["mode"])).values()
    changes = [(op.at, "head", earliest_end(tables, op)), (op.at, "position", position)]
    changes += [(op["cursor"], "cursor", op["job_after"])]
    return write(tables, graph, changes + [(holder.at, "cursor", op.at) for holder in holders])


def mirror(tables: GraphTables, graph: Array) -> Array:
    """Reverse time, and put the cursors at the start."""
    old = COLUMNS.of(graph)
    # A resource's ``job_before`` is its own node.
    cursor = jnp.where(is_operation(tables), old.cursor, old.job_before)
    rest = jnp.stack([old.duration, old.mode ^ len(tables.modes) // 2, cursor, old.position], 1)
    behind, ahead, _ = jnp.split(graph, [len(_BEHIND), len(_BEHIND) + len(_AHEAD)], 1)
    return jnp.concatenate([ahead, behind, rest], 1)


def build(tables: GraphTables, genes: Array) -> Array:
    """The graph of a plan, as a backward sweep would leave it, but with no times.

    ``genes`` is the order, and each operation's mode counted from its first.
    """
    order, choice = genes.astype(INT)

    def prepend(done: Array, graph: Array) -> Array:
        op = Node(graph, get(order, tables.operations - 1 - done))
        mode = tables.mode(op["mode"] + get(choice, op.at))
        return write(tables, graph, linking(tables, op, mode))

    return mirror(tables, repeat(0, tables.length, prepend, jnp.asarray(tables.blank)))


def is_operation(tables: GraphTables) -> Array:
    """Tell for each node whether it is an operation."""
    return jnp.arange(len(tables.blank), dtype=INT) < tables.operations


def objectives(tables: GraphTables, graph: Array) -> Array:
    """Return the objectives after a forward sweep.

    Other nodes have no setups, and no head above a job's end.
    """
    column = COLUMNS.of(graph)
    setups = jnp.where(
        column.machine_before == column.fixture_before, 0, column.load + column.unload
    )
    ends = (
        column.head
        if tables.exact
        else column.head + jnp.where(is_operation(tables), gather(column.tail, column.cursor), 0)
    )
    return jnp.stack([ends.max(), setups.sum(dtype=INT)])


def genes_of(tables: GraphTables, graph: Array) -> Array:
    """Return each operation's *position* and its mode, after a forward sweep."""
    column, blank = COLUMNS.of(graph), COLUMNS.of(tables.blank)
    return jnp.stack([column.position, column.mode - blank.mode]).astype(tables.by_pair.dtype)
