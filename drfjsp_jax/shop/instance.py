"""A shop: its machines, fixtures, setups, jobs, calendar and state."""

from collections.abc import Sequence, Set
from decimal import Decimal
from functools import cache, cached_property
from itertools import chain
from math import gcd
from typing import Literal, NamedTuple

from drfjsp_jax.shop import limits
from drfjsp_jax.shop.calendar import Calendar, Clock, Downtime, Extra, Shift, shared_clock
from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.hours import Hours, Rota
from drfjsp_jax.shop.parts import (
    ANY,
    STEP_TIMES,
    Changeover,
    Fixture,
    Job,
    ListedOption,
    Operation,
    Pin,
    Report,
    Reporting,
    Setup,
    State,
    Step,
    Transport,
)
from drfjsp_jax.shop.values import (
    SECONDS_IN,
    ZERO,
    Document,
    Kind,
    Name,
    Record,
    copy_label,
    plain,
)

FORMAT = "drfjsp-instance/1"


class Start(NamedTuple):
    """A machine's state in shop time. ``unload`` is None unless a fixture is still mounted."""

    ready: Decimal
    fixture: tuple[str, int] | None
    unload: Decimal | None
    free: Decimal  # when both are, if the mount does not go on


class Option(NamedTuple):
    """One way to do an operation. ``copy`` counts from 1."""

    machine: str | None  # None for an outside step
    fixture: str | None
    copy: int
    duration: Decimal
    load: Decimal
    unload: Decimal
    worker: str | None = None


def common_divisor(times: Set[Decimal]) -> Decimal:
    places = max(len(plain(time).partition(".")[2]) for time in times)
    common = gcd(*(int(time.scaleb(places)) for time in times))
    return Decimal(plain(Decimal(common or 1).scaleb(-places)))


class Instance(Record):
    """A checked shop. Get one from `read` or `Model.build`.

    Operations are numbered from 0 through the jobs in order.
    """

    format: Literal["drfjsp-instance/1"] = "drfjsp-instance/1"
    name: Name = "shop"
    setup_mode: Literal["detached", "attached"] = "detached"
    time_unit: Literal["seconds", "minutes", "hours", "days"] | None = None
    machines: tuple[Name, ...]
    fixtures: tuple[Fixture, ...] = ()
    setups: tuple[Setup, ...] = ()
    workers: tuple[Name, ...] = ()
    changeovers: tuple[Changeover, ...] = ()
    transport: tuple[Transport, ...] = ()
    calendar: Calendar | None = None
    downtime: tuple[Downtime, ...] = ()
    state: tuple[State, ...] = ()
    jobs: tuple[Job, ...]
    progress: tuple[Report, ...] = ()
    reporting: Reporting | None = None
    pins: tuple[Pin, ...] = ()

    def replaced(self, **parts: object) -> "Instance":
        """Return the shop with other parts. `building.checked` tells whether it can be planned."""
        same = {name: getattr(self, name) for name in Instance.model_fields}
        return Instance.model_construct(None, **same | parts)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or changed as it was read. They are no part of the shop."""
        return tuple(vars(self).get("_notes", ()))

    def with_notes(self, notes: Sequence[str]) -> "Instance":
        vars(self)["_notes"] = notes
        return self

    @property
    def attached(self) -> bool:
        return self.setup_mode == "attached"

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        return tuple(operation for job in self.jobs for operation in job.operations)

    @cached_property
    def job_of(self) -> tuple[int, ...]:
        """The job of each operation. Any shuffle of it is a chromosome."""
        return tuple(j for j, job in enumerate(self.jobs) for _ in job.operations)

    @cached_property
    def labels(self) -> tuple[tuple[str, int], ...]:
        """Each operation's job name and its step, from 1."""
        return tuple((j.name, j.done + k + 1) for j in self.jobs for k in range(len(j.operations)))

    def step_label(self, op: int) -> str:
        """Return the step's label, as the user's table numbers it."""
        return self.operations[op].label or str(self.labels[op][1])

    @cached_property
    def steps(self) -> dict[Step, int]:
        """Each operation's number, by its job and its `step_label`."""
        return {(job, self.step_label(op)): op for op, (job, _) in enumerate(self.labels)}

    @cached_property
    def job_named(self) -> dict[str, Job]:
        return {job.name: job for job in self.jobs}

    def operation_named(self, row: Pin | Report) -> int | None:
        """Return the operation that a row is about. None if the shop does not list it."""
        job = self.job_named.get(row.job)
        position = job.position_of(row.step) if job else None
        if job is None or position is None:
            return None
        return self.number_of.get((job.name, job.done + position + 1))

    @cached_property
    def places(self) -> dict[str, list[int]]:
        """By machine, the operations that pins put first on it, in the order of their places."""
        queues: dict[str, list[int]] = {}
        for pin in sorted(self.pins, key=lambda pin: pin.place or 0):
            if pin.place and pin.machine and (op := self.operation_named(pin)) is not None:
                queues.setdefault(pin.machine, []).append(op)
        return queues

    def step_words(self, op: int) -> str:
        return f"{shown(self.labels[op][0])} step {self.step_label(op)}"

    def starts_job(self, op: int) -> bool:
        return op == 0 or self.job_of[op - 1] != self.job_of[op]

    @cached_property
    def setups_take_time(self) -> bool:
        changes = any(row.time for row in self.changeovers)
        return changes or any(setup.load or setup.unload for setup in self.setups)

    @cached_property
    def fixture_word(self) -> str:
        """Fixtures that take no setup time, and whose choice changes the time, are workers."""
        costless = self.setups and not (self.setups_take_time or self.workers)
        return "worker" if costless and any(op.options for op in self.operations) else "fixture"

    @cached_property
    def clock(self) -> Clock:
        nights = (
            op.wait or op.outside is not None or op.when_closed != "pause" for op in self.operations
        )
        elapsed = bool(self.calendar and (self.calendar.clock or any(nights)))
        return shared_clock(self.calendar, self.time_unit, elapsed)

    @cached_property
    def has_floor_rules(self) -> bool:
        """Whether it goes beyond machines, fixtures, due dates and shifts."""
        steps = (
            op.wait or op.outside is not None or op.when_closed != "pause" or op.after or op.release
            for op in self.operations
        )
        hours = self.calendar and (self.calendar.extra or self.calendar.clock)
        return bool(self.workers or self.changeovers or hours or any(steps))

    @cached_property
    def number_of(self) -> dict[tuple[str, int], int]:
        """Each of `labels` as its operation's number."""
        return {label: op for op, label in enumerate(self.labels)}

    @cached_property
    def awaited(self) -> dict[int, list[int]]:
        """The operations of each one's ``after`` that are still to do."""
        last = {job.name: job.done + len(job.operations) for job in self.jobs}
        arcs = {}
        for op, operation in enumerate(self.operations):
            if not operation.after:
                continue
            keys = (
                (a, last.get(a, 0)) if isinstance(a, str) else (a.job, a.operation)
                for a in operation.after
            )
            if known := sorted({self.number_of[key] for key in keys if key in self.number_of}):
                arcs[op] = known
        return arcs

    def predecessors(self, op: int) -> list[int]:
        awaited = self.awaited.get(op, [])
        return list(awaited) if self.starts_job(op) else [op - 1, *awaited]

    def release_of(self, op: int) -> Decimal:
        """Return its own release or its job's, in shop time."""
        return max(self.releases[self.job_of[op]], self.clock.time(self.operations[op].release))

    @cached_property
    def changeover_rows(self) -> dict[tuple[str | None, str, str], Decimal]:
        """The changeover times by machine, or None for all, and by the two families."""
        rows = ((m, row) for row in self.changeovers for m in row.machines or [None])
        return {(machine, row.old, row.new): row.time for machine, row in rows}

    def changeover(self, machine: str | None, old: str | None, new: str | None) -> Decimal:
        """A row for the pair beats one from any family. Then one for the machine beats the rest."""
        for source in (old, ANY)[: 1 + (old != new)] if self.changeovers and machine else ():
            for place in (machine, None):
                if (key := (place, source or "", new or "")) in self.changeover_rows:
                    return self.changeover_rows[key]
        return ZERO

    @cached_property
    def trips(self) -> dict[tuple[str | None, str | None], Decimal]:
        """The transport times above 0, by the machines that they are from and to."""
        return {(row.origin, row.destination): row.time for row in self.transport if row.time}

    @cached_property
    def longest_trip(self) -> Decimal:
        return max(self.trips.values(), default=ZERO)

    def crew(
        self, operation: Operation, machine: str | None, time: Decimal
    ) -> Sequence[str | None]:
        """Return the workers whose shifts let them do it there, or ``[None]`` if it needs none."""
        avoids = operation.when_closed == "avoid"
        if machine is None or not (operation.workers or avoids):
            return [None]
        unit = SECONDS_IN[self.clock.unit] * avoids
        attended, whole = float(operation.attended_part(time) * unit), float(time * unit)
        workers: Sequence[str | None] = sorted(
            operation.workers, key=self._worker_index.__getitem__
        )
        return [w for w in workers or [None] if self.rota.holds(machine, w, attended, whole)]

    @cached_property
    def _worker_index(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.workers)}

    @cached_property
    def releases(self) -> tuple[Decimal, ...]:
        """Each job's release, in shop time."""
        return tuple(self.clock.time(job.release) for job in self.jobs)

    @cached_property
    def dues(self) -> dict[int, Decimal]:
        """The due dates in shop time, by the number of each job that has one."""
        due = ((j, job.due) for j, job in enumerate(self.jobs))
        return {j: self.clock.time(at, end_of_day=True) for j, at in due if at is not None}

    @cached_property
    def rota(self) -> Rota:
        return Rota(self.clock, self.machines, self.workers, self.downtime)

    @cached_property
    def hours(self) -> dict[str, Hours]:
        """When each machine is closed. Machines with the same hours share them."""
        return self.rota.machines

    @cached_property
    def all_hours(self) -> set[Hours]:
        return {*self.hours.values(), *self.rota.workers.values()}

    @cached_property
    def pauses(self) -> bool:
        return any(hours.closed for hours in self.all_hours)

    @cached_property
    def starts(self) -> dict[str, Start]:
        """The state of each machine that has one, in shop time."""
        starts = {}
        for row in self.state:
            ready, held = self.clock.time(row.ready), row.fixture
            unload = self.setup_of[held, row.machine].unload if held and row.mounted else None
            free = self.hours[row.machine].after(ready, unload or ZERO)
            starts[row.machine] = Start(ready, (held, row.number) if held else None, unload, free)
        return starts

    def fixture_on(self, machine: str | None) -> str | None:
        """Return the fixture of a machine's state, with its copy if it has several."""
        start = self.starts.get(machine or "")
        if start is None or start.fixture is None:
            return None
        name, copy = start.fixture
        return copy_label(name, None if self.copies[name] == 1 else copy)

    @property
    def origin(self) -> Decimal:
        """When the plan begins. One that was made again has nothing before its moment."""
        if len(self.starts) < len(self.machines):
            return ZERO
        return min(start.ready for start in self.starts.values())

    @cached_property
    def copies(self) -> dict[str, int]:
        return {fixture.name: fixture.copies for fixture in self.fixtures}

    @cached_property
    def setup_of(self) -> dict[tuple[str | None, str | None], Setup]:
        """Setups by fixture and machine. A missing pair does not fit."""
        return {(setup.fixture, setup.machine): setup for setup in self.setups}

    @cached_property
    def _machine_index(self) -> dict[str | None, int]:
        return {name: i for i, name in enumerate([None, *self.machines])}

    @cached_property
    def _fixture_index(self) -> dict[str | None, int]:
        return {name: i for i, name in enumerate([None, *self.copies])}

    def listed_times(self, operation: Operation) -> list[tuple[str | None, str | None, Decimal]]:
        """Return an operation's machines, fixtures and times, as the shop lists the resources."""
        machines, fixtures, times = self._machine_index, self._fixture_index, operation.times()
        pairs = sorted(times, key=lambda pair: (machines[pair[0]], fixtures[pair[1]]))
        return [(*pair, times[pair]) for pair in pairs]

    def options_of(self, op: int) -> tuple[Option, ...]:
        """Return an operation's options, by machine, fixture, worker and copy as listed."""
        operation, options = self.operations[op], []
        for machine, fixture, time in self.listed_times(operation):
            crew = self.crew(operation, machine, time)
            if fixture is None:
                options += [Option(machine, None, 1, time, ZERO, ZERO, worker) for worker in crew]
            elif setup := self.setup_of.get((fixture, machine)):
                options += [
                    Option(machine, fixture, copy, time, setup.load, setup.unload, worker)
                    for worker in crew
                    for copy in range(1, self.copies[fixture] + 1)
                ]
        return tuple(options)

    @cached_property
    def options(self) -> tuple[tuple[Option, ...], ...]:
        return tuple(map(self.options_of, range(len(self.operations))))

    @cached_property
    def times(self) -> frozenset[Decimal]:
        """Every distinct time in the shop."""
        return frozenset(
            [ZERO, *self.releases, *self.dues.values()]
            + [time for op in self.operations for time in op.machines.values()]
            + [way.time for op in self.operations for way in op.options]
            + self._floor_times()
            + [*self.trips.values()]
            + [time for setup in self.setups for time in (setup.load, setup.unload)]
            + [time for start in self.starts.values() for time in (start.ready, start.free)]
            + [time for hours in self.all_hours for period in hours.closed for time in period]
        )

    def _floor_times(self) -> list[Decimal]:
        if not self.has_floor_rules:
            return []
        moments = {getattr(op, name) or ZERO for op in self.operations for name in STEP_TIMES}
        # Unattended work stops at a downtime's edges, also where they lie in a closed period.
        runs = any(op.when_closed == "run" for op in self.operations)
        stops = (stop for m in self.machines if runs for stop in self.rota.running(m).closed)
        return [
            *map(self.clock.time, moments),
            *chain(*stops),
            *(row.time for row in self.changeovers),
        ]

    @cached_property
    def tick(self) -> Decimal:
        """The largest time that divides every time: the unit of all kernels."""
        return common_divisor(self.times)

    def finer(self, resolution: Decimal) -> "Instance":
        """The same shop, with a tick that divides ``resolution`` too."""
        copy = self.model_copy()
        vars(copy).pop("ticks", None)
        vars(copy).pop("reach", None)
        vars(copy).pop("horizon", None)
        vars(copy)["tick"] = common_divisor({self.tick, resolution})
        if copy.horizon > limits.TICKS * copy.tick:
            raise InputError(
                f"resolution: at {plain(resolution)} the shop passes {limits.TICKS:,} ticks"
            )
        return copy

    @cached_property
    def ticks(self) -> dict[Decimal, int]:
        """Each of `times` as a count of ticks."""
        return {time: int(time / self.tick) for time in self.times}

    @cached_property
    def serial(self) -> Decimal:
        """The time that all operations take one after another, if no machine closes."""

        @cache
        def dearest(machine: str, fixtures: tuple[str | None, ...]) -> Decimal:
            fitting = (self.setup_of.get((fixture, machine)) for fixture in fixtures)
            unfit = Decimal("-Infinity") if any(fixtures) else ZERO
            return max((setup.load + setup.unload for setup in fitting if setup), default=unfit)

        def longest(op: Operation) -> Decimal:
            by_pair = (way.time + dearest(way.machine, (way.fixture,)) for way in op.options)
            times = [*by_pair, *(t + dearest(m, op.fixtures) for m, t in op.machines.items())]
            return max(times, default=op.outside or ZERO) + op.wait + changes.get(op.family, ZERO)

        changes: dict[str | None, Decimal] = {}
        for row in self.changeovers:
            changes[row.new] = max(row.time, changes.get(row.new, ZERO))
        releases = (self.clock.time(op.release) for op in self.operations if op.release)
        first = max([*self.releases, *releases, *(start.ready for start in self.starts.values())])
        clearing = sum(start.unload or 0 for start in self.starts.values())
        trips = len(self.operations) * self.longest_trip
        return first + clearing + trips + sum(map(longest, self.operations))

    @cached_property
    def reach(self) -> Decimal:
        """The shop time up to which the calendar is known. No plan may go past it."""
        if self.calendar is None:
            return Decimal("Infinity")
        room = limits.TICKS * self.tick - self.serial
        return min(self.clock.end, max(room, self.serial)) if self.pauses else self.clock.end

    @cached_property
    def horizon(self) -> Decimal:
        """No decoder's makespan or setup time is above this."""
        ends = (hours.closed[-1][1] for hours in self.all_hours if hours.closed)
        return self.serial + min(max(ends, default=ZERO), self.reach)

    def document(self) -> Document:
        """The shop in the shape of its JSON file."""
        body = self.model_dump(exclude_defaults=True)
        for entry, job in zip(body["jobs"], self.jobs, strict=True):
            for written, operation in zip(entry["operations"], job.operations, strict=True):
                if operation.options or operation.outside is not None:
                    written.pop("machines", None)
        for written, report in zip(body.get("progress", ()), self.progress, strict=True):
            if report.is_bare:
                written["fixture"] = None
        if self.fixtures:
            body["fixtures"] = [f if "copies" in f else f["name"] for f in body["fixtures"]]
        return {"format": FORMAT, "name": self.name} | body


RECORDS: list[type[Record]] = [
    Instance,
    Fixture,
    Setup,
    Job,
    Operation,
    ListedOption,
    State,
    Changeover,
]
RECORDS += [Transport, Report, Pin, Calendar, Shift, Extra, Downtime]


def keys_of(*kinds: Kind) -> set[str]:
    """Return the keys under which a shop's file holds values of these kinds."""
    return {key for record in RECORDS for key in record.fields_of(*kinds).values()}


def require_instance(given: object) -> None:
    if not isinstance(given, Instance):
        kind = type(given).__name__
        raise InputError(f"instance: expected a shop from read() or Model.build(), not a {kind}")
