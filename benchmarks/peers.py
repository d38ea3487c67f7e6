"""Other solvers, given the same wall-clock time and cores. Each returns schedules."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations
from typing import Any

import numpy as np

from benchmarks.baseline import baseline
from drfjsp_jax import Evaluator, InputError, Instance, Schedule
from drfjsp_jax.backend.allowance import usable_cores
from drfjsp_jax.model.relaxation import relaxation_of
from drfjsp_jax.model.timing import Calendar
from drfjsp_jax.packing.packing import Packing, to_schedule
from drfjsp_jax.pareto.indicators import non_dominated
from drfjsp_jax.shop.schedule import Plan

# A peer reports each point as it finds it, in ticks.
Note = Callable[[Any], None]


def pymoo_nsga2(shop: Instance, deadline: float, seed: int, note: Note) -> list[Schedule]:
    """pymoo's permutation operators on the numba decoder, with an archive of all points."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling

    decode, job_of, cores = baseline(shop), np.array(shop.job_of, np.int32), usable_cores()
    archive: dict[tuple[int, int], Any] = {}

    class Shop(Problem):
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            nonlocal archive
            jobs = job_of[x.astype(int)]
            out["F"] = np.concatenate(list(pool.map(decode, np.array_split(jobs, cores))))
            seen = dict(zip(map(tuple, out["F"].tolist()), jobs, strict=True)) | archive
            archive = {
                (a, b): seen[a, b] for a, b in non_dominated(list(seen)).astype(int).tolist()
            }
            note(list(archive))

    algorithm = NSGA2(
        pop_size=100,
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(prob=0.8),
        mutation=InversionMutation(prob=0.2),
        eliminate_duplicates=False,
    )
    problem = Shop(n_var=len(job_of), n_obj=2, xl=0, xu=len(job_of) - 1, vtype=int)
    algorithm.setup(problem, seed=seed, termination=("n_gen", 10**9))
    with ThreadPoolExecutor(cores) as pool:
        while not archive or time.monotonic() < deadline:
            algorithm.next()
    return Evaluator(shop).schedules(np.array(list(archive.values())))


def py_job_shop(shop: Instance, deadline: float, seed: int, note: Note) -> list[Schedule]:
    """CP-SAT through PyJobShop, for the first objective.

    It has no mounts, so each operation is loaded and unloaded. With setups or breaks, its
    sequences are then timed by the shop's own rule, which joins the mounts that are adjacent.
    """
    from pyjobshop import Model

    model, ticks = Model(), shop.ticks
    lags = any(op.wait or op.outside is not None or op.release for op in shop.operations)
    if shop.state or shop.workers or lags:
        raise InputError(f"{shop.name}: the PyJobShop model has no state, workers or waits")
    packed = Packing(shop).shop
    # Each break makes the model larger, so those that no good plan reaches are left out.
    hours = relaxation_of(packed, 0).shop.hours if shop.pauses else packed.hours
    machines = {
        name: model.add_machine(listed.breaks if isinstance(listed, Calendar) else None)
        for name, listed in zip(shop.machines, hours, strict=False)
    }
    units = dict.fromkeys(o[1:3] for listed in shop.options for o in listed if o.fixture)
    workers = {unit: [model.add_machine()] for unit in units}
    never = int(shop.horizon / shop.tick)
    jobs = [
        model.add_job(
            weight=job.weight,
            release_date=ticks[release],
            due_date=ticks[shop.dues[j]] if j in shop.dues else never,
        )
        for j, (job, release) in enumerate(zip(shop.jobs, shop.releases, strict=True))
    ]
    if shop.dues:
        model.set_objective(weight_total_tardiness=1)
    tasks = [model.add_task(jobs[job], allow_breaks=shop.pauses) for job in shop.job_of]
    for op, listed in enumerate(shop.options):
        for option in listed:
            resources = [machines[option.machine or ""], *workers.get(option[1:3], ())]
            model.add_mode(
                tasks[op],
                resources,
                sum(ticks[t] for t in (option.duration, option.load, option.unload)),
            )
        if not shop.starts_job(op):
            model.add_end_before_start(tasks[op - 1], tasks[op])
    for before, after, _ in zip(*packed.crossing_arcs, strict=True):
        model.add_end_before_start(tasks[before], tasks[after])
    modes = packed.modes_at(np.arange(len(packed.modes.machine))) if shop.changeovers else []
    for one, other in permutations(modes, 2):
        if one.machine == other.machine and one.operation != other.operation:
            change = packed.timing.changeover(packed.changeovers, other, one.family)
            machine = machines[shop.machines[one.machine]]
            model.add_setup_time(machine, tasks[one.operation], tasks[other.operation], change)
    limit = max(deadline - time.monotonic(), 0.1)
    best = model.solve(
        time_limit=limit, display=False, num_workers=usable_cores(), random_seed=seed
    ).best
    if not best.tasks:
        return []
    first = np.cumsum([0, *map(len, shop.options)])
    choice = [task.mode - int(first[op]) for op, task in enumerate(best.tasks)]
    starts = [task.start for task in best.tasks]
    if shop.pauses or shop.setups_take_time:
        return [to_schedule(shop, Plan(np.argsort(starts, kind="stable").tolist(), choice))]
    return [to_schedule(shop, Plan(range(len(tasks)), choice), starts)]
