"""What differs between two results' picked schedules."""

from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from drfjsp_jax.results.lateness import Order, orders_of, span_in_words
from drfjsp_jax.results.matching import StepMatching, require_related
from drfjsp_jax.results.past import past_of
from drfjsp_jax.results.result import Result
from drfjsp_jax.shop.errors import InputError
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Placement, Schedule, changed_steps

ORDERS = ("order", "due", "old finish", "new finish", "difference", "was late by", "is late by")
STEPS = ("order", "step", "change", "old machine", "new machine", "old start", "new start")


class Comparison(NamedTuple):
    """Rows under `ORDERS` and `STEPS`."""

    orders: list[list[Any]]  # all of them, the most delayed first
    steps: list[list[Any]]  # those that changed, in the new order of time
    shared: int  # steps that both plans have
    retimed: int  # those that keep their place, and only start at another time


def _orders(result: Result, shop: Instance, schedule: Schedule, place: str) -> dict[str, Order]:
    past = past_of(result, place)
    return {order.job: order for order in orders_of(shop, schedule, past.finishing if past else ())}


def _order_rows(old: dict[str, Order], new: dict[str, Order]) -> list[list[Any]]:
    rows = []
    for name in {**new, **old}:
        was, now = old.get(name), new.get(name)
        delay: Any = now.finish - was.finish if was and now else None  # type: ignore[operator]
        size = float(delay if isinstance(delay, Decimal) else delay.total_seconds()) if delay else 0
        words = f"{span_in_words(abs(delay))} {'later' if size > 0 else 'earlier'}" if size else ""
        words = words if was and now else "new" if now else "finished or cancelled"
        either: Any = now or was
        values = (
            was and was.finish,
            now and now.finish,
            words,
            was and was.late_by,
            now and now.late_by,
        )
        rows.append((now is None, -size, [name, either.due, *values]))
    return [row for *_, row in sorted(rows, key=lambda row: row[:2])]


def compare(
    old: Result, new: Result, places: tuple[str, str], numbers: tuple[int, int]
) -> Comparison:
    for result, place in zip((old, new), places, strict=True):
        if result.instance is None:
            raise InputError(f"{place}: it does not hold its shop, as the results of drfjsp do")
    assert old.instance and new.instance
    shops, schedules = (
        (old.instance, new.instance),
        (old.schedules[numbers[0] - 1], new.schedules[numbers[1] - 1]),
    )
    past = past_of(old, places[0])
    require_related(*shops, past, places[0])
    if bool(shops[0].calendar) != bool(shops[1].calendar):
        raise InputError(f"{places[1]}: only one of the two results has a calendar")
    names, today = StepMatching(*shops, past), shops[1].steps
    earlier: dict[tuple[str, int], Placement] = {}
    for row in schedules[0].operations:
        step = names.today((row.job, shops[0].step_label(shops[0].number_of[row[:2]])))
        if step in today:
            label = shops[1].labels[today[step]]
            earlier[label] = row._replace(operation=label[1])
    changed = set(
        changed_steps(Schedule(Decimal(0), Decimal(0), tuple(earlier.values())), schedules[1])
    )

    def start(k: int, row: Placement) -> Decimal | datetime:
        return shops[k].clock.date(row.start) if shops[k].calendar else row.start

    steps, retimed = [], 0
    for row in (row for row in schedules[1].in_time_order() if row[:2] in earlier):
        was = earlier[row[:2]]
        if row[:2] in changed:
            kind = "sequence" if was.machine == row.machine else "machine"
            steps.append(
                [row.job, row.step, kind, was.machine, row.machine, start(0, was), start(1, row)]
            )
        else:
            retimed += start(0, was) != start(1, row)
    orders = map(_orders, (old, new), shops, schedules, places)
    return Comparison(_order_rows(*orders), steps, len(earlier), retimed)
