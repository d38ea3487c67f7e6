"""The default search."""

import random
import re
from decimal import Decimal

import jax
import numpy as np
import pytest
from hypothesis import given, settings

import cpu_reference
from drfjsp_jax import Model, coverage, solve
from drfjsp_jax.backend.layout import select_backend
from drfjsp_jax.decoding.packed import OPTION
from drfjsp_jax.decoding.packing import Packing, pack
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.problem.building import build_instance
from drfjsp_jax.problem.generator import add_fixtures, random_shop
from drfjsp_jax.problem.plan import Plan
from drfjsp_jax.problem.validator import front_violations
from drfjsp_jax.search.memetic import cooling, graph, walk
from tests import shops
from tests.programs import loops_outside_kernels


@jax.jit
def walks(network, front, courses):
    backend = select_backend(1, "accelerator" if network.vectorised else "cpu")
    return backend.each(
        lambda shared, c: walk.walk(*shared, c, np.int32(12)), (network, front), courses
    )


def one_walk(shop, draw, vectorised):
    packed, (order, option, _) = pack(shop), Packing(shop).packed(shops.random_plan(shop, draw))
    genes = [order, option - packed.first_option]
    network = graph.network_of(packed, vectorised)
    genes = np.pad(genes, ((0, 0), (0, len(network.blank) - len(order))))
    size = float(cooling.scales_of(packed).duration)
    numbers = (np.float32([value]) for value in (draw.choice([0.1, 3]), [size, 0], [size, size]))
    course = walk.Course(np.int32([genes]), np.uint32([draw.randrange(99)]), *numbers)
    return network, np.full((1, 2), WORST, np.int32), course


@pytest.mark.parametrize("vectorised", [False, True])
@pytest.mark.parametrize(
    "kind", [pytest.param("attached", marks=pytest.mark.kernel), "detached", "plain"]
)
@settings(max_examples=50)
@given(shops.randoms)
def test_every_plan_of_a_walk_is_scored_as_by_the_reference(kind, vectorised, draw):
    shop = shops.mixed_shop(draw, **shops.KINDS[kind])
    last, point, finds, _ = jax.tree.map(
        lambda x: np.asarray(x)[0], walks(*one_walk(shop, draw, vectorised))
    )
    packed, kept = pack(shop), finds.points[:, 0] < WORST
    assert kept.any()
    for genes, ticks in [(last, point), *zip(finds.genes[kept], finds.points[kept], strict=True)]:
        genes = genes[:, :12]
        choice = OPTION.of(packed.options).listed[packed.first_option + genes[1]]
        schedule = cpu_reference.time_plan(
            shop, Plan(np.argsort(genes[0]).tolist(), choice.tolist())
        )
        assert front_violations(shop, [schedule]) == []
        assert [schedule.makespan, schedule.setup_time] == [int(t) * shop.tick for t in ticks]


@pytest.mark.kernel
def test_a_cpu_walk_compiles_to_one_kernel_that_does_not_copy_its_graph_at_each_step():
    arguments = one_walk(add_fixtures(random_shop(20, 12, 15)), random.Random(0), False)
    program = walks.lower(*arguments).compile().as_text()
    assert " while(" in program and loops_outside_kernels(program) == []
    assert (
        len(re.findall(r"= s32\[(?:512,16|8192)\]\S* copy\(", program)) <= 2
    )  # per walk, per sweep


@pytest.mark.parametrize(
    "name", [pytest.param("example", marks=pytest.mark.kernel), "small3", "small5"]
)
def test_the_proven_front_is_found(name):
    assert solve(shops.small(name), generations=200).points == shops.proven_front(name)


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
    assert cooling.stage_of(last, last, 20).heat[1] <= np.float32(cooling.COOLING[1])
