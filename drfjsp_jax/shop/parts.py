"""The records of a shop's file."""

from collections.abc import Container
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    ValidationError,
    model_validator,
)

from drfjsp_jax.shop import limits
from drfjsp_jax.shop.values import (
    ZERO,
    Details,
    Due,
    Kind,
    Label,
    Moment,
    Name,
    Record,
    Time,
    as_name,
    as_time,
    plain,
    whole,
)

ANY = "*"  # as the family that a changeover is from
Reporting = Literal["complete", "exceptions"]  # what an order with no report has done
Step = tuple[str, str]  # a job, and the label of one of its steps


class Fixture(Record):
    name: Name
    copies: Annotated[int, whole("copies", 1, limits.COPIES)] = 1

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: object) -> object:
        return value if isinstance(value, dict | Fixture) else {"name": value}


class Setup(Record):
    fixture: Name
    machine: Name
    load: Time
    unload: Time


class ListedOption(Record):
    """A machine and a fixture, where the time depends on both."""

    machine: Name
    fixture: Name | None
    time: Time

    @model_validator(mode="before")
    @classmethod
    def _bare_by_default(cls, value: object) -> object:
        return {"fixture": None, **value} if isinstance(value, dict) else value


class Awaited(Record):
    """A step of some job. ``operation`` counts the steps that are done too."""

    job: Name
    operation: Annotated[int, whole("a step's number", 1, 2 * limits.OPERATIONS)]


def _as_awaited(value: object) -> object:
    if isinstance(value, dict):
        if value.keys() != {"job", "operation"}:
            raise ValueError("expected a job's name, or an object with a job and an operation")
        try:
            return Awaited.model_validate(value)
        except ValidationError as error:
            raise ValueError(error.errors()[0]["ctx"]["error"]) from None
    return value if isinstance(value, Awaited) else as_name(value)


class Operation(Record):
    """Either ``machines`` with any ``fixtures``, or ``options``, or a time ``outside``."""

    label: Label | None = None

    machines: dict[Name, Time] = Field(default_factory=dict)
    fixtures: Annotated[tuple[Name, ...], BeforeValidator(lambda v: () if v is None else v)] = ()
    options: tuple[ListedOption, ...] = ()
    outside: Time | None = None
    workers: tuple[Name, ...] = ()
    attended: Time | None = None
    family: Name | None = None
    when_closed: Literal["pause", "avoid", "run"] = "pause"
    wait: Time = ZERO
    release: Moment = ZERO
    after: tuple[Annotated[Awaited | str, BeforeValidator(_as_awaited)], ...] = ()
    details: Details = Field(default_factory=dict)

    def attended_part(self, duration: Decimal) -> Decimal:
        """Return how much of its processing a worker attends. By default that is all of it."""
        if self.attended is None:
            return duration if self.workers else ZERO
        return min(self.attended, duration)

    def times(self) -> dict[tuple[str | None, str | None], Decimal]:
        """Return its times by machine and fixture, whether or not the two fit.

        An outside step has neither.
        """
        if self.outside is not None:
            return {(None, None): self.outside}
        if self.options:
            return {(way.machine, way.fixture): way.time for way in self.options}
        return {(m, f): time for m, time in self.machines.items() for f in self.fixtures or [None]}

    def time_on(self, machine: str | None, fixture: str | None) -> Decimal | None:
        """Return its time there. Without options, that is the machine's with any fixture."""
        if self.options:
            ways = (way for way in self.options if (way.machine, way.fixture) == (machine, fixture))
            return next((way.time for way in ways), None)
        return self.outside if machine is None else self.machines.get(machine)

    def restricted(self, pin: "Pin") -> "Operation":
        """Return it with only the machine, the fixture and the worker that the pin names."""
        kept = self.without(self.eligible()[0] - {pin.machine}) if pin.machine else self
        options = [way for way in kept.options if pin.fixture in (None, way.fixture)]
        fixtures = [name for name in self.fixtures if pin.fixture in (None, name)]
        workers = [name for name in self.workers if pin.worker in (None, name)]
        lists = {"options": tuple(options), "fixtures": tuple(fixtures), "workers": tuple(workers)}
        return kept.model_copy(update=lists)

    def without(self, lost: Container[str]) -> "Operation":
        machines = {name: time for name, time in self.machines.items() if name not in lost}
        options = tuple(way for way in self.options if way.machine not in lost)
        return self.model_copy(update={"machines": machines, "options": options})

    def eligible(self) -> tuple[set[str], set[str]]:
        """Return its machines, and its fixtures."""
        named = {way.fixture for way in self.options if way.fixture is not None}
        return {*self.machines, *(way.machine for way in self.options)}, {*self.fixtures, *named}


# The fields that give a step's resources, and its single times beside those
RESOURCE_FIELDS = {"machines", "fixtures", "options"}
STEP_TIMES = [
    k for k in Operation.fields_of(Kind.DURATION, Kind.MOMENT) if k not in RESOURCE_FIELDS
]


class Job(Record):
    name: Name
    operations: tuple[Operation, ...]
    release: Moment = ZERO
    due: Due = None
    weight: Annotated[int, whole("a weight", 1, limits.WEIGHT)] = 1
    done: Annotated[int, whole("steps done", 0, limits.OPERATIONS)] = 0
    hold: StrictBool = False
    at: Name | None = None  # the machine where it stands before its first listed step
    # "open" says that it is not finished, and "partly done" that its times are what is left.
    status: Literal["open", "partly done"] | None = None
    details: Details = Field(default_factory=dict)

    @property
    def step_labels(self) -> list[str]:
        """A step without a label goes by its number."""
        return [
            operation.label or str(self.done + k) for k, operation in enumerate(self.operations, 1)
        ]

    def position_of(self, step: str) -> int | None:
        """Find a step by label, or else by number.

        One that is done already has a negative position.
        """
        if step in (labels := self.step_labels):
            return labels.index(step)
        if step.isdecimal() and len(step) < 9 and 1 <= int(step) <= self.done + len(labels):
            return int(step) - self.done - 1
        return None


class State(Record):
    """A machine as the plan finds it."""

    model_config = ConfigDict(serialize_by_alias=True)
    machine: Name
    ready: Moment = ZERO
    fixture: Name | None = None
    number: Annotated[int, whole("a copy", 1, limits.COPIES)] = Field(1, alias="copy")
    mounted: StrictBool = True
    family: Name | None = None


class Changeover(Record):
    """The time between two neighbours on one of these machines, or on any."""

    model_config = ConfigDict(serialize_by_alias=True)

    old: Name = Field(alias="from")
    new: Name = Field(alias="to")
    time: Time
    machines: tuple[Name, ...] = ()


class Transport(Record):
    """How long a job takes from one machine to another."""

    model_config = ConfigDict(serialize_by_alias=True)

    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    time: Time


def _as_left(value: object) -> object:
    if isinstance(value, dict) and value:
        return {as_name(machine): as_time(time) for machine, time in value.items()}
    return as_time(value)


# One time, or times by machine
Left = Annotated[Decimal | dict[str, Decimal], BeforeValidator(_as_left), Kind.DURATION]


def left_as_text(left: dict[str, Decimal]) -> str:
    """Times by machine, such as ``Lathe: 60, Mill: 65``."""
    return ", ".join(f"{machine}: {plain(time)}" for machine, time in left.items())


class Report(Record):
    """What has really become of a step. ``step`` is its label, or else its number."""

    job: Name
    step: Label
    status: Literal["done", "running", "open"]
    machine: Name | None = None
    fixture: Name | None = None
    worker: Name | None = None
    left: Left | None = None

    @property
    def is_bare(self) -> bool:
        """Whether it says that there is no fixture, and does not just leave that out."""
        return self.fixture is None and "fixture" in self.model_fields_set


class Pin(Record):
    """The planner's choice for a step. Steps with a ``place`` come first on their machine."""

    job: Name
    step: Label
    machine: Name | None = None
    fixture: Name | None = None
    worker: Name | None = None
    place: Annotated[int, whole("a place", 1, limits.OPERATIONS)] | None = None
