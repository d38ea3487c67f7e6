"""The rules of gap insertion. Both layouts use these and no others.

The *bookings* are a table with one row per node. Each machine and each fixture keeps its
operations as a list linked backwards, from its own node round to its own node.
A *gap* is named by what follows it on the machine and on the fixture.

Most neighbours have no room between them. So for each of `PackedShop.sizes`, a row also has
a *skip* to the nearest earlier gap with that much room. Room only ever shrinks, so
an outdated skip costs a step and never misses a gap.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, Write, get, get_some
from drfjsp_jax.backend.columns import Columns, Row
from drfjsp_jax.decoding.packed import START, PackedShop, Traits

NEVER = 2**30
COLUMNS = Columns(
    (
        "key",  # twice the start, plus 1 unless it takes no time: the order on any list
        "end",
        "free",  # the end of unloading, if it unloads
        "need",  # the start of loading, if it loads
        "machine_before",
        "fixture_before",
        "split",  # the setup time added by parting it from the operation before it
        "option",  # times 32, plus `fixture_bit`'s place
        "held_until",  # with attached setups only: when it lets go of its job
    )
)


def row(bookings: Array, node: Array) -> Row:
    return Row(bookings, node, COLUMNS)


def _skips(traits: Traits, side: int) -> int:
    """The first column of the skips on the machine (side 0) or the fixture (side 1)."""
    return len(COLUMNS) - (not traits.attached) + side * traits.sizes


def skip(shop: PackedShop, bookings: Array, after: Array, side: int, option: Row) -> Row:
    """What follows the nearest earlier gap that may have room for the option."""
    return row(bookings, get(bookings, after, _skips(shop.traits, side) + option.size))


def fixture_bit(number: Array) -> Array:
    """Stands for a fixture in a set that may hold too many. It takes a row's ``option`` too."""
    return 1 << (number & 31)


def width(traits: Traits) -> int:
    return _skips(traits, 1 + traits.fixtures)


def empty_bookings(shop: PackedShop) -> Array:
    traits = shop.traits
    nodes = np.arange(len(shop.nodes), dtype=np.int32)
    is_resource = (nodes >= traits.operations) & (nodes < traits.nodes - traits.jobs)
    start = START.of(shop.start)
    # A mount that is there already has its machine's node as its last operation.
    table = COLUMNS.stack(
        key=-1,
        end=start.ready,
        free=start.free,
        need=NEVER,
        machine_before=nodes,
        fixture_before=jnp.where(is_resource, start.holder, -1),
        split=0,
        option=start.holder & 31,
        **({"held_until": start.ready} if traits.attached else {}),
    )
    skips = np.repeat(nodes[:, None], width(traits) - table.shape[1], 1)
    return jnp.concatenate([table, skips], 1)


class Gap(NamedTuple):
    machine_after: Array
    fixture_after: Array


def sides(shop: PackedShop, bookings: Array, gap: Gap) -> tuple[Row, Row, Row, Row]:
    """The rows before the gap on the machine and the fixture, and those after it."""
    machine_after = row(bookings, gap.machine_after)
    machine_before = row(bookings, machine_after.machine_before)
    if not shop.traits.fixtures:
        return machine_before, machine_before, machine_after, machine_after
    fixture_after = row(bookings, gap.fixture_after)
    fixture_before = row(bookings, fixture_after.fixture_before)
    return machine_before, fixture_before, machine_after, fixture_after


def earliest_end(shop: PackedShop, bookings: Array, job: Row, option: Row, gap: Gap) -> Array:
    """The operation's end in this gap. ``job`` is the row before it in its job."""
    machine, fixture, _, _ = sides(shop, bookings, gap)
    ready, free = job.end, jnp.maximum(machine.free, fixture.free)
    if shop.traits.attached:
        ready = jnp.where(machine.index == job.index, job.end, job.held_until)
        free = jnp.maximum(free, job.held_until)
    hours, mounted = shop.hours(option), machine.end
    if shop.traits.fixtures:
        mounted = jnp.where(machine.index == fixture.index, mounted, hours.after(free, option.load))
    return hours.end_from(jnp.maximum(ready, mounted), option.duration, shop.traits.instants)


def fits(shop: PackedShop, bookings: Array, job: Row, option: Row, gap: Gap) -> Array:
    """Whether the operation can go here without moving one that is placed."""
    machine_before, fixture_before, machine_after, fixture_after = sides(shop, bookings, gap)
    end = earliest_end(shop, bookings, job, option, gap)
    loads = machine_before.index != fixture_before.index
    unloads = machine_after.index != fixture_after.index
    latest = machine_after.key >> 1
    if shop.traits.fixtures:
        need = jnp.minimum(machine_after.need, fixture_after.need)
        latest = jnp.where(unloads, shop.hours(option).before(need, option.unload), latest)
    valid = end <= latest
    if shop.traits.attached:
        for before, after in ((machine_before, machine_after), (fixture_before, fixture_after)):
            valid &= ~loads | _may_unload(shop, bookings, before)
            valid &= ~unloads | _may_load(shop, bookings, after)
    if shop.traits.instants:
        # Of two operations that take no time at one instant, the older stays first.
        for after in (machine_after, fixture_after):
            valid &= (option.duration > 0) | (end != after.end) | (after.key < 0)
    return valid


def _may_unload(shop: PackedShop, bookings: Array, placed: Row) -> Array:
    """Whether unloading would be over before the job's next operation takes it."""
    following = row(bookings, shop.node(placed.index).job_after)
    joined = following.machine_before == following.fixture_before
    held_from = jnp.where(joined, following.key >> 1, following.need)
    return (placed.index >= shop.traits.operations) | (placed.free <= held_from)


def _may_load(shop: PackedShop, bookings: Array, placed: Row) -> Array:
    return placed.need >= row(bookings, shop.node(placed.index).job_before).held_until


def added_setup(shop: PackedShop, bookings: Array, option: Row, gap: Gap) -> Array:
    """Nothing if it joins a mount. Else its own setup, and that of mounts it splits."""
    if not shop.traits.fixtures:
        return INT(0)
    machine_before, fixture_before, machine_after, fixture_after = sides(shop, bookings, gap)
    joins = (machine_before.index == fixture_before.index) | (gap[0] == gap[1])
    alone = option.load + option.unload + machine_after.split + fixture_after.split
    return jnp.where(joins, 0, alone)


class Walk(NamedTuple):
    """A walk back through one option's gaps. The last that fitted is the earliest."""

    going: Array
    gap: Array
    found: Array


def fold(shop: PackedShop, gap: Gap) -> Array:
    """A gap as one value: each value that a loop carries costs a CPU kernel time."""
    if not shop.traits.fixtures:
        return gap.machine_after
    if shop.traits.nodes > 2**15:
        return jnp.stack(gap)
    return gap.machine_after << 16 | gap.fixture_after


def unfold(shop: PackedShop, folded: Array) -> Gap:
    if not shop.traits.fixtures:
        return Gap(folded, folded)
    if shop.traits.nodes > 2**15:
        return Gap(*folded)
    return Gap(folded >> 16, folded & 0xFFFF)


def _retreat(
    shop: PackedShop, bookings: Array, job: Row, option: Row, gap: Gap, found: Array
) -> Walk:
    """On to the next earlier pair of gaps that both have room and could overlap."""
    machine, fixture, _, _ = sides(shop, bookings, gap)
    skips = [skip(shop, bookings, after, side, option) for side, after in enumerate(gap)]
    machine_start, fixture_start = ((after.key >> 1) - option.duration for after in skips)
    if not shop.traits.fixtures:
        return Walk(machine_start >= job.end, skips[0].index, found)
    only_machine = machine_start >= jnp.maximum(job.end, fixture.end)
    only_fixture = fixture_start >= jnp.maximum(job.end, machine.end)
    going = only_machine | only_fixture | (jnp.minimum(machine_start, fixture_start) >= job.end)
    earlier = Gap(
        jnp.where(only_fixture & ~only_machine, gap.machine_after, skips[0].index),
        jnp.where(only_machine, gap.fixture_after, skips[1].index),
    )
    return Walk(going, fold(shop, earlier), found)


def start_walk(shop: PackedShop, bookings: Array, job: Row, option: Row) -> Walk:
    """The gap behind all operations always fits."""
    last = Gap(option.machine, option.fixture)
    return _retreat(shop, bookings, job, option, last, fold(shop, last))


def step_back(shop: PackedShop, bookings: Array, job: Row, option: Row, walk: Walk) -> Walk:
    gap = unfold(shop, walk.gap)
    found = jnp.where(fits(shop, bookings, job, option, gap), walk.gap, walk.found)
    return _retreat(shop, bookings, job, option, gap, found)


def placing(
    shop: PackedShop, bookings: Array, op: Array, option: Row, end: Array, gap: Gap
) -> list[Write]:
    """The writes that put the operation into the gap."""
    traits, hours, setup = shop.traits, shop.hours(option), option.load + option.unload
    start, free = hours.before(end, option.duration), hours.after(end, option.unload)
    need = hours.before(start, option.load)
    rows = sides(shop, bookings, gap)
    joins, unloads = rows[0].index == rows[1].index, gap.machine_after != gap.fixture_after
    held = {"held_until": jnp.where(unloads, free, end)} if traits.attached else {}
    values = COLUMNS.stack(
        key=2 * start + jnp.minimum(option.duration, 1),
        end=end,
        free=free,
        need=need,
        machine_before=rows[0].index,
        fixture_before=rows[1].index,
        split=jnp.where(joins, setup, 0),
        option=option.index << 5 | option.fixture & 31,
        **held,
    )
    writes = [Write(op, 0, values)]
    for side, name in enumerate(("machine", "fixture")[: 1 + traits.fixtures]):
        before, after, resource = rows[side], rows[2 + side], getattr(option, name)
        released = jnp.where(joins, before.end, before.free)
        room_before = jnp.where(joins, start, need) - released
        room_after = jnp.where(unloads, after.need - free, (after.key >> 1) - end)
        first = _skips(traits, side)
        old, latest = (get_some(bookings, n, first, traits.sizes) for n in (after.index, resource))
        new = jnp.where(room_before >= shop.sizes, op, old)
        # Every walk starts at the resource's own skips, so those are kept up to date.
        outdated = (after.index == resource) | (latest == after.index) & (room_after < shop.sizes)
        writes += [
            Write(op, first, old),
            Write(after.index, first, new),
            Write(resource, first, jnp.where(outdated, new, latest)),
            Write(after.index, COLUMNS.index(f"{name}_before"), op),
        ]
        if traits.fixtures:
            writes.append(Write(after.index, COLUMNS.index("split"), jnp.where(unloads, 0, setup)))
        if traits.attached:
            writes.append(Write(before.index, COLUMNS.index("held_until"), released))
    return writes
