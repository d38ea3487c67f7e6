"""Names in cells: matched whatever their case and spacing, and split into lists."""

import csv
import re
import unicodedata

from drfjsp_jax.formats.tables.cells import Cell, Clock, Unreadable, narrow
from drfjsp_jax.problem.errors import notify, shown


def name_in(cell: Cell) -> str:
    if isinstance(cell.value, Unreadable):
        raise ValueError(cell.value.cause)
    if isinstance(cell.value, Clock):
        raise ValueError("the cell is formatted as a time, but needs a name; format it as text")
    if not cell.text:
        raise ValueError("the cell is empty, but needs a name")
    return cell.text


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", narrow(name)).casefold().split())


class Names:
    """The names of one kind of thing, in the order and spelling first seen."""

    def __init__(self) -> None:
        self.cells: dict[str, Cell] = {}
        self._alike: dict[str, list[str]] = {}
        self._bare: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return _loose(name) in self._alike

    def declare(self, name: str, cell: Cell) -> str:
        if name in self.cells:
            raise ValueError(f"{name!r} is listed twice, first in row {self.cells[name].row}")
        self.cells[name] = cell
        self._alike.setdefault(_loose(name), []).append(name)
        return name

    def find(self, name: str) -> str:
        """The known spelling, or else the name as given."""
        alike = [name] if name in self.cells else self._alike.get(_loose(name), [name])
        if len(alike) > 1:
            raise ValueError(f"{name!r} could be {alike[0]!r} or {alike[1]!r}")
        return alike[0]

    def use(self, name: str, cell: Cell) -> str:
        """A new name needs no declaring, so a slip would make a new thing unseen."""
        if name in self:
            return self.find(name)
        twin = self._bare.setdefault(re.sub(r"[\W_]", "", _loose(name)), name)
        if twin != name:
            notify(f"{cell.place}: {shown(name)} is taken to be another than {shown(twin)}")
        return self.declare(name, cell)

    def split(self, text: str) -> list[str]:
        """``F1, F2``. Other separators count too, unless they are part of a name."""
        if '"' in text:
            try:
                parts = next(csv.reader([" ".join(text.split("\n"))], skipinitialspace=True))
            except csv.Error as error:
                raise ValueError(f"not a list of names: {error}") from None
            if all(part.strip() in self for part in parts):
                return [part.strip() for part in parts]
        parts = [p.strip() for p in re.split(r"[,;|\n\uff0c\u3001]", text) if p.strip()]
        if text in self and not all(part in self for part in parts):
            return [text]
        names: list[str] = []
        for part in parts:
            pieces = re.split(r"\s+or\s+|[\s/]+", part)
            names += pieces if part not in self and all(p in self for p in pieces) else [part]
        return names
