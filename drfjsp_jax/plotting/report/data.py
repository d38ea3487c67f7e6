"""What the report's scripts read. Names are listed once, and a step is a row of numbers."""

from datetime import datetime
from typing import Any

from drfjsp_jax.plotting import time_axis
from drfjsp_jax.plotting.front_axis import linear_up_to
from drfjsp_jax.problem import fronts
from drfjsp_jax.problem.explaining import Explainer, waits_in_words
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.lateness import moment_in_words, orders_of, outcome_of
from drfjsp_jax.problem.past import Past, past_of
from drfjsp_jax.problem.result import Result
from drfjsp_jax.problem.schedule import Schedule, SpannedPlacement, natural_order
from drfjsp_jax.problem.utilisation import utilisation
from drfjsp_jax.problem.values import SECONDS_IN, date_of

_EXPLAINED_STEPS = 12_000  # of the schedules nearest to the pick. Each takes some 100 microseconds.
_CAUSES = 5  # of one step. The shorter ones are summed.


def _week(shop: Instance, jobs: list[str], span: float) -> dict[str, Any]:
    """Wall-clock times are seconds from 1970, as if the shop had no zone."""
    dues, listed = (
        {shop.jobs[j].name: due for j, due in shop.dues.items()},
        {j.name: j for j in shop.jobs},
    )
    return {
        "word": shop.fixture_word,
        "origin": time_axis.origin(shop),
        "seconds": SECONDS_IN[shop.clock.unit],
        "elapsed": shop.clock.elapsed,
        "openings": [
            (time, (begin - datetime(1970, 1, 1)).total_seconds())
            for time, begin, _ in time_axis.openings(shop, span)
        ],
        "scale": time_axis.scale(shop, span),
        "marks": time_axis.marks(shop, span),
        "closed": {
            by: [time_axis.closed(shop, by, name, span) for name in names]
            for by, names in (("machine", shop.machines), ("worker", shop.workers))
        },
        "dues": [dues.get(job) for job in jobs],
        "waits": [listed[job].operations[-1].wait for job in jobs],
        "details": [listed[job].details for job in jobs],
        "steps": [
            {
                number: [step.label, step.details.get("description")]
                for number, step in enumerate(listed[job].operations, listed[job].done + 1)
                if step.label or step.details
            }
            for job in jobs
        ],
    }


def _orders(
    shop: Instance, schedule: Schedule, past: Past | None, explained: bool
) -> dict[str, Any]:
    orders = orders_of(shop, schedule, past.finishing if past else ())
    facts: dict[str, Any] = {"outcome": outcome_of(orders)}
    if shop.dues:
        facts["orders"] = [
            (own.job, *map(moment_in_words, (own.due, own.finish)), own.late_by, own.weight)
            for own in orders
        ]
    if explained:
        explainer = Explainer(shop, schedule, past)
        facts["waited"] = {
            job.name: [waits_in_words(shop, step, _CAUSES) for step in explainer.order(job.name)]
            for job in shop.jobs
        }
    return facts


def data_of(result: Result, picked: int) -> dict[str, Any]:
    rows = [row for schedule in result.front for row in schedule.operations]
    shop, bounds, past = result.instance, result.lower_bounds, past_of(result, "the result")
    jobs, machines, workers = (
        sorted({name for row in rows if (name := getattr(row, key))}, key=natural_order)
        for key in ("job", "machine", "worker")
    )
    machines, workers = (list(shop.machines), list(shop.workers)) if shop else (machines, workers)
    units = sorted(
        {(row.fixture, row.copy) for row in rows if row.fixture is not None}
        | {(own.fixture, own.copy) for schedule in result.front for own in schedule.clearings},
        key=lambda unit: (natural_order(unit[0]), unit[1] or 0),
    )
    indices: list[dict[Any, int]] = [
        {n: i for i, n in enumerate(own)} for own in (jobs, machines, workers, units)
    ]
    job, machine, worker, unit = indices
    span = float(max(*(row.finish for row in rows), *(own.makespan for own in result.front)))
    nearest = sorted(range(len(result.front)), key=lambda k: abs(k + 1 - picked))
    dated = shop and (shop.dues or shop.calendar)
    explained = nearest[: _EXPLAINED_STEPS // len(result.front[0].operations) if dated else 0]

    def entry(index: int, schedule: Schedule) -> dict[str, Any]:
        further = [*result.further_objectives, *["changes"] * (schedule.changes is not None)]
        values = {n: fronts.value_of(schedule, n) for n in further if n not in result.objectives}
        strips = time_axis.strips([row for row in schedule.operations if row.machine is None])
        return {
            "makespan": schedule.makespan,
            "setup": schedule.setup_time,
            "point": [
                v if v.is_finite() else None for v in fronts.point_of(schedule, result.objectives)
            ],
            "further": fronts.in_words(values),
            "clearings": [
                (
                    machine[own.machine],
                    unit[own.fixture, own.copy],
                    own.start,
                    own.end,
                    shop and shop.starts[own.machine].unload,
                )
                for own in schedule.clearings
            ],
            "use": {by: utilisation(shop, schedule, by) for by in ("machine", "fixture", "worker")},
            "rows": [
                (
                    job[r.job],
                    r.operation,
                    machine[r.machine] if r.machine else -1 - strips[r],
                    unit.get((r.fixture, r.copy)),
                    *r[4:8],
                    *(
                        (worker.get(r.worker), r.changeover)
                        if r.worker or r.changeover or isinstance(r, SpannedPlacement)
                        else ()
                    ),
                    *getattr(r, "span", ()),
                )
                for r in schedule.in_time_order()
            ],
        } | (_orders(shop, schedule, past, index in explained) if shop and dated else {})

    quotes = {name: date_of(at) if isinstance(at, str) else at for name, at in result.quote.items()}
    return {
        "week": _week(shop, jobs, span) if shop else {},
        "unit": shop.time_unit if shop else None,
        "objectives": result.objectives,
        "axes": fronts.labels_of(result.objectives),
        "timed": list(map(fronts.is_time, result.objectives)),
        "linear": list(map(linear_up_to, zip(*result.points, strict=True))),
        "bounds": fronts.gaps_in_words(result.front, bounds) if bounds else "",
        "recommended": result.number("recommended") - 1,
        "picked": picked - 1,
        "notes": result.notes,
        "quote": {name: moment_in_words(at) for name, at in quotes.items()},
        "running": [
            (own.job, own.step, own.machine, own.start, own.end)
            for own in (past.running if past else ())
            if own.kind == "process"
        ],
        "jobs": jobs,
        "machines": machines,
        "workers": workers,
        "fixtures": units,
        "front": [entry(*item) for item in enumerate(result.front)],
    }
