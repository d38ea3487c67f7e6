"""What the report's scripts read. Names are listed once, and a step is a row of numbers."""

from datetime import datetime
from typing import Any

from drfjsp_jax.plotting import time_axis
from drfjsp_jax.plotting.front_axis import linear_up_to
from drfjsp_jax.results import fronts
from drfjsp_jax.results.explaining import Explainer, waits_in_words
from drfjsp_jax.results.lateness import (
    due_of,
    finish_dates,
    moment_in_words,
    newly_late,
    orders_of,
    outcome_of,
)
from drfjsp_jax.results.past import Past, past_of
from drfjsp_jax.results.result import Result
from drfjsp_jax.results.utilisation import utilisation
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Schedule, SpannedPlacement, natural_order
from drfjsp_jax.shop.values import SECONDS_IN, detail

_EXPLAINED_STEPS = 12_000  # of the schedules nearest to the pick. Each takes some 100 microseconds.
_DETAILS = "part", "quantity", "customer"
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
        "details": [{key: detail(listed[job].details, key) for key in _DETAILS} for job in jobs],
        "steps": [
            {
                number: [step.label, detail(step.details, "description")]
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


def _since_the_earlier(result: Result, schedule: Schedule, past: Past | None) -> dict[str, Any]:
    """Return what this schedule makes of the plan that was followed."""
    if (shop := result.instance) is None or past is None:
        return {}
    finishes = finish_dates(shop, schedule, result.quote)
    facts: dict[str, Any] = {"quote": [(k, moment_in_words(at)) for k, at in finishes.items()]}
    if past.earlier:
        changed, rows = set(past.earlier.changed(schedule)), schedule.in_time_order()
        facts["moved"] = [k for k, row in enumerate(rows) if row[:2] in changed]
        facts["newlyLate"] = newly_late(orders_of(shop, schedule, past.finishing), past.earlier)
    return facts


def _past(shop: Instance, past: Past, jobs: dict[str, int]) -> dict[str, Any]:
    facts: dict[str, Any] = {
        key: [(order.job, moment_in_words(due_of(shop, order)), order.status) for order in orders]
        for key, orders in (("held", past.held), ("assumed", past.assumed))
    }
    if earlier := past.earlier:
        was = {f"{jobs[job]} {step}": (name, start) for job, step, name, start in earlier.steps}
        facts |= {"now": shop.clock.words(past.now), "was": was}
        facts |= earlier.model_dump(include={"begins", "new", "gone"})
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

    time_unit = shop.time_unit if shop else None

    def entry(index: int, schedule: Schedule) -> dict[str, Any]:
        further = [*result.further_objectives, *["changes"] * (schedule.changes is not None)]
        values = {n: fronts.value_of(schedule, n) for n in further if n not in result.objectives}
        strips = time_axis.strips([row for row in schedule.operations if row.machine is None])
        return (
            _since_the_earlier(result, schedule, past)
            | {
                "makespan": schedule.makespan,
                "setup": schedule.setup_time,
                "point": [
                    v if v.is_finite() else None
                    for v in fronts.point_of(schedule, result.objectives)
                ],
                "further": fronts.in_words(values, time_unit),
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
                "use": {
                    by: utilisation(shop, schedule, by) for by in ("machine", "fixture", "worker")
                },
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
            }
            | (_orders(shop, schedule, past, index in explained) if shop and dated else {})
        )

    return {
        "week": _week(shop, jobs, span) if shop else {},
        "unit": time_unit,
        "objectives": result.objectives,
        "axes": fronts.labels_of(result.objectives),
        "timed": list(map(fronts.is_time, result.objectives)),
        "linear": list(map(linear_up_to, zip(*result.points, strict=True))),
        "bounds": fronts.gaps_in_words(result.front, bounds, time_unit) if bounds else "",
        "recommended": result.number("recommended") - 1,
        "picked": picked - 1,
        "notes": result.notes,
        "past": _past(shop, past, job) if shop and past else {},
        "running": [
            own.model_dump(include={"job", "kind", "machine", "worker", "start", "end"})
            | {
                "label": own.step,
                "letGo": own.released,
                "fixture": shop and shop.fixture_on(own.machine),
            }
            for own in (past.running if past else ())
        ],
        "jobs": jobs,
        "machines": machines,
        "workers": workers,
        "fixtures": units,
        "front": [entry(*item) for item in enumerate(result.front)],
    }
