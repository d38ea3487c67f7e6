"""A CP-SAT model of a shop with fixtures and detached setups: three weighted sums, hinted.

A Boolean says that one operation continues another's mount. An operation holds its
machine and its fixture from its loading up to its unloading, or up to the start of
the operation that continues its mount.
"""

import time
from collections import defaultdict
from itertools import pairwise, permutations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

import cpu_reference
from benchmarks.peers import Note
from drfjsp_jax import InputError, Instance, Schedule
from drfjsp_jax.backend.allowance import usable_cores
from drfjsp_jax.packing.carrying_over import carry_over
from drfjsp_jax.packing.packing import Packing, to_schedule
from drfjsp_jax.shop.schedule import Plan

# The weights of makespan and of setup time, and the decoder's weight for the hint.
SUMS = ((1, 1, 0.75), (10, 1, 0.5), (1, 10, 0.9375))


class _Model:
    """Every variable is made together with its value in the hint."""

    def __init__(self, shop: Instance, hint: Schedule) -> None:
        self.shop, ticks = shop, shop.ticks
        self.model: Any = cp_model.CpModel()
        model, number = self.model, {label: op for op, label in enumerate(shop.labels)}
        rows = sorted(hint.operations, key=lambda row: number[row.job, row.operation])
        chosen = carry_over(Packing(shop), hint)[0].choice
        follows = {number[a[:2]]: number[b[:2]] for m in hint.mounts() for a, b in pairwise(m)}
        self.start = [self.time(row.start) for row in rows]
        self.uses = [
            [self.flag(k == chosen[op]) for k in range(len(choices))]
            for op, choices in enumerate(shop.options)
        ]
        users: dict[object, dict[int, Any]] = defaultdict(dict)
        for op, choices in enumerate(shop.options):
            for option, uses in zip(choices, self.uses[op], strict=True):
                if option.fixture:
                    users[option[:3]][op] = uses
        shared: dict[tuple[int, int], list[tuple[Any, Any]]] = defaultdict(list)
        for own_users in users.values():
            for a, b in permutations(own_users, 2):
                if a < b or shop.job_of[a] != shop.job_of[b]:
                    shared[a, b].append((own_users[a], own_users[b]))

        until = [
            self.time(rows[follows[op]].start if op in follows else r.finish)
            for op, r in enumerate(rows)
        ]
        pair = {key: k for k, key in enumerate(users)}
        pairs = [model.new_int_var(-1, len(pair), "") for _ in rows]
        leaving: list[list[Any]] = [[] for _ in rows]
        arriving: list[list[Any]] = [[] for _ in rows]
        for a, b in shared:
            link = self.flag(follows.get(a) == b)
            model.add(pairs[a] == pairs[b]).only_enforce_if(link)
            model.add(until[a] == self.start[b]).only_enforce_if(link)
            leaving[a].append(link)
            arriving[b].append(link)

        self.makespan, self.setup_time = self.time(hint.makespan), 0
        holds, ends = defaultdict(list), []
        for op, (choices, row) in enumerate(zip(shop.options, rows, strict=True)):
            duration, load, unload = (
                cp_model.LinearExpr.weighted_sum(
                    self.uses[op], [ticks[getattr(o, k)] for o in choices]
                )
                for k in ("duration", "load", "unload")
            )
            indices = [pair.get(option[:3], -1) for option in choices]
            model.add_exactly_one(self.uses[op])
            model.add(pairs[op] == cp_model.LinearExpr.weighted_sum(self.uses[op], indices))
            model.add_hint(pairs[op], indices[chosen[op]])
            loads, unloads = self.flag(op not in follows.values()), self.flag(op not in follows)
            model.add_exactly_one([loads, *arriving[op]])
            model.add_exactly_one([unloads, *leaving[op]])
            begin, setup = (
                self.time(row.begin),
                self.time(0 if row.load is None else sum(choices[chosen[op]][4:])),
            )
            ends.append(end := self.start[op] + duration)
            model.add(begin == self.start[op] - load).only_enforce_if(loads)
            model.add(begin == self.start[op]).only_enforce_if(~loads)
            model.add(setup == load + unload).only_enforce_if(loads)
            model.add(setup == 0).only_enforce_if(~loads)
            model.add(until[op] == end + unload).only_enforce_if(unloads)
            model.add(until[op] >= end)
            model.add(self.makespan >= end)
            first = shop.labels[op][1] == 1
            model.add(
                self.start[op] >= (ticks[shop.releases[shop.job_of[op]]] if first else ends[-2])
            )
            self.setup_time += setup
            length = self.time(
                (rows[follows[op]].start if op in follows else row.finish) - row.begin
            )
            model.add(begin + length == until[op])
            for resource in {r for o in choices for r in (o.machine, o[1:3]) if r != (None, 1)}:
                on = [k for k, o in enumerate(choices) if resource in (o.machine, o[1:3])]
                present = self.flag(chosen[op] in on)
                model.add(present == sum(self.uses[op][k] for k in on))
                holds[resource].append(
                    model.new_optional_interval_var(begin, length, until[op], present, "")
                )
        for intervals in holds.values():
            model.add_no_overlap(intervals)

    def time(self, hint: Any) -> Any:
        variable = self.model.new_int_var(0, int(self.shop.horizon / self.shop.tick), "")
        self.model.add_hint(variable, int(hint / self.shop.tick))
        return variable

    def flag(self, hint: bool) -> Any:
        variable = self.model.new_bool_var("")
        self.model.add_hint(variable, hint)
        return variable

    def schedule(self, solution: Any) -> Schedule:
        """Timed again as early as possible, which also joins mounts that are adjacent."""
        order = np.argsort([solution.value(start) for start in self.start], kind="stable").tolist()
        choice = [[solution.value(flag) for flag in flags].index(1) for flags in self.uses]
        return to_schedule(self.shop, Plan(order, choice))


def cp_sat(shop: Instance, deadline: float, seed: int, note: Note) -> list[Schedule]:
    if shop.attached:
        raise InputError(f"{shop.name}: the CP-SAT model has detached setups only")
    schedules: list[Schedule] = []

    def keep(schedule: Schedule) -> None:
        schedules.append(schedule)
        note([[int(s.makespan / shop.tick), int(s.setup_time / shop.tick)] for s in schedules])

    class Keeper(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            keep(formulation.schedule(self))

    steps = [
        job for _, job in sorted(zip((step for _, step in shop.labels), shop.job_of, strict=True))
    ]
    for done, (a, b, weight) in enumerate(SUMS):
        keep(cpu_reference.decode(shop, steps, 1, weight))
        formulation = _Model(shop, min(schedules, key=lambda s: a * s.makespan + b * s.setup_time))
        formulation.model.minimize(a * formulation.makespan + b * formulation.setup_time)
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(
            0.1, (deadline - time.monotonic()) / (len(SUMS) - done)
        )
        solver.parameters.num_workers, solver.parameters.random_seed = usable_cores(), seed
        solver.parameters.use_lns_only = True
        # Presolving a large shop would take all the time, and can break the hint.
        solver.parameters.cp_model_presolve = False
        solver.solve(formulation.model, Keeper())
    return schedules
