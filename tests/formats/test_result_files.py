"""Results: files, picks, dispatch lists and charts."""

import csv
import itertools
import random
from dataclasses import replace
from decimal import Decimal

import openpyxl
import pandas
import pytest
from matplotlib.figure import Figure

import drfjsp_jax
from drfjsp_jax import InputError, Result, Schedule
from drfjsp_jax.problem.generator import every_rule_shop
from tests import shops

POINTS = [(10, 50), (11, 20), (15, 15), (30, 10)]
FRONT = Result(tuple(Schedule(Decimal(a), Decimal(b), ()) for a, b in POINTS))
ODD = shops.random_result(shops.renamed(every_rule_shop("detached"), shops.ODD_NAMES[:4]))


@pytest.mark.parametrize(
    ("arguments", "number"),
    [
        ({}, 2),
        ({"choice": "fastest"}, 1),
        ({"choice": "least-setup"}, 4),
        ({"choice": 3}, 3),
        ({"deadline": 15}, 3),
    ],
)
def test_picks(arguments, number):
    assert FRONT.pick(**arguments) is FRONT.front[number - 1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"choice": 5}, "1 to 4"),
        ({"choice": "fast"}, "did you mean 'fastest'"),
        ({"deadline": 9}, "ends at 10"),
    ],
)
def test_impossible_picks(arguments, cause):
    with pytest.raises(InputError, match=cause):
        FRONT.pick(**arguments)


def test_a_result_loads_again_and_gives_rows_for_pandas(tmp_path):
    drfjsp_jax.write_result(ODD, tmp_path / "result.json")
    assert drfjsp_jax.read_result(tmp_path / "result.json") == ODD
    frame = pandas.DataFrame(ODD.rows())
    assert frame.groupby("schedule").end.max().tolist() == [point[0] for point in ODD.points]


def test_an_invalid_schedule_is_never_written_and_the_old_file_stays(tmp_path):
    (path := tmp_path / "result.json").write_text("earlier")
    broken = replace(ODD, front=(replace(ODD.front[0], makespan=Decimal(1)),))
    with pytest.raises(InputError, match="not written"):
        drfjsp_jax.write_result(broken, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_dispatch_lists_hold_every_step_and_no_formula(tmp_path):
    schedule = ODD.pick()
    book, machines, fixtures = drfjsp_jax.write_dispatch(schedule, tmp_path, ODD.instance)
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


@pytest.mark.filterwarnings("ignore:Glyph", "ignore:no installed font")
def test_charts_show_setups_and_idle_mounts_and_names_as_typed():
    from drfjsp_jax.problem.plan import to_schedule

    shop = shops.renamed(every_rule_shop("detached"), ["$x_1$", r"$\nonsense{$", "夹具"])
    plans = (shops.random_plan(shop, random.Random(seed)) for seed in range(99))
    schedule = next(
        s
        for s in (to_schedule(shop, plan) for plan in plans)
        if any(len(m) > 1 and m[1].start > m[0].end for m in s.mounts())
    )
    for by in ("machine", "fixture"):
        ax = drfjsp_jax.plot_gantt(schedule, by, instance=shop, ax=Figure((12, 5)).subplots())
        ax.figure.draw_without_rendering()  # as math, the second name would raise
        assert {"loading", "unloading", "idle, fixture mounted"} < {
            t.get_text() for t in ax.get_legend().texts
        }
        assert "夹具" in [label.get_text() for label in ax.get_yticklabels()]
        assert not any(text.get_parse_math() for text in [*ax.texts, *ax.get_yticklabels()])
