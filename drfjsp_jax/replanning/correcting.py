"""Today's file beats the old plan: its reports, its breakdowns and its machines' state."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from drfjsp_jax.replanning.reports import Statuses, shortened
from drfjsp_jax.replanning.state import Machine, ShopState, Unit, machines_of, processing
from drfjsp_jax.results.past import Activity
from drfjsp_jax.shop.errors import InputError, notify, shown
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import Report, Step
from drfjsp_jax.shop.schedule import Placement
from drfjsp_jax.shop.values import ZERO, plain

Planned = Mapping[Step, Placement | Activity]  # what the old plan gave each step


def correct(
    state: ShopState, shop: Instance, statuses: Statuses, rows: dict[Step, Report], plan: Planned
) -> None:
    state.advance(shop, state.now)
    going = {activity.key: activity for activity in state.activities if activity.kind == "process"}
    _hand_on_reported(state, shop, statuses, plan)
    _count_done(state, statuses)
    for step, row in rows.items():
        if row.status == "running":
            _run(state, shop, _running(state, shop, row, plan.get(step), going.get(step)), statuses)
        elif row.status == "open" and row.left is not None:
            state.left[step] = row.machine or getattr(plan.get(step), "machine", None), row.left
    state.advance(shop, state.now)
    _free_workers(state, shop, plan)
    state.advance(shop, state.now)
    followed, state.machines = state.machines, {}
    for name, stated in machines_of(shop).items():
        machine = followed[name]
        if stated.ready >= state.now > 0 and stated.fixture not in (None, machine.fixture):
            notify(f"the fixture on {shown(name)} follows the old plan, and not the state")
        state.machines[name] = machine._replace(ready=max(machine.ready, stated.ready))


def _hand_on_reported(state: ShopState, shop: Instance, statuses: Statuses, plan: Planned) -> None:
    """Stop the reported orders' work, and keep the waits that are not over."""
    last_done = dict.fromkeys((job for job, _ in statuses), "")
    last_done |= {job: label for (job, label), status in statuses.items() if status != "open"}

    def still_waits(step: Step) -> bool:
        """A step that is no longer listed comes before all that are."""
        is_last = last_done[step[0]] == (step[1] if step in statuses else "")
        return is_last and statuses.get(step) != "running"

    # One that is done sooner than planned hands its job on as if it had ended just now.
    done = {step for step, status in statuses.items() if status == "done"}
    for step in sorted(done & plan.keys() - state.begun):
        state.handing[step] = state.now + shop.operations[shop.steps[step]].wait
    for activity in [a for a in state.activities if a.job in last_done and a.kind != "unload"]:
        if activity.kind == "process":
            state.handing[activity.key] = state.now + activity.wait
        if activity.kind == "process" or statuses.get(activity.key) != "open":
            state.stop(activity)
    for step in [step for step in state.handing if step[0] in last_done]:
        if not still_waits(step):
            del state.handing[step]


def _count_done(state: ShopState, statuses: Statuses) -> None:
    """Forget what the old plan says of the reported orders."""
    reported = {job for job, _ in statuses}
    state.begun = {step for step in state.begun if step[0] not in reported}
    state.begun |= {step for step, status in statuses.items() if status != "open"}
    state.left = {step: share for step, share in state.left.items() if step[0] not in reported}
    state.finishes = {job: time for job, time in state.finishes.items() if job not in reported}


def _settled(
    row: Report, kind: str, choices: Sequence[str | None], was: Placement | Activity | None
) -> str | None:
    """Return the resource that a running row names, or else the old plan's, or the only one."""
    place, given = f"progress: {shown(row.job)} step {row.step}", getattr(row, kind)
    if given is not None and given not in choices:
        raise InputError(f"{place}: it cannot use the {kind} {shown(given)}")
    if given is not None or (kind == "fixture" and row.is_bare and None in choices):
        return given
    if was is not None and getattr(was, kind) in choices:
        return getattr(was, kind)
    if len(choices := [*dict.fromkeys(choices)]) > 1:
        raise InputError(f"{place}: it is running, so say with which {kind} of {shown(choices)}")
    return choices[0]


def _running(
    state: ShopState,
    shop: Instance,
    row: Report,
    was: Placement | Activity | None,
    going: Activity | None,
) -> Activity:
    """Return the work that a running row has left. The old plan has that step ``going`` now."""
    op = shop.operation_named(row)
    assert op is not None
    operation = shop.operations[op]
    pairs = [(m, f) for m, f in operation.times() if not f or (f, m) in shop.setup_of]
    machine = _settled(row, "machine", [m for m, _ in pairs], was)
    fixture = _settled(row, "fixture", [f for m, f in pairs if m == machine], was)
    left = operation.times()[machine, fixture]
    if isinstance(row.left, dict):
        left = shortened(shop, op, (machine, row.left)).times()[machine, fixture]
    elif row.left is not None:
        left = row.left
    elif shop.job_named[row.job].status == "partly done":
        pass  # its times are what is left
    elif going:
        left = going.attended + going.rest
    else:
        notify(
            f"progress: {shop.step_words(op)} is running, which no plan has it doing now. It is "
            f"taken to need its whole time, {plain(left)}; give its `left` if that is wrong"
        )
    work = processing(shop, op, (machine, fixture, None), state.now, left)
    if not (work.attended or row.worker):
        return work
    worker = _settled(row, "worker", operation.workers or [None], was)
    return work.model_copy(update={"worker": worker})


def _free_copy(state: ShopState, shop: Instance, fixture: str, machine: str | None) -> Unit:
    """Return the one on this machine, or else one on no machine, or else one that is idle."""
    holders = {holder.fixture: name for name, holder in state.machines.items()}
    busy = {activity.machine: activity.key in state.begun for activity in state.activities}

    def claim(unit: Unit) -> tuple[bool, ...]:
        holder = holders.get(unit)
        return holder != machine, holder is not None, holder in busy, busy.get(holder, False)

    return min(((fixture, copy + 1) for copy in range(shop.copies[fixture])), key=claim)


def _give_way(state: ShopState, other: Activity, cause: str, is_reported: bool) -> None:
    """Stop work that holds a resource of a running step."""
    state.stop(other)
    if other.kind != "process":
        return
    if not (other.attended or other.rest):
        state.handing[other.key] = state.now + other.wait
    elif is_reported:
        raise InputError(f"{cause}, and so is {shown(other.job)} step {other.step}")
    else:
        state.begun.discard(other.key)
        notify(f"{cause}, so {shown(other.job)} step {other.step} is planned again")


def _run(state: ShopState, shop: Instance, work: Activity, statuses: Statuses) -> None:
    """Start a reported step. What the old plan has on its resources is not going on."""
    unit = _free_copy(state, shop, work.fixture, work.machine) if work.fixture else None
    holders = [name for name, machine in state.machines.items() if unit and machine.fixture == unit]
    clashes: dict[str | None, str | None] = dict.fromkeys(holders, work.fixture)
    clashes[work.machine] = work.machine
    place = f"progress: {shown(work.job)} step {work.step} is running"
    for other in list(state.activities):
        is_reported, resource = other.key in statuses, clashes.get(other.machine)
        if other.kind == "process" and not is_reported and work.attended and other.attended:
            resource = resource or (work.worker if work.worker == other.worker else None)
        if resource is not None:
            _give_way(state, other, f"{place} with {shown(resource)}", is_reported)
    state.activities.insert(0, work)
    if work.machine:
        family = shop.operations[shop.steps[work.key]].family
        state.set_up(work.machine, Machine(state.now, unit, True, family))


def _free_workers(state: ShopState, shop: Instance, plan: Planned) -> None:
    """Open the steps whose worker would now have to wait for the machine's repair."""
    for activity in [a for a in state.activities if a.kind == "process" and a.worker]:
        up, let_go = shop.rota.running(activity.machine), activity.let_go
        planned: Decimal = getattr(plan.get(activity.key), "let_go", ZERO)
        if up.closed_within(state.now, let_go) and let_go > planned:
            state.stop(activity)
            state.begun.discard(activity.key)
            state.left[activity.key] = activity.machine, activity.attended + activity.rest
            notify(
                f"{shown(activity.machine)} goes down while {shown(activity.worker)} attends "
                f"{shown(activity.job)} step {activity.step}, so what is left of it is open"
            )
