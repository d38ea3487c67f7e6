"""A shop as tables that read back as the same shop."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from drfjsp_jax.checking.rounding import DEFAULT_RESOLUTION
from drfjsp_jax.formats.sheets import Rows
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.resources import OUTSIDE
from drfjsp_jax.formats.tables.times import means_nothing
from drfjsp_jax.shop.calendar import Calendar, Downtime, Extra, Shift
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import Awaited, Job, Left, left_as_text
from drfjsp_jax.shop.values import date_of, plain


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


def _table(records: Iterable[dict[str, Any]], kept: Sequence[str]) -> Rows:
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


def _operations(instance: Instance) -> Iterator[dict[str, Any]]:
    taken = set(map(loose, instance.machines))
    outside = next((name for name in OUTSIDE if name not in taken), OUTSIDE[0])

    def awaited(other: Awaited | str, own: Job) -> str:
        if isinstance(other, str):
            is_word = re.fullmatch(r"[^\W\d].*\w", other) and not means_nothing(other)
            is_label = loose(other) in map(loose, own.step_labels)
            return other if is_word and not is_label else f"job {other}"
        job = instance.job_named.get(other.job)
        k = other.operation - job.done - 1 if job else -1
        return f"{other.job} step {job.step_labels[k] if job and k >= 0 else other.operation}"

    for job in instance.jobs:
        labelled = _labels_number(job)
        for number, own in enumerate(job.operations, job.done + 1):
            ways: list[Any] = [
                (m, time, name_list(own.fixtures), None) for m, time in own.machines.items()
            ]
            ways += [
                (w.machine, w.time, name_list((w.fixture,)) if w.fixture else "-", "yes")
                for w in own.options
            ]
            step: Any = own.label if labelled else number
            rules = {
                "shown as": None if labelled else own.label,
                "workers": name_list(own.workers),
                "attended": own.attended,
                "family": own.family,
                "when closed": None if own.when_closed == "pause" else own.when_closed,
                "wait": own.wait or None,
                "not before": _moment(own.release) or None,
                "after": name_list(tuple(awaited(other, job) for other in own.after)),
            } | _details(own.details)
            for way in ways or [(outside, own.outside, "", None)]:
                yield {
                    "job": job.name,
                    "step": int(step) if str(int(step)) == str(step) else step,
                    **dict(zip(("machine", "time", "fixtures", "paired"), way, strict=True)),
                    **rules,
                }


def _further_tables(instance: Instance) -> dict[str, Rows]:
    calendar = instance.calendar or Calendar.model_construct(start="")

    def named(own: Shift | Extra) -> dict[str, str]:
        return {"machines": name_list(own.machines), "workers": name_list(own.workers)}

    def period(own: Extra | Downtime) -> dict[str, Any]:
        return {"from": _moment(own.begin), "to": _moment(own.end)}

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
        "extra": _table((period(own) | named(own) for own in calendar.extra), ["from", "to"]),
        "holidays": [["date"], *([_moment(day)] for day in calendar.holidays)],
        "downtime": _table(downtime, ["machine", "from", "to"]),
        "state": _table(state, ["machine", "ready", "fixture", "copy", "mounted"]),
        "progress": _table(progress, ["job", "step", "status"]),
        "pins": _table((pin.model_dump() for pin in instance.pins), ["job", "step", "machine"]),
    }


def _moment(moment: Decimal | str | None) -> Decimal | date | None:
    return date_of(moment) if isinstance(moment, str) else moment
