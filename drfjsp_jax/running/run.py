"""The run loop: chunks of generations, between which it reports, saves and may stop."""

import math
import threading
import time
from bisect import bisect_right
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from drfjsp_jax.backend.hosts import ProcessLost, least, needing_all, require_alike
from drfjsp_jax.heuristics.construction import constructions
from drfjsp_jax.heuristics.left_shift import left_shift
from drfjsp_jax.model.objectives import PAPERS_PAIR
from drfjsp_jax.model.shop import Solution
from drfjsp_jax.pareto.archive import enlarged
from drfjsp_jax.results.result import Progress, Result
from drfjsp_jax.running import checkpoint, resuming
from drfjsp_jax.running.algorithms import (
    backend_for,
    default_population,
    fastest_layout,
    make_algorithm,
)
from drfjsp_jax.running.checkpoint import Checkpoint, Metadata
from drfjsp_jax.running.memory import require_memory
from drfjsp_jax.running.output_time import OVERRUN, OutputTime
from drfjsp_jax.running.pace import Pace
from drfjsp_jax.running.request import Request
from drfjsp_jax.running.result_builder import ResultBuilder
from drfjsp_jax.search.algorithm import Algorithm, SearchState
from drfjsp_jax.search.annealing.parameters import Parameters
from drfjsp_jax.shop.errors import InputError, notify
from drfjsp_jax.shop.fingerprint import fingerprint

GRACE_SECONDS = 0.5  # how long a chunk may run past the deadline before it is abandoned
MOST_HISTORY = 200
_CONSTRUCTING = 0.3  # of the time before the result must be built
# Where processes differ, the first of these is the reason of all.
REASONS = ("interrupted", "callback", "optimal", "time limit")
LOST = "lost process"
Callback = Callable[[Progress], object]


class Chunk(NamedTuple):
    state: SearchState  # on the host
    members: list[Solution]


class Run:
    """One search. Making it checks what is left to check, and writes nothing.

    The devices are driven from a worker thread, so that a deadline or a signal need
    not wait for a compilation or a long generation. With ``files`` and ``images``, it leaves
    its caller time to write them.
    """

    def __init__(
        self,
        request: Request,
        started: float | None = None,
        files: bool = False,
        tuning: Parameters | None = None,
        images: bool = False,
    ) -> None:
        self.started = time.monotonic() if started is None else started
        self.request, tuning = request, tuning or Parameters()
        self.output = self._output_time(files, images)
        identity = fingerprint(request.instance)
        require_alike({"shop": identity, **request.shared_settings})
        population, self.algorithm = self._algorithm(tuning)
        limits = {}
        if request.open_ended and request.earlier is None:
            limits = self.algorithm.default_limits._asdict()
        self.settings = request.settings.model_copy(update={"population": population, **limits})
        kept, constructed = self._starts(tuning)
        self.builder = ResultBuilder(request, self.output, kept, constructed[0])
        self.state: SearchState = self.algorithm.initial(kept, constructed, request.population)
        self.metadata = Metadata(
            shop=identity,
            shop_name=request.instance.name,
            settings=self.settings,
            extra_objectives=len(request.criteria.functions),
            objectives=checkpoint.unusual_names(request.criteria),
            open_ended=request.open_ended,
            generation=self.algorithm.first_generation - 1,
            dedicated=self.settings.abilities.free_form,
            exact_scores=True,
            weight_unit=request.packing.weight_unit,
        )
        self.members: list[Solution] = []
        self._is_stale = False  # whether the scores in the state may be those of other functions
        if request.earlier is not None and request.checkpoint is not None:
            self._resume(request.earlier, request.checkpoint)
        self._affordable = self._last_affordable()
        self.generations = min({self.settings.generations, self._affordable} - {None}, default=None)  # type: ignore[type-var]
        self._earlier_seconds, self._save_at = self.metadata.seconds, 0.0
        self._unsaved = False
        self.writes = jax.process_index() == 0
        self._on_device: SearchState | None = None
        self._pending: Future[Chunk] | None = None

    def _output_time(self, files: bool, images: bool) -> OutputTime:
        request, limit = self.request, self.request.settings.time_limit
        shop = request.instance
        output = OutputTime(
            steps=len(shop.operations),
            # In a repair, a left shift would add changes.
            left_shifts=request.settings.abilities.free_form and not request.situation.repair,
            thins=request.settings.abilities.free_form and request.earlier is None,
            files=files,
            fixtures=bool(shop.fixtures),
            charts=1 + bool(shop.fixtures) + bool(shop.workers) if images else 0,
            limit=limit,
        )
        needed = time.monotonic() - self.started + output.finishing(1)
        if files and limit and needed > limit + OVERRUN:
            notify(
                f"reading this shop and writing its result take over {needed:.0f} s, so the "
                f"time limit of {limit:g} s will be passed with no search. Give a longer one"
            )
        return output

    def _algorithm(self, tuning: Parameters) -> tuple[int, Algorithm[Any]]:
        """Return the size of the population, and the algorithm on the devices that suit it."""
        request, settings = self.request, self.request.settings
        backend = backend_for(settings.algorithm, settings.devices, settings.layout)
        population = settings.population or default_population(request, backend, tuning)
        if not settings.abilities.few_chains:
            if request.population and not settings.population:
                population = max(population, len(request.population.chromosomes))
            backend = backend.for_work(population * len(request.instance.operations))
        require_alike({"devices": (backend.layout, len(backend.devices))})
        backend = fastest_layout(request, population, backend, tuning)
        algorithm = make_algorithm(request, population, backend, tuning)
        require_memory(algorithm, population)
        return population, algorithm

    def _starts(self, tuning: Parameters) -> tuple[list[Solution], list[Solution]]:
        """Return the user's solutions, and at least one that is constructed."""
        request, shop = self.request, self.request.packing.shop
        kept = [request.packing.solution(plan) for plan in request.kept]
        if self.settings.abilities.free_form:
            kept = [left_shift(shop, solution) for solution in kept]
        count = 1
        if self.algorithm.constructs and request.earlier is None:
            count += tuning.construction.effort // len(shop.modes.machine)
        first, second, *_ = dict.fromkeys([*request.criteria.built_in, *PAPERS_PAIR])
        constructed, until = [], self._constructing_until()
        for solution in islice(constructions(shop, (first, second), tuning.construction), count):
            constructed.append(solution)
            # Without setups or in a repair, the second is no end of the front.
            has_ends = len(constructed) > 1 or request.situation.repair or not shop.has_setups
            if has_ends and time.monotonic() > until:
                break
        return kept, constructed

    def _constructing_until(self) -> float:
        """Return when further constructions must give way, unless the run has to be repeatable."""
        limit = self.settings.time_limit
        if limit is None or self.settings.is_counted or jax.process_count() > 1:
            return math.inf
        return self.started + _CONSTRUCTING * (limit - self.output.finishing(1))

    def _resume(self, earlier: Checkpoint, path: Path) -> None:
        self.state, self._is_stale = resuming.restored(self.request, earlier, path, self.state)
        self.metadata, dedicated = earlier.metadata, self.settings.abilities.free_form
        left = self.settings.time_limit
        total = None if left is None else left + self.metadata.seconds
        settings = self.settings.model_copy(update={"time_limit": total})
        self._note(settings=settings, open_ended=self.request.open_ended, dedicated=dedicated)

    def _last_affordable(self) -> int | None:
        """Return the last generation that the budget of evaluations pays for, if there is one."""
        if (budget := self.settings.evaluations) is None:
            return None
        done, spent = self.metadata.generation, self.metadata.evaluations
        cost = partial(self.algorithm.evaluations, done + 1)
        count = bisect_right(range(1, 10**9), budget - spent, key=cost)
        if not count and not spent:
            raise InputError(
                f"evaluations: {budget:,} are fewer than the first generation's {cost(1):,}. "
                "Give more, or a smaller population"
            )
        return done + count

    def _rescore(self) -> None:
        """Score a resumed state anew. If that changes it, the history is of other objectives."""
        algorithm: Any = self.algorithm

        def score(state: Any) -> Any:
            self.state, self._on_device = state, None
            return self._chunk(0, 1, 0).state

        stored = self.state
        try:
            fresh = resuming.rescored(algorithm, stored, score)  # type: ignore[arg-type]
        finally:
            self.state, self._on_device = stored, None
        if fresh is not stored and self.request.criteria.functions:
            notify("the objectives' values differ from the checkpoint's, so all was scored anew")
            self._note(history=())
        self.state = fresh

    @property
    def busy(self) -> bool:
        """Whether an abandoned chunk is still running."""
        return self._pending is not None and not self._pending.done()

    def search(self, callback: Callback | None, stop: threading.Event | None = None) -> Result:
        # A resumed front is rebuilt first, whatever the limit: it must not be lost.
        if self._is_stale and self.metadata.evaluations:
            self._rescore()
        self.members = self.algorithm.members(self.state.archive)
        worker = ThreadPoolExecutor(1, "drfjsp")
        try:
            reason = self._loop(worker, callback, stop or threading.Event())
        except ProcessLost:
            reason = LOST
        finally:
            worker.shutdown(wait=False)
            self._save(final=True)
        # A count of generations makes the run repeatable, so the clock must not thin its front.
        limit = self.settings.time_limit if reason == "time limit" else None
        result = self.builder.result(
            self.metadata,
            self.state.archive,
            self.members,
            reason,
            self.algorithm.backend,
            limit and self.started + limit,
        )
        if self.output.files:  # none of them holds the population
            return result
        return replace(result, population=self.algorithm.last_population(self.state))

    def _pace(self) -> Pace:
        limit = self.settings.time_limit
        pace = Pace(self.generations, limit and self.started + limit)
        if limit and jax.process_count() == 1:  # several abandon no chunk
            pace.spare = limit / 20
        return pace

    def _reason_to_stop(self, stop: threading.Event) -> str | None:
        may_end_early = self.request.open_ended or not self.settings.is_counted
        if stop.is_set():
            return "interrupted"
        return "optimal" if may_end_early and self.builder.is_optimal(self.state.archive) else None

    def _loop(
        self, worker: ThreadPoolExecutor, callback: Callback | None, stop: threading.Event
    ) -> str:
        """Run chunks, and return why it stopped."""
        pace, is_alone, reason = self._pace(), jax.process_count() == 1, None
        while True:
            if time.monotonic() >= self._save_at:
                self._save()
            pace.reserve = self.output.reserve(len(self.members))
            reason = self._reason_to_stop(stop) or reason
            count, last = pace.plan(self.metadata.generation)
            numbers = [0 if reason else count, last, REASONS.index(reason or "time limit")]
            count, last, why = least(numbers)
            if not count:
                ends = {self._affordable: "evaluations", self.settings.generations: "generations"}
                return ends.get(self.metadata.generation, REASONS[why])
            began = time.monotonic()
            self._pending = worker.submit(self._chunk, self.metadata.generation + 1, count, last)
            while not wait([self._pending], 0.05).done:
                if is_alone and (stop.is_set() or pace.left() < -GRACE_SECONDS):
                    return "interrupted" if stop.is_set() else "time limit"
            with needing_all():
                progress = self._accept(self._pending.result(), count)
            if callback is not None and callback(progress):
                reason = "callback"
            pace.record(count, time.monotonic() - began)

    def _chunk(self, first: int, count: int, last: int) -> Chunk:
        """If the archive overflows, it is enlarged and the chunk is run again."""
        before, algorithm = self.state, self.algorithm
        while True:
            state = algorithm.to_device(before) if self._on_device is None else self._on_device
            self._on_device = algorithm.advance(state, first, count, last)
            state = algorithm.to_host(self._on_device)
            if state.archive.demand <= len(state.archive.points):
                return Chunk(state, algorithm.members(state.archive))
            before = before._replace(
                archive=enlarged(before.archive, 2 * int(state.archive.demand))
            )
            self._on_device = None

    def _accept(self, chunk: Chunk, count: int) -> Progress:
        self.state, self.members = chunk.state, chunk.members
        done = self.metadata.generation
        self._note(
            generation=done + count,
            evaluations=self.metadata.evaluations + self.algorithm.evaluations(done + 1, count),
            stopped_by_budget=done + count == self._affordable,
            seconds=self._elapsed(),
        )
        metadata = self.metadata
        front = self.builder.points(np.asarray(chunk.state.archive.points[: len(chunk.members)]))
        progress = Progress(metadata.generation, metadata.evaluations, metadata.seconds, front)
        history = metadata.history
        if len(history) > 1 and history[-1].front == history[-2].front == front:
            history = history[:-1]
        if len(history) >= MOST_HISTORY:  # drop the entry whose neighbours are closest in time
            spans = [b.seconds / a.seconds for a, b in zip(history, history[2:], strict=False)]
            drop = 1 + spans.index(min(spans))
            history = history[:drop] + history[drop + 1 :]
        self._note(history=(*history, progress))
        return progress

    def _elapsed(self) -> float:
        return max(round(self._earlier_seconds + time.monotonic() - self.started, 3), 0.001)

    def _note(self, **changes: Any) -> None:
        self.metadata = self.metadata.model_copy(update=changes)

    def save(self, path: Path) -> None:
        checkpoint.save(path, self.metadata, self.state, self.request.kept, self.request.replanned)

    def _save(self, final: bool = False) -> None:
        """Saving takes a twentieth of the time at most. Once there is a front, it may fail."""
        self._note(seconds=self._elapsed())
        began = time.monotonic()
        try:
            if self.request.checkpoint is not None and jax.process_index() == 0:
                self.save(self.request.checkpoint)
            self._unsaved = False
        except InputError as error:
            if not self._save_at:
                raise
            if final or not self._unsaved:
                then = (
                    "A resumed run would go on from the last one" if final else "It will try again"
                )
                notify(f"{error}. The run goes on without this checkpoint. {then}")
            self._unsaved = True
        pause = max(self.settings.checkpoint_interval, 20 * (time.monotonic() - began))
        self._save_at = time.monotonic() + (pause if self.metadata.evaluations else 0)
