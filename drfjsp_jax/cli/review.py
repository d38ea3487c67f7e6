"""The planner's questions to a result: `explain` and `compare`."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from drfjsp_jax.cli import options
from drfjsp_jax.cli.options import PATH
from drfjsp_jax.cli.terminal import print_table
from drfjsp_jax.shop.errors import InputError, shown, suggestion

if TYPE_CHECKING:
    from drfjsp_jax.results.lateness import Order
    from drfjsp_jax.results.past import Past
    from drfjsp_jax.shop.instance import Instance
    from drfjsp_jax.shop.schedule import Schedule


@click.command()
@click.argument("result", type=PATH)
@click.argument("order")
@options.picking
def explain(result: Path, order: str, pick: str | None, deadline: str | None) -> None:
    """Say what each step of ORDER waited for, by default in the picked schedule."""
    from drfjsp_jax.formats.result_json import read_result
    from drfjsp_jax.results.lateness import orders_of
    from drfjsp_jax.results.past import past_of

    plan = read_result(result)
    if (shop := plan.instance) is None:
        raise InputError(f"{result}: it does not hold its shop, as the results of drfjsp do")
    number = plan.followed
    if pick or deadline:
        number = plan.number(pick or "recommended", deadline=deadline)
    schedule, past = plan.schedules[number - 1], past_of(plan, str(result))
    unplanned = {other.job: other.status for other in (*past.held, *past.assumed)} if past else {}
    orders = {o.job: o for o in orders_of(shop, schedule, past.finishing if past else ())}
    if order in unplanned:
        click.echo(f"{order} is not planned. It is {unplanned[order]}.")
    elif order in orders:
        _print_finish(orders[order], number)
        _print_steps(shop, schedule, past, order)
    else:
        raise InputError(
            f"{result}: its plan has no order {shown(order)}{suggestion(order, orders)}"
        )


def _print_finish(order: "Order", number: int) -> None:
    from drfjsp_jax.results.lateness import moment_in_words

    words = f"In schedule {number}, {order.job} is finished {moment_in_words(order.finish)}."
    if order.due is not None:
        verdict = f"{order.late_by} late" if order.late_by else "in time"
        words += f" It is due {moment_in_words(order.due)}, so it is {verdict}."
    click.echo(words)


def _print_steps(shop: "Instance", schedule: "Schedule", past: "Past | None", order: str) -> None:
    from drfjsp_jax.results.explaining import Explainer, waits_in_words
    from drfjsp_jax.results.lateness import moment_in_words

    for step in past.running if past else ():
        if (step.job, step.kind) == (order, "process"):
            place, until = step.machine or "outside", shop.clock.words(step.end, end=True)
            click.echo(f"Step {step.step} is in progress on {place} until {until}.")
    if order in shop.job_named:
        rows = []
        for explained in Explainer(shop, schedule, past).order(order):
            row, waits = explained.row, waits_in_words(shop, explained).replace("; ", "\n")
            times = shop.clock.span(row.start, row.end) if shop.calendar else (row.start, row.end)
            rows.append((row.step, row.machine or "outside", *map(moment_in_words, times), waits))
        print_table(("step", "machine", "start", "end", "waited for"), rows, numbers=False)
        click.echo(
            f"The first step waits from {shop.clock.words(past.now if past else Decimal())}."
        )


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
    differences = comparison.compare(one, other, (str(old), str(new)), numbers)
    click.echo(f"Schedule {numbers[0]} of {old}, against schedule {numbers[1]} of {new}:")
    for header, rows in (
        (comparison.ORDERS, differences.orders),
        (comparison.STEPS, differences.steps),
    ):
        if rows:
            cells = (
                [moment_in_words(v) if isinstance(v, date | Decimal) else v for v in row]
                for row in rows
            )
            print_table(header, cells, numbers=False)
            click.echo()
    click.echo(
        f"Of {differences.shared:,} steps in both, {len(differences.steps):,} moved to another "
        f"machine or place in its sequence, and {differences.retimed:,} only start at another time."
    )
    if out:
        click.echo(f"Wrote {', '.join(map(str, write_changes(differences, out)))}.")
