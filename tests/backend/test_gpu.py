"""What only an NVIDIA GPU can show."""

import jax
import numpy as np
import pytest

from drfjsp_jax import Evaluator, solve
from drfjsp_jax.backend.layout import select_backend
from drfjsp_jax.results.validator import front_violations
from tests.shops import NSGA2, SHOP

pytestmark = [
    pytest.mark.gpu,
    pytest.mark.parametrize("layout", ["threads", "vmap", "accelerator"]),
]


@pytest.fixture(autouse=True)
def nvidia():
    if not select_backend().contested:
        pytest.skip("there is no NVIDIA GPU")


def test_it_decodes_as_the_reference_under_every_rule(layout, command):
    assert "DIFFERENT" not in command("devices", "--verify", "--layout", layout)


def test_a_large_population_decodes_as_on_the_cpu_inside_jit_too(layout):
    evaluate = Evaluator(SHOP, layout=layout)
    population = evaluate.random_population(100_003)
    expected = Evaluator(SHOP, layout="cpu").ticks(population)
    assert np.array_equal(evaluate.ticks(population), expected)
    assert np.array_equal(jax.jit(evaluate.ticks)(population), expected)


def test_nsga2_finds_the_front_that_the_cpu_finds(layout):
    on_gpu, on_cpu = (solve(SHOP, generations=20, layout=x, **NSGA2) for x in (layout, "cpu"))
    assert on_gpu.front == on_cpu.front


def test_the_default_search_gives_valid_schedules(layout):
    result = solve(SHOP, generations=3, layout=layout)
    assert result.front and front_violations(SHOP, result.front, result.objectives) == []
