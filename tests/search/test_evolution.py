"""NSGA-II and MODE."""

import numpy as np
import pytest

import cpu_reference
import drfjsp_jax
from drfjsp_jax import InputError, solve
from drfjsp_jax.pareto import indicators
from drfjsp_jax.results.validator import front_violations
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.run import Run
from drfjsp_jax.search.evolution import algorithm as evolution
from drfjsp_jax.search.evolution.generation import evolve
from tests.shops import NSGA2, SHOP


@pytest.mark.parametrize(
    "algorithm", [pytest.param("nsga2", marks=pytest.mark.kernel), "mode", "random"]
)
def test_fronts_are_valid_and_improve_with_generations(algorithm):
    short, long = (solve(SHOP, algorithm=algorithm, population=21, generations=g) for g in (1, 150))
    assert front_violations(SHOP, long.front) == []
    assert long.run["evaluations"] == 21 * 151
    corner = indicators.corner_of(short.points + long.points)
    assert drfjsp_jax.hypervolume(long.points, corner) > 1.2 * drfjsp_jax.hypervolume(
        short.points, corner
    )


def test_a_seed_gives_one_front_on_any_devices_and_in_either_layout():
    first = solve(SHOP, generations=20, seed=3, **NSGA2)
    programs = len(evolve.compiled)
    assert solve(SHOP, generations=20, seed=4, setup_weight=0.5, **NSGA2).front != first.front
    assert len(evolve.compiled) == programs
    assert solve(SHOP, generations=20, seed=3, devices=1, **NSGA2).front == first.front
    assert solve(SHOP, generations=20, seed=3, layout="accelerator", **NSGA2).front == first.front


def test_the_result_has_every_non_dominated_point_that_any_population_held():
    run = Run(make_request(SHOP, None, NSGA2 | {"generations": 30}))
    state, seen = run.algorithm.backend.place(run.state), []
    for number in range(31):
        state = run.algorithm.advance(state, number, 1, 30)
        seen += np.asarray(state.points).tolist()
    jobs = np.array(SHOP.job_of)[np.asarray(state.genes)[0]].tolist()
    assert cpu_reference.decode(SHOP, jobs).makespan == int(state.points[0, 0]) * SHOP.tick
    ticks = np.round(np.array(run.search(None).points) / float(SHOP.tick))
    assert drfjsp_jax.coverage(ticks, seen) == 1


def test_a_full_archive_grows_and_loses_nothing(monkeypatch):
    expected, roomy = solve(SHOP, generations=20, **NSGA2), evolution.empty_archive

    def tiny(*arguments):
        points, genes, demand = whole = roomy(*arguments)
        return type(whole)(points[:1], genes[:1], demand)

    monkeypatch.setattr(evolution, "empty_archive", tiny)
    assert len(expected.front) > 1
    assert solve(SHOP, generations=20, **NSGA2).front == expected.front


def test_extra_objectives_are_minimised_and_kept(tmp_path):
    result = solve(SHOP, generations=20, objectives=[lambda t: -t.start.sum()], **NSGA2)
    points = [scored.objectives for scored in result.extended_front]
    assert len(points) > len(result.front) and set(cpu_reference.non_dominated_rank(points)) == {0}
    for objectives, schedule in result.extended_front:
        assert objectives[2] == pytest.approx(-float(sum(row.start for row in schedule.operations)))
    drfjsp_jax.write_result(result, tmp_path / "result.json")
    assert drfjsp_jax.read_result(tmp_path / "result.json") == result
    with pytest.raises(InputError, match=r"objectives, objective_1: it must return one number"):
        solve(SHOP, objectives=[lambda t: t.start], **NSGA2)
