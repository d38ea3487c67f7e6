"""The baselines for throughput, compiled by numba: the backward gap search, and appending.

The first keeps the same linked lists and tries the same options as the JAX decoder, and
skips an option whose job-ready time alone rules it out. It covers detached
setups and whole threshold-1 chromosomes, which is what the benchmarks decode.
"""

from collections.abc import Callable
from typing import Any

import click
import numba
import numpy as np
from numpy.typing import NDArray

from drfjsp_jax.decoding.packed import count_nodes
from drfjsp_jax.problem.decoder_settings import WEIGHT_STEPS, weight_steps
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.packing import Packing

SUPPORTS = frozenset({"fixtures", "setups", "instants", "releases"})
Array = NDArray[Any]
KEY, END, FREE, NEED, MACHINE_BEFORE, FIXTURE_BEFORE, SPLIT = range(7)


@numba.njit(nogil=True, boundscheck=False)
def _decode(
    population: Array,
    options: Array,
    first_option: Array,
    first_operation: Array,
    release: Array,
    nodes: int,
    weight: int,
    out: Array,
) -> None:
    operations = population.shape[1]
    rows = np.zeros((nodes, 8), np.int32)
    upcoming, job_ready = np.empty_like(release), np.empty_like(release)
    for individual in range(population.shape[0]):
        for node in range(operations, nodes):
            rows[node, KEY], rows[node, END], rows[node, NEED] = -1, -1, 2**30
            rows[node, MACHINE_BEFORE] = rows[node, FIXTURE_BEFORE] = node
        upcoming[:] = first_operation[:-1]
        job_ready[:] = release
        makespan = setup_time = 0
        for job in population[individual]:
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
                        and start in (rows[machine_after, END], rows[fixture_after, END])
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
        out[individual, 0], out[individual, 1] = makespan, setup_time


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


def baseline(instance: Instance, setup_weight: float = 0.75) -> Callable[..., Array]:
    """A function from a population to its objectives in ticks, on one thread.

    With modes, it appends and searches no gap.
    """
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
    tables: Any = [array.astype(np.int32) for array in arrays]
    tables += [count_nodes(shop)]

    def evaluate(population: Array, modes: Array | None = None) -> Array:
        out = np.empty((len(population), 2), np.int64)
        if modes is None:
            arguments: Any = population, *tables, weight_steps(setup_weight), out
            _decode(*arguments)
        else:
            arguments = population, modes, *tables, out
            _append(*arguments)
        return out

    return evaluate
