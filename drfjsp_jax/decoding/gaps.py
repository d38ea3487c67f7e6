"""The rules of gap insertion. Both layouts use these and no others.

The timetable has one row per node. Each machine and each fixture keeps its
operations as a list linked backwards, from its own node round to its own node.
A *gap* is named by what follows it on the machine and on the fixture.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, Row, put
from drfjsp_jax.decoding.shop import Shop

NEVER = 2**30
COLUMNS = (
    "key",  # twice the start, plus 1 unless it takes no time: the order on any list
    "end",
    "free",  # the end of unloading, if it unloads
    "need",  # the start of loading, if it loads
    "machine_before",
    "fixture_before",
    "split",  # the setup time added by parting it from the operation before it
    "option",  # times 32, plus the option's ``bit``
    "held_until",  # with attached setups only: when it lets go of its job
)


def row(timetable: Array, node: Array) -> Row:
    return Row(timetable, node, COLUMNS)


def empty_timetable(shop: Shop) -> Array:
    traits = shop.traits
    nodes = np.arange(len(shop.nodes), dtype=np.int32)
    is_job = nodes >= traits.nodes - traits.jobs
    is_resource = (nodes >= traits.operations) & ~is_job
    release = jnp.pad(shop.release, (traits.nodes - traits.jobs, len(nodes) - traits.nodes))
    columns = [-1, release - is_resource, 0, NEVER, nodes, np.where(is_resource, nodes, -1), 0, 0]
    columns += [release] * traits.attached
    return jnp.stack([jnp.broadcast_to(jnp.asarray(c, INT), nodes.shape) for c in columns], 1)


class Gap(NamedTuple):
    machine_after: Array
    fixture_after: Array


def sides(shop: Shop, timetable: Array, gap: Gap) -> tuple[Row, Row, Row, Row]:
    """The rows before the gap on the machine and the fixture, and those after it."""
    machine_after = row(timetable, gap.machine_after)
    machine_before = row(timetable, machine_after.machine_before)
    if not shop.traits.fixtures:
        return machine_before, machine_before, machine_after, machine_after
    fixture_after = row(timetable, gap.fixture_after)
    fixture_before = row(timetable, fixture_after.fixture_before)
    return machine_before, fixture_before, machine_after, fixture_after


def earliest_end(shop: Shop, timetable: Array, job: Row, option: Row, gap: Gap) -> Array:
    """The operation's end in this gap. ``job`` is the row before it in its job."""
    machine, fixture, _, _ = sides(shop, timetable, gap)
    ready, free = job.end, jnp.maximum(machine.free, fixture.free)
    if shop.traits.attached:
        ready = jnp.where(machine.index == job.index, job.end, job.held_until)
        free = jnp.maximum(free, job.held_until)
    mounted = machine.end
    if shop.traits.fixtures:
        mounted = jnp.where(machine.index == fixture.index, mounted, free + option.load)
    return jnp.maximum(ready, mounted) + option.duration


def fits(shop: Shop, timetable: Array, job: Row, option: Row, gap: Gap) -> Array:
    """Whether the operation can go here without moving one that is placed."""
    machine_before, fixture_before, machine_after, fixture_after = sides(shop, timetable, gap)
    end = earliest_end(shop, timetable, job, option, gap)
    loads = machine_before.index != fixture_before.index
    unloads = machine_after.index != fixture_after.index
    latest = machine_after.key >> 1
    if shop.traits.fixtures:
        need = jnp.minimum(machine_after.need, fixture_after.need)
        latest = jnp.where(unloads, need - option.unload, latest)
    valid = end <= latest
    if shop.traits.attached:
        for before, after in ((machine_before, machine_after), (fixture_before, fixture_after)):
            valid &= ~loads | _may_unload(shop, timetable, before)
            valid &= ~unloads | _may_load(shop, timetable, after)
    if shop.traits.instants:
        # Of two operations that take no time at one instant, the older stays first.
        valid &= (option.duration > 0) | ((end != machine_after.end) & (end != fixture_after.end))
    return valid


def _may_unload(shop: Shop, timetable: Array, placed: Row) -> Array:
    """Whether unloading would be over before the job's next operation takes it."""
    following = row(timetable, shop.node(placed.index).job_after)
    joined = following.machine_before == following.fixture_before
    held_from = jnp.where(joined, following.key >> 1, following.need)
    return (placed.index >= shop.traits.operations) | (placed.free <= held_from)


def _may_load(shop: Shop, timetable: Array, placed: Row) -> Array:
    return placed.need >= row(timetable, shop.node(placed.index).job_before).held_until


def added_setup(shop: Shop, timetable: Array, option: Row, gap: Gap) -> Array:
    """Nothing if it joins a mount. Else its own setup, and that of mounts it splits."""
    if not shop.traits.fixtures:
        return INT(0)
    machine_before, fixture_before, machine_after, fixture_after = sides(shop, timetable, gap)
    joins = (machine_before.index == fixture_before.index) | (gap[0] == gap[1])
    alone = option.load + option.unload + machine_after.split + fixture_after.split
    return jnp.where(joins, 0, alone)


class Walk(NamedTuple):
    """A walk back through one option's gaps. The last that fitted is the earliest."""

    going: Array
    gap: Array
    found: Array


def fold(shop: Shop, gap: Gap) -> Array:
    """A gap as one value: each value that a loop carries costs a CPU kernel time."""
    if not shop.traits.fixtures:
        return gap.machine_after
    if shop.traits.nodes > 2**15:
        return jnp.stack(gap)
    return gap.machine_after << 16 | gap.fixture_after


def unfold(shop: Shop, folded: Array) -> Gap:
    if not shop.traits.fixtures:
        return Gap(folded, folded)
    if shop.traits.nodes > 2**15:
        return Gap(*folded)
    return Gap(folded >> 16, folded & 0xFFFF)


def start_walk(shop: Shop, option: Row, going: Array) -> Walk:
    last = fold(shop, Gap(option.machine, option.fixture))
    return Walk(going, last, last)


def step_back(
    shop: Shop, timetable: Array, job: Row, option: Row, least_end: Array, walk: Walk
) -> Walk:
    """Try this gap. Go on if the one before it lasts until ``least_end``."""
    gap = unfold(shop, walk.gap)
    machine, fixture, _, _ = sides(shop, timetable, gap)
    earlier = Gap(machine.index, fixture.index)
    if shop.traits.fixtures:
        earlier = Gap(
            jnp.where(machine.key >= fixture.key, machine.index, gap.machine_after),
            jnp.where(fixture.key >= machine.key, fixture.index, gap.fixture_after),
        )
    return Walk(
        jnp.maximum(machine.key, fixture.key) >= 2 * least_end,
        fold(shop, earlier),
        jnp.where(fits(shop, timetable, job, option, gap), walk.gap, walk.found),
    )


def place(shop: Shop, timetable: Array, op: Array, option: Row, end: Array, gap: Gap) -> Array:
    """Write the operation into the gap.

    Each write reads only the timetable that it changes. Reading an older one would
    make XLA copy the whole array.
    """
    machine_before, fixture_before, _, _ = sides(shop, timetable, gap)
    start, setup = end - option.duration, option.load + option.unload
    unloads = gap.machine_after != gap.fixture_after
    values = [
        2 * start + (option.duration > 0),
        end,
        end + option.unload,
        start - option.load,
        machine_before.index,
        fixture_before.index,
        jnp.where(machine_before.index == fixture_before.index, setup, 0),
        option.index << 5 | option.bit,
    ] + [end + jnp.where(unloads, option.unload, 0)] * shop.traits.attached
    timetable = put(timetable, op, jnp.stack(values))
    timetable = put(timetable, (gap.machine_after, COLUMNS.index("machine_before")), op)
    if not shop.traits.fixtures:
        return timetable
    timetable = put(timetable, (gap.fixture_after, COLUMNS.index("fixture_before")), op)
    for after in gap:
        timetable = put(timetable, (after, COLUMNS.index("split")), jnp.where(unloads, 0, setup))
    for column in ("machine_before", "fixture_before") * shop.traits.attached:
        own = row(timetable, op)
        before = row(timetable, getattr(own, column))
        until = jnp.where(own.machine_before == own.fixture_before, before.end, before.free)
        timetable = put(timetable, (before.index, COLUMNS.index("held_until")), until)
    return timetable
