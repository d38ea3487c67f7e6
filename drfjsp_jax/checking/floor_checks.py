"""What can be wrong with a shop's assemblies, changeovers and crews, once its names are right."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter

from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import Locate, Path, Problem, notify, shown, suggestion
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import ANY, Operation, Pin, Report
from drfjsp_jax.shop.values import plain

Crew = tuple[str | None, str | None]  # a machine and a worker


def path_of(instance: Instance, op: int) -> Path:
    j = instance.job_of[op]
    return "jobs", j, "operations", instance.labels[op][1] - instance.jobs[j].done - 1


def unknown_orders(instance: Instance) -> Iterator[Problem]:
    """Yield the orders that steps await, and that the shop does not list."""
    jobs = dict.fromkeys(job.name for job in instance.jobs)
    for op, operation in enumerate(instance.operations):
        for k, other in enumerate(operation.after):
            if (name := other if isinstance(other, str) else other.job) not in jobs:
                cause = f"it awaits the unknown job {shown(name)}{suggestion(name, jobs)}"
                yield (*path_of(instance, op), "after", k), cause


def assemblies(instance: Instance) -> Iterator[Problem]:
    last = {job.name: job.done + len(job.operations) for job in instance.jobs}
    for op, operation in enumerate(instance.operations):
        for k, other in enumerate(operation.after):
            if not isinstance(other, str) and other.operation > last.get(
                other.job, other.operation
            ):
                cause = f"{shown(other.job)} has no step {other.operation}, only {last[other.job]}"
                yield (*path_of(instance, op), "after", k), cause
    steps = range(len(instance.operations)) if instance.awaited else ()
    try:
        TopologicalSorter({op: instance.predecessors(op) for op in steps}).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        names = [instance.step_words(op) for op in circle]
        names = names if len(names) <= 12 else [*names[:8], "...", *names[-3:]]
        op = next(op for op in circle if op in instance.awaited)
        yield (
            (*path_of(instance, op), "after"),
            f"these steps wait for each other in a circle: {' awaits '.join(names)}",
        )


def changeovers(instance: Instance) -> Iterator[Problem]:
    seen = set()
    for i, row in enumerate(instance.changeovers):
        if row.new == ANY:
            yield ("changeovers", i, "to"), f"{ANY!r} can only be what a changeover is from"
        for machine in row.machines or [None]:
            if (machine, row.old, row.new) in seen:
                pair = f"{shown(row.old)} to {shown(row.new)}"
                place = f" on {shown(machine)}" if machine else ""
                yield ("changeovers", i), f"the changeover from {pair}{place} is listed twice"
            seen.add((machine, row.old, row.new))
    paths = (
        path_of(instance, op)
        for op, operation in enumerate(instance.operations)
        if operation.family == ANY
    )
    for path in (*paths, *(("state", i) for i, s in enumerate(instance.state) if s.family == ANY)):
        yield (*path, "family"), f"{ANY!r} stands for any family, and cannot be one"


def transport(instance: Instance) -> Iterator[Problem]:
    seen = set()
    for i, row in enumerate(instance.transport):
        trip = f"from {shown(row.origin)} to {shown(row.destination)}"
        if row.origin == row.destination:
            yield ("transport", i), f"there is no transport {trip}, for a job stays there"
        elif (row.origin, row.destination) in seen:
            yield ("transport", i), f"the transport {trip} is listed twice"
        seen.add((row.origin, row.destination))


def labels(instance: Instance) -> Iterator[Problem]:
    for j, job in enumerate(instance.jobs):
        seen = set()
        for k, label in ((k, op.label) for k, op in enumerate(job.operations) if op.label):
            if label in seen:
                yield ("jobs", j, "operations", k, "label"), f"{shown(label)} names two steps"
            seen.add(label)


def _step_problems(instance: Instance, key: str, rows: Sequence[Report | Pin]) -> Iterator[Problem]:
    """Yield the problems of rows that each name a step.

    Orders that are not listed are passed over.
    """
    seen = set()
    for i, row in enumerate(rows):
        if (job := instance.job_named.get(row.job)) is None:
            continue
        position = job.position_of(row.step)
        if position is None:
            steps = ", ".join(job.step_labels[:20])
            yield (key, i, "step"), f"{shown(job.name)} has no step {row.step}, only {steps}"
        elif position < 0 and isinstance(row, Report) and row.status != "done":
            yield (key, i), f"it is {row.status}, but {job.done} step(s) are done"
        elif (row.job, position) in seen:
            verb = "reported" if key == "progress" else "pinned"
            yield (key, i), f"{shown(job.name)} step {row.step} is {verb} twice"
        seen.add((row.job, position))


def reports(instance: Instance) -> Iterator[Problem]:
    return _step_problems(instance, "progress", instance.progress)


def pins(instance: Instance) -> Iterator[Problem]:
    yield from _step_problems(instance, "pins", instance.pins)
    for i, pin in enumerate(instance.pins):
        if (op := instance.operation_named(pin)) is None:
            continue
        named = pin.model_dump(include={"machine", "fixture", "worker"}, exclude_none=True)
        if pin.place and not pin.machine:
            yield ("pins", i, "place"), "a place needs a machine"
        elif not named:
            yield ("pins", i), "it needs a machine, a fixture or a worker"
        elif not any(named.items() <= way._asdict().items() for way in instance.options_of(op)):
            wanted = " with ".join(f"the {kind} {shown(name)}" for kind, name in named.items())
            yield ("pins", i), f"{instance.step_words(op)} cannot take {wanted}"


def _why_never(instance: Instance, machine: str | None, worker: str | None, time: Decimal) -> str:
    if not instance.rota.stretches(machine or "", worker):
        return f"{shown(worker)} is never in while {shown(machine)} is open"
    both = f"{shown(machine)} with {shown(worker)}" if worker else shown(machine)
    return f"no shift of {both} holds {plain(time)} {instance.clock.unit} unbroken"


def _choices(instance: Instance, step: Operation) -> tuple[set[Crew], list[str]]:
    """Return the machines and workers that can do a step together, and why others cannot."""
    usable, causes = set[Crew](), []
    for (machine, fixture), time in step.times().items():
        if not fixture or (fixture, machine) in instance.setup_of:
            crew = instance.crew(step, machine, time)
            usable |= {(machine, worker) for worker in crew}
            unable = (worker for worker in step.workers or [None] if worker not in crew)
            causes += [_why_never(instance, machine, worker, time) for worker in unable]
    return usable, list(dict.fromkeys(causes))


def crews(instance: Instance, locate: Locate) -> Iterator[Problem]:
    """A choice that the weekly shifts rule out is dropped. A step needs one that is left."""
    dropped, used = dict[str, Path](), set[Crew]()
    for op, step in enumerate(instance.operations):
        if step.workers or step.when_closed == "avoid":
            usable, causes = _choices(instance, step)
            used |= usable
            if not usable:
                yield path_of(instance, op), f"it can never be done: {'; '.join(causes[:4])}"
            elif len(dropped) < 100:
                dropped = dict.fromkeys(causes, path_of(instance, op)) | dropped
    pairs = {(instance.hours[m], instance.rota.workers[w]) for m, w in used if m and w}
    count = sum(len(a.closed) + len(b.closed) for a, b in pairs if a.closed and b.closed)
    if count > limits.WORKER_PERIODS:
        yield (
            ("workers",),
            f"the pairs of a machine and a worker have {count:,} closed periods, "
            f"but the limit is {limits.WORKER_PERIODS:,}",
        )
    elif dropped:
        lines = [f"{locate(path)}: {cause}" for cause, path in dropped.items()]
        lines[5:] = ["and more"] if lines[5:] else []
        notify("\n  ".join(["these choices are left out:", *lines]))
