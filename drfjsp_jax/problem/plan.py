"""Plans: an order of the operations and an option for each. Times follow from them."""

from collections.abc import Sequence
from typing import NamedTuple

from drfjsp_jax.problem.instance import ZERO, Instance
from drfjsp_jax.problem.schedule import Placement, Schedule


class Plan(NamedTuple):
    """``order`` lists operations, each after its job's earlier ones.

    ``choice[operation]`` indexes ``instance.options[operation]``.
    """

    order: Sequence[int]
    choice: Sequence[int]


def to_schedule(instance: Instance, plan: Plan, starts: Sequence[int] | None = None) -> Schedule:
    """The plan with the given starts, in ticks, or else with the earliest ones.

    With ``starts``, the order only settles which of two instant operations is first.
    """
    options = [own[k] for own, k in zip(instance.options, plan.choice, strict=True)]
    order = plan.order
    if starts is not None:
        order = sorted(order, key=lambda op: (starts[op], options[op].duration))

    loads, unloads = [True] * len(options), [True] * len(options)
    last: dict[object, int] = {}
    for op in order:
        machine, fixture, copy = options[op][:3]
        if fixture is None:
            loads[op] = unloads[op] = False
        elif last.get(machine, -1) == last.get((fixture, copy)):
            loads[op] = unloads[last[machine]] = False
        last[machine] = last[fixture, copy] = op

    free = dict.fromkeys(last, ZERO)
    ready = [job.release for job in instance.jobs]
    attached, job_of, labels = instance.attached, instance.job_of, instance.labels
    rows, setup_time = [], ZERO
    for op in order:
        machine, fixture, copy, duration, load, unload = options[op]
        lead, trail = load if loads[op] else ZERO, unload if unloads[op] else ZERO
        if starts is not None:
            start = starts[op] * instance.tick
        else:
            held = free[machine] if fixture is None else max(free[machine], free[fixture, copy])
            start = max(held + lead, ready[job_of[op]] + (lead if attached else ZERO))
        end = start + duration
        free[machine] = free[fixture, copy] = end + trail
        ready[job_of[op]] = end + trail if attached else end
        setup_time += lead + trail
        rows.append(
            Placement(
                *labels[op],
                machine,
                fixture,
                start,
                end,
                load if loads[op] else None,
                unload if unloads[op] else None,
                copy if fixture is not None and instance.copies[fixture] > 1 else None,
            )
        )
    rows.sort(key=lambda row: (row.start, row.end))
    return Schedule(max(row.end for row in rows), setup_time, tuple(rows))


def quickest_choice(instance: Instance, operation: int) -> int:
    own = instance.options[operation]
    return min(range(len(own)), key=lambda k: own[k].duration + own[k].load + own[k].unload)


def simple_plan(instance: Instance) -> Plan:
    """Step by step through all jobs, each operation on its quickest option."""
    operations = range(len(instance.operations))
    order = sorted(operations, key=lambda op: instance.labels[op][1])
    return Plan(order, [quickest_choice(instance, op) for op in operations])


def carry_over(instance: Instance, schedule: Schedule) -> tuple[Plan, int]:
    """What still applies of another shop's schedule, matched by name.

    Also counts the operations that kept their machine and fixture.
    """
    old = {(r.job, r.operation): (i, r) for i, r in enumerate(schedule.in_time_order())}
    keys: list[float] = []
    choice, kept = [], 0
    for op, (job, step) in enumerate(instance.labels):
        own = instance.options[op]
        if (job, step) in old:
            position, row = old[job, step]
            likeness = [
                (o.machine == row.machine, o.fixture == row.fixture, o.copy == (row.copy or 1))
                for o in own
            ]
            choice.append(max(range(len(own)), key=lambda k: (likeness[k], -own[k].duration)))
            kept += all(likeness[choice[-1]][:2])
            key = float(position)
        else:  # a new job's steps are spread over the old schedule
            steps = len(instance.jobs[instance.job_of[op]].operations)
            key = len(old) * (step - 1) / steps
            choice.append(quickest_choice(instance, op))
        keys.append(key if step == 1 else max(key, keys[-1]))
    return Plan(sorted(range(len(keys)), key=keys.__getitem__), choice), kept
