"""Building a shop in code."""

from decimal import Decimal

import pytest

import cpu_reference
from drfjsp_jax import InputError, InputNotice, Model


def test_the_builder_has_the_checks_and_the_rounding_of_files():
    model = Model()
    mill, vice, job = model.add_machine("mill"), model.add_fixture("vice"), model.add_job("J")
    model.add_operation(job, {mill: 0.8 * 3}, [vice])
    with (
        pytest.warns(InputNotice),
        pytest.raises(InputError, match="no machine-fixture pair can serve"),
    ):
        model.build()
    model.add_setup(vice, mill, 1 / 3, 0)
    with pytest.warns(InputNotice, match="rounded 2 time.* 0.001"):
        assert model.build().options[0][0][3:6] == (Decimal("2.4"), Decimal("0.333"), 0)
    with pytest.raises(InputError, match="unknown job 'j'; did you mean 'J'"):
        model.add_operation("j", {mill: 1})


def test_a_week_in_code():
    model = Model(time_unit="hours", start="2027-03-01T06:00")
    machine, vice = model.add_machine("M"), model.add_fixture("Vice")
    model.add_setup(vice, machine, 1, 1)
    model.add_shift(["Mon", "Tue", "Wed"], "06:00", "14:00")
    model.add_holiday("2027-03-02")
    model.add_downtime(machine, "2027-03-01T08:00", 3)
    model.add_state(machine, 1, vice)
    job = model.add_job("J", due="2027-03-01", weight=2, done=1)
    model.add_operation(job, options={(machine, vice): 7, (machine, None): 9})
    schedule = cpu_reference.decode(shop := model.build(), [0])
    assert (schedule.makespan, schedule.setup_time, schedule.tardiness) == (9, 1, 2)
    assert shop.clock.dates_of(schedule.operations[0])["end_at"] == "2027-03-03T07:00:00"
