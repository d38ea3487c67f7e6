"""A partial schedule, and the model's rules as questions about it."""

from decimal import Decimal

from drfjsp_jax.problem.instance import ZERO, Instance, Option
from drfjsp_jax.problem.schedule import Placement, Schedule

Resource = tuple[object, ...]


def resources(option: Option) -> tuple[Resource, Resource]:
    """The machine and the fixture. A bare machine is its own fixture, at no cost."""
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
        """Put ``op`` behind the operations ``after`` and before all others."""
        self.option[op] = option
        for resource in resources(option):
            sequence = self.sequence.setdefault(resource, [])
            sequence.insert(len(after.intersection(sequence)), op)

    def remove(self, op: int) -> None:
        for resource in resources(self.option.pop(op)):
            self.sequence[resource].remove(op)
        self.start.pop(op, None)

    def neighbours(self, op: int, side: int) -> list[int | None]:
        """What comes before (-1) or after (+1) ``op`` on its machine and its fixture."""
        found: list[int | None] = []
        for resource in resources(self.option[op]):
            sequence = self.sequence[resource]
            index = sequence.index(op) + side
            found.append(sequence[index] if 0 <= index < len(sequence) else None)
        return found

    def shares_mount(self, op: int, side: int) -> bool:
        """Eq. 3: one operation is the neighbour on both the machine and the fixture."""
        on_machine, on_fixture = self.neighbours(op, side)
        return on_machine is not None and on_machine == on_fixture

    def load(self, op: int) -> Decimal:
        return ZERO if self.shares_mount(op, -1) else self.option[op].load

    def unload(self, op: int) -> Decimal:
        return ZERO if self.shares_mount(op, +1) else self.option[op].unload

    def end(self, op: int) -> Decimal:
        return self.start[op] + self.option[op].duration

    def earliest_start(self, op: int) -> Decimal:
        """The least start that time 0, the job and both resources allow."""
        load = self.load(op)
        limits = [load]
        for before in self.neighbours(op, -1):
            if before is not None:
                limits.append(self.end(before) + self.unload(before) + load)
        if self.instance.labels[op][1] == 1:
            job_free = self.instance.jobs[self.instance.job_of[op]].release
        elif self.instance.attached:
            job_free = self.end(op - 1) + self.unload(op - 1)
        else:
            job_free = self.end(op - 1)
        return max(*limits, job_free + load if self.instance.attached else job_free)

    def schedule(self) -> Schedule:
        """Operations at one instant are listed in the order they were placed."""
        rows = []
        for op in sorted(self.option, key=lambda op: (self.start[op], self.end(op))):
            machine, fixture, copy, _, load, unload = self.option[op]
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
                )
            )
        return Schedule(
            makespan=max(map(self.end, self.option)),
            setup_time=sum((self.load(op) + self.unload(op) for op in self.option), ZERO),
            operations=tuple(rows),
        )
