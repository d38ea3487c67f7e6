"""Decoding without a gap search: each operation goes behind those that are placed.

A *plan* lists rows of the modes in the order of their operations. ``~row`` leaves that row's
operation to the choice rule. One pass times it under every rule, so the annealing uses it too.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax.backend.arithmetic import KernelTiming, in_kernels
from drfjsp_jax.backend.arrays import (
    INT,
    Array,
    Write,
    choose,
    gather,
    get,
    least,
    precedes,
    put,
    repeat,
    scatter,
    table_size,
    when,
    written,
)
from drfjsp_jax.backend.columns import Columns, Row
from drfjsp_jax.decoding.breaks import Breaks, Calendars, breaks_of
from drfjsp_jax.decoding.changeovers import ChangeoverTable, changeover_table
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.links import AWAITED, Links, links_of
from drfjsp_jax.decoding.mode_tables import by_mode, mode_table
from drfjsp_jax.decoding.packed import STATE, Traits, in_house_of, initial_totals, state_of
from drfjsp_jax.decoding.scoring import Rule, score
from drfjsp_jax.decoding.trips import TripTable, trip_table
from drfjsp_jax.model.objectives import OBJECTIVES, Contribution, Objective
from drfjsp_jax.model.shop import BASIC, Deliveries, Mode, ShopModel
from drfjsp_jax.model.timing import Before

if TYPE_CHECKING:
    from jaxtyping import Integer

# ``machine``, ``fixture`` and ``job`` are rows of the state. ``last`` is 1 if the job ends there.
# An operation with arcs to or from other jobs has a row of its own, ``signal``. For others, that
# is the job's. A table ends before the columns of the floor's rules, unless the shop has one.
_OF_JOB = ("due", "weight", "most_late", "release")
_USUAL = (*Mode._fields[:BASIC], "job", "last", *_OF_JOB, "pair", "first", "count", "listed")
MODE = Columns((*_USUAL, *Mode._fields[BASIC:], "not_before", "signal"))
# For counting changes. ``tally`` is a row of the state that holds the last ``mark`` on the machine:
# an operation of the old plan, counted from 1. A mode is no change if it finds ``expected`` there.
OLD = Columns(("tally", "mark", "expected"))
DELIVERY = Columns(Deliveries._fields)
LEAST_ROWS = 64  # of the state, so that small shops share their programs
Totals = tuple[Array, ...]  # one for each objective


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PlanTables:
    modes: Integer[Array, "modes columns"]
    state: Integer[Array, "rows STATE"]  # before the plan
    initial: Integer[Array, " objectives"]
    breaks: Breaks | None
    changeovers: ChangeoverTable | None
    links: Links | None  # to the ``signal`` rows
    trips: TripTable | None
    in_house: Integer[Array, ""] | None  # as from `in_house_of`
    # For the greatest workload: the row of the state whose ``end`` is the first machine's work
    first_workload: Integer[Array, ""] | None
    old_plan: Integer[Array, "modes OLD"] | None
    deliveries: Integer[Array, "modes DELIVERY"] | None
    names: tuple[str, ...] = field(metadata={"static": True})  # of the objectives
    timing: KernelTiming = field(metadata={"static": True})

    def mode(self, index: Array) -> Row:
        return Row(self.modes, index, MODE)

    @property
    def objectives(self) -> list[Objective]:
        return [OBJECTIVES[name] for name in self.names]

    def plus(self, totals: Totals, terms: Totals) -> Totals:
        parts = zip(self.objectives, totals, terms, strict=True)
        return tuple(objective.reduce(self.timing, a, b) for objective, a, b in parts)


def plan_tables(shop: ShopModel, objectives: tuple[str, ...]) -> PlanTables:
    operation, resources = shop.modes.operation, len(shop.resources.end)
    job, linked = shop.job_of[operation], np.unique(shop.crossing_arcs[:2])
    signal, first_signal = resources + shop.job_of, resources + len(shop.jobs.due)
    signal[linked] = first_signal + np.arange(len(linked))
    first_tally, old, machine = first_signal + len(linked), shop.old_plan, shop.modes.machine
    first_workload, counts_work = (
        first_tally + shop.machines * bool(old),
        "max_workload" in objectives,
    )
    rows = table_size(max(first_workload + shop.machines * counts_work, LEAST_ROWS))
    changeovers, offsets = changeover_table(shop)
    columns = {name: column[job] for name, column in shop.jobs._asdict().items()} | {
        "job": resources + job,
        "last": operation == shop.first_operation[job + 1] - 1,
        "listed": shop.listed,
        "column": offsets,
        "not_before": shop.release[operation],
        "signal": signal[operation],
    }
    used = MODE if len(shop.columns) > BASIC else MODE.first(len(_USUAL))
    return PlanTables(
        modes=mode_table(shop, used, **columns),
        state=state_of(shop, 0, rows),
        initial=initial_totals(shop, objectives),
        breaks=breaks_of(shop, 0, rows, by_tick=shop.deliveries is not None),
        changeovers=changeovers,
        links=links_of(shop, signal),
        trips=trip_table(shop, 0),
        in_house=in_house_of(shop, objectives, 0),
        first_workload=np.array(first_workload, np.int32) if counts_work else None,
        old_plan=old
        and by_mode(
            OLD.build(
                tally=first_tally + machine,
                mark=(operation + 1) * (old.machine[operation] >= 0),
                expected=np.where(machine == old.machine[operation], old.before[operation] + 1, -1),
            )
        ),
        deliveries=shop.deliveries
        and by_mode(np.stack([column[operation] for column in shop.deliveries], 1)),
        names=objectives,
        timing=in_kernels(shop.timing),
    )


class Slot(NamedTuple):
    """The place where an operation would go."""

    start: Array
    let_go: Array
    end: Array
    free: Array
    setup: Array  # what it adds
    changeover: Array
    joins: Array
    behind: Array  # the row of the state that it waits for longest


def job_ready(tables: PlanTables, state: Array, mode: Row, vectorised: bool) -> Array:
    """Return when the job is at the mode's machine."""

    def arrival(index: Array) -> Array:
        row = Row(state, index, STATE)
        return tables.timing.arrival(tables.trips, row.end, row.partner, mode)

    def also(signal: Array, ready: Array) -> Array:
        return jnp.maximum(ready, arrival(signal))

    ready = arrival(mode.job)
    ready = jnp.maximum(ready, mode.not_before) if tables.timing.waits else ready
    if tables.links is None:
        return ready
    return tables.links.fold(mode.operation, AWAITED, also, ready, vectorised)


def slot_of(tables: PlanTables, state: Array, mode: Row, ready: Array, exact: bool = False) -> Slot:
    """Unless it is to be ``exact``, the start may be later by the pauses in processing."""
    timing, calendars = tables.timing, Calendars(tables.breaks)
    machine, fixture = (Row(state, index, STATE) for index in (mode.machine, mode.fixture))
    joins = (
        timing.joins(mode, machine.partner, fixture.partner) if timing.fixtures else jnp.bool_(True)
    )
    worker = Row(state, mode.worker, STATE).end if timing.workers else 0
    change = timing.changeover(
        tables.changeovers, mode, machine.family if timing.changeovers else 0
    )
    before = Before(joins, machine.end, machine.free, fixture.free, worker, change)
    moment = jnp.maximum(loaded := timing.loaded(calendars, mode, before, ready), ready)
    if exact or timing.workers:
        start, let_go, end = timing.times(calendars, mode, moment)
    else:
        let_go = end = timing.end(calendars, mode, moment)
        start = end - mode.duration
    free, setup = timing.unloaded(calendars, mode, end), timing.added_setup(mode, joins, change)
    behind, freed = mode.machine, machine.free if timing.fixtures else machine.end
    if timing.fixtures:
        behind = jnp.where(fixture.free > freed, mode.fixture, behind)
        freed = jnp.maximum(fixture.free, freed)
    behind = jnp.where(worker > freed, mode.worker, behind) if timing.workers else behind
    behind = jnp.where(loaded > ready, behind, mode.job)
    return Slot(start, let_go, end, free, setup, jnp.asarray(change, INT), joins, behind)


def _taking(tables: PlanTables, mode: Row, slot: Slot, goes_on: Array) -> list[Write]:
    """Return the writes by which an operation takes its job and its resources."""
    timing, (end, free, partner, family) = tables.timing, range(len(STATE))
    handed_on = timing.after_wait(mode, timing.hand_over(slot.end, slot.free, goes_on))
    job_rows = [mode.job] if tables.links is None else [mode.job, mode.signal]
    writes = [Write(row, end, handed_on) for row in job_rows]
    if tables.trips is not None:
        writes += [Write(row, partner, mode.machine) for row in job_rows]
    if timing.workers:
        busy = jnp.where(mode.worker == mode.machine, slot.end, slot.let_go)
        writes.append(Write(mode.worker, end, busy))
    if timing.changeovers:
        writes.append(Write(mode.machine, family, mode.family))
    if not timing.fixtures:
        return [*writes, Write(mode.machine, end, slot.end)]
    on_machine = STATE.stack(end=slot.end, free=slot.free, partner=mode.fixture)
    on_fixture = jnp.stack([slot.free, mode.machine])
    return [*writes, Write(mode.machine, end, on_machine), Write(mode.fixture, free, on_fixture)]


def _step(
    tables: PlanTables, state: Array, mode: Row, slot: Slot
) -> tuple[Contribution, list[Write]]:
    """Return what objectives see of an operation, and the writes to their rows of the state."""
    finish, writes = tables.timing.after_wait(mode, slot.end), []
    if tables.deliveries is not None:
        delivery = Row(tables.deliveries, mode.index, DELIVERY)
        after = Calendars(tables.breaks)[delivery.hours].after
        finish = when(mode.last > 0, lambda moment: after(moment, delivery.work), finish)
    step = Contribution(finish, slot.setup)
    if tables.old_plan is not None:
        old = Row(tables.old_plan, mode.index, OLD)
        last = Row(state, old.tally, STATE).end
        step = step._replace(changed=((old.mark > 0) & (last != old.expected)).astype(INT))
        writes.append(Write(old.tally, STATE.index("end"), jnp.where(old.mark > 0, old.mark, last)))
    if tables.in_house is not None:
        step = step._replace(work=jnp.where(mode.machine < tables.in_house, mode.duration, 0))
    if tables.first_workload is not None:
        so_far = Row(state, tables.first_workload + mode.machine, STATE)
        step = step._replace(machine_work=so_far.end + step.work)
        writes.append(Write(so_far.index, STATE.index("end"), step.machine_work))
    return step, writes


def append(
    tables: PlanTables,
    state: Array,
    mode: Row,
    goes_on: Array,
    vectorised: bool = False,
    exact: bool = False,
) -> tuple[Array, Slot, Totals]:
    """Return the state after one more operation, its slot, and its terms of the objectives.

    Whether its mount ``goes_on`` matters only with attached setups.
    """
    slot = slot_of(tables, state, mode, job_ready(tables, state, mode, vectorised), exact)
    step, counting = _step(tables, state, mode, slot)
    state = written(state, _taking(tables, mode, slot, goes_on) + counting, vectorised)
    terms = ((o, o.term(tables.timing, step, mode)) for o in tables.objectives)
    return state, slot, tuple(term * mode.last if o.per_job else term for o, term in terms)


def mounts_going_on(tables: PlanTables, plan: Array, length: Array | int) -> Array:
    """Return 1 for each position whose next operation on its machine is the next on its fixture."""

    def earlier(done: Array, loop: tuple[Array, Array]) -> tuple[Array, Array]:
        later, going_on = loop  # by resource, its next partner
        mode = tables.mode(get(plan, position := length - 1 - done))
        on = tables.timing.joins(mode, get(later, mode.machine), get(later, mode.fixture))
        later = put(put(later, mode.machine, mode.fixture), mode.fixture, mode.machine)
        return later, put(going_on, position, on)

    start = jnp.full(len(tables.state), -1, INT), jnp.zeros(len(plan), INT)
    return repeat(0, length, earlier, start)[1]


def _chosen(
    tables: PlanTables, traits: Traits, rule: Rule, state: Array, row: Array, vectorised: bool
) -> Array:
    """The row itself, or the best of its operation's modes if it is left to the rule."""
    mode, free = tables.mode(jnp.maximum(row, ~row)), row < 0
    ready = job_ready(tables, state, mode, vectorised)

    def preference(index: Array) -> tuple[Array, ...]:
        other = tables.mode(index)
        arrival = ready if tables.trips is None else job_ready(tables, state, other, vectorised)
        slot = slot_of(tables, state, other, arrival)
        return *score(traits, rule, slot.end, slot.setup, index), slot.end, other.listed, index

    if vectorised:
        lanes = mode.first + jnp.minimum(jnp.arange(traits.most_modes, dtype=INT), mode.count - 1)
        return least(jax.vmap(preference)(jnp.where(free, lanes, row)))[-1]

    def better(index: Array, best: tuple[Array, ...]) -> tuple[Array, ...]:
        return choose(precedes(other := preference(index), best), other, best)

    none = *[INT(2**31 - 1)] * (3 + traits.long), row
    return repeat(mode.first, jnp.where(free, mode.first + mode.count, 0), better, none)[-1]


def decode_plan(
    tables: PlanTables,
    traits: Traits,
    rule: Rule,
    plan: Array,
    chooses: Array | None,
    vectorised: bool,
) -> Decoded:
    """Each operation is as early as the order allows. It ``chooses`` if some row is negative.

    With None, no row can be.
    """
    size, attached = len(plan), tables.timing.attached

    def timed(plan: Array, choosing: bool) -> tuple[Totals, Array, Slot]:
        """The choice cannot see ahead, so it takes each mount to end and to hold its job."""

        def step(
            loop: tuple[Array, Totals], given: tuple[Array, Array]
        ) -> tuple[tuple[Array, Totals], tuple[Array, Slot]]:
            (state, totals), (row, goes_on) = loop, given
            row = _chosen(tables, traits, rule, state, row, vectorised) if choosing else row
            mode = tables.mode(row)
            state, slot, terms = append(tables, state, mode, goes_on > 0, vectorised, exact=True)
            return (state, tables.plus(totals, terms)), (row, slot)

        looks_ahead = attached and not choosing
        goes_on = mounts_going_on(tables, plan, size) if looks_ahead else jnp.zeros(size, INT)
        start: tuple[Array, Totals] = jnp.asarray(tables.state), tuple(jnp.asarray(tables.initial))
        (_, totals), (plan, slots) = lax.scan(step, start, (plan, goes_on))
        return totals, plan, slots

    # Under `vmap` no pass can be skipped, so there one pass chooses and times if it can.
    at_once = chooses is not None and vectorised and not attached
    if chooses is not None and not vectorised:
        plan = when(chooses, lambda plan: timed(plan, choosing=True)[1], plan)
    elif chooses is not None and attached:
        plan = timed(plan, choosing=True)[1]
    totals, plan, slots = timed(plan, choosing=at_once)
    order, goes_on = (
        MODE.of(gather(tables.modes, plan)).operation,
        mounts_going_on(tables, plan, size),
    )
    by_position = plan, slots.start, slots.end, slots.joins, goes_on > 0, slots.changeover
    mode, start, end, joins, kept_on, change = (scatter(order, x, size) for x in by_position)
    return Decoded(jnp.stack(totals), order, mode, start, end, joins, kept_on, change)
