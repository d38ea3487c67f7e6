"""The accelerator's programs, and the loops in them, found without running anything."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import Literal, jaxprs_in_params

from drfjsp_jax import Evaluator, Instance
from drfjsp_jax.search import generations
from drfjsp_jax.search.memetic import cooling
from drfjsp_jax.search.memetic.generation import generation
from drfjsp_jax.search.request import make_request
from drfjsp_jax.search.run import Run

PROGRAMS = ("evaluator", "nsga2", "mode", "memetic")


def program(
    name: str, shop: Instance, size: int, layout: str = "accelerator", threshold: float = 0.2
) -> tuple[Any, tuple[Any, ...], Any]:
    """The evaluator or one generation, on one device: a function, its arguments, its owner."""
    if name == "evaluator":
        evaluate = Evaluator(shop, threshold, layout=layout, devices=1)
        return jax.jit(evaluate.ticks), (evaluate.random_population(size),), evaluate
    given = {"algorithm": name, "population": size, "layout": layout, "devices": 1}
    run = Run(
        make_request(shop, None, given | ({} if name == "memetic" else {"threshold": threshold}))
    )
    own: Any = run.algorithm
    one = np.int32(1)
    if name == "memetic":
        arguments = *own.tables, run.state, np.uint32(0), one, cooling.stage_of(1, 9, 9), one
        return jax.jit(partial(generation, own.backend)), jax.device_get(arguments), own
    arguments = own.tables, own.dials(9), run.state, one, one
    return jax.jit(partial(generations.generations, own.program)), jax.device_get(arguments), own


class Loop(NamedTuple):
    trips: int | None  # None if the program does not know
    within: tuple[int | None, ...]  # the trips of the loops around it


def _trips(equation: Any) -> int | None:
    if equation.primitive.name == "scan":
        return int(equation.params["length"])
    test, *more = equation.params["cond_jaxpr"].jaxpr.eqns
    counted = not more and test.primitive.name == "lt" and isinstance(test.invars[1], Literal)
    return int(test.invars[1].val) if counted else None


def loops_of(function: Any, arguments: tuple[Any, ...]) -> list[Loop]:
    def visit(jaxpr: Any, within: tuple[int | None, ...]) -> Iterator[Loop]:
        for equation in jaxpr.eqns:
            inside = within
            if equation.primitive.name in ("scan", "while"):
                yield Loop(_trips(equation), within)
                inside += (_trips(equation),)
            for inner in jaxprs_in_params(equation.params):
                yield from visit(inner, inside)

    return list(visit(jax.make_jaxpr(function)(*arguments).jaxpr, ()))
