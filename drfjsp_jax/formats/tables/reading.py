"""From a workbook or CSV files to a shop, with every problem by sheet, row and column.

`locating` finds the tables, `columns` gives their columns a meaning, and `resources`,
`orders` and `week` build the shop.
"""

from collections.abc import Collection
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from drfjsp_jax.formats.tables.cells import Cell, Sheet
from drfjsp_jax.formats.tables.columns import MOMENTS, TIMES, Columns, Table
from drfjsp_jax.formats.tables.csv_files import read_csv
from drfjsp_jax.formats.tables.dates import DateReader, is_date
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.guards import check_guards
from drfjsp_jax.formats.tables.locating import find_blocks, known_headings
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.orders import Jobs
from drfjsp_jax.formats.tables.resources import Resources
from drfjsp_jax.formats.tables.settings_table import read_settings
from drfjsp_jax.formats.tables.times import TimeReader
from drfjsp_jax.formats.tables.vocabulary import Vocabulary
from drfjsp_jax.formats.tables.week import Week
from drfjsp_jax.problem import building
from drfjsp_jax.problem.errors import InputError, shown
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.rounding import DEFAULT_RESOLUTION, round_times


def sheets_of(
    path: Path, is_workbook: bool, encoding: str | None, vocabulary: Vocabulary
) -> list[Sheet]:
    if not is_workbook:
        return read_csv(path, encoding, partial(known_headings, vocabulary))
    from drfjsp_jax.formats.tables.workbook import read_workbook

    return read_workbook(path)


def _tables(sheets: list[Sheet], vocabulary: Vocabulary, findings: Findings) -> dict[str, Table]:
    blocks = find_blocks(vocabulary, sheets, findings)
    for heading in vocabulary.unseen():
        found = ", ".join(shown(h.text) for b in blocks.values() for h in b.headings[:40] if h.text)
        raise InputError(
            f"{findings.source}: no column is headed {shown(heading)}, as --column says. "
            f"The headings are {found}"
        )
    known: dict[str, Collection[str]] = {}
    for block in blocks.values():
        roles = vocabulary.roles_among(block.kind, block.headings)
        known |= dict.fromkeys(roles & {"quantity", "due"}, ())
    tables = {}
    for kind, block in blocks.items():  # the operations come first
        if (table := Columns(vocabulary, block, findings, known).table()) is not None:
            tables[kind] = table
            for role, column in (
                ("job", "job"),
                ("part", "job"),
                ("machine", "machine"),
                ("fixture", "fixtures"),
            ):
                if kind == "operations":
                    known[role] = {loose(row[column].text) for row in table.rows if column in row}
    if "operations" not in blocks and not findings.problems:
        findings.refuse(
            findings.source,
            "no operations table was found; it is headed job, step, machine, time, fixtures",
        )
    if "operations" not in tables:
        raise InputError(*findings.problems)
    return tables


def _cells(tables: dict[str, Table], roles: tuple[str, ...]) -> list[Cell]:
    rows = (row for kind, table in tables.items() if kind != "shifts" for row in table.rows)
    return [row[role] for row in rows for role in roles if role in row]


def read_shop(
    sheets: list[Sheet], source: str, name: str, vocabulary: Vocabulary, resolution: Decimal | None
) -> tuple[Instance, list[str]]:
    """The shop, and the headings that were interpreted."""
    findings = Findings(source)
    tables = _tables(sheets, vocabulary, findings)
    settings = read_settings(tables.get("settings"), findings)
    start = settings.pop("start", None)
    moments = _cells(tables, (*MOMENTS, "date"))
    durations = _cells(tables, TIMES) + [c for c in moments if not (start or is_date(c))]
    times = TimeReader(durations, settings.get("time_unit"))
    dates = DateReader(moments, start, settings.pop("date_order", None), times, findings)
    resources = Resources(tables, times, findings)
    # `write` sets both of these, and in what it writes a 0 is a time.
    exported = "no time" if {"setup_mode", "resolution"} <= settings.keys() else None
    jobs = Jobs(tables, resources, dates, settings.pop("zero_means", exported), findings)
    check_guards(tables, jobs.routings, findings)
    stated = settings.pop("resolution", DEFAULT_RESOLUTION)
    document: dict[str, Any] = {"name": name, **settings, "time_unit": times.unit}
    document |= {"jobs": jobs.document(), **resources.document(by_use=jobs.by_part)}
    document |= Week(tables, resources, dates, findings).document()
    document = round_times(document, resolution or stated, findings.locate)
    try:
        instance = building.build_instance(document, source, findings.locate)
    except InputError as error:
        # What a cell's own problem left out must not be reported as a second one.
        echoes = ("has no operations", "cannot be empty", "at least one", "no machine-fixture")
        hide = echoes * findings.incomplete + ("unknown fixture",) * resources.no_setups
        findings.problems += [p for p in error.problems if not any(echo in p for echo in hide)]
    if findings.problems:
        raise InputError(*findings.problems)
    return instance, list(dict.fromkeys(findings.interpreted))
