"""Building a shop in code."""

from decimal import Decimal

import pytest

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
        assert model.build().options[0][0][3:] == (Decimal("2.4"), Decimal("0.333"), 0)
    with pytest.raises(InputError, match="unknown job 'j'; did you mean 'J'"):
        model.add_operation("j", {mill: 1})
