"""What a search returns, and how one schedule is picked from it."""

import contextlib
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from drfjsp_jax.model.objectives import OBJECTIVES, PAPERS_PAIR, Pair
from drfjsp_jax.results.fronts import Bounds, pareto_front, point_of, totals_of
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
    """A search after one chunk of generations. ``front`` is in the shop's unit."""

    generation: int
    evaluations: int
    seconds: float
    front: tuple[tuple[float, float], ...]


class ScoredSchedule(NamedTuple):
    """A schedule with the values of its pair and of the extra objectives."""

    objectives: tuple[float, ...]
    schedule: Schedule


class Population(NamedTuple):
    """A search's last individuals, as an `Evaluator` takes them: ``evaluate(*population)``."""

    chromosomes: Any
    modes: Any = None
    setup_weight: Any = None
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
        The names of the front's two axes.
    further_objectives
        The names of the others, as they follow in `extended_front`.
    population
        The last individuals of the search. A result's file does not hold them.
    picked
        The number of the schedule whose lists were written, which a replan follows.
    quote
        In a replan, when each new order is finished in the picked or else recommended schedule.
    notes
        What was assumed or changed as the shop was read.
    """

    front: tuple[Schedule, ...]
    instance: Instance | None = None
    lower_bounds: Bounds | None = None
    history: tuple[Progress, ...] = ()
    run: dict[str, Any] = field(default_factory=dict)
    extended_front: tuple[ScoredSchedule, ...] = ()
    objectives: Pair = PAPERS_PAIR
    further_objectives: tuple[str, ...] = ()
    population: Population | None = field(default=None, compare=False, repr=False)
    picked: int | None = None
    quote: dict[str, str | Decimal] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def points(self) -> list[tuple[float, float]]:
        """The two objectives of each schedule."""
        return [(float(a), float(b)) for a, b in (point_of(s, self.objectives) for s in self.front)]

    def rows(self) -> list[dict[str, Any]]:
        """One plain dict per operation of every schedule, for `pandas.DataFrame`."""
        names = *self.objectives, *self.further_objectives
        return [
            {"schedule": number, **totals}
            | row
            | (self.instance.clock.dates_of(own) if self.instance else {})
            for number, schedule in enumerate(self.front, 1)
            for totals in [
                {name: float(value) for name, value in totals_of(schedule, names).items()}
            ]
            for own, row in zip(schedule.operations, schedule.rows(), strict=True)
        ]

    def pick(self, choice: str | int = "knee", *, deadline: Deadline | None = None) -> Schedule:
        """One schedule of the front.

        Parameters
        ----------
        choice
            ``"knee"``, ``"fastest"``, ``"least-setup"``, ``"least-late"``, ``"fewest-late"``,
            ``"least-flow"``, ``"fewest-changes"`` or a number from 1. ``"recommended"`` is the
            least late if lateness is an objective, and else the knee. In a repair it has the
            fewest changes that restore the old plan's promises.
        deadline
            Choose among the schedules that end by this time or date. If the makespan is one
            of the objectives, it takes the least of the other.
        """
        return self.front[self.number(choice, deadline=deadline) - 1]

    def number(self, choice: str | int = "knee", *, deadline: Deadline | None = None) -> int:
        """The number, from 1, of the schedule that `pick` returns."""
        choice = parse_pick(choice, deadline)
        if isinstance(choice, int):
            if choice > len(self.front):
                raise InputError(
                    f"pick: there is no schedule {choice}; the front has 1 to {len(self.front)}"
                )
            return choice
        numbers, lateness = self._non_dominated(), _LATENESS & {*self.objectives}
        if choice == "recommended":
            repairs = "changes" in self.objectives
            if not repairs or "promises" not in self.run:
                choice = OBJECTIVES[max(lateness)].pick if lateness and not repairs else "knee"
        if deadline is not None:
            numbers = self._in_time(numbers, deadline)
            if choice == "knee" and "makespan" in self.objectives:
                return numbers[-1 if self.objectives[0] == "makespan" else 0]
        schedules = [self.front[number - 1] for number in numbers]
        if choice == "recommended":
            return numbers[_keeping_promises(schedules, self.run["promises"])]
        if choice == "knee":
            return numbers[_knee([point_of(schedule, self.objectives) for schedule in schedules])]
        require_pickable(choice, schedules[0].tardiness is not None)
        if getattr(schedules[0], _LEAST[choice]) is None:
            raise InputError(
                f"pick: this result does not hold the {OBJECTIVES[_LEAST[choice]].label}"
            )
        values = [getattr(schedule, _LEAST[choice]) for schedule in schedules]
        return numbers[values.index(min(values))]

    @property
    def followed(self) -> int:
        """The number of the schedule that was picked, or else of the recommended one."""
        return self.picked or self.number("recommended")

    def _non_dominated(self) -> list[int]:
        """Return the front's numbers, by the first objective.

        A user may have listed any schedules.
        """
        if not self.front:
            raise InputError("pick: the front is empty")
        numbers = {id(schedule): n for n, schedule in reversed([*enumerate(self.front, 1)])}
        return [numbers[id(schedule)] for schedule in pareto_front(self.front, self.objectives)]

    def _in_time(self, numbers: list[int], deadline: Deadline) -> list[int]:
        time = shop_time(self.instance, deadline, "deadline", end_of_day=True)
        if not (numbers := [n for n in numbers if self.front[n - 1].makespan <= time]):
            fastest = min(schedule.makespan for schedule in self.front)
            clock = self.instance.clock if self.instance else Clock(None, None)
            asked = f"{deadline:g}" if isinstance(deadline, float) else deadline
            raise InputError(
                f"deadline: no schedule ends by {asked}; "
                f"the fastest ends at {clock.words(fastest, end=True)}"
            )
        return numbers


def is_pickable(choice: str, has_due_dates: bool) -> bool:
    return has_due_dates or choice not in _LEAST or not OBJECTIVES[_LEAST[choice]].needs_due_dates


def require_pickable(choice: str, has_due_dates: bool) -> None:
    if not is_pickable(choice, has_due_dates):
        raise InputError(f"pick: {choice} needs a shop with due dates")


def _keeping_promises(front: list[Schedule], promises: dict[str, Any]) -> int:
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


def _knee(points: list[tuple[Decimal, Decimal]]) -> int:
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
    except ValueError:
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
