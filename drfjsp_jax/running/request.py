"""What a user asks of a search, checked before any long work and without JAX."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

from drfjsp_jax.formats.result_json import read_result, result_from, result_text
from drfjsp_jax.model.objectives import Pair
from drfjsp_jax.packing.carrying_over import carry_over
from drfjsp_jax.packing.decoder_settings import exact_terms
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.replanning.remainder import Remainder, as_reported, replan, time_today
from drfjsp_jax.replanning.rescheduling import Rescheduling
from drfjsp_jax.results.criteria import Criteria, criteria_to_search
from drfjsp_jax.results.fronts import pair_for
from drfjsp_jax.results.result import Deadline, Population, Result
from drfjsp_jax.running import checkpoint
from drfjsp_jax.running.checkpoint import Checkpoint, Replanned
from drfjsp_jax.running.settings import Config, Settings, make_settings, read_config
from drfjsp_jax.shop.errors import InputError, notify, recorded_notes, shown
from drfjsp_jax.shop.instance import Instance, require_instance
from drfjsp_jax.shop.parts import Reporting
from drfjsp_jax.shop.schedule import Plan

PathLike = str | os.PathLike[str]


class Followed(NamedTuple):
    """Which schedule of which result the floor has followed, and until when."""

    result: Result | PathLike | None = None
    now: Deadline | None = None
    pick: str | int | None = None  # None is the one whose lists were written
    deadline: Deadline | None = None
    repair: bool = False
    freeze: Deadline | None = None
    reporting: str | None = None


class Situation(NamedTuple):
    """What has happened in the shop. ``rescheduling`` needs an old plan, or pinned places."""

    record: dict[str, Any]  # what a later replan must know of today's file
    remainder: Remainder | None = None
    rescheduling: Rescheduling | None = None
    repair: bool = False
    followed: tuple[Result, int, str] | None = None  # also the schedule's number, and its place
    notes: tuple[str, ...] = ()  # of reading the shop, and of finding what is left of it
    arguments: Followed = Followed()

    def searched(self, shop: Instance) -> Instance:
        if self.rescheduling:
            return self.rescheduling.searched
        return self.remainder.shop if self.remainder else shop


@dataclass(frozen=True)
class Request:
    """On resuming, ``settings.time_limit`` is the time that is left."""

    instance: Instance
    settings: Settings
    criteria: Criteria
    kept: Sequence[Plan] = ()
    checkpoint: Path | None = None
    earlier: Checkpoint | None = None
    open_ended: bool = False
    situation: Situation = Situation({})  # noqa: RUF009
    population: Population | None = None  # to start from

    @property
    def pair(self) -> Pair:
        return self.criteria.pair

    @cached_property
    def packing(self) -> Packing:
        rescheduling, dedicated = self.situation.rescheduling, self.settings.traits.free_form
        old_plan = rescheduling.old if rescheduling and self.situation.repair else None
        return Packing(self.instance, dedicated, old_plan)

    @cached_property
    def replanned(self) -> Replanned | None:
        """The plan that is followed, for a checkpoint. Its own file may be gone by the resume."""
        if self.situation.followed is None:
            return None
        (result, number, place), arguments = self.situation.followed, self.situation.arguments
        alone = Result(result.front[number - 1 : number], result.instance, run=result.run, picked=1)
        now, freeze = (None if t is None else str(t) for t in (arguments.now, arguments.freeze))
        return Replanned(
            result=result_text(alone),
            place=place,
            now=now or "",
            repair=arguments.repair,
            freeze=freeze,
            reporting=arguments.reporting,
        )

    @property
    def shared_settings(self) -> dict[str, object]:
        """What all processes of a run must have alike, besides the shop."""
        settings = self.settings.model_dump(exclude={"devices", "checkpoint_interval"})
        progress = self.earlier and self.earlier.metadata
        return settings | {
            "objectives": self.criteria.names,
            "warm start": self.kept,
            "checkpoint": progress,
        }


def make_request(
    instance: Instance,
    config: Config | Sequence[Config] | None,
    given: Mapping[str, Any],
    objectives: Any = (),
    warm_start: Any = None,
    path: Path | None = None,
    resume: bool = False,
    followed: Followed | None = None,
) -> Request:
    require_instance(instance)
    followed, values = followed or Followed(), read_config(config)
    given = {name: value for name, value in given.items() if value is not None}
    if resume and path is None:
        raise InputError("resume: it needs the checkpoint's path")
    if resume and warm_start is not None:
        raise InputError("resume: a run is either resumed or warm-started, not both")
    earlier = checkpoint.load(path) if resume and path else None
    with recorded_notes() as notes:
        situation = _situation(instance, followed, earlier.replanned if earlier else None)
    situation = situation._replace(notes=(*instance.notes, *notes))
    instance = situation.searched(instance)
    if earlier and path:
        checkpoint.require_shop(path, earlier.metadata, instance)
        return _resumed(instance, values, given, objectives, path, earlier, situation)
    settings, criteria = _in_shop(instance, make_settings(values, given), objectives, situation)
    if not settings.traits.any_objectives and (criteria.functions or criteria.names[2:]):
        raise InputError(
            "objectives: extra objectives need algorithm='nsga2' or 'mode'. "
            "The default search takes two that are built in"
        )
    if settings.rule is not None:
        exact_terms(instance, settings.rule)
    population = None
    if not isinstance(warm_start, Result | str | os.PathLike | None):
        population, warm_start = _evaluated(instance, settings, criteria, warm_start)
    kept = [] if warm_start is None else _carried_over(instance, warm_start)
    if rescheduling := situation.rescheduling:
        kept.insert(0, carry_over(Packing(instance), rescheduling.standing)[0])
        if rescheduling.is_settled:
            settings = settings.model_copy(update={"generations": 1})
    open_ended = settings.generations is None and settings.time_limit is None
    return Request(
        instance, settings, criteria, kept, path, None, open_ended, situation, population
    )


def _in_shop(
    instance: Instance, settings: Settings, objectives: Any, situation: Situation
) -> tuple[Settings, Criteria]:
    """Asking for the shop's default pair is the same as not asking."""
    criteria = criteria_to_search(instance, objectives, settings.objectives)
    if situation.repair:
        if objectives or settings.objectives or not settings.traits.free_form:
            raise InputError("repair: it takes the default search, and objectives of its own")
        return settings, Criteria((pair_for(instance)[0], "changes"), ())
    if criteria.functions and situation.rescheduling and situation.rescheduling.has_places:
        raise InputError(
            "freeze, and pins with a place: they cannot be combined with functions as objectives"
        )
    names = criteria.built_in
    usual = names == pair_for(instance) or len(names) < 2
    return settings.model_copy(update={"objectives": None if usual else names}), criteria


def _evaluated(
    instance: Instance, settings: Settings, criteria: Criteria, given: Any
) -> tuple[Population, Result]:
    """A warm start from chromosomes, or from a tuple of an evaluator's arguments, and its front."""
    from drfjsp_jax.decoding.evaluator import Evaluator

    is_tuple = isinstance(given, tuple) and 0 < len(given) < 5 and np.ndim(given[0]) == 2
    population = Population(*given) if is_tuple else Population(given)
    functions = criteria.named_functions
    evaluate = Evaluator(
        instance,
        settings.threshold,
        settings.setup_weight,
        rule=settings.rule,
        layout=settings.layout,
        objectives=[(n, functions[n]) if n in functions else n for n in criteria.names],
    )
    try:
        result = evaluate.result(*population)
    except InputError as error:
        raise InputError(*(f"warm_start: {problem}" for problem in error.problems)) from None
    jobs = np.reshape(population.chromosomes, (-1, len(instance.operations)))
    if not settings.traits.few_chains and len(jobs) > (settings.population or len(jobs)):
        raise InputError(
            f"warm_start: it has {len(jobs):,} chromosomes, and the population is only "
            f"{settings.population:,}"
        )
    modes, weight = (None if part is None else np.asarray(part) for part in population[1:3])
    return Population(
        jobs, None if modes is None else np.broadcast_to(modes, jobs.shape), weight
    ), result


def _opened(source: Result | PathLike, argument: str) -> tuple[Result, str]:
    """The result, and what a message calls it."""
    if not isinstance(source, Result | str | os.PathLike):
        raise InputError(
            f"{argument}: expected a Result or its file, not a {type(source).__name__}"
        )
    return (source, argument) if isinstance(source, Result) else (read_result(source), str(source))


def _situation(instance: Instance, followed: Followed, stored: Replanned | None) -> Situation:
    """``stored`` is from the checkpoint that is resumed. Its plan stands in for any other."""
    if stored:
        followed = Followed(
            result_from(stored.result, stored.place),
            stored.now if followed.now is None else followed.now,
            repair=stored.repair or followed.repair,
            freeze=stored.freeze if followed.freeze is None else followed.freeze,
            reporting=followed.reporting or stored.reporting,
        )
    source, now, pick, deadline, repair, freeze, _ = followed
    counts = {job.name: {"done": job.done} for job in instance.jobs if job.done}
    if source is None:
        for name, value in {"now": now, "repair": repair or None, "freeze": freeze}.items():
            if value is not None:
                raise InputError(f"{name}: it needs replan, the result that the floor has followed")
        reporting, remainder = _reporting(followed.reporting, instance), as_reported(instance)
        record = {"reports": counts} if counts or remainder else {}
        rescheduling = Rescheduling(remainder) if remainder and remainder.shop.places else None
        return Situation(record | _if_given(reporting), remainder, rescheduling)
    if now is None:
        raise InputError("replan: it needs now, the time or date until which it was followed")
    result, place = _opened(source, "replan")
    if pick is None and deadline is None:
        if not result.picked and len(result.front) > 1:
            notify(f"{place}: it does not say which schedule was picked, so the knee is followed")
        pick = result.picked or "knee"
    number = result.number("recommended" if pick is None else pick, deadline=deadline)
    place = stored.place if stored else place
    reporting = _reporting(followed.reporting, instance, result)
    remainder = replan(instance, result, result.front[number - 1], now, place, reporting)
    until = None if freeze is None else time_today(freeze, "freeze", instance, remainder.today)
    return Situation(
        {"reports": counts} | _if_given(reporting),
        remainder,
        Rescheduling(remainder, until),
        repair,
        (result, number, place),
        arguments=followed,
    )


def _reporting(
    given: str | None, shop: Instance, earlier: Result | None = None
) -> Reporting | None:
    """An argument beats today's file, and that beats what the earlier plan was told."""
    reporting: Any = given or shop.reporting or (earlier.run.get("reporting") if earlier else None)
    if reporting not in (None, *get_args(Reporting)):
        raise InputError(f"reporting: expected 'complete' or 'exceptions', not {shown(reporting)}")
    return reporting


def _if_given(reporting: Reporting | None) -> dict[str, Any]:
    return {"reporting": reporting} if reporting else {}


def _resumed(
    instance: Instance,
    config: dict[str, Any],
    given: dict[str, Any],
    objectives: Any,
    path: Path,
    earlier: Checkpoint,
    situation: Situation,
) -> Request:
    """Settings that are not given are the checkpoint's. A limit that was reached is lifted."""
    metadata = earlier.metadata
    old = metadata.settings.model_dump(exclude={"devices", "time_limit"})
    if "generations" not in given and (metadata.settings.generations or 0) >= config.get(
        "generations", 0
    ):
        config = {name: value for name, value in config.items() if name != "generations"}
    new = config | given
    finished = metadata.generation >= (new.get("generations") or old["generations"] or 0)
    if "time_limit" in new and "generations" not in given and (finished or metadata.open_ended):
        old["generations"] = None
    unchanged = not new.keys() & {"generations", "time_limit"}
    if unchanged and metadata.settings.time_limit is not None:
        old["time_limit"] = max(metadata.settings.time_limit - metadata.seconds, 1e-3)
    settings, criteria = _in_shop(
        instance, make_settings(config, given, old), objectives, situation
    )
    checkpoint.require_same(path, metadata, settings, criteria)
    open_ended = unchanged and metadata.open_ended
    return Request(instance, settings, criteria, earlier.kept, path, earlier, open_ended, situation)


def _carried_over(instance: Instance, source: Result | PathLike) -> list[Plan]:
    result, place = _opened(source, "warm_start")
    packing = Packing(instance)
    carried = [carry_over(packing, schedule) for schedule in result.front]
    named = {(row.job, row.operation) for row in result.front[0].operations}
    if not named & set(instance.labels):
        raise InputError(f"{place}: none of its jobs is in the shop {shown(instance.name)}")
    kept, total = max(count for _, count in carried), len(instance.operations)
    if kept < total:
        notify(f"{place}: up to {kept} of {total} operations keep their machine and fixture")
    return [plan for plan, _ in carried]
