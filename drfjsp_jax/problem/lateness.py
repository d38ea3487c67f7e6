"""When each order of a schedule is finished, against when it is due."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.schedule import Schedule
from drfjsp_jax.problem.values import date_of


class Order(NamedTuple):
    """With a calendar, ``due`` and ``finish`` are dates. Lateness is in shop time."""

    job: str
    due: Decimal | date | None
    finish: Decimal | datetime
    lateness: Decimal | None
    weight: int


def orders_of(instance: Instance, schedule: Schedule) -> list[Order]:
    """The latest first, and those without a due date last."""
    last, clock = {row.job: row for row in schedule.in_time_order()}, instance.clock
    orders = []
    for j, job in enumerate(instance.jobs):
        row, time = last[job.name], instance.dues.get(j)
        due: Decimal | date | None = time
        if isinstance(job.due, str):
            due = date_of(job.due)
        elif instance.calendar and time is not None and 0 <= time <= clock.end:
            due = clock.date(time, end=True)
        finish = clock.span(row.start, row.end)[1] if instance.calendar else row.end
        lateness = None if time is None else row.end - time
        orders.append(Order(job.name, due, finish, lateness, job.weight))
    return sorted(orders, key=lambda order: (order.lateness is None, -(order.lateness or 0)))
