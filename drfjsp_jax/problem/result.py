"""What a search returns, and how one schedule is picked from it."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from drfjsp_jax.problem.errors import InputError, shown, suggestion
from drfjsp_jax.problem.instance import Instance, plain
from drfjsp_jax.problem.objectives import OBJECTIVES, PAPERS_PAIR, Bounds, Pair, point_of, totals_of
from drfjsp_jax.problem.schedule import Schedule

_LEAST = {objective.pick: objective for objective in OBJECTIVES.values()}
PICKS = ("knee", *_LEAST)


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
        With extra objectives: every schedule non-dominated on all objectives.
    objectives
        The names of the front's two axes.
    """

    front: tuple[Schedule, ...]
    instance: Instance | None = None
    lower_bounds: Bounds | None = None
    history: tuple[Progress, ...] = ()
    run: dict[str, Any] = field(default_factory=dict)
    extended_front: tuple[ScoredSchedule, ...] = ()
    objectives: Pair = PAPERS_PAIR

    @property
    def points(self) -> list[tuple[float, float]]:
        """The two objectives of each schedule."""
        return [(float(a), float(b)) for a, b in (point_of(s, self.objectives) for s in self.front)]

    def rows(self) -> list[dict[str, Any]]:
        """One plain dict per operation of every schedule, for `pandas.DataFrame`."""
        return [
            {"schedule": number, **totals} | row
            for number, schedule in enumerate(self.front, 1)
            for totals in [{name: float(value) for name, value in totals_of(schedule).items()}]
            for row in schedule.rows()
        ]

    def pick(self, choice: str | int = "knee", *, deadline: float | None = None) -> Schedule:
        """One schedule of the front.

        Parameters
        ----------
        choice
            ``"knee"``, ``"fastest"``, ``"least-setup"``, or a number from 1.
        deadline
            Take instead the least setup time with a makespan up to this.
        """
        return self.front[self.number(choice, deadline=deadline) - 1]

    def number(self, choice: str | int = "knee", *, deadline: float | None = None) -> int:
        """The number, from 1, of the schedule that `pick` returns."""
        choice = parse_pick(choice, deadline)
        if deadline is not None:
            in_time = sum(s.makespan <= Decimal(str(deadline)) for s in self.front)
            if not in_time:
                fastest = plain(self.front[0].makespan)
                raise InputError(
                    f"deadline: no schedule ends by {deadline:g}; the fastest ends at {fastest}"
                )
            return in_time
        if isinstance(choice, int):
            if choice > len(self.front):
                raise InputError(
                    f"pick: there is no schedule {choice}; the front has 1 to {len(self.front)}"
                )
            return choice
        if choice == "knee":
            return self._knee()
        values = [_LEAST[choice].value(schedule) for schedule in self.front]
        return values.index(min(values)) + 1

    def _knee(self) -> int:
        """The point farthest below the line between the front's ends."""
        points = [point_of(schedule, self.objectives) for schedule in self.front]
        width, height = points[-1][0] - points[0][0], points[0][1] - points[-1][1]
        scores = [first * height + second * width for first, second in points]
        return scores.index(min(scores)) + 1


def parse_pick(choice: str | int, deadline: float | None = None) -> str | int:
    """Check a pick as far as that is possible without a front."""
    if deadline is not None:
        if not 0 <= deadline < float("inf"):
            raise InputError(f"deadline: expected a time from 0, not {deadline}")
        if choice not in ("knee", "least-setup"):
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
