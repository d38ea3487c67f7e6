"""Signals, kills and limits."""

import signal
import subprocess
import time
from dataclasses import replace

import numpy as np
import pytest

import drfjsp_jax
from drfjsp_jax import InputNotice, solve
from drfjsp_jax.results.validator import front_violations
from drfjsp_jax.running import checkpoint
from drfjsp_jax.running.output_time import OutputTime
from drfjsp_jax.running.pace import Pace
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.run import Run
from tests import shops
from tests.shops import NSGA2, SHOP

FLAGS = ["--algorithm", "nsga2", "--population", "21", "--no-plots"]


def same_state(*paths):
    one, other = (checkpoint.load(path).state for path in paths)
    return all(np.array_equal(one[name], other[name]) for name in one)


@pytest.fixture
def shop_file(tmp_path):
    drfjsp_jax.write(SHOP, tmp_path / "shop.json")
    return tmp_path / "shop.json"


def started(shop_file, out):
    """A long run in a process of its own, once it has saved some generations."""
    flags = [*FLAGS, "--generations", "10000000", "--checkpoint-interval", "0.01"]
    process = subprocess.Popen(
        [*shops.DRFJSP, "solve", shop_file, "--out", out, *flags], cwd=shops.ROOT
    )
    path = out / checkpoint.FILE
    while process.poll() is None and not (
        path.exists() and checkpoint.load(path).metadata.generation > 2
    ):
        time.sleep(0.02)
    return process


def test_a_folder_is_refused_while_a_run_has_it_and_resumes_once_that_is_killed(
    command, shop_file, tmp_path
):
    with started(shop_file, tmp_path / "out") as process:
        try:
            said = command("solve", shop_file, "--out", tmp_path / "out", status=2)
        finally:
            process.kill()
    assert "another run is writing to this folder" in said
    assert not (tmp_path / "out" / "earlier").exists()
    assert process.returncode == -signal.SIGKILL
    last = checkpoint.load(tmp_path / "out" / checkpoint.FILE).metadata.generation + 20
    command(
        "solve", shop_file, "--out", tmp_path / "out", "--resume", "--generations", last, *FLAGS
    )
    whole = solve(SHOP, generations=last, checkpoint=tmp_path / "whole.npz", **NSGA2)
    assert drfjsp_jax.read_result(tmp_path / "out" / "result.json").front == whole.front
    assert same_state(tmp_path / "whole.npz", tmp_path / "out" / checkpoint.FILE)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_front_and_the_checkpoint(number, shop_file, tmp_path):
    with started(shop_file, tmp_path) as process:
        process.send_signal(number)
    result = drfjsp_jax.read_result(tmp_path / "result.json")
    assert (process.returncode, result.run["stopped_by"]) == (128 + number, "interrupted")
    assert (
        checkpoint.load(tmp_path / checkpoint.FILE).metadata.generation == result.run["generations"]
    )


def test_a_deadline_does_not_wait_for_a_slow_chunk(monkeypatch):
    import threading

    release = threading.Event()
    monkeypatch.setattr(Run, "_chunk", lambda *_: release.wait(120))
    with pytest.warns(InputNotice, match="before its first generation"):
        result = solve(SHOP, time_limit=0.5, **NSGA2)
    release.set()
    assert result.run["stopped_by"] == "time limit" and front_violations(SHOP, result.front) == []


def test_the_search_keeps_most_of_a_limit_however_slow_the_output_seems():
    output = OutputTime(6000, True, True, files=True, fixtures=True, charts=0, limit=30)
    assert 0 < output.reserve(1) < output.reserve(16) == output.reserve(10**6)
    assert output.reserve(10**6) <= output.finishing(3) + 0.1 * 30 < output.finishing(16)
    assert replace(output, files=False).reserve(8) < output.reserve(8)
    assert replace(output, thins=False).reserve(1000) > 30  # all of such a front must be written


def test_past_the_deadline_a_front_keeps_its_ends_and_a_compromise():
    run = Run(make_request(SHOP, None, {"generations": 12}))
    whole = run.search(None)
    arguments = run.metadata, run.state.archive, run.members, "", run.algorithm.backend
    late = run.builder.result(*arguments, deadline=time.monotonic() - 60)
    assert len(whole.front) > len(late.front) == 3
    assert (late.front[0], late.front[-1]) == (whole.front[0], whole.front[-1])


def test_a_limit_that_reading_alone_passes_is_named_before_the_search():
    request = make_request(SHOP, None, {"time_limit": 10})
    with pytest.warns(InputNotice, match="take over 60 s, so the time limit of 10 s"):
        Run(request, time.monotonic() - 60, files=True)


def test_chunks_keep_to_both_limits():
    far = time.monotonic() + 10_000
    assert Pace(100, None, seconds=0.001, count=64).plan(90) == (10, 100)
    assert Pace(100, far, seconds=1.0, count=1).plan(5) == (1, 100)
    assert Pace(None, far, seconds=1000.0, count=1).plan(5) == (1, 15)
    assert Pace(None, far, reserve=10_000, seconds=1.0, count=1).plan(5)[0] == 0


@pytest.mark.parametrize("module", ["click", "pydantic", "numpy"])
def test_ctrl_c_during_an_import_ends_quietly(module, tmp_path):
    code = f"""import os, signal, sys
class Interrupting:
    def find_spec(self, name, *_):
        if name == {module!r}:
            os.kill(os.getpid(), signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupting())
from drfjsp_jax.cli import main
main()"""
    line = [shops.DRFJSP[0], "-c", code, "solve", shops.EXAMPLE, "--out", tmp_path]
    done = subprocess.run(line, cwd=shops.ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")
