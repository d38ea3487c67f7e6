"""A schedule as the lists that go to the shop floor."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from drfjsp_jax.formats.storage import write_atomically, write_each
from drfjsp_jax.formats.tables.writing import Rows, csv_text, workbook
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.objectives import OBJECTIVES, totals_of
from drfjsp_jax.problem.schedule import Schedule, natural_order

FILES = ("dispatch.xlsx", "dispatch-machines.csv", "dispatch-fixtures.csv")


def dispatch_lists(schedule: Schedule, instance: Instance | None = None) -> dict[str, Rows]:
    """Every load, operation and unload in time order, by machine and by fixture."""
    steps: list[dict[str, Any]] = []
    for row in schedule.in_time_order():
        shared = {"machine": row.machine, "fixture": row.fixture, "copy": row.copy}
        shared |= {"job": row.job, "step": row.operation}
        for action, start, end, happens in (
            ("load", row.begin, row.start, row.load is not None),
            ("process", row.start, row.end, True),
            ("unload", row.end, row.finish, row.unload is not None),
        ):
            if happens:
                steps.append(shared | {"action": action, "start": start, "end": end})
    listed = {name: i for i, name in enumerate(instance.machines if instance else ())}
    by_machine = sorted(
        steps, key=lambda s: (listed.get(s["machine"]), natural_order(s["machine"]))
    )
    by_fixture = sorted(
        (step for step in steps if step["fixture"] is not None),
        key=lambda s: (natural_order(s["fixture"]), s["copy"] or 1),
    )
    fixture = ["fixture", "copy"] if any(step["copy"] for step in steps) else ["fixture"]
    what = ["start", "end", "action", "job", "step"]

    def table(columns: list[str], rows: list[dict[str, Any]]) -> Rows:
        return [columns, *([row[column] for column in columns] for row in rows)]

    return {
        "machines": table(["machine", *what, *fixture], by_machine),
        "fixtures": table([*fixture, *what, "machine"], by_fixture),
    }


def write_dispatch(
    schedule: Schedule, folder: str | os.PathLike[str], instance: Instance | None = None
) -> list[Path]:
    """Write the lists per machine and per fixture, as a workbook and as CSV.

    The workbook prints one machine, or one fixture, to a page. ``instance`` adds the
    shop's name, its unit and its order of machines. Returns the files written.
    """
    lists = dispatch_lists(schedule, instance)
    summary: Rows = [["item", "value"]]
    if instance is not None:
        summary += [["shop", instance.name], ["time unit", instance.time_unit or "as in the shop"]]
    summary += [[OBJECTIVES[name].label, value] for name, value in totals_of(schedule).items()]
    book = workbook(lists | {"summary": summary}, paged=tuple(lists))
    contents: list[str | bytes] = [book, *map(csv_text, lists.values())]
    return write_each(
        {
            Path(folder, name): partial(write_atomically, data=data)
            for name, data in zip(FILES, contents, strict=True)
        }
    )
