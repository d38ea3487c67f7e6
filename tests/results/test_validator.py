"""The validator."""

from dataclasses import replace
from decimal import Decimal

import pytest
from hypothesis import given

import cpu_reference
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.packing.packing import to_schedule
from drfjsp_jax.results.validator import front_violations, violations
from drfjsp_jax.shop.schedule import Placement, Schedule
from tests import shops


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


WEEK = {
    "time_unit": "hours",
    "calendar": {"start": "2027-03-01T00:00"},
    "machines": ["Mill", "Drill"],
    "fixtures": ["Vice"],
    "setups": [
        {"fixture": "Vice", "machine": m, "load": 2, "unload": 1} for m in ("Mill", "Drill")
    ],
    "downtime": [{"machine": "Mill", "from": 10, "to": 14}],
    "state": [{"machine": "Drill", "ready": 3, "fixture": "Vice"}],
    "jobs": [
        {
            "name": "A",
            "due": 8,
            "weight": 2,
            "operations": [{"machines": {"Mill": 5, "Drill": 5}, "fixtures": ["Vice"]}],
        }
    ],
}


def one_step(machine, start, end, load=2, **totals):
    """Unless it goes on with the Drill's mount, that is cleared in an hour."""
    row = Placement("A", 1, machine, "Vice", Decimal(start), Decimal(end), load, 1)
    right = {"makespan": end, "setup_time": 4 if load else 1, "tardiness": 2 * max(end - 8, 0)}
    return violations(build_instance(WEEK, ""), Schedule(operations=(row,), **right | totals))


@pytest.mark.parametrize("row", [("Mill", 6, 15), ("Mill", 14, 19), ("Drill", 3, 8, None)])
def test_the_validator_passes_pauses_and_a_mount_that_goes_on(row):
    assert one_step(*row) == []


@pytest.mark.parametrize(
    ("row", "totals", "cause"),
    [
        (("Mill", 6, 11), {}, "takes 5 on 'Mill', not 4"),
        (("Mill", 12, 19), {}, "starts while 'Mill' is closed"),
        (("Mill", 10, 19), {}, "starts while 'Mill' is closed"),
        (("Mill", 30_000, 30_005), {}, "ends after the calendar does"),
        (("Mill", 5, 10), {}, "'Drill' is busy until 4"),
        (("Drill", 5, 10), {}, "'Drill' is busy until 4"),
        (("Drill", 2, 7, None), {}, "'Drill' is busy until 3"),
        (("Mill", 6, 15, None), {}, "never loaded"),
        (("Mill", 6, 15), {"setup_time": 3}, "the setup time is 4, not 3"),
        (("Mill", 6, 15), {"tardiness": 7}, "the tardiness is 14, not 7"),
        (("Drill", 3, 8, None), {"tardiness": None}, "the tardiness is 0, not None"),
    ],
)
def test_the_validator_holds_calendars_state_and_tardiness(row, totals, cause):
    assert cause in "\n".join(one_step(*row, **totals))
