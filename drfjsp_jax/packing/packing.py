"""The way in and the way out: from names and exact times to the model, and back."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy as shallow_copy
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from operator import mul
from typing import NamedTuple

import numpy as np

from drfjsp_jax.model import timing
from drfjsp_jax.model.objectives import OBJECTIVES
from drfjsp_jax.model.partial_schedule import Timed, timed
from drfjsp_jax.model.shop import (
    BASIC,
    NOT_DUE,
    ORIGIN,
    Arcs,
    Job,
    Mode,
    OldPlan,
    Resources,
    ShopModel,
    Solution,
    Trips,
    Vector,
)
from drfjsp_jax.model.totals import totals
from drfjsp_jax.packing.floor_packing import floor_of
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Placement, Plan, Schedule, sequence_of
from drfjsp_jax.shop.spans import in_shop


def _within(counts: Vector) -> Vector:
    """0 to each count, one range after another."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


class _Pairs(NamedTuple):
    """The machine-fixture pairs that fit, once for each worker, as listed."""

    operation: Vector
    machine: Vector
    fixture: Vector  # its index, or -1
    worker: Vector  # the same
    duration: Vector
    load: Vector
    unload: Vector


class _Names(NamedTuple):
    """What schedules call things: the first three by operation, and the others by mode."""

    job: Vector
    operation: Vector
    label: Vector
    machine: Vector
    fixture: Vector
    copy: Vector
    worker: Vector


def _objects(values: Iterable[object]) -> Vector:
    return np.fromiter(values, object)


def _pairs(instance: Instance) -> _Pairs:
    ticks, count = instance.ticks, len(instance.machines)
    machines, kinds, workers = (
        {name: i for i, name in enumerate([None, *names], -1)}
        for names in (instance.machines, instance.copies, instance.workers)
    )
    rows = (
        value
        for op, step in enumerate(instance.operations)
        for alone in [not step.workers and step.when_closed != "avoid"]
        for (machine, fixture), time in step.times().items()
        for worker in ((None,) if alone else instance.crew(step, machine, time))
        for value in (op, machines[machine], kinds[fixture], workers[worker], ticks[time])
    )
    operation, machine, kind, worker, duration = np.fromiter(rows, np.int64).reshape(-1, 5).T
    setups = np.full((2, len(kinds), count), -1, np.int32)
    setups[:, -1] = 0
    for setup in instance.setups:
        place = kinds[setup.fixture], machines[setup.machine]
        # One that no operation can use may be past 32 bits.
        setups[:, *place] = [min(ticks[time], NOT_DUE) for time in (setup.load, setup.unload)]
    load, unload = setups[:, kind, machine].astype(np.int64)
    jobs = np.array(instance.job_of)[operation[machine < 0]]
    machine[machine < 0] = count + np.unique(jobs, return_inverse=True)[1]
    order = np.lexsort((kind, machine, operation))
    order = order[load[order] >= 0]
    return _Pairs(*(c[order] for c in (operation, machine, kind, worker, duration, load, unload)))


def _dedicated(instance: Instance, pairs: _Pairs) -> Vector:
    """For each pair, the copy that stays with its machine, or 0 where machines must share.

    With a copy for each of its machines, a fixture need never move. Any schedule can be
    relabelled so, and then has no longer waits and no more setups.
    """
    copy = np.zeros((len(instance.fixtures) + 1, len(instance.machines)), np.int64)
    place = pairs.fixture, np.where(pairs.fixture < 0, 0, pairs.machine)
    copy[place] = -1
    kinds = {name: i for i, name in enumerate(instance.copies)}
    for machine, start in instance.starts.items():
        if start.fixture:
            copy[kinds[start.fixture[0]], instance.machines.index(machine)] = start.fixture[1]
    for row, count in zip(copy, [*instance.copies.values(), 0], strict=True):
        if count >= max(int((row != 0).sum()), 2):
            row[row < 0] = np.setdiff1d(np.arange(1, count + 1), row)[: (row < 0).sum()]
        else:
            row[:] = 0
    return copy[place]


def _trips(instance: Instance) -> Trips | None:
    if not instance.trips:
        return None
    places = {name: i for i, name in enumerate([*instance.machines, None])}
    times = np.zeros((len(places), len(places)), np.int64)
    for (origin, destination), time in instance.trips.items():
        times[places[origin], places[destination]] = instance.ticks[time]
    return Trips(times, np.array([places[job.at] for job in instance.jobs]))


class Packing:
    """A shop in both forms. Only its holders know the names behind the model.

    With ``dedicated``, a fixture that has copies enough gets one for each machine. That loses
    no point of the front, but SSA4STR is defined over all copies.
    With an ``old_plan``, changes count.
    """

    def __init__(
        self, instance: Instance, dedicated: bool = False, old_plan: Schedule | None = None
    ) -> None:
        self.instance, pairs = instance, _pairs(instance)
        owned = np.array([*instance.copies.values(), 1])[pairs.fixture]
        stays = _dedicated(instance, pairs) if dedicated else 0 * owned
        self._machines = max(len(instance.machines), int(pairs.machine.max()) + 1)
        counts = np.where(stays, 1, owned)
        modes = _Pairs(*(np.repeat(column, counts) for column in pairs))
        copy = np.repeat(np.maximum(stays, 1), counts) + _within(counts)
        listed = np.cumsum(owned) - owned
        listed -= listed[np.searchsorted(pairs.operation, pairs.operation)]
        listed = np.repeat(listed, counts) + copy - 1
        modes = modes._replace(fixture=self._number_fixtures(modes, copy))
        # Trying the likely winner first lets a decoder's bounds skip more modes.
        keys = modes.load + modes.unload, modes.machine, modes.duration, modes.operation
        by = np.lexsort((modes.fixture, *keys) if instance.workers else keys)
        modes, first_worker = _Pairs(*(column[by] for column in modes)), len(self.units)
        self.units += [None] * len(instance.workers)
        basic = Mode(**{name: getattr(modes, name) for name in Mode._fields[:BASIC]})
        floor = floor_of(instance, basic, modes.worker, self._machines, first_worker)
        job_of, ticks = np.array(instance.job_of), instance.ticks
        due = [ticks.get(instance.dues.get(j), NOT_DUE) for j in range(len(instance.jobs))]  # type: ignore[arg-type]
        weight = np.array([job.weight for job in instance.jobs])
        self.shop = ShopModel(
            modes=floor.modes,
            listed=listed[by],
            copies=np.repeat(np.where(stays, owned, 1), counts)[by],
            job_of=job_of,
            jobs=Job(
                due=np.array([min(t, NOT_DUE) for t in due]),
                weight=weight,
                most_late=timing.LARGEST_TOTAL // weight + 1,
                release=(releases := np.array([ticks[time] for time in instance.releases])),
            ),
            arcs=self._arcs(job_of, releases),
            resources=self._resources(floor.families),
            machines=self._machines,
            in_house=len(instance.machines),
            hours=floor.hours,
            changeovers=floor.changeovers,
            instants_wait=not instance.has_floor_rules,
            attached=instance.attached,
            horizon=int(instance.horizon / instance.tick),
            trips=_trips(instance),
            old_plan=None if old_plan is None else self._old_plan(old_plan),
        )
        self.exact, self.weight_unit = self.shop, 1

    def with_weights_in(self, unit: int) -> "Packing":
        """Return a copy whose ``shop`` counts weights in this unit. Schedules stay ``exact``."""
        coarse, weight = (
            shallow_copy(self),
            np.maximum((self.shop.jobs.weight + unit // 2) // unit, 1),
        )
        jobs = self.shop.jobs._replace(weight=weight, most_late=timing.LARGEST_TOTAL // weight + 1)
        coarse.shop, coarse.weight_unit = replace(self.shop, jobs=jobs), unit
        return coarse if unit > 1 else self

    @property
    def rounds_weights(self) -> bool:
        return bool((self.exact.jobs.weight % self.weight_unit).any())

    def _old_plan(self, schedule: Schedule) -> OldPlan:
        """A machine that the shop has lost is none of its modes'."""
        machine, before = np.full((2, len(self.instance.operations)), -1)
        machines, number = (
            {m: i for i, m in enumerate(self.instance.machines)},
            self.instance.number_of,
        )
        for step, (name, earlier) in sequence_of(schedule, number).items():
            machine[number[step]] = machines.get(name, self._machines)
            before[number[step]] = -1 if earlier is None else number[earlier]
        return OldPlan(machine, before)

    def _number_fixtures(self, modes: _Pairs, copy: Vector) -> Vector:
        """Number the fixtures as they come up.

        `units` gets each resource's fixture and copy, or None.
        """
        names, machines = list(self.instance.copies), self._machines
        keys = np.where(modes.fixture < 0, -1 - modes.machine, modes.fixture << 32 | copy)
        distinct, first, index = np.unique(keys, return_index=True, return_inverse=True)
        self.units: list[tuple[str, int] | None] = [None] * machines
        for key in distinct[np.argsort(first)].tolist():
            self.units.append((names[key >> 32], key & 2**32 - 1) if key >= 0 else None)
        held = (start.fixture for start in self.instance.starts.values() if start.fixture)
        self.units += sorted({*held} - {*self.units})  # type: ignore[type-var]
        return machines + np.argsort(np.argsort(first))[index]

    def _arcs(self, job_of: Vector, releases: Vector) -> Arcs:
        after, first = np.arange(len(job_of)), np.diff(job_of, prepend=-1) > 0
        arcs = np.stack([np.where(first, ORIGIN, after - 1), after, releases[job_of] * first], 1)
        if not (instance := self.instance).has_floor_rules:
            return Arcs(*arcs.T)
        steps, ticks = instance.operations, instance.ticks
        more = [
            (ORIGIN, op, ticks[instance.release_of(op)]) for op, s in enumerate(steps) if s.release
        ]
        # Within a job, the chain says it already.
        pairs = ((before, op) for op, awaited in instance.awaited.items() for before in awaited)
        more += [(before, op, 0) for before, op in pairs if job_of[before] != job_of[op]]
        arcs = np.concatenate([arcs, np.array(more, int).reshape(-1, 3)])
        arcs[:, 2] += np.array([*(ticks[step.wait] for step in steps), 0])[arcs[:, 0]]
        return Arcs(*arcs[np.argsort(arcs[:, 1], kind="stable")].T)

    def _resources(self, families: Mapping[str | None, int]) -> Resources:
        instance, ticks, count = self.instance, self.instance.ticks, len(self.units)
        kinds = {name: i for i, name in enumerate(instance.copies)}
        kind = np.array([kinds[unit[0]] if unit else -1 for unit in self.units])
        (end, free, unload, family), partner = np.zeros((4, count), np.int64), np.arange(count)
        for name, start in instance.starts.items():
            machine = instance.machines.index(name)
            both = [machine, self.units.index(start.fixture) if start.fixture else machine]
            end[both], free[both] = ticks[start.ready], ticks[start.free]
            if start.unload is not None:
                partner[both], unload[machine] = both[::-1], ticks[start.unload]
        for row in instance.state:
            family[instance.machines.index(row.machine)] = families.get(row.family, 0)
        return Resources(end, free, partner, unload, kind, family)

    def unit(self, objective: str) -> Decimal:
        """Return what 1 of its integers stands for in ``shop``."""
        return self.exact_unit(objective) * (self.weight_unit if objective == "tardiness" else 1)

    def exact_unit(self, objective: str) -> Decimal:
        return Decimal(1) if OBJECTIVES[objective].counts else self.instance.tick

    def indices(self) -> dict[str, Vector]:
        """Each mode's machine, fixture and worker as the shop lists them, or -1."""
        modes, first_worker = self.shop.modes, len(self.units) - len(self.instance.workers)
        return {
            "machine": np.where(modes.machine < len(self.instance.machines), modes.machine, -1),
            "fixture": self.shop.resources.kind[modes.fixture],
            "worker": np.where(modes.worker < first_worker, -1, modes.worker - first_worker),
        }

    def solution(self, plan: Plan) -> Solution:
        """A copy that the model leaves out gives way to its machine's own."""
        shop = self.shop
        by_listing = np.lexsort((shop.listed, shop.modes.operation))
        ends = np.cumsum(shop.copies[by_listing])
        firsts = (ends - shop.copies[by_listing])[shop.first_mode]
        rows = by_listing[np.searchsorted(ends, firsts + plan.choice, "right")]
        return Solution(np.array(plan.order), rows)

    def plan(self, solution: Solution) -> Plan:
        return Plan(solution.order.tolist(), self.shop.listed[solution.mode].tolist())

    def schedule(self, solution: Solution) -> Schedule:
        return self.schedule_at(timed(self.shop, solution))

    @cached_property
    def _names(self) -> _Names:
        instance, modes = self.instance, self.shop.modes
        machine, _, worker = self.indices().values()
        units = [unit or (None, None) for unit in self.units]
        copies = [copy if name and instance.copies[name] > 1 else None for name, copy in units]
        return _Names(
            job=_objects(job for job, _ in instance.labels),
            operation=_objects(number for _, number in instance.labels),
            label=_objects(operation.label for operation in instance.operations),
            machine=_objects([*instance.machines, None])[machine],
            fixture=_objects(name for name, _ in units)[modes.fixture],
            copy=_objects(copies)[modes.fixture],
            worker=_objects([*instance.workers, None])[worker],
        )

    def _exact(self, ticks: Vector) -> Vector:
        """Return the ticks as exact times, with None for -1."""
        distinct, index = np.unique(ticks, return_inverse=True)
        times = _objects(map(self.instance.tick.__mul__, distinct.tolist()))
        times[distinct < 0] = None
        return times[index.reshape(ticks.shape)]

    def schedule_at(self, times: Timed, durations: Vector | None = None) -> Schedule:
        """``durations`` are ticks by operation, in place of the modes' own."""
        shop = self.exact if durations is None else self.exact.with_durations(durations)
        ops = times.order[np.lexsort((times.end[times.order], times.start[times.order]))]
        rows, names, modes = times.mode[ops], self._names, shop.modes
        is_bare = shop.resources.kind[modes.fixture[rows]] < 0
        ticks = (
            times.start[ops],
            times.end[ops],
            np.where(is_bare | times.joins[ops], -1, modes.load[rows]),
            np.where(is_bare | times.goes_on[ops], -1, modes.unload[rows]),
            np.where(times.changeover[ops] > 0, times.changeover[ops], -1),
        )
        *spans, changeover = self._exact(np.stack(ticks))
        columns = names.job[ops], names.operation[ops], names.machine[rows], names.fixture[rows]
        further = names.copy[rows], names.worker[rows], changeover, names.label[ops]
        placements = map(Placement._make, np.stack([*columns, *spans, *further], 1).tolist())
        counted = [
            name
            for name, objective in OBJECTIVES.items()
            if (self.instance.dues or not objective.needs_due_dates)
            and (shop.old_plan or not objective.needs_old_plan)
        ]
        values = map(mul, map(self.exact_unit, counted), totals(shop, times, counted))
        objectives = dict(zip(counted, values, strict=True))
        return in_shop(self.instance, Schedule(operations=tuple(placements), **objectives))


def to_schedule(instance: Instance, plan: Plan, starts: Sequence[int] | None = None) -> Schedule:
    """The plan with the given starts, in ticks, or else with the earliest ones."""
    packing = Packing(instance)
    start = None if starts is None else np.array(starts)
    return packing.schedule(packing.solution(plan)._replace(start=start))
