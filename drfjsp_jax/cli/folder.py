"""The files of a run's output folder."""

from itertools import count
from pathlib import Path

import click

from drfjsp_jax.formats import dispatch
from drfjsp_jax.formats.files import reporting
from drfjsp_jax.formats.results import write_checked
from drfjsp_jax.plotting import report
from drfjsp_jax.problem.errors import InputError
from drfjsp_jax.problem.result import Result
from drfjsp_jax.search import checkpoint

RESULT = "result.json"
PLOTS = ("pareto.png", "convergence.png", "gantt-machines.png", "gantt-fixtures.png")
DERIVED = (report.FILE, *dispatch.FILES, *PLOTS)


def set_aside(folder: Path) -> None:
    """Move an earlier run's files into ``earlier/1``, ``earlier/2`` and so on."""
    with reporting(folder, "move the earlier run's files"):
        found = [folder / name for name in (RESULT, checkpoint.FILE, *DERIVED)]
        if found := [path for path in found if path.exists()]:
            shelf = next(p for n in count(1) if not (p := folder / "earlier" / str(n)).exists())
            shelf.mkdir(parents=True)
            for path in found:
                path.rename(shelf / path.name)
            click.echo(f"note: the earlier run's files were moved to {shelf}", err=True)


def write_all(result: Result, folder: Path, pick: str, deadline: float | None, plots: bool) -> None:
    """The result is written first and the table printed last, so neither can lose a file."""
    from drfjsp_jax.cli.terminal import print_front

    write_checked(result, folder / RESULT)
    with reporting(folder, "remove the outdated charts and lists"):
        for name in DERIVED:
            (folder / name).unlink(missing_ok=True)
    try:
        number = result.number(pick, deadline=deadline)
    except InputError as error:
        report.write_report(result, result.number(), folder / report.FILE)
        print_front(result, None)
        hint = f"the front is in {folder / RESULT}; pick again with `drfjsp export`"
        raise InputError(*error.problems, hint) from None
    report.write_report(result, number, folder / report.FILE)
    paths = dispatch.write_dispatch(result.front[number - 1], folder, result.instance)
    if plots:
        from drfjsp_jax.plotting.files import write_plots

        paths += write_plots(result, number, folder)
    print_front(result, number)
    click.echo(f"Wrote {folder / RESULT} and {folder / report.FILE}.")
    click.echo(f"Beside them, with schedule {number}: {', '.join(path.name for path in paths)}.")
