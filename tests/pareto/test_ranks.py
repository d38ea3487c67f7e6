"""Ranks and crowding distances."""

import jax
import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import cpu_reference
from drfjsp_jax import InputError, crowding_distance, non_dominated_rank


@pytest.mark.parametrize("layout", ["cpu", "accelerator"])
@pytest.mark.parametrize("shape", [(1, 2), (2, 2), (24, 2), (24, 3), (5, 1)])
@given(st.data())
def test_ranks_and_crowding_agree_with_the_reference(shape, layout, data):
    """Few distinct values make ties, duplicates and constant objectives."""
    values = st.integers(0, data.draw(st.sampled_from([0, 1, 3, 20])))
    points = data.draw(arrays(np.float32, shape, elements=values))
    rank = non_dominated_rank(points, layout=layout)
    assert rank.tolist() == cpu_reference.non_dominated_rank(points.tolist())
    expected = cpu_reference.crowding_distance(points.tolist(), rank.tolist())
    assert crowding_distance(points, rank).tolist() == pytest.approx(expected, rel=1e-5)


@pytest.mark.kernel
@pytest.mark.parametrize(("size", "objectives"), [(131_072, 2), (3000, 4)])
def test_large_sets_get_moocores_ranks(size, objectives):
    points = np.random.default_rng(0).integers(0, 5000, (size, objectives)).astype(np.float32)
    expected = moocore.pareto_rank(points)
    assert np.array_equal(non_dominated_rank(points), expected - expected.min())


@pytest.mark.parametrize("kind", [np.float32, np.float64, np.int32])
def test_large_sets_with_negative_and_extreme_values(kind):
    points = np.random.default_rng(0).integers(-40, 40, (9000, 2)).astype(kind)
    points[::7] *= -1  # minus zero is zero
    points[:2] = [[-(2**31), 2**31 - 1], [2**31 - 1, -(2**31)]]
    expected = moocore.pareto_rank(points.astype(float))
    assert np.array_equal(non_dominated_rank(points), expected - expected.min())


def test_ranks_inside_vmap():
    points = np.array([[[1, 1], [0, 0], [2, 0]], [[0, 1], [1, 0], [1, 1]]], np.float32)
    assert jax.vmap(non_dominated_rank)(points).tolist() == [[1, 0, 1], [0, 0, 1]]


def test_64_bit_values_are_not_narrowed():
    assert non_dominated_rank(np.array([[1, 1], [1 + 1e-12, 1]])).tolist() == [0, 1]
    assert non_dominated_rank([[2**40, 0], [1, 0]]).tolist() == [1, 0]


@pytest.mark.parametrize("layout", ["cpu", "accelerator"])
def test_infinity_and_nan_rank_last_and_crowding_stays_a_number(layout):
    points = np.array([[0, np.inf], [1, 2], [2, 1], [3, 0], [np.nan, np.nan]], np.float32)
    rank = non_dominated_rank(points, layout=layout)
    assert rank.tolist() == [0, 0, 0, 0, 1]
    assert not np.isnan(crowding_distance(points, rank)).any()


def test_bad_objectives_and_ranks_are_refused():
    with pytest.raises(InputError, match="objectives: expected numbers"):
        non_dominated_rank([1, 2])
    with pytest.raises(InputError, match="rank: expected 2 integers"):
        crowding_distance([[1, 2], [2, 1]], [0])
