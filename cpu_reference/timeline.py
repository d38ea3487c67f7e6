"""A schedule as lists by operation, with what each operation waited for."""

from collections.abc import Sequence
from decimal import Decimal

from cpu_reference.bookings import Bookings
from drfjsp_jax.shop.values import ZERO


def waits_for(table: Bookings, op: int) -> int:
    """Return the operation that would delay ``op`` the longest if it were the only obstacle.

    It is -1 for a release or the shop's state. Of equals it is the one that was over last, and
    then the one that is listed last.
    """
    instance, hours = table.instance, table.hours(op, attended=True)
    change, load, option = table.changeover(op), table.load(op), table.option[op]

    def after_setups(moment: Decimal) -> Decimal:
        return hours.after(hours.after(moment, change), load)

    since, awaited = max(table.arrivals(op))
    causes = [(hours.after(since, load) if instance.attached else since, since, awaited)]
    before, (machine, fixture) = table.neighbours(op, -1), table.free(op)
    if option.machine is not None:
        causes.append((after_setups(machine), machine, -1 if before[0] is None else before[0]))
    if option.machine is not None and not table.shares_mount(op, -1):
        causes.append((hours.after(fixture, load), fixture, -1 if before[1] is None else before[1]))
    if (other := table.served_before(op)) is not None:
        causes.append((after_setups(table.let_go[other]), table.let_go[other], other))
    return max(causes)[2]


def timeline_of(table: Bookings) -> dict[str, Sequence[float]]:
    instance, ops = table.instance, range(len(table.option))
    options, awaited = [table.option[op] for op in ops], [waits_for(table, op) for op in ops]
    finish = [table.end[op] + instance.operations[op].wait for op in ops]
    makespan, critical = max(finish, default=ZERO), set[int]()
    for op in (op for op in ops if finish[op] == makespan):
        while op >= 0 and op not in critical:
            critical.add(op)
            op = awaited[op]
    times = {
        "start": [table.start[op] for op in ops],
        "end": [table.end[op] for op in ops],
        "duration": [option.duration for option in options],
        **{name: list(map(getattr(table, name), ops)) for name in ("changeover", "load", "unload")},
        "setup": [table.changeover(op) + table.load(op) + table.unload(op) for op in ops],
    }
    lists = {
        "machine": instance.machines,
        "fixture": [*instance.copies],
        "worker": instance.workers,
    }
    resources = {
        kind: [[None, *names].index(getattr(option, kind)) - 1 for option in options]
        for kind, names in lists.items()
    }
    return {
        **{name: list(map(float, values)) for name, values in times.items()},
        **resources,
        "mode": [table.mode[op] for op in ops],
        "waits_for": [*awaited],
        "critical": [op in critical for op in ops],
    }
