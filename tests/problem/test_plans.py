"""Timing a plan, and lower bounds."""

import pytest
from hypothesis import given

import cpu_reference
from drfjsp_jax.problem.objectives import lower_bounds
from drfjsp_jax.problem.plan import to_schedule
from drfjsp_jax.problem.validator import violations
from tests import shops


@pytest.mark.parametrize("kind", shops.KINDS)
@given(shops.randoms)
def test_any_plan_is_timed_as_by_the_reference_and_is_valid(kind, draw):
    shop = shops.mixed_shop(draw, **shops.KINDS[kind])
    plan = shops.random_plan(shop, draw)
    schedule, bounds = to_schedule(shop, plan), lower_bounds(shop)
    assert schedule == cpu_reference.time_plan(shop, plan)
    assert violations(shop, schedule) == []
    assert bounds.makespan <= schedule.makespan and bounds.setup_time <= schedule.setup_time


@pytest.mark.parametrize("name", shops.SMALL)
def test_lower_bounds_are_below_the_proven_front_and_not_trivial(name):
    front, bounds = shops.proven_front(name), lower_bounds(shops.small(name))
    assert 0.5 * front[0][0] <= float(bounds.makespan) <= front[0][0]
    assert 0.3 * front[-1][1] <= float(bounds.setup_time) <= front[-1][1]
