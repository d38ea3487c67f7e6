"""What a search returns, and how one schedule is picked from it."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import drfjsp_jax
from drfjsp_jax.model.objectives import OBJECTIVES, PAPERS_PAIR, Pair
from drfjsp_jax.model.shop import Vector
from drfjsp_jax.packing.decoder_settings import LearnedTerms
from drfjsp_jax.results.fronts import Bounds, as_pair, pareto_front, point_of, totals_of
from drfjsp_jax.shop.calendar import Clock
from drfjsp_jax.shop.errors import InputError, shown, suggestion
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Schedule
from drfjsp_jax.shop.values import ZERO, as_moment

_LEAST = {objective.pick: name for name, objective in OBJECTIVES.items()}
PICKS = ("recommended", "knee", *_LEAST)


_LATENESS = {name for name, objective in OBJECTIVES.items() if objective.needs_due_dates}
Deadline = float | str | date  # shop time, or a date


class Progress(NamedTuple):
    """A search after one chunk of generations. ``front`` has all objectives, in their order."""

    generation: int
    evaluations: int
    seconds: float
    front: tuple[tuple[float, ...], ...]


class ScoredSchedule(NamedTuple):
    """A schedule with the values of all objectives, in their order."""

    objectives: tuple[float, ...]
    schedule: Schedule


class Population(NamedTuple):
    """A search's last individuals, as an `Evaluator` takes them: ``evaluate(*population)``."""

    chromosomes: Vector
    modes: Vector | None = None
    setup_weight: Vector | None = None
    insertion: bool = True


@dataclass(frozen=True)
class Result:
    """A Pareto front of valid schedules.

    Attributes
    ----------
    front
        The schedules, by the first objective rising and the second falling.
    instance
        The shop. None only for a result file that another program wrote.
    lower_bounds
        No schedule can be below either of these.
    history
        The front as the search went on.
    run
        The settings, the versions, the work done and why the search stopped.
    extended_front
        With more than two objectives: every schedule non-dominated on all of them.
    objectives
        The names of the front's two axes, or of the only objective.
    further_objectives
        The names of the others, as they follow in `extended_front`.
    population
        The last individuals of the search. A result's file does not hold them.
    picked
        The number of the schedule whose lists were written, which a replan follows.
    quote
        In a replan, when each new order is finished in the picked or else recommended schedule.
    functions
        By name, the objectives that are functions. A result's file does not hold them.
    notes
        What was assumed or changed as the shop was read.
    """

    front: tuple[Schedule, ...]
    instance: Instance | None = None
    lower_bounds: Bounds | None = None
    history: tuple[Progress, ...] = ()
    run: dict[str, Any] = field(default_factory=dict)
    extended_front: tuple[ScoredSchedule, ...] = ()
    objectives: tuple[str, ...] = PAPERS_PAIR
    further_objectives: tuple[str, ...] = ()
    population: Population | None = field(default=None, compare=False, repr=False)
    picked: int | None = None
    quote: dict[str, str | Decimal] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    functions: Mapping[str, Callable[..., Any]] = field(
        default_factory=dict, compare=False, repr=False
    )

    def __getstate__(self) -> dict[str, object]:
        """A lambda cannot be pickled, and a copy needs no function but for `evaluator`."""
        return vars(self) | {"functions": {}}

    @property
    def pair(self) -> Pair:
        return as_pair(self.objectives)

    @property
    def all_objectives(self) -> tuple[str, ...]:
        return *self.objectives, *self.further_objectives

    @cached_property
    def schedules(self) -> tuple[Schedule, ...]:
        """The whole front: that of `extended_front` if there is one. Numbers count these."""
        return tuple(scored.schedule for scored in self.extended_front) or self.front

    def evaluator(self, **arguments: Any) -> "drfjsp_jax.Evaluator":
        """Return an `Evaluator` with the run's shop, objectives and decoder.

        ``result.evaluator()(*result.population)`` gives the last population's points. The
        ``arguments`` are `Evaluator`'s, and override the run's.
        """
        if self.instance is None:
            raise InputError("evaluator: this result does not hold its shop")
        missing = set(self.all_objectives) - OBJECTIVES.keys() - self.functions.keys()
        if missing and "objectives" not in arguments:
            raise InputError(f"objectives: give them, for {min(missing)} is a function of yours")
        names = (name for name in self.all_objectives if name != "changes")
        settings = self.run.get("settings", {})
        usual = {name: settings.get(name) for name in ("threshold", "setup_weight")}
        usual["rule"] = LearnedTerms(**settings["rule"]) if "rule" in settings else None
        usual["objectives"] = [(n, self.functions[n]) if n in self.functions else n for n in names]
        return drfjsp_jax.Evaluator(self.instance, **usual | arguments)

    @property
    def points(self) -> list[tuple[float, ...]]:
        """The values of `objectives`, for each schedule of `front`."""
        return [tuple(map(float, point_of(schedule, self.objectives))) for schedule in self.front]

    def rows(self) -> list[dict[str, object]]:
        """Return a plain dict for each operation of all `schedules`, for `pandas.DataFrame`."""
        rows: list[dict[str, object]] = []
        for number, schedule in enumerate(self.schedules, 1):
            totals = totals_of(schedule, self.all_objectives)
            common = {"schedule": number} | {name: float(value) for name, value in totals.items()}
            for placement, row in zip(schedule.operations, schedule.rows(), strict=True):
                dates = self.instance.clock.dates_of(placement) if self.instance else {}
                rows.append({**common, **row, **dates})
        return rows

    def pick(self, choice: str | int = "knee", *, deadline: Deadline | None = None) -> Schedule:
        """One schedule of the front.

        Parameters
        ----------
        choice
            ``"knee"``, ``"fastest"``, ``"least-setup"``, ``"least-late"``, ``"fewest-late"``,
            ``"least-flow"``, ``"least-workload"``, ``"most-even"``, ``"fewest-changes"`` or a
            number from 1. The knee is that of the first two objectives. ``"recommended"`` is the
            least late if lateness is an objective, and else the knee. In a repair it has the
            fewest changes that restore the old plan's promises.
        deadline
            Choose among the schedules that end by this time or date. If the makespan is one
            of the objectives, it takes the least of the other.
        """
        return self.schedules[self.number(choice, deadline=deadline) - 1]

    def number(self, choice: str | int = "knee", *, deadline: Deadline | None = None) -> int:
        """The number, from 1, of the schedule that `pick` returns."""
        choice = parse_pick(choice, deadline)
        if isinstance(choice, int):
            if choice > (size := len(self.schedules)):
                raise InputError(f"pick: there is no schedule {choice}; the front has 1 to {size}")
            return choice
        if not self.front:
            raise InputError("pick: the front is empty")
        choice = self._recommendation() if choice == "recommended" else choice
        allowed = self.schedules if deadline is None else self._in_time(deadline)
        # A user may have listed any schedules, in any order.
        front = pareto_front(allowed, self.pair)
        if choice == "recommended":
            chosen = front[_keeping_promises(front, self.run["promises"])]
        elif choice != "knee":
            chosen = _least(choice, allowed if self.extended_front else front)
        elif deadline is not None and "makespan" in self.objectives:
            chosen = front[-1 if self.objectives[0] == "makespan" else 0]
        else:
            chosen = front[_knee([point_of(schedule, self.pair) for schedule in front])]
        return next(n for n, schedule in enumerate(self.schedules, 1) if schedule is chosen)

    def _recommendation(self) -> str:
        """Return the pick that is recommended. A repair's has no other name."""
        if "changes" in self.objectives:
            return "recommended" if "promises" in self.run else "knee"
        lateness = _LATENESS & {*self.objectives}
        return OBJECTIVES[max(lateness)].pick if lateness else "knee"

    @property
    def followed(self) -> int:
        """The number of the schedule that was picked, or else of the recommended one."""
        return self.picked or self.number("recommended")

    def _in_time(self, deadline: Deadline) -> list[Schedule]:
        time = shop_time(self.instance, deadline, "deadline", end_of_day=True)
        if not (in_time := [schedule for schedule in self.schedules if schedule.makespan <= time]):
            fastest = min(schedule.makespan for schedule in self.schedules)
            clock = self.instance.clock if self.instance else Clock(None, None)
            asked = f"{deadline:g}" if isinstance(deadline, float) else deadline
            raise InputError(
                f"deadline: no schedule ends by {asked}; "
                f"the fastest ends at {clock.words(fastest, end=True)}"
            )
        return in_time


def _least(choice: str, schedules: Sequence[Schedule]) -> Schedule:
    require_pickable(choice, schedules[0].tardiness is not None)
    if getattr(schedules[0], name := _LEAST[choice]) is None:
        raise InputError(f"pick: this result does not hold the {OBJECTIVES[name].label}")
    return min(schedules, key=lambda schedule: getattr(schedule, name))


def is_pickable(choice: str, has_due_dates: bool) -> bool:
    return has_due_dates or choice not in _LEAST or not OBJECTIVES[_LEAST[choice]].needs_due_dates


def require_pickable(choice: str, has_due_dates: bool) -> None:
    if not is_pickable(choice, has_due_dates):
        raise InputError(f"pick: {choice} needs a shop with due dates")


def _keeping_promises(front: Sequence[Schedule], promises: dict[str, Any]) -> int:
    """Return the repair with the fewest changes that restores the old plan's promises.

    That has no more late orders than the old plan, and wins back four fifths of the tardiness
    that this has gained. Neither need be below the front's least, which comes first.
    """
    counts = [schedule.late_jobs or ZERO for schedule in front]
    totals = [schedule.tardiness or ZERO for schedule in front]
    try:
        most_late = max(Decimal(promises["late_jobs"]), min(counts))
        promised = max(Decimal(promises["tardiness"]), min(totals))
        most_tardy = promised + max(Decimal(promises["standing"]) - promised, ZERO) / 5
    except (KeyError, TypeError, ValueError, ArithmeticError):
        raise InputError("pick: the result's record of its promises is damaged") from None
    enough = (k for k in range(len(front)) if counts[k] <= most_late and totals[k] <= most_tardy)
    return max(enough, default=0)


def _knee(points: list[tuple[Decimal, ...]]) -> int:
    """The point farthest below the line between the front's ends."""
    if not all(value.is_finite() for point in points for value in point):
        return len(points) // 2  # a user's function has no value at one end
    width, height = points[-1][0] - points[0][0], points[0][1] - points[-1][1]
    scores = [first * height + second * width for first, second in points]
    return scores.index(min(scores))


def as_given(moment: Deadline, place: str) -> Decimal | str:
    """A flag's or an argument's time from 0, or date."""
    value: object = moment
    with contextlib.suppress(ValueError):
        value = float(moment) if isinstance(moment, str) else moment
    try:
        return as_moment(value)
    except ValueError as error:
        if isinstance(value, float | Decimal) and math.isfinite(value) and value > 0:
            raise InputError(f"{place}: {error}") from None  # it has too many digits
        expected = "a time from 0, or a date such as 2027-03-01T12:00"
        raise InputError(f"{place}: expected {expected}, not {shown(moment)}") from None


def shop_time(
    instance: Instance | None, moment: Deadline, place: str, end_of_day: bool = False
) -> Decimal:
    given, clock = as_given(moment, place), instance.clock if instance else Clock(None, None)
    try:
        return clock.time(given, end_of_day)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def parse_pick(choice: str | int, deadline: Deadline | None = None) -> str | int:
    """Check a pick as far as that is possible without a front."""
    if deadline is not None:
        as_given(deadline, "deadline")
        if choice not in PICKS or _LEAST.get(str(choice)) == "makespan":
            raise InputError(f"pick: {shown(choice)} cannot be combined with a deadline")
    text = str(choice)
    if text.isdecimal() and len(text) < 10 and int(text) > 0:
        return int(text)
    if text not in PICKS:
        raise InputError(
            f"pick: expected {', '.join(PICKS)} or a number from 1, "
            f"not {shown(choice)}{suggestion(text, PICKS)}"
        )
    return text
