"""Any pair of objectives, with every algorithm, and its outputs."""

import datetime
import itertools
import json
import warnings
from functools import partial

import numpy as np
import openpyxl
import pytest

from drfjsp_jax import (
    Evaluator,
    InputError,
    Result,
    read,
    read_result,
    solve,
    write_dispatch,
    write_result,
)
from drfjsp_jax.results.fronts import pareto_front
from drfjsp_jax.results.validator import front_violations
from tests import shops

WEEK = read(shops.DATA / "week.json")


@pytest.mark.parametrize(
    ("algorithm", "pair"),
    [
        ("memetic", None),
        ("memetic", ("setup_time", "tardiness")),
        ("memetic", ("makespan", "tardiness")),
        ("memetic", ("workload", "max_workload")),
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
    ("name", "settings"), [("makespan", {}), ("setup_time", {}), ("makespan", shops.NSGA2)]
)
def test_one_objective_gives_one_schedule(name, settings, example, tmp_path, command):
    result = solve(example, objectives=[name], generations=40, **settings)
    column = np.array(shops.proven_front("example"))[:, int(name == "setup_time")]
    assert (result.objectives, len(result.front)) == ((name,), 1)
    assert result.history[-1].front == tuple(result.points)
    assert result.points[0][0] == column.min() or (settings and result.points[0][0] < column.max())
    write_result(result, tmp_path / "result.json")
    assert read_result(tmp_path / "result.json") == result
    command("plot", tmp_path / "result.json")


@pytest.mark.parametrize("lighter", [1_000_000, 999_999])
def test_heavy_weights_do_not_blind_the_search(lighter):
    shop = read(shops.DATA / "heavy_weights.json")
    shop = shop.replaced(jobs=(shop.jobs[0].model_copy(update={"weight": lighter}), *shop.jobs[1:]))
    evaluate, every_order = Evaluator(shop), np.array([*itertools.permutations(range(6))])
    schedules = evaluate.schedules(every_order, insertion=False)
    true = Result(pareto_front(schedules, evaluate.objectives), objectives=evaluate.objectives)
    with warnings.catch_warnings(record=True, action="always") as notes:
        assert solve(shop, generations=20).points == true.points
    assert true.points[-1][0] > 2**31 and len(notes) == (lighter < 1_000_000)


@pytest.mark.parametrize("settings", [{}, shops.NSGA2, {"config": "large", "population": 32}])
def test_a_budget_of_evaluations_is_used_and_not_passed(settings, tmp_path):
    run = partial(solve, shops.SHOP, **settings)
    first = run(evaluations=3000, checkpoint=(path := tmp_path / "run.npz"))
    assert first.run["stopped_by"] == "evaluations" and 2800 < first.run["evaluations"] <= 3000
    assert run(evaluations=3000).front == first.front
    assert 3800 < run(evaluations=4000, checkpoint=path, resume=True).run["evaluations"] <= 4000
    with pytest.raises(InputError, match="evaluations: 1 are fewer than the first generation's"):
        run(evaluations=1)


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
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
