"""Tables to workbooks and CSV, with every name kept as text."""

import csv
import io
import re
from datetime import datetime
from decimal import Decimal
from typing import Any

from drfjsp_jax.problem.instance import Instance, plain
from drfjsp_jax.problem.rounding import DEFAULT_RESOLUTION

Rows = list[list[Any]]
# A CSV cell that a spreadsheet would run, or that would read as a table's marker, gets an
# apostrophe in front. So does one that looks as if it had got one. A spreadsheet set to
# semicolons starts a cell at each of them, in quotes too, so those places count as well.
_RISKY = r"""^{0}(?='*\s*[-=+@\[#])|(?<=;){0}(?=['"\s]*[-=+@])"""
_GUARD, GUARDED = (re.compile(_RISKY.format(mark)) for mark in ("", "'"))
_PAGE_CHARACTERS = 115  # across A4 or Letter, sideways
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
    operations = [
        [job, step, machine, time, name_list(operation.fixtures)]
        for (job, step), operation in zip(instance.labels, instance.operations, strict=True)
        for machine, time in operation.machines.items()
    ]
    setups = [[s.fixture, s.machine, s.load, s.unload] for s in instance.setups]
    return {
        "operations": [["job", "step", "machine", "time", "fixtures"], *operations],
        "setups": [["fixture", "machine", "load", "unload"], *setups],
        "jobs": [["job", "release"], *([job.name, job.release] for job in instance.jobs)],
        "fixtures": [["fixture", "copies"], *([f.name, f.copies] for f in instance.fixtures)],
        "machines": [["machine"], *([name] for name in instance.machines)],
        "settings": [["setting", "value"], *settings],
    }


def _csv_lines(rows: Rows) -> str:
    def cell(value: object) -> object:
        if isinstance(value, str):
            return _GUARD.sub("'", value)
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
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            across = 0
            for c, column in enumerate(zip(*rows, strict=True)):
                width = min(max(4 + max(len(str(value)) for value in column[:1000]), 10), 50)
                sheet.set_column(c, c, width)
                across += width + 1
                for r, value in enumerate(column):
                    if not isinstance(value, str):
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
