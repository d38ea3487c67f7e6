"""Tables and progress. Names are printed as typed, never as markup."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import click

from drfjsp_jax import cli

if TYPE_CHECKING:
    from drfjsp_jax.results.result import Result
    from drfjsp_jax.shop.schedule import Schedule

MOST_ROWS = 100


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], numbers: bool = True
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for title in header:
        table.add_column(title, justify="right" if title and numbers else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if value is None else str(value)) for value in row))
    console = Console()
    if not console.is_terminal:
        console.width = 1000
    console.print(table)


def _further(result: "Result", schedule: "Schedule") -> dict[str, object]:
    """Return what the table shows of a schedule beside its objectives."""
    from drfjsp_jax.results.lateness import orders_of, outcome_of
    from drfjsp_jax.results.past import past_of

    shop, facts = result.instance, dict[str, object]()
    if "replan" in result.run and "changes" not in result.objectives:
        facts["changes"] = schedule.changes
    if shop and (shop.dues or shop.calendar):
        past = past_of(result, "the result")
        late, worst, finish = outcome_of(orders_of(shop, schedule, past.finishing if past else ()))
        facts |= {"late orders": late, "worst lateness": worst} if shop.dues else {}
        facts["finish"] = finish
    return facts


def _print_schedules(result: "Result", picked: int | None) -> None:
    """A long front is thinned, and keeps its ends, its knee and the pick."""
    from drfjsp_jax.results.fronts import labels_of, point_of
    from drfjsp_jax.shop.values import plain

    size, names = len(result.schedules), result.all_objectives
    marks = {"knee": result.number(), "recommended": result.number("recommended")}
    marks |= {"picked": picked} if picked and picked != marks["recommended"] else {}
    shown, rows = {1, size, *marks.values(), *range(1, size, -(-size // MOST_ROWS))}, []
    for number in sorted(shown):
        facts = _further(result, schedule := result.schedules[number - 1])
        notes = ", ".join(name for name, marked in marks.items() if marked == number)
        rows.append((number, *map(plain, point_of(schedule, names)), *facts.values(), notes))
    print_table(("schedule", *labels_of(names), *facts, ""), rows)
    if len(shown) < size:
        click.echo(f"{len(shown)} of {size} schedules are listed. The report has them all.")


def print_front(result: "Result", picked: int | None) -> None:
    from drfjsp_jax.results.fronts import gaps_in_words
    from drfjsp_jax.results.past import past_of

    run = result.run
    click.echo(
        f"{result.instance.name if result.instance else 'shop'}: {run['settings']['algorithm']}, "
        f"{run['generations']:,} generations, {run['evaluations']:,} evaluations, "
        f"{run['seconds']:.1f} s (stopped: {run['stopped_by']})"
    )
    _print_schedules(result, picked)
    number, past = picked or result.number("recommended"), past_of(result, "the result")
    if past and "replan" in run:
        schedule = result.schedules[number - 1]
        click.echo(
            f"Kept {past.kept:,} step(s) that had begun by the old plan. In schedule {number}, "
            f"{schedule.changes} of the other {len(schedule.operations):,} "
            f"changed place, and {past.changed_machine[number - 1]:,} changed machine."
        )
    print_orders(result, number)
    if bounds := result.lower_bounds:
        click.echo(gaps_in_words(result.front, bounds))


def print_orders(result: "Result", number: int) -> None:
    """Name the orders that a planner must hear of."""
    from drfjsp_jax.results.lateness import moment_in_words, newly_late, orders_of
    from drfjsp_jax.results.past import past_of
    from drfjsp_jax.shop.values import date_of

    shop, past = result.instance, past_of(result, "the result")
    if shop is None or past is None:
        return
    orders = orders_of(shop, result.schedules[number - 1], past.finishing)
    late = newly_late(orders, past.earlier) if past.earlier else []
    for title, names in (
        ("Assumed finished, by the old plan and by no report", [o.job for o in past.assumed]),
        ("On hold, or awaiting an order that is", [order.job for order in past.held]),
        (f"Late in schedule {number}, and in time in the old plan", late),
    ):
        if names:
            click.echo(f"{title}: {', '.join(names)}.")
    for name, finish in result.quote.items():
        moment = moment_in_words(date_of(finish) if isinstance(finish, str) else finish)
        click.echo(f"To quote: schedule {number} finishes {name} by {moment}.")


class _Lines:
    """Progress where there is no terminal: a line whenever the command has long been silent."""

    def __init__(self, text: str) -> None:
        self.text, self.over = text, threading.Event()

    def write(self) -> None:
        while not self.over.wait(max(cli.STARTED + cli.next_line - time.monotonic(), 0)):
            seconds = time.monotonic() - cli.STARTED
            cli.next_line = seconds + min(max(5, seconds / 20), 30)
            with contextlib.suppress(OSError, ValueError):  # nobody is reading
                click.echo(f"{seconds:.0f} s: {self.text}", err=True)


@contextlib.contextmanager
def progress_bar(text: str, shown: bool = True) -> Iterator[Callable[[float, str], None]]:
    """A function that sets the share done and the text."""
    if not (shown and sys.stderr.isatty()):
        lines = _Lines(text)
        if shown:
            threading.Thread(target=lines.write, daemon=True).start()
        try:
            yield lambda share, text: setattr(lines, "text", text)
        finally:
            lines.over.set()
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.BarColumn(16),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
    ) as bar:
        task = bar.add_task(text, total=1.0)
        yield lambda share, text: bar.update(task, completed=min(share, 0.999), description=text)
