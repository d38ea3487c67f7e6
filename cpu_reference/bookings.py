"""A partial schedule, and the model's rules as questions about it."""

from decimal import Decimal

from cpu_reference.working_hours import WorkingHours
from drfjsp_jax.shop.instance import Instance, Option
from drfjsp_jax.shop.schedule import Placement, Schedule
from drfjsp_jax.shop.spans import in_shop
from drfjsp_jax.shop.values import ZERO

Resource = tuple[object, ...]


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
        self.start: dict[int, Decimal] = {}
        self.sequence: dict[Resource, list[int]] = {}

    def add(self, op: int, option: Option, after: set[int]) -> None:
        """Put ``op`` behind the operations ``after`` and before all others.

        A worker serves in the order of placing.
        """
        self.option[op] = option
        self.sequence.setdefault(("worker", option.worker), []).append(op)
        for resource in resources(option):
            sequence = self.sequence.setdefault(resource, [])
            sequence.insert(len(after.intersection(sequence)), op)

    def remove(self, op: int) -> None:
        option = self.option.pop(op)
        for resource in (*resources(option), ("worker", option.worker)):
            self.sequence[resource].remove(op)
        self.start.pop(op, None)

    def neighbours(self, op: int, side: int) -> list[int | None]:
        """What comes before (-1) or after (+1) ``op`` on its machine and its fixture."""
        found: list[int | None] = []
        for resource in resources(self.option[op]):
            sequence = self.sequence[resource]
            index = sequence.index(op) + side
            found.append(sequence[index] if 0 <= index < len(sequence) else None)
        return found or [None, None]

    def continues(self, op: int) -> bool:
        """Whether ``op`` is the first to use a mount that was there before the plan."""
        option = self.option[op]
        own = self.instance.starts.get(option.machine or "")
        mounted = own is not None and own.unload is not None and own.fixture == option[1:3]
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
        instance, machine, before = (
            self.instance,
            self.option[op].machine,
            self.neighbours(op, -1)[0],
        )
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

    def end(self, op: int) -> Decimal:
        return self.processing(op, self.start[op])[1]

    def finish(self, op: int) -> Decimal:
        return self.hours(op).after(self.end(op), self.unload(op))

    def job_ready(self, op: int, mounts_end: bool = False) -> Decimal:
        """Return when its job is ready.

        With ``mounts_end``, all that it waits for count as unloaded.
        """
        instance, times = self.instance, [self.instance.release_of(op)]
        for before in instance.predecessors(op):
            unload = self.option[before].unload if mounts_end else self.unload(before)
            let_go = self.hours(before).after(self.end(before), unload * instance.attached)
            times.append(let_go + instance.operations[before].wait)
        return max(times)

    def _free(self, op: int) -> list[Decimal]:
        """When its machine and its fixture are, by the operations before it or by the state."""
        instance, option, before = self.instance, self.option[op], self.neighbours(op, -1)
        free = [ZERO if other is None else self.finish(other) for other in before]
        for machine, own in instance.starts.items():
            for side, holds in enumerate((machine == option.machine, own.fixture == option[1:3])):
                if holds and before[side] is None:
                    hours = WorkingHours(instance.hours[machine].closed)
                    cleared = hours.after(own.ready, own.unload or ZERO)
                    free[side] = own.ready if self.continues(op) else cleared
        return free

    def earliest_start(self, op: int, mounts_end: bool = False) -> Decimal:
        """The least start that time 0, the shop's state, the job and all resources allow."""
        instance, option, hours = self.instance, self.option[op], self.hours(op, attended=True)
        (machine, fixture), job = self._free(op), self.job_ready(op, mounts_end)
        served = self.sequence["worker", option.worker]
        if option.worker and (place := served.index(op)):
            machine = max(
                machine, self.processing(served[place - 1], self.start[served[place - 1]])[0]
            )
        changed = hours.after(machine, self.changeover(op))
        loaded = hours.after(max(changed, fixture, job * instance.attached), self.load(op))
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
        for op in sorted(self.option, key=lambda op: (self.start[op], self.end(op))):
            machine, fixture, copy, _, load, unload, worker = self.option[op]
            job, step = self.instance.labels[op]
            rows.append(
                Placement(
                    job=job,
                    operation=step,
                    machine=machine,
                    fixture=fixture,
                    start=self.start[op],
                    end=self.end(op),
                    load=None if fixture is None or self.shares_mount(op, -1) else load,
                    unload=None if fixture is None or self.shares_mount(op, +1) else unload,
                    copy=copy if fixture and self.instance.copies[fixture] > 1 else None,
                    worker=worker,
                    changeover=self.changeover(op) or None,
                    label=self.instance.operations[op].label,
                )
            )
        instance = self.instance
        ends = {
            instance.job_of[op]: self.end(op) + instance.operations[op].wait
            for op in sorted(self.option)
        }
        late = [
            instance.jobs[j].weight * max(ends[j] - due, ZERO) for j, due in instance.dues.items()
        ]
        clearing = sum((own.unload or ZERO for own in instance.starts.values()), ZERO)
        schedule = Schedule(
            makespan=max(ends.values()),
            setup_time=sum(map(self.setup, self.option), clearing),
            operations=tuple(rows),
            tardiness=sum(late, ZERO) if late else None,
            late_jobs=Decimal(sum(map(bool, late))) if late else None,
            flow_time=sum((end - instance.releases[j] for j, end in ends.items()), ZERO),
        )
        return in_shop(instance, schedule)
