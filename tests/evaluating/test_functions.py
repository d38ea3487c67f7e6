"""Objectives that are functions, and scenarios: each way in which they could mislead."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import cpu_reference
from drfjsp_jax import Evaluator, InputError, InputNotice, Model, generate, solve
from tests.shops import NSGA2, SHOP

PRICES = {"scalar": 1.0, "array": np.ones(4, np.float32)}


def bill(timeline):
    return (
        PRICES["scalar"]
        * (jnp.asarray(PRICES["array"])[timeline.machine] * timeline.duration).sum()
    )


@pytest.mark.parametrize("name", PRICES)
def test_each_call_and_each_run_reads_a_variable_anew(monkeypatch, name):
    def both():
        result = solve(SHOP, generations=1, objectives=[bill, "makespan"], **NSGA2)
        return np.asarray(evaluate(population))[:, 0], np.array(result.points)[:, 0]

    evaluate = Evaluator(SHOP, objectives=[bill])
    population = evaluate.random_population(5)
    before = both()
    monkeypatch.setitem(PRICES, name, 2 * PRICES[name])
    for old, new in zip(before, both(), strict=True):
        assert new == pytest.approx(2 * old)


def test_a_resumed_run_is_scored_by_its_new_function(monkeypatch, tmp_path):
    def run(generations, **arguments):
        return solve(
            SHOP, generations=generations, objectives=[bill, "makespan"], **NSGA2, **arguments
        )

    run(2, checkpoint=(path := tmp_path / "run.npz"))
    first = run(4, checkpoint=path, resume=True)
    assert first.points == run(4).points
    monkeypatch.setitem(PRICES, "scalar", 2.0)
    with pytest.warns(InputNotice, match="scored anew"):
        again = run(4, checkpoint=path, resume=True)
    assert again.points == [(2 * cost, makespan) for cost, makespan in first.points]


def test_an_objective_can_close_over_a_traced_value(example):
    def costs(price, population):
        return Evaluator(example, objectives=[lambda t: price * t.end.max()])(population)[:, 0]

    population = Evaluator(example).random_population(3)
    makespans, prices = Evaluator(example)(population)[:, 0], jnp.array([2.0, 4.0])
    expected = np.outer(prices, makespans)
    assert np.allclose(jax.jit(lambda price: costs(price, population))(2.0), expected[0])
    assert np.allclose(jax.vmap(lambda price: costs(price, population))(prices), expected)
    assert np.allclose(jax.jit(jax.vmap(costs))(prices, np.stack([population] * 2)), expected)
    assert jax.grad(lambda price: costs(price, population).sum())(1.0) == pytest.approx(
        makespans.sum()
    )


def test_a_gradient_through_the_decoder_is_refused(example):
    evaluate, jobs = Evaluator(example), np.array(example.job_of)
    with pytest.raises(InputError, match="has no gradient"):
        jax.grad(lambda times: evaluate(jobs, 0 * jobs, durations=times)[0])(jnp.ones(9))
    with pytest.raises(InputError, match="has no gradient"):
        jax.grad(lambda weight: evaluate(jobs, setup_weight=weight)[0])(0.5)


def test_the_users_order_is_that_of_the_whole_front_and_of_the_history():
    names = [bill, "setup_time", "makespan"]
    result = solve(SHOP, generations=3, objectives=names, **NSGA2)
    points = [scored.objectives for scored in result.extended_front]
    assert result.all_objectives == ("bill", "setup_time", "makespan")
    assert np.allclose(result.history[-1].front, points) and len(points) > len(result.front)
    again = Evaluator(SHOP, objectives=names)(*result.evaluator().encode(result), insertion=False)
    assert (np.asarray(again) <= np.array(points) + 1e-3).all()
    assert {row["schedule"] for row in result.rows()} == {*range(1, len(points) + 1)}


@pytest.fixture(scope="module")
def scenarios():
    shop = generate(jobs=6, operations=4, machines=3, setup_range=(1, 1), seed=2)
    evaluate = Evaluator(shop)
    jobs, modes = evaluate.random_population(1)[0], np.zeros(24, int)
    noise = np.random.default_rng(0).uniform(0.92, 1.08, (16, 24))
    return evaluate, jobs, modes, np.asarray(evaluate.modes.duration)[None, :, 0] * noise


def test_one_plan_keeps_its_sequences_in_all_scenarios(scenarios):
    evaluate, jobs, modes, durations = scenarios
    wild = durations * np.random.default_rng(1).uniform(0.2, 3, durations.shape)

    def sequences(**arguments):
        start, _, machine, _ = evaluate.timelines(jobs, modes, durations=wild, **arguments)
        return {tuple(np.lexsort(keys)) for keys in zip(start, machine, strict=True)}

    assert len(sequences()) == 1 < len(sequences(insertion=True))


def test_noise_is_kept_or_refused_and_never_rounded_away(scenarios):
    evaluate, jobs, modes, durations = scenarios
    assert evaluate.instance.tick == 1
    timeline = jax.jit(lambda times: evaluate.timelines(jobs, modes, durations=times))(durations)
    assert np.allclose(timeline.duration, durations, atol=1e-3)
    expected = cpu_reference.Evaluator(evaluate.instance)(jobs, modes, durations=durations)
    assert np.allclose(evaluate(jobs, modes, durations=durations), expected, rtol=1e-6)
    assert (
        jax.jit(lambda times: evaluate.ticks(jobs, modes, durations=times))(durations) == -1
    ).all()
    with pytest.raises(InputError, match="row 0: ticks of 1 are too coarse"):
        evaluate.ticks(jobs, modes, durations=durations)


def test_a_duration_that_fits_no_shift_is_invalid():
    model = Model(start="2027-03-01T06:00", time_unit="hours")
    model.add_shift(["Mon", "Tue"], "06:00", "14:00")
    model.add_operation(model.add_job("J"), {model.add_machine("M"): 2}, when_closed="avoid")
    evaluate, durations = Evaluator(model.build()), np.array([[8.0], [8.5]])
    makespans = jax.jit(lambda times: evaluate([0], [0], durations=times))(durations)[:, 0]
    assert np.array_equal(makespans, [8, np.nan], equal_nan=True)
    with pytest.raises(InputError, match=r"row 1: .* fits no shift"):
        evaluate([0], [0], durations=durations)


def test_a_threshold_can_be_traced_and_differ_by_row():
    evaluate, thresholds = Evaluator(SHOP), [0, 0.2, 1 / 3, 0.5, 1]
    jobs = evaluate.random_population(1)[0]
    expected = [cpu_reference.Evaluator(SHOP, threshold)(jobs) for threshold in thresholds]
    assert len({tuple(point) for point in expected}) > 2
    assert np.allclose(evaluate(jobs, threshold=thresholds), expected)
    assert np.allclose(
        jax.jit(lambda t: evaluate(jobs, threshold=t))(jnp.array(thresholds)), expected
    )


@pytest.mark.parametrize("settings", [{"config": "paper"}, {"config": "large", "population": 32}])
def test_a_results_evaluator_gives_its_population_the_runs_points(settings):
    result = solve(SHOP, generations=3, **settings)
    points = np.asarray(result.evaluator()(*result.population), float).round(3)
    assert set(result.points) <= set(map(tuple, points))
