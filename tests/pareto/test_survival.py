"""Survival, and the crowding that decides it."""

from fractions import Fraction

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import cpu_reference
from drfjsp_jax.pareto.crowding import crowding_digits
from drfjsp_jax.pareto.survival import survive

survive = jax.jit(survive, static_argnums=(1, 2, 4))


@pytest.mark.parametrize("vectorised", [False, True])
@given(arrays(np.int32, (20, 2), elements=st.integers(0, 9)), st.booleans())
def test_survival(vectorised, points, one_front):
    if one_front:
        points[:, 1] = 9 - points[:, 0]
    rank = np.array(cpu_reference.non_dominated_rank(points.tolist()))
    crowding = np.array(cpu_reference.crowding_distance(points.tolist(), rank.tolist()))
    merit = sorted(zip(rank, -crowding.round(4), strict=True))
    deb = np.asarray(survive(points, 10, "deb", np.uint32(1), vectorised).source)
    assert sorted(zip(rank[deb], -crowding[deb].round(4), strict=True)) == merit[:10]
    assert len(set(deb)) == 10
    paper, first = (
        np.asarray(survive(points, 10, "paper", np.uint32(1), vectorised).source),
        rank == 0,
    )
    if first.sum() <= 10:
        assert sorted(paper[first[paper]]) == np.flatnonzero(first).tolist()
    else:
        assert first[paper].all()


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
