"""Ranks, crowding, survival, the archive and the indicators."""

from fractions import Fraction

import jax
import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import cpu_reference
import drfjsp_jax
from drfjsp_jax import InputError, crowding_distance, non_dominated_rank
from drfjsp_jax.pareto import archive, scores
from drfjsp_jax.pareto.crowding import crowding_digits
from drfjsp_jax.pareto.survival import survive

survive = jax.jit(survive, static_argnums=(1, 2, 4))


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


@pytest.mark.parametrize("vectorised", [False, True])
@given(arrays(np.int32, (20, 2), elements=st.integers(0, 9)), st.booleans())
def test_survival(vectorised, points, one_front):
    if one_front:
        points[:, 1] = 9 - points[:, 0]
    rank = np.array(cpu_reference.non_dominated_rank(points.tolist()))
    crowding = np.array(cpu_reference.crowding_distance(points.tolist(), rank.tolist()))
    merit = sorted(zip(rank, -crowding.round(4), strict=True))
    deb = np.asarray(survive(points, 10, "deb", np.uint32(1), vectorised).index)
    assert sorted(zip(rank[deb], -crowding[deb].round(4), strict=True)) == merit[:10]
    assert len(set(deb)) == 10
    paper, first = (
        np.asarray(survive(points, 10, "paper", np.uint32(1), vectorised).index),
        rank == 0,
    )
    if first.sum() <= 10:
        assert sorted(paper[first[paper]]) == np.flatnonzero(first).tolist()
    else:
        assert first[paper].all()


@given(arrays(np.int32, (3, 12, 2), elements=st.integers(0, 30)))
def test_the_archive_holds_every_non_dominated_point_with_its_genes(batches):
    own = archive.empty_archive(2, (2,), np.int32)
    for points in batches:
        own = jax.jit(archive.merge)(own, points, points + 100)
    expected = np.unique(moocore.filter_dominated(batches.reshape(-1, 2)), axis=0)
    assert np.array_equal(own.points[: own.members()], expected)
    assert np.array_equal(own.genes[: own.members()], expected + 100)


def test_extra_objectives_keep_their_order_and_their_values():
    values = np.array([-np.inf, -2.5, -1e-9, 0, 1e-9, 7, np.inf], np.float32)
    coded = np.asarray(scores.encode(values))
    assert (np.diff(coded.astype(np.int64)) > 0).all()
    assert scores.extras(np.tile(coded[:, None], (1, 3)))[:, 0].tolist() == values.tolist()


def test_indicators_of_a_worked_front():
    front, other = [[1, 5], [2, 3], [6, 0]], [[2, 5], [2, 3], [0, 9], [4, 1]]
    assert drfjsp_jax.hypervolume(front, [7, 6]) == 1 + 4 * 3 + 6
    assert drfjsp_jax.spread(front) == pytest.approx(np.std([5**0.5, 5**0.5, 5], ddof=1))
    assert drfjsp_jax.spread(front[:1]) == 0
    assert drfjsp_jax.coverage(front, other) == 0.5
    assert drfjsp_jax.igd_plus(front, other) == pytest.approx((0 + 0 + 1 + 2) / 4)
    with pytest.raises(InputError, match="corner: expected 2 objectives"):
        drfjsp_jax.hypervolume(front, [1, 2, 3])


@pytest.mark.parametrize("scale", [7, 2**29])
def test_the_search_compares_crowding_exactly(scale):
    """The gaps differ by less than a 32-bit float can tell."""
    random = np.random.default_rng(0)
    first = np.arange(60) * (scale // 61 + 3) + random.integers(0, 3, 60)
    points = np.int32([first, first[::-1] // 3 + np.arange(60)[::-1]]).T
    digits = np.transpose(
        crowding_digits(jax.numpy.asarray(points), np.zeros(60, np.int32))
    ).tolist()
    exact = [[Fraction(int(value)) for value in point] for point in points]
    spans = [abs(exact[-1][k] - exact[0][k]) for k in range(2)]
    crowding = {
        i: sum(abs(exact[i + 1][k] - exact[i - 1][k]) / spans[k] for k in range(2))
        for i in range(1, 59)
    }
    assert sorted(range(60), key=digits.__getitem__) == [
        0,
        59,
        *sorted(crowding, key=lambda i: -crowding[i]),
    ]


def test_crowding_on_extra_objectives_is_ordered_without_dividing():
    points = np.random.default_rng(1).random((40, 3), np.float32)
    rank = np.zeros(40, np.int32)
    (digit,) = crowding_digits(jax.numpy.asarray(points), rank)
    expected = -np.array(cpu_reference.crowding_distance(points.tolist(), rank.tolist()))
    assert np.argsort(digit, stable=True).tolist() == np.argsort(expected, stable=True).tolist()
    assert " div " not in str(jax.make_jaxpr(crowding_digits)(points, rank))
