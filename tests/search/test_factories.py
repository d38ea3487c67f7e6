"""The search on a factory: its relaxation, the completion of its solutions, and whole runs."""

import random

import jax
import numpy as np
import pytest
from hypothesis import given, settings

import cpu_reference
from drfjsp_jax import Model, solve
from drfjsp_jax.decoding.breaks import Calendars, breaks_of
from drfjsp_jax.generating.factories import factory_shop
from drfjsp_jax.heuristics.completion import Completion
from drfjsp_jax.model.relaxation import relaxation_of
from drfjsp_jax.model.shop import Solution
from drfjsp_jax.model.totals import point_in_kernels
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.results.validator import front_violations, violations
from drfjsp_jax.search.annealing.algorithm import solution_of, widened
from drfjsp_jax.search.annealing.selection import holes
from drfjsp_jax.search.annealing.shifts import anneal as shifts
from drfjsp_jax.search.annealing.shifts.evaluation import evaluation_tables
from tests import shops
from tests.search.chains import TUNING, annealing, chain_of

PAIR = "tardiness", "setup_time"


def point(shop, solution):
    return point_in_kernels(shop, solution, PAIR)


def sequences(shop, solution, ops):
    machines = shop.modes.machine[solution.mode]
    order = [op for op in solution.order if ops[op]]
    return [[op for op in order if machines[op] == m] for m in range(shop.machines)]


@pytest.mark.parametrize("kind", shops.HOST_KINDS)
@settings(max_examples=15)
@given(shops.randoms)
def test_a_completion_is_valid_and_keeps_the_relaxed_sequences(kind, draw):
    instance = shops.mixed_shop(draw, **shops.HOST_KINDS[kind])
    packing = Packing(instance)
    shop, start = packing.shop, packing.solution(shops.random_plan(instance, draw))
    relaxation = relaxation_of(shop, draw.choice([0, 0.7, 1]))
    relaxed = relaxation.relaxed(start)
    again = relaxation.relaxed(relaxation.extended(shop, relaxed))
    assert np.array_equal(again[:2], relaxed[:2])
    whole = Completion(shop, relaxation)(relaxed)
    assert violations(instance, cpu_reference.time_plan(instance, packing.plan(whole))) == []
    assert sequences(shop, whole, relaxation.kept) == sequences(shop, start, relaxation.kept)


def test_only_last_steps_on_light_machines_are_left_out_and_their_time_still_counts():
    model = Model()
    mill, bench = model.add_machine("Mill"), model.add_machine("Bench")
    for name in "AB":
        job = model.add_job(name, due=0)
        for machine, time in (bench, 1), (mill, 10), (bench, 2):
            model.add_operation(job, {machine: time})
    shop = Packing(model.build()).shop
    relaxation = relaxation_of(shop, 0.7)
    assert relaxation.kept.tolist() == [True, True, False] * 2
    relaxed = relaxation.relaxed(Solution(np.arange(6), shop.first_mode))
    assert point(relaxation.shop, relaxed) == (13 + 23, 0)
    assert point(shop, Completion(shop, relaxation)(relaxed)) == (13 + 23, 0)
    assert relaxation_of(shop, 0.1).kept.all()


@settings(max_examples=10)
@given(shops.randoms)
def test_calendars_by_tick_agree_with_the_host(draw):
    shop = relaxation_of(Packing(shops.mixed_shop(draw, **shops.KINDS["floor"])).shop, 0).shop
    breaks = breaks_of(shop, 0, 64, by_tick=True)
    if breaks is None:
        return
    assert breaks.lost is not None
    moments = [*range(-3, 200), 2**16 - 2, 2**16, 2**20]
    cases = [(draw.randrange(len(shop.hours)), t, draw.randint(0, 30)) for t in moments]
    found = after(breaks, *np.int32(cases).T)
    assert found.tolist() == [shop.hours[h].after(moment, work) for h, moment, work in cases]


@jax.jit
def after(breaks, *cases):
    return jax.vmap(lambda h, moment, work: Calendars(breaks)[h].after(moment, work))(*cases)


@pytest.mark.parametrize("floor", [pytest.param(False, marks=pytest.mark.kernel), True])
def test_a_chain_times_the_relaxation_as_the_host_does(floor):
    packing = Packing(instance := factory_shop(50, floor, 0))
    relaxation = relaxation_of(packing.shop, 0.7)
    shop = relaxation.shop
    assert shop.operations < packing.shop.operations and not shop.timing.workers
    start = relaxation.relaxed(packing.solution(shops.random_plan(instance, random.Random(0))))
    genes = widened(shop, np.int32([[start.order, start.mode - shop.first_mode]]))
    tables = evaluation_tables(shop, PAIR, TUNING.factories.shifts)
    chain = chain_of(1, 300_000, weights=[0.1, 1], temperature=[30, 5])
    found = annealing(shifts.anneal, False, tables, genes, chain)
    assert tuple(found.point[0].tolist()) == point(
        shop, solution_of(shop, np.array(found.genes[0]))
    )
    assert (found.point[0] < np.array(point(shop, start))).all()


def test_bridges_start_at_the_highest_hole_and_their_weights_lead_into_it():
    front = np.array([[0, 1000], [10, 990], [1010, 100], [1100, 95]], float)
    ends, weights = holes(front, 1000, np.random.default_rng(0))
    assert np.isin(ends, [1, 2]).mean() > 0.99
    for start, other in (1, 2), (2, 1):
        costs = np.outer(weights[ends == start], front[:, 0]) + front[:, 1]
        assert len(costs) > 400 and (costs[:, other] < costs[:, start]).mean() > 0.99


def test_a_run_improves_on_its_starts_keeps_both_ends_and_resumes(tmp_path):
    shop, path = factory_shop(70, True, 1), tmp_path / "run.npz"
    starts = [(s.tardiness, s.setup_time) for s in shops.constructed(shop)]
    result = solve(shop, generations=5, checkpoint=path)
    assert front_violations(shop, result.front, PAIR) == []
    tardiness, setup_time = min(starts)
    assert any(a <= tardiness and b < 0.8 * float(setup_time) for a, b in result.points)
    assert result.points[-1][1] <= result.history[0].front[-1][1]
    resumed = solve(shop, generations=7, checkpoint=path, resume=True)
    assert resumed.run["generations"] == 7
    archive = result.history[-1].front  # its points are from before the left shift
    assert all(any(a <= x and b <= y for a, b in resumed.points) for x, y in archive)
