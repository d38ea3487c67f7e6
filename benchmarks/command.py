"""Running `drfjsp solve` as a user does, and measuring the whole process."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import click

from drfjsp_jax import Instance, Result, read_result, write


class Measured(NamedTuple):
    result: Result
    seconds: float
    peak_bytes: int


def solve_command(shop: Instance, *flags: object) -> Measured:
    """`read_result` puts every schedule through the validator again."""
    with tempfile.TemporaryDirectory() as folder:
        write(shop, source := Path(folder, "shop.json"))
        line = [sys.executable, "-m", "drfjsp_jax", "solve", source, "--out", folder, *flags]
        began = time.perf_counter()
        process = subprocess.Popen(list(map(str, line)), stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        if status:
            raise click.ClickException(f"drfjsp solve failed on {shop.name}")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Measured(read_result(Path(folder, "result.json")), seconds, peak)
