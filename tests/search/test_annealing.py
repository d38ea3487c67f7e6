"""The default search."""

import itertools
from dataclasses import replace
from decimal import Decimal

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from pydantic import ValidationError

import cpu_reference
from benchmarks.ablation import VARIANTS, parameters_without
from drfjsp_jax import Model, coverage, solve
from drfjsp_jax.backend.layout import select_backend
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.generating.generator import add_due_dates, add_fixtures, add_week, random_shop
from drfjsp_jax.model.objectives import PAPERS_PAIR, as_searched
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.results.fronts import pair_for, point_of
from drfjsp_jax.results.validator import front_violations, violations
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.run import Run
from drfjsp_jax.search.annealing import phases, selection
from drfjsp_jax.search.annealing.algorithm import Annealing
from drfjsp_jax.search.annealing.parameters import Parameters
from drfjsp_jax.search.annealing.scales import scales_of
from drfjsp_jax.search.annealing.shifts import anneal as shifts
from drfjsp_jax.search.annealing.shifts.evaluation import evaluation_tables
from drfjsp_jax.search.annealing.sweeps import anneal as sweeps
from drfjsp_jax.search.annealing.sweeps import graph
from tests import shops
from tests.search.chains import TUNING, annealing, chain_of, genes_of, plan_of


def one_chain(packing, draw, vectorised):
    shop, pair = packing.shop, as_searched(pair_for(packing.instance))
    genes = genes_of(packing, shops.random_plan(packing.instance, draw))
    anneal, tables, effort = shifts.anneal, evaluation_tables(shop, pair, TUNING.shifts), 6000
    if graph.is_exact(shop, pair):
        anneal, effort = sweeps.anneal, 12
        tables = graph.graph_tables(shop, pair, TUNING.sweeps, vectorised)
    size = scales_of(shop, pair, TUNING).duration
    chain = chain_of(
        draw.randrange(99),
        effort,
        weights=[draw.choice([0.1, 3]), 1],
        temperature=[3 * size, 0],
        band=[size, size],
    )
    return anneal, vectorised, tables, genes, chain


@pytest.mark.parametrize(
    ("kind", "vectorised"),
    [
        pytest.param(kind, vectorised, marks=[pytest.mark.kernel] * ("attached" in kind))
        for kind in shops.KINDS
        for vectorised in (False, True)
        if kind != "long" and not (vectorised and kind in ("floor", "week", "plain week"))
    ],
)
@settings(max_examples=20)
@given(shops.randoms)
def test_every_plan_of_a_chain_is_scored_as_by_the_reference(kind, vectorised, draw):
    shop = shops.shop_of(kind, draw)
    packing, pair = Packing(shop), as_searched(pair_for(shop))
    annealed = annealing(*one_chain(packing, draw, vectorised))
    last, point, archive, _ = jax.tree.map(lambda x: np.asarray(x)[0], annealed)
    kept = archive.points[:, 0] < WORST
    assert kept.any()
    for genes, ticks in [
        (last, point),
        *zip(archive.genes[kept], archive.points[kept], strict=True),
    ]:
        schedule = cpu_reference.time_plan(shop, plan_of(packing, genes))
        assert violations(shop, schedule) == []
        assert [*point_of(schedule, pair)] == [int(t) * shop.tick for t in ticks]


@pytest.mark.parametrize(
    "name", [pytest.param("example", marks=pytest.mark.kernel), "small3", "small5", *shops.RULES]
)
def test_the_proven_front_is_found(name):
    assert solve(shops.small(name), generations=200).points == shops.proven_front(name)


@pytest.mark.parametrize("name", ["everything", "people"])
def test_the_proven_front_of_a_floor_is_found(name):
    name = f"floor/{name}"
    assert solve(shops.small(name), generations=100).points == shops.proven_front(name)


@pytest.mark.parametrize("week", [False, True])
def test_a_large_shop_improves_on_its_starts_at_once(week):
    shop = random_shop(30, 10, 10)
    shop = add_week(add_due_dates(shop, 2)) if week else shop
    pair = pair_for(shop)
    least = min(point_of(schedule, pair)[0] for schedule in shops.constructed(shop))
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
    search = Annealing(Packing(shops.SHOP).shop, PAPERS_PAIR, select_backend(), 8, 0, TUNING)
    phase, front = search.phase(last, last), np.array([[50.0, 9.0]])
    batch, scales = search.batches(phase)[-1], search.neighbourhoods["main"].scales
    chains = selection.chains_of(front, batch, phase, np.arange(8), (0, 0, last), TUNING.nearby)
    typical = chains.weights[:, 0] * scales.moves[0] + scales.moves[1]
    assert (chains.temperature[:, 1] / typical <= 1.001 * scales.cooling.temperature[1]).all()


def test_a_rule_that_a_shortcut_does_not_declare_goes_to_the_general_neighbourhood():
    def neighbourhoods(shop):
        search = Annealing(shop, PAPERS_PAIR, select_backend(), 8, 0, TUNING)
        return {name: chosen.anneal for name, chosen in search.neighbourhoods.items()}

    shop = Packing(add_fixtures(random_shop(20, 10, 5))).shop
    assert neighbourhoods(shop).keys() == {"main", "mounts"}
    vars(changed := replace(shop))["rules"] = shop.rules | {"a new rule"}
    assert neighbourhoods(changed) == {"main": shifts.anneal}


def test_tuning_values_are_checked_and_each_ablation_changes_some():
    for wrong in ({"growth": 0.5}, {"sweeps": {"joining": 2}}, {"grwoth": 2}):
        with pytest.raises(ValidationError):
            Parameters.model_validate(wrong)
    assert len({parameters_without(part) for part in VARIANTS}) == len(VARIANTS)


def test_a_generation_fills_an_empty_archive(example):
    own = Run(make_request(example, None, {})).algorithm
    state = own.advance(own.to_device(own.initial([], [], None)), 1, 1, 1)
    assert own.to_host(state).archive.members() > 0


def test_a_round_has_its_phases_in_order():
    names = [phases.phase_of(n, 21, 20, 1.5, TUNING.phases_with_mounts).name for n in range(2, 22)]
    assert tuple(name for name, _ in itertools.groupby(names)) == phases.NAMES


@pytest.mark.parametrize("front", [[(5, 9)], [(10, 90), (11, 50), (40, 49), (41, 20), (90, 0)]])
def test_parents_come_from_beside_every_gap(front):
    weights = np.geomspace(0.1, 100, 400, dtype=np.float32)
    parents = selection.gaps(np.array(front, float), weights, 1.6, np.random.default_rng(1))
    assert {*parents} == {*range(len(front))}


def test_quicker_options_are_favoured():
    model = Model()
    machines = [model.add_machine(name) for name in "ABC"]
    model.add_operation(model.add_job("J"), dict(zip(machines, (12, 10, 400), strict=True)))
    packed = Packing(model.build()).shop
    counts = np.bincount(graph.favourites_of(packed, 3)[0], minlength=3)
    assert counts[0] > counts[1] > counts[2] == 0  # modes go from the quickest
