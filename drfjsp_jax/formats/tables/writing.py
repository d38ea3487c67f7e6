"""Tables to workbooks and CSV, with every name kept as text."""

import csv
import io
import re
from datetime import date, datetime
from decimal import Decimal
from functools import cache, partial
from typing import Any

from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.rounding import DEFAULT_RESOLUTION
from drfjsp_jax.problem.values import date_of, plain

Rows = list[list[Any]]
# A CSV cell that a spreadsheet would run, or that would read as a table's marker, gets an
# apostrophe in front. So does one that looks as if it had got one. A spreadsheet set to
# semicolons starts a cell at each of them, in quotes too, so those places count as well.
_RISKY = r"""^{0}(?='*\s*[-=+@\[#])|(?<=;){0}(?=['"\s]*[-=+@])"""
_GUARD, GUARDED = (re.compile(_RISKY.format(mark)) for mark in ("", "'"))
_PAGE_CHARACTERS = 100  # across A4 or Letter, sideways
_MOST_PAGE_BREAKS = 1023


def name_list(names: tuple[str, ...]) -> str:
    quoted = ('"' + n.replace('"', '""') + '"' if re.search(r'[,;|"]', n) else n for n in names)
    return ", ".join(quoted)


def shop_tables(instance: Instance) -> dict[str, Rows]:
    settings: Rows = [["name", instance.name], ["setup_mode", instance.setup_mode]]
    if instance.time_unit:
        settings.append(["time_unit", instance.time_unit])
    places = len(plain(instance.tick).partition(".")[2])
    settings.append(["resolution", min(DEFAULT_RESOLUTION, Decimal(1).scaleb(-places))])
    if instance.calendar:
        settings.append(["start", _moment(instance.calendar.start)])
    operations: Rows = [["job", "step", "machine", "time", "fixtures", "paired"]]
    for label, own in zip(instance.labels, instance.operations, strict=True):
        fixtures = name_list(own.fixtures)
        operations += [[*label, m, time, fixtures, None] for m, time in own.machines.items()]
        operations += [
            [*label, w.machine, w.time, name_list((w.fixture,)) if w.fixture else "-", "yes"]
            for w in own.options
        ]
    jobs = [
        [
            j.name,
            _moment(j.release),
            _moment(j.due),
            j.weight if j.weight > 1 else None,
            j.done or None,
        ]
        for j in instance.jobs
    ]
    weighted = any(job.weight > 1 for job in instance.jobs)  # it counts only beside a due column
    setups = [[s.fixture, s.machine, s.load, s.unload] for s in instance.setups]
    return {
        "operations": _without_empty(operations, 5),
        "setups": [["fixture", "machine", "load", "unload"], *setups],
        "jobs": _without_empty([["job", "release", "due", "weight", "done"], *jobs], 2 + weighted),
        "fixtures": [["fixture", "copies"], *([f.name, f.copies] for f in instance.fixtures)],
        "machines": [["machine"], *([name] for name in instance.machines)],
        **{name: rows for name, rows in _week_tables(instance).items() if len(rows) > 1},
        "settings": [["setting", "value"], *settings],
    }


def _week_tables(instance: Instance) -> dict[str, Rows]:
    calendar = instance.calendar
    shifts = [
        [", ".join(own.days), own.begin, own.end, name_list(own.machines)]
        for own in (calendar.shifts if calendar else ())
    ]
    downtime = [[own.machine, _moment(own.begin), _moment(own.end)] for own in instance.downtime]
    state = [
        [s.machine, _moment(s.ready), s.fixture, s.number, "yes" if s.mounted else "no"]
        for s in instance.state
    ]
    return {
        "shifts": [["days", "from", "to", "machines"], *shifts],
        "holidays": [
            ["date"],
            *([_moment(day)] for day in (calendar.holidays if calendar else ())),
        ],
        "downtime": [["machine", "from", "to"], *downtime],
        "state": [["machine", "ready", "fixture", "copy", "mounted"], *state],
    }


def _moment(moment: Decimal | str | None) -> Decimal | date | None:
    return date_of(moment) if isinstance(moment, str) else moment


def _without_empty(rows: Rows, kept: int) -> Rows:
    """Without the empty columns after the first ``kept``."""
    used = [c for c in range(len(rows[0])) if c < kept or any(r[c] is not None for r in rows[1:])]
    return [[row[c] for c in used] for row in rows]


def _csv_lines(rows: Rows) -> str:
    guarded = cache(partial(_GUARD.sub, "'"))

    def cell(value: object) -> object:
        if isinstance(value, str):
            return guarded(value)
        if isinstance(value, datetime):
            return value.isoformat(" ").removesuffix(":00")
        return plain(value) if isinstance(value, Decimal) else value

    out = io.StringIO()
    # A spreadsheet set to semicolons would split an unquoted name at one.
    plainly, quoting = csv.writer(out), csv.writer(out, quoting=csv.QUOTE_ALL)
    for row in rows:
        risky = any(isinstance(value, str) and ";" in value for value in row)
        (quoting if risky else plainly).writerow(map(cell, row))
    return out.getvalue()


def csv_text(rows: Rows) -> str:
    return _marked(_csv_lines(rows))


def stacked_csv(tables: dict[str, Rows]) -> str:
    return _marked("\r\n".join(f"[{name}]\r\n{_csv_lines(rows)}" for name, rows in tables.items()))


def _marked(text: str) -> str:
    """Excel needs a byte-order mark to read anything beyond ASCII as UTF-8."""
    return text if text.isascii() else "\ufeff" + text


def workbook(tables: dict[str, Rows], paged: tuple[str, ...] = ()) -> bytes:
    """In the ``paged`` tables, a new page starts where the first column changes."""
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # equal tables, equal bytes
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EDF2"})
        text = book.add_format({"num_format": "@", "indent": 1})
        day, minute, second = (
            book.add_format({"num_format": f"ddd yyyy-mm-dd{time}"})
            for time in ("", " hh:mm", " hh:mm:ss")
        )
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            across = 0
            for c, column in enumerate(zip(*rows, strict=True)):
                width = min(
                    max(4 + max(len(str(v)) + 4 * (type(v) is date) for v in column[:1000]), 10),
                    50,
                )
                sheet.set_column(c, c, width)
                across += width + 1
                for r, value in enumerate(column):
                    if isinstance(value, datetime):
                        sheet.write_datetime(r, c, value, second if value.second else minute)
                    elif isinstance(value, date):
                        sheet.write_datetime(r, c, value, day)
                    elif not isinstance(value, str):
                        if value is not None:
                            sheet.write_number(r, c, float(value))
                    elif value.startswith("<r>"):  # XlsxWriter would take it for markup
                        sheet.write_rich_string(r, c, value[:1], text, value[1:], text)
                    elif value:
                        sheet.write_string(r, c, value, text if r else heading)
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            # Not fit-to-pages, with which Excel ignores manual page breaks.
            sheet.set_landscape()
            sheet.set_print_scale(min(100, max(10, 100 * _PAGE_CHARACTERS // across)))
            sheet.hide_gridlines(0)
            if name in paged:
                breaks = [r for r in range(2, len(rows)) if rows[r][0] != rows[r - 1][0]]
                sheet.set_h_pagebreaks(breaks[:_MOST_PAGE_BREAKS])
                sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
                sheet.set_footer("&C&A, page &P of &N")
    return out.getvalue()
