"""What a column's heading says: its words, its unit, and whether it counts per piece."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from drfjsp_jax.formats.tables.times import unit_named

_IDS = {"id", "ids", "no", "nr", "num", "number", "code", "key", "index", "idx"}
_NAMES = {"name", "names", "description", "desc", "text", "label"}
_FILLERS = {"eligible", "standard", "std", "planned", "expected", "estimated", "required"}
_FILLERS |= {"possible", "allowed", "candidate", "compatible", "available", "in", "of", "list"}
_PIECE = "pieces?|pcs?|units?|parts?|items?|each|ea|stk?"
_PER_PIECE = re.compile(rf"\b(?:per (?:(\d{{1,6}}) ?(?:{_PIECE})?|{_PIECE})|each)\b")
_WHOLE = re.compile(r"\b(?:per (?:(batch|lot|cycle|shot|stroke)|order|job)|total)\b")
_PIECES_PER = re.compile(rf"\b(?:{_PIECE}|qty|quantity|output) (?:per|an?) (\w+)")
_BRACKETS = re.compile(r"[(\[](.*)[)\]]")
# What brackets may say of a time, beside its unit
_REMARKS = _FILLERS - {"std"} | {"optional", "est", "avg", "average", "decimal", "operations"}
_REMARKS |= {"time", "units", "unit", "tu", "ticks", "periods", "slots", "per", "machine"}
_CLOCKS = re.compile(r"\b(hh?:mm(?::ss)?|mm?:ss)\b")


class Heading(NamedTuple):
    text: str
    keys: tuple[str, ...]  # its words run together: all of them, then without the lesser ones
    mark: str = ""  # "id" or "name", if it ends in such a word
    unit: str | None = None
    pieces: int | None = None  # a time is for this many, or for the whole job if 0
    clock: str | None = None  # the unit of the first number in a time such as 2:30
    rate: bool = False  # it counts pieces per ``unit``
    per_batch: bool = False
    foreign: str = ""  # what stands where a unit would, and is none that is known
    words: tuple[str, ...] = ()


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text[:100]).casefold())


def unit_in(text: str) -> Heading | None:
    """Read a cell that says what a time counts, such as ``Min/Part``, ``Parts/Hr`` or ``h``."""
    said = heading_of("time " + re.sub("(?i:fixed)", " total ", text).rstrip("."))
    return said if said.unit and (said.rate or said.keys == ("time",)) else None


def _words_in(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)


def _keys_and_mark(words: list[str], is_timed: bool) -> tuple[tuple[str, ...], str]:
    """Return a heading's ``keys`` and ``mark``. A unit with no other word stands for a time."""
    whole = "".join(words) or ("time" if is_timed else "")
    words = [word for word in words if word not in _FILLERS]
    if len(words) == 1 and (ending := re.fullmatch(r"(.{2,}?)(name|id|no|nr|number)", words[0])):
        words = list(ending.groups())
    last = words[-1] if len(words) > 1 else ""
    mark = "id" if last in _IDS else "name" if last in _NAMES else ""
    spellings = [whole, "".join(words), "".join(words[:-1] if mark else words)]
    return tuple(filter(None, dict.fromkeys(spellings))), mark


def _unit_word(rest: str, spelt: str) -> str | None:
    """A single letter is a unit only after other words. "Per hour" is a rate, and no unit."""
    words = enumerate(_words_in(rest))
    units = [word for i, word in words if unit_named(word) and (i or len(word) > 1)]
    return units[-1] if units and not re.search(rf"per {units[-1]}\b", spelt) else None


def _with_keys(heading: Heading, rest: str, spelt: str) -> Heading:
    """Read the unit and the keys from the words that say nothing of pieces or of a clock."""
    unit = _unit_word(rest, spelt)
    is_timed = bool(unit or heading.clock)
    inside = re.findall(r"[^\W_]+|%", "".join(_BRACKETS.findall(rest)))
    foreign = "" if is_timed else " ".join(word for word in inside if word not in _REMARKS)
    outside = [word for word in _words_in(_BRACKETS.sub(" ", rest)) if word != unit]
    keys, mark = _keys_and_mark(outside, is_timed)
    return heading._replace(keys=keys, mark=mark, unit=unit_named(unit or ""), foreign=foreign)


@lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading:
    """``Run time (min/pc)`` is ``runtime``, in minutes per piece. ``JobID`` is ``job``."""
    rest = unicodedata.normalize("NFKC", text[:100])
    rest = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", rest).casefold().replace("_", " ")
    rest = re.sub(r"(machine|fixture)\(s\)", r"\1s", rest)
    heading, clock = Heading(text, (), words=tuple(_words_in(rest))), None
    if form := _CLOCKS.search(rest):
        clock, rest = "hours" if form[1][0] == "h" else "minutes", _CLOCKS.sub(" ", rest)
    spelt = " ".join(re.sub(r"(?<=\S)\s*/\s*", " per ", rest).split())
    if rate := _PIECES_PER.search(spelt):
        if unit := unit_named(rate[1]):
            return heading._replace(keys=("piecespertime",), unit=unit, pieces=1, rate=True)
        if rate[1] in ("cycle", "batch", "shot", "stroke", "load", "run"):
            return heading._replace(keys=("piecespercycle",))
    if share := _PER_PIECE.search(spelt):
        heading, rest = heading._replace(pieces=int(share[1] or 1)), _PER_PIECE.sub(" ", spelt)
    elif whole := _WHOLE.search(spelt):
        heading, rest = heading._replace(pieces=0, per_batch=bool(whole[1])), _WHOLE.sub(" ", spelt)
    return _with_keys(heading._replace(clock=clock), rest, spelt)
