"""Check and time everything on a GPU, in eight minutes. Without one, it rehearses on the CPU.

Each row comes from a process of its own, so a crash loses only the rest of that row. The tables
are written again after each. It needs no network, only the packages of benchmarks/gpu-wheels.txt.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import click

from drfjsp_jax.studies.summaries import markdown

SIZES = (1024, 16_384, 65_536, 262_144, 1_048_576)
REHEARSAL_SIZES = (32, 64)
LONGEST_ROW = 90  # seconds


class Row(NamedTuple):
    title: str
    part: tuple[object, ...]  # a function of `benchmarks.gpu_parts`, and its first arguments
    is_rate: bool = True  # with a cell for each population, or else with one in all


# The most telling come first, in case the time runs out.
ROWS = (
    Row("threads, against cpu_reference under every rule", ("reference", "threads"), False),
    Row("SSA4STR, threads", ("decoding", "threads", True)),
    Row("SSA4STR, vmap", ("decoding", "vmap", True)),
    Row("SSA4STR, numba's CUDA kernel", ("numba_kernel",)),
    Row("SSA4STR, the machine's cores", ("decoding", "cpu", True)),
    Row("threads, NSGA-II against the CPU's front", ("whole_run", "threads"), False),
    Row("the layout that `auto` takes", ("choice",), False),
    Row("given modes, threads", ("decoding", "threads", False)),
    Row("given modes, vmap", ("decoding", "vmap", False)),
    Row("given modes, the machine's cores", ("decoding", "cpu", False)),
    Row("sorting, on the accelerator", ("sorting", "accelerator", 2)),
    Row("sorting, the machine's cores", ("sorting", "cpu", 2)),
    Row("sorting three objectives, on the accelerator", ("sorting", "accelerator", 3)),
    Row("sorting three objectives, the machine's cores", ("sorting", "cpu", 3)),
    Row("a generation of `--config large`, threads", ("generation", "threads", "large")),
    Row("vmap, against cpu_reference under every rule", ("reference", "vmap"), False),
    Row("the default search for 5 s, threads", ("default_search", "threads"), False),
    Row("the default search for 5 s, the machine's cores", ("default_search", "cpu"), False),
    Row("vmap, NSGA-II against the CPU's front", ("whole_run", "vmap"), False),
    Row("`--config large` for 10 s, threads", ("large_search", "threads"), False),
    Row("`--config large` for 10 s, the machine's cores", ("large_search", "cpu"), False),
    Row("a generation of `--config large`, vmap", ("generation", "vmap", "large")),
)


def cells_of(part: tuple[object, ...], seconds: float, environment: dict[str, str]) -> list[str]:
    """Run a part. If it does not end well, the last cell says why."""
    if seconds <= 0:
        return ["no time was left"]
    line = [sys.executable, "-m", "benchmarks.gpu_parts", json.dumps(part)]
    try:
        done = subprocess.run(
            line, capture_output=True, timeout=seconds, env=os.environ | environment
        )
    except subprocess.TimeoutExpired as late:
        return [*(late.stdout or b"").decode().splitlines(), "out of time"]
    cells = done.stdout.decode().splitlines()
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        click.echo(said, err=True)
        cause = said.rpartition("\n")[2][:200].replace("|", "/")
        cells.append(f"FAILED with status {done.returncode}: {cause}")
    return cells


def tables(heading: str, sizes: tuple[int, ...], cells: dict[Row, list[str]]) -> str:
    facts = [[row.title, "; ".join(entries)] for row, entries in cells.items() if not row.is_rate]
    blanks = [""] * len(sizes)
    rates = [
        [row.title, *(entries + blanks)[: len(sizes)]]
        for row, entries in cells.items()
        if row.is_rate
    ]
    header = ["individuals a second, at population", *(f"{size:,}" for size in sizes)]
    return "\n\n".join([heading, markdown(["check", "outcome"], facts), markdown(header, rates)])


@click.command(help=__doc__)
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), default="out/gpu.md")
@click.option("--minutes", type=click.FloatRange(0), default=8, help="For all rows together.")
@click.option("--only", default="", metavar="TEXT", help="Only the rows whose title holds this.")
def main(out: Path, minutes: float, only: str) -> None:
    deadline = time.monotonic() + 60 * minutes
    heading = "; ".join(cells_of(("machine", ()), LONGEST_ROW, {}))
    sizes: tuple[int, ...] = SIZES
    environment = {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}  # numba needs memory beside JAX
    if heading.startswith("cpu"):
        heading = f"A rehearsal on the {heading}. Nothing here says how fast a GPU is."
        sizes, environment = REHEARSAL_SIZES, {"NUMBA_ENABLE_CUDASIM": "1"}
    out.parent.mkdir(parents=True, exist_ok=True)
    cells: dict[Row, list[str]] = {}
    for row in (row for row in ROWS if only in row.title):
        began = time.monotonic()
        cells[row] = cells_of((*row.part, sizes), min(LONGEST_ROW, deadline - began), environment)
        out.write_text(tables(heading, sizes, cells) + "\n", "utf-8")
        click.echo(f"{row.title} ({time.monotonic() - began:.0f} s): {' | '.join(cells[row])}")
    click.echo(f"\n{tables(heading, sizes, cells)}")
    if any(cell.startswith("FAILED") for entries in cells.values() for cell in entries):
        raise click.ClickException("some rows failed")


if __name__ == "__main__":
    main()
