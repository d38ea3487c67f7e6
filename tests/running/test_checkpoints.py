"""Checkpoints, signals, several processes and warm starts."""

import json
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest

import drfjsp_jax
from drfjsp_jax import InputError, InputNotice, coverage, solve
from drfjsp_jax.problem.checks import build_instance
from drfjsp_jax.problem.validation import front_violations
from drfjsp_jax.search import checkpoint
from drfjsp_jax.search.pace import Pace
from drfjsp_jax.search.run import Run
from tests import shops
from tests.test_evolution import NSGA2, SHOP

FLAGS = ["--algorithm", "nsga2", "--population", "21", "--no-plots"]


def same_state(*paths):
    one, other = (checkpoint.load(path, SHOP).state for path in paths)
    return all(np.array_equal(one[name], other[name]) for name in one)


@pytest.fixture
def shop_file(tmp_path):
    drfjsp_jax.write(SHOP, tmp_path / "shop.json")
    return tmp_path / "shop.json"


@pytest.fixture
def saved(tmp_path):
    solve(SHOP, generations=25, checkpoint=tmp_path / "saved.npz", **NSGA2)
    return tmp_path / "saved.npz"


@pytest.mark.parametrize("own", [NSGA2, NSGA2 | {"algorithm": "mode"}, {"algorithm": "memetic"}])
def test_a_resumed_run_equals_the_uninterrupted_one(own, tmp_path):
    paths = tmp_path / "whole.npz", tmp_path / "parts.npz"
    whole = solve(SHOP, generations=12, seed=2, checkpoint=paths[0], **own)
    stop = lambda progress: progress.generation >= 2  # noqa: E731
    part = solve(SHOP, generations=12, seed=2, checkpoint=paths[1], callback=stop, **own)
    assert (part.run["stopped_by"], part.run["generations"] < 12) == ("callback", True)
    resumed = solve(SHOP, checkpoint=paths[1], resume=True)
    assert (resumed.front, resumed.run["evaluations"]) == (whole.front, whole.run["evaluations"])
    assert same_state(*paths)


def test_25_generations_extended_to_60_equal_60(saved, tmp_path):
    whole = solve(SHOP, generations=60, checkpoint=tmp_path / "whole.npz", **NSGA2)
    assert solve(SHOP, generations=60, checkpoint=saved, resume=True).front == whole.front
    assert same_state(saved, tmp_path / "whole.npz")


def test_a_finished_run_is_extended_by_a_further_time(saved):
    stop = lambda progress: progress.generation > 30  # noqa: E731
    assert solve(SHOP, checkpoint=saved, resume=True).run["generations"] == 25
    assert (
        solve(SHOP, time_limit=600, checkpoint=saved, resume=True, callback=stop).run["generations"]
        > 30
    )


@pytest.mark.parametrize(
    ("damage", "arguments", "cause"),
    [
        (lambda data: data[: len(data) // 2], {}, "damaged"),
        (lambda data: data[:4000] + bytes([data[4000] ^ 1]) + data[4001:], {}, "damaged"),
        (lambda data: b"", {}, "damaged"),
        (bytes, {"seed": 1}, "seed is 0, not 1"),
        (bytes, {"algorithm": "mode"}, "algorithm is 'nsga2', not 'mode'"),
        (bytes, {"generations": 3}, "at generation 25"),
        (bytes, {"instance": shops.small("example")}, "another shop"),
    ],
)
def test_a_wrong_checkpoint_is_refused_by_name_and_left_alone(saved, damage, arguments, cause):
    saved.write_bytes(data := damage(saved.read_bytes()))
    with pytest.raises(InputError, match=f"saved.npz: .*{cause}"):
        solve(**({"instance": SHOP} | arguments), checkpoint=saved, resume=True)
    assert saved.read_bytes() == data


def test_a_new_run_does_not_overwrite_a_checkpoint(saved):
    with pytest.raises(InputError, match="holds an earlier run"):
        solve(SHOP, checkpoint=saved)


@pytest.mark.parametrize("algorithm", ["memetic", "nsga2", "mode"])
def test_files_of_format_1_still_open(algorithm, example, tmp_path):
    stored = shops.DATA / "format-1"
    path = shutil.copy(stored / f"{algorithm}.npz", tmp_path)
    earlier = checkpoint.load(stored / f"{algorithm}.npz", example).ledger.history[-1].front
    assert tuple(solve(example, checkpoint=path, resume=True).points) == earlier
    assert drfjsp_jax.read_result(stored / "result.json").instance == example


def test_a_checkpoint_of_a_later_format_is_refused(tmp_path):
    np.savez(tmp_path / "later.npz", format="drfjsp-checkpoint/2")
    with pytest.raises(InputError, match="its format is 'drfjsp-checkpoint/2'"):
        solve(SHOP, checkpoint=tmp_path / "later.npz", resume=True)


def started(shop_file, out):
    """A long run in a process of its own, once it has saved some generations."""
    flags = [*FLAGS, "--generations", "10000000", "--checkpoint-interval", "0.01"]
    process = subprocess.Popen(
        [*shops.DRFJSP, "solve", shop_file, "--out", out, *flags], cwd=shops.ROOT
    )
    path = out / checkpoint.FILE
    while process.poll() is None and not (
        path.exists() and checkpoint.load(path, SHOP).ledger.generation > 2
    ):
        time.sleep(0.02)
    return process


def test_a_killed_run_resumes(command, shop_file, tmp_path):
    with started(shop_file, tmp_path / "out") as process:
        process.kill()
    assert process.returncode == -signal.SIGKILL
    last = checkpoint.load(tmp_path / "out" / checkpoint.FILE, SHOP).ledger.generation + 20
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
        checkpoint.load(tmp_path / checkpoint.FILE, SHOP).ledger.generation
        == result.run["generations"]
    )


def test_a_deadline_does_not_wait_for_a_slow_chunk(monkeypatch):
    import threading

    release = threading.Event()
    monkeypatch.setattr(Run, "_chunk", lambda *_: release.wait(120))
    with pytest.warns(InputNotice, match="before its first generation"):
        result = solve(SHOP, time_limit=0.5, **NSGA2)
    release.set()
    assert result.run["stopped_by"] == "time limit" and front_violations(SHOP, result.front) == []


def test_chunks_keep_to_both_limits():
    far = time.monotonic() + 10_000
    assert Pace(100, None, seconds=0.001, count=64).plan(90) == (10, 100)
    assert Pace(100, far, seconds=1.0, count=1).plan(5) == (1, 100)
    assert Pace(None, far, seconds=1000.0, count=1).plan(5) == (1, 15)
    assert Pace(None, far, reserve=10_000, seconds=1.0, count=1).plan(5)[0] == 0


def test_a_new_run_keeps_the_earlier_result(command, shop_file, tmp_path):
    arguments = "solve", shop_file, "--out", tmp_path, "--generations", 2, *FLAGS
    command(*arguments)
    first = (tmp_path / "result.json").read_bytes()
    assert "earlier" in command(*arguments, "--seed", 1, "--warm-start", tmp_path / "result.json")
    assert (tmp_path / "earlier" / "1" / "result.json").read_bytes() == first
    assert json.loads((tmp_path / "result.json").read_text())["run"]["settings"]["seed"] == 1


@pytest.mark.parametrize("own", [NSGA2, NSGA2 | {"algorithm": "mode"}, {}])
def test_a_warm_start_is_never_worse(own):
    earlier = solve(SHOP, generations=12)
    assert (
        coverage(
            solve(SHOP, generations=1, seed=7, warm_start=earlier, **own).points, earlier.points
        )
        == 1
    )


def test_a_warm_start_keeps_what_still_applies_in_a_changed_shop():
    from drfjsp_jax.problem.plan import carry_over, to_schedule

    earlier, document = shops.random_result(SHOP), SHOP.document()
    document["jobs"] = [document["jobs"][0] | {"name": "new"}, *document["jobs"][:0:-1]]
    document["machines"] = ["M2", "M3", "M4"]
    document["setups"] = [setup for setup in document["setups"] if setup["machine"] != "M1"]
    for operation in (op for job in document["jobs"] for op in job["operations"]):
        times = operation["machines"].items()
        operation["machines"] = {m: t + 1 for m, t in times if m != "M1"} or {"M2": 3}
    changed = build_instance(document, "test")
    plan, kept = carry_over(changed, earlier.front[0])
    old = {
        row[:4] for row in earlier.front[0].operations if row.job != "J1" and row.machine != "M1"
    }
    assert old <= {row[:4] for row in to_schedule(changed, plan).operations} and kept == len(old)
    with pytest.warns(InputNotice, match="keep their machine"):
        result = solve(changed, generations=1, warm_start=earlier)
    assert front_violations(changed, result.front) == []
    with pytest.raises(InputError, match="none of its jobs"):
        solve(shops.renamed(SHOP, list("abcdef")), warm_start=earlier)
