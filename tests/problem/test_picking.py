"""Picking one schedule of a front."""

from decimal import Decimal

import pytest

from drfjsp_jax import InputError, Result, Schedule

POINTS = [(10, 50), (11, 20), (15, 15), (30, 10)]


FRONT = Result(tuple(Schedule(Decimal(a), Decimal(b), ()) for a, b in POINTS))


@pytest.mark.parametrize(
    ("arguments", "number"),
    [
        ({}, 2),
        ({"choice": "fastest"}, 1),
        ({"choice": "least-setup"}, 4),
        ({"choice": 3}, 3),
        ({"deadline": 15}, 3),
    ],
)
def test_picks(arguments, number):
    assert FRONT.pick(**arguments) is FRONT.front[number - 1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"choice": 5}, "1 to 4"),
        ({"choice": "fast"}, "did you mean 'fastest'"),
        ({"deadline": 9}, "ends at 10"),
    ],
)
def test_impossible_picks(arguments, cause):
    with pytest.raises(InputError, match=cause):
        FRONT.pick(**arguments)
