"""Cells that list several machines, and their times. Raises ValueError."""

import re
from collections.abc import Sequence

from drfjsp_jax.formats.tables.cells import Cell
from drfjsp_jax.formats.tables.names import Names, name_in, unbracketed
from drfjsp_jax.shop.errors import shown

_TWO_READINGS = re.compile(r"\d+,\d+")


def machines_in(cells: Sequence[Cell], declared: Names) -> Names:
    """The names that the whole column uses on their own, by which its lists are split."""
    known = Names()
    for name, cell in declared.cells.items():
        known.declare(name, cell)
    for text, cell in {cell.text: cell for cell in cells}.items():
        for part in re.split(r"[,;|\n\uff0c\uff1b\u3001]", unbracketed(text)):
            part = part.strip(" '\"")
            plain = not re.search(r"[/+&]|\s(or|and)\s|\d[\s.-]+\D*\d", part)
            if part and plain and part not in known:
                known.declare(part, cell)
    return known


class TimeLists:
    """Whether ``7,2`` beside two machines is two times or one, as the whole table shows."""

    def __init__(self, rows: Sequence[tuple[int, Cell]]) -> None:
        """``rows`` has the number of machines and the time cell of each row."""
        self.decimal = self.listed = False
        several = [(count, cell) for count, cell in rows if count > 1]
        for count, cell in rows:
            if isinstance(cell.value, str):
                if _TWO_READINGS.fullmatch(cell.text):
                    self.decimal |= count != 2
                else:
                    self.listed |= bool(re.search(r"\d\.\d|\d, \d|,\d+,", cell.text))
        if not self.decimal and all(cell.sheet.delimiter == "," for _, cell in several):
            self.listed |= all(cell.text.count(",") == count - 1 for count, cell in several)

    def split(self, cell: Cell, count: int) -> list[Cell]:
        """A cell for each of ``count`` machines."""
        if not isinstance(cell.value, str):
            return [cell] * count
        text = unbracketed(cell.text)
        if count > 1 and _TWO_READINGS.fullmatch(cell.text):
            if count == 2 and self.decimal == self.listed:
                raise ValueError(
                    f"{shown(text)} could be a time for each machine, or one with a decimal comma; "
                    f"write {text.replace(',', '; ')} or {text.replace(',', '.')}"
                )
            parts = [text] if self.decimal else text.split(",")
        elif count == 1:
            parts = [text]
        else:
            splits = (
                re.split(rf"\s*{mark}\s*", text) for mark in (r"[;|/\n]", ", ", ",", r"\s(?=\d)")
            )
            parts = next((parts for parts in splits if len(parts) > 1), [text])
            if (
                len(parts) != count
                and re.fullmatch(r"[\d.,\s]+|\d+,\d+ ?[a-z]+", text)
                and self.decimal
            ):
                parts = [text]
        if len(parts) not in (1, count):
            raise ValueError(f"{shown(text)} lists {len(parts)} times for {count} machines")
        return [cell._replace(value=part) for part in parts] * (count // len(parts))


def machine_list(cell: Cell, known: Names) -> list[str]:
    text = name_in(cell)
    return [text] if text in known else known.split(text) or [text]
