"""The table of settings."""

from typing import get_args

from drfjsp_jax.formats.tables.cells import Cell, Sheet, yes_or_no
from drfjsp_jax.formats.tables.columns import Table
from drfjsp_jax.formats.tables.dates import DATE_ORDERS
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.headings import squeezed
from drfjsp_jax.formats.tables.names import loose, name_in
from drfjsp_jax.formats.tables.steps import ZERO_MEANINGS
from drfjsp_jax.formats.tables.times import TimeReader, unit_named
from drfjsp_jax.shop.errors import shown, suggestion
from drfjsp_jax.shop.parts import Reporting
from drfjsp_jax.shop.values import Document, as_time

_CHOICES = {
    "zero_means": ZERO_MEANINGS,
    "date_cells": ("swapped", "as stored"),
    "clock": ("elapsed",),
    "reporting": get_args(Reporting),
    "unknown_columns": ("ask", "ignore"),
}
_OTHERS = "name setup_mode time_unit resolution start date_order save_setups attend_setups"
_KEYS = {squeezed(key): key for key in (*_CHOICES, *_OTHERS.split())}
_KEYS |= dict.fromkeys(("startdate", "starttime", "planstart"), "start")


class _Given(Cell):
    """A setting from a mapping or a flag."""

    @property
    def place(self) -> str:
        return f"the setting {self.heading}"


def read_settings(table: Table | None, told: dict[str, str], findings: Findings) -> Document:
    """Return the settings. Those that the user has ``told`` win over the table's."""
    settings: Document = {}
    replaced, nowhere = {_KEYS.get(squeezed(name)) for name in told} - {None}, Sheet("", "", [])
    pairs = [(row["setting"], row["value"]) for row in (table.rows if table else ())]
    pairs = [pair for pair in pairs if _KEYS.get(squeezed(pair[0].text)) not in replaced]
    for name, value in told.items():
        pairs.append(
            (_Given(name, nowhere, 0, 0, name, None), _Given(value, nowhere, 0, 1, name, None))
        )
    for label, cell in pairs:
        key = None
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
                settings[key] = _setting(key, cell)
    return settings


def _setting(key: str, cell: Cell) -> object:
    if key == "start":
        return cell  # it is read with the file's other dates
    text = name_in(cell)
    if key == "date_order":
        if order := DATE_ORDERS.get(squeezed(text)):
            return order
        raise ValueError(f"expected 'day first', 'month first' or 'year first', not {shown(text)}")
    if key == "time_unit":
        if unit := unit_named(text):
            return unit
        raise ValueError(f"expected seconds, minutes, hours or days, not {shown(text)}")
    if key == "resolution":
        if step := as_time(TimeReader([], None).number(cell)):
            return step
        raise ValueError("the resolution must be above 0")
    if key.endswith("_setups"):
        return yes_or_no(cell)
    if key in _CHOICES and loose(text) not in _CHOICES[key]:
        raise ValueError(f"expected {' or '.join(map(repr, _CHOICES[key]))}, not {shown(text)}")
    return text if key == "name" else loose(text)
