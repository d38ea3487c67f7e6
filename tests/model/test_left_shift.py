"""No step waits without need."""

import random

import numpy as np
import pytest
from hypothesis import given, settings

import drfjsp_jax
from drfjsp_jax.heuristics.left_shift import left_shift
from drfjsp_jax.packing.packing import Packing, to_schedule
from drfjsp_jax.results.fronts import totals_of
from drfjsp_jax.results.validator import violations
from drfjsp_jax.shop.schedule import Plan
from tests import shops


def needless_waits(shop, schedule):
    """By trying each step at every earlier tick, and asking the validator."""
    rows = {(row.job, row.operation): row for row in schedule.operations}
    order = [shop.labels.index(label) for label in rows]
    starts = [int(rows[label].start / shop.tick) for label in shop.labels]
    choice = [
        [(*o[:3], o.worker) for o in own].index(
            (row.machine, row.fixture, row.copy or 1, row.worker)
        )
        for own, row in zip(shop.options, map(rows.get, shop.labels), strict=True)
    ]
    packing = Packing(shop)
    solution = packing.solution(Plan(order, choice))
    for op in order:
        for start in range(0 if shop.starts_job(op) else starts[op - 1], starts[op]):
            moved = np.array([*starts[:op], start, *starts[op + 1 :]])
            tried = packing.schedule(solution._replace(start=moved))
            moves = sum(r.start for r in tried.operations) < sum(r.start for r in rows.values())
            # With workers, nothing moves to start just as one of its successors does.
            moves &= not (shop.workers and start in starts)
            if moves and tried.setup_time <= schedule.setup_time and not violations(shop, tried):
                yield shop.labels[op], start


@pytest.mark.parametrize("kind", [kind for kind in shops.HOST_KINDS if kind != "long"])
@settings(max_examples=8)
@given(shops.randoms)
def test_closing_waits_leaves_none_and_delays_nothing(kind, draw):
    shop = shops.mixed_shop(draw, **shops.HOST_KINDS[kind], zeros=draw.random() < 0.5)
    plan = shops.random_plan(shop, draw)
    packing = Packing(shop)
    before = to_schedule(shop, plan)
    after = packing.schedule(left_shift(packing.shop, packing.solution(plan)))
    assert violations(shop, after) == []
    assert all(value <= totals_of(before)[name] for name, value in totals_of(after).items())
    was = {row[:2]: row.start for row in before.operations}
    assert all(row.start <= was[row[:2]] for row in after.operations)
    if 0 not in (o.duration for own in shop.options for o in own) or not shop.workers:
        assert list(needless_waits(shop, after)) == []


def test_the_default_search_leaves_no_needless_wait():
    shop = drfjsp_jax.read(shops.DATA / "needless_wait.json")
    assert any(needless_waits(shop, to_schedule(shop, shops.random_plan(shop, random.Random(0)))))
    for schedule in drfjsp_jax.solve(shop, generations=2).front[:3]:
        assert list(needless_waits(shop, schedule)) == []
