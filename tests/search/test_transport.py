"""Transport times in the search, the bounds and the validator."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from drfjsp_jax import Evaluator, InputError, Model, generate, solve
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.pareto.indicators import non_dominated
from drfjsp_jax.results.fronts import lower_bounds
from drfjsp_jax.results.validator import violations
from drfjsp_jax.search.annealing.sweeps import graph


def enumerated_front(shop, objectives):
    evaluate = Evaluator(shop, objectives=objectives)
    orders = np.array([*{*itertools.permutations(shop.job_of)}])
    modes = np.array([*itertools.product(*map(range, evaluate.modes.count.tolist()))])
    ticks = np.asarray(evaluate.ticks(orders[:, None], modes[None], insertion=False))
    return [
        tuple(float(int(t) * shop.tick) for t in p) for p in non_dominated(ticks.reshape(-1, 2))
    ]


@pytest.mark.parametrize("objectives", [("makespan", "setup_time"), ("makespan", "workload")])
def test_a_tiny_shop_gives_its_enumerated_front(objectives):
    sizes = {"jobs": 3, "operations": 2, "machines": 3, "fixtures": 2, "most_fixtures": 2}
    shop = generate(**sizes, transport=(1, 9), seed=4)
    result, front = (
        solve(shop, objectives=objectives, generations=60),
        enumerated_front(shop, objectives),
    )
    assert result.points == front != enumerated_front(shop.replaced(transport=()), objectives)
    assert (np.array(result.lower_bounds, float) <= np.min(front, 0)).all()
    assert graph.is_exact(Packing(shop).shop, ("makespan", "setup_time"))


def two_steps(*trips, at=None):
    model = Model()
    job = model.add_job("J", release=1, at=at)
    for machine in map(model.add_machine, "MN"):
        model.add_operation(job, {machine: 2})
    for trip in trips:
        model.add_transport(*trip)
    return model.build()


def test_the_bound_and_the_validator_count_every_move():
    shop = two_steps(("M", "N", 5), ("N", "M", 3), at="N")
    (schedule,) = Evaluator(shop).schedules([0, 0])
    assert [row.start for row in schedule.operations] == [4, 11]
    assert lower_bounds(Packing(shop)).makespan == schedule.makespan == 13
    for k, row in enumerate(schedule.operations):
        rows = list(schedule.operations)
        rows[k] = row._replace(start=row.start - 1, end=row.end - 1)
        assert "holds its job" in violations(shop, replace(schedule, operations=tuple(rows)))[0]


@pytest.mark.parametrize(
    ("trips", "at", "cause"),
    [
        ([("M", "M", 1)], None, r"transport\[0\]: there is no transport from 'M' to 'M'"),
        ([("M", "N", 1), ("M", "N", 2)], None, r"transport\[1\]: .* is listed twice"),
        ([("M", "X", 1)], None, r"transport\[0\].to: unknown machine 'X'"),
        ([("M", "N", -1)], None, "cannot be negative"),
        ([], "X", "at: unknown machine 'X'"),
    ],
)
def test_a_wrong_transport_is_refused(trips, at, cause):
    with pytest.raises(InputError, match=cause):
        two_steps(*trips, at=at)
