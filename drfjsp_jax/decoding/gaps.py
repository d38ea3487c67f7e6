"""The rules of gap insertion. Both layouts use these and no others.

The *bookings* are a table with one row per node. Each machine and each fixture keeps its
operations as a list linked backwards, from its own node round to its own node.
A *gap* is named by what follows it on the machine and on the fixture.

Most neighbours have no room between them. So for each of `PackedShop.sizes`, a row also has
a *skip* to the nearest earlier gap with that much room. Room only ever shrinks, so
an outdated skip costs a step and never misses a gap.

A worker has no gaps: it serves in the order of placing, and its node's ``end`` is when it is free.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, Write, choose, get, get_some
from drfjsp_jax.backend.columns import Columns, Row
from drfjsp_jax.decoding.links import AWAITED
from drfjsp_jax.decoding.packed import STATE, PackedShop, Traits
from drfjsp_jax.model.timing import Before, Ticks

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
        "mode",  # times 32, plus `fixture_bit`'s place
        "held_until",  # with attached setups only: when it lets go of its job
        # With the floor's rules only:
        "family",
        "changeover",
        "worker_free",  # when its worker let go of the operation before it
    )
)


def row(bookings: Array, node: Array) -> Row:
    return Row(bookings, node, COLUMNS)


def _skips(traits: Traits, side: int) -> int:
    """The first column of the skips on the machine (side 0) or the fixture (side 1)."""
    used = len(COLUMNS) if traits.floor else COLUMNS.index("held_until") + traits.timing.attached
    return used + side * traits.sizes


def _optional(traits: Traits, held_until: Ticks, **floor: Ticks) -> dict[str, Ticks]:
    if traits.floor:
        return {"held_until": held_until} | floor
    return {"held_until": held_until} if traits.timing.attached else {}


def skip(shop: PackedShop, bookings: Array, after: Array, side: int, mode: Row) -> Row:
    """What follows the nearest earlier gap that may have room for the mode."""
    size = mode.size & shop.traits.sizes - 1  # it is in range, and this shows that to the compiler
    return row(bookings, get(bookings, after, _skips(shop.traits, side) + size))


def fixture_bit(number: Array) -> Array:
    """Stands for a fixture in a set that may hold too many. It takes a row's ``mode`` too."""
    return 1 << (number & 31)


def width(traits: Traits) -> int:
    return _skips(traits, 1 + traits.timing.fixtures)


def empty_bookings(shop: PackedShop) -> Array:
    """Return the host's table before any operation is placed."""
    traits = shop.traits
    nodes = np.arange(len(shop.nodes), dtype=np.int32)
    is_resource = (nodes >= traits.operations) & (nodes < traits.nodes - traits.jobs)
    state = STATE.of(shop.state)
    # A mount that is there already has its machine's node as its last operation.
    table = COLUMNS.build(
        key=-1,
        end=state.end,
        free=state.free,
        need=NEVER,
        machine_before=nodes,
        fixture_before=np.where(is_resource, state.partner, -1),
        mode=state.partner & 31,
        held_until=state.end,
        family=state.family,
    )[:, : _skips(traits, 0)]
    skips = np.repeat(nodes[:, None], width(traits) - table.shape[1], 1)
    return np.concatenate([table, skips], 1)


class Gap(NamedTuple):
    machine_after: Array
    fixture_after: Array


def sides(shop: PackedShop, bookings: Array, gap: Gap) -> tuple[Row, Row, Row, Row]:
    """The rows before the gap on the machine and the fixture, and those after it."""
    machine_after = row(bookings, gap.machine_after)
    machine_before = row(bookings, machine_after.machine_before)
    if not shop.timing.fixtures:
        return machine_before, machine_before, machine_after, machine_after
    fixture_after = row(bookings, gap.fixture_after)
    fixture_before = row(bookings, fixture_after.fixture_before)
    return machine_before, fixture_before, machine_after, fixture_after


class Ready(NamedTuple):
    """When an operation's job is. The fields are named as in the row before it in its job."""

    index: Array  # type: ignore[assignment]  # of the awaited operation that holds it longest
    held_until: Array
    end: Array  # if it joins that one's mount. In no gap is it ready sooner.


Readiness = Callable[[Row | None], Ready]


def ready(shop: PackedShop, bookings: Array, node: Row, vectorised: bool, mode: Row | None) -> Any:
    """Return when the job is at the mode's machine, or without a mode at the soonest.

    That is a `Ready`, or just the row that has its fields.
    """
    if not shop.has_arcs:
        return row(bookings, node.job_before)

    def also(other: Array, so_far: Ready) -> Ready:
        placed, lag = row(bookings, other), shop.node(other).wait if shop.timing.waits else 0
        if mode is not None:
            lag = shop.timing.arrival(shop.trips, lag, _place_of(shop, placed), mode)
        held = (placed.held_until if shop.timing.attached else placed.end) + lag
        longest = Ready(other, held, jnp.maximum(so_far.held_until, placed.end + lag))
        shorter = so_far._replace(end=jnp.maximum(so_far.end, held))
        return choose(held > so_far.held_until, longest, shorter)

    release = node.release if shop.traits.floor else INT(0)
    chained = also(node.job_before, Ready(INT(-1), release, release))
    if shop.links is None:
        return chained
    return shop.links.fold(node.index, AWAITED, also, chained, vectorised)


def _place_of(shop: PackedShop, placed: Row) -> Array:
    """Return an operation's machine, or for a job's node the one where it stands at first."""
    at_first = Row(shop.state, placed.index, STATE).partner
    is_operation = placed.index < shop.traits.operations
    return jnp.where(is_operation, shop.mode(placed.mode >> 5).machine, at_first)


def readiness(shop: PackedShop, bookings: Array, node: Row, vectorised: bool) -> Readiness:
    """Return `ready` as a function of the mode. Without transport, it is worked out only once."""
    if shop.trips is not None:
        return partial(ready, shop, bookings, node, vectorised)
    anywhere: Ready = ready(shop, bookings, node, vectorised, None)
    return lambda mode: anywhere


def _changeover(shop: PackedShop, mode: Row, family: Callable[[], Array]) -> Ticks:
    if not shop.timing.changeovers:
        return 0
    return shop.timing.changeover(shop.changeovers, mode, family())


def earliest_moment(shop: PackedShop, bookings: Array, job: Ready, mode: Row, gap: Gap) -> Array:
    """Return the moment from which the operation could be processed in this gap."""
    machine, fixture, _, _ = sides(shop, bookings, gap)
    timing, ready, joins = shop.timing, job.end, machine.index == fixture.index
    if timing.attached:  # directly behind its own job, it may keep that mount from ending
        behind = machine.index == job.index
        ready = jnp.where(behind & joins if shop.has_arcs else behind, job.end, job.held_until)
    worker = worker_free(shop, bookings, mode) if timing.workers else 0
    change = _changeover(shop, mode, lambda: machine.family)
    before = Before(joins, machine.end, machine.free, fixture.free, worker, change)
    return jnp.maximum(timing.loaded(shop.calendars, mode, before, ready), ready)


def worker_free(shop: PackedShop, bookings: Array, mode: Row) -> Array:
    return jnp.where(mode.worker == mode.machine, 0, row(bookings, mode.worker).end)


def soonest_start(shop: PackedShop, bookings: Array, job: Ready, mode: Row) -> Array:
    """In no gap does it start before its job is ready, or its worker free."""
    if not shop.timing.workers:
        return job.end
    return jnp.maximum(job.end, worker_free(shop, bookings, mode))


def _prepared(shop: PackedShop, placed: Row, changeover: Ticks, loads: Array | bool) -> Array:
    """When a placed operation's setups would have to begin."""
    mode = shop.mode(placed.mode >> 5)
    hours = shop.timing.attended_hours(shop.calendars, mode)
    return hours.before(placed.key >> 1, changeover + jnp.where(loads, mode.load, 0))


def _is_joined(shop: PackedShop, placed: Row) -> Array:
    is_operation = placed.index < shop.traits.operations
    return is_operation & (placed.machine_before == placed.fixture_before)


def _leaves_room(shop: PackedShop, bookings: Array, mode: Row, end: Array, gap: Gap) -> Array:
    """Tell whether the next operations have room for their changeovers, and for their workers."""
    _, _, on_machine, on_fixture = sides(shop, bookings, gap)
    unloads = on_machine.index != on_fixture.index
    free = jnp.where(unloads, shop.timing.unloaded(shop.calendars, mode, end), end)
    change = _changeover(shop, shop.mode(on_machine.mode >> 5), lambda: mode.family)
    begin = _prepared(shop, on_machine, change, unloads)
    valid = (on_machine.key < 0) | (begin >= jnp.maximum(free, on_machine.worker_free))
    # Where it takes the fixture out of a mount, the rest of that mount must load it again.
    free = jnp.maximum(row(bookings, on_fixture.machine_before).free, on_fixture.worker_free)
    reloads = unloads & _is_joined(shop, on_fixture)
    return valid & (~reloads | (_prepared(shop, on_fixture, on_fixture.changeover, True) >= free))


def fits(shop: PackedShop, bookings: Array, job: Ready, mode: Row, gap: Gap) -> Array:
    """Whether the operation can go here without moving one that is placed."""
    machine_before, fixture_before, machine_after, fixture_after = sides(shop, bookings, gap)
    timing, calendars = shop.timing, shop.calendars
    end = timing.end(calendars, mode, earliest_moment(shop, bookings, job, mode, gap))
    loads = machine_before.index != fixture_before.index
    unloads = machine_after.index != fixture_after.index
    latest = machine_after.key >> 1
    if timing.fixtures:
        need = jnp.minimum(machine_after.need, fixture_after.need)
        latest = jnp.where(unloads, calendars[mode.machine].before(need, mode.unload), latest)
    valid = end <= latest
    if timing.workers or timing.changeovers:
        valid &= _leaves_room(shop, bookings, mode, end, gap)
    if timing.attached and shop.has_arcs:  # too many could be held up by a mount that is split
        valid &= ~(unloads & (_is_joined(shop, machine_after) | _is_joined(shop, fixture_after)))
    elif timing.attached:
        for before, after in ((machine_before, machine_after), (fixture_before, fixture_after)):
            valid &= ~loads | _may_unload(shop, bookings, before)
            valid &= ~unloads | _may_load(shop, bookings, after)
    if shop.traits.instants:
        # Of two operations that take no time at one instant, the older stays first.
        for after in (machine_after, fixture_after):
            valid &= (mode.duration > 0) | (end != after.end) | (after.key < 0)
    return valid


def _may_unload(shop: PackedShop, bookings: Array, placed: Row) -> Array:
    """Whether unloading would be over before the job's next operation takes it."""
    following = row(bookings, shop.node(placed.index).job_after)
    joined = following.machine_before == following.fixture_before
    held_from = jnp.where(joined, following.key >> 1, following.need)
    return (placed.index >= shop.traits.operations) | (placed.free <= held_from)


def _may_load(shop: PackedShop, bookings: Array, placed: Row) -> Array:
    return placed.need >= row(bookings, shop.node(placed.index).job_before).held_until


def _changeovers(shop: PackedShop, bookings: Array, mode: Row, gap: Gap) -> tuple[Array, Array]:
    """Before the operation, and before the next one on its machine."""
    before, _, after, _ = sides(shop, bookings, gap)
    onward = _changeover(shop, shop.mode(after.mode >> 5), lambda: mode.family)
    return _changeover(shop, mode, lambda: before.family), jnp.where(after.key < 0, 0, onward)


def added_setup(shop: PackedShop, bookings: Array, mode: Row, gap: Gap) -> Array:
    """Nothing if it joins a mount. Else its own setup, and that of mounts it splits.

    Two changeovers take the place of one, which may even save time.
    """
    machine_before, fixture_before, machine_after, fixture_after = sides(shop, bookings, gap)
    added = INT(0)
    if shop.timing.fixtures:
        joins = (machine_before.index == fixture_before.index) | (gap[0] == gap[1])
        alone = mode.load + mode.unload + machine_after.split + fixture_after.split
        added = jnp.where(joins, 0, alone)
    if shop.timing.changeovers:
        added += jnp.add(*_changeovers(shop, bookings, mode, gap)) - machine_after.changeover
    return added


class Scan(NamedTuple):
    """A scan back through one mode's gaps. The last that fitted is the earliest."""

    going: Array
    gap: Gap
    earliest: Gap


def _retreat(
    shop: PackedShop, bookings: Array, job: Ready, mode: Row, gap: Gap, earliest: Gap
) -> Scan:
    """Go on to the next earlier pair of gaps that both have room and could overlap."""
    machine, fixture, _, _ = sides(shop, bookings, gap)
    skips = [skip(shop, bookings, after, side, mode) for side, after in enumerate(gap)]
    machine_start, fixture_start = ((after.key >> 1) - mode.duration for after in skips)
    soonest = soonest_start(shop, bookings, job, mode)
    if not shop.timing.fixtures:
        return Scan(machine_start >= soonest, Gap(skips[0].index, skips[0].index), earliest)
    only_machine = machine_start >= jnp.maximum(soonest, fixture.end)
    only_fixture = fixture_start >= jnp.maximum(soonest, machine.end)
    going = only_machine | only_fixture | (jnp.minimum(machine_start, fixture_start) >= soonest)
    earlier = Gap(
        jnp.where(only_fixture & ~only_machine, gap.machine_after, skips[0].index),
        jnp.where(only_machine, gap.fixture_after, skips[1].index),
    )
    return Scan(going, earlier, earliest)


def start_scan(shop: PackedShop, bookings: Array, job: Ready, mode: Row) -> Scan:
    """The gap behind all operations always fits."""
    last = Gap(mode.machine, mode.fixture if shop.timing.fixtures else mode.machine)
    return _retreat(shop, bookings, job, mode, last, last)


def step_back(shop: PackedShop, bookings: Array, job: Ready, mode: Row, scan: Scan) -> Scan:
    earliest = choose(fits(shop, bookings, job, mode, scan.gap), scan.gap, scan.earliest)
    return _retreat(shop, bookings, job, mode, scan.gap, earliest)


def _room(shop: PackedShop, mode: Row, side: int, begin: Array, end: Array) -> Ticks:
    """Return how much processing a gap could hold. A fixture has no hours of its own."""
    if side:
        return end - begin
    hours = shop.calendars[mode.longest_hours if shop.timing.two_parts else mode.machine]
    return hours.worked(end) - hours.worked(begin)


def placing(
    shop: PackedShop, bookings: Array, op: Array, job: Ready, mode: Row, end: Array, gap: Gap
) -> list[Write]:
    """The writes that put the operation into the gap."""
    traits, timing, setup = shop.traits, shop.timing, mode.load + mode.unload
    hours, free = (
        timing.attended_hours(shop.calendars, mode),
        timing.unloaded(shop.calendars, mode, end),
    )
    if traits.floor:
        moment = earliest_moment(shop, bookings, job, mode, gap)
        start, let_go, _ = timing.times(shop.calendars, mode, moment)
    else:
        start = let_go = hours.before(end, mode.duration)
    need, rows = hours.before(start, mode.load), sides(shop, bookings, gap)
    joins, unloads = rows[0].index == rows[1].index, gap.machine_after != gap.fixture_after
    change, onward = _changeovers(shop, bookings, mode, gap) if timing.changeovers else (0, 0)
    held = _optional(
        traits,
        timing.hand_over(end, free, ~unloads),
        family=traits.floor and mode.family,
        changeover=change,
        worker_free=worker_free(shop, bookings, mode) if timing.workers else 0,
    )
    values = COLUMNS.stack(
        key=2 * start + jnp.minimum(mode.duration, 1),
        end=end,
        free=free,
        need=need,
        machine_before=rows[0].index,
        fixture_before=rows[1].index,
        split=jnp.where(joins, setup, 0),
        mode=mode.index << 5 | mode.fixture & 31,
        **held,
    )
    writes = [Write(op, 0, values)]
    if timing.changeovers:
        writes.append(Write(rows[2].index, COLUMNS.index("changeover"), jnp.asarray(onward)))
    if timing.workers:  # with none, the machine's own node keeps its value
        busy = jnp.where(mode.worker == mode.machine, row(bookings, mode.worker).end, let_go)
        writes.append(Write(mode.worker, COLUMNS.index("end"), busy))
    for side, name in enumerate(("machine", "fixture")[: 1 + traits.timing.fixtures]):
        before, after, resource = rows[side], rows[2 + side], getattr(mode, name)
        released = jnp.where(joins, before.end, before.free)
        gap_before: tuple[Array, Array] = released, jnp.where(joins, start, need)
        needed = jnp.where(unloads, after.need, after.key >> 1)
        gap_after: tuple[Array, Array] = jnp.where(unloads, free, end), needed
        if timing.two_parts:  # setups may wait through a night in which processing would go on
            gap_before = before.end, start
            gap_after = end, jnp.where(after.key < 0, NEVER, after.key >> 1)
        room_before, room_after = (_room(shop, mode, side, *g) for g in (gap_before, gap_after))
        first = _skips(traits, side)
        old, latest = (get_some(bookings, n, first, traits.sizes) for n in (after.index, resource))
        new = jnp.where(room_before >= shop.sizes, op, old)
        # Every scan starts at the resource's own skips, so those are kept up to date.
        outdated = (after.index == resource) | (latest == after.index) & (room_after < shop.sizes)
        writes += [
            Write(op, first, old),
            Write(after.index, first, new),
            Write(resource, first, jnp.where(outdated, new, latest)),
            Write(after.index, COLUMNS.index(f"{name}_before"), op),
        ]
        if traits.timing.fixtures:
            writes.append(Write(after.index, COLUMNS.index("split"), jnp.where(unloads, 0, setup)))
        if traits.timing.attached:
            writes.append(Write(before.index, COLUMNS.index("held_until"), released))
    return writes
