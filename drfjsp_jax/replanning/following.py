"""How things stand if the floor has followed the old plan as far as today's file allows.

The plan keeps its resources and its order, and nothing gets earlier. It is timed again with
today's closed periods and times, and then cut.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from drfjsp_jax.model.partial_schedule import PartialSchedule, mounts_going_on
from drfjsp_jax.model.shop import Mode
from drfjsp_jax.model.timing import Before, Times
from drfjsp_jax.packing.carrying_over import carry_over
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.replanning.clocks import begun_earlier, converted
from drfjsp_jax.replanning.reports import Statuses, shortened
from drfjsp_jax.replanning.state import (
    ANY_STEP,
    SET_UP,
    Machine,
    ShopState,
    Unit,
    awaited_by,
    machines_of,
    processing,
)
from drfjsp_jax.results.matching import StepMatching
from drfjsp_jax.results.past import Activity, Past
from drfjsp_jax.shop.instance import Instance, common_divisor
from drfjsp_jax.shop.parts import Job, ListedOption, Operation, Step
from drfjsp_jax.shop.schedule import Placement, Schedule
from drfjsp_jax.shop.values import ZERO


class _Retimed(NamedTuple):
    op: int
    joins: bool
    goes_on: bool
    changeover: Decimal
    prepared: Decimal
    begin: Decimal
    start: Decimal
    end: Decimal


def _held_by(work: Placement | Activity, unit: Unit | None, worker: bool = True) -> set[object]:
    named = {"machine": work.machine, "fixture": unit, "worker": worker and work.worker}
    return {(kind, name) for kind, name in named.items() if name}


class FollowedPlan:
    """A schedule of an earlier shop. ``rows`` has its steps by today's labels, on today's clock.

    It is timed in a shop that has the resources of both, and that begins with the earlier.
    """

    def __init__(
        self, old: Instance, schedule: Schedule, past: Past | None, today: Instance
    ) -> None:
        self.old, self.schedule, self.past, self.today = old, schedule, past, today
        self._names = StepMatching(old, today, past)
        self._steps = list(map(self._names.today, old.steps))
        fixtures = sorted([*old.fixtures, *today.fixtures], key=lambda fixture: fixture.copies)
        both = today.replaced(
            machines=tuple(dict.fromkeys(today.machines + old.machines)),
            workers=tuple(dict.fromkeys(today.workers + old.workers)),
            fixtures=tuple({fixture.name: fixture for fixture in fixtures}.values()),
            setups=tuple((old.setup_of | today.setup_of).values()),
        )
        # The downtime that running work gave the old shop's workers follows from that work again.
        stops = [
            row
            for row in old.downtime
            if not (past and row.worker and isinstance(row.end, Decimal))
        ]
        self._both = begun_earlier(both, old, stops)
        self._origin = converted(ZERO, today, self._both)
        self.rows = {
            self._steps[old.number_of[row[:2]]]: row.moved(self.convert)
            for row in schedule.operations
        }
        self.at_first = self._first_state()
        self.running = {a.key: a for a in self.at_first.activities if a.kind == "process"}

    def convert(self, moment: Decimal, end: bool = False) -> Decimal:
        """Return an old time on today's clock. One before today's start is negative."""
        return converted(moment, self.old, self._both, end) - self._origin

    def _first_state(self) -> ShopState:
        """Return the state in which the old plan began, with today's times for running steps."""
        old, past, today, rename = self.old, self.past, self.today, self._names.today
        state = ShopState(self.convert(past.now if past else ZERO), machines_of(today))
        for name, machine in machines_of(old).items():
            state.machines[name] = machine._replace(ready=self.convert(machine.ready))
        if past is None:
            return state
        state.begun = set(map(rename, self._names.begun_earlier))
        state.finishes = {order.job: self.convert(order.finish, True) for order in past.finishing}
        for job, times in past.handing.items():
            state.handing |= {rename((job, k)): self.convert(t, True) for k, t in times.items()}
        for job, shares in past.left.items():
            state.left |= {rename((job, label)): share for label, share in shares.items()}
        for activity in past.running:
            step, attended, rest = rename(activity.key), activity.attended, activity.rest
            if activity.whole is not None and step in today.steps:
                operation, was = today.operations[today.steps[step]], activity.whole
                whole = operation.times().get((activity.machine, activity.fixture), was)
                left = max(attended + rest + whole - was, ZERO)
                more = operation.attended_part(whole) - operation.attended_part(was)
                attended = min(max(attended + more, ZERO), left)
                rest = left - attended
            let_go = self.convert(activity.let_go, True)
            times = {"start": state.now, "let_go": let_go, "attended": attended, "rest": rest}
            state.activities.append(activity.model_copy(update=times | {"label": step[1]}))
        return state

    def _as_planned(self, op: int, state: ShopState, hand_ons: dict[Step, Decimal]) -> Operation:
        """Return the operation with today's times and rules, and only its planned resources."""
        step, today, operation = self._steps[op], self.today, self.old.operations[op]
        row, awaited, after = self.rows[step], [(step[0], ANY_STEP)], operation.after
        if step in today.steps:
            awaited += awaited_by(today, today.steps[step])
            current = shortened(today, today.steps[step], state.left.get(step))
            operation = current if (row.machine, row.fixture) in current.times() else operation
        time = operation.times()[row.machine, row.fixture]
        ways = (
            [ListedOption(machine=row.machine, fixture=row.fixture, time=time)]
            if row.machine
            else []
        )
        # Nothing gets earlier than planned, so only moves after a known hand-on need their time.
        origins = {a.key: a.machine for a in state.activities if a.kind == "process"}
        if self.old.starts_job(op):
            origins[step[0], ANY_STEP] = self.old.job_named[step[0]].at
        trips = {
            other: today.trips.get((name, row.machine), ZERO) for other, name in origins.items()
        }
        release = max([ZERO, *(hand_ons[k] + trips.get(k, ZERO) for k in awaited if hand_ons[k])])
        changes = {"machines": {}, "fixtures": (), "options": tuple(ways), "label": step[1]}
        changes |= {"workers": (row.worker,) if row.worker else ()}
        operation = operation.model_copy(update=changes | {"after": after, "release": release})
        if self._both.crew(operation, row.machine, time):
            return operation
        return operation.model_copy(update={"workers": (), "when_closed": "pause"})

    def state_at(self, now: Decimal, statuses: Statuses) -> ShopState:
        both, state, cut = self._both, self.at_first.later_by(self._origin), now + self._origin
        state.advance(both, state.now)
        cleared = {clearing.machine for clearing in self.schedule.clearings}
        hand_ons = state.hand_ons(both, going_on=state.machines.keys() - cleared)
        operations = (self._as_planned(op, state, hand_ons) for op in range(len(self._steps)))
        jobs = tuple(
            Job(
                name=j.name,
                done=j.done,
                operations=tuple(next(operations) for _ in j.operations),
            )
            for j in self.old.jobs
        )
        planned = {ZERO, *(abs(t) for row in self.rows.values() for t in (row.prepared, row.start))}
        shop = state.applied_to(both).replaced(jobs=jobs)
        shop = shop.finer(common_divisor({self._origin, *planned}))
        retimed = list(self._retimed(shop, state, cut, statuses))
        running = {a.machine for a in state.activities if statuses.get(a.key) == "running"}
        for name in sorted(cleared - running):
            if (machine := state.machines[name]).fixture and machine.ready < cut:
                _clear(state, name, shop.setup_of[machine.fixture[0], name].unload)
        for times in retimed:
            if times.prepared < cut:
                _take_up(state, shop, self.rows[self._steps[times.op]], times, cut)
        state.advance(both, cut)
        return state.later_by(-self._origin)

    def _held_at_first(
        self, state: ShopState, cut: Decimal, statuses: Statuses
    ) -> tuple[set[Step], set[object]]:
        """Return the unplanned steps that are not done by the cut, and the resources they hold."""
        held = {
            step
            for step in self.today.steps.keys() - self.rows.keys()
            if statuses.get(step, "done" if step in state.begun else "open") != "done"
        }
        held -= {activity.key for activity in state.activities if activity.end >= cut}
        stuck: set[object] = set()
        for work in (a for a in state.activities if a.kind == "process" and a.key in held):
            unit = state.machines.get(work.machine or "", Machine()).fixture
            stuck |= _held_by(work, unit, work.let_go == work.end)
        return held, stuck

    def _no_sooner(
        self, partial: PartialSchedule, mode: Mode, row: Placement, tick: Decimal
    ) -> tuple[Before, Times]:
        """Time a step behind the others, and no sooner than it was planned."""
        prepared, start = (int((t + self._origin) / tick) for t in (row.prepared, row.start))
        before = partial.before(mode)
        before = before._replace(
            last_end=max(before.last_end, prepared),
            machine_free=max(before.machine_free, prepared),
        )
        # A step that must avoid breaks, and could begin as planned, did. So it now pauses.
        times = partial.earliest(mode._replace(unbroken=0), before, start)
        return before, partial.earliest(mode, before, start) if times.start > start else times

    def _awaited_by(self, shop: Instance, op: int, cut: Decimal) -> tuple[set[Step], bool]:
        """Return the steps that it awaits in either shop, and whether it is released later."""
        today, awaited = self.today, {self._steps[other] for other in shop.predecessors(op)}
        if (listed := today.steps.get(self._steps[op])) is None:
            return awaited, False
        return awaited | {*awaited_by(today, listed)}, today.release_of(listed) + self._origin > cut

    def _retimed(
        self, shop: Instance, state: ShopState, cut: Decimal, statuses: Statuses
    ) -> Iterator[_Retimed]:
        """Time the steps that are not held up.

        A step is held up if it is reported as not begun, or awaits one that is held up, or comes
        after one on some resource. A step that is reported as begun shows that it was not.
        """
        packing, tick = Packing(shop), shop.tick
        model, solution = packing.shop, packing.solution(carry_over(packing, self.schedule)[0])
        order, modes = solution.order.tolist(), model.modes_at(solution.mode)
        partial, goes_on = PartialSchedule(model), mounts_going_on(model, order, modes)
        held, stuck = self._held_at_first(state, cut, statuses)
        for op in order:
            step, mode = self._steps[op], modes[op]
            row, status = self.rows[step], statuses.get(step)
            resources = _held_by(row, row.unit)
            before, times = self._no_sooner(partial, mode, row, tick)
            if status in ("done", "running"):
                stuck -= resources
            else:
                awaited, is_later = self._awaited_by(shop, op, cut)
                is_refuted = (status == "open" or is_later) and times.start * tick < cut
                if is_refuted or stuck & resources or held & awaited:
                    held.add(step)
                    stuck |= resources
                    continue
            partial.append(mode, times, goes_on[op])
            if status == "running" and times.end * tick < cut:
                held.add(step)
                stuck |= _held_by(row, row.unit, times.let_go == times.end)
                goes_on[op] = True
            hours = model.timing.attended_hours(model.hours, mode)
            begin = hours.before(times.start, 0 if before.joins else mode.load)
            ticks = hours.before(begin, before.changeover), begin, times.start, times.end
            changeover = before.changeover * tick
            yield _Retimed(op, before.joins, goes_on[op], changeover, *(t * tick for t in ticks))


def _clear(state: ShopState, name: str, unload: Decimal) -> None:
    """Unload a mount that the plan does not go on with. Its last job waits as for its own."""
    machine = state.machines[name]
    fixture, ready = machine.fixture and machine.fixture[0], machine.ready
    last = Activity(job=None, operation=0, machine=name, fixture=fixture, start=ready, end=ready)
    last = next((a for a in state.activities if (a.machine, a.kind) == (name, "process")), last)
    state.activities.append(last.phase("unload", ready, unload))
    state.machines[name] = machine._replace(mounted=False)


def _take_up(
    state: ShopState, shop: Instance, row: Placement, times: _Retimed, cut: Decimal
) -> None:
    """Add the phases of a step that begin before the cut."""
    operation = shop.operations[times.op]
    duration = operation.times()[row.machine, row.fixture]
    work = processing(shop, times.op, (row.machine, row.fixture, row.worker), times.start, duration)
    setup = shop.setup_of.get((row.fixture or "", row.machine or ""))
    family = operation.family and operation.family + SET_UP
    machine = Machine(fixture=row.unit if times.joins or times.begin < cut else None, family=family)
    if times.changeover:
        state.activities.append(work.phase("changeover", times.prepared, times.changeover))
    if setup and not times.joins and times.begin < cut:
        state.activities.append(work.phase("load", times.begin, setup.load))
    if times.start < cut:
        machine = machine._replace(family=operation.family)
        state.activities.append(work)
        state.begun.add(work.key)
    if setup and not times.goes_on and times.end < cut:
        machine = machine._replace(mounted=False)
        state.activities.append(work.phase("unload", times.end, setup.unload))
    if row.machine:
        state.set_up(row.machine, machine)
