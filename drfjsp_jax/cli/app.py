"""The list of commands, and how their errors reach the user."""

import gc
import io
import os
import sys
import threading
import traceback
import warnings
from typing import Any

import click

from drfjsp_jax import __version__, cli
from drfjsp_jax.cli import devices, exchange, generate, inspect, research, review, solve
from drfjsp_jax.shop.errors import InputError, InputNotice


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="drfjsp")
def drfjsp() -> None:
    """Schedule flexible job shops with fixtures: makespan against setup time."""


for command in (
    solve.solve,
    exchange.check,
    exchange.convert,
    inspect.inspect,
    exchange.export,
    exchange.plot,
    review.explain,
    review.compare,
    generate.generate,
    research.decode,
    research.study,
    research.tune,
    devices.devices,
):
    drfjsp.add_command(command)


def _say(prefix: str, message: object) -> None:
    click.echo(f"{prefix}: {message}", err=True)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("note", message)


def invoke(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputNotice)
        warnings.showwarning = _show_warning
        try:
            return int(drfjsp.main(arguments, "drfjsp", standalone_mode=False) or 0)
        except click.ClickException as error:
            error.show()
            return error.exit_code
        except click.Abort:
            _say("error", "interrupted")
            return 130
        except InputError as error:
            for line in str(error).splitlines():
                _say("error", line)
            return 2
        except (MemoryError, RuntimeError) as error:
            if isinstance(error, RuntimeError) and "RESOURCE_EXHAUSTED" not in str(error):
                raise
            _say("error", "out of memory; try a smaller population or shop")
            return 2


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # a large shop's many small objects would be searched again and again
    try:
        status = invoke()
    except Exception:  # a fault of the program, which must not keep other processes waiting
        traceback.print_exc()
        status = 1
    workers = [thread for thread in threading.enumerate() if thread.name.startswith("drfjsp")]
    for worker in workers:
        worker.join(0.05)
    abandoned = any(worker.is_alive() for worker in workers)  # such a chunk is not waited for
    if abandoned or cli.awaited:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    gc.freeze()  # collecting JAX's objects at exit would take half a second
    sys.exit(status)
