"""The baselines for throughput, compiled by numba: the backward gap search, and appending.

The first keeps the same linked lists and tries the same options as the JAX decoder, and
skips an option whose job-ready time alone rules it out. It covers detached
setups and whole threshold-1 chromosomes, which is what the benchmarks decode.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import click
import numba
import numpy as np
from numba import cuda
from numpy.typing import NDArray

from drfjsp_jax.decoding.packed import count_nodes
from drfjsp_jax.packing.decoder_settings import WEIGHT_STEPS, weight_steps
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.shop.instance import Instance

SUPPORTS = frozenset({"fixtures", "setups", "instants", "releases"})
Array = NDArray[Any]
Tables = tuple[Array, ...]  # options, first options, first operations and releases
MOST_THREADS, BLOCK = 2**18, 64
KEY, END, FREE, NEED, MACHINE_BEFORE, FIXTURE_BEFORE, SPLIT = range(7)


def _decode_one(
    jobs: Array, tables: Tables, weight: int, rows: Array, upcoming: Array, job_ready: Array
) -> tuple[int, int]:
    """Return one chromosome's objectives. The last three arguments are working memory."""
    options, first_option, first_operation, release = tables
    for node in range(len(jobs), len(rows)):
        rows[node, KEY], rows[node, END], rows[node, NEED] = -1, -1, 2**30
        rows[node, MACHINE_BEFORE] = rows[node, FIXTURE_BEFORE] = node
    for job in range(len(release)):
        upcoming[job], job_ready[job] = first_operation[job], release[job]
    makespan = setup_time = 0
    for job in jobs:
        op, ready = upcoming[job], job_ready[job]
        upcoming[job] += 1
        best_score = best_end = 2**62
        best = best_added = best_machine = best_fixture = 0
        for option in range(first_option[op], first_option[op + 1]):
            duration, load, unload = options[option, 2], options[option, 3], options[option, 4]
            if (WEIGHT_STEPS - weight) * (ready + duration) > best_score:
                continue
            machine_after, fixture_after = options[option, 0], options[option, 1]
            end = at_machine = at_fixture = 0
            joins = False
            while True:
                machine = rows[machine_after, MACHINE_BEFORE]
                fixture = rows[fixture_after, FIXTURE_BEFORE]
                if machine == fixture:
                    start = max(ready, rows[machine, END])
                else:
                    start = max(ready, max(rows[machine, FREE], rows[fixture, FREE]) + load)
                if machine_after == fixture_after:
                    latest = rows[machine_after, KEY] >> 1
                else:
                    latest = min(rows[machine_after, NEED], rows[fixture_after, NEED]) - unload
                if start + duration <= latest and not (
                    duration == 0
                    and (start == rows[machine_after, END] or start == rows[fixture_after, END])
                ):
                    end, at_machine, at_fixture = start + duration, machine_after, fixture_after
                    joins = machine == fixture or machine_after == fixture_after
                machine_key, fixture_key = rows[machine, KEY], rows[fixture, KEY]
                if max(machine_key, fixture_key) < 2 * (ready + duration):
                    break
                if machine_key >= fixture_key:
                    machine_after = machine
                if fixture_key >= machine_key:
                    fixture_after = fixture
            added = 0
            if not joins:
                added = load + unload + rows[at_machine, SPLIT] + rows[at_fixture, SPLIT]
            score = (WEIGHT_STEPS - weight) * end + weight * added
            if score < best_score or (score == best_score and end < best_end):
                best_score, best_end, best, best_added = score, end, option, added
                best_machine, best_fixture = at_machine, at_fixture

        duration, load, unload = options[best, 2], options[best, 3], options[best, 4]
        machine, fixture = (
            rows[best_machine, MACHINE_BEFORE],
            rows[best_fixture, FIXTURE_BEFORE],
        )
        rows[op, KEY] = 2 * (best_end - duration) + (duration > 0)
        rows[op, END], rows[op, FREE] = best_end, best_end + unload
        rows[op, NEED] = best_end - duration - load
        rows[op, MACHINE_BEFORE], rows[op, FIXTURE_BEFORE] = machine, fixture
        rows[op, SPLIT] = load + unload if machine == fixture else 0
        split = load + unload if best_machine == best_fixture else 0
        rows[best_machine, SPLIT] = rows[best_fixture, SPLIT] = split
        rows[best_machine, MACHINE_BEFORE] = rows[best_fixture, FIXTURE_BEFORE] = op
        job_ready[job] = best_end
        makespan, setup_time = max(makespan, best_end), setup_time + best_added
    return makespan, setup_time


_on_cpu = numba.njit(inline="always")(_decode_one)


@numba.njit(nogil=True, boundscheck=False)
def _decode(population: Array, tables: Tables, nodes: int, weight: int, out: Array) -> None:
    rows = np.zeros((nodes, 8), np.int32)
    upcoming, job_ready = np.empty_like(tables[-1]), np.empty_like(tables[-1])
    for k in range(population.shape[0]):
        out[k, 0], out[k, 1] = _on_cpu(population[k], tables, weight, rows, upcoming, job_ready)


@cache
def _cuda_kernel() -> Any:
    """Return the same decoder as a CUDA kernel, in which each thread has its own working memory."""
    one = cuda.jit(device=True)(_decode_one)

    @cuda.jit
    def decode(
        population: Array, tables: Tables, weight: int, rows: Array, by_job: Array, out: Array
    ) -> None:
        thread: int = cuda.grid(1)  # type: ignore[call-arg]
        if thread < len(rows):
            upcoming, job_ready = by_job[thread, 0], by_job[thread, 1]
            for k in range(thread, len(population), len(rows)):
                point = one(population[k], tables, weight, rows[thread], upcoming, job_ready)
                out[k, 0], out[k, 1] = point

    return decode


@numba.njit(nogil=True, boundscheck=False)
def _append(
    population: Array,
    modes: Array,
    options: Array,
    first_option: Array,
    first_operation: Array,
    release: Array,
    nodes: int,
    out: Array,
) -> None:
    """It checks each gene, as the evaluator does."""
    end, free = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    partner = np.zeros(nodes, np.int32)
    upcoming, job_ready = np.empty_like(release), np.empty_like(release)
    operations = population.shape[1]
    for individual in range(population.shape[0]):
        for node in range(operations, nodes):
            end[node], free[node], partner[node] = 0, 0, node
        upcoming[:] = first_operation[:-1]
        job_ready[:] = release
        makespan = setup_time = 0
        for job in population[individual]:
            if not 0 <= job < len(release) or upcoming[job] == first_operation[job + 1]:
                raise ValueError("no chromosome")
            op = upcoming[job]
            upcoming[job] += 1
            option = first_option[op] + modes[individual, op]
            if not first_option[op] <= option < first_option[op + 1]:
                raise ValueError("no mode")
            machine, fixture = options[option, 0], options[option, 1]
            load, unload = options[option, 3], options[option, 4]
            joins = (partner[machine] == fixture) & (partner[fixture] == machine)
            loaded = end[machine] if joins else max(free[machine], free[fixture]) + load
            job_ready[job] = end[machine] = max(loaded, job_ready[job]) + options[option, 2]
            free[machine] = free[fixture] = end[machine] + unload
            partner[machine], partner[fixture] = fixture, machine
            makespan = max(makespan, end[machine])
            setup_time += 0 if joins else load + unload
        out[individual, 0], out[individual, 1] = makespan, setup_time


def _tables(instance: Instance) -> tuple[Tables, int]:
    """Return the tables, and the number of nodes."""
    shop = Packing(instance).shop
    if lacking := sorted(shop.rules - SUPPORTS):
        raise click.ClickException(
            f"{instance.name}: the numba baseline lacks {', '.join(lacking)}"
        )
    modes, size = shop.modes, shop.operations
    columns = size + modes.machine, size + modes.fixture, modes.duration, modes.load, modes.unload
    arrays = (
        np.stack(columns, 1)[np.lexsort((shop.listed, modes.operation))],
        np.append(shop.first_mode, len(modes.machine)),
        shop.first_operation,
        shop.release[shop.first_operation[:-1]],
    )
    return tuple(array.astype(np.int32) for array in arrays), count_nodes(shop)


def baseline(instance: Instance, setup_weight: float = 0.75) -> Callable[..., Array]:
    """A function from a population to its objectives in ticks, on one thread.

    With modes, it appends and searches no gap.
    """
    tables, nodes = _tables(instance)

    def evaluate(population: Array, modes: Array | None = None) -> Array:
        out = np.empty((len(population), 2), np.int64)
        if modes is None:
            arguments: Any = population, tables, nodes, weight_steps(setup_weight), out
            _decode(*arguments)
        else:
            arguments = population, modes, *tables, nodes, out
            _append(*arguments)
        return out

    return evaluate


def on_gpu(instance: Instance, population: Array) -> Callable[[], Any]:
    """Return a function that decodes this population, which is on the GPU by then."""
    (tables, nodes), threads = _tables(instance), min(len(population), MOST_THREADS)
    rows = cuda.to_device(np.zeros((threads, nodes, 8), np.int32))
    by_job = cuda.device_array((threads, 2, len(tables[-1])), np.int32)
    out = cuda.device_array((len(population), 2), np.int32)
    given = cuda.to_device(population), tuple(map(cuda.to_device, tables)), weight_steps(0.75)

    def evaluate() -> Any:
        _cuda_kernel()[-(-threads // BLOCK), BLOCK](*given, rows, by_job, out)
        cuda.synchronize()
        return out

    return evaluate
