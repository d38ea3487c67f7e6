"""Ranks by three objectives and more, and NSGA-III's survival."""

from collections import Counter

import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga3 import ReferenceDirectionSurvival
from pymoo.core.population import Population
from pymoo.core.problem import Problem

import cpu_reference
from drfjsp_jax import InputError, crowding_distance, hypervolume, non_dominated_rank, survivors
from drfjsp_jax.pareto.niching import even_directions

SIZE = 9001  # several blocks, and enough for the radix sort


@pytest.mark.kernel
@pytest.mark.parametrize("layout", ["cpu", "accelerator"])
@pytest.mark.parametrize("objectives", [3, 5])
def test_ranks_are_moocores_on_points_of_every_shape(objectives, layout):
    random, steps = np.random.default_rng(objectives), np.arange(SIZE)[:, None]
    uniform = random.random((SIZE, objectives))
    shapes = {
        "uniform": uniform,
        "many ties": (uniform * 6).round(),
        "one front": uniform / uniform.sum(1, keepdims=True),
        "a staircase": steps * np.resize([1, -1], objectives),
        "short chains": steps % 20 + steps // 20 * np.resize([50, -50], objectives),
    }
    for name, points in shapes.items():
        expected = moocore.pareto_rank(points := np.float32(points))
        assert np.array_equal(
            non_dominated_rank(points, layout=layout), expected - expected.min()
        ), name


@pytest.mark.kernel
def test_the_crowding_of_many_points_is_the_references():
    points = np.random.default_rng(0).integers(500, size=(SIZE, 3)).astype(np.float32)
    rank = non_dominated_rank(points)
    assert np.allclose(
        crowding_distance(points, rank), cpu_reference.crowding_distance(points, rank)
    )


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_nsga3_fills_the_niches_as_pymoo_does(objectives):
    """Both break ties at random. So the niches' sizes must agree, and each one's nearest member."""
    directions, size = even_directions(objectives, 24).astype(float), 60
    for seed in range(8):
        random = np.random.default_rng(seed)
        points = random.dirichlet(np.ones(objectives), 200) * (1 + 0.2 * random.random((200, 1)))
        points *= 10.0 ** np.arange(4, 4 + objectives)  # pymoo takes values below 0.001 for 0
        population, theirs = Population.new("F", points), ReferenceDirectionSurvival(directions)
        kept = theirs.do(Problem(1, objectives), population, n_survive=size, random_state=random)
        chosen = population[np.asarray(survivors(points, size, "nsga3", directions=directions))]

        def summary(members):
            niche, rank, distance = members.get("niche", "rank", "dist_to_niche")
            last = rank == rank.max()
            opened = set(niche[last]) - set(niche[~last])
            nearest = {n: distance[niche == n].min() for n in opened}
            return Counter(rank), sorted(Counter(niche).values()), nearest

        assert summary(chosen) == summary(kept)


def test_bad_directions_are_refused():
    with pytest.raises(InputError, match=r"directions: expected rows of 3, not \[2, 2\]"):
        survivors(np.eye(3), 2, "nsga3", directions=np.eye(2))
    with pytest.raises(InputError, match="directions: expected numbers from 0"):
        survivors(np.eye(3), 2, "nsga3", directions=np.zeros((1, 3)))


def test_an_invalid_row_adds_no_hypervolume():
    assert hypervolume([[1, 2], [np.nan, 0], [np.inf, 0]], [3, 3]) == 2
    assert hypervolume([[np.nan, np.nan]], [3, 3]) == 0
