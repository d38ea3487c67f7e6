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


@pytest.mark.parametrize(
    ("late", "tardiness", "number"), [(2, 0, 2), (0, 0, 2), (9, 0, 3), (9, 900, 4), (15, 1000, 5)]
)
def test_a_repair_recommends_the_fewest_changes_that_restore_the_promises(late, tardiness, number):
    rows = (100, 9, 2), (120, 6, 2), (280, 3, 9), (900, 1, 9), (1000, 0, 15)
    front = tuple(
        Schedule(0, 0, (), Decimal(t), changes=Decimal(c), late_jobs=Decimal(n)) for t, c, n in rows
    )
    promises = {"late_jobs": late, "tardiness": str(tardiness), "standing": "1000"}
    result = Result(front, objectives=("tardiness", "changes"), run={"promises": promises})
    assert result.number("recommended") == number
