"""Starting JAX."""

import os
import signal
import subprocess
import sys

import pytest

from drfjsp_jax import InputNotice
from drfjsp_jax.backend import layout, starting
from tests import shops


@pytest.mark.parametrize(
    ("before", "flags", "devices"),
    [
        ("", "", "usable_cores()"),
        ("jax.devices()", "", "1"),
        ("jax.config.update('jax_num_cpu_devices', 3)", "", "3"),
        ("", "--xla_force_host_platform_device_count=3", "3"),
    ],
)
def test_all_cores_are_used_unless_the_user_has_set_jax_up(before, flags, devices):
    code = f"""import jax, drfjsp_jax
from drfjsp_jax.backend.allowance import usable_cores
{before}
own = drfjsp_jax.Evaluator(drfjsp_jax.read("examples/example.json"))
assert len(own._decoder.backend.devices) == jax.device_count() == {devices}"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=shops.ROOT, env=os.environ | {"XLA_FLAGS": flags}
    )
    assert done.returncode == 0


def python(code, **variables):
    line, env = [sys.executable, "-c", code], os.environ | variables
    return subprocess.run(line, cwd=shops.ROOT, env=env, capture_output=True, text=True)


LATE_DEVICE = """import os, time, jax, numpy as np
from drfjsp_jax.backend import layout, starting
starting._WEEKS = {seconds}
backend = layout.select_backend()
assert "XLA_FLAGS" not in os.environ
def late(x):
    x = jax.pure_callback(lambda x: time.sleep(3 * int(x[0])) or x, x, x)
    return jax.lax.psum(x, layout.AXIS)
split = jax.shard_map(late, mesh=backend.mesh, in_specs=jax.P(layout.AXIS), out_specs=jax.P())
jax.jit(split)(np.arange(2)).block_until_ready()"""


@pytest.mark.kernel
def test_it_is_our_timeout_that_decides_how_long_a_device_may_lag(monkeypatch):
    monkeypatch.delenv("XLA_FLAGS", raising=False)
    hasty = python(LATE_DEVICE.format(seconds=1), JAX_NUM_CPU_DEVICES="2")
    assert hasty.returncode == -signal.SIGABRT and "Termination timeout" in hasty.stderr
    assert starting._WEEKS > 7 * 86400


def test_long_work_takes_one_core_if_it_is_too_late_to_lift_the_timeout(monkeypatch):
    backend = layout.select_backend()
    assert backend.for_work(10**9) == backend
    monkeypatch.setattr(layout, "waits_for_slow_devices", lambda: False)
    assert backend.for_work(10**6) == backend
    with pytest.warns(InputNotice, match="one core is used. Set XLA_FLAGS"):
        assert len(backend.for_work(10**9).devices) == 1


# One accelerator's client fails to start, and another's plugin fails to load.
FAULTS = {
    "client": """
def full():
    raise RuntimeError("CUDA_ERROR_OUT_OF_MEMORY")
xla_bridge.register_backend_factory("mock", full, priority=500, fail_quietly=False)""",
    "plugin": """
def discover():
    try:
        raise RuntimeError("CUDA_ERROR_OUT_OF_MEMORY")
    except RuntimeError:
        xla_bridge.logger.exception("Jax plugin configuration error")
xla_bridge.discover_pjrt_plugins = discover""",
}


@pytest.mark.parametrize(
    ("fault", "flags", "platforms", "status", "words"),
    [
        ("client", [], "", 0, "note: the GPU cannot start, so the CPU is used"),
        ("plugin", [], "", 0, "note: the GPU cannot start, so the CPU is used"),
        ("client", ["--layout", "accelerator"], "", 2, "error: layout: the GPU cannot start"),
        ("client", [], "mock", 2, "error: JAX_PLATFORMS asks for mock"),
    ],
)
def test_a_gpu_that_cannot_start(fault, flags, platforms, status, words, tmp_path):
    line = ["solve", str(shops.EXAMPLE), "--out", str(tmp_path), "--generations", "1", "--no-plots"]
    code = f"""import sys
from jax._src import xla_bridge{FAULTS[fault]}
from drfjsp_jax.cli.app import invoke
sys.exit(invoke({line + flags}))"""
    done = python(code, JAX_PLATFORMS=platforms)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    assert done.stderr.count(words) == 1 and "OUT_OF_MEMORY" in done.stderr
