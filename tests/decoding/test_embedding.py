"""The API inside other people's programs."""

import copy
import pickle

import jax
import numpy as np
import pytest

from drfjsp_jax import Evaluator, crowding_distance, non_dominated_rank, solve
from drfjsp_jax.pymoo import ShopProblem


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_evaluators_and_problems_can_be_copied(example, clone):
    evaluate = Evaluator(example, 0.2, 0.5)
    population = evaluate.random_population(7)
    assert np.array_equal(evaluate(population), clone(evaluate)(population))
    problem, keys = ShopProblem(example, setup_weight=0), np.random.default_rng(0).random((4, 9))
    assert np.array_equal(problem.evaluate(keys), clone(problem).evaluate(keys))


@pytest.mark.kernel
@pytest.mark.parametrize("kind", [jax.sharding.AxisType.Auto, jax.sharding.AxisType.Explicit])
def test_inside_the_callers_mesh(example, kind):
    def everything(split=None):
        evaluate = Evaluator(example)
        population = evaluate.random_population(6)
        points = evaluate(population)
        rank = non_dominated_rank(points)
        traced = jax.jit(lambda p: non_dominated_rank(evaluate(p)) + 0)(
            jax.device_put(population, split)
        )
        found = points + 0, rank, traced, crowding_distance(points, rank)
        return [np.asarray(x).tolist() for x in found], solve(example, generations=1).front

    expected = everything()
    with jax.set_mesh(jax.make_mesh((2,), ("mine",), axis_types=(kind,))):
        assert everything(jax.P("mine")) == expected


def test_precision_follows_the_64_bit_mode(example):
    evaluate = Evaluator(example)
    population = evaluate.random_population(7)
    exact = [float(schedule.makespan) for schedule in evaluate.schedules(population)]
    assert evaluate(population).dtype == np.float32
    with jax.enable_x64(True):
        assert np.asarray(evaluate(population))[:, 0].tolist() == pytest.approx(exact, rel=1e-14)
    assert evaluate(population).dtype == np.float32
