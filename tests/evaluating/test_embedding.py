"""The API inside other people's programs."""

import copy
import pickle
import subprocess
import sys

import jax
import numpy as np
import pytest

from drfjsp_jax import Evaluator, crowding_distance, non_dominated_rank, solve
from drfjsp_jax.pymoo import ShopProblem
from tests import shops
from tests.programs import kernels_and_loops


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


@pytest.mark.thorough
@pytest.mark.kernel
def test_no_program_of_a_user_aborts_or_changes_a_value():
    line = [sys.executable, "-m", "tests.evaluating.user_programs", "3", "3"]
    done = subprocess.run(line, cwd=shops.ROOT, capture_output=True, text=True)
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 3), done.stdout + done.stderr


@pytest.mark.kernel
def test_inside_jit_the_decoder_is_still_one_kernel_with_the_same_floats():
    evaluate = Evaluator(shops.SHOP)
    population = evaluate.random_population(1024)
    program = jax.jit(lambda rows: evaluate(rows)).lower(population).compile()
    assert kernels_and_loops(program.as_text()) == (1, 0)
    assert np.array_equal(program(population), evaluate(population))


@pytest.mark.kernel
def test_inside_the_callers_shard_map(example):
    def ranks(rows):
        return non_dominated_rank(evaluate(rows))

    evaluate = Evaluator(example)
    population, spec = evaluate.random_population(14), jax.P("mine")
    mesh = jax.make_mesh((2,), ("mine",), axis_types=(jax.sharding.AxisType.Auto,))
    mapped = jax.jit(jax.shard_map(ranks, mesh=mesh, in_specs=spec, out_specs=spec))
    assert mapped(population).tolist() == [*ranks(population[:7]), *ranks(population[7:])]
