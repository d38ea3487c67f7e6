"""Pins, holds and frozen steps."""

import pytest

from drfjsp_jax import Evaluator, InputError, read, solve, write
from drfjsp_jax.results.validator import violations
from tests.replanning.plans import again, job, planned, shop, situation, starts

pytestmark = pytest.mark.filterwarnings("ignore::drfjsp_jax.InputNotice")
JOBS = job("A", {"M": 20, "N": 50}), job("B", {"N": 30}, {"M": 5}), job("C", {"M": 1})


def pin(name, step, machine, place=None):
    return {"job": name, "step": step, "machine": machine, "place": place}


def test_a_place_holds_its_machine_until_its_step_can_come():
    pinned = shop(*JOBS, pins=[pin("B", 2, "M", 1)])
    result = solve(pinned, generations=2)
    assert starts(result)["B2"] == 30 and result.front[0].makespan == 56
    assert violations(pinned, result.front[0]) == []
    assert "has place 1 on 'M'" in violations(pinned, planned(pinned).front[0])[0]


def test_an_evaluator_keeps_machines_and_refuses_places():
    evaluate = Evaluator(shop(*JOBS, pins=[pin("A", 1, "N")]))
    assert evaluate.instance.operations[0].machines == {"N": 50}
    assert (
        "pinned to the machine 'N'"
        in violations(shop(*JOBS, pins=[pin("A", 1, "N")]), planned(shop(*JOBS)).front[0])[0]
    )
    with pytest.raises(InputError, match="only `solve` keeps places"):
        Evaluator(shop(*JOBS, pins=[pin("A", 1, "N", 1)]))


@pytest.mark.parametrize(
    ("pins", "cause"),
    [
        ([pin("C", 1, "N")], r"pins\[0\]: 'C' step 1 cannot take the machine 'N'"),
        ([pin("C", 1, None, 1)], "a place needs a machine"),
        ([pin("C", 7, "M")], "has no step 7"),
        ([pin("A", 1, "M", 1), pin("C", 1, "M", 1)], "'C' step 1 both have place 1 on 'M'"),
        ([pin("A", 1, "M"), pin("A", 1, "N")], "pinned twice"),
    ],
)
def test_a_wrong_pin_is_refused(pins, cause):
    with pytest.raises(InputError, match=cause):
        situation(shop(*JOBS, pins=pins))


def test_a_circle_is_named():
    today = shop(job("A", {"M": 1}, {"M": 1}), pins=[pin("A", 2, "M", 1)])
    with pytest.raises(InputError, match="circle: 'A' step 1 comes on 'M' after 'A' step 2; "):
        situation(today)


def test_a_pin_beats_the_freeze_and_yields_to_what_has_begun():
    today = shop(*JOBS, pins=[pin("C", 1, "M", 1), pin("A", 1, "N")])
    with pytest.warns(UserWarning, match="'A' step 1 is done or running"):
        result = again(today, planned(shop(*JOBS)), 10, freeze=100)
    assert starts(result) == {"C1": 20, "B2": 30}


def test_a_hold_is_remembered_and_takes_the_orders_that_await_it():
    waiting = job("D", {"machines": {"N": 1}, "after": ["B"]})
    last, free = job("Z", {"M": 1}, release=900), JOBS[1]
    second = again(
        shop(free | {"hold": True}, waiting, last), planned(shop(free, waiting, last)), 10
    )
    assert starts(second) == {"Z1": 900} and second.instance.starts["N"].ready == 30
    assert [order["job"] for order in second.run["replan"]["held"]] == ["B", "D"]
    assert starts(again(shop(free, waiting, last), second, 100)) == {
        "B2": 100,
        "D1": 105,
        "Z1": 900,
    }


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_they_survive_every_format(suffix, tmp_path):
    jobs = JOBS[0] | {"hold": True}, JOBS[1] | {"status": "partly done"}, JOBS[2]
    bare = {"job": "C", "step": 1, "status": "running", "fixture": None}
    given = shop(*jobs, pins=[pin("B", 2, "M", 1)], reporting="complete", progress=[bare])
    write(given, tmp_path / f"shop{suffix}")
    assert read(tmp_path / f"shop{suffix}").document() == given.document()


@pytest.mark.parametrize(
    ("cell", "held"), [("QC hold", True), ("x", True), ("no", False), ("-", False)]
)
def test_a_reason_in_the_column_of_holds_is_a_hold(cell, held, tmp_path):
    (tmp_path / "a.csv").write_text(
        f"job,step,machine,time\nA,1,M,5\n[orders]\norder,hold\nA,{cell}"
    )
    assert read(tmp_path / "a.csv").jobs[0].hold == held
