"""How bad input is reported."""

import difflib
import reprlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice

MOST_PROBLEMS = 100
Path = tuple[str | int, ...]  # into a document
Problem = tuple[Path, str]
Locate = Callable[[Path], str]  # words a path as a place in the source


class InputError(ValueError):
    """Input that cannot be used. Each of ``problems`` names a place and a cause."""

    def __init__(self, *problems: str) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        lines = list(self.problems[:MOST_PROBLEMS])
        if len(self.problems) > MOST_PROBLEMS:
            lines.append(f"... and more: only the first {MOST_PROBLEMS} are listed")
        super().__init__("\n".join(lines))


class InputNotice(UserWarning):
    """Input was used, with an assumption or a change that its owner should see."""


_recorders: ContextVar[tuple[list[str], ...]] = ContextVar("recorders", default=())


@contextmanager
def recorded_notes() -> Iterator[list[str]]:
    """The notes that are given meanwhile. They are still warnings too."""
    notes: list[str] = []
    token = _recorders.set((*_recorders.get(), notes))
    try:
        yield notes
    finally:
        _recorders.reset(token)


@contextmanager
def without_notes() -> Iterator[None]:
    """Give no notes meanwhile, for a shop that is made of one whose notes were given already."""
    token = _recorders.set(())
    try:
        with warnings.catch_warnings(action="ignore", category=InputNotice):
            yield
    finally:
        _recorders.reset(token)


def notify(message: str) -> None:
    for notes in _recorders.get():
        notes.append(message)
    warnings.warn(message, InputNotice, stacklevel=3)


def shown(value: object) -> str:
    """A value as a message quotes it: short, and without control characters."""
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else value[:57] + "...")
    if isinstance(value, list | tuple | dict):
        return reprlib.repr(value)
    return "null" if value is None else str(value)[:60]


def near_miss(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    folded = {name.casefold(): name for name in islice(known, 2000)}
    matches = difflib.get_close_matches(word.casefold()[:100], folded, 1, cutoff)
    return folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    match = near_miss(word, known, cutoff=0.5)
    return "" if match is None else f"; did you mean {shown(match)}?"
