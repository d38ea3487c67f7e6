"""A shop as fixed-shape integer arrays.

Operations, resources and jobs share one numbering of *nodes*: first the
operations, then the machines, then each copy of each fixture, then the jobs.
A resource's node is both ends of the list of the operations that it serves. A
job's node stands before its first operation and behind its last.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np

from drfjsp_jax.backend.arrays import Array, Row, table_size
from drfjsp_jax.problem.instance import Instance, Option

# ``listed`` is the option's place in `Instance.options`, and ``next_machine`` the
# first of the operation's options on another machine. ``size`` indexes the largest of
# `Shop.sizes` that its duration reaches.
OPTION = ("machine", "fixture", "duration", "load", "unload", "next_machine", "listed", "size")
NODE = ("first_option", "last_option", "job_before", "job_after")


class Traits(NamedTuple):
    """What is fixed at compile time. A rule that a shop does not use is left out."""

    operations: int
    machines: int
    resources: int
    jobs: int
    most_options: int
    sizes: int  # how many sizes of gap are told apart
    fixtures: bool
    attached: bool
    instants: bool  # some operation takes no time
    long: bool  # scores do not fit one 32-bit integer

    @property
    def nodes(self) -> int:
        return self.operations + self.resources + self.jobs

    @property
    def gene(self) -> type[np.integer[Any]]:
        """The narrowest integer for a position, an operation or one of its options."""
        return np.int16 if max(self.operations, self.most_options) < 2**15 else np.int32


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Shop:
    options: Array  # [options, OPTION], by operation, the quickest first
    nodes: Array  # [nodes, NODE]
    job_of: Array  # [operations]
    first_operation: Array  # [jobs + 1]
    release: Array  # [jobs]
    sizes: Array  # [sizes], rising durations from the shortest
    traits: Traits = field(metadata={"static": True})

    def option(self, index: Array) -> Row:
        return Row(self.options, index, OPTION)

    def node(self, index: Array) -> Row:
        return Row(self.nodes, index, NODE)

    def listed_choice(self, option: Array) -> Array:
        """Rows of `options` as indices into each operation's `Instance.options`."""
        return self.options[option, OPTION.index("listed")]

    def packed_choice(self, choice: Array) -> Array:
        """The reverse of `listed_choice`, on the host."""
        first = self.nodes[: self.traits.operations, 0]
        rows = np.arange(self.nodes[len(first) - 1, 1] + 1)
        owner = np.searchsorted(first, rows, side="right") - 1
        return np.argsort(first[owner] + self.listed_choice(rows))[first + choice]

    def per_option(self, instance: Instance, value: Callable[[Option], int]) -> Array:
        """A value for each row of `options`, on the host."""
        listed, values = self.listed_choice(slice(None)), np.zeros(len(self.options), np.int32)
        for own, first in zip(instance.options, self.nodes[:, 0], strict=False):
            rows = slice(first, first + len(own))
            values[rows] = [value(own[k]) for k in listed[rows]]
        return values


def pack(instance: Instance) -> Shop:
    ticks, operations, jobs = instance.ticks, len(instance.operations), len(instance.jobs)
    nodes: dict[object, int] = {m: operations + i for i, m in enumerate(instance.machines)}

    def row(listed: int, option: Option) -> tuple[int, ...]:
        # A bare machine acts as a private fixture that costs nothing.
        unit = (option.fixture, option.copy) if option.fixture else (option.machine,)
        fixture = nodes.setdefault(unit, operations + len(nodes))
        times = (ticks[time] for time in option[3:])
        return nodes[option.machine], fixture, *times, 0, listed, 0

    # Trying the likely winner first lets the decoder's bounds skip more options.
    rows = np.array(
        [
            packed
            for own in instance.options
            for packed in sorted(
                (row(*item) for item in enumerate(own)), key=lambda r: (r[2], r[0], r[3] + r[4])
            )
        ],
        np.int32,
    )
    counts = [len(own) for own in instance.options]
    first_option = np.cumsum([0, *counts])
    # Each size costs time at every insertion, and saves more the longer the queues are.
    count = 8 if jobs > 4 * len(instance.machines) else 4
    sizes = np.sort(rows[:, 2])[np.arange(count) * len(rows) // count]
    changes = np.union1d(np.flatnonzero(np.diff(rows[:, 0])) + 1, first_option)
    rows[:, 5] = changes[np.searchsorted(changes, np.arange(len(rows)), side="right")]
    rows[:, 7] = np.searchsorted(sizes, rows[:, 2], side="right") - 1
    traits = Traits(
        operations=operations,
        machines=len(instance.machines),
        resources=len(nodes),
        jobs=jobs,
        most_options=max(counts),
        sizes=count,
        fixtures=any(operation.fixtures for operation in instance.operations),
        attached=instance.attached and bool(rows[:, 3:5].any()),
        instants=bool((rows[:, 2] == 0).any()),
        long=instance.horizon / instance.tick > 2**21,
    )
    first_operation = np.cumsum([0, *(len(j.operations) for j in instance.jobs)], dtype=np.int32)
    table = np.zeros((table_size(traits.nodes), len(NODE)), np.int32)
    table[:, 2] = table[:, 3] = np.arange(len(table))
    steps = np.arange(operations)
    table[steps] = np.column_stack([first_option[:-1], first_option[1:] - 1, steps - 1, steps + 1])
    job_nodes = np.arange(traits.nodes - jobs, traits.nodes)
    table[first_operation[:-1], 2] = table[first_operation[1:] - 1, 3] = job_nodes
    table[job_nodes, 2], table[job_nodes, 3] = first_operation[1:] - 1, first_operation[:-1]
    release = np.array([ticks[job.release] for job in instance.jobs], np.int32)
    rows = np.pad(rows, ((0, table_size(len(rows)) - len(rows)), (0, 0)), mode="edge")
    job_of = np.array(instance.job_of, np.int32)
    return Shop(rows, table, job_of, first_operation, release, sizes, traits)
