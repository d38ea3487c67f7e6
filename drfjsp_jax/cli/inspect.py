"""`drfjsp inspect`."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from drfjsp_jax.cli import options
from drfjsp_jax.cli.options import PATH
from drfjsp_jax.shop.errors import InputError, shown, suggestion

if TYPE_CHECKING:
    from drfjsp_jax.formats.tables.findings import Findings
    from drfjsp_jax.formats.tables.mapping import TableMapping
    from drfjsp_jax.shop.instance import Instance


@click.command()
@click.argument("file", type=PATH)
@click.option("--order", help="The order to work out.  [default: the first]")
@click.option("--machine", help="The machine whose week to show.  [default: the first]")
@click.option("--out", "--write-mapping", type=PATH, help="Write the reading as a mapping file.")
@options.reading
def inspect(
    file: Path, order: str | None, machine: str | None, out: Path | None, **flags: Any
) -> None:
    """Show how a shop's sheets and columns are read, one order, and one machine's week."""
    from drfjsp_jax.formats.shop_formats import interpret
    from drfjsp_jax.formats.tables.findings import Findings

    given = flags["mapping"]
    findings, mapping = Findings(str(file), worked_out=True), options.mapping_in(flags)
    if out and out.exists() and not (given and given.exists() and out.samefile(given)):
        raise InputError(f"{out}: it exists. Name another file, or give it as --mapping too")
    try:
        shop = interpret(file, flags["resolution"], flags["encoding"], mapping, findings)
    finally:  # what was understood helps most when the reading fails
        _show_tables(findings)
        if out and findings.understood:
            _write_mapping(out, findings, mapping)
    if out and not findings.understood:
        raise InputError(f"{file}: a mapping is for workbooks and CSV files, and this is neither")
    click.echo(options.summary(shop))
    _show_order(shop, findings, _one_of([job.name for job in shop.jobs], order, "--order"))
    _show_week(shop, shop.machines[_one_of(list(shop.machines), machine, "--machine")])


def _one_of(names: list[str], name: str | None, flag: str) -> int:
    if name is not None and name not in names:
        raise InputError(f"{flag}: the shop has no {shown(name)}{suggestion(name, names)}")
    return names.index(name) if name else 0


def _show_tables(findings: "Findings") -> None:
    for sheet, kind, columns in findings.understood:
        click.echo(f"{sheet.place} holds the {kind}:")
        rows = [(shown(c.heading), c.meaning, ", ".join(map(shown, c.samples))) for c in columns]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            click.echo("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
        click.echo()


def _write_mapping(path: Path, findings: "Findings", mapping: "TableMapping") -> None:
    from copy import deepcopy

    from drfjsp_jax.formats.storage import write_atomically
    from drfjsp_jax.formats.tables.mapping import ANY_TABLE, as_toml

    extended, unused = deepcopy(mapping), {}
    extended.statuses = findings.statuses | extended.statuses
    for sheet, kind, columns in findings.understood:
        headings = [column.heading.casefold() for column in columns]
        # Neither a repeated heading nor a rewritten sheet's own can be named.
        distinct = [c for c in columns if c.heading and headings.count(c.heading.casefold()) == 1]
        if kind != "settings" and not sheet.origins:
            extended.sheets.setdefault(sheet.name, kind)
            extended.columns[kind] = {c.heading: c.role for c in distinct if c.role}
            unused[kind] = [(c.heading, c.meaning) for c in distinct if not c.role]
            for heading in extended.columns[kind]:
                extended.columns[ANY_TABLE].pop(heading, None)
    write_atomically(path, as_toml(extended, unused))
    click.echo(f"Wrote {path}. Edit it, and give it to later commands with --mapping.\n")


def _show_order(shop: "Instance", findings: "Findings", index: int) -> None:
    from drfjsp_jax.shop.values import plain

    def words(value: Any) -> str:
        if isinstance(value, dict):
            return f"{value['job']} step {value['operation']}"
        if isinstance(value, list | tuple):
            return ", ".join(map(words, value))
        return str(value) if isinstance(value, str | int) else plain(value)

    def listed(record: Any, *shown_apart: str) -> str:
        said = record.model_dump(exclude_defaults=True, exclude={*shown_apart, "details"})
        pairs = (*said.items(), *record.details.items())
        return "; ".join(f"{key.replace('_', ' ')} {words(value)}" for key, value in pairs)

    job = shop.jobs[index]
    click.echo(f"\nOrder {job.name}: {listed(job, 'name', 'operations')}".rstrip(": "))
    for k, (label, step) in enumerate(zip(job.step_labels, job.operations, strict=True)):
        click.echo(f"  step {label}: {listed(step, 'label', 'machines', 'options')}".rstrip(": "))
        ways = [(m, None, time) for m, time in step.machines.items()]
        for machine, fixture, time in (
            *ways,
            *((w.machine, w.fixture, w.time) for w in step.options),
        ):
            working = (findings.workings or {}).get((("jobs", index, "operations", k), machine))
            place = f"{machine} with {fixture}" if fixture else machine
            how = f" ({working})" if working and not fixture else ""
            click.echo(f"    {place}: {plain(time)} {shop.time_unit or ''}".rstrip() + how)


def _show_week(shop: "Instance", machine: str) -> None:
    from drfjsp_jax.shop.calendar import DAY, is_general

    if not (calendar := shop.calendar):
        click.echo(f"\nThere is no calendar, so {machine} works at all times but its downtime.")
        return
    clock, start = shop.clock, datetime.fromisoformat(calendar.start)
    shifts = [shift for shift in calendar.all_shifts if machine in shift.machines]
    extra = [
        period for period in calendar.extra if is_general(period) or machine in period.machines
    ]
    periods = clock.periods(shifts or [*filter(is_general, calendar.all_shifts)], extra)
    click.echo(f"\n{machine}'s first week:")
    midnight = start.replace(hour=0, minute=0, second=0)
    for k in range(7):
        low = k * DAY - int((start - midnight).total_seconds())
        spans = [
            (max(a, low) - low, min(b, low + DAY) - low)
            for a, b in periods
            if a < low + DAY and b > low
        ]
        hours = ["-".join(f"{s // 3600:02}:{s // 60 % 60:02}" for s in span) for span in spans]
        click.echo(f"  {midnight + timedelta(k):%a %Y-%m-%d}  {', '.join(hours) or 'closed'}")
    for stop in [stop for stop in shop.downtime if stop.machine == machine][:10]:
        click.echo(f"  down from {stop.begin} to {stop.end}".replace("T", " "))
