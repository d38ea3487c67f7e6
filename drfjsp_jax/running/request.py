"""What a user asks of a search, checked before any long work and without JAX."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from drfjsp_jax.model.objectives import as_searched
from drfjsp_jax.packing.carrying_over import carry_over
from drfjsp_jax.packing.decoder_settings import exact_terms
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.results.criteria import Criteria, Objectives, criteria_to_search
from drfjsp_jax.results.fronts import pair_for
from drfjsp_jax.results.result import Population, Result
from drfjsp_jax.running import checkpoint
from drfjsp_jax.running.checkpoint import Checkpoint, Replanned
from drfjsp_jax.running.settings import LIMITS, Config, Settings, make_settings, read_config
from drfjsp_jax.running.situation import Followed, PathLike, Situation, opened, situation_of
from drfjsp_jax.running.weights import weight_unit
from drfjsp_jax.shop.errors import InputError, notify, shown
from drfjsp_jax.shop.instance import Instance, require_instance
from drfjsp_jax.shop.schedule import Plan

WarmStart = Any  # a result or its file, chromosomes, or a tuple of an evaluator's arguments


@dataclass(frozen=True)
class Request:
    """A checked run. On resuming, ``settings.time_limit`` is the time that is left."""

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
    def searched(self) -> tuple[str, ...]:
        """The built-in objectives as the archive has them. Any functions follow."""
        if self.settings.abilities.any_objectives:
            return self.criteria.searched
        return as_searched(self.criteria.pair)

    @cached_property
    def packing(self) -> Packing:
        rescheduling, dedicated = self.situation.rescheduling, self.settings.abilities.free_form
        old_plan = rescheduling.old if rescheduling and self.situation.repair else None
        packing = Packing(self.instance, dedicated, old_plan)
        if self.earlier:
            return packing.with_weights_in(self.earlier.metadata.weight_unit)
        is_weighted = "tardiness" in self.criteria.names
        return packing.with_weights_in(weight_unit(packing.shop)) if is_weighted else packing

    @cached_property
    def replanned(self) -> Replanned | None:
        return self.situation.for_checkpoint()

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
    objectives: Objectives = (),
    warm_start: WarmStart = None,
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
    situation = situation_of(instance, followed, earlier.replanned if earlier else None)
    instance = situation.searched(instance)
    if earlier and path:
        checkpoint.require_shop(path, earlier.metadata, instance)
        return _resumed(instance, values, given, objectives, path, earlier, situation)
    settings, criteria = _in_shop(instance, make_settings(values, given), objectives, situation)
    return _fresh(instance, settings, criteria, warm_start, path, situation)


def _fresh(
    instance: Instance,
    settings: Settings,
    criteria: Criteria,
    warm_start: WarmStart,
    path: Path | None,
    situation: Situation,
) -> Request:
    if not settings.abilities.any_objectives and (criteria.functions or criteria.names[2:]):
        raise InputError(
            "objectives: the default search takes one or two that are built in. Extra objectives "
            "need the config 'large', or algorithm='nsga2' or 'mode'"
        )
    if settings.rule is not None:
        exact_terms(instance, settings.rule)
    population = None
    if not isinstance(warm_start, Result | str | os.PathLike | None):
        population, warm_start = _evaluated(instance, settings, criteria, warm_start)
    kept = [] if warm_start is None else _carried_over(instance, warm_start)
    if rescheduling := situation.rescheduling:
        kept.insert(0, carry_over(rescheduling.packing_of(instance), rescheduling.standing)[0])
        if rescheduling.is_settled:
            settings = settings.model_copy(update={"generations": 1})
    open_ended = not settings.is_counted and settings.time_limit is None
    return Request(
        instance, settings, criteria, kept, path, None, open_ended, situation, population
    )


def _in_shop(
    instance: Instance, settings: Settings, objectives: Objectives, situation: Situation
) -> tuple[Settings, Criteria]:
    """Asking for the shop's default pair is the same as not asking."""
    criteria = criteria_to_search(instance, objectives, settings.objectives)
    if situation.repair:
        if objectives or settings.objectives or not settings.abilities.free_form:
            raise InputError("repair: it takes the default search, and objectives of its own")
        return settings, Criteria((pair_for(instance)[0], "changes"), ())
    if criteria.functions and situation.rescheduling and situation.rescheduling.has_places:
        raise InputError(
            "freeze, and pins with a place: they cannot be combined with functions as objectives"
        )
    names = criteria.built_in
    usual = names == pair_for(instance) or (criteria.functions and len(names) < 2)
    return settings.model_copy(update={"objectives": None if usual else names}), criteria


def _evaluated(
    instance: Instance, settings: Settings, criteria: Criteria, given: WarmStart
) -> tuple[Population, Result]:
    """A warm start from chromosomes, or from a tuple of an evaluator's arguments, and its front."""
    from drfjsp_jax.evaluating.evaluator import Evaluator

    is_tuple = isinstance(given, tuple) and 0 < len(given) < 5 and np.ndim(given[0]) == 2
    population = Population(*given) if is_tuple else Population(given)
    evaluate = Evaluator(
        instance,
        settings.threshold,
        settings.setup_weight,
        rule=settings.rule,
        layout=settings.layout,
        objectives=criteria.entries,
    )
    try:
        result = evaluate.result(*population)
    except InputError as error:
        raise InputError(*(f"warm_start: {problem}" for problem in error.problems)) from None
    jobs = np.reshape(population.chromosomes, (-1, len(instance.operations)))
    if not settings.abilities.few_chains and len(jobs) > (settings.population or len(jobs)):
        raise InputError(
            f"warm_start: it has {len(jobs):,} chromosomes, and the population is only "
            f"{settings.population:,}"
        )
    modes, weight = (None if part is None else np.asarray(part) for part in population[1:3])
    return Population(
        jobs, None if modes is None else np.broadcast_to(modes, jobs.shape), weight
    ), result


def _resumed(
    instance: Instance,
    config: dict[str, Any],
    given: dict[str, Any],
    objectives: Objectives,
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
    if new.keys() & LIMITS and "evaluations" not in new and metadata.stopped_by_budget:
        old["evaluations"] = None
    finished = metadata.generation >= (new.get("generations") or old["generations"] or 0)
    if (
        new.keys() & {"time_limit", "evaluations"}
        and "generations" not in given
        and (finished or metadata.open_ended)
    ):
        old["generations"] = None
    unchanged = not new.keys() & LIMITS
    if unchanged and metadata.settings.time_limit is not None:
        old["time_limit"] = max(metadata.settings.time_limit - metadata.seconds, 1e-3)
    settings, criteria = _in_shop(
        instance, make_settings(config, given, old), objectives, situation
    )
    checkpoint.require_same(path, metadata, settings, criteria)
    open_ended = unchanged and metadata.open_ended
    return Request(instance, settings, criteria, earlier.kept, path, earlier, open_ended, situation)


def _carried_over(instance: Instance, source: Result | PathLike) -> list[Plan]:
    result, place = opened(source, "warm_start")
    packing = Packing(instance)
    carried = [carry_over(packing, schedule) for schedule in result.front]
    named = {(row.job, row.operation) for row in result.front[0].operations}
    if not named & set(instance.labels):
        raise InputError(f"{place}: none of its jobs is in the shop {shown(instance.name)}")
    kept, total = max(count for _, count in carried), len(instance.operations)
    if kept < total:
        notify(f"{place}: up to {kept} of {total} operations keep their machine and fixture")
    return [plan for plan, _ in carried]
