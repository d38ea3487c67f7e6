"""Where a search runs."""

from types import SimpleNamespace

import jax
import pytest

from drfjsp_jax import non_dominated_rank, solve
from drfjsp_jax.backend.cache import Program
from drfjsp_jax.running.algorithms import backend_for


@pytest.mark.parametrize(
    ("algorithm", "layout", "platform"),
    [
        ("memetic", "auto", "cpu"),
        ("memetic", "accelerator", "gpu"),
        ("nsga2", "auto", "gpu"),
        ("nsga2", "cpu", "cpu"),
    ],
)
def test_beside_a_gpu_the_default_search_stays_on_the_cpu(algorithm, layout, platform, monkeypatch):
    gpu = SimpleNamespace(platform="gpu", process_index=0, memory_stats=dict)
    gpu.client = SimpleNamespace(platform_version="cuda 12090")
    devices = {"cpu": jax.local_devices(), "gpu": [gpu]}
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(jax, "local_devices", lambda _=0, backend="gpu": devices[backend])
    monkeypatch.setattr(jax, "local_device_count", lambda backend="gpu": len(devices[backend]))
    found = backend_for(algorithm, None, layout)
    assert (list(found.devices), found.contested) == (devices[platform], platform == "gpu")


@pytest.mark.parametrize("algorithm", ["memetic", "nsga2", "mode"])
def test_no_program_runs_on_a_default_device_that_was_not_chosen(algorithm, example, monkeypatch):
    chosen, other = jax.devices()
    used, call = set(), Program.__call__

    def noting(*arguments):
        results = call(*arguments)
        used.update(device for array in jax.tree.leaves(results) for device in array.devices())
        return results

    monkeypatch.setattr(Program, "__call__", noting)
    jax.config.update("jax_default_device", other)  # in every thread, as a GPU would be
    try:
        solve(example, algorithm=algorithm, generations=1, layout="cpu", devices=1)
        used |= non_dominated_rank([[1, 2], [2, 1]], layout="cpu").devices()
    finally:
        jax.config.update("jax_default_device", None)
    assert used == {chosen}
