"""From a run's archive to a result whose every schedule has passed the validator."""

import math
import operator
import platform
import time
from collections.abc import Sequence
from dataclasses import replace
from importlib import metadata
from itertools import compress
from typing import Any

import jax
import numpy as np

from drfjsp_jax import __version__
from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.heuristics.left_shift import left_shift
from drfjsp_jax.model.objectives import OBJECTIVES
from drfjsp_jax.model.shop import Solution
from drfjsp_jax.model.timing import LARGEST_TOTAL
from drfjsp_jax.pareto.archive import Archive, by_importance
from drfjsp_jax.pareto.scores import extras
from drfjsp_jax.replanning.rescheduling import Rescheduling
from drfjsp_jax.results.fronts import lower_bounds, point_of, value_of
from drfjsp_jax.results.lateness import with_pick
from drfjsp_jax.results.result import Result
from drfjsp_jax.results.validator import passes
from drfjsp_jax.running.checkpoint import Metadata
from drfjsp_jax.running.output_time import FEWEST, OVERRUN, OutputTime
from drfjsp_jax.running.request import Request
from drfjsp_jax.shop.errors import notify
from drfjsp_jax.shop.schedule import Schedule


class ResultBuilder:
    """``kept`` are the user's solutions. ``fallback`` stands in if the search finds none."""

    def __init__(
        self, request: Request, output: OutputTime, kept: Sequence[Solution], fallback: Solution
    ) -> None:
        self.request, self.output, self.instance = request, output, request.instance
        self.criteria, self._built_in = request.criteria, request.searched
        self.pair = self.criteria.pair
        self._units = list(map(request.packing.unit, self._built_in))
        self.bounds = lower_bounds(request.packing, self.criteria.axes)
        self._exact_scores = request.earlier is None or request.earlier.metadata.exact_scores
        self._exact_scores &= not request.packing.rounds_weights
        self._unshifted: list[Schedule] = []
        self._kept = list(map(self._checked, kept))
        # The least of a few times. The first fills the shop's caches, and any may meet a pause.
        seconds: list[float] = []
        while not seconds or (output.limit and len(seconds) < 4 and sum(seconds) < 0.2):
            began = time.monotonic()
            self._fallback = self._checked(fallback)
            seconds.append(time.monotonic() - began)
        output.unit = min(*seconds, 3 * output.unit)

    def _checked(self, solution: Solution) -> Schedule | None:
        """Return its schedule, or None past the calendar's end, where kernels know no breaks."""
        schedule = self.request.packing.schedule(solution)
        return schedule if passes(self.instance, schedule) else None

    def _finished(self, member: Solution, point: Array) -> Schedule | None:
        """A left shift may make it better than its point in the archive, and nothing worse."""
        shifts = self.output.left_shifts
        schedule = self._checked(
            left_shift(self.request.packing.shop, member) if shifts else member
        )
        if schedule and shifts and self.request.situation.followed:
            # Where it gains nothing, the one with fewer changes is to win.
            plain = self.request.packing.schedule(member)
            if point_of(plain, self.pair) == point_of(schedule, self.pair):
                self._unshifted += filter(None, [self._checked(member)])
        if schedule is not None:
            values = [value_of(schedule, name) for name in self._built_in]
            scores, further = point[: len(values)].tolist(), extras(point[None], len(values))
            schedule = self.criteria.scored(schedule, further[0].tolist())
            ticks = [
                min(int(v / u), LARGEST_TOTAL) for v, u in zip(values, self._units, strict=True)
            ]
            agrees = all(map(operator.le if shifts else operator.eq, ticks, scores))
            if self._exact_scores and not agrees:
                raise RuntimeError(f"drfjsp scored {ticks} ticks as {scores}, which is a bug")
        return schedule

    def _finished_in_time(
        self, members: Sequence[Solution], points: Array, deadline: float
    ) -> dict[int, Schedule]:
        """Return the schedules by row.

        A front that may be thinned is finished from its most important points on.
        """
        output, schedules, began = self.output, {}, time.monotonic()
        rows = by_importance(points)[: output.front_size] if output.thins else range(len(points))
        if self.criteria.built_in == self.criteria.names == self.criteria.names[:1]:
            rows = np.argsort(points[:, self._built_in.index(self.criteria.names[0])])[
                :FEWEST
            ].tolist()
        for count, row in enumerate(rows, 1):
            if schedule := self._finished(members[row], points[row]):
                schedules[row] = schedule
            now = time.monotonic()
            with_another = now + (now - began) / count + output.writing(count + 1)
            if output.thins and count >= FEWEST and with_another > deadline + OVERRUN:
                break
        return schedules

    def is_optimal(self, archive: Archive) -> bool:
        """Tell whether one member reaches the bounds of all objectives."""
        criteria, packing = self.criteria, self.request.packing
        if criteria.functions or criteria.names[2:] or packing.rounds_weights:
            return False
        ideal = [int(getattr(self.bounds, name) / packing.unit(name)) for name in criteria.names]
        columns = list(map(self._built_in.index, criteria.names))
        return bool(np.equal(archive.points[:, columns], ideal).all(1).any())

    def points(self, points: Array) -> tuple[tuple[float, ...], ...]:
        """Return the front in the shop's unit, with the objectives in the user's order."""
        names, count = self.criteria.names, len(self._built_in)
        further = extras(np.ascontiguousarray(points), count).T.tolist()
        columns = dict(zip(self.criteria.named_functions, further, strict=True))
        for name, ticks, unit in zip(self._built_in, points.T, self._units, strict=False):
            numerator, denominator = unit.as_integer_ratio()
            columns[name] = (ticks * float(numerator) / denominator).tolist()
        front = sorted(zip(*map(columns.__getitem__, names), strict=True))
        return tuple(front if names[1:] else front[:1])

    def _with_functions(self, schedules: Sequence[Schedule | None]) -> list[Schedule]:
        """The values of the user's functions, for schedules that no search has scored."""
        valid, criteria = list(filter(None, schedules)), self.criteria
        if not (valid and criteria.functions):
            return valid
        from drfjsp_jax.evaluating.evaluator import Evaluator

        evaluate = Evaluator(self.instance, objectives=criteria.named_functions)
        arguments = *evaluate.encode(valid), None, False
        values = np.nan_to_num(evaluate(*arguments), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        return list(map(criteria.scored, evaluate.schedules(*arguments), values.tolist()))

    def result(
        self,
        run: Metadata,
        archive: Archive,
        members: Sequence[Solution],
        reason: str,
        backend: Backend,
        deadline: float | None,
    ) -> Result:
        points = archive.points[: len(members)]
        schedules = self._finished_in_time(members, points, deadline or math.inf)
        if not run.evaluations and reason != "optimal":
            notify("the search stopped before its first generation ended, so the front is poor")
        story: dict[str, Any] = {
            "settings": run.settings.model_dump(mode="json", exclude_none=True),
            "generations": max(run.generation, 0),
            "evaluations": run.evaluations,
            "seconds": run.seconds,
            "stopped_by": reason,
            "layout": backend.layout,
            "devices": len(backend.devices),
            "platform": backend.devices[0].platform,
            "versions": {
                "drfjsp": __version__,
                "jax": jax.__version__,
                "jaxlib": metadata.version("jaxlib"),
                "python": platform.python_version(),
            },
        }
        usable = [*schedules.values(), *self._unshifted, *self._with_functions(self._kept)]
        result = self._result(usable or self._with_functions([self._fallback]), run, story)
        is_capped = (points[:, : len(self._built_in)] == LARGEST_TOTAL).any(0)
        for name in compress(self._built_in, is_capped):
            notify(
                f"the search cannot tell apart a {OBJECTIVES[name].label} above "
                f"{LARGEST_TOTAL:,} ticks of {self.instance.tick}, so the front is poor there. "
                "Use smaller weights or rounder times"
            )
        return result

    def _completed(self, rescheduling: Rescheduling, schedules: list[Schedule]) -> list[Schedule]:
        """Return the whole shop's schedules, with the old plan as it stands if that is valid."""
        completed, standing = rescheduling.completed(schedules), rescheduling.standing
        if self.criteria.functions:  # it is among the others already, with their values
            return [schedule for schedule in completed if schedule.extras]
        is_valid = passes(rescheduling.shop, standing)
        return [schedule for schedule in completed if is_valid or schedule != standing]

    def _result(self, schedules: list[Schedule], run: Metadata, story: dict[str, Any]) -> Result:
        situation, shop = self.request.situation, self.instance
        remainder, rescheduling = situation.remainder, situation.rescheduling
        parts: dict[str, Any] = {"lower_bounds": self.bounds or None, "history": run.history}
        if rescheduling:
            shop, schedules = rescheduling.shop, self._completed(rescheduling, schedules)
            if shop is not self.instance:
                schedules = [schedule for schedule in schedules if passes(shop, schedule)]
                parts["lower_bounds"] = lower_bounds(
                    rescheduling.packing_of(shop), self.criteria.axes
                )
        story |= situation.record
        result = self.criteria.result(shop, schedules, run=story, notes=situation.notes, **parts)
        if remainder is None:
            return result
        if rescheduling is None or remainder.plan is None:
            story["progress"] = remainder.past.model_dump(mode="json")
            return result
        earlier = rescheduling.earlier(remainder.plan)
        moved = tuple(map(rescheduling.changed_machines, result.schedules))
        past = remainder.past.model_copy(update={"earlier": earlier, "changed_machine": moved})
        story["replan"] = past.model_dump(mode="json")
        if situation.repair and shop.dues:
            story["promises"] = rescheduling.promises(remainder.plan)
        return with_pick(replace(result, quote=dict.fromkeys(earlier.new, "")), None)
