"""What reading a set of tables has to report."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from drfjsp_jax.checking import building
from drfjsp_jax.formats.tables.cells import Cell, Sheet
from drfjsp_jax.shop.errors import MOST_PROBLEMS, InputError, notify

_MOST_PLACES = 3
_UNKNOWN = """these are not understood, and could change the plan:
  {}
Say what a column holds with --column ROLE="HEADING", and a table with --sheet NAME=TABLE. If the \
rest have no bearing on the plan, give --unknown-columns ignore. `drfjsp inspect FILE --out \
plant.toml` writes a mapping file that keeps your answers"""


class Column(NamedTuple):
    heading: str
    role: str | None  # as a mapping would give it, if one can
    meaning: str
    samples: list[str]


class Understood(NamedTuple):
    sheet: Sheet
    kind: str
    columns: list[Column]


class Findings:
    def __init__(self, source: str, worked_out: bool = False) -> None:
        self.source = source
        self.understood: list[Understood] = []
        # How each time comes about, by its step's place in the document and its machine
        self.workings: dict[tuple[building.Path, str], str] | None = {} if worked_out else None
        self.statuses: dict[str, str] = {}  # those that were met, and their meanings
        self.is_own_file = False  # drfjsp wrote it, so each cell means just what it says
        self.refusals = 0
        self._places: dict[str, list[str]] = {}  # of the problems, by their cause
        self.unknown: list[str] = []  # the columns and tables that are not shown to be harmless
        self.unused_sheets: list[Sheet] = []
        self.interpreted: list[str] = []  # headings that are not their role's own name
        self.incomplete = False  # a problem has left something out of the shop
        self.places: dict[building.Path, Cell] = {}
        self._topics: set[str] = set()

    def first(self, topic: str) -> bool:
        """Whether the topic comes up for the first time."""
        new = topic not in self._topics
        self._topics.add(topic)
        return new

    def note_once(self, topic: str, message: str) -> None:
        if self.first(topic):
            notify(message)

    def refuse(self, place: str, cause: object, essential: bool = True) -> None:
        self._places.setdefault(str(cause), []).append(place)
        self.refusals += 1
        self.incomplete |= essential
        if len(self._places) > MOST_PROBLEMS:
            raise self.error()

    def error(self) -> InputError:
        """Return the problems so far. Each cause is said once, with its first few places."""
        problems = [_UNKNOWN.format("\n  ".join(self.unknown))] if self.unknown else []
        for cause, places in self._places.items():
            first, *others = dict.fromkeys(places)
            sheet = first.partition("row ")[0]
            named = [place.removeprefix(sheet) for place in others[:_MOST_PLACES]]
            if len(others) > _MOST_PLACES:
                named.append(f"and {len(others) - _MOST_PLACES} more")
            also = f" (also at {'; '.join(named)})" if others else ""
            problems.append(f"{first}: {cause}{also}")
        return InputError(*problems)

    @contextlib.contextmanager
    def at(self, cell: Cell, essential: bool = True) -> Iterator[None]:
        """Note a ValueError as this cell's problem, and go on."""
        try:
            yield
        except InputError:
            raise
        except ValueError as error:
            self.refuse(cell.place, error, essential)

    def locate(self, path: building.Path) -> str:
        """The cell behind a place in the shop's document."""
        known = (path[:n] for n in range(len(path), 0, -1) if path[:n] in self.places)
        return next((self.places[prefix].place for prefix in known), self.source)
