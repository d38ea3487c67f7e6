"""What is left of today's shop, as a shop of its own, and the record of what is not."""

from collections import defaultdict
from collections.abc import Container
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from drfjsp_jax.checking.building import checked
from drfjsp_jax.checking.floor_checks import unknown_orders
from drfjsp_jax.replanning import reports
from drfjsp_jax.replanning.clocks import converted, on_elapsed_clock
from drfjsp_jax.replanning.correcting import correct
from drfjsp_jax.replanning.following import FollowedPlan
from drfjsp_jax.replanning.state import ANY_STEP, ShopState, awaited_by, machines_of
from drfjsp_jax.results.matching import require_related
from drfjsp_jax.results.past import Finishing, Past, Unplanned, past_of
from drfjsp_jax.results.result import Deadline, Result, as_given, shop_time
from drfjsp_jax.shop.errors import InputError, notify, shown, suggestion
from drfjsp_jax.shop.fingerprint import fingerprint
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import Awaited, Job, Operation, Pin, Reporting, Step
from drfjsp_jax.shop.schedule import Schedule
from drfjsp_jax.shop.values import ZERO, as_time, plain

Value = TypeVar("Value")


def _by_job(values: dict[Step, Value]) -> dict[str, dict[str, Value]]:
    nested: dict[str, dict[str, Value]] = defaultdict(dict)
    for (job, label), value in sorted(values.items(), key=lambda item: item[0]):
        nested[job][label] = value
    return nested


class Remainder:
    """``shop`` has the steps that are to be planned. ``numbers`` has each one's number in it."""

    def __init__(
        self,
        given: Instance,
        today: Instance,
        now: Decimal,
        plan: FollowedPlan | None = None,
        reporting: Reporting | None = None,
        counts: reports.Counts | None = None,
    ) -> None:
        self._given, self.today, self.plan = given, today, plan
        self._rows = rows = reports.rows_of(today)
        self._statuses = reports.statuses_of(today, rows, reporting, counts or {})
        state = plan.state_at(now, self._statuses) if plan else ShopState(now, machines_of(today))
        self._kept = len(state.begun - plan.at_first.begun) if plan else 0
        if plan and reporting is None:
            reports.require_exceptions_fit(today, self._statuses, state.begun)
        correct(state, today, self._statuses, rows, {**plan.running, **plan.rows} if plan else {})
        self.state = state
        self._known = self._counts()
        self._held = self._on_hold()
        self.numbers: dict[Step, int] = {}
        for job in (job for job in today.jobs if job.name not in self._held):
            left = [label for label in job.step_labels if (job.name, label) not in state.begun]
            first = job.done + len(job.operations) - len(left) + 1
            self.numbers |= {(job.name, label): k for k, label in enumerate(left, first)}
            if left and left != job.step_labels[-len(left) :]:
                notify(f"{shown(job.name)} step {left[0]} is planned, though a later one has begun")
        self._require_plannable()
        self._pins = self._pins_in_force()
        self.shop = self.with_mounts_going_on(())

    def _counts(self) -> dict[str, int]:
        """Return how many steps have begun, for each order that any plan of the chain has had."""
        plan, begun = self.plan, self.state.begun
        counts = dict.fromkeys(plan.old.job_named, 0) if plan else {}
        counts |= plan.past.done if plan and plan.past else {}
        for job in self.today.jobs:
            counts[job.name] = job.done + sum((job.name, k) in begun for k in job.step_labels)
        return counts

    def _on_hold(self) -> dict[str, str]:
        """Return the orders with work left that are on hold or await one that is, and why."""
        today = self.today
        left = [(step[0], op) for step, op in today.steps.items() if step not in self.state.begun]
        held = {job: "on hold" for job, _ in left if today.job_named[job].hold}
        waiting = defaultdict(list)
        for job, op in left:
            for other in (step for step in awaited_by(today, op) if step not in self.state.begun):
                waiting[other[0]].append(job)
        queue = list(held)
        for name in queue:
            for job in (job for job in waiting[name] if job not in held):
                held[job] = f"on hold, as it awaits {name}"
                queue.append(job)
        return held

    def _require_plannable(self) -> None:
        today, state = self.today, self.state
        if not self.numbers:
            cause = "every step has begun, or is on hold" if self._held else "every step has begun"
            raise InputError(f"no work is left at {today.clock.words(state.now)}: {cause}")
        for op in map(today.steps.__getitem__, self.numbers):
            for name in (job for job, _ in awaited_by(today, op) if job not in self._known):
                raise InputError(
                    f"{today.step_words(op)}: it awaits the unknown job {shown(name)}"
                    f"{suggestion(name, today.job_named)}. If that is finished, list it as done, "
                    "or take it out of `after`"
                )
        for work in state.activities:
            if work.kind == "process" and work.machine and work.machine not in today.hours:
                raise InputError(
                    f"{shown(work.job)} is still running on {shown(work.machine)}, which the shop "
                    "lacks. Keep that machine, and give it downtime"
                )
        for name, machine in state.machines.items():
            if machine.fixture and (machine.fixture[0], name) not in today.setup_of:
                raise InputError(
                    f"{shown(machine.fixture[0])} is on {shown(name)}, but the shop has no setup "
                    "for the two. Keep that row until the fixture is off"
                )

    def _pins_in_force(self) -> dict[Step, Pin]:
        today, pins = self.today, {}
        for pin in (pin for pin in today.pins if pin.job not in self._held):
            op = today.operation_named(pin)
            step = pin.job, pin.step if op is None else today.step_label(op)
            if op is not None and step in self.numbers:
                pins[step] = pin.model_copy(update={"step": step[1]})
            else:
                cause = "is done or running" if pin.job in today.job_named else "is not listed"
                notify(f"pins: {shown(pin.job)} step {pin.step} {cause}, so its pin is passed over")
        taken: dict[tuple[str | None, int], Pin] = {}
        for pin in pins.values():
            if pin.place and (other := taken.setdefault((pin.machine, pin.place), pin)) is not pin:
                raise InputError(
                    f"pins: {shown(other.job)} step {other.step} and {shown(pin.job)} step "
                    f"{pin.step} both have place {pin.place} on {shown(pin.machine)}"
                )
        return pins

    @cached_property
    def _machines(self) -> dict[str, str | None]:
        """By job, the machine of its last step that has begun, where that is known."""
        plan, today, begun = self.plan, self.today, self.state.begun
        machines = {job.name: job.at for job in plan.old.jobs} if plan else {}
        machines |= {job: work.machine for (job, _), work in plan.running.items()} if plan else {}
        planned = sorted(plan.rows.items(), key=lambda item: item[1].operation) if plan else []
        machines |= {step[0]: row.machine for step, row in planned if step not in self.numbers}
        for job in today.jobs:
            steps = [(job.name, label) for label in job.step_labels if (job.name, label) in begun]
            if not steps:
                machines[job.name] = job.at or machines.get(job.name)
            elif steps[-1] in self._rows and self._rows[steps[-1]].machine:
                machines[job.name] = self._rows[steps[-1]].machine
            elif len(eligible := today.operations[today.steps[steps[-1]]].eligible()[0]) < 2:
                machines[job.name] = min(eligible, default=None)
        holding = ("process", "load") if today.attached else ("process",)
        running = (work for work in self.state.activities if work.kind in holding)
        machines |= {work.key[0]: work.machine for work in running}
        return {job: name for job, name in machines.items() if name in today.hours}

    def _longest_trip(self, job: str, operation: Operation) -> Decimal:
        origin, trips = self._machines.get(job), self.today.trips
        longest = (trips.get((origin, machine), ZERO) for machine in operation.eligible()[0])
        return max(longest, default=ZERO)

    def _delivered(self, part: Step, operation: Operation, handed_on: Decimal) -> Decimal:
        """Return when a part is sure to be at an assembly. One that is finished counts as there."""
        if handed_on <= self.state.now:
            return ZERO
        return handed_on + self._longest_trip(part[0], operation)

    def _setting_out(
        self, step: Step, operation: Operation, handed_on: Decimal
    ) -> tuple[Operation, str | None]:
        """Return a job's first open step with its release, and the machine where the job stands.

        Its move begins at that release. So where something else holds the step for longer, the job
        counts as having arrived by then, wherever it goes.
        """
        today, now, trip = self.today, self.state.now, self._longest_trip(step[0], operation)
        at, release = self._machines.get(step[0]), today.clock.time(operation.release)
        op = today.steps[step]
        is_as_listed = today.starts_job(op) and operation.release == today.operations[op].release
        if trip and release > handed_on and not is_as_listed:
            at, handed_on, trip = None, handed_on + trip, ZERO
        if handed_on > release and handed_on + trip > now:
            operation = operation.model_copy(update={"release": as_time(handed_on)})
        return operation, at if today.trips else None

    def _operation(self, step: Step, hand_ons: dict[Step, Decimal]) -> Operation:
        """A release takes the place of the begun parts that it waits for."""
        today, now, op = self.today, self.state.now, self.today.steps[step]
        operation = reports.shortened(today, op, self.state.left.get(step))
        if step in self._pins:
            operation = operation.restricted(self._pins[step])
        after: list[str | Awaited] = []
        release = now if operation.outside is not None else ZERO
        for other in awaited_by(today, op):
            if other not in self.numbers:
                release = max(release, self._delivered(other, operation, hand_ons[other]))
            elif (
                other[0] in operation.after
                and other[1] == today.job_named[other[0]].step_labels[-1]
            ):
                after.append(other[0])
            else:
                after.append(Awaited(job=other[0], operation=self.numbers[other]))
        is_number = operation.label is None and step[1] == str(self.numbers[step])
        changes: dict[str, object] = {
            "after": tuple(after),
            "label": None if is_number else step[1],
        }
        if release:
            changes["release"] = as_time(max(release, today.clock.time(operation.release)))
        return operation.model_copy(update=changes)

    def with_mounts_going_on(self, machines: Container[str | None]) -> Instance:
        """Return the remaining shop, if these machines do not unload after their running step."""
        today, jobs = self.today, []
        hand_ons = self.state.hand_ons(today, machines)
        for job in today.jobs:
            steps = [(job.name, k) for k in job.step_labels if (job.name, k) in self.numbers]
            operations = [self._operation(step, hand_ons) for step in steps]
            if steps:
                operations[0], at = self._setting_out(
                    steps[0], operations[0], hand_ons[job.name, ANY_STEP]
                )
                changes = {"done": self.numbers[steps[0]] - 1, "operations": tuple(operations)}
                jobs.append(job.model_copy(update=changes | {"at": at}))
        shop = self.state.applied_to(today)
        shop = shop.replaced(jobs=tuple(jobs), progress=(), pins=tuple(self._pins.values()))
        return checked(shop, f"what remains at {plain(self.state.now)}")

    @cached_property
    def past(self) -> Past:
        today, state = self.today, self.state
        running, finishing, held, assumed = [], [], [], []
        for work in state.activities:
            times = (
                today.operations[today.steps[work.key]].times() if work.key in today.steps else {}
            )
            whole = times.get((work.machine, work.fixture)) if work.kind == "process" else None
            running.append(work.model_copy(update={"whole": whole}))
        for job in (job for job in today.jobs if job.name not in self.shop.job_named):
            finish = state.finishes.get(job.name, ZERO)
            if job.name in self._held:
                held.append(_unplanned(job, self._held[job.name]))
            elif finish > state.now:
                about = _unplanned(job, "").model_dump(exclude={"status"})
                finishing.append(Finishing(**about, finish=finish, weight=job.weight))
            elif (job.name, job.step_labels[-1]) not in self._statuses:
                assumed.append(_unplanned(job, "assumed finished"))
        return Past(
            shop=fingerprint(self._given),
            now=state.now,
            kept=self._kept,
            done=self._known,
            running=tuple(running),
            begun={job: tuple(steps) for job, steps in _by_job(dict.fromkeys(state.begun)).items()},
            handing=_by_job(state.handing),
            left=_by_job({k: share for k, share in state.left.items() if k not in state.begun}),
            finishing=tuple(finishing),
            held=tuple(held),
            assumed=tuple(assumed),
        )


def _unplanned(job: Job, status: str) -> Unplanned:
    due = None if job.due is None else str(job.due)
    return Unplanned(job=job.name, status=status, due=due, details=job.details)


def as_reported(shop: Instance) -> Remainder | None:
    """Return what is left by the reports at the shop's start, or None if that is the whole shop."""
    overruled = shop.pins or any(job.hold for job in shop.jobs)
    if shop.progress or overruled or any(unknown_orders(shop)):
        return Remainder(shop, on_elapsed_clock(shop) if shop.clock.elapsed else shop, ZERO)
    return None


def plannable(shop: Instance) -> Instance:
    """Return the shop for a decoder: with its pins, and without what is done or on hold."""
    remainder = as_reported(shop)
    if remainder and remainder.shop.places:
        raise InputError("pins: only `solve` keeps places, for a chromosome cannot hold them")
    return remainder.shop if remainder else shop


def replan(
    shop: Instance,
    earlier: Result,
    schedule: Schedule,
    when: Deadline,
    place: str,
    reporting: Reporting | None = None,
) -> Remainder:
    """``shop`` is today's, with all steps, and ``schedule`` is one of ``earlier``."""
    if (old := earlier.instance) is None:
        raise InputError(f"{place}: it does not hold its shop, as the results of drfjsp do")
    past = past_of(earlier, place)
    require_related(old, shop, past, place)
    today = on_elapsed_clock(shop) if old.clock.elapsed or shop.clock.elapsed else shop
    now = time_today(when, "now", shop, today)
    if past and converted(now, today, old) < past.now:
        raise InputError(f"now: {place} only begins at {old.clock.words(past.now)}")
    reported = earlier.run.get("reports", {job.name: {"done": job.done} for job in old.jobs})
    counts = {job: range(n.get("least", n["done"]), n["done"] + 1) for job, n in reported.items()}
    return Remainder(shop, today, now, FollowedPlan(old, schedule, past, today), reporting, counts)


def time_today(when: Deadline, place: str, given: Instance, today: Instance) -> Decimal:
    """A number counts on the clock of the file as it was given."""
    if isinstance(as_given(when, place), Decimal):
        return converted(shop_time(given, when, place), given, today)
    return shop_time(today, when, place)
