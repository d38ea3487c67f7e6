"""The JAX decoder against the reference, in every layout."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings

import cpu_reference
from drfjsp_jax import Evaluator, InputError, Model
from drfjsp_jax.evaluating import programs
from drfjsp_jax.generating.generator import add_fixtures, every_rule_shop, random_shop
from drfjsp_jax.model.objectives import OBJECTIVES
from drfjsp_jax.packing.decoder_settings import LearnedTerms
from drfjsp_jax.results.fronts import pair_for, point_of
from drfjsp_jax.results.lateness import finishes_of
from drfjsp_jax.results.validator import violations
from tests import shapes, shops

LAYOUTS = ["cpu", "threads", "vmap"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", ["example", "small1"])
def test_the_decoder_cases(name, layout):
    shop = shops.small(name)
    for case in (case for case in shops.DECODER_CASES if case["instance"] == name):
        rule = case["threshold"], case["setup_weight"]
        (found,) = Evaluator(shop, *rule, layout=layout).schedules([case["chromosome"]])
        assert (float(found.makespan), float(found.setup_time)) == (
            case["makespan"],
            case["setup_time"],
        )
        assert found == cpu_reference.decode(shop, case["chromosome"], *rule)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_objective_is_the_references(layout):
    names = [name for name, objective in OBJECTIVES.items() if not objective.needs_old_plan]
    shop = every_rule_shop("attached")
    # With one plan's finishes as due dates, other plans have some jobs late and some not.
    finishes = finishes_of(shop, cpu_reference.decode(shop, list(shop.job_of)))
    shop = shop.replaced(
        jobs=tuple(j.model_copy(update={"due": finishes[j.name]}) for j in shop.jobs)
    )
    evaluate = Evaluator(shop, objectives=names, layout=layout)
    population, reference = (
        evaluate.random_population(12),
        cpu_reference.Evaluator(shop, objectives=names),
    )
    for insertion in (True, False):
        expected = reference(population, insertion=insertion)
        assert all(len(set(column)) > 1 for column in expected.T)
        assert np.allclose(evaluate(population, insertion=insertion), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("kind", "layout"),
    [
        pytest.param(kind, layout, marks=[pytest.mark.kernel] if "attached" in kind else [])
        for kind in (*shops.KINDS, "learned")
        for layout in LAYOUTS
        # Threads run the CPU's code, with their scratch memory interleaved.
        if layout != "threads" or kind in ("detached", "attached floor", "learned")
    ],
)
@settings(max_examples=20)
@given(shops.randoms)
def test_random_shops_decode_as_by_the_reference(kind, layout, draw):
    shop, terms = shops.shop_of(kind, draw), None
    if kind == "learned":
        prices = (
            {name: draw.uniform(-2, 2) for name in own} for own in (shop.machines, shop.copies)
        )
        terms = LearnedTerms(
            time_weight=draw.uniform(-1, 1),
            machine_prices=next(prices),
            fixture_prices=next(prices),
        )
    rule = draw.choice([1, 1, 0.5, 1 / 3, 0.2, 0]), draw.choice([0, 1, 0.75, draw.random()])
    evaluate = Evaluator(shop, *rule, rule=terms, layout=layout)
    population = evaluate.random_population(5, draw.randrange(1000))
    ticks, schedules = shops.decoded(evaluate, population)
    for genes, found, point in zip(population.tolist(), schedules, ticks, strict=True):
        assert found == cpu_reference.decode(shop, genes, *rule, terms)
        assert [*point_of(found, pair_for(shop))] == [count * shop.tick for count in point]
        assert violations(shop, found) == []


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_shop_of_one_operation(layout):
    model = Model()
    model.add_operation(model.add_job("J", release=2), {model.add_machine("M"): 0.5})
    assert Evaluator(model.build(), layout=layout)([[0]]).tolist() == [[2.5, 0]]


def test_other_settings_do_not_compile_again(example):
    population = Evaluator(example).random_population(7)
    first = Evaluator(example)(population)
    count = len(programs.evaluate.compiled)
    assert not np.array_equal(first, Evaluator(example, 0.2, 0.125)(population))
    assert len(programs.evaluate.compiled) == count
    assert Evaluator(example)(population[:0]).shape == (0, 2)


@pytest.mark.parametrize("layout", ["threads", "vmap"])
def test_a_population_beyond_the_working_memory_is_decoded_in_chunks(example, layout):
    chunked = Evaluator(example, layout=layout)
    chunked._decoder.backend = chunked._decoder.backend._replace(working_bytes=8000)
    population = chunked.random_population(141)
    assert np.array_equal(chunked(population), Evaluator(example)(population))


@pytest.mark.kernel
def test_inside_jit_and_vmap_a_bad_row_is_nan_and_the_others_are_right(example):
    evaluate = Evaluator(example)
    population = evaluate.random_population(6)
    expected = [cpu_reference.decode(example, genes) for genes in population.tolist()]
    population[4, 0] = 99
    found = jax.jit(jax.vmap(evaluate.timelines))(jnp.asarray(population).reshape(2, 3, -1))
    start, end, machine, fixture = (np.reshape(array, (6, -1)) for array in found)
    assert np.isnan(start[4]).all() and (machine[4] == -1).all()
    for k in (0, 5):
        for row in expected[k].operations:
            op = example.labels.index((row.job, row.operation))
            assert [start[k, op], end[k, op]] == pytest.approx([float(row.start), float(row.end)])
            assert example.machines[machine[k, op]] == row.machine
            assert example.fixtures[fixture[k, op]].name == row.fixture


@pytest.mark.parametrize(
    ("gene", "cause"),
    [(1, "job 0 .* appears 2"), (3, "no job 3"), (-1, "no job -1"), (2**32, "no job 4294967296")],
)
def test_a_bad_chromosome_is_refused_by_row(example, gene, cause):
    population = np.tile(example.job_of, (7, 1))
    population[2, 0] = gene
    with pytest.raises(InputError, match=f"row 2.*{cause}"):
        Evaluator(example)(population)


@pytest.mark.parametrize("population", [np.zeros((2, 8), int), np.zeros((2, 9)), [[0], [0, 1]]])
def test_a_population_of_the_wrong_shape_or_type_is_refused(example, population):
    with pytest.raises(InputError, match=r"shape \[P, 9\]"):
        Evaluator(example)(population)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("mode", ["detached", "attached"])
def test_long_queues_decode_as_by_the_reference(mode, layout):
    shop = add_fixtures(random_shop(30, 3, 3), fixtures=4).model_copy(update={"setup_mode": mode})
    evaluate = Evaluator(shop, setup_weight=0.25, layout=layout)
    population = evaluate.random_population(4)
    expected = [cpu_reference.decode(shop, genes, 1, 0.25) for genes in population.tolist()]
    assert evaluate.schedules(population) == expected


def test_the_tests_notice_a_table_that_is_not_as_annotated(example):
    shop = shops.tables_in(Evaluator(example)).shop
    shapes.check(shop)
    with pytest.raises(AssertionError, match=r"PackedShop\.state"):
        shapes.check(replace(shop, state=shop.state[:, 1:]))
