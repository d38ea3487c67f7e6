"""A shop as fixed-shape integer arrays.

Operations and resources share one numbering of *nodes*: first the operations,
then the machines, then each copy of each fixture. A resource's node is both
ends of the circular list of the operations that it serves.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np

from drfjsp_jax.problem.instance import Instance, Option

# A JAX array, a NumPy array or a tracer, usually of int32.
Array = Any


class OptionRow(NamedTuple):
    machine: Array
    fixture: Array
    duration: Array
    load: Array
    unload: Array
    next_machine: Array  # the first of the operation's options on another machine


class Traits(NamedTuple):
    """What is fixed at compile time. A rule that a shop does not use is left out."""

    operations: int
    jobs: int
    nodes: int
    most_options: int
    fixtures: bool
    attached: bool
    releases: bool
    instants: bool  # some operation takes no time
    long: bool  # scores do not fit one 32-bit integer


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Shop:
    options: Array  # [options, 6], an `OptionRow` each, by operation
    first_option: Array  # [operations + 1]
    job_of: Array  # [operations]
    first_operation: Array  # [jobs + 1]
    release: Array  # [jobs]
    needs: Array  # [operations, words], one bit per eligible machine and fixture
    traits: Traits = field(metadata={"static": True})


def pack(instance: Instance) -> Shop:
    ticks, operations = instance.ticks, len(instance.operations)
    nodes: dict[object, int] = {m: operations + i for i, m in enumerate(instance.machines)}

    def row(option: Option) -> tuple[int, ...]:
        # A bare machine acts as a private fixture that costs nothing.
        unit = (option.fixture, option.copy) if option.fixture else (option.machine,)
        fixture = nodes.setdefault(unit, operations + len(nodes))
        return nodes[option.machine], fixture, *(ticks[time] for time in option[3:])

    rows = np.array([row(o) for own in instance.options for o in own], np.int32)
    counts = [len(own) for own in instance.options]
    first_option = np.cumsum([0, *counts], dtype=np.int32)
    changes = np.union1d(np.flatnonzero(np.diff(rows[:, 0])) + 1, first_option)
    next_machine = changes[np.searchsorted(changes, np.arange(len(rows)), side="right")]
    return Shop(
        options=np.column_stack([rows, next_machine]).astype(np.int32),
        first_option=first_option,
        job_of=np.array(instance.job_of, np.int32),
        first_operation=np.cumsum([0, *(len(j.operations) for j in instance.jobs)], dtype=np.int32),
        release=np.array([ticks[job.release] for job in instance.jobs], np.int32),
        needs=_needs(instance),
        traits=Traits(
            operations=operations,
            jobs=len(instance.jobs),
            nodes=operations + len(nodes),
            most_options=max(counts),
            fixtures=any(operation.fixtures for operation in instance.operations),
            attached=instance.attached and bool(rows[:, 3:].any()),
            releases=any(job.release for job in instance.jobs),
            instants=bool((rows[:, 2] == 0).any()),
            long=instance.horizon / instance.tick > 2**21,
        ),
    )


def _needs(instance: Instance) -> Array:
    machines = {name: bit for bit, name in enumerate(instance.machines)}
    fixtures = {name: bit for bit, name in enumerate(instance.copies, len(machines))}
    words = np.zeros((len(instance.operations), (len(machines) + len(fixtures) + 31) // 32), "u4")
    for own, operation in zip(words, instance.operations, strict=True):
        for bit in [*map(machines.get, operation.machines), *map(fixtures.get, operation.fixtures)]:
            assert bit is not None
            own[bit // 32] |= 1 << bit % 32
    return words


def gene_type(traits: Traits) -> type[np.integer[Any]]:
    """The narrowest integer for a position, an operation or one of its options."""
    return np.int16 if max(traits.operations, traits.most_options) < 2**15 else np.int32
