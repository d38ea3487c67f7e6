"""How much of a time limit to keep for building and writing the result."""

import math
from dataclasses import dataclass

_FRONT_STEPS = 100_000  # a thinned front has at most so many in all,
_USUAL = 8  # or so many schedules if that is more
FEWEST = 3  # it has these however late it is: its ends, and a compromise
_SHARE = 0.1  # of a time limit, for the schedules beyond the fewest
OVERRUN = 0.3  # seconds past the limit, that the estimates aim for at most
_MEASURABLE = 200  # steps. With fewer, the time for a schedule says little of that for a step.
STEP_SECONDS = 2e-5  # to build and check a step, until it is measured


@dataclass
class OutputTime:
    """All of that work is Python, so the time to build and check one schedule is its measure."""

    steps: int
    left_shifts: bool
    thins: bool
    files: bool  # whether the result, the report and the lists are written within the limit
    fixtures: bool
    charts: int  # the Gantt charts among the images, or 0 if no image is drawn
    limit: float | None
    unit: float = 0.0

    def __post_init__(self) -> None:
        self.unit = STEP_SECONDS * self.steps

    @property
    def front_size(self) -> int | None:
        return max(_USUAL, _FRONT_STEPS // self.steps) if self.thins else None

    def writing(self, schedules: int) -> float:
        lists = self.unit * (schedules + (12 if self.fixtures else 4))
        return lists + self._drawing() if self.files else 0.0

    def _drawing(self) -> float:
        """Each part takes as long as building and checking so many steps."""
        if not self.charts:
            return 0.0
        step_seconds = self.unit / self.steps if self.steps > _MEASURABLE else STEP_SECONDS
        labels = min(12 * self.steps, 10_000)
        return step_seconds * (20_000 + self.charts * (5_000 + labels + self.steps))

    def finishing(self, schedules: int) -> float:
        return self.unit * (1 + 2 * self.left_shifts) * schedules + self.writing(schedules)

    def reserve(self, members: int) -> float:
        """Return the seconds to keep for an archive of so many.

        With too little time, it is thinned further.
        """
        wanted = self.finishing(min(members, self.front_size or members))
        most = self.finishing(FEWEST) + _SHARE * (self.limit or math.inf)
        return max((min(wanted, most) if self.thins else wanted) - OVERRUN, 0.0)
