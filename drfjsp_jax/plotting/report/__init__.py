"""`report.html`: the whole front in one file that works offline."""

import html
import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

from drfjsp_jax.formats.storage import write_atomically
from drfjsp_jax.problem.objectives import labels_of, point_of
from drfjsp_jax.problem.result import Result
from drfjsp_jax.problem.schedule import natural_order

FILE = "report.html"


def _data(result: Result, picked: int) -> dict[str, Any]:
    """Names are listed once, and an operation is a row of indices and times."""
    rows = [row for schedule in result.front for row in schedule.operations]
    shop, bounds = result.instance, result.lower_bounds
    jobs = sorted({row.job for row in rows}, key=natural_order)
    machines = shop.machines if shop else sorted({row.machine for row in rows}, key=natural_order)
    units = sorted(
        {(row.fixture, row.copy) for row in rows if row.fixture is not None},
        key=lambda unit: (natural_order(unit[0]), unit[1] or 0),
    )
    job, machine = ({name: i for i, name in enumerate(names)} for names in (jobs, machines))
    unit: dict[object, int] = {name: i for i, name in enumerate(units)}
    return {
        "unit": shop.time_unit if shop else None,
        "axes": labels_of(result.objectives),
        "bounds": bounds,
        "knee": result.number() - 1,
        "picked": picked - 1,
        "jobs": jobs,
        "machines": machines,
        "fixtures": units,
        "front": [
            {
                "makespan": schedule.makespan,
                "point": point_of(schedule, result.objectives),
                "rows": [
                    (
                        job[r.job],
                        r.operation,
                        machine[r.machine],
                        unit.get((r.fixture, r.copy)),
                        *r[4:8],
                    )
                    for r in schedule.in_time_order()
                ],
            }
            for schedule in result.front
        ],
    }


def write_report(result: Result, picked: int, path: Path) -> None:
    def source(name: str) -> str:
        return files(__name__).joinpath(name).read_text("utf-8")

    first, second = labels_of(result.objectives)
    data = json.dumps(_data(result, picked), separators=(",", ":"), default=float)
    parts = {
        "title": html.escape(result.instance.name if result.instance else "Schedules"),
        "axes": f"{first.capitalize()} against {second}",
        "style": source("page.css"),
        "script": "\n".join(map(source, ("model.js", "front.js", "gantt.js", "page.js"))),
        "data": data.replace("<", "\\u003c"),
    }
    write_atomically(path, re.sub(r"\{\{(\w+)\}\}", lambda m: parts[m[1]], source("page.html")))
