"""What a search returns, and how one schedule is picked from it."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from drfjsp_jax.problem.bounds import Bounds
from drfjsp_jax.problem.errors import InputError, shown, suggestion
from drfjsp_jax.problem.instance import Instance, plain
from drfjsp_jax.problem.schedule import Schedule

PICKS = ("knee", "fastest", "least-setup")


class Progress(NamedTuple):
    """A search after one chunk of generations. ``front`` is in the shop's unit."""

    generation: int
    evaluations: int
    seconds: float
    front: tuple[tuple[float, float], ...]


class ScoredSchedule(NamedTuple):
    """A schedule with its makespan, setup time and extra objectives."""

    objectives: tuple[float, ...]
    schedule: Schedule


@dataclass(frozen=True)
class Result:
    """A Pareto front of valid schedules.

    Attributes
    ----------
    front
        The schedules, by rising makespan and falling setup time.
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
    """

    front: tuple[Schedule, ...]
    instance: Instance | None = None
    lower_bounds: Bounds | None = None
    history: tuple[Progress, ...] = ()
    run: dict[str, Any] = field(default_factory=dict)
    extended_front: tuple[ScoredSchedule, ...] = ()

    @property
    def points(self) -> list[tuple[float, float]]:
        """The makespan and the setup time of each schedule."""
        return [(float(s.makespan), float(s.setup_time)) for s in self.front]

    def rows(self) -> list[dict[str, Any]]:
        """One plain dict per operation of every schedule, for `pandas.DataFrame`."""
        return [
            {"schedule": number, "makespan": point[0], "setup_time": point[1]} | row
            for number, (schedule, point) in enumerate(zip(self.front, self.points, strict=True), 1)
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
        return {"knee": self._knee(), "fastest": 1, "least-setup": len(self.front)}[choice]

    def _knee(self) -> int:
        """The point farthest below the line between the front's ends."""
        first, last = self.front[0], self.front[-1]
        width, height = last.makespan - first.makespan, first.setup_time - last.setup_time
        scores = [s.makespan * height + s.setup_time * width for s in self.front]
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
