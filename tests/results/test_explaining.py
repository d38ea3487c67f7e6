"""What each step waited for."""

from datetime import timedelta

import pytest
from hypothesis import given, settings

from drfjsp_jax.packing.packing import to_schedule
from drfjsp_jax.results.explaining import Explainer
from tests import shops
from tests.replanning.plans import job, planned, shop


@pytest.mark.parametrize("kind", ["attached", "week", "plain floor", "attached floor"])
@settings(max_examples=15)
@given(shops.randoms)
def test_a_steps_waits_add_up_to_its_gap_on_the_wall_clock(kind, draw):
    instance = shops.mixed_shop(draw, **shops.KINDS[kind], zeros=False)
    explainer = Explainer(instance, to_schedule(instance, shops.random_plan(instance, draw)))
    clock, dated = instance.clock, instance.calendar is not None

    def length(times):
        return timedelta(hours=float(sum(times))) if dated else sum(times)

    for name in instance.job_named:
        since = clock.date(0) if dated else 0
        for step in explainer.order(name):
            row = step.row
            start, end = clock.span(row.start, row.end) if dated else (row.start, row.end)
            assert all(time > 0 for time in step.waits.values())
            assert length(step.waits.values()) == start - since
            work = instance.operations[instance.number_of[row[:2]]].times()[
                row.machine, row.fixture
            ]
            assert length([work, *step.pauses.values()]) == end - start
            since = end


def test_the_causes_have_their_names():
    down = [{"machine": "M", "from": 70, "to": 80}]
    jobs = job("A", {"M": 10}), job("B", {"M": 10}, release=1)
    instance = shop(*jobs, state=[{"machine": "M", "ready": 60}], downtime=down)
    assert Explainer(instance, planned(instance).front[0]).order("B")[0].waits == {
        "its release": 1,
        "M not yet free": 59,
        "A on M": 10,
        "a breakdown or other downtime of M": 10,
    }
