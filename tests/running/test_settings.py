"""Configs, and what a run refuses."""

import pytest

from drfjsp_jax import InputError, solve
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.settings import read_config
from tests.shops import SHOP


def test_the_paper_config_has_the_papers_settings():
    expected = {"population": 50, "generations": 500, "crossover_rate": 0.8, "mutation_rate": 0.2}
    assert read_config("paper").items() >= (expected | {"survival": "paper"}).items()
    assert make_request(SHOP, "large", {"population": 9}).settings.population == 9


def test_a_population_that_cannot_fit_is_refused_with_one_that_would():
    with pytest.raises(
        InputError, match=r"population: 1,000,000,000,000 needs .* up to [\d,]+ fits"
    ):
        solve(SHOP, algorithm="nsga2", population=10**12)
