"""The validator: it reads only the listed times, and shares nothing with a decoder."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise, product

from drfjsp_jax.model.objectives import OBJECTIVES, PAPERS_PAIR
from drfjsp_jax.results.fronts import point_of
from drfjsp_jax.shop.errors import shown
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import Operation
from drfjsp_jax.shop.schedule import Placement, Schedule
from drfjsp_jax.shop.spans import in_shop
from drfjsp_jax.shop.values import ZERO


def front_violations(
    instance: Instance, front: Sequence[Schedule], axes: Sequence[str] = PAPERS_PAIR
) -> list[str]:
    """Every broken rule of a front and of its schedules. Empty if it is valid."""
    broken = [] if front else ["the front is empty"]
    for number, schedule in enumerate(front, 1):
        broken += [f"schedule {number}: {v}" for v in violations(instance, schedule)]
    for number, (one, other) in enumerate(pairwise(point_of(s, axes) for s in front), 1):
        if one[0] >= other[0] or one[-1] <= other[-1]:
            broken.append(
                f"schedules {number} and {number + 1} are out of order, equal or dominated"
            )
    return broken


def violations(instance: Instance, schedule: Schedule) -> list[str]:
    """Every broken rule of one schedule."""
    if broken := list(_completeness(instance, schedule)):
        return broken
    schedule = in_shop(instance, schedule)
    rows = {(row.job, row.operation): row for row in schedule.operations}
    ordered = [rows[label] for label in instance.labels]
    for operation, row in zip(instance.operations, ordered, strict=True):
        broken += [f"{_label(row)}: {v}" for v in _resources(instance, operation, row)]
    return [
        *broken,
        *_jobs(instance, ordered),
        *_mounts(instance, schedule),
        *_changeovers(instance, schedule),
        *_workers(schedule),
        *_pins(instance, schedule, ordered),
        *_objectives(instance, schedule, ordered),
    ]


def require_valid(instance: Instance, schedule: Schedule) -> None:
    """Check one of the project's own schedules, where a broken rule is a bug."""
    if broken := violations(instance, schedule):
        raise RuntimeError(f"drfjsp made an invalid schedule, which is a bug: {broken[0]}")


def passes(instance: Instance, schedule: Schedule) -> bool:
    """`require_valid`, but False past the calendar's end, where the kernels know no breaks."""
    if instance.calendar:
        steps = (instance.operations[instance.number_of[row[:2]]] for row in schedule.operations)
        ends = zip(schedule.operations, steps, strict=True)
        if any(row.finish + step.wait > instance.reach for row, step in ends):
            return False
    require_valid(instance, schedule)
    return True


def _label(row: Placement) -> str:
    words = f"{shown(row.job)} operation {row.operation}"
    return f"{words} (step {row.label})" if row.label else words


def _completeness(instance: Instance, schedule: Schedule) -> Iterator[str]:
    missing = dict.fromkeys(instance.labels, True)
    for row in schedule.operations:
        if not missing.pop((row.job, row.operation), False):
            yield f"{_label(row)} is repeated or not in the shop"
    for job, step in missing:
        yield f"{shown(job)} operation {step} is missing"


def _jobs(instance: Instance, rows: Sequence[Placement]) -> Iterator[str]:
    """``rows`` go by operation."""
    attached, steps, trips = instance.attached, instance.operations, instance.trips
    handed_on = [
        (r.finish if attached else r.end) + op.wait for r, op in zip(rows, steps, strict=True)
    ]
    for op, row in enumerate(rows):
        at = instance.jobs[instance.job_of[op]].at if instance.starts_job(op) else None
        ready = instance.release_of(op) + trips.get((at, row.machine), ZERO)
        for k in instance.predecessors(op):
            ready = max(ready, handed_on[k] + trips.get((rows[k].machine, row.machine), ZERO))
        if (held_from := row.begin if attached else row.start) < ready:
            yield f"{_label(row)}: holds its job at {held_from}, before {ready}"
        if row.prepared < 0:
            yield f"{_label(row)}: begins before time 0"
        if row.finish > instance.reach or handed_on[op] > instance.reach:
            yield f"{_label(row)}: ends after the calendar does"


def _processing(
    instance: Instance, operation: Operation, row: Placement, duration: Decimal
) -> Iterator[str]:
    rota, attended = instance.rota, operation.attended_part(duration)
    hours = rota.together(row.machine, row.worker if attended else None)
    rest = (
        rota.running(row.machine) if operation.when_closed == "run" else rota.together(row.machine)
    )
    let_go = hours.after(row.start, attended)
    if rest.after(let_go, duration - attended) != row.end:
        worked = attended + rest.open_until(row.end) - rest.open_until(let_go)
        closed = " and a closed time" if worked == duration else ""
        yield f"takes {duration} on {shown(row.machine)}, not {worked}{closed}"
    elif (duration or not instance.has_floor_rules) and hours.start_from(
        row.start, duration
    ) != row.start:
        away = f", or {shown(row.worker)} is away" if row.worker and attended else ""
        yield f"starts while {shown(row.machine)} is closed{away}"
    elif operation.when_closed == "avoid" and row.end - row.start != duration:
        yield "must avoid closed periods, but pauses"


def _resources(instance: Instance, operation: Operation, row: Placement) -> Iterator[str]:
    duration = operation.time_on(row.machine, row.fixture)
    if row.worker not in (operation.workers or [None]):
        yield f"the worker {shown(row.worker)} is not eligible" if row.worker else "needs a worker"
    if operation.outside is not None:
        if {row.machine, row.fixture, row.load, row.unload, row.changeover or None} != {None}:
            yield "is an outside step, which holds nothing"
        if row.end - row.start != operation.outside:
            yield f"takes {operation.outside} outside, not {row.end - row.start}"
        return
    if duration is None and row.machine not in operation.eligible()[0]:
        yield f"the machine {shown(row.machine)} is not eligible"
    elif duration is None:
        yield f"{shown(row.machine)} with {shown(row.fixture)} is none of its options"
    else:
        yield from _processing(instance, operation, row, duration)
    yield from _fixture(instance, operation, row)


def _fixture(instance: Instance, operation: Operation, row: Placement) -> Iterator[str]:
    if row.fixture is None:
        if operation.fixtures:
            yield "needs a fixture"
        if row.load is not None or row.unload is not None:
            yield "loads or unloads without a fixture"
    elif row.fixture not in operation.eligible()[1]:
        yield f"the fixture {shown(row.fixture)} is not eligible"
    elif (setup := instance.setup_of.get((row.fixture, row.machine or ""))) is None:
        yield f"{shown(row.fixture)} does not fit {shown(row.machine)}"
    else:
        if row.copy is not None and not 1 <= row.copy <= instance.copies[row.fixture]:
            yield f"{shown(row.fixture)} has no copy {row.copy}"
        if row.load not in (None, setup.load):
            yield f"loading takes {setup.load}, not {row.load}"
        if row.unload not in (None, setup.unload):
            yield f"unloading takes {setup.unload}, not {row.unload}"


def _inherited(instance: Instance, schedule: Schedule) -> Iterator[str]:
    """Nothing may come before a machine's state, on that machine or with its fixture."""
    cleared = {clearing.machine for clearing in schedule.clearings}
    holders: dict[object, str] = {
        start.fixture: machine for machine, start in instance.starts.items() if start.fixture
    }
    seen = set()
    for row in schedule.in_time_order():
        unit = row.fixture, row.copy or 1
        for machine in {row.machine or "", holders.get(unit, "")} & instance.starts.keys():
            start = instance.starts[machine]
            if row.begin < (free := start.free if machine in cleared else start.ready):
                yield f"{_label(row)}: begins at {row.begin}; {shown(machine)} is busy until {free}"
        if row.machine not in seen and row.fixture is not None and row.load is None:
            held = instance.starts.get(row.machine or "")
            if held is None or held.unload is None or held.fixture != unit:
                yield f"{_label(row)}: its fixture was never loaded"
        seen.add(row.machine)


def _mounts(instance: Instance, schedule: Schedule) -> Iterator[str]:
    yield from _inherited(instance, schedule)

    def begin(mount: list[Placement]) -> Decimal:
        """A mount that was there already has held its fixture all along."""
        return Decimal(-1) if mount[0].fixture and mount[0].load is None else mount[0].begin

    stays: dict[tuple[str, str | None, int], list[list[Placement]]] = defaultdict(list)
    for mount in schedule.mounts():
        first, last = mount[0], mount[-1]
        stays["machine", first.machine, 1].append(mount)
        if first.fixture is not None:
            stays["fixture", first.fixture, first.copy or 1].append(mount)
            if last.unload is None:
                yield f"{_label(last)}: its fixture is never unloaded"
        for one, other in pairwise(mount):
            same = (one.fixture, one.copy or 1) == (other.fixture, other.copy or 1)
            if not same or one.unload is not None:
                yield f"{_label(other)}: its fixture is not on the machine"
            if other.start < one.end:
                yield f"{_label(other)} overlaps {_label(one)} on {shown(one.machine)}"
    for (kind, name, _), mounts in stays.items():
        if kind == "fixture":
            mounts.sort(key=lambda mount: (begin(mount), mount[-1].finish))
        for before, after in pairwise(mounts):
            if after[0].begin < before[-1].finish:
                yield (
                    f"the {kind} {shown(name)} is needed by {_label(after[0])} at "
                    f"{after[0].begin}, but held until {before[-1].finish}"
                )


def _changeovers(instance: Instance, schedule: Schedule) -> Iterator[str]:
    if not (instance.changeovers or any(row.changeover for row in schedule.operations)):
        return
    cleared = {clearing.machine for clearing in schedule.clearings}
    family: dict[str | None, str | None] = {row.machine: row.family for row in instance.state}
    free: dict[str | None, Decimal] = {
        machine: start.free if machine in cleared else start.ready
        for machine, start in instance.starts.items()
    }
    for row in schedule.in_time_order():
        new = instance.operations[instance.number_of[row.job, row.operation]].family
        time = instance.changeover(row.machine, family.get(row.machine), new)
        if (row.changeover or 0) != time:
            yield f"{_label(row)}: its changeover takes {time}, not {row.changeover or 0}"
        elif time and row.prepared < (since := free.get(row.machine, ZERO)):
            yield f"{_label(row)}: changes over at {row.prepared}, but may only from {since}"
        family[row.machine], free[row.machine] = new, row.finish


def _workers(schedule: Schedule) -> Iterator[str]:
    rows = (row for row in schedule.operations if row.worker)
    for one, other in pairwise(sorted(rows, key=lambda r: (r.worker, r.prepared, r.let_go))):
        if one.worker == other.worker and other.prepared < one.let_go:
            yield (
                f"the worker {shown(one.worker)} is needed by {_label(other)} at "
                f"{other.prepared}, but held until {one.let_go}"
            )


def _pins(instance: Instance, schedule: Schedule, ordered: Sequence[Placement]) -> Iterator[str]:
    for pin, kind in product(instance.pins, ("machine", "fixture", "worker")):
        op, name = instance.operation_named(pin), getattr(pin, kind)
        if op is not None and name not in (None, getattr(ordered[op], kind)):
            yield f"{_label(ordered[op])} is pinned to the {kind} {shown(name)}"
    for machine, queue in instance.places.items():
        rows = (row for row in schedule.in_time_order() if row.machine == machine)
        for place, (op, row) in enumerate(zip(queue, rows, strict=False), 1):
            if row[:2] != instance.labels[op]:
                pinned = instance.step_words(op)
                yield f"{_label(row)} has place {place} on {shown(machine)}, which is for {pinned}"


def _of_jobs(instance: Instance, rows: Sequence[Placement]) -> dict[str, Decimal | int | None]:
    steps = zip(instance.job_of, rows, instance.operations, strict=True)
    finish = {j: row.end + operation.wait for j, row, operation in steps}
    late = {j: max(finish[j] - due, ZERO) for j, due in instance.dues.items()}
    tardiness = sum(instance.jobs[j].weight * time for j, time in late.items())
    return {
        "makespan": max(finish.values()),
        "tardiness": tardiness if late else None,
        "late_jobs": sum(time > 0 for time in late.values()),
        "flow_time": sum(finish.values()) - sum(instance.releases),
    }


def _of_machines(
    instance: Instance, schedule: Schedule, rows: Sequence[Placement]
) -> dict[str, Decimal | int | None]:
    setups = [time for row in rows for time in (row.load, row.unload, row.changeover)]
    setups += [instance.starts[clearing.machine].unload for clearing in schedule.clearings]
    work: dict[str, Decimal] = defaultdict(Decimal)
    for row, operation in zip(rows, instance.operations, strict=True):
        if row.machine is not None:
            work[row.machine] += operation.time_on(row.machine, row.fixture) or ZERO
    return {
        "setup_time": sum(filter(None, setups)),
        "workload": sum(work.values()),
        "max_workload": max(work.values(), default=0),
    }


def _objectives(instance: Instance, schedule: Schedule, rows: Sequence[Placement]) -> Iterator[str]:
    """``rows`` go by operation. A schedule need not state the less usual objectives."""
    values = _of_jobs(instance, rows) | _of_machines(instance, schedule, rows)
    for name, value in values.items():
        given = getattr(schedule, name)
        if given != value and (given is not None or OBJECTIVES[name].usual):
            yield f"the {name.replace('_', ' ')} is {value}, not {given}"
