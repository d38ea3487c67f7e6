"""From a run's archive to a result whose every schedule has passed the validator."""

import operator
import platform
import time
from collections.abc import Sequence
from importlib import metadata
from itertools import islice
from typing import Any

import jax
import numpy as np

from drfjsp_jax import __version__
from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.decoding.packed import PackedPlan
from drfjsp_jax.decoding.packing import Packing
from drfjsp_jax.pareto.archive import Archive, thinned
from drfjsp_jax.pareto.scores import extras
from drfjsp_jax.problem.errors import InputError, notify
from drfjsp_jax.problem.limits import MOST_TARDINESS
from drfjsp_jax.problem.objectives import Pair, as_searched, lower_bounds, pareto_front, point_of
from drfjsp_jax.problem.plan import to_schedule
from drfjsp_jax.problem.result import Result, ScoredSchedule
from drfjsp_jax.problem.schedule import Schedule
from drfjsp_jax.problem.starts import starts
from drfjsp_jax.problem.timing_checks import within_reach
from drfjsp_jax.problem.validator import require_valid
from drfjsp_jax.problem.waits import without_waits
from drfjsp_jax.running.checkpoint import Ledger
from drfjsp_jax.running.request import Request
from drfjsp_jax.search.algorithm import Seed

_START_OPTIONS = 150_000  # the further starts of a shop have this many options together
_FRONT_STEPS = 20_000, 100_000  # the default search may return so many in all, as time allows
_FINISHING = 0.15  # the share of a time limit that its schedules should take
_SLOWEST = 5e-5  # seconds to check a step. A longer measurement was a hiccup.
_WRITING, _LISTS = 2, 14  # for each schedule and once, in units of the time to check one


class Finisher:
    """It also times the plans that a run starts from, which shows how long finishing takes."""

    def __init__(self, request: Request, packing: Packing, pair: Pair, backend: Backend) -> None:
        self.request, self.backend, self.instance = request, backend, request.instance
        self.packing, self.pair, self.bounds = packing, pair, lower_bounds(self.instance, pair)
        shop, self._searched = self.instance, as_searched(pair)
        self._default = request.settings.algorithm == "memetic"
        wanted = self._default and request.earlier is None
        more = wanted * _START_OPTIONS // len(packing.shop.used_options)
        plans = [*request.kept, *(make() for make in islice(starts(shop, pair), 1 + more))]
        began, warm, most = time.monotonic(), len(request.kept), _SLOWEST * len(shop.operations)
        if self._default:
            plans[: warm + 1] = [without_waits(shop, plan) for plan in plans[: warm + 1]]
        timed = [to_schedule(shop, plan) for plan in plans[: warm + 1]]
        self._kept, self._fallback = [*map(self._checked, timed[:warm])], timed[warm]
        self._seconds_each = min((time.monotonic() - began) / len(timed), 2 * most)
        # A dispatched plan has few waits to close, and an annealed one has many.
        self._seconds_each *= 2.5 if self._default else 1
        timed += [to_schedule(shop, plan) for plan in plans[warm + 1 :]]
        began = time.monotonic()
        self._checked(self._fallback)
        self._seconds_to_check = min(time.monotonic() - began, most)
        self._most = self._front_size() if wanted else None
        seeds = [*map(Seed, map(packing.packed, plans), map(self._ticks, timed))]
        self.seeds = seeds[:warm], seeds[warm:]

    def _front_size(self) -> int:
        """The most schedules that are worth the time to finish them."""
        least, most = (steps // len(self.instance.operations) for steps in _FRONT_STEPS)
        settings, each = (
            self.request.settings,
            self._seconds_each + _WRITING * self._seconds_to_check,
        )
        if settings.time_limit and not settings.generations:
            most = min(most, int(_FINISHING * settings.time_limit / max(each, 1e-9)))
        return max(8, least, most)

    def _ticks(self, schedule: Schedule) -> tuple[int, ...]:
        values = point_of(schedule, self._searched)
        return tuple(min(int(value / self.instance.tick), MOST_TARDINESS) for value in values)

    def seconds_to_finish(self, members: int) -> float:
        """To build, check and write the schedules and lists, less a second of leeway."""
        members = min(members, self._most or members)
        writing = self._seconds_to_check * (_WRITING * members + _LISTS)
        return max(0.0, self._seconds_each * members + writing - 1)

    def is_optimal(self, archive: Archive) -> bool:
        ideal = [int(getattr(self.bounds, name) / self.instance.tick) for name in self._searched]
        return not self.request.objectives and archive.points[0].tolist() == ideal

    def points(self, points: Array) -> tuple[tuple[float, float], ...]:
        """The front of the pair, in the shop's unit."""
        lowest = np.minimum.accumulate(points[:, 1])
        front = points[np.diff(lowest, prepend=lowest[0] + 1) < 0, :2]
        pairs = (front if self.pair == self._searched else front[::-1, ::-1]).tolist()
        return tuple(
            (float(a * self.instance.tick), float(b * self.instance.tick)) for a, b in pairs
        )

    def _in_reach(self, schedule: Schedule) -> bool:
        """Past the calendar's end the kernels know no closed periods."""
        shop = self.instance
        return not shop.calendar or all(row.finish <= shop.reach for row in schedule.operations)

    def _checked(self, schedule: Schedule, point: Array | None = None) -> Schedule:
        if not self._in_reach(schedule):
            return schedule
        require_valid(self.instance, schedule)
        ticks = list(self._ticks(schedule))
        scores = ticks if point is None else point[:2].tolist()
        if ticks != scores and not (self._default and all(map(operator.le, ticks, scores))):
            raise RuntimeError(f"drfjsp scored {ticks} ticks as {scores}, which is a bug")
        return schedule

    def _schedule(self, member: PackedPlan) -> Schedule:
        if not self._default:
            return self.packing.schedule(member)
        return to_schedule(self.instance, without_waits(self.instance, self.packing.plan(member)))

    def result(
        self, ledger: Ledger, archive: Archive, members: Sequence[PackedPlan], reason: str
    ) -> Result:
        points = archive.points[: len(members)]
        rows = thinned(points, self._most) if self._most else range(len(points))
        found = [self._checked(self._schedule(members[row]), points[row]) for row in rows]
        if not ledger.evaluations and reason != "optimal":
            notify("the search stopped before its first generation ended, so the front is poor")
        scored = [
            ScoredSchedule((*map(float, point_of(s, self.pair)), *more), s)
            for s, more in zip(found, extras(np.ascontiguousarray(points)).tolist(), strict=False)
            if more and self._in_reach(s)
        ]
        run: dict[str, Any] = {
            "settings": ledger.settings.model_dump(mode="json", exclude_none=True),
            "generations": max(ledger.generation, 0),
            "evaluations": ledger.evaluations,
            "seconds": ledger.seconds,
            "stopped_by": reason,
            "layout": self.backend.layout,
            "devices": len(self.backend.devices),
            "platform": self.backend.devices[0].platform,
            "versions": {
                "drfjsp": __version__,
                "jax": jax.__version__,
                "jaxlib": metadata.version("jaxlib"),
                "python": platform.python_version(),
            },
        }
        usable = [*filter(self._in_reach, [*found, *self._kept])]
        front = pareto_front(usable or filter(self._in_reach, [self._fallback]), self.pair)
        if not front:
            raise InputError(f"no schedule was found that ends {within_reach(self.instance)}")
        if "tardiness" in self.pair and (points[:, 0] == MOST_TARDINESS).any():
            notify(
                f"the search cannot tell apart a tardiness above {MOST_TARDINESS:,} ticks of "
                f"{self.instance.tick}, so the front is poor. Use smaller weights or rounder times"
            )
        if self.request.replan:
            run["replan"] = self.request.replan.record(front)
        return Result(
            front, self.instance, self.bounds, ledger.history, run, tuple(scored), self.pair
        )
