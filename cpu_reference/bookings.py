"""A partial schedule, and the model's rules as questions about it."""

from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

from cpu_reference.working_hours import ALWAYS_OPEN, WorkingHours
from drfjsp_jax.shop.instance import Instance, Option
from drfjsp_jax.shop.schedule import Placement, Schedule
from drfjsp_jax.shop.spans import in_shop
from drfjsp_jax.shop.values import ZERO

Resource = tuple[object, ...]


@lru_cache(2**16)
def resources(option: Option) -> tuple[Resource, ...]:
    """The machine and the fixture. A bare machine is its own fixture, at no cost."""
    if option.machine is None:
        return ()
    fixture = (option.fixture, option.copy) if option.fixture else (option.machine,)
    return ("machine", option.machine), ("fixture", *fixture)


class Bookings:
    """Placed operations, and the sequence in which each resource serves them."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.option: dict[int, Option] = {}
        self.mode: dict[int, int] = {}  # which of its options that is
        self.start: dict[int, Decimal] = {}
        self.let_go: dict[int, Decimal] = {}  # the end of its attended part
        self.end: dict[int, Decimal] = {}
        self._turn: dict[int, int] = {}
        self.neighbour: dict[int, dict[int, list[int | None]]] = {-1: {}, +1: {}}
        self.sequence: dict[Resource, list[int]] = {}

    def add(self, op: int, option: Option, before: Sequence[int | None] | None = None) -> None:
        """Put ``op`` behind these operations on its machine and its fixture, or behind all.

        None stands for the start of a sequence. A worker serves in the order of placing.
        """
        self._turn[op], self.option[op] = len(self.option), option
        self.sequence.setdefault(("worker", option.worker), []).append(op)
        earlier, later = self.neighbour[-1], self.neighbour[+1]
        earlier[op], later[op] = [None, None], [None, None]
        for side, resource in enumerate(resources(option)):
            sequence = self.sequence.setdefault(resource, [])
            place = len(sequence)
            if before is not None:
                place = 0 if (other := before[side]) is None else sequence.index(other) + 1
            if place > 0:
                earlier[op][side], later[sequence[place - 1]][side] = sequence[place - 1], op
            if place < len(sequence):
                later[op][side], earlier[sequence[place]][side] = sequence[place], op
            sequence.insert(place, op)

    def remove(self, op: int) -> None:
        """Take back the operation that was added last."""
        option, earlier, later = self.option.pop(op), self.neighbour[-1], self.neighbour[+1]
        self.sequence["worker", option.worker].pop()
        for side, resource in enumerate(resources(option)):
            self.sequence[resource].remove(op)
            if (other := earlier[op][side]) is not None:
                later[other][side] = later[op][side]
            if (other := later[op][side]) is not None:
                earlier[other][side] = earlier[op][side]

    def process_from(self, op: int, start: Decimal) -> None:
        self.start[op] = start
        self.let_go[op], self.end[op] = self.processing(op, start)

    def in_time(self, op: int) -> tuple[Decimal, Decimal, int]:
        """A sort key. Operations at one instant go as they were placed."""
        return self.start[op], self.end[op], self._turn[op]

    def neighbours(self, op: int, side: int) -> list[int | None]:
        """What comes before (-1) or after (+1) ``op`` on its machine and its fixture."""
        return self.neighbour[side][op]

    def served_before(self, op: int) -> int | None:
        """Return the operation that its worker does before it."""
        if (worker := self.option[op].worker) is None:
            return None
        served = self.sequence["worker", worker]
        return served[place - 1] if (place := served.index(op)) else None

    def continues(self, op: int) -> bool:
        """Whether ``op`` is the first to use a mount that was there before the plan."""
        option = self.option[op]
        state = self.instance.starts.get(option.machine or "")
        mounted = state is not None and state.unload is not None and state.fixture == option[1:3]
        return mounted and self.neighbours(op, -1) == [None, None]

    def shares_mount(self, op: int, side: int) -> bool:
        """Eq. 3: one operation is the neighbour on both the machine and the fixture."""
        on_machine, on_fixture = self.neighbours(op, side)
        return (on_machine is not None and on_machine == on_fixture) or (
            side < 0 and self.continues(op)
        )

    def load(self, op: int) -> Decimal:
        return ZERO if self.shares_mount(op, -1) else self.option[op].load

    def unload(self, op: int) -> Decimal:
        return ZERO if self.shares_mount(op, +1) else self.option[op].unload

    def changeover(self, op: int) -> Decimal:
        instance, machine = self.instance, self.option[op].machine
        if not instance.changeovers:
            return ZERO
        before = self.neighbours(op, -1)[0]
        old = next((row.family for row in instance.state if row.machine == machine), None)
        old = old if before is None else instance.operations[before].family
        new = instance.operations[op].family
        rows = [
            ((row.old == old, bool(row.machines)), row.time)
            for row in instance.changeovers
            if row.new == new and machine in (row.machines or instance.machines)
            if row.old == old or (row.old == "*" and old != new)
        ]
        return max(rows)[1] if rows else ZERO

    def setup(self, op: int) -> Decimal:
        """Return its share of the setup time. One that continues a mount saves clearing it."""
        saved = self.option[op].unload if self.continues(op) else 0
        return self.changeover(op) + self.load(op) + self.unload(op) - saved

    def hours(self, op: int, attended: bool = False) -> WorkingHours:
        """Return its machine's hours. If ``attended``, its worker must be in too."""
        if not self.instance.pauses:
            return ALWAYS_OPEN
        option = self.option[op]
        worker = option.worker if attended else None
        return WorkingHours(self.instance.rota.together(option.machine, worker).closed)

    def processing(self, op: int, start: Decimal) -> tuple[Decimal, Decimal]:
        """When the attended part ends, and when the rest does."""
        step, option, rest = self.instance.operations[op], self.option[op], self.hours(op)
        if step.when_closed == "run":
            rest = WorkingHours(self.instance.rota.running(option.machine).closed)
        attended = step.attended_part(option.duration)
        let_go = self.hours(op, attended=True).after(start, attended)
        return let_go, rest.after(let_go, option.duration - attended)

    def finish(self, op: int) -> Decimal:
        return self.hours(op).after(self.end[op], self.unload(op))

    def arrivals(self, op: int, mounts_end: bool = False) -> list[tuple[Decimal, int]]:
        """Return when its job is there after each step that it awaits, and after its release (-1).

        With ``mounts_end``, all that it waits for count as unloaded.
        """
        instance, machine = self.instance, self.option[op].machine
        at = instance.jobs[instance.job_of[op]].at if instance.starts_job(op) else None
        times = [(instance.release_of(op) + instance.trips.get((at, machine), ZERO), -1)]
        for before in instance.predecessors(op):
            handed_on = self.end[before]
            if instance.attached:
                unload = self.option[before].unload if mounts_end else self.unload(before)
                handed_on = self.hours(before).after(handed_on, unload)
            trip = instance.trips.get((self.option[before].machine, machine), ZERO)
            times.append((handed_on + instance.operations[before].wait + trip, before))
        return times

    def free(self, op: int) -> list[Decimal]:
        """When its machine and its fixture are, by the operations before it or by the state."""
        instance, option, before = self.instance, self.option[op], self.neighbours(op, -1)
        free = [ZERO if other is None else self.finish(other) for other in before]
        for machine, state in instance.starts.items() if None in before else ():
            for side, holds in enumerate((machine == option.machine, state.fixture == option[1:3])):
                if holds and before[side] is None:
                    hours = WorkingHours(instance.hours[machine].closed)
                    cleared = hours.after(state.ready, state.unload or ZERO)
                    free[side] = state.ready if self.continues(op) else cleared
        return free

    def earliest_start(self, op: int, mounts_end: bool = False) -> Decimal:
        """The least start that time 0, the shop's state, the job and all resources allow."""
        instance, option, hours = self.instance, self.option[op], self.hours(op, attended=True)
        (machine, fixture), (job, _) = self.free(op), max(self.arrivals(op, mounts_end))
        if (other := self.served_before(op)) is not None:
            machine = max(machine, self.let_go[other])
        changed = hours.after(machine, self.changeover(op))
        loaded = hours.after(
            max(changed, fixture, job if instance.attached else ZERO), self.load(op)
        )
        if instance.has_floor_rules and not option.duration:
            return max(loaded, job)
        if not instance.operations[op].attended_part(option.duration):
            hours = self.hours(op)
        start = hours.start_from(max(loaded, job), option.duration)
        if instance.operations[op].when_closed != "avoid":
            return start
        # If some start will do, then so does the opening before it, or else this one.
        starts = (start, *(end for _, end in hours.breaks if end > start))
        return next(s for s in starts if self.processing(op, s)[1] == s + option.duration)

    def schedule(self) -> Schedule:
        """Operations at one instant are listed in the order they were placed."""
        rows = []
        for op in sorted(self.option, key=self.in_time):
            machine, fixture, copy, _, load, unload, worker = self.option[op]
            job, step = self.instance.labels[op]
            rows.append(
                Placement(
                    job=job,
                    operation=step,
                    machine=machine,
                    fixture=fixture,
                    start=self.start[op],
                    end=self.end[op],
                    load=None if fixture is None or self.shares_mount(op, -1) else load,
                    unload=None if fixture is None or self.shares_mount(op, +1) else unload,
                    copy=copy if fixture and self.instance.copies[fixture] > 1 else None,
                    worker=worker,
                    changeover=self.changeover(op) or None,
                    label=self.instance.operations[op].label,
                )
            )
        totals: dict[str, Any] = self.totals()
        return in_shop(self.instance, Schedule(operations=tuple(rows), **totals))

    def totals(self) -> dict[str, Decimal | None]:
        """Return every built-in objective."""
        instance, work = self.instance, dict.fromkeys(self.instance.machines, ZERO)
        ends = {}
        for op, option in sorted(self.option.items()):
            ends[instance.job_of[op]] = self.end[op] + instance.operations[op].wait
            if option.machine is not None:
                work[option.machine] += option.duration
        late = [
            instance.jobs[j].weight * max(ends[j] - due, ZERO) for j, due in instance.dues.items()
        ]
        clearing = sum((state.unload or ZERO for state in instance.starts.values()), ZERO)
        return {
            "makespan": max(ends.values()),
            "setup_time": sum(map(self.setup, self.option), clearing),
            "tardiness": sum(late, ZERO) if late else None,
            "late_jobs": Decimal(sum(map(bool, late))) if late else None,
            "flow_time": sum((end - instance.releases[j] for j, end in ends.items()), ZERO),
            "workload": sum(work.values(), ZERO),
            "max_workload": max(work.values()),
        }
