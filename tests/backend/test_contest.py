"""The choice between a GPU's two layouts, which the CPU runs here."""

import jax
import numpy as np
import pytest

from drfjsp_jax import Evaluator, InputNotice, solve, tune
from drfjsp_jax.backend import cache, contest
from drfjsp_jax.backend.layout import select_backend
from drfjsp_jax.running import algorithms, tuning


def contested(*_, **__):
    return select_backend(1, "vmap")._replace(contested=True)


@pytest.fixture(autouse=True)
def nothing_remembered(monkeypatch):
    monkeypatch.setattr(cache, "_findings", {})
    monkeypatch.setattr(cache, "_folder", None)
    monkeypatch.setattr(contest, "SMALLEST_SAMPLE", 8)


@pytest.fixture
def tried(monkeypatch):
    """The outcomes of all trials. The clock favours the second of each pair, which is threads."""
    outcomes = []

    def timed(run):
        outcomes.append(jax.device_get(run()))
        return outcomes[-1], 1 + len(outcomes) % 2

    monkeypatch.setattr(contest, "_timed", timed)
    return outcomes


@pytest.mark.parametrize(("seconds", "layout"), [(1, "threads"), (3, "vmap")])
def test_the_faster_wins_and_a_later_process_remembers(seconds, layout, monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "_folder", tmp_path)
    monkeypatch.setattr(contest, "_timed", lambda run: (7, seconds if run() == "threads" else 2))
    found = contest.winner(contested(), "key", lambda backend: lambda: backend.layout)
    assert (found.layout, found.contested) == (layout, False)
    cache._findings.clear()
    assert contest.winner(contested(), "key", pytest.fail) == found


@pytest.mark.parametrize(
    ("threads", "cause"), [(lambda: 8, "a wrong result"), (lambda: 1 // 0, "by zero")]
)
def test_a_kernel_that_is_wrong_or_fails_leaves_vmap_in_charge(threads, cause, tried):
    runs = {"threads": threads, "vmap": lambda: 7}
    with pytest.warns(InputNotice, match=f"so vmap is: .*{cause}"):
        assert contest.winner(contested(), cause, lambda b: runs[b.layout]).layout == "vmap"


def test_an_evaluator_chooses_once_for_each_kind_of_call_and_inside_jit_too(example, tried):
    evaluate, plain = Evaluator(example), Evaluator(example)
    evaluate._decoder.backend = evaluate._fine_decoder.backend = contested()
    rows = evaluate.random_population(7)
    assert np.array_equal(jax.jit(evaluate)(rows), plain(rows))
    assert (evaluate.layout_for(7), len(tried)) == ("threads", 2)
    arguments = rows, rows * 0, 0.5, False, rows + 1.0
    assert np.array_equal(evaluate(*arguments), plain(*arguments))
    assert len(tried) == 4 and all(outputs["valid"].all() for outputs in tried)


@pytest.mark.thorough
@pytest.mark.parametrize("algorithm", ["nsga2", "memetic"])
def test_a_search_runs_in_the_layout_that_won(algorithm, example, tried, monkeypatch):
    monkeypatch.setattr(algorithms, "select_backend", contested)
    result = solve(example, algorithm=algorithm, population=8, generations=2)
    assert (result.run["layout"], len(tried)) == ("threads", 2)


def test_a_chain_whose_point_is_not_its_plans_loses(example, monkeypatch):
    def timed(run):
        state = jax.device_get(run())
        return state._replace(archive=state.archive._replace(points=state.archive.points - 1)), 1

    monkeypatch.setattr(contest, "_timed", timed)
    monkeypatch.setattr(algorithms, "select_backend", contested)
    with pytest.warns(InputNotice, match="a wrong result"):
        assert solve(example, population=8, generations=1).run["layout"] == "vmap"


@pytest.mark.filterwarnings("ignore:training found no better rule")
def test_tuning_chooses_too(example, tried, monkeypatch):
    expected = tune(example, steps=2).config
    monkeypatch.setattr(tuning, "select_backend", contested)
    assert (tune(example, steps=2).config, len(tried)) == (expected, 2)
