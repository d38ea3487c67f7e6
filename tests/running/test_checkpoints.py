"""Checkpoints."""

import shutil

import numpy as np
import pytest

import drfjsp_jax
from drfjsp_jax import InputError, solve
from drfjsp_jax.running import checkpoint
from tests import shops
from tests.shops import NSGA2, SHOP


def same_state(*paths):
    one, other = (checkpoint.load(path).state for path in paths)
    return all(np.array_equal(one[name], other[name]) for name in one)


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
    earlier = checkpoint.load(stored / f"{algorithm}.npz").metadata.history[-1].front
    assert tuple(solve(example, checkpoint=path, resume=True).points) == earlier
    assert drfjsp_jax.read_result(stored / "result.json").instance == example


def test_a_checkpoint_of_a_later_format_is_refused(tmp_path):
    np.savez(tmp_path / "later.npz", format="drfjsp-checkpoint/2")
    with pytest.raises(InputError, match="its format is 'drfjsp-checkpoint/2'"):
        solve(SHOP, checkpoint=tmp_path / "later.npz", resume=True)
