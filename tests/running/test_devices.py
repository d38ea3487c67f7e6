"""Where a search runs."""

from types import SimpleNamespace

import jax
import pytest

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
    devices = {"cpu": jax.local_devices(), "gpu": [gpu]}
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(jax, "local_devices", lambda _=0, backend="gpu": devices[backend])
    monkeypatch.setattr(jax, "local_device_count", lambda backend="gpu": len(devices[backend]))
    found = backend_for(algorithm, None, layout)
    assert (list(found.devices), found.vectorised) == (devices[platform], platform == "gpu")
