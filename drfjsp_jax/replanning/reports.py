"""What today's file says has really happened. It is true each time that it is given."""

from collections import defaultdict
from collections.abc import Container, Mapping
from decimal import ROUND_CEILING, Decimal

from drfjsp_jax.shop.errors import InputError, notify, shown, suggestion
from drfjsp_jax.shop.instance import Instance, common_divisor
from drfjsp_jax.shop.parts import Job, Left, Operation, Report, Reporting, Step
from drfjsp_jax.shop.values import as_time

Statuses = dict[Step, str]  # "done", "running" or "open", for all steps of the reported orders
Counts = Mapping[str, Container[int]]  # what each order's ``done`` may have been in the last file


def rows_of(shop: Instance) -> dict[Step, Report]:
    """Return the rows of progress about the steps that the shop lists, with their labels."""
    rows = {}
    for row in shop.progress:
        if (op := shop.operation_named(row)) is not None:
            rows[row.job, shop.step_label(op)] = row
        elif row.job not in shop.job_named:
            hint = suggestion(row.job, shop.job_named)
            notify(f"progress: {shown(row.job)} is not listed, so its row is passed over{hint}")
    return rows


def _of_order(job: Job, rows: Mapping[Step, Report]) -> Statuses:
    """Steps before the first row that is not done are done, and those after the last are open."""
    steps = [(job.name, label) for label in job.step_labels]
    given = {k: rows[step] for k, step in enumerate(steps) if step in rows}
    unfinished = [k for k, row in given.items() if row.status != "done"]
    done = min(unfinished, default=max(given, default=-1) + 1)
    for k, row in given.items():
        if k > done and row.status != "open":
            raise InputError(
                f"progress: {shown(job.name)} step {row.step} is {row.status}, but its earlier "
                f"step {given[done].step} is {given[done].status}"
            )
    statuses = {step: "done" if k < done else "open" for k, step in enumerate(steps)}
    return statuses | {steps[k]: row.status for k, row in given.items()}


def statuses_of(
    shop: Instance, rows: Mapping[Step, Report], reporting: Reporting | None, counts: Counts
) -> Statuses:
    """An order whose ``done`` is not among its ``counts`` has been reported anew."""
    statuses, with_rows = Statuses(), {row.job for row in shop.progress}
    for job in shop.jobs:
        is_counted = job.done not in counts.get(job.name, [0]) or job.status == "partly done"
        if job.name in with_rows or is_counted or reporting == "complete":
            statuses |= _of_order(job, rows)
    return statuses


def require_exceptions_fit(shop: Instance, statuses: Statuses, assumed: set[Step]) -> None:
    """Stop if the file seems to report all progress, though the old plan has ``assumed`` more."""
    begun = defaultdict(list)
    for name, label in (step for step in shop.steps if step in assumed and step not in statuses):
        begun[name].append(label)
    causes, has_counts = [], any(job.done for job in shop.jobs)
    for name, labels in begun.items():
        job = shop.job_named[name]
        if job.status and len(labels) == len(job.operations):
            causes.append(f"{shown(name)} is open by its status, but finished by the old plan")
        elif has_counts:
            causes.append(
                f"{shown(name)} has {job.done} step(s) done, but the old plan has begun its "
                f"step {labels[-1]}"
            )
    if causes:
        raise InputError(
            f"reporting: {'; '.join(causes[:2])}. Say what the file means, with --reporting or the "
            "setting `reporting`: 'complete' if it shows all that is done, or 'exceptions' if "
            "orders with no new report have followed the plan"
        )


def shortened(shop: Instance, op: int, share: tuple[str | None, Left] | None) -> Operation:
    """Return the operation if only a time is left on some machine. Others keep their proportion."""
    operation = shop.operations[op]
    if share is None:
        return operation
    times, (machine, left) = operation.times(), share
    given = left if isinstance(left, dict) else {}
    machine, rest = next(iter(left.items())) if isinstance(left, dict) else (machine, left)
    whole = next((t for (name, _), t in times.items() if name == machine), None)
    whole = next(iter(times.values())) if whole is None else whole
    tick = common_divisor({shop.tick, rest, *given.values()})

    def part(name: str, time: Decimal) -> Decimal:
        if name in given or time == whole:
            return given.get(name, rest)
        ticks = time * rest / whole / tick if whole else time / tick
        return as_time(ticks.to_integral_value(ROUND_CEILING) * tick)

    ways = (w.model_copy(update={"time": part(w.machine, w.time)}) for w in operation.options)
    machines = {name: part(name, time) for name, time in operation.machines.items()}
    outside = None if operation.outside is None else rest
    changes = {"options": tuple(ways), "machines": machines, "outside": outside}
    return operation.model_copy(update=changes)
