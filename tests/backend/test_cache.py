"""The store of compiled programs."""

import os

import numpy as np
import pytest

from drfjsp_jax import solve
from drfjsp_jax.backend import cache
from drfjsp_jax.backend.layout import select_backend
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.generating.generator import add_fixtures, random_shop
from drfjsp_jax.search.annealing.generation import generation

TRACES = []


def doubled(backend, values):
    TRACES.append(len(values))
    return 2 * values


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Call a program as a new process would. Returns whether it had to be compiled."""
    monkeypatch.setattr(cache, "_folder", tmp_path)

    def call(size):
        program, before = cache.Program(doubled, 1, None), len(TRACES)
        program.jitted.clear_cache()
        assert program(select_backend(1), np.ones(size, np.int32)).tolist() == [2] * size
        return len(TRACES) > before

    return call


@pytest.mark.kernel
@pytest.mark.parametrize("damage", [lambda d: d[: len(d) // 2], lambda d: b"", lambda d: d[::-1]])
def test_a_damaged_entry_is_replaced_by_the_next_run(run, tmp_path, damage):
    assert [run(3), run(3)] == [True, False]
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [run(3), run(3)] == [True, False]


def test_the_entry_used_longest_ago_is_evicted(run, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MOST_PROGRAMS", 2)
    for size in (1, 2):
        run(size)
        for entry in tmp_path.iterdir():
            os.utime(entry, (0, entry.stat().st_mtime - 100))
    assert [run(1), run(3), run(1), run(2)] == [False, True, False, True]


def test_a_folder_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_folder", None)
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda _: tmp_path)
    (tmp_path / "programs").mkdir()
    (tmp_path / "programs").chmod(0o777)
    cache.enable_compile_cache()
    assert cache._folder is None


def test_an_edited_shop_needs_no_new_program():
    shop = add_fixtures(random_shop(6, 5, 4))
    solve(shop, generations=1)
    programs, document = len(generation.compiled), shop.document()
    added = document["jobs"][0] | {"name": "rush", "release": 0.25}
    for jobs in (document["jobs"][1:], [*document["jobs"], added]):
        solve(build_instance(document | {"jobs": jobs}, "edited"), generations=3)
    assert len(generation.compiled) == programs
