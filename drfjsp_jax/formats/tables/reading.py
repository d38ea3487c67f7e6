"""From a workbook or CSV files to a shop, with every problem by sheet, row and column.

`layouts` and `locating` find the tables, and `columns` gives their columns a meaning. `unknown`
asks about any other column that could matter. `resources`, `orders` and `week` build the shop.
"""

from collections.abc import Collection
from decimal import Decimal
from functools import partial
from pathlib import Path

from drfjsp_jax.checking import building
from drfjsp_jax.checking.rounding import DEFAULT_RESOLUTION, round_times
from drfjsp_jax.formats.tables.amounts import Amounts
from drfjsp_jax.formats.tables.cells import Cell, Sheet
from drfjsp_jax.formats.tables.changeovers import changeovers_of, transport_of
from drfjsp_jax.formats.tables.clock_grid import fit_to_unit
from drfjsp_jax.formats.tables.columns import MOMENTS, ColumnRoles, Table, names_in
from drfjsp_jax.formats.tables.csv_files import read_csv
from drfjsp_jax.formats.tables.dates import DateReader, is_date
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.layouts import usual_sheets
from drfjsp_jax.formats.tables.links import LinkReader
from drfjsp_jax.formats.tables.locating import find_blocks, known_headings, names_of_the_shop
from drfjsp_jax.formats.tables.orders import Jobs
from drfjsp_jax.formats.tables.progress import pins_of, progress_of
from drfjsp_jax.formats.tables.resources import ResourceTables
from drfjsp_jax.formats.tables.settings_table import read_settings
from drfjsp_jax.formats.tables.shifts import note_shorter_weeks
from drfjsp_jax.formats.tables.statuses import Statuses
from drfjsp_jax.formats.tables.steps import Steps
from drfjsp_jax.formats.tables.times import TimeReader
from drfjsp_jax.formats.tables.vocabulary import ROLES, TIMES, Vocabulary, base_role
from drfjsp_jax.formats.tables.week import Week
from drfjsp_jax.shop.errors import InputError, near_miss, shown
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.values import Document


def sheets_of(
    path: Path, is_workbook: bool, encoding: str | None, vocabulary: Vocabulary
) -> list[Sheet]:
    if not is_workbook:
        return read_csv(path, encoding, partial(known_headings, vocabulary))
    from drfjsp_jax.formats.tables.workbook import read_workbook

    return read_workbook(path)


def _tables(sheets: list[Sheet], vocabulary: Vocabulary, findings: Findings) -> dict[str, Table]:
    blocks = find_blocks(vocabulary, usual_sheets(sheets, vocabulary), findings)
    for heading, place in vocabulary.unseen():
        headings = ", ".join(
            shown(h.text) for b in blocks.values() for h in b.headings[:40] if h.text
        )
        raise InputError(
            f"{findings.source}: no column is headed {shown(heading)}, as {place} says. "
            f"The headings are {headings}"
        )
    known: dict[str, Collection[str]] = {}
    for kind, block in blocks.items():
        roles = vocabulary.roles_among(kind, block.headings)
        known |= dict.fromkeys(roles & {"quantity", "due"}, ())
        known |= {"ordered": ()} if kind == "jobs" and {"quantity", "part"} <= roles else {}
        known |= {"worker": ()} if kind == "workers" else {}
    tables = {}
    for kind, block in blocks.items():  # the operations come first
        columns = ColumnRoles(vocabulary, block, findings, known)
        if (table := columns.table()) is not None:
            tables[kind] = table
            known |= names_in(block, columns.chosen) if kind == "operations" else {}
    if "operations" not in blocks and not findings.refusals:
        findings.refuse(
            findings.source,
            "no operations table was found; it is headed job, step, machine, time, fixtures",
        )
    if "operations" not in tables:
        raise findings.error()
    _ask_about_sheets(vocabulary, known, findings)
    return tables


def _ask_about_sheets(
    vocabulary: Vocabulary, known: dict[str, Collection[str]], findings: Findings
) -> None:
    for sheet in findings.unused_sheets:
        if names := names_of_the_shop(sheet, vocabulary, known):
            findings.unknown.append(
                f"{sheet.place}: this {'hidden sheet' if sheet.hidden else 'table'} names "
                f"{' and '.join(map(shown, names[:2]))} of the shop; "
                f"likely table: {near_miss(sheet.name, ROLES, 0.5) or 'none that is known'}"
            )


def _cells(tables: dict[str, Table], roles: tuple[str, ...]) -> list[Cell]:
    """A shift's hours are no moments, and its length is mostly not used."""
    exceptions = {"shifts": ("days",) if "date" in roles else ()}
    return [
        cell
        for kind, table in tables.items()
        for row in table.rows
        for role, cell in row.items()
        if base_role(role) in exceptions.get(kind, roles)
    ]


def _refuse_problems(error: InputError, findings: Findings, resources: ResourceTables) -> None:
    """What a cell's own problem left out must not be reported as a second one."""
    echoes = ["unknown fixture"] if resources.no_setups else []
    if findings.incomplete:
        echoes += ["has no operations", "cannot be empty", "at least one", "no machine-fixture"]
    for problem in error.problems:
        if not any(echo in problem for echo in echoes):
            place, _, cause = problem.partition(": ")
            findings.refuse(place, cause)


def read_shop(
    sheets: list[Sheet],
    name: str,
    vocabulary: Vocabulary,
    resolution: Decimal | None,
    findings: Findings,
) -> Instance:
    source, mapping = findings.source, vocabulary.mapping
    tables = _tables(sheets, vocabulary, findings)
    settings = read_settings(tables.get("settings"), mapping.settings, findings)
    if settings.pop("unknown_columns", None) == "ignore":
        findings.unknown.clear()
    findings.is_own_file = {"setup_mode", "resolution"} <= settings.keys()  # `write` sets both
    if findings.is_own_file:
        settings.setdefault("zero_means", "no time")
    start = settings.pop("start", None)
    moments = _cells(tables, (*MOMENTS, "date"))
    durations = _cells(tables, TIMES) + [c for c in moments if not (start or is_date(c))]
    times = TimeReader(durations, settings.get("time_unit"))
    orders = settings.pop("date_order", None), settings.pop("date_cells", None)
    dates = DateReader(moments, start, *orders, times, findings)
    resources, statuses = (
        ResourceTables(tables, times, findings),
        Statuses(mapping.statuses, findings),
    )
    amounts = Amounts(tables["operations"], times, findings)
    jobs = Jobs(tables, Steps(resources, amounts, settings, findings), dates, statuses)
    stated, clock = settings.pop("resolution", DEFAULT_RESOLUTION), settings.pop("clock", None)
    document: Document = {"name": name, **settings, "time_unit": times.unit}
    document |= {"jobs": jobs.document(), **resources.document(by_use=jobs.by_part)}
    if any(table.headings.keys() & {"after", "before"} for table in tables.values()):
        LinkReader(jobs).add()
    document |= {"changeovers": changeovers_of(jobs), "progress": progress_of(jobs)}
    document |= {"pins": pins_of(jobs), "transport": transport_of(jobs)}
    document |= Week(tables, resources, dates, findings).document()
    if "calendar" in document:
        document["calendar"]["clock"] = clock
    scale = fit_to_unit(document, source)
    document = round_times(document, resolution or stated, findings.locate, scale)
    try:
        instance = building.build_instance(document, source, findings.locate)
    except InputError as error:
        _refuse_problems(error, findings, resources)
    if findings.refusals or findings.unknown:
        raise findings.error()
    if instance.calendar and "shifts" in tables:
        note_shorter_weeks(instance.calendar, tables["shifts"].sheet.place)
    return instance
