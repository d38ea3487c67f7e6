"""Given modes, weights and durations, decoding without insertion, and functions as objectives."""

import json
import random
from decimal import Decimal

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings

import cpu_reference
from drfjsp_jax import Evaluator, InputError, InputNotice, Result, read_result, solve, write_result
from drfjsp_jax.pymoo import ShopProblem
from drfjsp_jax.results.fronts import pair_for, point_of
from drfjsp_jax.results.validator import violations
from tests import shops
from tests.shops import NSGA2, SHOP


@pytest.mark.parametrize(
    ("kind", "layout", "insertion", "scenarios"),
    [
        ("plain floor", "cpu", False, False),
        ("floor", "cpu", True, True),
        ("floor", "accelerator", False, True),
        ("detached", "accelerator", True, False),
        ("attached floor", "accelerator", False, False),
        pytest.param("attached floor", "cpu", False, True, marks=pytest.mark.kernel),
    ],
)
@settings(max_examples=20)
@given(shops.randoms)
def test_all_arguments_decode_as_by_the_reference(kind, layout, insertion, scenarios, draw):
    shop, random = (
        shops.shop_of(kind, draw),
        np.random.default_rng(draw.randrange(999)),
    )
    evaluate = Evaluator(shop, threshold := draw.choice([1, 0.2]), layout=layout)
    population = evaluate.random_population(4, draw.randrange(999))
    modes = random.integers(np.asarray(evaluate.modes.count), size=population.shape)
    modes[random.random(modes.shape) < [[0], [0.3], [0.7], [1]]] = -1
    weights, times = random.integers(17, size=4) / 16, random.integers(9, size=modes.shape)
    times[:, [step.when_closed == "avoid" for step in shop.operations]] //= 3  # to fit a shift
    durations = times * float(shop.tick) if scenarios else None
    ticks, schedules = shops.decoded(evaluate, population, modes, weights, insertion, durations)
    for k, schedule in enumerate(schedules):
        given = {"modes": modes[k], "insertion": insertion}
        given |= {"durations": durations[k], "resolution": shop.tick} if scenarios else {}
        assert schedule == cpu_reference.decode(shop, population[k], threshold, weights[k], **given)
        assert [*point_of(schedule, pair_for(shop))] == [count * shop.tick for count in ticks[k]]
        assert scenarios or violations(shop, schedule) == []


@pytest.mark.parametrize("insertion", [True, False])
def test_a_timeline_has_the_modes_and_setups_of_its_schedule(example, insertion):
    evaluate = Evaluator(example)
    population, table = evaluate.random_population(7), evaluate.modes
    times, steps = evaluate.timelines(population, insertion=insertion), np.arange(9)[None]
    start, end, machine, fixture = times
    assert np.array_equal(table.machine[steps, times.mode], machine)
    assert np.array_equal(table.fixture[steps, times.mode], fixture)
    assert np.allclose(table.duration[steps, times.mode], end - start)
    assert table.count.tolist() == list(map(len, example.options))
    for row in evaluate.schedules(population, insertion=insertion)[3].operations:
        op = example.labels.index((row.job, row.operation))
        setups = [float(row.load or 0), float(row.unload or 0)]
        assert [times.load[3, op], times.unload[3, op]] == pytest.approx(setups)


@pytest.mark.parametrize("kind", ["detached", "attached week"])
@settings(max_examples=15)
@given(shops.randoms)
def test_encoded_schedules_decode_to_points_that_are_no_worse(kind, draw):
    shop = shops.mixed_shop(draw, **shops.KINDS[kind])
    genes = [draw.sample(shop.job_of, len(shop.job_of)) for _ in range(4)]
    schedules = [cpu_reference.decode(shop, row) for row in genes]
    for schedule, jobs, modes in zip(schedules, *Evaluator(shop).encode(schedules), strict=True):
        again = cpu_reference.decode(shop, jobs.tolist(), modes=modes.tolist(), insertion=False)
        assert again.makespan <= schedule.makespan and again.setup_time <= schedule.setup_time
        assert (again.tardiness or 0) <= (schedule.tardiness or 0)


def test_one_plan_meets_many_scenarios_and_a_traced_weight(example):
    evaluate = Evaluator(example, resolution=0.01)
    jobs, modes = np.array(example.job_of), np.zeros(9, int)
    durations = np.outer([1, 1.01], np.asarray(evaluate.modes.duration)[:, 0])
    usual, slower = evaluate.schedules(jobs, modes, None, False, durations)
    assert usual == cpu_reference.decode(example, jobs.tolist(), modes=[0] * 9, insertion=False)
    assert usual.makespan < slower.makespan <= usual.makespan * Decimal("1.01")
    assert evaluate.schedules(jobs, modes, durations=durations[0] + 0.004) == [usual]
    population = evaluate.random_population(7)
    traced = jax.jit(lambda weight: evaluate(population, setup_weight=weight))(0.5)
    assert np.allclose(traced, Evaluator(example, setup_weight=jnp.float32(0.5))(population))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"modes": np.full(9, 99)}, "modes, row 0, operation 0 .* no mode 99"),
        ({"modes": np.full(9, -2)}, "no mode -2"),
        ({"modes": np.zeros((3, 9), int)}, "differ in their number of rows"),
        ({"modes": np.zeros(9)}, "modes: expected integers"),
        ({"durations": np.ones(9)}, "durations: they need modes"),
        ({"durations": -np.ones(9), "modes": np.zeros(9, int)}, "-1.0 is no time"),
        ({"durations": np.full(9, 1e7), "modes": np.zeros(9, int)}, "past 536,870,912 ticks"),
        ({"setup_weight": [0, 1.5]}, "setup_weight, row 1: .* not 1.5"),
        ({"threshold": [0, 1.5]}, "threshold, row 1: .* not 1.5"),
        ({"insertion": 1}, "insertion: expected True or False"),
    ],
)
def test_a_bad_argument_is_refused_by_place(example, change, cause):
    with pytest.raises(InputError, match=cause):
        Evaluator(example)(np.tile(example.job_of, (2, 1)), **{"insertion": False} | change)


def test_what_is_no_shop_is_refused(example):
    with pytest.raises(InputError, match=r"instance: expected a shop .* not a list"):
        Evaluator([example])


def energy(timeline):
    return ((timeline.end - timeline.start) * (timeline.machine + 1).astype(float)).sum()


def energy_of(schedule):
    return float(sum((r.end - r.start) * int(r.machine[1:]) for r in schedule.operations))


@pytest.mark.parametrize("searched", [False, True])
def test_a_function_is_an_axis_of_the_result_its_file_and_its_report(searched, tmp_path, command):
    if searched:
        result = solve(SHOP, generations=5, objectives=[energy, "makespan"], **NSGA2)
        assert np.allclose(result.history[-1].front, result.points)
    else:
        evaluate = Evaluator(SHOP, objectives=[energy, "makespan"])
        points = np.asarray(evaluate(population := evaluate.random_population(64)))
        result = evaluate.result(population)
        assert np.allclose(np.min(result.points, 0), points.min(0))
    assert result.objectives == ("energy", "makespan") and len(result.front) > 1
    assert [a for a, _ in result.points] == pytest.approx(list(map(energy_of, result.front)))
    assert result.rows()[0]["energy"] == result.points[0][0]
    result.run["tries"] = np.int64(3)
    write_result(result, tmp_path / "result.json")
    assert read_result(tmp_path / "result.json") == result
    command("plot", tmp_path / "result.json")
    assert "Energy against makespan" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "convergence.png").exists() == searched


def test_a_function_without_a_value_is_written_as_null(tmp_path):
    def refuse(constant):
        raise ValueError(constant)

    result = solve(SHOP, generations=2, objectives=[lambda t: t.end.sum() * np.nan], **NSGA2)
    write_result(result, tmp_path / "result.json")
    document = json.loads((tmp_path / "result.json").read_text(), parse_constant=refuse)
    assert document["extended_front"][0]["objectives"][2] is None
    assert read_result(tmp_path / "result.json") == result


def test_a_pick_from_unsorted_schedules_is_not_dominated(example):
    genes = Evaluator(example).random_population(12).tolist()
    result = Result(tuple(cpu_reference.decode(example, row, 1, 0) for row in genes), example)
    rank = cpu_reference.non_dominated_rank(result.points)
    assert max(rank) > 1
    assert {rank[result.number(pick) - 1] for pick in ("knee", "fastest", "least-setup")} == {0}


def test_pymoo_can_be_told_its_encoding(example):
    order = np.array([[3, 0, 6, 1, 4, 7, 8, 2, 5]])
    expected = ShopProblem(example).chromosomes(order)
    told = ShopProblem(example, encoding="permutation")
    assert np.array_equal(told.chromosomes(order.astype(float)), expected)
    with pytest.warns(InputNotice, match="all are whole"):
        assert not np.array_equal(ShopProblem(example).chromosomes(order * 1.0), expected)
    with pytest.raises(InputError, match="row 0: it is no permutation"):
        told.chromosomes(order / 2)
    assert ShopProblem(example, objectives=["makespan", "setup_time", energy]).n_obj == 3


@pytest.mark.parametrize("attached", ["detached", "attached"])
def test_an_accelerator_leaves_out_the_rule_if_all_modes_are_given(attached):
    shop = shops.mixed_shop(random.Random(0), attached)
    evaluate, usual = (Evaluator(shop, layout=layout) for layout in ("accelerator", "cpu"))
    population = evaluate.random_population(8)
    modes = np.random.default_rng(0).integers(evaluate.modes.count, size=population.shape)
    append = jax.jit(lambda modes: evaluate.ticks(population, modes, insertion=False))
    expected = usual.ticks(population, modes, insertion=False).tolist()
    assert evaluate.ticks(population, modes, insertion=False).tolist() == expected
    unsigned = modes.astype(np.uint32)
    assert append(unsigned).tolist() == expected
    assert len(append.lower(unsigned).as_text()) < 0.9 * len(append.lower(modes).as_text())
    unsigned[3, 5] = 2**32 - 1
    assert append(unsigned)[3].tolist() == [-1, -1]
