"""The planner's questions to a result: `explain` and `compare`."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import click

from drfjsp_jax.cli import options
from drfjsp_jax.cli.options import PATH
from drfjsp_jax.cli.terminal import print_table
from drfjsp_jax.shop.errors import InputError, shown, suggestion


@click.command()
@click.argument("result", type=PATH)
@click.argument("order")
@options.picking
def explain(result: Path, order: str, pick: str | None, deadline: str | None) -> None:
    """Say what each step of ORDER waited for, by default in the picked schedule."""
    from drfjsp_jax.formats.result_json import read_result
    from drfjsp_jax.results.explaining import Explainer, waits_in_words
    from drfjsp_jax.results.lateness import moment_in_words, orders_of
    from drfjsp_jax.results.past import past_of
    from drfjsp_jax.shop.values import ZERO

    found = read_result(result)
    if (shop := found.instance) is None:
        raise InputError(f"{result}: it does not hold its shop, as the results of drfjsp do")
    number = (
        found.number(pick or "recommended", deadline=deadline)
        if pick or deadline
        else found.followed
    )
    schedule, past = found.front[number - 1], past_of(found, str(result))
    orders = {own.job: own for own in orders_of(shop, schedule, past.finishing if past else ())}
    for other in (*past.held, *past.assumed) if past else ():
        if other.job == order:
            click.echo(f"{order} is not planned. It is {other.status}.")
            return
    if order not in orders:
        raise InputError(
            f"{result}: its plan has no order {shown(order)}{suggestion(order, orders)}"
        )
    own, running = orders[order], past.running if past else ()
    verdict = f"{own.late_by} late" if own.late_by else "in time"
    due = "" if own.due is None else f" It is due {moment_in_words(own.due)}, so it is {verdict}."
    click.echo(f"In schedule {number}, {order} is finished {moment_in_words(own.finish)}.{due}")
    for step in (step for step in running if (step.job, step.kind) == (order, "process")):
        until = shop.clock.words(step.end, end=True)
        click.echo(f"Step {step.step} is in progress on {step.machine or 'outside'} until {until}.")
    if any(job.name == order for job in shop.jobs):
        rows = []
        for explained in Explainer(shop, schedule, past).order(order):
            row, waits = explained.row, waits_in_words(shop, explained).replace("; ", "\n")
            times = shop.clock.span(row.start, row.end) if shop.calendar else (row.start, row.end)
            rows.append((row.step, row.machine or "outside", *map(moment_in_words, times), waits))
        print_table(("step", "machine", "start", "end", "waited for"), rows, numbers=False)
        click.echo(f"The first step waits from {shop.clock.words(past.now if past else ZERO)}.")


@click.command()
@click.argument("old", type=PATH)
@click.argument("new", type=PATH)
@click.option("--out", type=PATH, metavar="DIR", help="Also write both lists there, as CSV.")
def compare(old: Path, new: Path, out: Path | None) -> None:
    """List what differs between two results' picked schedules."""
    from drfjsp_jax.formats.dispatch import write_changes
    from drfjsp_jax.formats.result_json import read_result
    from drfjsp_jax.results import comparison
    from drfjsp_jax.results.lateness import moment_in_words

    one, other = read_result(old), read_result(new)
    numbers = one.followed, other.followed
    found = comparison.compare(one, other, (str(old), str(new)), numbers)
    click.echo(f"Schedule {numbers[0]} of {old}, against schedule {numbers[1]} of {new}:")
    for header, rows in ((comparison.ORDERS, found.orders), (comparison.STEPS, found.steps)):
        if rows:
            cells = (
                [moment_in_words(v) if isinstance(v, date | Decimal) else v for v in row]
                for row in rows
            )
            print_table(header, cells, numbers=False)
            click.echo()
    click.echo(
        f"Of {found.shared:,} steps in both, {len(found.steps):,} moved to another machine or "
        f"place in its sequence, and {found.retimed:,} only start at another time."
    )
    if out:
        click.echo(f"Wrote {', '.join(map(str, write_changes(found, out)))}.")
