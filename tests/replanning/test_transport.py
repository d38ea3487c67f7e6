"""A job that is on its way, or stands at a machine, when the plan is made again."""

import pytest

from drfjsp_jax.results.explaining import Explainer
from tests.replanning import plans

TRIPS = [{"from": "M", "to": "N", "time": 10}]
JOB = plans.job("A", {"M": 5}, {"N": 3})
SHOP = plans.shop(JOB, transport=TRIPS)


@pytest.mark.parametrize(("now", "start"), [(2, 15), (5, 15), (9, 15), (14, 15)])
def test_a_move_is_neither_lost_nor_begun_again(now, start):
    again = plans.again(SHOP, plans.planned(SHOP), now)
    assert plans.starts(again) == {"A2": start} and again.instance.jobs[0].at == "M"
    assert plans.starts(plans.again(SHOP, again, now + 0.5)) == {"A2": start}


def test_a_step_that_overruns_delays_the_arrival():
    report = {"job": "A", "step": 1, "status": "running", "left": 4}
    today = plans.shop(JOB, transport=TRIPS, progress=[report])
    assert plans.starts(plans.again(today, plans.planned(SHOP), 6)) == {"A2": 20}


def test_a_job_stands_where_its_last_step_was_done():
    steps = {"M": 5, "N": 5}, {"N": 3}
    report = {"job": "A", "step": 1, "status": "done", "machine": "M"}
    today = plans.shop(plans.job("A", *steps), transport=TRIPS, progress=[report])
    assert plans.situation(today).remainder.shop.jobs[0].at == "M"


@pytest.mark.parametrize(("now", "start"), [(2, 15), (7, 7)])
def test_a_part_is_brought_to_its_assembly_unless_it_is_finished(now, start):
    jobs = plans.job("A", {"M": 5}), plans.job("B", {"machines": {"N": 3}, "after": ["A"]})
    shop = plans.shop(*jobs, transport=TRIPS)
    assert plans.starts(plans.again(shop, plans.planned(shop), now)) == {"B1": start}


def test_the_explanation_names_the_transport():
    steps = Explainer(SHOP, plans.planned(SHOP).front[0]).order("A")
    assert steps[1].waits == {"transport from M": 10}
