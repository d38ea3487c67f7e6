"""The table of settings."""

from typing import Any

from drfjsp_jax.formats.tables.cells import Cell
from drfjsp_jax.formats.tables.columns import Table
from drfjsp_jax.formats.tables.dates import DATE_ORDERS
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.headings import squeezed
from drfjsp_jax.formats.tables.names import loose, name_in
from drfjsp_jax.formats.tables.steps import ZERO_MEANINGS
from drfjsp_jax.formats.tables.times import TimeReader, unit_named
from drfjsp_jax.problem.errors import shown, suggestion
from drfjsp_jax.problem.values import as_time

_KEYS = {
    squeezed(key): key
    for key in (
        "name",
        "setup_mode",
        "time_unit",
        "resolution",
        "zero_means",
        "start",
        "date_order",
    )
} | {"startdate": "start", "starttime": "start", "planstart": "start"}


def read_settings(table: Table | None, findings: Findings) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for row in table.rows if table else ():
        label, cell, key = row["setting"], row["value"], None
        with findings.at(label, essential=False):
            key = _KEYS.get(squeezed(label.text))
            if key is None:
                raise ValueError(
                    f"unknown setting {shown(label.text)}{suggestion(label.text, _KEYS.values())}"
                )
            if (key,) in findings.places:
                raise ValueError(f"{key} is set twice")
        if key is not None and cell.value != "":
            findings.places[key,] = cell
            with findings.at(cell, essential=False):
                found[key] = _setting(key, cell)
    return found


def _setting(key: str, cell: Cell) -> object:
    if key == "start":
        return cell  # it is read with the file's other dates
    text = name_in(cell)
    if key == "date_order":
        if order := DATE_ORDERS.get(squeezed(text)):
            return order
        raise ValueError(f"expected 'day first' or 'month first', not {shown(text)}")
    if key == "time_unit":
        if unit := unit_named(text):
            return unit
        raise ValueError(f"expected seconds, minutes, hours or days, not {shown(text)}")
    if key == "resolution":
        if step := as_time(TimeReader([], None).number(cell)):
            return step
        raise ValueError("the resolution must be above 0")
    if key == "zero_means" and loose(text) not in ZERO_MEANINGS:
        raise ValueError(f"expected {' or '.join(map(repr, ZERO_MEANINGS))}, not {shown(text)}")
    return text if key == "name" else loose(text)
