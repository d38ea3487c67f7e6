"""NSGA-II, MODE and the learned rule."""

import tomllib

import numpy as np
import pytest

import cpu_reference
import drfjsp_jax
from drfjsp_jax import InputError, solve
from drfjsp_jax.pareto import indicators
from drfjsp_jax.problem.generator import add_fixtures, random_shop
from drfjsp_jax.problem.validation import front_violations
from drfjsp_jax.search import evolution, generations
from drfjsp_jax.search.request import make_request
from drfjsp_jax.search.run import Run
from drfjsp_jax.search.settings import read_config

SHOP = add_fixtures(random_shop(6, 5, 4))
NSGA2 = {"algorithm": "nsga2", "population": 21}


def test_the_paper_config_has_the_papers_settings():
    expected = {"population": 50, "generations": 500, "crossover_rate": 0.8, "mutation_rate": 0.2}
    assert read_config("paper").items() >= (expected | {"survival": "paper"}).items()
    assert make_request(SHOP, "large", {"population": 9}).settings.population == 9


@pytest.mark.parametrize("algorithm", [pytest.param("nsga2", marks=pytest.mark.kernel), "mode"])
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
    programs = len(generations.generations.compiled)
    assert solve(SHOP, generations=20, seed=4, setup_weight=0.5, **NSGA2).front != first.front
    assert len(generations.generations.compiled) == programs
    assert solve(SHOP, generations=20, seed=3, devices=1, **NSGA2).front == first.front
    assert solve(SHOP, generations=20, seed=3, layout="accelerator", **NSGA2).front == first.front


def test_the_result_has_every_non_dominated_point_that_any_population_held():
    run = Run(make_request(SHOP, None, NSGA2 | {"generations": 30}))
    state, seen = run.algorithm.backend.place(run.state), []
    for number in range(31):
        state, _ = run.algorithm.advance(state, number, 1, 30)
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
    with pytest.raises(InputError, match=r"objectives\[0\]: it must return one number"):
        solve(SHOP, objectives=[lambda t: t.start], **NSGA2)


def test_a_population_that_cannot_fit_is_refused_with_one_that_would():
    with pytest.raises(
        InputError, match=r"population: 1,000,000,000,000 needs .* up to [\d,]+ fits"
    ):
        solve(SHOP, algorithm="nsga2", population=10**12)


def test_a_learned_rule_is_better_is_exact_and_serves_only_its_shop(command, tmp_path):
    shop, rule = tmp_path / "shop.json", tmp_path / "rule.toml"
    drfjsp_jax.write(SHOP, shop)
    assert "Wrote" in command("tune", shop, "--out", rule, "--steps", 40)
    config = tomllib.loads(rule.read_text())
    terms = make_request(SHOP, rule, {}).settings.rule
    population = drfjsp_jax.Evaluator(SHOP).random_population(40, seed=9).tolist()

    def mean(*settings):
        found = [cpu_reference.decode(SHOP, genes, 1, *settings) for genes in population]
        return np.log([[float(s.makespan), float(s.setup_time)] for s in found]).mean()

    assert mean(config["setup_weight"], terms) < mean() - 0.01
    arguments = "decode", shop, *population[0], "--config", rule
    assert command(*arguments) == command(*arguments, "--decoder", "reference")
    with pytest.raises(InputError, match="learned for another shop"):
        solve(add_fixtures(random_shop(6, 5, 4), seed=1), config=rule)
