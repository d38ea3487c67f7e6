"""The commands that only read and write files."""

from pathlib import Path
from typing import Any

import click

from drfjsp_jax.cli import options
from drfjsp_jax.cli.options import PATH
from drfjsp_jax.shop.errors import MOST_PROBLEMS, InputError


@click.command()
@click.argument("instance", type=PATH)
@click.argument("result", type=PATH)
@options.reading
def check(instance: Path, result: Path, **reading: Any) -> int:
    """Verify every schedule of a result against a shop."""
    from drfjsp_jax.formats.result_json import parse_result
    from drfjsp_jax.results.past import past_of
    from drfjsp_jax.results.validator import front_violations
    from drfjsp_jax.shop.fingerprint import fingerprint

    shop, plan = options.read_shop(instance, reading), parse_result(result)
    front, past = plan.front, past_of(plan, str(result))
    if past and plan.instance and past.shop == fingerprint(shop):
        shop = plan.instance
        click.echo(f"{result} plans what was left of it at {shop.clock.words(past.now)}.")
    problems = front_violations(shop, front, plan.objectives)
    for problem in problems[:MOST_PROBLEMS]:
        click.echo(f"{result}, {problem}", err=True)
    if problems:
        click.echo(f"{result} is not valid: {len(problems)} violation(s)", err=True)
        return 1
    click.echo(f"{result} is valid: {len(front)} schedule(s) of {len(shop.operations)} operations")
    return 0


@click.command()
@click.argument("source", type=PATH)
@click.argument("target", type=PATH)
@options.reading
def convert(source: Path, target: Path, **reading: Any) -> None:
    """Write a shop as .json, .xlsx, .csv, .fjs or a folder of CSV files."""
    from drfjsp_jax.formats.shop_formats import write
    from drfjsp_jax.formats.storage import keeping, reporting

    shop = options.read_shop(source, reading)
    with reporting(target, "write it"):
        if target.exists() and target.samefile(source):
            raise InputError(f"{target}: this is the source; name another file")
    with keeping(target):
        write(shop, target)
    click.echo(f"Wrote {target}.")


@click.command()
@click.argument("result", type=PATH)
@options.out_folder("beside RESULT")
@options.picking
@options.until
def export(
    result: Path, out: Path | None, pick: str | None, deadline: str | None, until: str | None
) -> None:
    """Write one schedule's dispatch lists, and the result with that schedule as its pick."""
    from drfjsp_jax.cli.folder import RESULT
    from drfjsp_jax.cli.terminal import print_orders
    from drfjsp_jax.formats.dispatch import list_files
    from drfjsp_jax.formats.result_json import picked_text, read_result, require_same_front
    from drfjsp_jax.formats.storage import claimed, write_together
    from drfjsp_jax.results.fronts import in_words, totals_of
    from drfjsp_jax.results.lateness import with_pick
    from drfjsp_jax.results.past import past_of

    plan, out = read_result(result), out or result.parent
    number = plan.number(pick or "recommended", deadline=deadline)
    plan = with_pick(plan, number)
    with claimed(out):
        target = result if out.samefile(result.parent) else out / RESULT
        require_same_front(result, target)
        schedule, past = plan.schedules[number - 1], past_of(plan, str(result))
        files = {
            out / name: data
            for name, data in list_files(schedule, plan.instance, past, until).items()
        }
        paths = write_together(files | {target: picked_text(result, plan)})
    totals = in_words(totals_of(schedule, plan.all_objectives))
    click.echo(f"Schedule {number}: {totals}.")
    print_orders(plan, number)
    click.echo(f"Wrote {', '.join(map(str, paths))}.")


@click.command()
@click.argument("result", type=PATH)
@options.out_folder("beside RESULT")
@options.picking
@click.option("--format", "suffix", type=click.Choice(["png", "svg", "pdf"]), default="png")
def plot(
    result: Path, out: Path | None, pick: str | None, deadline: str | None, suffix: str
) -> None:
    """Draw a result's front and one schedule's Gantt charts, and write its report."""
    from drfjsp_jax.formats.result_json import read_result
    from drfjsp_jax.plotting import report
    from drfjsp_jax.plotting.images import write_plots

    plan, out = read_result(result), out or result.parent
    number = plan.number(pick or "recommended", deadline=deadline)
    report.write_report(plan, number, out / report.FILE)
    paths = [out / report.FILE, *write_plots(plan, number, out, suffix)]
    click.echo(f"Wrote {', '.join(map(str, paths))}.")
