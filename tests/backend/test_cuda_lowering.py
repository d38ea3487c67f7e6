"""The accelerator layout, lowered for CUDA. No GPU is needed, and none runs it."""

import re

import jax
import pytest

from benchmarks.programs import PROGRAMS, call_of
from drfjsp_jax.generating.generator import every_rule_shop, fixture_shop
from drfjsp_jax.model.shop import FLOOR_RULES
from drfjsp_jax.packing.packing import Packing

POPULATION = 1543  # a prime that no other size is near
SHOPS = {"fixtures": fixture_shop("attached"), "every rule": every_rule_shop("attached")}


def test_every_rule_is_among_them():
    others = {"fixtures", "setups", "attached", "instants", "releases", "breaks", "state"}
    assert Packing(SHOPS["every rule"]).shop.rules == others | FLOOR_RULES | {
        "transport",
        "standing",
    }


@pytest.mark.thorough
@pytest.mark.kernel
@pytest.mark.parametrize("rules", SHOPS)
@pytest.mark.parametrize("name", PROGRAMS)
def test_it_lowers_without_host_callbacks_or_quadratic_arrays(name, rules):
    function, arguments, _ = call_of(name, SHOPS[rules], POPULATION, threshold=0.2)
    exported = jax.export.export(jax.jit(function), platforms=["cuda"])(*arguments)
    text = re.sub(r"(?m)^#loc.*", "", exported.mlir_module())
    assert exported.platforms == ("cuda",)
    assert not re.search("callback|infeed|outfeed|stablehlo.(send|recv)|xla_cpu", text)
    shapes = {tuple(map(int, s.split("x")[:-1])) for s in re.findall(r"tensor<((?:\d+x)+)", text)}
    assert any(POPULATION in shape for shape in shapes)
    assert [shape for shape in shapes if sum(size >= POPULATION for size in shape) > 1] == []


@pytest.mark.parametrize("name", ["nsga2", "mode", "memetic"])
def test_the_memory_estimate_covers_what_xla_allocates(name):
    function, arguments, algorithm = call_of(name, SHOPS["fixtures"], 8192, "cpu", 0.2)
    used = jax.jit(function).lower(*arguments).compile().memory_analysis()
    total = used.temp_size_in_bytes + used.argument_size_in_bytes + used.output_size_in_bytes
    assert total <= 8192 * algorithm.bytes_per_individual() <= 4 * total
