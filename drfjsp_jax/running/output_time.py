"""How much of a time limit to keep for building and writing the result."""

import math
from dataclasses import dataclass

_FRONT_STEPS = 100_000  # a thinned front has at most so many in all,
_USUAL = 8  # or so many schedules if that is more
FEWEST = 3  # it has these however late it is: its ends, and a compromise
_SHARE = 0.14  # of a time limit. The search has the rest, unless the fewest schedules need more.
OVERRUN = 1.2  # seconds past the limit, that the estimates aim for at most
STEP_SECONDS = 2e-5  # to build and check a step, until it is measured


@dataclass
class OutputTime:
    """All of that work is Python, so the time to build and check one schedule is its measure."""

    steps: int
    left_shifts: bool
    thins: bool
    files: bool  # whether the result, the report and the lists are written within the limit
    fixtures: bool
    limit: float | None
    unit: float = 0.0

    def __post_init__(self) -> None:
        self.unit = STEP_SECONDS * self.steps

    @property
    def front_size(self) -> int | None:
        return max(_USUAL, _FRONT_STEPS // self.steps) if self.thins else None

    def writing(self, schedules: int) -> float:
        return self.unit * self.files * (schedules + (12 if self.fixtures else 4))

    def finishing(self, schedules: int) -> float:
        return self.unit * (1 + 2 * self.left_shifts) * schedules + self.writing(schedules)

    def reserve(self, members: int) -> float:
        """Return the seconds to keep for an archive of so many.

        With too little time, it is thinned further.
        """
        wanted = self.finishing(min(members, self.front_size or members)) - OVERRUN / 2
        most = _SHARE * (self.limit or math.inf) if self.thins else math.inf
        return max(0.0, min(wanted, most), self.finishing(min(members, FEWEST)) - OVERRUN)
