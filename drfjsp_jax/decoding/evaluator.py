"""Whole populations of chromosomes, decoded on every device."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.cache import program
from drfjsp_jax.backend.contest import sample_size, winner
from drfjsp_jax.backend.embedding import over_rows, under_callers_mesh
from drfjsp_jax.backend.layout import Backend, select_backend
from drfjsp_jax.checking.rounding import as_resolution
from drfjsp_jax.decoding.arguments import individuals_of, leaves_no_choice, refuse
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.decoder import Tables, working_bytes
from drfjsp_jax.decoding.individuals import Individual, decode_individual, sample_like
from drfjsp_jax.decoding.tables import tables_of
from drfjsp_jax.decoding.timeline import Timeline, in_units, require_scalars, timeline, values_of
from drfjsp_jax.model.objectives import OBJECTIVES
from drfjsp_jax.model.shop import Solution
from drfjsp_jax.model.timing import LARGEST_TOTAL
from drfjsp_jax.packing.carrying_over import carry_over
from drfjsp_jax.packing.decoder_settings import WEIGHT_STEPS, LearnedTerms, Tuned
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.replanning.remainder import plannable
from drfjsp_jax.results.criteria import Criteria, criteria_of
from drfjsp_jax.results.fronts import lower_bounds
from drfjsp_jax.results.result import Result
from drfjsp_jax.results.validator import passes
from drfjsp_jax.shop.errors import InputError
from drfjsp_jax.shop.instance import Instance, require_instance
from drfjsp_jax.shop.schedule import Schedule

Population = Array | Sequence[Sequence[int]]
View = Callable[[Tables, Decoded], Any]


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


def _ticks(tables: Tables, decoded: Decoded) -> Array:
    return decoded.objectives


def _objectives(tables: Tables, decoded: Decoded) -> Array:
    ticks = decoded.objectives
    values = in_units(tables.units, ticks)
    if any(counts := [OBJECTIVES[name].counts for name in tables.shop.traits.objectives]):
        values = jnp.where(np.array(counts), ticks.astype(values.dtype), values)
    return jnp.where(ticks < LARGEST_TOTAL, values, jnp.inf)


def _timeline(tables: Tables, decoded: Decoded) -> Timeline:
    return timeline(tables.shop, tables.units, decoded)


def _both(tables: Tables, decoded: Decoded) -> tuple[Array, Timeline]:
    return _objectives(tables, decoded), _timeline(tables, decoded)


def _solution(tables: Tables, decoded: Decoded) -> tuple[Array, ...]:
    return decoded.order, decoded.mode, decoded.start


def _blanked(valid: Array, array: Array) -> Array:
    blank = np.nan if jnp.issubdtype(array.dtype, jnp.floating) else -1
    return jnp.where(valid, array, np.array(blank).astype(array.dtype))


@program(static=4)
def evaluate(
    backend: Backend,
    view: View,
    insertion: bool,
    criteria: Criteria | None,
    tables: Tables,
    individuals: Individual,
) -> tuple[Any, Array]:
    """``view`` of each individual's schedule, and whether the individual is valid.

    With ``criteria``, the view is `_both`, and is turned into their values.
    """

    def one(tables: Tables, given: Individual) -> tuple[Any, Array]:
        decoded, valid = decode_individual(tables, given, insertion, backend.vectorised)
        return jax.tree.map(lambda x: _blanked(valid, x), view(tables, decoded)), valid

    size = working_bytes(tables.shop.traits)
    size += 2 * tables.plans.modes.nbytes * (individuals.durations is not None)
    results, valid = backend.each(one, tables, individuals, size)
    if criteria is not None:
        further = _blanked(valid[:, None], values_of(backend, criteria.functions, results[1]))
        columns = [*results[0].T[: len(criteria.built_in)], *further.T]
        names = [*criteria.built_in, *criteria.named_functions]
        results = jnp.stack([columns[names.index(name)] for name in criteria.names], 1)
    return results, valid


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
        number. A function goes by its own name, or comes as ``(name, function)``. The default
        is the pair that `solve` would take.
    resolution
        Makes the tick at least this fine, for ``durations`` between the shop's own times.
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
        objectives: Any = None,
        resolution: float | None = None,
    ) -> None:
        require_instance(instance)
        instance, learned = plannable(instance), {"threshold": 1.0, "setup_weight": 0.75}
        if isinstance(rule, Tuned):
            learned, rule = rule.config, LearnedTerms(**rule.config["rule"])
        elif not isinstance(rule, LearnedTerms | None):
            raise InputError(f"rule: expected what tune() returns, not a {type(rule).__name__}")
        threshold = learned["threshold"] if threshold is None else threshold
        setup_weight = learned["setup_weight"] if setup_weight is None else setup_weight
        self.instance = instance.finer(as_resolution(resolution)) if resolution else instance
        self._arguments = threshold, setup_weight, rule, layout, devices, objectives
        backend = select_backend(devices, layout)
        mine = tuple(d for d in backend.devices if d.process_index == jax.process_index())
        self._backend = backend._replace(devices=mine)
        self._packing, self._criteria = Packing(self.instance), criteria_of(instance, objectives)
        require_scalars(self._criteria.named_functions, len(instance.operations))
        built_in = self._criteria.built_in or ("makespan",)
        self._exact = tables_of(self._packing, built_in, threshold, setup_weight, rule)
        if backend.accelerated:  # there, even a ranking that is skipped takes registers
            self._exact = self._exact.without_idle_ranking()
        self._placed: dict[object, Tables] = {}
        self._winners: dict[object, Backend] = {}

    def __getstate__(self) -> tuple[Any, ...]:
        """Devices cannot be copied, so a copy finds its own on first use."""
        return self.instance, *self._arguments

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.instance, self._arguments = state[0], state[1:]

    def __getattr__(self, name: str) -> Any:
        if name not in ("_backend", "_packing", "_criteria", "_exact", "_placed", "_winners"):
            raise AttributeError(name)
        threshold, weight, *rest = self._arguments
        keywords: Any = dict(zip(("rule", "layout", "devices", "objectives"), rest, strict=True))
        Evaluator.__init__(self, self.instance, threshold, weight, **keywords)
        return getattr(self, name)

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the columns that a call returns."""
        return self._criteria.names

    @cached_property
    def modes(self) -> Modes:
        shop, tick = self._packing.shop, float(self.instance.tick)

        def table(values: Array, spare: float) -> Array:
            cells = np.full((shop.operations, shop.mode_count.max()), spare)
            cells[shop.modes.operation, shop.listed] = values
            return cells

        with jax.core.eval_context(), jax.set_mesh(None):  # its first use may be inside `jit`
            indices = self._packing.indices().items()
            return Modes(
                count=jnp.asarray(shop.mode_count, jnp.int32),
                duration=jnp.asarray(table(shop.modes.duration * tick, np.inf)),
                **{name: jnp.asarray(table(values, -1), jnp.int32) for name, values in indices},
            )

    def __call__(
        self,
        population: Population,
        modes: Any = None,
        setup_weight: Any = None,
        insertion: bool = True,
        durations: Any = None,
    ) -> jax.Array:
        """The objectives, ``[P, objectives]``. Times are in the shop's unit.

        The arguments broadcast against each other, so one plan can meet many ``durations``.

        Parameters
        ----------
        population
            ``[P, operations]``. A job's k-th occurrence is its k-th operation.
        modes
            ``[P, operations]``, in the order of ``instance.operations``: which of its `modes`
            each takes. -1 leaves it to the choice rule. Inside `jit`, an unsigned type says that
            there is no -1, which spares an accelerator the rule when there is no insertion.
        setup_weight
            Of the choice rule: a scalar, or one for each individual.
        insertion
            If false, each operation goes behind those that are placed, with no ranking and no
            gap search. Some such order gives any schedule of a front.
        durations
            ``[P, operations]``, beside ``modes``: processing times in place of the shop's, in
            its unit. They are rounded to ``instance.tick``.
        """
        view = _both if self._criteria.functions else _objectives
        return self._run(view, population, modes, setup_weight, insertion, durations)

    def ticks(self, population: Population, *arguments: Any, **keywords: Any) -> jax.Array:
        """Return the built-in objectives as exact integers of ``instance.tick``.

        It takes a call's arguments.
        """
        if not self._criteria.built_in:
            raise InputError("ticks: none of this evaluator's objectives is built in")
        return self._run(_ticks, population, *arguments, **keywords)

    def timelines(self, population: Population, *arguments: Any, **keywords: Any) -> Timeline:
        """Return every operation's times and resources, each ``[P, operations]``.

        It takes a call's arguments.
        """
        return self._run(_timeline, population, *arguments, **keywords)

    def schedules(
        self,
        population: Population,
        modes: Any = None,
        setup_weight: Any = None,
        insertion: bool = True,
        durations: Any = None,
    ) -> list[Schedule]:
        """The schedules with names and exact times. Not for use inside `jit`."""
        arrays = self._run(_solution, population, modes, setup_weight, insertion, durations)
        order, mode, start = (np.reshape(x, (-1, x.shape[-1])) for x in jax.device_get(arrays))
        solutions = map(Solution, order, mode, start)
        if durations is None:
            return list(map(self._packing.schedule, solutions))
        given, _ = individuals_of(self._packing, population, modes, setup_weight, durations)
        return list(map(self._packing.schedule, solutions, np.asarray(given.durations)))

    def encode(self, schedules: Result | Schedule | Iterable[Schedule]) -> tuple[Array, Array]:
        """``(population, modes)`` that decode, without insertion, to points that are no worse."""
        listed = schedules.front if isinstance(schedules, Result) else schedules
        size, orders, modes = len(self.instance.operations), [], []
        for number, schedule in enumerate([listed] if isinstance(listed, Schedule) else listed):
            if not isinstance(schedule, Schedule):
                raise InputError(f"schedules[{number}]: expected a Schedule")
            plan, kept = carry_over(self._packing, schedule)
            if not kept == size == len(schedule.operations):
                raise InputError(
                    f"schedules[{number}]: it is of another shop: {kept} of its "
                    f"{len(schedule.operations)} operations fit the {size} of this one"
                )
            orders.append(self._packing.shop.job_of[plan.order])
            modes.append(plan.choice)
        return np.array(orders, np.int32).reshape(-1, size), np.array(modes, np.int32).reshape(
            -1, size
        )

    def result(
        self,
        population: Population,
        modes: Any = None,
        setup_weight: Any = None,
        insertion: bool = True,
        durations: Any = None,
    ) -> Result:
        """The non-dominated rows, checked by the validator. Not for use inside `jit`."""
        import moocore

        criteria, arguments = self._criteria, (population, modes, setup_weight)
        if durations is not None:
            raise InputError("durations: a result's schedules must have the shop's own times")
        if len(criteria.names) < 2:
            raise InputError(f"objectives: a front needs two, not only {criteria.names[0]}")
        values = self._exact_values(*arguments, insertion).reshape(-1, len(criteria.names))
        if not len(values):
            raise InputError("population: it is empty")
        ranks = np.stack([np.unique(column, return_inverse=True)[1] for column in values.T], 1)
        rows = np.flatnonzero(moocore.is_nondominated(ranks))
        given, _ = individuals_of(self._packing, *arguments, None)
        jobs, modes, weight, _ = jax.tree.map(lambda x: np.asarray(x)[rows], given)
        schedules = self.schedules(
            jobs, modes, None if weight is None else weight / WEIGHT_STEPS, insertion
        )
        further = values[rows][:, [criteria.names.index(n) for n in criteria.named_functions]]
        scored = map(criteria.scored, schedules, further.tolist())
        valid = [schedule for schedule in scored if passes(self.instance, schedule)]
        bounds = lower_bounds(self._packing, criteria.pair) or None
        return criteria.result(self.instance, valid, lower_bounds=bounds)

    def layout_for(self, size: int) -> str:
        """How a call decodes so many chromosomes: ``"cpu"``, ``"threads"`` or ``"vmap"``."""
        rows = Individual(np.broadcast_to(np.int32(0), (size, 1)), None, None, None)
        return self._backend_for(rows, _objectives, insertion=True).layout

    def random_population(self, size: int, seed: int = 0) -> Array:
        """``size`` random chromosomes."""
        jobs = np.tile(self._exact.shop.job_of, (size, 1))
        return np.random.default_rng(seed).permuted(jobs, axis=1, out=jobs)

    def _exact_values(self, *arguments: Any) -> Array:
        """Return the objectives in 64 bits, where no two counts of ticks fall together."""
        names, built_in = self._criteria.names, self._criteria.built_in
        ticks = np.asarray(self._run(_ticks, *arguments), float)
        shape = (*ticks.shape[:-1], len(names))
        values = np.array(self(*arguments), float) if self._criteria.functions else np.zeros(shape)
        for k, name in enumerate(built_in):
            values[..., names.index(name)] = ticks[..., k] * float(self._packing.unit(name))
        return np.where(np.isnan(values), np.inf, values)

    @property
    def _host(self) -> Tables:
        """The host's tables, in the precision that JAX has now."""
        tick = self._exact.units.tick.astype(jax.dtypes.canonicalize_dtype(float))
        return self._exact._replace(units=self._exact.units._replace(tick=tick))

    def _tables(self, backend: Backend) -> Tables:
        key = backend, jax.dtypes.canonicalize_dtype(float)
        if key not in self._placed:
            self._placed[key] = backend.place(self._host)
        return self._placed[key]

    def _backend_for(self, rows: Individual, view: View, insertion: bool) -> Backend:
        """Return the devices and the layout that suit such a call."""
        if not self._backend.contested:
            return self._backend.for_work(rows.jobs.size)
        size = sample_size(len(rows.jobs))
        kinds = tuple(None if array is None else array.dtype.name for array in rows)
        key = view.__name__, insertion, kinds, size

        def prepare(backend: Backend) -> Callable[[], object]:
            sample = backend.place(sample_like(rows, self._packing.shop, size))
            return partial(evaluate, backend, view, insertion, None, self._tables(backend), sample)

        if key not in self._winners:
            self._winners[key] = winner(self._backend, (key, self._exact), prepare)
        return self._winners[key]

    def _run(
        self,
        view: View,
        population: Population,
        modes: Any = None,
        setup_weight: Any = None,
        insertion: bool = True,
        durations: Any = None,
    ) -> Any:
        if not isinstance(insertion, bool | np.bool_):
            raise InputError("insertion: expected True or False, which cannot be traced")
        arguments = population, modes, setup_weight, durations
        rows, batch = individuals_of(self._packing, *arguments)
        if self._backend.accelerated and not insertion and modes is not None:
            rows = rows.all_given() if leaves_no_choice(modes) else rows
        how = view, bool(insertion), self._criteria if view is _both else None

        def traced(tables: Tables, rows: Individual) -> Any:
            # Several processes may share the caller's program, and must not choose differently.
            alone = jax.process_count() == 1
            backend = self._backend_for(rows, view, how[1]) if alone else self._backend
            if not jax.sharding.get_abstract_mesh().empty:  # the caller is sharding already
                backend = backend.local()
            return evaluate(backend, *how, tables, rows)[0]

        if not len(rows.jobs):
            one = jax.tree.map(lambda x: jax.ShapeDtypeStruct((1, *x.shape[1:]), x.dtype), rows)
            shapes = jax.eval_shape(traced, self._host, one)
            results = jax.tree.map(lambda x: jnp.zeros((0, *x.shape[1:]), x.dtype), shapes)
        elif any(isinstance(array, jax.core.Tracer) for array in rows):
            results = over_rows(traced)(self._host, rows)
        else:
            backend = self._backend_for(rows, view, how[1])
            with jax.core.eval_context():  # known rows can be checked, inside `jit` too
                results, valid = evaluate(
                    backend, *how, self._tables(backend), backend.shared_out(rows)
                )
            for row in np.flatnonzero(~np.asarray(valid))[:1]:
                refuse(self._packing, row, batch, *arguments)
            if under_callers_mesh():  # arrays of two meshes cannot be combined
                results = jax.tree.map(lambda x: jnp.asarray(np.asarray(x)), results)
        if len(batch) == 1:
            return results
        return jax.tree.map(lambda x: x.reshape(*batch, *x.shape[1:]), results)
