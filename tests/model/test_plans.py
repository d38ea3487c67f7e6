"""Timing a plan, constructed plans, and lower bounds."""

import pytest
from hypothesis import given, settings

import cpu_reference
from drfjsp_jax import Model
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.model.objectives import OBJECTIVES
from drfjsp_jax.packing.packing import Packing, to_schedule
from drfjsp_jax.results.fronts import lower_bounds, pair_for, totals_of
from drfjsp_jax.results.validator import violations
from tests import shops


@pytest.mark.parametrize("kind", shops.HOST_KINDS)
@settings(max_examples=25)
@given(shops.randoms)
def test_any_plan_is_timed_as_by_the_reference_and_is_valid(kind, draw):
    shop = shops.mixed_shop(draw, **shops.HOST_KINDS[kind])
    plan = shops.random_plan(shop, draw)
    schedule, bounds = to_schedule(shop, plan), lower_bounds(Packing(shop))
    assert schedule == cpu_reference.time_plan(shop, plan)
    assert violations(shop, schedule) == []
    assert bounds.makespan <= schedule.makespan and bounds.setup_time <= schedule.setup_time


@pytest.mark.parametrize("name", [*shops.SMALL, *shops.RULES])
def test_lower_bounds_are_below_the_proven_front_and_not_trivial(name):
    shop = shops.small(name)
    front, (first, second) = shops.proven_front(name), lower_bounds(Packing(shop), pair_for(shop))
    assert (0 if shop.dues else 0.5 * front[0][0]) <= float(first) <= front[0][0]
    assert 0.3 * front[-1][1] <= float(second) <= front[-1][1]


@pytest.mark.parametrize("week", [False, True])
@settings(max_examples=25)
@given(shops.randoms)
def test_no_plan_of_a_tiny_shop_is_below_a_bound(week, draw):
    whole = shops.mixed_shop(draw, draw.choice(["detached", "attached"]), week=week).document()
    for job, steps in zip(whole["jobs"], (2, 1, 1, 1), strict=True):
        job["operations"] = job["operations"][-steps:]
    shop = build_instance(whole, "test")
    packing, plans = Packing(shop), (shops.random_plan(shop, draw) for _ in range(300))
    schedules = [packing.schedule(packing.solution(plan)) for plan in plans]
    for name in totals_of(schedules[0]):
        least = min(totals_of(schedule)[name] for schedule in schedules)
        assert OBJECTIVES[name].bound(Packing(shop).shop) * shop.tick <= least


def test_the_makespan_bound_sees_work_that_only_fits_on_slower_machines():
    model = Model()
    quick, slow = model.add_machine("quick"), model.add_machine("slow")
    for job in range(9):
        model.add_operation(model.add_job(f"J{job}"), {quick: 1, slow: 2})
    assert lower_bounds(Packing(model.build())).makespan == 6


@pytest.mark.parametrize("kind", shops.HOST_KINDS)
@settings(max_examples=8)
@given(shops.randoms)
def test_every_construction_is_a_valid_plan(kind, draw):
    shop = shops.mixed_shop(draw, **shops.HOST_KINDS[kind])
    for schedule in shops.constructed(shop):
        assert violations(shop, schedule) == []


def test_the_first_construction_takes_the_job_with_most_work_left():
    model = Model()
    one, other = model.add_machine("A"), model.add_machine("B")
    model.add_operation(model.add_job("short"), {one: 2})
    long = model.add_job("long")
    model.add_operation(long, {one: 1})
    model.add_operation(long, {other: 5})
    shop = model.build()
    assert next(shops.constructed(shop)).makespan == 6


def with_copies(shop, copies):
    document = shop.document()
    document["fixtures"] = [{"name": name, "copies": copies} for name in shop.copies]
    return build_instance(document, "test")


@pytest.mark.parametrize("kind", ["detached", "attached week"])
@settings(max_examples=30)
@given(shops.randoms)
def test_a_copy_for_each_machine_makes_no_plan_worse(kind, draw):
    shop = with_copies(shops.mixed_shop(draw, **shops.HOST_KINDS[kind]), draw.choice([3, 4, 9]))
    packing, plan = Packing(shop, dedicated=True), shops.random_plan(shop, draw)
    assert len(packing.shop.modes.machine) == len(
        {(k, *o[:2]) for k, own in enumerate(shop.options) for o in own}
    )
    solution = packing.solution(plan)
    relabelled, before = packing.schedule(solution), totals_of(to_schedule(shop, plan))
    assert relabelled == cpu_reference.time_plan(shop, packing.plan(solution))
    assert violations(shop, relabelled) == []
    assert all(value <= before[name] for name, value in totals_of(relabelled).items())


def test_the_greedy_cover_takes_a_free_fixture_beside_bare_steps():
    assert {schedule.setup_time for schedule in shops.constructed(shops.small("free_fixture"))} == {
        0
    }
