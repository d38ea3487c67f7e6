"""The annealing of sequences of mounts."""

import random

import pytest
from hypothesis import given, settings

import cpu_reference
from benchmarks import ablation
from drfjsp_jax import solve
from drfjsp_jax.generating.generator import add_due_dates, add_fixtures, add_week, random_shop
from drfjsp_jax.model.objectives import PAPERS_PAIR
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.results.fronts import pair_for
from drfjsp_jax.results.validator import front_violations, violations
from drfjsp_jax.search.annealing.mounts.anneal import anneal
from drfjsp_jax.search.annealing.mounts.sequence import mount_tables
from tests import shops
from tests.search.chains import TUNING, annealing, chain_of, genes_of, plan_of


def tables_of(packing):
    return mount_tables(packing.shop, PAPERS_PAIR, TUNING.mounts)


def one_chain(packing, plan, effort):
    tables = tables_of(packing)
    chain = chain_of(1, effort, temperature=[0.3 * tables.unit, 0.02 * tables.unit])
    return anneal, False, tables, genes_of(packing, plan), chain


def annealed(shop, plan, effort):
    packing = Packing(shop)
    genes = annealing(*one_chain(packing, plan, effort)).genes[0]
    schedule = cpu_reference.time_plan(shop, plan_of(packing, genes))
    assert violations(shop, schedule) == []
    return schedule


@settings(max_examples=20)
@given(shops.randoms)
def test_a_plan_is_valid_after_any_annealing_and_no_dearer_after_none(draw):
    shop = shops.mixed_shop(draw, draw.choice(["attached", "detached"]))
    plan = shops.random_plan(shop, draw)
    before = cpu_reference.time_plan(shop, plan).setup_time
    assert annealed(shop, plan, 0).setup_time <= before
    annealed(shop, plan, draw.randint(1, 2000))


@pytest.mark.parametrize("name", shops.SMALL)
def test_the_proven_least_setup_time_is_found(name):
    shop = shops.small(name)
    plans = (shops.random_plan(shop, random.Random(seed)) for seed in range(6))
    least = min(annealed(shop, plan, 1_000_000).setup_time for plan in plans)
    assert float(least) == shops.proven_front(name)[-1][1]


@pytest.mark.parametrize("steps", [1, 10, 15, 16, 31])
def test_jobs_that_fill_their_words_stay_apart(steps):
    shop = add_fixtures(random_shop(7, steps, 4))
    plan = shops.random_plan(shop, random.Random(0))
    before = cpu_reference.time_plan(shop, plan).setup_time
    assert annealed(shop, plan, 100_000).setup_time < before


@pytest.mark.parametrize("size", [(2, 32, 4), (100, 15, 4), (20, 10, 33)])
def test_shops_that_do_not_fit_the_words_go_without(size):
    assert tables_of(Packing(add_fixtures(random_shop(*size)))) is None


@pytest.mark.parametrize("week", [False, True])
def test_the_search_gains_a_lower_setup_time_by_it(week):
    shop = add_fixtures(random_shop(12, 10, 10))
    shop = add_week(add_due_dates(shop, 2)) if week else shop
    result = solve(shop, generations=8, population=4)
    without = ablation.solve(shop, "mounts", generations=8, population=4)
    assert result.points[-1][1] < without.points[-1][1]
    assert front_violations(shop, result.front, pair_for(shop)) == []
