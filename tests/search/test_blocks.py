"""The public parts of NSGA-II, and its mode genes."""

from fractions import Fraction

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import cpu_reference
from drfjsp_jax import (
    Evaluator,
    InputError,
    coverage,
    crossover,
    hypervolume,
    mutate,
    solve,
    survivors,
)
from drfjsp_jax.pareto.indicators import corner_of
from drfjsp_jax.results.validator import front_violations
from tests.shops import NSGA2, SHOP

KEY = jax.random.key(0)
LARGE = {"config": "large", "population": 21}
POINTS = arrays(np.int32, (20, 2), elements=st.integers(0, 6))


def test_children_are_chromosomes_and_differ_at_their_rate():
    first, second = (Evaluator(SHOP).random_population(400, seed) for seed in range(2))
    for vary in (
        lambda r: crossover(KEY, first, second, rate=r),
        lambda r: mutate(KEY, first, rate=r),
    ):
        children = np.asarray(jax.jit(vary)(0.5))
        assert np.array_equal(np.sort(children), np.sort(first))
        assert 0.4 < (children != first).any(1).mean() < 0.56
    assert np.array_equal(crossover(KEY, first, first), first)
    assert set((np.asarray(mutate(KEY, first, kind="swap")) != first).sum(1)) == {0, 2}
    with pytest.raises(InputError, match="kind: expected one of"):
        mutate(KEY, first, kind="flip")
    with pytest.raises(InputError, match="key: expected"):
        crossover(3, first, second)


@pytest.mark.parametrize("layout", ["cpu", "accelerator"])
@pytest.mark.parametrize("method", ["deb", "distinct"])
@given(POINTS)
def test_survivors_are_the_references(method, layout, points):
    exact = [[Fraction(value) for value in point] for point in points.tolist()]
    expected = cpu_reference.survivors(exact, 10, method)
    assert survivors(points, 10, method, layout=layout).tolist() == expected


@given(POINTS)
def test_the_hypervolume_is_the_same_inside_jit(points):
    assert TRACED(points, (5, 6)) == hypervolume(points, (5, 6))


TRACED = jax.jit(hypervolume)


def test_a_run_starts_from_chromosomes_and_hands_back_its_population():
    first = solve(SHOP, generations=20, **NSGA2)
    points = np.asarray(Evaluator(SHOP)(*first.population))
    assert len(points) == 21 and np.allclose(points.min(0), np.min(first.points, 0))
    chromosomes = first.population.chromosomes
    again = solve(SHOP, generations=1, algorithm="nsga2", warm_start=chromosomes, population=21)
    assert (np.min(again.points, 0) <= np.min(first.points, 0)).all()
    assert (again.population.chromosomes[:, None] == chromosomes).all(2).any(1).sum() > 10
    with pytest.raises(InputError, match="warm_start: population: expected integers"):
        solve(SHOP, warm_start=np.zeros((2, 3)), **NSGA2)
    with pytest.raises(InputError, match="21 chromosomes, and the population is only 4"):
        solve(SHOP, warm_start=chromosomes, algorithm="nsga2", population=4)


@pytest.mark.kernel
def test_mode_genes_beat_orders_alone_and_resume_and_repeat(tmp_path):
    plain, whole = (solve(SHOP, generations=300, **own) for own in (NSGA2, LARGE))
    corner = corner_of(plain.points + whole.points)
    assert hypervolume(whole.points, corner) > hypervolume(plain.points, corner)
    assert front_violations(SHOP, whole.front) == []
    solve(SHOP, generations=100, checkpoint=tmp_path / "run", **LARGE)
    assert (
        solve(SHOP, generations=300, checkpoint=tmp_path / "run", resume=True).front == whole.front
    )
    again = solve(SHOP, generations=1, warm_start=whole.population, **LARGE)
    assert (np.min(again.points, 0) <= np.min(whole.points, 0)).all()


@pytest.mark.thorough
def test_mode_genes_work_under_vmap():
    result = solve(SHOP, generations=10, layout="vmap", devices=1, **LARGE)
    assert coverage(result.points, result.history[0].front) == 1
    assert coverage(result.history[0].front, result.points) < 0.5
