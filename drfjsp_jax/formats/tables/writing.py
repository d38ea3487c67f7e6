"""A shop as tables that read back as the same shop."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial

from drfjsp_jax.checking.rounding import DEFAULT_RESOLUTION
from drfjsp_jax.formats.sheets import Rows
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.resources import OUTSIDE
from drfjsp_jax.formats.tables.times import means_nothing
from drfjsp_jax.shop.calendar import Calendar, Downtime, Extra, Shift
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import Awaited, Job, Left, Operation, left_as_text
from drfjsp_jax.shop.values import Document, date_of, plain


def name_list(names: tuple[str, ...]) -> str:
    quoted = ('"' + n.replace('"', '""') + '"' if re.search(r'[,;|"]', n) else n for n in names)
    return ", ".join(quoted)


def shop_tables(instance: Instance) -> dict[str, Rows]:
    settings: Rows = [["name", instance.name], ["setup_mode", instance.setup_mode]]
    if instance.time_unit:
        settings.append(["time_unit", instance.time_unit])
    places = len(plain(instance.tick).partition(".")[2])
    settings.append(["resolution", min(DEFAULT_RESOLUTION, Decimal(1).scaleb(-places))])
    if instance.calendar:
        settings.append(["start", _moment(instance.calendar.start)])
        if instance.calendar.clock:
            settings.append(["clock", "elapsed"])
    if instance.reporting:
        settings.append(["reporting", instance.reporting])
    weighted = any(job.weight > 1 for job in instance.jobs)  # it counts only beside a due column
    jobs = (
        {
            "job": job.name,
            "release": _moment(job.release),
            "due": _moment(job.due),
            "weight": job.weight if job.weight > 1 else None,
            "done": job.done or None,
            "hold": "yes" if job.hold else None,
            "status": job.status,
            "at": job.at,
            **_details(job.details),
        }
        for job in instance.jobs
    )
    setups = [[s.fixture, s.machine, s.load, s.unload] for s in instance.setups]
    kept = ["job", "step", "machine", "time", "fixtures"]
    if instance.changeovers:
        kept.append("family")
    return {
        "operations": _table(_operations(instance), kept),
        "setups": [["fixture", "machine", "load", "unload"], *setups],
        "jobs": _table(jobs, ["job", "release", "due"] if weighted else ["job", "release"]),
        "fixtures": [["fixture", "copies"], *([f.name, f.copies] for f in instance.fixtures)],
        "machines": [["machine"], *([name] for name in instance.machines)],
        **{name: rows for name, rows in _further_tables(instance).items() if len(rows) > 1},
        "settings": [["setting", "value"], *settings],
    }


def _table(records: Iterable[Document], kept: Sequence[str]) -> Rows:
    """Of the other columns than those ``kept``, only the ones that hold something."""
    records = list(records)
    filled = {key for record in records for key, value in record.items() if value not in (None, "")}
    keys = dict.fromkeys(key for record in records for key in record) or dict.fromkeys(kept)
    headings = [key for key in keys if key in filled or key in kept]
    return [headings, *([record.get(key) for key in headings] for record in records)]


def _details(details: dict[str, str]) -> dict[str, str]:
    return {f"detail: {key}": text for key, text in details.items()}


def _labels_number(job: Job) -> bool:
    """Whether its labels can stand in the column of steps, as 10, 20 and 30 can."""
    labels = [operation.label or "" for operation in job.operations]
    numbers = [int(label) for label in labels if label.isascii() and label.isdecimal()]
    plain_count = numbers == list(range(1, len(labels) + 1))
    return (
        len(numbers) == len(labels)
        and numbers == sorted({*numbers})
        and not (job.done or plain_count)
    )


def _link_to(instance: Instance, job: Job, other: Awaited | str) -> str:
    """Return how a step of ``job`` names what it awaits."""
    if isinstance(other, str):
        is_word = re.fullmatch(r"[^\W\d].*\w", other) and not means_nothing(other)
        is_label = loose(other) in map(loose, job.step_labels)
        return other if is_word and not is_label else f"job {other}"
    owner = instance.job_named.get(other.job)
    k = other.operation - owner.done - 1 if owner else -1
    return f"{other.job} step {owner.step_labels[k] if owner and k >= 0 else other.operation}"


def _choices(operation: Operation, outside: str) -> Iterator[Document]:
    """Yield the cells that differ between a step's rows."""
    if operation.outside is not None:
        yield {"machine": outside, "time": operation.outside, "fixtures": "", "paired": None}
    for machine, time in operation.machines.items():
        fixtures = name_list(operation.fixtures)
        yield {"machine": machine, "time": time, "fixtures": fixtures, "paired": None}
    for way in operation.options:
        fixtures = name_list((way.fixture,)) if way.fixture else "-"
        yield {"machine": way.machine, "time": way.time, "fixtures": fixtures, "paired": "yes"}


def _operations(instance: Instance) -> Iterator[Document]:
    taken = set(map(loose, instance.machines))
    outside = next((name for name in OUTSIDE if name not in taken), OUTSIDE[0])
    for job in instance.jobs:
        labelled = _labels_number(job)
        for number, operation in enumerate(job.operations, job.done + 1):
            label = str(operation.label if labelled else number)
            step = {"job": job.name, "step": int(label) if str(int(label)) == label else label}
            rules = {
                "shown as": None if labelled else operation.label,
                "workers": name_list(operation.workers),
                "attended": operation.attended,
                "family": operation.family,
                "when closed": None if operation.when_closed == "pause" else operation.when_closed,
                "wait": operation.wait or None,
                "not before": _moment(operation.release) or None,
                "after": name_list(tuple(map(partial(_link_to, instance, job), operation.after))),
            } | _details(operation.details)
            for choice in _choices(operation, outside):
                yield step | choice | rules


def _further_tables(instance: Instance) -> dict[str, Rows]:
    calendar = instance.calendar or Calendar.model_construct(start="")

    def named(period: Shift | Extra) -> dict[str, str]:
        return {"machines": name_list(period.machines), "workers": name_list(period.workers)}

    def period(row: Extra | Downtime) -> Document:
        return {"from": _moment(row.begin), "to": _moment(row.end)}

    def left(time: Left | None) -> Decimal | str | None:
        return left_as_text(time) if isinstance(time, dict) else time

    shifts = (
        {"days": ", ".join(shift.days), "from": shift.begin, "to": shift.end} | named(shift)
        for shift in calendar.shifts
    )
    downtime = ({"machine": d.machine, "worker": d.worker} | period(d) for d in instance.downtime)
    state = (
        row.model_dump() | {"ready": _moment(row.ready), "mounted": "yes" if row.mounted else "no"}
        for row in instance.state
    )
    changeovers = (
        c.model_dump() | {"machines": name_list(c.machines)} for c in instance.changeovers
    )
    progress = (
        row.model_dump() | {"fixture": "-" if row.is_bare else row.fixture, "left": left(row.left)}
        for row in instance.progress
    )
    return {
        "workers": [["worker"], *([name] for name in instance.workers)],
        "changeovers": _table(changeovers, ["from", "to", "time"]),
        "transport": _table((trip.model_dump() for trip in instance.transport), ["from", "to"]),
        "shifts": _table(shifts, ["days", "from", "to", "machines"]),
        "extra": _table((period(extra) | named(extra) for extra in calendar.extra), ["from", "to"]),
        "holidays": [["date"], *([_moment(day)] for day in calendar.holidays)],
        "downtime": _table(downtime, ["machine", "from", "to"]),
        "state": _table(state, ["machine", "ready", "fixture", "copy", "mounted"]),
        "progress": _table(progress, ["job", "step", "status"]),
        "pins": _table((pin.model_dump() for pin in instance.pins), ["job", "step", "machine"]),
    }


def _moment(moment: Decimal | str | None) -> Decimal | date | None:
    return date_of(moment) if isinstance(moment, str) else moment
