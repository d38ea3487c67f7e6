"""Names in cells: matched whatever their case and spacing, and split into lists."""

import csv
import re
import unicodedata

from drfjsp_jax.formats.tables.cells import Cell, TimeCell, Unreadable, narrow
from drfjsp_jax.shop.errors import notify, shown


def name_in(cell: Cell) -> str:
    if isinstance(cell.value, Unreadable):
        raise ValueError(cell.value.cause)
    if isinstance(cell.value, TimeCell):
        raise ValueError("the cell is formatted as a time, but needs a name; format it as text")
    if not cell.text:
        raise ValueError("the cell is empty, but needs a name")
    return cell.text


def loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", narrow(name)).casefold().split())


def skeleton(name: str) -> str | None:
    """What ``Lathe1`` and ``Lathe2`` share. None for a name without a number."""
    return re.sub(r"\d+", "0", loose(name)) if re.search(r"\d", name) else None


def unbracketed(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()", "{}") else text


class Names:
    """The names of one kind of thing, in the order and spelling first seen."""

    def __init__(self) -> None:
        self.cells: dict[str, Cell] = {}
        self._alike: dict[str, list[str]] = {}
        self._bare: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return loose(name) in self._alike

    def declare(self, name: str, cell: Cell) -> str:
        if name in self.cells:
            raise ValueError(f"{name!r} is listed twice, first in row {self.cells[name].row}")
        self.cells[name] = cell
        self._alike.setdefault(loose(name), []).append(name)
        return name

    def find(self, name: str) -> str:
        """The known spelling, or else the name as given."""
        alike = [name] if name in self.cells else self._alike.get(loose(name), [name])
        if len(alike) > 1:
            raise ValueError(f"{name!r} could be {alike[0]!r} or {alike[1]!r}")
        return alike[0]

    def use(self, name: str, cell: Cell) -> str:
        """A new name needs no declaring, so a slip would make a new thing unseen."""
        if name in self:
            return self.find(name)
        twin = self._bare.setdefault(re.sub(r"[\W_]", "", loose(name)), name)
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
        inner = text if text in self else unbracketed(text)
        parts = [p.strip() for p in re.split(r"[,;|\n\uff0c\uff1b\u3001]", inner) if p.strip()]
        if text in self and not all(part in self for part in parts):
            return [text]
        if inner != text:
            parts = [part if part in self else part.strip("'\"") for part in parts]
        return [name for part in parts for name in self._alternatives(part, inner != text)]

    def _alternatives(self, text: str, bracketed: bool) -> list[str]:
        """The parts of ``M1/M2`` or ``M1 M2`` are names if they are known, or look alike."""
        if text in self:
            return [text]
        for mark in (r"\s+or\s+|\s*/\s*", r"\s+or\s+|[\s/]+"):
            pieces = re.split(mark, text)
            shapes = set(map(skeleton, pieces))
            numbers = shapes == {"0"} and not bracketed and len(set(map(len, pieces))) > 1
            if len(pieces) > 1 and (
                all(piece in self for piece in pieces)
                or (len(shapes) == 1 and None not in shapes and not numbers)
            ):
                return pieces
        for mark, enough, cause in (
            (r"\s+or\s+|\s*/\s*", any, "could be one name or several"),
            (
                r"\s+and\s+|\s*[+&]\s*",
                all,
                "could be a choice, or all at once, which is not supported",
            ),
            (
                r"\s*(?:-|\u2013|\.\.+)\s*|(?<=\d)\.(?=\d)",
                all,
                "could be one name, a range or a list",
            ),
        ):
            pieces = re.split(mark, text)
            if len(pieces) > 1 and enough(piece in self for piece in pieces):
                raise ValueError(
                    f"{shown(text)} {cause}. Part a list with commas, or give the name a row in "
                    "its own table"
                )
        return [text]
