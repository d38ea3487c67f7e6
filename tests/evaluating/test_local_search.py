"""The parts for a user's own local search."""

import random
from dataclasses import fields

import jax
import numpy as np
import pytest
from hypothesis import given, settings

import cpu_reference
from drfjsp_jax import Evaluator, InputError, Model, Timeline, crossover_modes, mutate_modes
from drfjsp_jax.pymoo import ShopProblem
from tests import shops
from tests.shops import SHOP

KEY = jax.random.key(0)


@pytest.mark.parametrize(
    ("kind", "layout", "insertion"),
    [
        ("detached", "cpu", True),
        ("plain", "vmap", False),
        ("floor", "cpu", False),
        ("floor", "vmap", True),
        pytest.param("attached floor", "cpu", True, marks=pytest.mark.kernel),
    ],
)
@settings(max_examples=15)
@given(shops.randoms)
def test_a_timeline_is_the_references(kind, layout, insertion, draw):
    evaluate = Evaluator(shop := shops.shop_of(kind, draw), layout=layout)
    population = evaluate.random_population(5, draw.randrange(999))
    points, timeline = evaluate(population, insertion=insertion, timelines=True)
    reference = cpu_reference.Evaluator(shop)
    expected = reference.timelines(population, insertion=insertion)
    assert np.allclose(points, reference(population, insertion=insertion))
    for name in (field.name for field in fields(Timeline)):
        assert np.array_equal(getattr(timeline, name), getattr(expected, name)), name


def test_a_step_waits_for_the_last_thing_that_held_it():
    model = Model()
    saw, mill, drill = map(model.add_machine, ("Saw", "Mill", "Drill"))
    model.add_transport(saw, mill, 3)
    for job, steps in {
        "A": [(saw, 2), (mill, 1)],
        "B": [(mill, 4)],
        "C": [(saw, 1)],
        "D": [(drill, 1)],
    }.items():
        model.add_job(job)
        for machine, time in steps:
            model.add_operation(job, {machine: time})
    timeline = Evaluator(model.build()).timelines([0, 1, 0, 2, 3], insertion=False)
    assert timeline.start.tolist() == [0, 5, 0, 2, 0]
    assert timeline.waits_for.tolist() == [-1, 0, -1, 0, -1]
    assert timeline.critical.tolist() == [True, True, False, False, False]


def test_a_timeline_is_an_ordinary_pytree(example):
    timeline = Evaluator(example).timelines(np.array([example.job_of] * 2))
    later = timeline._replace(start=timeline.start + 1)
    assert np.array_equal(later.setup, timeline.setup) and np.array_equal(
        later[0], timeline.start + 1
    )
    assert len(jax.tree.leaves(later)) == 12 and jax.tree.map(lambda x: x[0], later).load.shape == (
        9,
    )


def lateness(timeline):
    return timeline.end[0]


@pytest.mark.parametrize(
    ("kind", "layout", "objectives"),
    [
        pytest.param("detached", "cpu", ["setup_time", "makespan"], marks=pytest.mark.kernel),
        ("attached transport", "vmap", ["makespan"]),
        ("floor", "threads", ["max_workload", "tardiness", "workload"]),
        ("plain", "vmap", ["makespan", "workload"]),
        ("detached", "cpu", ["setup_time", lateness, "makespan"]),
    ],
)
def test_improving_makes_none_worse_and_most_better(kind, layout, objectives):
    shop = shops.shop_of(kind, random.Random(3))
    evaluate = Evaluator(shop, layout=layout, objectives=objectives)
    population, modes = evaluate.random_population(16, KEY), evaluate.random_modes(KEY, 16)
    weights, reference = (
        np.random.default_rng(0).random((16, len(objectives))),
        cpu_reference.Evaluator(shop, objectives=objectives),
    )
    improve = jax.jit(lambda *genes: evaluate.improve(KEY, *genes, weights, effort=6))
    twice = improve(*(once := improve(population, modes)))
    first, second, third = (
        (reference(*genes, insertion=False) * weights).sum(1)
        for genes in ((population, modes), once, twice)
    )
    assert (third <= second + 1e-6).all() and (second <= first + 1e-6).all()
    assert (second < first).sum() > 12


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"weights": [1, -1]}, "weights: expected numbers from 0, not -1"),
        ({"weights": [1, 1, 1]}, r"weights: expected numbers of shape \[P, 2\]"),
        ({"effort": 2.5}, "effort: expected a whole number"),
        ({"key": None}, "key: expected one key"),
        ({"modes": np.full(9, 99)}, "modes, row 0, operation 0"),
    ],
)
def test_improve_names_a_bad_argument(example, change, cause):
    arguments = {"key": KEY, "population": [example.job_of], "modes": None, "weights": [1, 1]}
    with pytest.raises(InputError, match=cause):
        Evaluator(example).improve(**arguments | change)


def test_the_operators_for_modes_keep_to_each_operations_modes():
    evaluate = Evaluator(SHOP)
    count, one, other = (
        np.asarray(evaluate.modes.count),
        *(np.asarray(evaluate.random_modes(k, 200)) for k in (1, 2)),
    )
    assert (one.max(0) == count - 1).all() and not one.min(0).any()
    changed = np.asarray(mutate_modes(KEY, one, count, rate=1))
    assert ((changed != one) == (count > 1)).all() and (changed < count).all()
    assert (
        0.08 < (np.asarray(mutate_modes(KEY, one, count, 0.1)) != one)[:, count > 1].mean() < 0.12
    )
    child = np.asarray(crossover_modes(KEY, one, other))
    assert ((child == one) | (child == other)).all() and 0.45 < (child == one)[
        one != other
    ].mean() < 0.55


def test_pymoo_can_have_mode_genes(example):
    problem = ShopProblem(example, modes=True, insertion=False)
    keys = np.random.default_rng(0).random((5, 18))
    keys[0, 9:], counts = 1, list(map(len, example.options))
    assert problem.modes(keys)[0].tolist() == [count - 1 for count in counts]
    given = problem.chromosomes(keys), problem.modes(keys)
    assert np.allclose(
        problem.evaluate(keys), cpu_reference.Evaluator(example)(*given, insertion=False)
    )
