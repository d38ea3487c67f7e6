"""The learned rule."""

import tomllib

import numpy as np
import pytest

import cpu_reference
import drfjsp_jax
from drfjsp_jax import InputError, solve
from drfjsp_jax.generating.generator import add_fixtures, random_shop
from drfjsp_jax.running.request import make_request
from tests.shops import EXAMPLE, SHOP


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
    tuned = drfjsp_jax.tune(SHOP, steps=40)
    assert tuned.config == config and list(tuned.ratios) == ["makespan", "setup_time"]
    expected = cpu_reference.decode(SHOP, population[0], 1, config["setup_weight"], terms)
    assert drfjsp_jax.Evaluator(SHOP, rule=tuned).schedules(population[:1]) == [expected]
    for given in ({"rule": tuned}, {}):
        settings = make_request(SHOP, ["paper", rule][: 2 - len(given)], given).settings
        assert (settings.population, settings.threshold, settings.rule) == (50, 1, terms)


def test_no_command_writes_over_a_file_of_another_kind(command, tmp_path):
    drfjsp_jax.write(SHOP, other := tmp_path / "other.json")
    for arguments in (["tune", EXAMPLE], ["decode", EXAMPLE, 0]):
        assert "name another file" in command(*arguments, "--out", other, status=2)
    assert drfjsp_jax.read(other) == SHOP


def test_a_configs_unused_setting_is_named():
    with pytest.warns(drfjsp_jax.InputNotice, match="memetic algorithm does not use survival"):
        make_request(SHOP, {"survival": "deb"}, {})
