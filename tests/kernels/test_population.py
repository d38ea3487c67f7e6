"""The product's kernels: their memory, their targets, and those that cannot be built."""

import random
import re
import shutil
import subprocess
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from drfjsp_jax import Evaluator, InputNotice, non_dominated_rank
from drfjsp_jax.decoding.individuals import Individual, decode_individual, sample_like
from drfjsp_jax.generating.generator import add_fixtures, random_shop
from drfjsp_jax.kernels import indexing, lowering, machine_code, population
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.pareto.scores import WORST
from tests import shops
from tests.kernels.guards import lowered, run_guarded
from tests.search import test_annealing, test_mounts

pytestmark = pytest.mark.kernel
CPUS = {
    "x86_64-unknown-linux-gnu": "x86-64",
    "aarch64-unknown-linux-gnu": "generic",
    "x86_64-apple-darwin": "x86-64",
    "arm64-apple-darwin": "apple-m1",
    "x86_64-pc-windows-msvc-elf": "x86-64",
    "aarch64-pc-windows-msvc-elf": "generic",
}


def decoding(kind, insertion):
    """A function of one individual, its tables and some individuals. One of those is invalid."""
    evaluate = Evaluator(shops.shop_of(kind, random.Random(1)), 0.2)
    like = Individual(*[np.zeros(0, np.int32)] * 5)
    rows = sample_like(like, evaluate._decoder.packing.shop, 70)
    rows.jobs[3], rows.modes[4], rows.durations[5] = 2**31 - 1, -(2**31), 2**31 - 1

    def decoded(tables, individual):
        return decode_individual(tables, individual, insertion, vectorised=False)[1:]

    return decoded, shops.tables_in(evaluate), rows


def chain(kind):
    if kind == "mounts":
        shop = add_fixtures(random_shop(10, 6, 6))
        given = test_mounts.one_chain(Packing(shop), shops.simple_plan(shop), 1)
    else:
        packing = Packing(shops.shop_of(kind, random.Random(1)))
        given = test_annealing.one_chain(packing, random.Random(0), False)
    anneal, _, tables, *rows = given
    front = np.full((1, 2), WORST, np.int32)
    rows = jax.tree.map(lambda x: np.repeat(x, 3, 0), rows)
    return lambda shared, row: anneal(*shared, *row, False), (tables, front), rows


KERNELS = {
    "gap search": partial(decoding, "attached floor", True),
    "appending": partial(decoding, "attached floor", False),
    "sweeps": partial(chain, "attached"),
    "shifts": partial(chain, "floor"),
    "mounts": partial(chain, "mounts"),
}


@pytest.mark.parametrize("name", KERNELS)
def test_in_the_gpus_form_a_kernel_keeps_to_its_memory_and_gives_the_same(name):
    function, shared, rows = KERNELS[name]()
    expected = jax.jit(partial(population.each, function))(shared, rows)
    found = run_guarded(function, shared, rows, population.WARP, blocks=2)
    jax.tree.map(np.testing.assert_array_equal, found, jax.device_get(expected))


def test_the_guards_notice_an_index_that_is_not_clamped(monkeypatch):
    def past_the_end(_, row):
        return lax.dynamic_update_slice(row * 2, row[:1], [row[0]]).sum()

    monkeypatch.setattr(indexing, "_clamped_start", lambda *_: (40,))
    with pytest.raises(AssertionError, match="between its buffers"):
        run_guarded(past_the_end, None, np.full((1, 40), 7, np.int32))


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["appending", "sweeps", "mounts"])
def test_a_kernel_compiles_for_every_system_and_needs_only_the_c_library(name):
    """A symbol that the process lacks would abort it as the kernel is loaded."""
    source = str(lowering.for_cpu(lowered(*KERNELS[name](), 1)[0]))
    for triple, processor in CPUS.items():
        machine = machine_code.machine_for(triple, processor)
        text = machine.emit_assembly(machine_code.optimised(source, machine))
        # Direct calls, addresses as x86-64 and ARM load them, and entries of the offset table
        patterns = r"\t(?:callq|bl)\t(\w+)", r"movabsq\t\$([A-Za-z_]\w*)", r":abs_g0_nc:(\w+)"
        patterns += r"adrp\tx\d+, (?::got:)?(\w+)", r"([\w.]+)@GOT"
        names = {name.lstrip("_") for pattern in patterns for name in re.findall(pattern, text)}
        outside = {name for name in names if not name.lower().startswith(("lcpi", "table"))}
        assert "thread" in outside, triple
        assert outside <= {"thread", "memcpy", "memmove", "memset", "bzero", "chkstk"}, triple


@pytest.mark.skipif(not shutil.which("ptxas"), reason="ptxas is not installed")
@pytest.mark.parametrize("name", KERNELS)
def test_ptxas_assembles_the_kernel(name, tmp_path):
    kernel, _ = lowered(*KERNELS[name](), population.WARP)
    _, ptx = machine_code.compile_for_gpu(str(lowering.for_gpu(kernel)))
    (tmp_path / "a.ptx").write_text(ptx)
    subprocess.run(["ptxas", "-arch=sm_90", "a.ptx"], cwd=tmp_path, check=True)
    assert "%ctaid.x" in ptx and "%tid.x" in ptx and "fma." not in ptx


def test_the_gap_search_holds_one_table_of_bookings():
    evaluate = Evaluator(add_fixtures(random_shop(20, 12, 15)))
    rows = Individual(evaluate.random_population(1), None, None, None)
    function = partial(decode_individual, insertion=True, vectorised=False)
    sizes = [len(span) for span in lowered(function, shops.tables_in(evaluate), rows, 1)[0].spans]
    assert sizes.count(shops.tables_in(evaluate).empty_bookings.nbytes) == 1


@pytest.mark.parametrize("threads", [None, population.Threads(2**20)])
@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda row: jnp.sort(row), "the primitive sort"),
        (lambda row: lax.reshape(row[None], (3,), (1, 0)), "the parameter dimensions of reshape"),
        (lambda row: row.astype("float16") * 2, "the type float16"),
    ],
)
def test_what_the_compiler_does_not_know_goes_to_xla_with_a_notice(function, cause, threads):
    rows = np.int32([[3, 1, 2], [9, 8, 7]])
    with pytest.warns(InputNotice, match=cause):
        found = population.each(lambda _, row: function(row), None, rows, threads)
    assert found.tolist() == [function(jnp.asarray(row)).tolist() for row in rows]


def test_an_evaluator_outlives_a_missing_rule(monkeypatch):
    shop = add_fixtures(random_shop(3, 2, 4))
    evaluate = Evaluator(shop, devices=1)
    rows = evaluate.random_population(3)
    monkeypatch.delitem(lowering.RULES, "select_n")
    with pytest.warns(InputNotice, match="the primitive select_n"):
        found = jax.jit(evaluate)(rows)
    assert np.array_equal(found, Evaluator(shop, layout="vmap")(rows))


def test_an_exported_program_needs_no_kernel_of_this_process(example):
    evaluate = Evaluator(example, devices=1)
    rows = evaluate.random_population(7)
    exported = jax.export.export(jax.jit(evaluate))(rows)
    assert machine_code.PREFIX not in exported.mlir_module()
    assert np.array_equal(exported.call(rows), evaluate(rows))


@pytest.mark.parametrize("dtype", [jnp.float16, jnp.bfloat16, jnp.int8, jnp.uint16])
def test_narrow_numbers_are_ranked_by_a_kernel_too(dtype):
    points = jnp.array([[1, 3], [2, 2], [2, 3], [3, 4]], dtype)
    assert non_dominated_rank(points, layout="cpu").tolist() == [0, 0, 1, 2]
