"""From a run's archive to a result whose every schedule has passed the validator."""

import platform
import time
from collections.abc import Sequence
from importlib import metadata
from typing import Any

import jax
import numpy as np

from drfjsp_jax import __version__
from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.decoding.packed import PackedPlan
from drfjsp_jax.decoding.packing import Packing
from drfjsp_jax.pareto.archive import Archive
from drfjsp_jax.pareto.scores import extras
from drfjsp_jax.problem.errors import InputError, notify
from drfjsp_jax.problem.limits import MOST_TARDINESS
from drfjsp_jax.problem.objectives import Pair, as_searched, lower_bounds, pareto_front, point_of
from drfjsp_jax.problem.plan import simple_plan, to_schedule, urgent_plan
from drfjsp_jax.problem.result import Result, ScoredSchedule
from drfjsp_jax.problem.schedule import Schedule
from drfjsp_jax.problem.timing_checks import within_reach
from drfjsp_jax.problem.validator import require_valid
from drfjsp_jax.running.checkpoint import Ledger
from drfjsp_jax.running.request import Request
from drfjsp_jax.search.algorithm import Seed


class Finisher:
    """It also times the plans that a run starts from, which shows how long finishing takes."""

    def __init__(self, request: Request, packing: Packing, pair: Pair, backend: Backend) -> None:
        self.request, self.backend, self.instance = request, backend, request.instance
        self.packing, self.pair, self.bounds = packing, pair, lower_bounds(self.instance, pair)
        shop, self._searched = self.instance, as_searched(pair)
        planning = shop.dues or shop.pauses or shop.state
        plans = [*request.kept, urgent_plan(shop) if planning else simple_plan(shop)]
        began = time.monotonic()
        *self._kept, self._fallback = timed = [
            self._checked(to_schedule(self.instance, plan)) for plan in plans
        ]
        self._seconds_each = (time.monotonic() - began) / len(plans)
        *seeds, simple = map(Seed, map(packing.packed, plans), map(self._ticks, timed))
        self.seeds = seeds, simple

    def _ticks(self, schedule: Schedule) -> tuple[int, ...]:
        values = point_of(schedule, self._searched)
        return tuple(min(int(value / self.instance.tick), MOST_TARDINESS) for value in values)

    def seconds_to_finish(self, members: int) -> float:
        """To build, check and write the schedules and lists, less a second of leeway."""
        return max(0.0, self._seconds_each * (3 * members + 30) - 1)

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
        if point is not None and ticks != point[:2].tolist():
            raise RuntimeError(f"drfjsp scored {ticks} ticks as {point.tolist()}, which is a bug")
        return schedule

    def result(
        self, ledger: Ledger, archive: Archive, members: Sequence[PackedPlan], reason: str
    ) -> Result:
        points = archive.points[: len(members)]
        found = [
            self._checked(self.packing.schedule(member), point)
            for member, point in zip(members, points, strict=True)
        ]
        if not ledger.evaluations and reason != "optimal":
            notify("the search stopped before its first generation ended, so the front is poor")
        scored = [
            ScoredSchedule((*map(float, point_of(s, self.pair)), *more), s)
            for s, more in zip(found, extras(np.ascontiguousarray(points)).tolist(), strict=True)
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
