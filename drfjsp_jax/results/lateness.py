"""When each order of a schedule is finished, against when it is due."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from drfjsp_jax.results.past import EarlierPlan, Finishing, Unplanned
from drfjsp_jax.results.result import Result
from drfjsp_jax.shop.calendar import in_words
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Schedule
from drfjsp_jax.shop.values import date_of, plain


class Order(NamedTuple):
    """How an order fares.

    With a calendar, ``due`` and ``finish`` are dates. ``lateness`` is in shop time.
    """

    job: str
    due: Decimal | date | None
    finish: Decimal | datetime
    lateness: Decimal | None
    weight: int
    overdue: timedelta | Decimal | None  # on the wall clock, if it is late
    details: dict[str, str]

    @property
    def late_by(self) -> str:
        return "" if self.overdue is None else span_in_words(self.overdue)


def span_in_words(span: timedelta | Decimal) -> str:
    """Return text such as ``1 d 23 h``."""
    if isinstance(span, Decimal):
        return plain(span)
    hours, minutes = divmod(round(span.total_seconds() / 60), 60)
    parts = (hours // 24, "d"), (hours % 24, "h"), (minutes * (hours < 24), "min")
    return " ".join(f"{n} {unit}" for n, unit in parts if n) or f"{span.total_seconds():.0f} s"


def moment_in_words(moment: Decimal | date | None) -> str:
    """The one format of times for people."""
    if isinstance(moment, datetime):
        return in_words(moment)
    if isinstance(moment, date):
        return in_words(datetime.combine(moment, time())).removesuffix(" 00:00")
    return "" if moment is None else plain(moment)


def finishes_of(instance: Instance, schedule: Schedule) -> dict[str, Decimal]:
    ends = {(row.job, row.operation): row.end for row in schedule.operations}
    return {
        job.name: ends[job.name, job.done + len(job.operations)] + job.operations[-1].wait
        for job in instance.jobs
    }


def with_pick(result: Result, number: int | None) -> Result:
    """Return the result with this pick, and with the quotes that the picked schedule keeps."""
    result, shop = replace(result, picked=number), result.instance
    if shop is None or not result.quote:
        return result
    finishes = finish_dates(shop, result.schedules[result.followed - 1], result.quote)
    quote = {k: at if isinstance(at, Decimal) else at.isoformat() for k, at in finishes.items()}
    return replace(result, quote=quote)


def finish_dates(
    instance: Instance, schedule: Schedule, names: Container[str]
) -> dict[str, Decimal | datetime]:
    """Return when these orders are finished. With no calendar, that is in shop time."""
    finishes = ((k, at) for k, at in finishes_of(instance, schedule).items() if k in names)
    return {k: instance.clock.date(at, end=True) if instance.calendar else at for k, at in finishes}


def _order(instance: Instance, job: Finishing, due: Decimal | str | None) -> Order:
    clock, finish = instance.clock, job.finish
    at = None if due is None else clock.time(due, end_of_day=True)
    lateness = None if at is None else finish - at
    late = lateness if lateness and lateness > 0 else None
    if instance.calendar is None:
        return Order(job.job, at, finish, lateness, job.weight, late, job.details)
    finished = clock.date(finish, end=True)
    if due is None or at is None:
        return Order(job.job, None, finished, None, job.weight, None, job.details)
    shown = date_of(due) if isinstance(due, str) else clock.date(at, end=True)
    limit = shown if isinstance(shown, datetime) else datetime.combine(shown, time()) + timedelta(1)
    dated = shown if isinstance(due, str) or 0 <= at <= clock.end else at
    return Order(
        job.job, dated, finished, lateness, job.weight, late and finished - limit, job.details
    )  # type: ignore[arg-type]


def _stored_due(text: str | None) -> Decimal | str | None:
    return text if text is None or "-" in text[1:] else Decimal(text)


def orders_of(
    instance: Instance, schedule: Schedule, finishing: Iterable[Finishing] = ()
) -> list[Order]:
    """The latest first, and those without a due date last. The ``finishing`` ones need no plan."""
    finishes, orders = finishes_of(instance, schedule), []
    for job in instance.jobs:
        finishing_order = Finishing.model_construct(
            job=job.name,
            finish=finishes[job.name],
            due=None,
            weight=job.weight,
            details=job.details,
        )
        orders.append(_order(instance, finishing_order, job.due))
    for finishing_order in finishing:
        orders.append(_order(instance, finishing_order, _stored_due(finishing_order.due)))
    return sorted(orders, key=lambda order: (order.lateness is None, -(order.lateness or 0)))


def newly_late(orders: Iterable[Order], earlier: EarlierPlan) -> list[str]:
    """Return the late orders that the earlier plan had in time."""
    excused = {*earlier.late, *earlier.new}
    return [order.job for order in orders if order.overdue and order.job not in excused]


def due_of(instance: Instance, order: Unplanned) -> Decimal | date | None:
    due = _stored_due(order.due)
    if isinstance(due, Decimal) and instance.calendar and 0 <= due <= instance.clock.end:
        return instance.clock.date(due, end=True)
    return date_of(due) if isinstance(due, str) else due


def outcome_of(orders: Sequence[Order]) -> tuple[int, str, str]:
    """How many are late, the worst lateness, and when the last is finished."""
    late = [order.overdue for order in orders if order.overdue is not None]
    last = max(order.finish for order in orders)  # type: ignore[type-var]
    return len(late), span_in_words(max(late)) if late else "", moment_in_words(last)  # type: ignore[type-var]
