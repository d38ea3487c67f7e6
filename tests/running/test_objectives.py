"""Any pair of objectives, with every algorithm, and its outputs."""

import datetime
import json

import openpyxl
import pytest

from drfjsp_jax import InputError, read, read_result, solve, write_dispatch, write_result
from drfjsp_jax.results.validator import front_violations
from tests import shops

WEEK = read(shops.DATA / "week.json")


@pytest.mark.parametrize(
    ("algorithm", "pair"),
    [
        ("memetic", None),
        ("memetic", ("setup_time", "tardiness")),
        ("memetic", ("makespan", "tardiness")),
        ("nsga2", None),
        ("mode", ("makespan", "setup_time")),
    ],
)
def test_a_front_is_valid_and_stored_whole(algorithm, pair, tmp_path):
    result = solve(WEEK, algorithm=algorithm, objectives=pair or (), generations=3)
    assert result.objectives == (pair or ("tardiness", "setup_time"))
    assert front_violations(WEEK, result.front, result.objectives) == []
    assert list(result.history[-1].front) == sorted(result.history[-1].front)
    write_result(result, tmp_path / "result.json")
    assert read_result(tmp_path / "result.json") == result
    row = json.loads((tmp_path / "result.json").read_text())["front"][0]["operations"][0]
    assert row["start_at"].startswith("2027-03-01T06")


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        (["makespan"], "expected two"),
        ("makespan,tardyness", "did you mean 'tardiness'"),
        ("makespan,makespan", "given twice"),
        ("makespan,tardiness", "no job .* has a due date"),
    ],
)
def test_a_wrong_pair_is_refused(pair, cause, example):
    with pytest.raises(InputError, match=f"objectives: .*{cause}"):
        solve(example, objectives=pair)


def test_a_deadline_is_a_date_and_picks_on_any_pair():
    result = shops.random_result(WEEK)
    end = WEEK.clock.date(min(schedule.makespan for schedule in result.front), end=True)
    assert result.pick(deadline=end) == result.pick("fastest")
    assert result.pick("least-late") == result.front[0]
    with pytest.raises(InputError, match="no schedule ends by 2027-03-01; the fastest ends at"):
        result.pick(deadline="2027-03-01")


def test_the_lists_have_date_cells_and_the_late_orders_first(tmp_path):
    schedule = shops.random_result(WEEK).front[0]
    book = openpyxl.load_workbook(write_dispatch(schedule, tmp_path, WEEK)[0])
    assert isinstance(book["machines"]["B2"].value, datetime.datetime)
    orders = list(book["orders"].iter_rows(min_row=2, values_only=True))
    assert [row[3] for row in orders] == sorted((row[3] for row in orders), reverse=True)
    assert sum(max(row[3], 0) * row[4] for row in orders) == schedule.tardiness


def test_the_outputs_of_a_shop_with_workers_say_worker(command, tmp_path):
    text = command("solve", shops.DATA / "workers.fjs", "--generations", 1, "--out", tmp_path)
    assert "3 workers" in text and "fixture" not in text
    assert "worker" in (tmp_path / "dispatch-machines.csv").read_text().splitlines()[0]
    assert "Workers" in (tmp_path / "report.html").read_text()
