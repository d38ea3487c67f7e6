"""A schedule as the lists that go to the shop floor."""

import os
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from drfjsp_jax.formats.sheets import Print, Rows, csv_text, workbook
from drfjsp_jax.formats.storage import write_atomically, write_each
from drfjsp_jax.results.comparison import ORDERS, STEPS, Comparison
from drfjsp_jax.results.fronts import label_of, totals_of
from drfjsp_jax.results.lateness import Order, due_of, orders_of, outcome_of
from drfjsp_jax.results.past import Past, Unplanned
from drfjsp_jax.results.result import Deadline, shop_time
from drfjsp_jax.shop.calendar import WEEK
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Placement, Schedule, natural_order
from drfjsp_jax.shop.values import ZERO, detail

_LISTS = ("machines", "fixtures", "workers", "orders")
CHANGES = ("changes-orders.csv", "changes-steps.csv")
FILES = ("dispatch.xlsx", *(f"dispatch-{name}.csv" for name in _LISTS))
OUTSIDE, RUNNING = "outside", "in progress until"
Action = dict[str, Any]
_ABOUT = ("label", "part", "quantity", "description", "due", "customer")
_DETAILS = ("part", "quantity", "description", "customer")


def _phases(row: Placement, setups: bool) -> Iterator[tuple[str, Decimal, Decimal]]:
    if row.changeover:
        yield "changeover", row.prepared, row.begin
    if setups and row.load is not None:
        yield "load", row.begin, row.start
    yield "process" if row.machine else OUTSIDE, row.start, row.end
    if setups and row.unload is not None:
        yield "unload", row.end, row.finish


def _actions(schedule: Schedule, shop: Instance | None, past: Past | None) -> list[Action]:
    """Every setup and operation, in time order on each resource."""
    setups, actions = not shop or shop.fixture_word == "fixture", list[Action]()
    for activity in past.running if past else ():
        if activity.kind in ("process", "changeover") or setups:
            action = activity.model_dump(
                include={"machine", "fixture", "job", "start", "end", "details"}
            )
            action |= (
                {"worker": activity.worker, "let_go": activity.let_go} if activity.attended else {}
            )
            action |= {"step": activity.operation, "label": activity.step} if activity.job else {}
            word = RUNNING if activity.kind == "process" else f"{activity.kind} {RUNNING}"
            actions.append(
                action | {"action": word, "sets_up": activity.kind == "process" and activity.rest}
            )
    actions += [
        clearing._asdict() | {"action": "unload"} for clearing in schedule.clearings if setups
    ]
    for row in schedule.in_time_order():
        shared = {"machine": row.machine, "fixture": row.fixture, "copy": row.copy, "job": row.job}
        shared |= {"step": row.operation, "label": str(row.step)}
        shared["details"] = shop.operations[shop.number_of[row[:2]]].details if shop else {}  # type: ignore[assignment]
        for phase, start, end in _phases(row, setups):
            worker: Action = {"worker": row.worker, "let_go": min(end, row.let_go)}
            worker = {} if phase == "unload" else worker
            worker["sets_up"] = phase == "process" and row.let_go < end
            actions.append(shared | worker | {"action": phase, "start": start, "end": end})
    return actions


def _described(actions: list[Action], shop: Instance, orders: list[Order]) -> None:
    """Add what the shop knows of each action: its order's details, and dates."""
    by_name = {order.job: order for order in orders}
    for action in actions:
        if order := by_name.get(action.get("job", "")):
            for key in _DETAILS:
                action[key] = detail(action["details"], key) or detail(order.details, key)
            action["due"] = order.due
        if shop.calendar:
            start, end = action["start"], action["end"]
            if action["action"] == "unload":  # it may wait for the machine
                start = shop.hours[action["machine"]].start_from(start, end - start)
            if action.get("worker"):
                action["let_go"] = shop.clock.span(start, action["let_go"])[1]
            action["start"], action["end"] = shop.clock.span(start, end)
            action["day"] = WEEK[action["start"].weekday()]


def dispatch_lists(
    schedule: Schedule,
    instance: Instance | None = None,
    past: Past | None = None,
    until: Deadline | None = None,
) -> dict[str, Rows]:
    """Return the lists by machine, by fixture, by worker and, with due dates, by order."""
    actions = _actions(schedule, instance, past)
    layout = _Layout(instance, has_copies=any(action.get("copy") for action in actions))
    if until is not None:
        limit = shop_time(instance, until, "until", end_of_day=True)
        actions = [a for a in actions if a["start"] < limit or RUNNING in a["action"]]
    orders = orders_of(instance, schedule, past.finishing if past else ()) if instance else []
    if instance:
        _described(actions, instance, orders)
    lists = {"machines": layout.by_machine(actions), f"{layout.word}s": layout.by_fixture(actions)}
    if instance and instance.workers:
        lists["workers"] = layout.by_worker(actions)
    unplanned = (*past.held, *past.assumed) if past else ()
    if instance and (unplanned or any(order.due is not None for order in orders)):
        lists["orders"] = _by_order(instance, orders, unplanned)
    return lists


class _Layout:
    """The columns that a shop needs, and the order of each list's rows."""

    def __init__(self, shop: Instance | None, has_copies: bool) -> None:
        self.word = shop.fixture_word if shop else "fixture"
        self._machines = {name: k for k, name in enumerate(shop.machines if shop else ())}
        self._workers = {name: k for k, name in enumerate(shop.workers if shop else ())}
        self._fixture = ["fixture", "copy"] if has_copies else ["fixture"]
        self._worker = ["worker"] if self._workers else []
        self._what = ["start", "end", "action", "job", "step"]
        if shop and shop.calendar:
            self._what.insert(0, "day")

    def _table(self, actions: list[Action], *columns: str) -> Rows:
        keys = *columns, *_ABOUT
        headings = [self.word if key == "fixture" else key for key in keys]
        return [headings, *([action.get(key) for key in keys] for action in actions)]

    def by_machine(self, actions: list[Action]) -> Rows:
        rows, last = (
            [a | {"machine": a["machine"] or OUTSIDE} for a in actions],
            len(self._machines),
        )
        rows.sort(
            key=lambda a: (self._machines.get(a["machine"], last), natural_order(a["machine"]))
        )
        return self._table(rows, "machine", *self._what, *self._fixture, *self._worker)

    def by_fixture(self, actions: list[Action]) -> Rows:
        rows = [action for action in actions if action["fixture"] is not None]
        rows.sort(key=lambda action: (natural_order(action["fixture"]), action.get("copy") or 1))
        return self._table(rows, *self._fixture, *self._what, "machine", *self._worker)

    def by_worker(self, actions: list[Action]) -> Rows:
        rows = list(_attended(actions))
        rows.sort(key=lambda a: (self._workers.get(a["worker"], -1), a["start"], a["end"]))
        return self._table(rows, "worker", *self._what, "machine", *self._fixture)


def _by_order(shop: Instance, orders: list[Order], unplanned: Iterable[Unplanned]) -> Rows:
    rows: Rows = [[*Order._fields[:5], "late by", *_DETAILS, "status"]]
    for order in orders:
        details = (detail(order.details, key) for key in _DETAILS)
        rows.append([*order[:5], order.late_by, *details, None])
    for other in unplanned:
        details = (detail(other.details, key) for key in _DETAILS)
        rows.append(
            [other.job, due_of(shop, other), None, None, None, None, *details, other.status]
        )
    return rows


def _attended(actions: list[Action]) -> Iterator[Action]:
    """Yield the workers' own parts. One who leaves a step to run on has set it up."""
    for action in (action for action in actions if action.get("worker")):
        if not action["sets_up"]:
            yield action | {"end": action["let_go"]}
        elif action["let_go"] > action["start"]:
            word = f"setup {RUNNING}" if RUNNING in action["action"] else "setup"
            yield action | {"end": action["let_go"], "action": word}


def _for_print(rows: Rows) -> Rows:
    """Dates show their day, and a step its label. Empty columns make room for one to tick."""
    columns = {column[0]: column[1:] for column in zip(*rows, strict=True)}
    if "label" in columns:
        labels = columns["label"]
        columns["step"] = tuple(int(v) if str(v).isdecimal() and v[0] != "0" else v for v in labels)
        columns["done"] = ("\u2610",) * (len(rows) - 1)
    optional = *_ABOUT, "fixture", "worker", "status"
    kept = [
        name
        for k, (name, values) in enumerate(columns.items())
        if name not in ("day", "label") and (not k or name not in optional or any(values))
    ]
    return [kept, *map(list, zip(*map(columns.__getitem__, kept), strict=True))]


def write_dispatch(
    schedule: Schedule,
    folder: str | os.PathLike[str],
    instance: Instance | None = None,
    *,
    until: Deadline | None = None,
) -> list[Path]:
    """Write the lists per machine, fixture and worker, as a workbook and as CSV.

    The workbook prints each machine and worker on pages of its own. ``instance`` adds the shop's
    name, its order of machines, its dates and a list of its orders. With ``until``, a time or a
    date, only what starts before then is listed. Returns the files written.
    """
    return write_files(Path(folder), list_files(schedule, instance, None, until))


def list_files(
    schedule: Schedule, instance: Instance | None, past: Past | None, until: Deadline | None
) -> dict[str, str | bytes]:
    """Return each file's content. ``past`` adds what is running, on hold or assumed finished."""
    lists, title, day = dispatch_lists(schedule, instance, past, until), "Schedule", ""
    summary: Rows = [["item", "value"]]
    if instance is not None:
        summary += [["shop", instance.name], ["time unit", instance.time_unit or "as in the shop"]]
        title, day = instance.name, f"Plan from {instance.clock.words(past.now if past else ZERO)}"
    summary += [[label_of(k), v] for k, v in totals_of(schedule).items() if v.is_finite()]
    if instance is not None and "orders" in lists:
        outcome = outcome_of(orders_of(instance, schedule, past.finishing if past else ()))
        summary += map(list, zip(("late orders", "worst lateness", "finish"), outcome, strict=True))
    sheets = {name: _for_print(rows) for name, rows in lists.items()}
    book = workbook(
        sheets | {"summary": summary}, Print(title, day, {"machines", "workers"}, {"lateness"})
    )
    contents = {f"dispatch-{name}.csv": csv_text(rows) for name, rows in lists.items()}
    return {FILES[0]: book, **contents}


def write_changes(comparison: Comparison, folder: Path) -> list[Path]:
    tables = [[*ORDERS], *comparison.orders], [[*STEPS], *comparison.steps]
    return write_files(folder, dict(zip(CHANGES, map(csv_text, tables), strict=True)))


def write_files(folder: Path, contents: Mapping[str, str | bytes]) -> list[Path]:
    return write_each(
        {folder / name: partial(write_atomically, data=data) for name, data in contents.items()}
    )
