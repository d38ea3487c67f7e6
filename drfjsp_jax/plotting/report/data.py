"""What the report's scripts read. Names are listed once, and a step is a row of numbers."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import TypeVar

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
from drfjsp_jax.shop.values import SECONDS_IN, Document, detail

Key = TypeVar("Key")
_EXPLAINED_STEPS = 12_000  # of the schedules nearest to the pick. Each takes some 100 microseconds.
_DETAILS = "part", "quantity", "customer"
_CAUSES = 5  # of one step. The shorter ones are summed.


def _week(shop: Instance, jobs: list[str], span: float) -> Document:
    """Wall-clock times are seconds from 1970, as if the shop had no zone."""
    dues, listed = {shop.jobs[j].name: due for j, due in shop.dues.items()}, shop.job_named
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


def _orders(shop: Instance, schedule: Schedule, past: Past | None, explained: bool) -> Document:
    orders = orders_of(shop, schedule, past.finishing if past else ())
    facts: Document = {"outcome": outcome_of(orders)}
    if shop.dues:
        facts["orders"] = [
            (
                order.job,
                *map(moment_in_words, (order.due, order.finish)),
                order.late_by,
                order.weight,
            )
            for order in orders
        ]
    if explained:
        explainer = Explainer(shop, schedule, past)
        facts["waited"] = {
            job.name: [waits_in_words(shop, step, _CAUSES) for step in explainer.order(job.name)]
            for job in shop.jobs
        }
    return facts


def _since_the_earlier(result: Result, schedule: Schedule, past: Past | None) -> Document:
    """Return what this schedule makes of the plan that was followed."""
    if (shop := result.instance) is None or past is None:
        return {}
    finishes = finish_dates(shop, schedule, result.quote)
    facts: Document = {"quote": [(k, moment_in_words(at)) for k, at in finishes.items()]}
    if past.earlier:
        changed, rows = set(past.earlier.changed(schedule)), schedule.in_time_order()
        facts["moved"] = [k for k, row in enumerate(rows) if row[:2] in changed]
        facts["newlyLate"] = newly_late(orders_of(shop, schedule, past.finishing), past.earlier)
    return facts


def _past(shop: Instance, past: Past, jobs: dict[str, int]) -> Document:
    facts: Document = {
        key: [(order.job, moment_in_words(due_of(shop, order)), order.status) for order in orders]
        for key, orders in (("held", past.held), ("assumed", past.assumed))
    }
    if earlier := past.earlier:
        was = {f"{jobs[job]} {step}": (name, start) for job, step, name, start in earlier.steps}
        facts |= {"now": shop.clock.words(past.now), "was": was}
        facts |= earlier.model_dump(include={"begins", "new", "gone"})
    return facts


class _Numbers:
    """The number by which the report knows each job, machine, worker and copy of a fixture."""

    def __init__(self, result: Result) -> None:
        rows = [row for schedule in result.schedules for row in schedule.operations]
        clearings = [clearing for schedule in result.schedules for clearing in schedule.clearings]

        def used(key: str) -> list[str]:
            return sorted({getattr(row, key) for row in rows} - {None}, key=natural_order)

        shop = result.instance
        self.jobs = _numbered(used("job"))
        self.machines = _numbered(shop.machines if shop else used("machine"))
        self.workers = _numbered(shop.workers if shop else used("worker"))
        units = {(row.fixture, row.copy) for row in rows if row.fixture is not None}
        units |= {(clearing.fixture, clearing.copy) for clearing in clearings}
        self.units = _numbered(sorted(units, key=lambda u: (natural_order(u[0]), u[1] or 0)))

    def rows(self, schedule: Schedule) -> Iterator[tuple[object, ...]]:
        """Yield each step as `operationsOf` reads it. What most steps lack comes last."""
        strips = time_axis.strips([row for row in schedule.operations if row.machine is None])
        for row in schedule.in_time_order():
            machine = self.machines[row.machine] if row.machine else -1 - strips[row]
            unit = self.units[row.fixture, row.copy] if row.fixture else None
            times = row.start, row.end, row.load, row.unload
            span = row.span if isinstance(row, SpannedPlacement) else ()
            worker = self.workers[row.worker] if row.worker else None
            further = (
                (worker, row.changeover, *span) if row.worker or row.changeover or span else ()
            )
            yield self.jobs[row.job], row.operation, machine, unit, *times, *further


def _numbered(names: Iterable[Key]) -> dict[Key, int]:
    return {name: number for number, name in enumerate(names)}


def _schedule(result: Result, schedule: Schedule, numbers: _Numbers) -> Document:
    shop, further = result.instance, list(result.further_objectives)
    if schedule.changes is not None and "changes" not in result.pair:
        further.append("changes")
    values = {name: fronts.value_of(schedule, name) for name in further}
    point = fronts.point_of(schedule, result.pair)
    return {
        "makespan": schedule.makespan,
        "setup": schedule.setup_time,
        "point": [value if value.is_finite() else None for value in point],
        "further": fronts.in_words(values, shop.time_unit if shop else None),
        "clearings": [
            (
                numbers.machines[clearing.machine],
                numbers.units[clearing.fixture, clearing.copy],
                clearing.start,
                clearing.end,
                shop.starts[clearing.machine].unload if shop else None,
            )
            for clearing in schedule.clearings
        ],
        "use": {by: utilisation(shop, schedule, by) for by in ("machine", "fixture", "worker")},
        "rows": list(numbers.rows(schedule)),
    }


def _front(result: Result, picked: int, numbers: _Numbers, past: Past | None) -> list[Document]:
    shop, entries = result.instance, []
    nearest = sorted(range(1, len(result.schedules) + 1), key=lambda number: abs(number - picked))
    explained = nearest[: _EXPLAINED_STEPS // len(result.schedules[0].operations)]
    for number, schedule in enumerate(result.schedules, 1):
        entry = _since_the_earlier(result, schedule, past) | _schedule(result, schedule, numbers)
        if shop and (shop.dues or shop.calendar):
            entry |= _orders(shop, schedule, past, number in explained)
        entries.append(entry)
    return entries


def _running(shop: Instance, past: Past) -> list[Document]:
    return [
        work.model_dump(include={"job", "kind", "machine", "worker", "start", "end"})
        | {"label": work.step, "letGo": work.let_go, "fixture": shop.fixture_on(work.machine)}
        for work in past.running
    ]


def data_of(result: Result, picked: int) -> Document:
    shop, bounds, past = result.instance, result.lower_bounds, past_of(result, "the result")
    numbers, unit = _Numbers(result), shop.time_unit if shop else None
    points = (map(float, fronts.point_of(s, result.pair)) for s in result.schedules)
    ends = (max(s.makespan, *(row.finish for row in s.operations)) for s in result.schedules)
    return {
        "week": _week(shop, list(numbers.jobs), float(max(ends))) if shop else {},
        "unit": unit,
        "objectives": result.pair,
        "axes": fronts.labels_of(result.pair),
        "timed": list(map(fronts.is_time, result.pair)),
        "linear": list(map(linear_up_to, zip(*points, strict=True))),
        "bounds": fronts.gaps_in_words(result.schedules, bounds, unit) if bounds else "",
        "recommended": result.number("recommended") - 1,
        "picked": picked - 1,
        "notes": result.notes,
        "past": _past(shop, past, numbers.jobs) if shop and past else {},
        "running": _running(shop, past) if shop and past else [],
        "jobs": list(numbers.jobs),
        "machines": list(numbers.machines),
        "workers": list(numbers.workers),
        "fixtures": list(numbers.units),
        "front": _front(result, picked, numbers, past),
    }
