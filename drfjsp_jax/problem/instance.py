"""A shop: its machines, fixtures, setups and jobs."""

import unicodedata
from decimal import Decimal
from functools import cached_property
from math import gcd
from numbers import Integral, Real
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from drfjsp_jax.problem import limits
from drfjsp_jax.problem.errors import shown

FORMAT = "drfjsp-instance/1"
ZERO = Decimal(0)
SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


def plain(number: Decimal) -> str:
    """The exact value without an exponent or trailing zeros."""
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def as_time(value: object) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, Decimal | Real):
        raise ValueError(f"a time must be a number, not {shown(value)}")
    time = Decimal(str(value))
    if not time.is_finite():
        raise ValueError(f"a time must be finite, not {shown(value)}")
    if time < 0:
        raise ValueError(f"a time cannot be negative: {shown(value)}")
    if time == 0:
        return ZERO
    if time.adjusted() >= limits.TIME_DIGITS:
        raise ValueError(f"the time {shown(value)} is too large; use a larger unit")
    digits = len("".join(map(str, time.as_tuple().digits)).rstrip("0"))
    if digits > limits.TIME_DIGITS or time.adjusted() < -limits.TIME_DIGITS:
        raise ValueError(f"the time {shown(value)} has too many digits; round it")
    return Decimal(plain(time))


def as_name(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"a name must be text in quotes, not {shown(value)}")
    if not value.strip():
        raise ValueError("a name cannot be empty")
    if len(value) > limits.NAME_LENGTH:
        raise ValueError(f"{shown(value)} is over {limits.NAME_LENGTH} characters long")
    if not value.isprintable() and any(
        unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in value
    ):
        raise ValueError(f"the name {shown(value)} holds a control character")
    return value


def as_copies(value: object) -> int:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if isinstance(value, Decimal) and value.is_finite():
        whole = value == value.to_integral_value()
    number: Any = value
    if not whole or number < 1:
        raise ValueError(f"copies must be a whole number from 1, not {shown(value)}")
    if number > limits.COPIES:
        raise ValueError(f"{shown(value)} copies, but the limit is {limits.COPIES:,}")
    return int(number)


Time = Annotated[Decimal, BeforeValidator(as_time)]
Name = Annotated[str, BeforeValidator(as_name)]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Fixture(Record):
    name: Name
    copies: Annotated[int, BeforeValidator(as_copies)] = 1

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: object) -> object:
        return value if isinstance(value, dict | Fixture) else {"name": value}


class Setup(Record):
    fixture: Name
    machine: Name
    load: Time
    unload: Time


class Operation(Record):
    machines: dict[Name, Time] = Field(min_length=1)
    fixtures: Annotated[tuple[Name, ...], BeforeValidator(lambda v: () if v is None else v)] = ()


class Job(Record):
    name: Name
    operations: tuple[Operation, ...]
    release: Time = ZERO


class Option(NamedTuple):
    """One way to do an operation. ``copy`` counts from 1."""

    machine: str
    fixture: str | None
    copy: int
    duration: Decimal
    load: Decimal
    unload: Decimal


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
    jobs: tuple[Job, ...]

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
        return tuple((job.name, k + 1) for job in self.jobs for k in range(len(job.operations)))

    @cached_property
    def copies(self) -> dict[str, int]:
        return {fixture.name: fixture.copies for fixture in self.fixtures}

    @cached_property
    def setup_of(self) -> dict[tuple[str, str], Setup]:
        """Setups by fixture and machine. A missing pair does not fit."""
        return {(setup.fixture, setup.machine): setup for setup in self.setups}

    @cached_property
    def options(self) -> tuple[tuple[Option, ...], ...]:
        """Each operation's options, by machine, fixture and copy as listed."""
        machine_index = {name: i for i, name in enumerate(self.machines)}
        fixture_index = {name: i for i, name in enumerate(self.copies)}
        table = []
        for operation in self.operations:
            fixtures = sorted(operation.fixtures, key=fixture_index.__getitem__)
            own = []
            for machine in sorted(operation.machines, key=machine_index.__getitem__):
                time = operation.machines[machine]
                if not fixtures:
                    own.append(Option(machine, None, 1, time, ZERO, ZERO))
                for fixture in fixtures:
                    if setup := self.setup_of.get((fixture, machine)):
                        own += [
                            Option(machine, fixture, c, time, setup.load, setup.unload)
                            for c in range(1, self.copies[fixture] + 1)
                        ]
            table.append(tuple(own))
        return tuple(table)

    @cached_property
    def times(self) -> frozenset[Decimal]:
        """Every distinct time in the shop."""
        return frozenset(
            [ZERO]
            + [job.release for job in self.jobs]
            + [time for op in self.operations for time in op.machines.values()]
            + [time for setup in self.setups for time in (setup.load, setup.unload)]
        )

    @cached_property
    def tick(self) -> Decimal:
        """The largest time that divides every time: the unit of all kernels."""
        places = max(len(plain(time).partition(".")[2]) for time in self.times)
        common = gcd(*(int(time.scaleb(places)) for time in self.times))
        return Decimal(plain(Decimal(common or 1).scaleb(-places)))

    @cached_property
    def ticks(self) -> dict[Decimal, int]:
        """Each of `times` as a count of ticks."""
        return {time: int(time / self.tick) for time in self.times}

    @cached_property
    def horizon(self) -> Decimal:
        """No decoder's makespan or setup time is above this."""
        return max(job.release for job in self.jobs) + sum(
            max(option.duration + option.load + option.unload for option in own)
            for own in self.options
        )

    def document(self) -> dict[str, Any]:
        """The shop in the shape of its JSON file."""
        body = self.model_dump(exclude_defaults=True)
        if self.fixtures:
            body["fixtures"] = [f if "copies" in f else f["name"] for f in body["fixtures"]]
        return {"format": FORMAT, "name": self.name} | body
