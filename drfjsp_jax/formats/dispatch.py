"""A schedule as the lists that go to the shop floor."""

import os
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from drfjsp_jax.formats.sheets import Print, Rows, csv_text, workbook
from drfjsp_jax.formats.storage import write_atomically, write_each
from drfjsp_jax.results.comparison import ORDERS, STEPS, Comparison
from drfjsp_jax.results.fronts import label_of, totals_of
from drfjsp_jax.results.lateness import Order, due_of, orders_of, outcome_of
from drfjsp_jax.results.past import Past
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
    for own in past.running if past else ():
        if own.kind in ("process", "changeover") or setups:
            action = own.model_dump(
                include={"machine", "fixture", "job", "start", "end", "details"}
            )
            action |= {"worker": own.worker, "let_go": own.released} if own.attended else {}
            action |= {"step": own.operation, "label": own.step} if own.job else {}
            word = RUNNING if own.kind == "process" else f"{own.kind} {RUNNING}"
            actions.append(action | {"action": word, "sets_up": own.kind == "process" and own.rest})
    actions += [own._asdict() | {"action": "unload"} for own in schedule.clearings if setups]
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
    """By machine, by fixture, by worker and, with due dates, by order."""
    actions, word = (
        _actions(schedule, instance, past),
        instance.fixture_word if instance else "fixture",
    )
    copies = any(action.get("copy") for action in actions)
    if until is not None:
        limit = shop_time(instance, until, "until", end_of_day=True)
        actions = [own for own in actions if own["start"] < limit or RUNNING in own["action"]]
    orders = orders_of(instance, schedule, past.finishing if past else ()) if instance else []
    if instance:
        _described(actions, instance, orders)
    listed = {name: i for i, name in enumerate(instance.machines if instance else ())}
    fixture, staffed = ["fixture", "copy"][: 1 + copies], bool(instance and instance.workers)
    what = ["day"] * bool(instance and instance.calendar) + [
        "start",
        "end",
        "action",
        "job",
        "step",
    ]
    worker = ["worker"] * staffed

    def table(columns: list[str], key: Any, rows: list[Action]) -> Rows:
        headings = [word if column == "fixture" else column for column in (*columns, *_ABOUT)]
        return [headings, *([*map(row.get, (*columns, *_ABOUT))] for row in sorted(rows, key=key))]

    def by_machine(own: Action) -> Any:
        return listed.get(own["machine"], len(listed)), natural_order(own["machine"])

    named = [
        own | {"machine": own["machine"] or OUTSIDE} if not own["machine"] else own
        for own in actions
    ]
    lists = {
        "machines": table(["machine", *what, *fixture, *worker], by_machine, named),
        f"{word}s": table(
            [*fixture, *what, "machine", *worker],
            lambda own: (natural_order(own["fixture"]), own.get("copy") or 1),
            [own for own in actions if own["fixture"] is not None],
        ),
    }
    if instance and staffed:
        attended = list(_attended(actions))
        places = {name: i for i, name in enumerate(instance.workers)}
        key = lambda own: (places.get(own["worker"], -1), own["start"], own["end"])  # noqa: E731
        lists["workers"] = table(["worker", *what, "machine", *fixture], key, attended)
    unplanned = (*past.held, *past.assumed) if past else ()
    if instance and (unplanned or any(order.due is not None for order in orders)):
        lists["orders"] = [[*Order._fields[:5], "late by", *_DETAILS, "status"]]
        for order in orders:
            details = (detail(order.details, key) for key in _DETAILS)
            lists["orders"].append([*order[:5], order.late_by, *details, None])
        for other in unplanned:
            details = (detail(other.details, key) for key in _DETAILS)
            due = due_of(instance, other)
            lists["orders"].append([other.job, due, *[None] * 4, *details, other.status])
    return lists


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
