"""NSGA-II with mode genes and a local search."""

import itertools

import numpy as np
import pytest

from drfjsp_jax import Evaluator, coverage, generate, read_result, solve, write
from drfjsp_jax.pareto.indicators import non_dominated
from tests.shops import SHOP

LARGE = {"config": "large", "population": 32}
THREE = ["makespan", "workload", "max_workload"]


def test_it_repeats_resumes_and_gains_by_its_local_search(tmp_path):
    whole = solve(SHOP, generations=8, **LARGE)
    solve(SHOP, generations=3, checkpoint=(path := tmp_path / "run.npz"), **LARGE)
    assert solve(SHOP, generations=8, checkpoint=path, resume=True).front == whole.front
    without = solve(SHOP, generations=8, improved_share=0, **LARGE)
    assert coverage(whole.points, without.points) > 0.8 > coverage(without.points, whole.points)


def test_a_time_limit_alone_lifts_the_count_of_generations():
    run = solve(
        SHOP, time_limit=600, callback=lambda progress: progress.generation > 200, **LARGE
    ).run
    assert run["stopped_by"] == "callback" and "generations" not in run["settings"]


def test_survival_sees_a_function_that_the_local_search_does_not():
    def last_machine(timeline):
        return -(timeline.machine == 3).sum()

    result = solve(SHOP, generations=30, objectives=[last_machine], **LARGE)
    most = sum("M4" in step.machines for step in SHOP.operations)
    assert min(scored.objectives[2] for scored in result.extended_front) <= 2 - most


@pytest.mark.parametrize("survival", ["distinct", "nsga3"])
def test_the_whole_front_of_three_objectives_is_found_and_written(survival, tmp_path, command):
    shop = generate(jobs=3, operations=2, machines=3, fixtures=0, seed=33)
    evaluate, orders = Evaluator(shop, objectives=THREE), {*itertools.permutations(shop.job_of)}
    modes = np.array([*itertools.product(*map(range, evaluate.modes.count.tolist()))])
    every = evaluate(np.array([*orders])[:, None], modes[None], insertion=False)
    front = [*map(tuple, non_dominated(np.reshape(every, (-1, 3))))]
    write(shop, path := tmp_path / "shop.json")
    flags = "--config", "large", "--population", 64, "--generations", 60, "--survival", survival
    flags += "--objectives", ",".join(THREE), "--pick", "most-even", "--out", tmp_path / "out"
    command("solve", path, *flags)
    result = read_result(tmp_path / "out/result.json")
    assert (
        [scored.objectives for scored in result.extended_front]
        == front
        == [*result.history[-1].front]
    )
    assert len(front) > len(result.front)
    assert result.schedules[result.picked - 1].max_workload == min(point[2] for point in front)
    assert (tmp_path / "out/objectives.png").exists()
    assert (tmp_path / "out/report.html").read_text().count('"point":') == len(front)
