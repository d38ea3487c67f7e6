import os
import time

import jax
import matplotlib
import pytest
from hypothesis import HealthCheck, Phase, settings

import drfjsp_jax
from drfjsp_jax import cli
from drfjsp_jax.backend.starting import claim_cores
from drfjsp_jax.cli.app import invoke
from tests import shapes
from tests.shops import EXAMPLE

matplotlib.use("agg")
jax.config.update("jax_num_cpu_devices", 2)
claim_cores()
shapes.install()
jax.config.update("jax_numpy_rank_promotion", "raise")
jax.config.update("jax_numpy_dtype_promotion", "strict")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # a seed for `random` does not shrink
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def compile_cache(tmp_path_factory):
    """One for all workers and subprocesses, away from the user's own."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    os.environ["XDG_CACHE_HOME"] = str(folder)
    from drfjsp_jax.backend.cache import enable_compile_cache

    enable_compile_cache()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """XLA compiles an accelerator's program for seconds, once for each kind of shop."""
    for item in items:
        given = item.callspec.params if hasattr(item, "callspec") else {}
        is_accelerated = given.get("layout") in ("vmap", "accelerator") or given.get("vectorised")
        if is_accelerated and given.get("kind") not in (None, "detached", "plain"):
            item.add_marker(pytest.mark.thorough)


@pytest.fixture(scope="session")
def example():
    return drfjsp_jax.read(EXAMPLE)


@pytest.fixture
def command(capsys, monkeypatch):
    """Run a command in this process. Returns all that it printed."""

    def run(*arguments, status=0):
        monkeypatch.setattr(cli, "STARTED", time.monotonic())
        monkeypatch.setattr(cli, "next_line", 600)
        found = invoke([str(argument) for argument in arguments])
        text = "".join(capsys.readouterr())
        assert found == status, text
        return text

    return run
