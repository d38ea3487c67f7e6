"""How things stand in a shop at some moment: its machines, and the work that is under way."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from drfjsp_jax.results.past import Activity
from drfjsp_jax.shop.calendar import Downtime, merged
from drfjsp_jax.shop.hours import Hours, Period
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import Left, State, Step
from drfjsp_jax.shop.values import ZERO

Unit = tuple[str, int]  # a fixture, and its copy
ANY_STEP = ""  # as a label, it stands for all steps of its job
SET_UP = " (set up)"  # ends the family of a machine that has changed over, and not yet begun


class Machine(NamedTuple):
    ready: Decimal = ZERO
    fixture: Unit | None = None
    mounted: bool = True  # or else its fixture is coming off
    family: str | None = None


def machines_of(shop: Instance) -> dict[str, Machine]:
    machines = dict.fromkeys(shop.machines, Machine())
    for row in shop.state:
        start = shop.starts[row.machine]
        machines[row.machine] = Machine(start.ready, start.fixture, row.mounted, row.family)
    return machines


def awaited_by(shop: Instance, op: int) -> list[Step]:
    """Return the steps of its ``after``. Of an order that is no longer listed, it awaits all."""
    names = (other if isinstance(other, str) else other.job for other in shop.operations[op].after)
    steps = [(shop.labels[k][0], shop.step_label(k)) for k in shop.awaited.get(op, ())]
    return steps + [(name, ANY_STEP) for name in names if name not in shop.job_named]


def processing(
    shop: Instance, op: int, resources: tuple[str | None, ...], start: Decimal, left: Decimal
) -> Activity:
    """Return the last ``left`` of a step's work on a machine, a fixture and a worker."""
    operation, (machine, fixture, worker) = shop.operations[op], resources
    setup = shop.setup_of.get((fixture or "", machine or ""))
    passed = max(operation.times()[machine, fixture] - left, ZERO)
    attended = max(operation.attended_part(passed + left) - passed, ZERO)
    return Activity(
        job=shop.labels[op][0],
        operation=shop.labels[op][1],
        label=shop.step_label(op),
        machine=machine,
        fixture=fixture,
        worker=worker,
        start=start,
        end=start,
        attended=attended,
        rest=left - attended,
        runs=operation.when_closed == "run",
        unload=setup.unload if setup else ZERO,
        wait=operation.wait,
        details=operation.details,
    )


@dataclass
class ShopState:
    """Steps go by today's labels. The ends of activities hold as of the last `advance`."""

    now: Decimal
    machines: dict[str, Machine]
    activities: list[Activity] = field(default_factory=list)
    begun: set[Step] = field(default_factory=set)  # whose processing has
    handing: dict[Step, Decimal] = field(default_factory=dict)  # when ended steps free their job
    finishes: dict[str, Decimal] = field(default_factory=dict)  # of each job's last step so far
    # Of open steps that are partly done: a machine, and the time that is left there
    left: dict[Step, tuple[str | None, Left]] = field(default_factory=dict)
    busy: dict[str | None, list[Period]] = field(default_factory=dict)  # workers, by activities

    def _go_on(self, shop: Instance, activity: Activity) -> Activity | None:
        """Time an activity, and return what is left of it now."""
        rota, now = shop.rota, self.now
        name, start, busy = activity.machine, activity.start, self.busy[activity.worker]
        elsewhere = Hours(merged(period for period in busy if period[1] > start))
        attending = rota.joint(rota.together(name, activity.worker), elsewhere)
        resting = rota.running(name) if activity.runs else rota.together(name)
        let_go = attending.after(start, activity.attended)
        end = resting.after(let_go, activity.rest)
        if activity.worker:
            stops = (stop for stop in rota.running(name).closed if stop[0] < let_go)
            edges = [start, *(max(edge, start) for edge in chain(*stops)), let_go]
            busy += zip(edges[::2], edges[1::2], strict=True)
        if name in self.machines:
            self.machines[name] = self.machines[name]._replace(ready=end)
        if activity.kind == "process":
            self.finishes[activity.key[0]] = end + activity.wait
        # A step that ends just now may still be unloaded, and hold its job for that.
        if end > now or (end == now and activity.kind == "process"):
            attended = max(attending.open_until(let_go) - attending.open_until(now), ZERO)
            rest = resting.open_until(end) - resting.open_until(max(now, let_go))
            times = {"start": now, "let_go": max(let_go, now), "end": end}
            return activity.model_copy(update=times | {"attended": attended, "rest": rest})
        if activity.kind == "process" or (
            activity.kind == "unload" and shop.attached and activity.job
        ):
            self.handing[activity.key] = end + activity.wait
        return None

    def advance(self, shop: Instance, now: Decimal) -> None:
        """Time the activities under the shop's closed periods, and keep what is left at ``now``.

        A worker serves them in their order, and is free while a machine is down.
        """
        self.now, self.busy = now, defaultdict(list)
        left = [self._go_on(shop, activity) for activity in self.activities]
        self.activities = list(filter(None, left))
        for name, machine in self.machines.items():
            if not machine.mounted and machine.ready <= now:
                machine = machine._replace(fixture=None, mounted=True)
            self.machines[name] = machine._replace(ready=max(machine.ready, now))
        since = max(now - shop.longest_trip, min(now, ZERO))  # a job may still be on its way
        self.handing = {step: time for step, time in self.handing.items() if time > since}

    def later_by(self, offset: Decimal) -> "ShopState":
        """Return a copy on a clock that began so much earlier. It needs to `advance`."""
        return ShopState(
            self.now + offset,
            {name: m._replace(ready=m.ready + offset) for name, m in self.machines.items()},
            [a.model_copy(update={"start": a.start + offset}) for a in self.activities],
            set(self.begun),
            {step: time + offset for step, time in self.handing.items()},
            {job: time + offset for job, time in self.finishes.items()},
            dict(self.left),
        )

    def set_up(self, name: str, machine: Machine) -> None:
        """Set a machine's state. Its fixture is then on no other, whatever the plan says."""
        for other, holder in self.machines.items():
            if machine.fixture and holder.fixture == machine.fixture:
                self.machines[other] = holder._replace(fixture=None, mounted=True)
        self.machines[name] = machine

    def stop(self, activity: Activity) -> None:
        """It is not going on, whatever the plan says."""
        self.activities.remove(activity)
        self.finishes.pop(activity.key[0], None)
        if machine := self.machines.get(name := activity.machine or ""):
            self.machines[name] = machine._replace(ready=self.now)

    def hand_ons(self, shop: Instance, going_on: Container[str | None] = ()) -> dict[Step, Decimal]:
        """Return when begun steps free their jobs. Mounts end, but on the machines ``going_on``."""
        times = defaultdict(Decimal, self.handing)
        for activity in self.activities:
            end = activity.end
            if activity.kind == "process" and shop.attached and activity.machine not in going_on:
                end = shop.rota.together(activity.machine).after(end, activity.unload)
            if activity.kind == "process" or (shop.attached and activity.kind != "changeover"):
                times[activity.key] = end + activity.wait
        for (job, _), time in list(times.items()):
            times[job, ANY_STEP] = max(times[job, ANY_STEP], time)
        return times

    def applied_to(self, shop: Instance) -> Instance:
        """Return the shop with this as its machines' state and its workers' downtime."""
        states, changeovers = [], list(shop.changeovers)
        for name, (ready, unit, mounted, family) in self.machines.items():
            plain = family and family.removesuffix(SET_UP)
            if plain == family or not shop.changeover(name, plain, plain):
                family = plain
            elif all(row.old != family for row in changeovers):
                # The changeover within the family is done. All others are as from that family.
                for row in (row for row in shop.changeovers if row.old == plain):
                    time = ZERO if row.new == plain else row.time
                    changeovers.append(row.model_copy(update={"old": family, "time": time}))
            mount = {"fixture": unit[0], "copy": unit[1], "mounted": mounted} if unit else {}
            state = {"machine": name, "ready": ready, "family": family} | mount
            states.append(State.model_validate(state))
        away = [
            Downtime.model_validate({"worker": worker, "from": begin, "to": end})
            for worker, periods in self.busy.items()
            for begin, end in merged((max(begin, self.now), end) for begin, end in periods)
            if worker in shop.workers
        ]
        downtime = *shop.downtime, *away
        return shop.replaced(state=tuple(states), downtime=downtime, changeovers=tuple(changeovers))
