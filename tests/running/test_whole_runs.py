"""Random shops with every rule, through whole solves and chains of replans."""

import warnings

import pytest
from hypothesis import given, settings

from drfjsp_jax import InputError, InputNotice, read_result, solve, write_result
from drfjsp_jax.results.validator import front_violations
from tests import shops


def test_a_free_fixture_beside_bare_steps():
    assert solve(shops.small("free_fixture"), generations=2).points == [(25, 0)]


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["week", "attached week"])
@settings(max_examples=3)
@given(draw=shops.randoms)
def test_every_solve_and_replan_gives_a_valid_front(kind, tmp_path_factory, draw):
    shop, path = shops.mixed_shop(draw, **shops.KINDS[kind]), tmp_path_factory.mktemp("run") / "r"
    result, now = solve(shop, generations=2, seed=draw.randrange(99)), 0
    for _ in range(3):
        assert front_violations(result.instance, result.front, result.objectives) == []
        write_result(result, path)
        assert read_result(path).front == result.front
        pick = draw.randint(1, len(result.front))
        now = max(now, draw.choice(result.pick(pick).operations).start + draw.choice([-1, 0, 1]))
        try:
            with warnings.catch_warnings(action="ignore", category=InputNotice):
                result = solve(
                    shop, replan=path, pick=pick, now=now, generations=1, reporting="exceptions"
                )
        except InputError as error:
            assert "no work is left" in str(error)
            assert all(row.start < now for row in result.pick(pick).operations)
            break
