"""The evaluator and a generation of each algorithm, as functions with their arguments."""

from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from drfjsp_jax import Evaluator, Instance
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.run import Run
from drfjsp_jax.search.annealing.generation import generation
from drfjsp_jax.search.annealing.selection import Batch
from drfjsp_jax.search.annealing.sweeps import anneal as sweeps
from drfjsp_jax.search.evolution.generation import evolve

PROGRAMS = ("evaluator", "nsga2", "mode", "memetic")
SWEEPS = 9  # of the memetic generation


class Call(NamedTuple):
    function: Any
    arguments: tuple[Any, ...]
    owner: Any  # the evaluator or the algorithm


def call_of(
    name: str, shop: Instance, size: int, layout: str = "vmap", threshold: float = 1.0
) -> Call:
    """On one device. For NSGA-II and MODE, `after_first` gives a typical state."""
    if name == "evaluator":
        evaluate = Evaluator(shop, threshold, layout=layout, devices=1)
        return Call(evaluate.ticks, (evaluate.random_population(size),), evaluate)
    if name.startswith("appending"):
        evaluate = Evaluator(shop, layout=layout, devices=1)
        population = evaluate.random_population(size)
        modes = np.zeros_like(population, np.uint32 if name == "appending" else np.int32)
        return Call(partial(evaluate.ticks, insertion=False), (population, modes), evaluate)
    given: dict[str, Any] = {"algorithm": name, "population": size, "layout": layout, "devices": 1}
    if name == "mode genes":
        given |= {"algorithm": "nsga2", "encoding": "modes", "survival": "distinct"}
    elif name != "memetic":
        given["threshold"] = threshold
    run = Run(make_request(shop, None, given))
    search: Any = run.algorithm
    state, one = search.to_device(run.state), np.int32(1)
    if name == "memetic":
        main = search.neighbourhoods["main"]
        if main.anneal is sweeps.anneal:
            main = main._replace(effort=SWEEPS)
        arguments = search.arguments(state, Batch(main), search.phase(1, 1))
        return Call(partial(generation, *arguments[:2]), jax.device_get(arguments[2:]), search)
    arguments = jax.device_get((search.tables, search.dials(9), state, one, one))
    return Call(partial(evolve, search.method), arguments, search)


def after_first(call: Call) -> Call:
    """With the population of NSGA-II or MODE evaluated, as generation 0 leaves it."""
    tables, dials, state, first, count = call.arguments
    state = call.owner.to_host(call.owner.advance(call.owner.to_device(state), 0, 1, 9))
    return call._replace(arguments=(tables, dials, state, first, count))
