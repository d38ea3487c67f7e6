"""Result files and dispatch lists."""

import csv
import itertools
from dataclasses import replace
from decimal import Decimal

import openpyxl
import pandas
import pytest

import drfjsp_jax
from drfjsp_jax import InputError
from drfjsp_jax.generating.generator import every_rule_shop, fixture_shop
from tests import shops

ODD = shops.random_result(shops.renamed(every_rule_shop("detached"), shops.ODD_NAMES[:4]))


def test_a_result_loads_again_and_gives_rows_for_pandas(tmp_path):
    drfjsp_jax.write_result(ODD, tmp_path / "result.json")
    assert drfjsp_jax.read_result(tmp_path / "result.json") == ODD
    frame = pandas.DataFrame(ODD.rows())
    ends = [float(max(row.end for row in schedule.operations)) for schedule in ODD.front]
    assert frame.groupby("schedule").end.max().tolist() == ends


def test_an_invalid_schedule_is_never_written_and_the_old_file_stays(tmp_path):
    (path := tmp_path / "result.json").write_text("earlier")
    broken = replace(ODD, front=(replace(ODD.front[0], makespan=Decimal(1)),))
    with pytest.raises(InputError, match="not written"):
        drfjsp_jax.write_result(broken, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_dispatch_lists_hold_every_step_and_no_formula(tmp_path):
    result = shops.random_result(shops.renamed(fixture_shop("detached"), shops.ODD_NAMES[:4]))
    schedule = result.pick()
    book, machines, fixtures = drfjsp_jax.write_dispatch(schedule, tmp_path, result.instance)
    cells = [cell for row in openpyxl.load_workbook(book)["machines"].iter_rows() for cell in row]
    assert set(shops.ODD_NAMES[:4]) <= {cell.value for cell in cells}
    assert all(cell.data_type != "f" for cell in cells)
    for path, resource in ((machines, ["machine"]), (fixtures, ["fixture", "copy"])):
        rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        assert "'=1+1" in {row["job"] for row in rows}
        setups = [Decimal(r["end"]) - Decimal(r["start"]) for r in rows if r["action"] != "process"]
        assert sum(setups) == schedule.setup_time
        for one, other in itertools.pairwise(rows):
            if all(one[key] == other[key] for key in resource):
                assert Decimal(one["end"]) <= Decimal(other["start"])
