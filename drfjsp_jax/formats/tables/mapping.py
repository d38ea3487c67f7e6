"""What the user says of a file's tables: in flags, or in a TOML file that is written once."""

import os
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from drfjsp_jax.formats.storage import read_text
from drfjsp_jax.shop.errors import InputError, shown, suggestion

ANY_TABLE = "any"
SECTIONS = {
    "sheets": 'A sheet, and the table that it holds, or "ignore".',
    "units": 'A heading, and its unit, such as "hours", "min per piece" or "pieces per hour".',
    "statuses": 'A status, and what it means: "open", "done", "hold" or "leave out".',
    "settings": "As in the table of settings. These win over the file's own.",
}
Columns = Mapping[str, str | Sequence[str]]  # headings by role
Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass
class TableMapping:
    """``columns`` has roles by table and heading. The rest are as `SECTIONS` says."""

    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    sheets: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    statuses: dict[str, str] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    place: str = "mapping"

    def __bool__(self) -> bool:
        """Tell whether it says anything that only tables could use."""
        settings = self.settings.keys() - {"unknown_columns"}
        return any((*self.columns.values(), self.sheets, self.units, self.statuses, settings))


def _words(section: object, place: str) -> dict[str, str]:
    if not isinstance(section, Mapping):
        raise InputError(f"{place}: expected names with their values, not {shown(section)}")
    for name, value in section.items():
        if isinstance(value, Mapping | list | None):
            raise InputError(f"{place}, {shown(name)}: expected text, not {shown(value)}")
    return {str(name): str(value) for name, value in section.items()}


def _read_mapping(source: Source) -> TableMapping:
    mapping, document = TableMapping(), source
    if isinstance(document, str | os.PathLike):
        mapping.place = os.fspath(document)
        try:
            document = tomllib.loads(read_text(Path(document), limit=2**20))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"{mapping.place}: not valid TOML: {error}") from None
    if not isinstance(document, Mapping):
        raise InputError(f"mapping: expected a file or a dictionary, not {shown(document)}")
    for name, section in document.items():
        place = f"{mapping.place}, [{name}]"
        if name in SECTIONS:
            setattr(mapping, name, _words(section, place))
        elif name != "columns":
            hint = suggestion(str(name), ["columns", *SECTIONS])
            raise InputError(f"{mapping.place}: unknown section {shown(name)}{hint}")
        elif isinstance(section, Mapping) and all(isinstance(v, Mapping) for v in section.values()):
            mapping.columns = {kind: _words(roles, place) for kind, roles in section.items()}
        else:
            mapping.columns = {ANY_TABLE: _words(section, place)}
    return mapping


def _roles_by_heading(columns: Columns) -> dict[str, str]:
    if not isinstance(columns, Mapping):
        raise InputError(f"columns: expected roles and their headings, not {shown(columns)}")
    roles: dict[str, str] = {}
    for role, headings in columns.items():
        for heading in headings if isinstance(headings, list | tuple) else [headings]:
            if roles.setdefault(str(heading), str(role)) != str(role):
                raise InputError(f"--column: {shown(heading)} is given two roles")
    return roles


def mapping_of(
    source: Source | None, columns: Columns | None = None, unknown_columns: str | None = None
) -> TableMapping:
    """Read a file, or a dictionary of the same shape. The other arguments win over it."""
    mapping = _read_mapping({} if source is None else source)
    given = _roles_by_heading({} if columns is None else columns)
    for roles in mapping.columns.values():
        for heading in roles.keys() & given.keys():
            del roles[heading]
    mapping.columns.setdefault(ANY_TABLE, {}).update(given)
    if unknown_columns is not None:
        mapping.settings["unknown_columns"] = str(unknown_columns)
    return mapping


def _line(name: str, value: str) -> str:
    return tomli_w.dumps({name: value}).strip()


def as_toml(mapping: TableMapping, open_points: Mapping[str, Iterable[tuple[str, str]]]) -> str:
    """``open_points`` has the headings without a role by table, each with a remark.

    They become comments, so that the file decides nothing that the reading did not.
    """
    lines = ["# How drfjsp reads these tables. Give this file to a command with --mapping."]
    for kind in dict.fromkeys([*mapping.columns, *open_points]):
        entries = [_line(*pair) for pair in mapping.columns.get(kind, {}).items()]
        entries += [
            f"# {_line(heading, 'detail')}  # {' '.join(remark.split())}"
            for heading, remark in open_points.get(kind, ())
        ]
        lines += ["", f"[columns.{kind}]", *entries] if entries else []
    for name, meaning in SECTIONS.items():
        lines += ["", f"# {meaning}", f"[{name}]"]
        lines += [_line(*pair) for pair in getattr(mapping, name).items()]
    if "unknown_columns" not in mapping.settings:
        lines.append('# unknown_columns = "ignore"  # if none of them has a bearing on the plan')
    return "\n".join(lines) + "\n"
