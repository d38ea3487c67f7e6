"""Whole populations of chromosomes, decoded on every device."""

from collections.abc import Iterable
from functools import cached_property
from numbers import Integral
from typing import Any, Literal, NamedTuple, cast, overload

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.embedding import ArrayLike
from drfjsp_jax.backend.layout import select_backend
from drfjsp_jax.backend.randomness import Key
from drfjsp_jax.checking.rounding import as_resolution
from drfjsp_jax.decoding.functions import traced
from drfjsp_jax.decoding.individuals import Individual
from drfjsp_jax.decoding.timeline import FIELDS, Timeline
from drfjsp_jax.evaluating import operators
from drfjsp_jax.evaluating.arguments import Arguments, Shape, count, shaped
from drfjsp_jax.evaluating.decoders import Decoder
from drfjsp_jax.evaluating.improver import Improver
from drfjsp_jax.evaluating.programs import (
    OBJECTIVE_VALUES,
    TICKS,
    TIMED,
    VALID,
    Outputs,
    Wanted,
    with_functions,
)
from drfjsp_jax.model.partial_schedule import Timed
from drfjsp_jax.packing.carrying_over import carry_over
from drfjsp_jax.packing.decoder_settings import LearnedTerms, Tuned, decoder_settings, for_durations
from drfjsp_jax.replanning.remainder import plannable
from drfjsp_jax.results.criteria import Objectives, criteria_of, non_dominated_rows
from drfjsp_jax.results.fronts import lower_bounds
from drfjsp_jax.results.result import Result
from drfjsp_jax.results.validator import passes
from drfjsp_jax.shop.errors import InputError
from drfjsp_jax.shop.instance import Instance, require_instance
from drfjsp_jax.shop.schedule import Schedule


class Modes(NamedTuple):
    """Each operation's modes: by machine, fixture, worker and copy, as the shop lists them.

    Attributes
    ----------
    count
        How many each operation has.
    machine, fixture, worker
        ``[operations, most modes]``, as in a `Timeline`, and -1 past the count.
    duration
        The same in the shop's unit, and infinite past the count.
    """

    count: jax.Array  # type: ignore[assignment]
    machine: jax.Array
    fixture: jax.Array
    duration: jax.Array
    worker: jax.Array


class Evaluator:
    """Decodes populations. It works inside `jax.jit`, `jax.vmap` and their like.

    A population is an integer array ``[P, operations]`` of jobs counted from 0. An
    invalid row raises `InputError`. Under a JAX transformation, where nothing can be
    raised, its times are NaN and its integers -1.

    Parameters
    ----------
    instance
        The shop.
    threshold
        In SSA4STR, operations more similar than this are ranked together. The default, 1,
        turns that off.
    setup_weight
        The weight of added setup time against end time, to the nearest 256th. The default is 0.75.
    rule
        What `tune` returns. Its threshold and its weight are then the defaults.
    layout
        ``"cpu"``, ``"accelerator"``, or ``"auto"`` to follow the device. On an NVIDIA GPU the
        faster of ``"threads"`` and ``"vmap"`` is taken, unless one of those is named.
    devices
        How many of this process's devices to use. The default is all.
    objectives
        Names of built-in objectives, and JAX functions from one schedule's `Timeline` to a
        number. A function goes by its own name, or comes as ``(name, function)``, and is traced
        anew at each call. The default is the pair that `solve` would take.
    resolution
        Makes the tick at least this fine, and rounds ``durations`` to that tick.
    """

    def __init__(
        self,
        instance: Instance,
        threshold: float | None = None,
        setup_weight: float | None = None,
        *,
        rule: Tuned | LearnedTerms | None = None,
        layout: str = "auto",
        devices: int | None = None,
        objectives: Objectives = None,
        resolution: float | None = None,
    ) -> None:
        require_instance(instance)
        shop = plannable(instance)
        self._may_round = resolution is not None
        self.instance = shop.finer(as_resolution(resolution)) if self._may_round else shop
        self._settings = decoder_settings(threshold, setup_weight, rule)
        self._criteria, self._placing = criteria_of(shop, objectives), (devices, layout)
        # Make now what would else be made on first use, so that a wrong argument is refused here.
        _ = self._decoder
        if self._criteria.functions:
            traced(self._criteria.named_functions, len(shop.operations))

    def __getstate__(self) -> dict[str, object]:
        """Devices cannot be copied, so a copy finds its own on first use."""
        return {name: value for name, value in vars(self).items() if not hasattr(Evaluator, name)}

    def _decoder_of(self, shop: Instance) -> Decoder:
        backend = select_backend(*self._placing).of_this_process()
        names = self._criteria.built_in or ("makespan",)  # a kernel has at least one
        return Decoder(shop, names, self._settings, backend, self._may_round)

    @cached_property
    def _decoder(self) -> Decoder:
        return self._decoder_of(self.instance)

    @cached_property
    def _fine_decoder(self) -> Decoder:
        return self._decoder if self._may_round else self._decoder_of(for_durations(self.instance))

    @cached_property
    def _improver(self) -> Improver:
        return Improver(self._decoder, self._criteria)

    def _decoder_for(self, given: Arguments) -> Decoder:
        return self._decoder if given.durations is None else self._fine_decoder

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the columns that a call returns."""
        return self._criteria.names

    @cached_property
    def modes(self) -> Modes:
        packing, tick = self._decoder.packing, float(self.instance.tick)
        shop = packing.shop

        def table(values: Array, spare: float) -> Array:
            cells = np.full((shop.operations, shop.mode_count.max()), spare)
            cells[shop.modes.operation, shop.listed] = values
            return cells

        with jax.core.eval_context(), jax.set_mesh(None):  # its first use may be inside `jit`
            indices = packing.indices().items()
            return Modes(
                count=jnp.asarray(shop.mode_count, jnp.int32),
                duration=jnp.asarray(table(shop.modes.duration * tick, np.inf)),
                **{name: jnp.asarray(table(values, -1), jnp.int32) for name, values in indices},
            )

    @overload
    def __call__(
        self, *arguments: ArrayLike, timelines: Literal[True], **keywords: ArrayLike
    ) -> tuple[jax.Array, Timeline]: ...

    @overload
    def __call__(self, *arguments: ArrayLike, **keywords: ArrayLike) -> jax.Array: ...

    def __call__(  # type: ignore[misc]
        self,
        population: ArrayLike,
        modes: ArrayLike | None = None,
        setup_weight: ArrayLike | None = None,
        insertion: bool | None = None,
        durations: ArrayLike | None = None,
        threshold: ArrayLike | None = None,
        *,
        timelines: bool = False,
    ) -> Any:
        """Return the objectives, ``[P, objectives]``. Times are in the shop's unit.

        The arguments broadcast against each other, so one plan can meet many ``durations``.

        Parameters
        ----------
        population
            ``[P, operations]``. A job's k-th occurrence is its k-th operation.
        modes
            ``[P, operations]``, in the order of ``instance.operations``: which of its `modes`
            each takes. -1 leaves it to the choice rule. Inside `jit`, an unsigned type says that
            there is no -1, which spares an accelerator the rule when there is no insertion.
        setup_weight, threshold
            In place of the evaluator's: a scalar, or one for each individual. They may be traced.
        insertion
            If false, each operation goes behind those that are placed, with no ranking and no
            gap search. Some such order gives any schedule of a front. The default is true, but
            false beside ``durations``, so that all scenarios have one sequence.
        durations
            ``[P, operations]``, beside ``modes``: processing times in place of the shop's, in
            its unit. Without a ``resolution`` they get a tick up to 10,000 times finer.
        timelines
            Return the objectives and the `Timeline`, from one decoding.
        """
        given = Arguments(population, modes, setup_weight, insertion, durations, threshold)
        outputs, batch = self._scored(given, FIELDS if timelines else ())
        if not timelines:
            return shaped(outputs[OBJECTIVE_VALUES], batch)
        timeline = Timeline(**{name: outputs[name] for name in FIELDS})
        return shaped((outputs[OBJECTIVE_VALUES], timeline), batch)

    def _scored(self, given: Arguments, further: tuple[str, ...] = ()) -> tuple[Outputs, Shape]:
        """Return the values of all objectives, and these further outputs."""
        criteria, decoder = self._criteria, self._decoder_for(given)
        if not criteria.functions:
            return decoder((OBJECTIVE_VALUES, *further), given)
        formula, constants = traced(criteria.named_functions, len(self.instance.operations))
        read = OBJECTIVE_VALUES, *formula.fields
        outputs, batch = decoder(tuple(dict.fromkeys(read + further)), given)
        order = [*(criteria.built_in or [""]), *criteria.named_functions]
        columns = tuple(map(order.index, criteria.names))
        rows = {name: outputs[name] for name in (*read, VALID)}
        return outputs | {
            OBJECTIVE_VALUES: with_functions(formula, columns, constants, rows)
        }, batch

    def ticks(
        self, population: ArrayLike, *arguments: ArrayLike, **keywords: ArrayLike
    ) -> jax.Array:
        """Return the built-in objectives as exact integers of ``instance.tick``.

        It takes a call's arguments.
        """
        if not self._criteria.built_in:
            raise InputError("ticks: none of this evaluator's objectives is built in")
        outputs, batch = self._decoder((TICKS,), Arguments(population, *arguments, **keywords))
        return jnp.asarray(shaped(outputs[TICKS], batch))

    def timelines(
        self, population: ArrayLike, *arguments: ArrayLike, **keywords: ArrayLike
    ) -> Timeline:
        """Return every operation's times and resources, each ``[P, operations]``.

        It takes a call's arguments.
        """
        given = Arguments(population, *arguments, **keywords)
        outputs, batch = self._decoder_for(given)(FIELDS, given)
        return shaped(Timeline(**{name: outputs[name] for name in FIELDS}), batch)

    def schedules(
        self, population: ArrayLike, *arguments: ArrayLike, **keywords: ArrayLike
    ) -> list[Schedule]:
        """Return the schedules with names and exact times.

        It takes a call's arguments, and is not for use inside `jit`.
        """
        given = Arguments(population, *arguments, **keywords)
        decoder = self._decoder_for(given)
        times = map(Timed, *jax.device_get(decoder((TIMED,), given)[0][TIMED]))
        if given.durations is None:
            return list(map(decoder.packing.schedule_at, times))
        durations = np.asarray(decoder.rows(given)[0].durations)
        return list(map(decoder.packing.schedule_at, times, durations))

    def improve(
        self,
        key: Key,
        population: ArrayLike,
        modes: ArrayLike | None,
        weights: ArrayLike,
        effort: ArrayLike = 10,
    ) -> tuple[jax.Array, jax.Array]:
        """Return ``(population, modes)`` after a short run of the default search's annealing.

        Decoded without insertion, no individual is then worse by its weights. It works inside
        `jit`. The moves serve the built-in objectives, and functions only judge the outcome.

        Parameters
        ----------
        key
            From `jax.random`.
        population, modes
            As in a call. None, or a mode of -1, is first settled by the choice rule.
        weights
            ``[P, objectives]``, or one row for all: the price of a unit of each objective.
        effort
            How many passes over the plan each individual gets. Longer searches begin hotter.
        """
        return self._improver(key, Arguments(population, modes), weights, effort, self)

    def encode(self, schedules: Result | Schedule | Iterable[Schedule]) -> tuple[Array, Array]:
        """Return ``(population, modes)`` that decode, without insertion, to points no worse.

        Of a result, it takes the whole front.
        """
        listed = schedules.schedules if isinstance(schedules, Result) else schedules
        packing, size, orders, modes = self._decoder.packing, len(self.instance.operations), [], []
        for number, schedule in enumerate([listed] if isinstance(listed, Schedule) else listed):
            if not isinstance(schedule, Schedule):
                raise InputError(f"schedules[{number}]: expected a Schedule")
            plan, kept = carry_over(packing, schedule)
            if not kept == size == len(schedule.operations):
                raise InputError(
                    f"schedules[{number}]: it is of another shop: {kept} of its "
                    f"{len(schedule.operations)} operations fit the {size} of this one"
                )
            orders.append(packing.shop.job_of[np.array(plan.order)])
            modes.append(plan.choice)
        population, choices = (np.array(x, np.int32).reshape(-1, size) for x in (orders, modes))
        return population, choices

    def exact_values(self, given: Arguments) -> Array:
        """Return the objectives in 64 bits, where no two counts of ticks fall together."""
        names, outputs = self._criteria.names, self._scored(given, (TICKS,))[0]
        values, ticks = np.array(outputs[OBJECTIVE_VALUES], float), np.asarray(outputs[TICKS])
        for k, name in enumerate(self._criteria.built_in):
            values[:, names.index(name)] = ticks[:, k] * float(self._decoder.packing.unit(name))
        return np.where(np.isnan(values), np.inf, values)

    def result(self, population: ArrayLike, *arguments: ArrayLike, **keywords: ArrayLike) -> Result:
        """Return the non-dominated rows, checked by the validator.

        It takes a call's arguments but ``durations``, and is not for use inside `jit`.
        """
        criteria, given = self._criteria, Arguments(population, *arguments, **keywords)
        if given.durations is not None:
            raise InputError("durations: a result's schedules must have the shop's own times")
        if not len(values := self.exact_values(given)):
            raise InputError("population: it is empty")
        rows = non_dominated_rows(values)
        schedules = self.schedules(*given.of_rows(self._decoder.rows(given)[1], rows))
        further = values[rows][:, [criteria.names.index(n) for n in criteria.named_functions]]
        scored = map(criteria.scored, schedules, further.tolist())
        valid = [schedule for schedule in scored if passes(self.instance, schedule)]
        bounds = lower_bounds(self._decoder.packing, criteria.axes) or None
        return criteria.result(self.instance, valid, lower_bounds=bounds)

    def layout_for(self, size: int) -> str:
        """Say how a call decodes so many chromosomes: ``"cpu"``, ``"threads"`` or ``"vmap"``."""
        rows = Individual(np.broadcast_to(np.int32(0), (count(size, "size"), 1)))
        return self._decoder.backend_for(rows, Wanted((OBJECTIVE_VALUES,), insertion=True)).layout

    def random_population(self, size: int, seed: int | Key = 0, *, key: Key | None = None) -> Array:
        """Return ``size`` random chromosomes, from a seed or from a key of `jax.random`.

        With a key it works inside `jit`.
        """
        jobs = self._decoder.packing.shop.job_of.astype(np.int32)
        rows, source = (
            operators.for_each_row(jobs, count(size, "size")),
            seed if key is None else key,
        )
        if isinstance(source, Integral):
            return np.random.default_rng(count(source, "seed")).permuted(rows, axis=1)
        return operators.vary(operators.shuffled, cast(Key, source), rows)

    def random_modes(self, key: Key | int, size: int) -> jax.Array:
        """Return ``[size, operations]`` random modes, from a key of `jax.random` or from a seed."""
        counts = self._decoder.packing.shop.mode_count.astype(np.int32)
        rows = operators.for_each_row(counts, count(size, "size"))
        source = jax.random.key(count(key, "key")) if isinstance(key, Integral) else key
        return operators.vary(operators.any_modes, cast(Key, source), rows)
