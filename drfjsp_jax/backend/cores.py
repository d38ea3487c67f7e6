"""One JAX device per CPU core, unless the user has decided otherwise."""

import contextlib
import os

from drfjsp_jax.backend.allowance import usable_cores


def claim_cores(at_least: int = 1) -> None:
    """A whole-loop kernel runs on one thread, so each core has to be a device."""
    import jax

    chosen = "xla_force_host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if not chosen and jax.config.values["jax_num_cpu_devices"] < 0:
        with contextlib.suppress(RuntimeError):  # JAX has started: its devices stay
            jax.config.update("jax_num_cpu_devices", max(at_least, usable_cores()))
