"""The default search."""

import random
import re
from decimal import Decimal
from functools import partial

import jax
import numpy as np
import pytest
from hypothesis import given, settings

import cpu_reference
from drfjsp_jax import Model, coverage, solve
from drfjsp_jax.backend.layout import select_backend
from drfjsp_jax.decoding.packed import PackedPlan
from drfjsp_jax.decoding.packing import Packing
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.problem.building import build_instance
from drfjsp_jax.problem.generator import add_due_dates, add_fixtures, add_week, random_shop
from drfjsp_jax.problem.objectives import as_searched, pair_for, point_of
from drfjsp_jax.problem.plan import to_schedule
from drfjsp_jax.problem.starts import starts
from drfjsp_jax.problem.validator import front_violations, violations
from drfjsp_jax.search.memetic import cooling, exact_walk, graph, shifts, sweep_walk, timing
from drfjsp_jax.search.memetic.course import Course
from drfjsp_jax.search.memetic.options import favourites_of, width_of
from tests import shops
from tests.programs import copies_in_innermost_loops, loops_outside_kernels


@partial(jax.jit, static_argnums=(0, 1))
def walks(walk, vectorised, tables, front, courses):
    backend = select_backend(1, "accelerator" if vectorised else "cpu")
    return backend.each(lambda shared, c: walk(*shared, c, vectorised), (tables, front), courses)


def one_walk(packing, draw, vectorised):
    packed = packing.shop
    order, option, _ = packing.packed(shops.random_plan(packing.instance, draw))
    genes = np.pad(
        [order, option - packed.first_option], ((0, 0), (0, width_of(packed) - len(order)))
    )
    walk, tables, effort = exact_walk.walk, (timing.routes_of(packed), shifts.menu_of(True)), 6000
    if graph.sweeps_exactly(packed):
        walk, tables, effort = sweep_walk.walk, graph.network_of(packed, vectorised), 12
    size = float(cooling.scales_of(packed, packed.traits.objectives).duration)
    numbers = [draw.choice([0.1, 3]), 0.01, [3 * size, 0], [size, size]]
    course = Course(
        np.int32([genes]),
        np.uint32([draw.randrange(99)]),
        *(np.float32([value]) for value in numbers),
        np.int32([effort]),
    )
    return walk, vectorised, tables, np.full((1, 2), WORST, np.int32), course


@pytest.mark.parametrize(
    ("kind", "vectorised"),
    [
        pytest.param(kind, vectorised, marks=[pytest.mark.kernel] * ("attached" in kind))
        for kind in shops.KINDS
        for vectorised in (False, True)
        if kind != "long"
    ],
)
@settings(max_examples=20)
@given(shops.randoms)
def test_every_plan_of_a_walk_is_scored_as_by_the_reference(kind, vectorised, draw):
    shop = shops.mixed_shop(draw, **shops.KINDS[kind])
    packing = Packing(shop, pair := as_searched(pair_for(shop)))
    walked = walks(*one_walk(packing, draw, vectorised))
    last, point, finds, _ = jax.tree.map(lambda x: np.asarray(x)[0], walked)
    kept = finds.points[:, 0] < WORST
    assert kept.any()
    for genes, ticks in [(last, point), *zip(finds.genes[kept], finds.points[kept], strict=True)]:
        plan = PackedPlan(np.argsort(genes[0, :12]), packing.shop.first_option + genes[1, :12])
        schedule = cpu_reference.time_plan(shop, packing.plan(plan))
        assert violations(shop, schedule) == []
        assert [*point_of(schedule, pair)] == [int(t) * shop.tick for t in ticks]


@pytest.mark.kernel
@pytest.mark.parametrize("week", [False, True])
def test_a_cpu_walk_compiles_to_one_kernel_that_copies_no_table_at_each_step(week):
    shop = add_fixtures(random_shop(20, 12, 15))
    shop = add_week(add_due_dates(shop, 2)) if week else shop
    arguments = one_walk(Packing(shop, pair_for(shop)), random.Random(0), False)
    program = walks.lower(*arguments).compile().as_text()
    assert " while(" in program and loops_outside_kernels(program) == []
    assert max(copies_in_innermost_loops(program), default=0) < 64
    assert (
        len(re.findall(r"= s32\[(?:512,16|8192)\]\S* copy\(", program)) <= 2
    )  # per walk and sweep


@pytest.mark.parametrize(
    "name", [pytest.param("example", marks=pytest.mark.kernel), "small3", "small5", *shops.RULES]
)
def test_the_proven_front_is_found(name):
    assert solve(shops.small(name), generations=200).points == shops.proven_front(name)


@pytest.mark.parametrize("week", [False, True])
def test_a_large_shop_improves_on_its_starts_at_once(week):
    shop = random_shop(30, 10, 10)
    shop = add_week(add_due_dates(shop, 2)) if week else shop
    pair = pair_for(shop)
    least = min(point_of(to_schedule(shop, make()), pair)[0] for make in starts(shop, pair))
    result = solve(shop, generations=4)
    assert result.history[0].front[0][0] <= least and result.points[0][0] < least
    assert front_violations(shop, result.front, pair) == []


def test_a_seed_repeats_on_any_number_of_devices(example):
    first = solve(example, generations=3, seed=5)
    assert solve(example, generations=3, seed=5, devices=1).front == first.front


def test_the_unit_of_time_changes_nothing(example):
    document = example.document()
    for setup in document["setups"]:
        setup.update(load=setup["load"] * 60, unload=setup["unload"] * 60)
    for operation in (op for job in document["jobs"] for op in job["operations"]):
        operation["machines"] = {m: time * 60 for m, time in operation["machines"].items()}
    minutes, seconds = (solve(s, generations=3) for s in (example, build_instance(document, "")))
    assert [s.makespan * 60 for s in minutes.front] == [s.makespan for s in seconds.front]


def test_the_accelerator_layout_finds_the_front_too(example):
    result = solve(example, generations=30, layout="accelerator")
    assert coverage(result.points, shops.proven_front("example")) > 0.5


def test_it_stops_when_it_meets_the_lower_bounds():
    model = Model()
    machine = model.add_machine("M")
    for job in "AB":
        model.add_operation(model.add_job(job), {machine: 1.5})
    result = solve(model.build(), time_limit=600)
    assert (result.run["stopped_by"], result.front[0].makespan) == ("optimal", Decimal(3))


@pytest.mark.parametrize("last", [1, 2, 7, 50, 1000])
def test_every_run_ends_cold(last):
    stage = cooling.stage_of(cooling.SETUPS, cooling.moment_of(last, last, 20), False)
    assert stage.heat[1] <= np.float32(cooling.SETUPS.cooling[1])


def test_quicker_options_are_favoured():
    model = Model()
    machines = [model.add_machine(name) for name in "ABC"]
    model.add_operation(model.add_job("J"), dict(zip(machines, (12, 10, 400), strict=True)))
    packed = Packing(model.build()).shop
    counts = np.bincount(favourites_of(packed)[0], minlength=3)
    assert counts[0] > counts[1] > counts[2] == 0  # packed options go from the quickest
