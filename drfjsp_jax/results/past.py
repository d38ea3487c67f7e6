"""What a result records of the floor, because its remaining shop cannot tell."""

from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError

from drfjsp_jax.results.result import Result
from drfjsp_jax.shop.errors import InputError
from drfjsp_jax.shop.parts import Step
from drfjsp_jax.shop.schedule import Placement, Schedule, StepKey, changed_steps
from drfjsp_jax.shop.values import ZERO, Name, Record, as_time

# A result holds these as text, which keeps them exact.
Exact = Annotated[Decimal, BeforeValidator(lambda value: as_time(Decimal(value)))]


def _as_left(value: Any) -> object:
    if isinstance(value, dict):
        return {machine: as_time(Decimal(time)) for machine, time in value.items()}
    return as_time(Decimal(value))


ExactLeft = Annotated[Decimal | dict[str, Decimal], BeforeValidator(_as_left)]


class Activity(Record):
    """Work that has begun and goes on from ``start`` to ``end``, if no more time is closed."""

    job: Name | None  # None for the unloading of a fixture that no step has used
    operation: int
    machine: Name | None
    fixture: Name | None
    start: Exact
    end: Exact
    kind: Literal["changeover", "load", "process", "unload"] = "process"
    label: str | None = None
    worker: Name | None = None
    # The work that is left
    attended: Exact = ZERO
    rest: Exact = ZERO
    runs: bool = False  # the rest pauses only for downtime
    let_go: Exact = ZERO  # when its worker is free
    whole: Exact | None = None  # the step's whole time on these resources, to see if it changes
    # What the job waits for afterwards
    unload: Exact = ZERO
    wait: Exact = ZERO
    details: dict[str, str] = Field(default_factory=dict)

    @property
    def step(self) -> str:
        return self.label or str(self.operation)

    @property
    def key(self) -> Step:
        return self.job or "", self.step

    def phase(self, kind: str, start: Decimal, work: Decimal) -> "Activity":
        """Return a setup of this step. Its worker attends all but the unloading."""
        if kind == "unload":
            changes = {"attended": ZERO, "rest": work, "worker": None}
        else:
            changes = {"attended": work, "rest": ZERO, "wait": ZERO}
        return self.model_copy(update=changes | {"kind": kind, "start": start, "runs": False})


class Finishing(Record):
    """An order whose last step has begun, and that is not yet finished."""

    job: Name
    finish: Exact
    due: str | None  # a date, or shop time
    weight: int
    details: dict[str, str]


class Unplanned(Record):
    """An order that the file lists, and that has no step in the plan."""

    job: Name
    status: str  # in the planner's words
    due: str | None
    details: dict[str, str]


class EarlierPlan(Record):
    """What lists and reports say of the plan that was followed."""

    begins: str  # in words
    late: tuple[Name, ...]  # its late orders
    new: tuple[Name, ...]  # orders that it did not know
    gone: tuple[Name, ...]  # its orders that the file no longer lists
    # Its steps that are still to do, in their order: job, number, machine and start
    steps: tuple[tuple[Name, int, Name | None, Exact], ...]

    def changed(self, schedule: Schedule) -> list[StepKey]:
        rows = (Placement(*step[:3], None, step[3], step[3], None, None) for step in self.steps)
        return changed_steps(Schedule(ZERO, ZERO, tuple(rows)), schedule)


class Past(Record):
    """A result holds it as ``run["replan"]``. Steps go by their label, or else their number."""

    model_config = ConfigDict(extra="ignore")

    shop: str  # the fingerprint of the whole shop
    now: Exact
    kept: int
    done: dict[Name, int]  # steps by job, also of jobs that are finished or cancelled
    running: tuple[Activity, ...]
    changed_machine: tuple[int, ...] = ()  # how many steps, for each schedule of the front
    begun: dict[Name, tuple[str, ...]] = Field(default_factory=dict)  # those steps
    # When steps that have ended hand their job on, where that is still to come
    handing: dict[Name, dict[str, Exact]] = Field(default_factory=dict)
    # Of open steps that are partly done: a machine, and the time that is left there or by machine
    left: dict[Name, dict[str, tuple[Name | None, ExactLeft]]] = Field(default_factory=dict)
    finishing: tuple[Finishing, ...] = ()
    held: tuple[Unplanned, ...] = ()
    assumed: tuple[Unplanned, ...] = ()  # finished by the old plan, and by no report
    earlier: EarlierPlan | None = None


def past_of(result: Result, place: str) -> Past | None:
    record: Any = result.run.get("replan", result.run.get("progress"))
    try:
        return None if record is None else Past.model_validate(record)
    except (ValidationError, TypeError, ArithmeticError):
        raise InputError(f"{place}: its record of the steps that were kept is damaged") from None
