"""The reference decoder."""

import subprocess
import sys
from fractions import Fraction

import cpu_reference
from tests import shops


def test_the_reference_imports_neither_jax_nor_numpy():
    code = "import sys, cpu_reference; assert not {'jax', 'numpy'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=shops.ROOT).returncode == 0


def test_similarity_and_ranking_of_the_papers_example(example):
    assert cpu_reference.similarity(*example.operations[:2]) == Fraction(1, 3)
    ranked = cpu_reference.rank_operations(example, [2, 0, 0, 1, 2, 2, 1, 0, 1], 0.2)
    names = [f"{job[1]}{step}" for job, step in (example.labels[op] for op in ranked)]
    assert names == ["31", "21", "11", "32", "12", "33", "13", "22", "23"]


def test_the_decoder_cases():
    for case in shops.DECODER_CASES:
        settings = case["chromosome"], case["threshold"], case["setup_weight"]
        found = cpu_reference.decode(shops.small(case["instance"]), *settings)
        assert (float(found.makespan), float(found.setup_time)) == (
            case["makespan"],
            case["setup_time"],
        )
