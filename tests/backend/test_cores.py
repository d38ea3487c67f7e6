"""One device for each core."""

import os
import subprocess
import sys

import pytest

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
assert len(own._backend.devices) == jax.device_count() == {devices}"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=shops.ROOT, env=os.environ | {"XLA_FLAGS": flags}
    )
    assert done.returncode == 0
