"""`drfjsp solve`."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from drfjsp_jax import cli
from drfjsp_jax.cli import options
from drfjsp_jax.cli.options import PATH
from drfjsp_jax.cli.terminal import progress_bar

if TYPE_CHECKING:
    from drfjsp_jax.cli.folder import OutputChoices
    from drfjsp_jax.results.result import Result
    from drfjsp_jax.running.run import Run
    from drfjsp_jax.shop.instance import Instance

SIGNALS = (signal.SIGINT, signal.SIGTERM)
RANKS = ("SLURM_PROCID", "OMPI_COMM_WORLD_RANK")


class Stop(threading.Event):
    """Set by the first Ctrl-C or SIGTERM. A further Ctrl-C ends the command at once."""

    status = 0
    _at = 0.0

    def _handle(self, number: int, _: object) -> None:
        # A launcher may pass on a Ctrl-C that this process has had already.
        if self.is_set() and number == signal.SIGINT and time.monotonic() > self._at + 1:
            raise KeyboardInterrupt
        self.status, self._at = 128 + number, time.monotonic()
        self.set()

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        before = [signal.signal(number, self._handle) for number in SIGNALS]
        try:
            yield
        finally:
            for number, handler in zip(SIGNALS, before, strict=True):
                signal.signal(number, handler)


@click.command()
@click.argument("instance", type=PATH)
@options.out_folder("out/ and the shop's file name")
@click.option("--time-limit", type=float, metavar="SECONDS", help="From the command's start.")
@click.option("--generations", type=int, help="Stop after this many. Makes the run repeatable.")
@click.option("--evaluations", type=int, help="Stop within this many. Makes the run repeatable.")
@click.option("--population", type=int, help="The number of individuals.")
@click.option("--seed", type=int, help="[default: 0]")
@click.option("--algorithm", metavar="memetic|nsga2|mode|random", help="[default: memetic]")
@click.option(
    "--objectives",
    metavar="A,B",
    help="One or two of makespan, setup_time, tardiness, late_jobs, flow_time, workload and "
    "max_workload. With --config large, nsga2 or mode, any number.",
)
@click.option(
    "--config",
    metavar="NAME_OR_FILE",
    multiple=True,
    help="paper, large or TOML. Later ones and flags override it.",
)
@click.option("--threshold", type=float, help="SSA4STR's similarity threshold.  [default: 1]")
@click.option("--setup-weight", type=float, help="SSA4STR's weight of setups.  [default: 0.75]")
@click.option(
    "--survival", metavar="deb|distinct|nsga3|paper", help="Of nsga2 and mode.  [default: deb]"
)
@options.picking
@options.until
@click.option("--no-plots", is_flag=True, help="Skip the images.")
@click.option("--resume", is_flag=True, help="Continue or extend the run in DIR.")
@click.option("--warm-start", type=PATH, metavar="RESULT", help="Start from an earlier front.")
@click.option("--replan", type=PATH, metavar="RESULT", help="Keep what this plan has begun.")
@click.option("--now", metavar="WHEN", help="With --replan: the time or date to plan from.")
@click.option("--repair", is_flag=True, help="With --replan: trade lateness against changes.")
@click.option(
    "--freeze", metavar="WHEN", help="With --replan: keep the steps before then in place."
)
@click.option(
    "--reporting",
    type=click.Choice(["complete", "exceptions"]),
    help="Whether the file shows all progress, or only what differs from the plan.",
)
@click.option("--checkpoint-interval", type=float, metavar="SECONDS", help="[default: 5]")
@options.reading
@click.option("--devices", type=int, help="How many of this host's to use.  [default: all]")
@options.layout
@click.option("--no-cache", is_flag=True, help="Do not keep or reuse compiled programs.")
@click.option("--distributed", is_flag=True, help="Join the other tasks of srun or mpirun.")
@click.option("--coordinator", metavar="HOST:PORT", help="Join by hand: process 0's address.")
@click.option("--processes", type=click.IntRange(1), help="Join by hand: how many there are.")
@click.option("--process-id", type=click.IntRange(0), help="Join by hand: this one's, from 0.")
def solve(
    instance: Path,
    out: Path | None,
    config: tuple[str, ...],
    pick: str | None,
    deadline: str | None,
    until: str | None,
    repair: bool,
    freeze: str | None,
    reporting: str | None,
    no_plots: bool,
    resume: bool,
    warm_start: Path | None,
    replan: Path | None,
    now: str | None,
    no_cache: bool,
    distributed: bool,
    **given: Any,
) -> int:
    """Find the Pareto front of a shop, and write schedules, charts and a report."""
    from drfjsp_jax.cli import folder
    from drfjsp_jax.formats.storage import claimed
    from drfjsp_jax.results.result import parse_pick
    from drfjsp_jax.running import checkpoint
    from drfjsp_jax.running.request import make_request
    from drfjsp_jax.running.situation import Followed

    followed = Followed(replan, now, pick, deadline, repair, freeze, reporting)
    pick = pick or "recommended"
    parse_pick(pick, deadline)
    hosts = [given.pop(name) for name in ("coordinator", "processes", "process_id")]
    distributed |= any(value is not None for value in hosts)
    first = not (hosts[2] or (distributed and _has_later_rank()))
    shop, out = (
        options.read_shop(instance, given, first),
        out or Path("out", instance.resolve().stem),
    )
    saved = out / checkpoint.FILE
    with progress_bar("preparing", first):
        request = make_request(shop, config, given, (), warm_start, saved, resume, followed)
    wanted = folder.OutputChoices(pick, deadline, until, not no_plots, request.situation.followed)
    _require_possible(wanted, request.instance)
    if first:
        click.get_current_context().with_resource(claimed(out))
    stop = Stop()
    with stop.listening():
        options.start_jax(not (no_cache or distributed), request.settings.devices)
    with _joined(*hosts) if distributed else contextlib.nullcontext(), stop.listening():
        from drfjsp_jax.running.run import LOST, Run

        with progress_bar("preparing", first):
            run = Run(request, cli.STARTED, files=True, images=wanted.plots)
        if run.writes and not resume:
            folder.set_aside(out)
        result = _search(run, stop, run.writes)
        reason = result.run["stopped_by"]
        if reason == LOST:
            click.echo("error: another process of this run was lost", err=True)
        else:
            cli.awaited = False  # JAX keeps the others until this one ends too
        if run.writes:
            _write(result, out, wanted._replace(plots=wanted.plots and not stop.is_set()))
    return stop.status or {LOST: 1, "interrupted": 128 + signal.SIGTERM}.get(reason, 0)


def _has_later_rank() -> bool:
    return any(os.environ.get(name, "0") != "0" for name in RANKS)


def _require_possible(wanted: "OutputChoices", shop: "Instance") -> None:
    from drfjsp_jax.results.result import require_pickable, shop_time

    require_pickable(wanted.pick, bool(wanted.followed or shop.dues))
    if wanted.pick == "fewest-changes" and not wanted.followed:
        raise click.BadParameter("fewest-changes needs --replan", param_hint="--pick")
    for name, moment in (("deadline", wanted.deadline), ("until", wanted.until)):
        if moment is not None:
            shop_time(shop, moment, name)


def _write(result: "Result", out: Path, wanted: "OutputChoices") -> None:
    from drfjsp_jax.cli import folder
    from drfjsp_jax.running.run import LOST

    if wanted.followed:
        pick, deadline = _pick_again(result, wanted.pick, wanted.deadline)
        wanted = wanted._replace(pick=pick, deadline=deadline)
    unfinished = result.run["stopped_by"] in (LOST, "interrupted")
    folder.write_all(result, out, wanted._replace(plots=wanted.plots and not unfinished))
    if unfinished:
        click.echo(f"Add --resume --out {out} to continue, or draw the charts with `drfjsp plot`.")


def _pick_again(result: "Result", pick: str, deadline: str | None) -> tuple[str, str | None]:
    """A number means nothing on the new front, and a deadline may be out of reach by now."""
    from drfjsp_jax.results.result import is_pickable
    from drfjsp_jax.shop.errors import InputError, notify

    if pick.isdecimal() or not is_pickable(pick, bool(result.instance and result.instance.dues)):
        pick = "recommended"
    try:
        result.number(pick, deadline=deadline)
    except InputError as error:
        notify(f"{error}, and that one is picked")
        return "fastest", None
    return pick, deadline


@contextlib.contextmanager
def _joined(coordinator: str | None, processes: int | None, rank: int | None) -> Iterator[None]:
    from drfjsp_jax.backend.hosts import ProcessesDiffer, join

    try:
        with progress_bar("waiting for the other processes"):
            join(coordinator, processes, rank)
        cli.awaited = True
        yield
    except ProcessesDiffer:
        cli.awaited = False
        raise


def _search(run: "Run", stop: Stop, shown: bool) -> "Result":
    from drfjsp_jax.results.fronts import labels_of
    from drfjsp_jax.results.result import Progress

    generations, seconds = run.generations, run.settings.time_limit
    labels = labels_of(run.request.criteria.names)
    with progress_bar("compiling", shown) as show:

        def report(step: Progress) -> None:
            by_time = (time.monotonic() - run.started) / seconds if seconds else 0
            least = zip(labels, map(min, zip(*step.front, strict=True)), strict=True)
            show(
                max(by_time, step.generation / generations if generations else 0),
                f"gen {step.generation:,}, front {len(step.front)}, "
                + ", ".join(f"{label} {value:g}" for label, value in least),
            )

        return run.search(report, stop)
