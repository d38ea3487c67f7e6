"""The accelerator layout, lowered for CUDA. No GPU is needed, and none runs it."""

import re

import pytest

from benchmarks.lowering import PROGRAMS, loops_of, program
from drfjsp_jax.problem.generator import every_rule_shop

POPULATION = 1543  # a prime that no other size is near
SHOP = every_rule_shop("attached")


@pytest.mark.kernel
@pytest.mark.parametrize("name", PROGRAMS)
def test_it_lowers_without_host_callbacks_or_quadratic_arrays(name):
    import jax

    function, arguments, _ = program(name, SHOP, POPULATION)
    exported = jax.export.export(function, platforms=["cuda"])(*arguments)
    text = re.sub(r"(?m)^#loc.*", "", exported.mlir_module())
    assert exported.platforms == ("cuda",)
    assert not re.search("callback|infeed|outfeed|stablehlo.(send|recv)|xla_cpu", text)
    shapes = {tuple(map(int, s.split("x")[:-1])) for s in re.findall(r"tensor<((?:\d+x)+)", text)}
    assert any(POPULATION in shape for shape in shapes)
    assert [shape for shape in shapes if sum(size >= POPULATION for size in shape) > 1] == []
    # A CPU-style loop over options or single writes would show here.
    open_ended = [loop for loop in loops_of(function, arguments) if loop.trips is None]
    assert len(open_ended) <= {"evaluator": 1, "memetic": 1}.get(name, 3)


@pytest.mark.parametrize("name", ["nsga2", "mode", "memetic"])
def test_the_memory_estimate_covers_what_xla_allocates(name):
    function, arguments, algorithm = program(name, SHOP, 8192, layout="cpu")
    used = function.lower(*arguments).compile().memory_analysis()
    total = used.temp_size_in_bytes + used.argument_size_in_bytes + used.output_size_in_bytes
    assert total <= 8192 * algorithm.bytes_per_individual() <= 4 * total
