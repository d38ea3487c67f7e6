"""The files of a run's output folder. One that is open elsewhere does not hold up the rest."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import NamedTuple

import click

from drfjsp_jax.formats import dispatch
from drfjsp_jax.formats.result_json import write_checked
from drfjsp_jax.formats.storage import reporting
from drfjsp_jax.plotting import report
from drfjsp_jax.results.comparison import compare
from drfjsp_jax.results.lateness import with_pick
from drfjsp_jax.results.past import past_of
from drfjsp_jax.results.result import Result
from drfjsp_jax.running import checkpoint
from drfjsp_jax.shop.errors import InputError, notify

RESULT = "result.json"
PLOTS = (
    "pareto.png",
    "objectives.png",
    "convergence.png",
    *(f"gantt-{by}s.png" for by in ("machine", "fixture", "worker")),
)
DERIVED = (report.FILE, *dispatch.FILES, *dispatch.CHANGES, *PLOTS)


def set_aside(folder: Path) -> None:
    """Move an earlier run's files into ``earlier/1``, ``earlier/2`` and so on: all or none."""
    with reporting(folder, "move the earlier run's files"):
        paths = [folder / name for name in (RESULT, checkpoint.FILE, *DERIVED)]
        if not (paths := [path for path in paths if path.exists()]):
            return
        shelf = next(p for n in count(1) if not (p := folder / "earlier" / str(n)).exists())
        shelf.mkdir(parents=True)
        with contextlib.ExitStack() as undo:
            undo.callback(shelf.rmdir)
            for path in paths:
                try:
                    undo.callback(path.rename(shelf / path.name).rename, path)
                except OSError:
                    undo.callback((shelf / path.name).unlink, missing_ok=True)
                    with reporting(path, "move it"):
                        shutil.copy2(path, shelf)
                    notify(
                        f"{path} could only be copied. If it is open, close it before this run ends"
                    )
            undo.pop_all()
    click.echo(f"note: the earlier run's files were moved to {shelf}", err=True)


class OutputChoices(NamedTuple):
    pick: str
    deadline: str | None
    until: str | None
    plots: bool
    followed: tuple[Result, int, str] | None = None  # in a replan: also its number and its place


def write_all(result: Result, folder: Path, wanted: OutputChoices) -> None:
    """The result is written first and the table printed last, so neither can lose a file."""
    from drfjsp_jax.cli.terminal import print_front, progress_bar

    problems: list[str] = []

    @contextlib.contextmanager
    def going_on() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            problems.extend(error.problems)

    with progress_bar("writing"):
        saved, number, paths = folder / RESULT, None, []
        with going_on():
            number = result.number(wanted.pick, deadline=wanted.deadline)
        result = with_pick(result, number)
        with going_on():
            write_checked(result, saved)
        if problems:
            with going_on(), reporting(saved, "write it elsewhere"):
                saved = Path(tempfile.mkdtemp(prefix="drfjsp-"), RESULT)
                write_checked(result, saved)
        for name in DERIVED:
            with contextlib.suppress(OSError):  # found out below, or else reported as outdated
                (folder / name).unlink(missing_ok=True)
        stale = {path: path.stat() for name in DERIVED if (path := folder / name).exists()}
        with going_on():
            report.write_report(result, result.followed, folder / report.FILE)
        if number:
            with going_on():
                schedule, past = result.schedules[number - 1], past_of(result, str(saved))
                files = dispatch.list_files(schedule, result.instance, past, wanted.until)
                paths += dispatch.write_files(folder, files)
        if number and wanted.followed:
            with going_on():
                old, followed, place = wanted.followed
                comparison = compare(old, result, (place, str(saved)), (followed, number))
                paths += dispatch.write_changes(comparison, folder)
        if number and wanted.plots:
            from drfjsp_jax.plotting.images import write_plots

            with going_on():
                paths += write_plots(result, number, folder)
    print_front(result, number)
    problems += [
        f"{path}: it is still the earlier run's"
        for path, stat in stale.items()
        if path.exists() and path.stat().st_mtime_ns == stat.st_mtime_ns
    ]
    if problems:
        again = "write the lists" if number else "pick"
        raise InputError(*problems, f"the front is in {saved}; {again} again with `drfjsp export`")
    click.echo(f"Wrote {saved} and {folder / report.FILE}.")
    click.echo(f"Beside them, with schedule {number}: {', '.join(path.name for path in paths)}.")
