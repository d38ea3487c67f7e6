"""The lines of numbers in a benchmark file."""

import re
from decimal import Decimal
from typing import NamedTuple

from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, shown

_NUMBER = re.compile(r"[-+]?\d{1,30}([.,]\d{0,30})?([eE][-+]?\d{1,3})?", re.ASCII)
_DECORATION = re.compile(r"\s*(#|//|\+\+\+|(times|machines|eof)\W*$|$)", re.IGNORECASE)


class Line(NamedTuple):
    place: str
    words: list[str]
    section: str = ""  # "times" or "machines", if such a word stands above it

    def whole(self, index: int, what: str, least: int = 0) -> int:
        value = self.time(index, what)
        if value != value.to_integral_value() or value < least:
            raise InputError(
                f"{self.place}, number {index + 1}: {what} must be a whole number "
                f"from {least}, not {self.words[index]}"
            )
        return int(value)

    def time(self, index: int, what: str) -> Decimal:
        if index >= len(self.words):
            raise InputError(f"{self.place}: the line ends where {what} should be")
        word = self.words[index]
        if not _NUMBER.fullmatch(word):
            raise InputError(
                f"{self.place}, number {index + 1}: {what} is not a number: {shown(word)}"
            )
        return Decimal(word.replace(",", "."))


# A job's line, and its operations: each a list of machine numbers with times.
RawJob = tuple[Line, list[list[tuple[int, Decimal]]]]


def number_lines(text: str, source: str) -> list[Line]:
    """The header and what follows, without titles, comments and section names."""
    lines: list[Line] = []
    limits.require_within(source, text.count("\n"), limits.TABLE_ROWS, "lines")
    section, budget = "", 2 * (limits.OPTIONS + limits.OPERATIONS)
    for number, content in enumerate(text.split("\n"), 1):
        if decoration := _DECORATION.match(content):
            section = (decoration[2] or section).lower()
            continue
        words = content.partition("#")[0].split(maxsplit=budget)
        if len(words) > budget:
            raise InputError(f"{source}: it holds more numbers than {limits.OPTIONS:,} options")
        budget -= len(words)
        line = Line(f"{source}, line {number}", words, section)
        if re.match(r"\s*(instance\b|nb of jobs|number of jobs)", content, re.IGNORECASE) and lines:
            raise InputError(f"{line.place}: a second shop starts here; keep one shop per file")
        is_title = not all(map(_NUMBER.fullmatch, words[:2])) and re.search(r"[^\W\d]", content)
        if lines or not is_title:
            lines.append(line)
    if not lines:
        raise InputError(f"{source}: no header was found; expected the job and machine counts")
    return lines
