"""The pure-Python reference and the validator, against worked values."""

import json
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given

import cpu_reference
from drfjsp_jax.problem.bounds import lower_bounds
from drfjsp_jax.problem.plan import to_schedule
from drfjsp_jax.problem.validation import front_violations, violations
from tests import shops

CASES = json.loads((shops.DATA / "decoder_cases.json").read_text())


def test_the_reference_imports_neither_jax_nor_numpy():
    code = "import sys, cpu_reference; assert not {'jax', 'numpy'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=shops.ROOT).returncode == 0


def test_similarity_and_ranking_of_the_papers_example(example):
    assert cpu_reference.similarity(*example.operations[:2]) == Fraction(1, 3)
    ranked = cpu_reference.rank_operations(example, [2, 0, 0, 1, 2, 2, 1, 0, 1], 0.2)
    names = [f"{job[1]}{step}" for job, step in (example.labels[op] for op in ranked)]
    assert names == ["31", "21", "11", "32", "12", "33", "13", "22", "23"]


def test_the_decoder_cases():
    for case in CASES:
        settings = case["chromosome"], case["threshold"], case["setup_weight"]
        found = cpu_reference.decode(shops.small(case["instance"]), *settings)
        assert (float(found.makespan), float(found.setup_time)) == (
            case["makespan"],
            case["setup_time"],
        )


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


@pytest.mark.parametrize("mode", ["detached", "attached"])
@given(shops.randoms)
def test_the_validator_refuses_any_operation_of_a_tight_schedule_moved_earlier(mode, draw):
    shop = shops.mixed_shop(draw, mode, zeros=False)
    schedule = to_schedule(shop, shops.random_plan(shop, draw))
    rows, k, shift = list(schedule.operations), draw.randrange(12), Decimal("0.1")
    rows[k] = rows[k]._replace(start=rows[k].start - shift, end=rows[k].end - shift)
    moved = replace(schedule, operations=tuple(rows), makespan=max(row.end for row in rows))
    assert violations(shop, moved)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"machine": "M9"}, "not eligible"),
        ({"fixture": None}, "needs a fixture"),
        ({"load": None}, "never loaded"),
        ({"load": Decimal("0.01")}, "loading takes"),
        ({"end": Decimal(99)}, "takes"),
        ({"copy": 2}, "no copy 2"),
        ({"operation": 7}, "is missing"),
    ],
)
def test_the_validator_names_the_broken_rule(example, change, cause):
    schedule = cpu_reference.decode(example, example.job_of)
    first, *rest = schedule.operations
    broken = replace(schedule, operations=(first._replace(**change), *rest))
    assert cause in "\n".join(violations(example, broken))


def test_the_validator_checks_objectives_and_dominance(example):
    schedule = cpu_reference.decode(example, example.job_of)
    assert "setup time is" in violations(example, replace(schedule, setup_time=Decimal(1)))[0]
    assert "dominated" in front_violations(example, [schedule, schedule])[0]
