"""Reports, breakdowns and changed times, against what the old plan says."""

import pytest

from drfjsp_jax import InputError
from tests.replanning.plans import again, job, planned, shop, situation, starts

pytestmark = pytest.mark.filterwarnings("ignore::drfjsp_jax.InputNotice")
A, LAST = job("A", {"M": 60}, {"N": 600}, {"M": 5}), job("Z", {"M": 1}, release=5000)


def row(step, status, name="A", **keys):
    return {"job": name, "step": step, "status": status, **keys}


def test_the_same_report_counts_each_day():
    today = shop(A, progress=[row(2, "running", left=100)])
    second = again(today, planned(shop(A)), 100)
    assert starts(second) == {"A3": 200}
    assert starts(again(today, second, 500)) == {"A3": 600}


@pytest.mark.parametrize(("now", "start"), [(100, 660), (700, 1300)])
def test_a_running_step_ends_as_planned_or_else_takes_its_whole_time(now, start):
    today = shop(A, progress=[row(2, "running")])
    assert starts(again(today, planned(shop(A)), now)) == {"A3": start}


def test_a_running_steps_new_time_counts_in_each_later_plan():
    second = again(shop(A), planned(shop(A)), 100)
    longer = shop(job("A", {"M": 60}, {"N": 900}, {"M": 5}))
    third = again(longer, second, 700)
    assert starts(third) == starts(again(longer, third, 800)) == {"A3": 960}


def test_what_waits_for_an_unfinished_step_has_not_begun():
    jobs = (
        job("A", {"M": 10}),
        job("B", {"M": 10}),
        job("C", {"machines": {"N": 1}, "after": ["B"]}),
    )
    today = shop(*jobs, progress=[row(1, "running", left=7)])
    assert starts(again(today, planned(shop(*jobs)), 50)) == {"B1": 57, "C1": 67}


def test_a_count_that_contradicts_the_old_plan_needs_reporting_once():
    today = shop(A | {"done": 1}, LAST)
    with pytest.raises(InputError, match=r"'A' has 1 step\(s\) done.*--reporting"):
        again(today, planned(today), 100)
    second = again(today, planned(today), 100, reporting="complete")
    assert starts(again(today, second, 2000))["A2"] == 2000


def test_an_open_status_contradicts_a_finished_order():
    today = shop(A | {"status": "open"}, LAST)
    assert "A2" not in starts(again(today, planned(today), 100))
    with pytest.raises(InputError, match="'A' is open by its status"):
        again(today, planned(today), 1000)


def test_an_order_that_is_only_assumed_finished_is_named():
    first = planned(shop(A, LAST))
    assert [o.job for o in situation(shop(A, LAST), first, 1000).remainder.past.assumed] == ["A"]
    reported = shop(A, LAST, progress=[row(3, "done"), row(1, "done", "Gone")])
    with pytest.warns(UserWarning, match="'Gone' is not listed"):
        assert situation(reported, first, 1000).remainder.past.assumed == ()


def test_a_breakdown_frees_the_worker():
    jobs = [
        job(n, {"machines": {m: 100}, "workers": ["W"], "attended": 40}) for n, m in ("AM", "BN")
    ]
    today = shop(*jobs, workers=["W"], downtime=[{"machine": "M", "from": 15, "to": 900}])
    left = situation(today, planned(shop(*jobs, workers=["W"])), 10).remainder.shop
    assert left.jobs[0].operations[0].machines == {"M": 90} and left.downtime == today.downtime


def test_a_worker_who_is_reported_elsewhere_has_left_his_planned_step():
    jobs = [job(n, {"machines": {m: 100}, "workers": ["W"]}) for n, m in ("AM", "BN")]
    today = shop(*jobs, workers=["W"], progress=[row(1, "running", "B", left=90)])
    assert starts(again(today, planned(shop(*jobs, workers=["W"])), 10)) == {"A1": 100}


def test_two_steps_cannot_run_on_one_machine():
    today = shop(A, job("B", {"M": 1}), progress=[row(1, "running"), row(1, "running", "B")])
    with pytest.raises(InputError, match="running with 'M', and so is 'A' step 1"):
        situation(today)


def test_a_later_start_keeps_the_closed_periods_before_it():
    def dated(start, **keys):
        return shop(A, calendar={"start": start}, time_unit="minutes", **keys)

    down = [{"machine": "N", "from": "2027-03-01T02:00", "to": "2027-03-01T04:00"}]
    first = planned(dated("2027-03-01T00:00", downtime=down))
    assert starts(again(dated("2027-03-01T10:00"), first, 0)) == {"A3": 180}
