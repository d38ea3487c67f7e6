"""Starting JAX: a device for each core, no abort for a slow device, and a GPU that may fail."""

import contextlib
import logging
import os
from collections.abc import Iterator
from functools import cache

import jax
from jax._src import xla_bridge
from jaxlib import xla_client

from drfjsp_jax.backend.allowance import usable_cores
from drfjsp_jax.shop.errors import InputError, notify

# By default XLA aborts the process when a CPU device is a minute late for a collective.
ABORT_FLAG = "xla_cpu_collective_call_terminate_timeout_seconds"
_TIMEOUT_FLAGS = (
    ABORT_FLAG,
    "xla_cpu_collective_call_warn_stuck_timeout_seconds",
    "xla_cpu_collective_timeout_seconds",
)
_WEEKS = 2_000_000  # seconds. As milliseconds, they still fit 32 bits.


def claim_cores(at_least: int = 1) -> None:
    """A kernel runs on one thread, so each core has to be a device."""
    chosen = "xla_force_host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if not chosen and jax.config.values["jax_num_cpu_devices"] < 0:
        with contextlib.suppress(RuntimeError):  # JAX has started: its devices stay
            jax.config.update("jax_num_cpu_devices", max(at_least, usable_cores()))
    waits_for_slow_devices()


@cache
def waits_for_slow_devices() -> bool:
    """Lift the timeouts that the user has not set. False if it is too late for that.

    XLA reads its flags once. They are taken out of the environment again, because a child
    process with another XLA would abort on a flag that it does not know.
    """
    given = os.environ.get("XLA_FLAGS")
    if xla_bridge.backends_are_initialized() or (given and not given.lstrip().startswith("-")):
        return ABORT_FLAG in (given or "")  # XLA_FLAGS may also name a file
    lifted = [f"--{flag}={_WEEKS}" for flag in _TIMEOUT_FLAGS if flag not in (given or "")]
    os.environ["XLA_FLAGS"] = " ".join([*lifted, given or ""])
    try:
        _ = xla_client.CompileOptions().executable_build_options.debug_options
    finally:
        del os.environ["XLA_FLAGS"]
        os.environ.update({} if given is None else {"XLA_FLAGS": given})
    return True


@contextlib.contextmanager
def _plugin_errors() -> Iterator[list[BaseException]]:
    """JAX would log each of these with its traceback, and go on."""
    errors: list[BaseException] = []

    def keep(record: logging.LogRecord) -> bool:
        if error := record.exc_info and record.exc_info[1]:
            errors.append(error)
        return not error

    xla_bridge.logger.addFilter(keep)
    try:
        yield errors
    finally:
        xla_bridge.logger.removeFilter(keep)


def _first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0].partition(" (you may need")[0].partition(" (set JAX")[0]


@cache
def _start() -> str | None:
    """Why an accelerator could not start, if JAX goes on without it."""
    with _plugin_errors() as errors:
        try:
            xla_bridge.backends()
        except (RuntimeError, AssertionError) as error:  # the latter if it found no platform
            if asked := jax.config.values["jax_platforms"]:
                cause = _first_line([*errors, error][0]) or "there is no such device"
                raise InputError(f"JAX_PLATFORMS asks for {asked}, which fails: {cause}") from None
            errors.append(error)
            jax.config.update("jax_platforms", "cpu")
    return _first_line(errors[0]) if errors and jax.default_backend() == "cpu" else None


@cache
def _note_once(message: str) -> None:
    notify(message)


def default_platform(needs_accelerator: bool) -> str:
    """Start JAX. It goes on with the CPU if the GPU fails, unless that was asked for."""
    claim_cores()
    if (cause := _start()) and needs_accelerator:
        raise InputError(
            f"layout: the GPU cannot start: {cause}. "
            "Set JAX_PLATFORMS=cpu to run the accelerator layout on the CPU"
        )
    if cause:
        _note_once(f"the GPU cannot start, so the CPU is used: {cause}")
    return jax.default_backend()
