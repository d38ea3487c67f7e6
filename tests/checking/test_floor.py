"""The floor's rules in code, in the validator, and as bad input."""

import json
import re
import shutil
from dataclasses import replace

import pytest

from drfjsp_jax import InputError, Model, solve
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.formats.exact_json import dumps
from drfjsp_jax.packing.packing import to_schedule
from drfjsp_jax.results.validator import violations
from drfjsp_jax.shop.schedule import Plan
from tests.replanning import plans
from tests.shops import DATA


def pump():
    model = Model(time_unit="minutes", start="2027-03-01T06:00")
    lathe, bench, setter = (
        model.add_machine("Lathe"),
        model.add_machine("Bench"),
        model.add_worker("Ann"),
    )
    model.add_shift(["Mon", "Tue"], "06:00", "14:00")
    model.add_shift(["Mon", "Tue"], "07:00", "14:00", workers=[setter])
    model.add_extra_hours("2027-03-01T14:00", "2027-03-01T15:00", [bench])
    model.add_absence(setter, "2027-03-02", "2027-03-02")
    model.add_changeover("brass", "steel", 40)
    model.add_state(lathe, family="brass")
    rotor, casing = model.add_job("Rotor"), model.add_job("Casing")
    model.add_operation(rotor, {lathe: 100}, family="steel", workers=[setter], attended=20, wait=30)
    model.add_operation(rotor, outside=60)
    model.add_operation(casing, {bench: 15}, workers=[setter])
    model.add_operation(casing, {bench: 200}, after=[(rotor, 2)], when_closed="avoid")
    return model.build()


def planned():
    schedule = to_schedule(pump(), Plan([0, 1, 2, 3], [0] * 4))
    rows = sorted(schedule.operations, key=lambda row: (row.job != "Rotor", row.operation))
    return replace(schedule, operations=tuple(rows))


def test_each_rule_moves_a_step_as_worked_out_by_hand():
    # The setter comes at 60, changes over until 100 and attends until 120. The last step fits
    # before 540 only by the extra hour.
    rows = [(row.start, row.end) for row in planned().operations]
    assert rows == [(100, 200), (230, 290), (120, 135), (290, 490)]
    assert (planned().setup_time, violations(pump(), planned())) == (40, [])


@pytest.mark.parametrize(
    ("k", "by", "cause"),
    [
        (0, -10, "changes over"),
        (1, -1, "Rotor"),
        (2, -5, "Ann"),
        (3, -1, "holds its job at 289"),
        (3, 100, "takes 200"),
    ],
)
def test_the_validator_refuses_a_step_moved_against_a_rule(k, by, cause):
    rows = list(planned().operations)
    rows[k] = rows[k]._replace(start=rows[k].start + by, end=rows[k].end + by)
    found = violations(pump(), replace(planned(), operations=tuple(rows)))
    assert re.search(cause, " ".join(found)), found


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (
            ("jobs", 0, "operations", 0, "after"),
            ["Casing"],
            "circle.*Rotor.*Casing|circle.*Casing.*Rotor",
        ),
        (("jobs", 0, "operations", 0, "after"), [{"job": "Casing", "operation": 9}], "Casing.*9"),
        (
            ("jobs", 0, "operations", 0, "workers"),
            ["Anne"],
            "unknown worker 'Anne'; did you mean 'Ann'",
        ),
        (
            ("jobs", 1, "operations", 1, "machines"),
            {"Bench": 500},
            r"operations\[1\].*(avoid|pause|unbroken)",
        ),
        (("calendar", "shifts", 1, "days"), ["Sun"], "Ann"),
        (
            ("changeovers",),
            [{"from": "a", "to": "b", "time": k} for k in (1, 2)],
            r"changeovers\[1\]",
        ),
        (("changeovers", 0, "to"), "*", r"changeovers\[0\]"),
        (("workers",), [str(k) for k in range(1001)], "1,000"),
    ],
)
def test_a_wrong_floor_is_refused_by_place(path, value, cause):
    node = document = json.loads(dumps(pump().document()))
    for step in path[:-1]:
        node = node[step]
    node[path[-1]] = value
    with pytest.raises(InputError, match=cause):
        build_instance(document, "shop")


def test_a_step_with_nothing_to_attend_starts_once_its_worker_has_gone(tmp_path):
    step = {"machines": {"M": 60}, "family": "red", "workers": ["W"], "attended": 0}
    shop = plans.shop(
        plans.job("A", step),
        workers=["W"],
        changeovers=[{"from": "*", "to": "red", "time": 30}],
        downtime=[{"worker": "W", "from": 30, "to": 500}],
    )
    schedule = plans.planned(shop).front[0]
    assert schedule.makespan == 90 and violations(shop, schedule) == []
    stored = shutil.copy(DATA / "format-1" / "unattended.npz", tmp_path)  # it scored 560
    assert solve(shop, checkpoint=stored, resume=True).points == [(90, 30)]
