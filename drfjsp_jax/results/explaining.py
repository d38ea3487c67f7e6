"""Why an order ends when it does: what each of its steps waited for, and how long."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from drfjsp_jax.results.past import Activity, Past
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Placement, Schedule
from drfjsp_jax.shop.values import SECONDS_IN, ZERO, plain

Held = tuple[Decimal, Decimal, str]  # from, to, and the cause
Resource = tuple[str, str | None]  # its kind and its name
Period = tuple[Decimal, Decimal]
_CLOSED = "closed hours"


class Explained(NamedTuple):
    row: Placement
    # Times on the wall clock, in the shop's unit. The waits add up to the time from the end of the
    # step before, or from the plan's beginning, to this one's start.
    waits: dict[str, Decimal]
    pauses: dict[str, Decimal]  # within its processing


class _Holdings:
    """The periods in which one resource is held."""

    def __init__(self, held: list[Held]) -> None:
        self.held = sorted(held)
        self.ends = list(accumulate((end for _, end, _ in self.held), max))

    def within(self, begin: Decimal, end: Decimal) -> Iterator[Held]:
        for k in range(bisect_left(self.ends, begin), len(self.held)):
            if self.held[k][0] >= end:
                return
            yield self.held[k]


def _take(left: list[Period], causes: Iterator[Held], waits: dict[str, Decimal]) -> list[Period]:
    """Give each cause its part of the periods that are ``left``, and return the rest."""
    rest: list[Period] = []
    for begin, end, cause in causes if left else ():
        while left and left[0][0] < end:
            (a, b), *left = left
            if a < begin:
                rest.append((a, min(b, begin)))
            if (length := min(b, end) - max(a, begin)) > 0:
                waits[cause] = waits.get(cause, ZERO) + length
            if end < b:
                left.insert(0, (end, b))
    return rest + left


def _held_at_first(shop: Instance, running: Sequence[Activity]) -> Iterator[tuple[Resource, Held]]:
    doing = {activity.machine: activity.job for activity in running if activity.job}
    for name, start in shop.starts.items():
        cause = f"{doing[name]} on {name}" if name in doing else f"{name} not yet free"
        yield ("machine", name), (ZERO, start.ready, cause)
        if label := shop.fixture_on(name):
            yield ("fixture", label), (ZERO, start.ready, f"{label} on {name}")
    for work in (work for work in running if work.worker):
        cause = f"{work.worker}, busy with {work.job}"
        yield ("worker", work.worker), (work.start, work.let_go, cause)


def _held_in(schedule: Schedule) -> Iterator[tuple[Resource, Held]]:
    for clearing in schedule.clearings:
        label, machine = clearing.fixture_label, clearing.machine
        yield ("machine", machine), (clearing.start, clearing.end, f"unloading {label}")
        yield ("fixture", label), (ZERO, clearing.end, f"{label} on {machine}")
    for row in schedule.operations:
        yield ("machine", row.machine), (row.prepared, row.finish, f"{row.job} on {row.machine}")
        if row.worker:
            cause = f"{row.worker}, busy with {row.job}"
            yield ("worker", row.worker), (row.prepared, row.let_go, cause)
    for mount in (mount for mount in schedule.mounts() if mount[0].fixture):
        cause = f"{mount[0].fixture_label}, in use on {mount[0].machine}"
        yield ("fixture", mount[0].fixture_label), (mount[0].begin, mount[-1].finish, cause)


class Explainer:
    """Of several causes at once, the first counts: downtime, hours, machine, fixture, worker."""

    def __init__(self, shop: Instance, schedule: Schedule, past: Past | None = None) -> None:
        self.shop, self.origin = shop, past.now if past else ZERO
        self.running = running = past.running if past else ()
        self.rows = {shop.number_of[row[:2]]: row for row in schedule.operations}
        held: dict[Resource, list[Held]] = defaultdict(list)
        for resource, period in (*_held_at_first(shop, running), *_held_in(schedule)):
            held[resource].append(period)
        self._held = {resource: _Holdings(periods) for resource, periods in held.items()}

    def _closed(self, closed: Sequence[Period], cause: str, span: Period) -> Iterator[Held]:
        for k in range(max(bisect_left(closed, (span[0], span[0])) - 1, 0), len(closed)):
            if closed[k][0] >= span[1]:
                return
            yield (*closed[k], cause)

    def _for_its_job(self, op: int) -> Iterator[tuple[Decimal, str]]:
        shop, steps = self.shop, self.shop.operations
        for before in shop.predecessors(op):
            row = self.rows[before]
            handed_on = (row.finish if shop.attached else row.end) + steps[before].wait
            if before == op - 1 and not shop.starts_job(op):
                yield (
                    handed_on,
                    f"the wait after step {row.step}" if steps[before].wait else "unloading",
                )
            else:
                yield handed_on, f"the part {row.job}, step {row.step}"
            yield from self._transport(op, row.machine, handed_on)
        begun = (
            activity
            for activity in self.running
            if activity.job == shop.labels[op][0] and activity.kind == "process"
        )
        step = next((activity.step for activity in begun if shop.starts_job(op)), None)
        cause = "its release, or work that had begun" if self.origin else "its release"
        yield shop.release_of(op), f"its step {step}, in progress" if step else cause
        if shop.starts_job(op):
            yield from self._transport(op, shop.jobs[shop.job_of[op]].at, shop.release_of(op))

    def _transport(
        self, op: int, origin: str | None, leaving: Decimal
    ) -> Iterator[tuple[Decimal, str]]:
        if time := self.shop.trips.get((origin, self.rows[op].machine)):
            yield leaving + time, f"transport from {origin}"

    def _on_the_wall(self, begin: datetime, end: datetime) -> Decimal:
        return Decimal((end - begin) // timedelta(seconds=1)) / SECONDS_IN[self.shop.clock.unit]

    def _step(self, op: int, before: Placement | None) -> Explained:
        row, shop = self.rows[op], self.shop
        since, duration = (
            before.end if before else self.origin,
            shop.operations[op].times()[row.machine, row.fixture],
        )
        waits, up = self._waits(op, since), shop.rota.running(row.machine)
        down = up.closed_within(row.start, row.end)
        pauses = {_breakdown(row): down, _CLOSED: row.end - row.start - duration - down}
        if shop.calendar and not shop.clock.elapsed:  # then shop time leaves out the nights
            start, end = shop.clock.span(row.start, row.end)
            ended = shop.clock.span(before.start, since)[1] if before else shop.clock.date(since)
            waits[_CLOSED] = self._on_the_wall(ended, start) - (row.start - since)
            pauses[_CLOSED] += self._on_the_wall(start, end) - (row.end - row.start)
        second = Decimal(1) / SECONDS_IN[shop.clock.unit]  # to which dates are rounded
        causes = (
            {
                cause: t
                for cause, t in times.items()
                if t > 0 and (cause != _CLOSED or t > second or not shop.calendar)
            }
            for times in (waits, pauses)
        )
        return Explained(row, *causes)

    def _waits(self, op: int, since: Decimal) -> dict[str, Decimal]:
        row, waits, rota = self.rows[op], dict[str, Decimal](), self.shop.rota
        for moment, cause in sorted(self._for_its_job(op)):
            if moment > since:
                waits[cause], since = waits.get(cause, ZERO) + moment - since, moment
        span = since, row.start
        left = [span] if since < row.start else []
        left = _take(
            left, self._closed(rota.running(row.machine).closed, _breakdown(row), span), waits
        )
        closed = self._closed(rota.together(row.machine).closed, f"{row.machine} closed", span)
        left = _take(left, closed, waits)
        left = _take(left, iter([(row.prepared, row.start, "its own setup")]), waits)
        for key in (
            ("machine", row.machine),
            ("fixture", row.fixture_label),
            ("worker", row.worker),
        ):
            if key[1] and key in self._held:
                left = _take(left, self._held[key].within(*span), waits)
        away = self._closed(rota.together(None, row.worker).closed, f"{row.worker} away", span)
        if left := _take(left, away, waits):
            avoids = self.shop.operations[op].when_closed == "avoid"
            cause = "a stretch without a pause" if avoids else "its turn in the sequence"
            waits[cause] = sum((end - begin for begin, end in left), ZERO)
        return waits

    def order(self, name: str) -> list[Explained]:
        job, steps = self.shop.job_named[name], list[Explained]()
        for number in range(job.done + 1, job.done + len(job.operations) + 1):
            before = steps[-1].row if steps else None
            steps.append(self._step(self.shop.number_of[name, number], before))
        return steps


def _breakdown(row: Placement) -> str:
    return f"a breakdown or other downtime of {row.machine}"


def duration_in_words(shop: Instance, time: Decimal) -> str:
    """Return a time on the wall clock, exact to the second, so that several add up."""
    if not (shop.time_unit or shop.calendar):
        return plain(time)
    minutes, seconds = divmod(round(time * SECONDS_IN[shop.clock.unit]), 60)
    parts = (minutes // 1440, "d"), (minutes // 60 % 24, "h"), (minutes % 60, "min"), (seconds, "s")
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


def waits_in_words(shop: Instance, step: Explained, most: int | None = None) -> str:
    """Return the waits, the longest first, and then the pauses."""
    waits = sorted(step.waits.items(), key=lambda item: -item[1])
    if most and waits[most + 1 :]:
        waits[most:] = [
            (f"{len(waits) - most} other causes", sum((t for _, t in waits[most:]), ZERO))
        ]
    waits += [(f"then a pause for {cause}", time) for cause, time in step.pauses.items()]
    return "; ".join(f"{cause}: {duration_in_words(shop, time)}" for cause, time in waits)
