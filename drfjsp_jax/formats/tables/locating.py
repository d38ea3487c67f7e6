"""Finding each table among the sheets: which kind it is, its header and its rows."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import IntEnum, auto
from typing import NamedTuple

from drfjsp_jax.formats.tables.cells import Sheet, Value, rough_number, text_of
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.headings import Heading, heading_of, squeezed
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.times import unit_named
from drfjsp_jax.formats.tables.vocabulary import (
    BY_HEADINGS,
    REQUIRED,
    ROLES,
    TABLE_NAMES,
    Vocabulary,
    table_named,
)
from drfjsp_jax.shop.errors import InputError, near_miss, notify, shown

_TITLE_ROWS = 50
_MOST_HEADINGS = 1100
_BY_EXACT_NAME = ("state", "workers", "extra", "progress", "pins")  # not "stats", or "process"
_LONG_NAMES = [name for name, kind in TABLE_NAMES.items() if kind not in _BY_EXACT_NAME]
_OTHER_UNITS = re.compile(r"pcs?|pieces|ea|units?|text|date|kg|eur|usd|[dmy]{6,8}(hhmm)?")
_TOTALS = ("total", "totals", "subtotal", "grandtotal", "sum")
OF_ROUTINGS = {"job", "machine", "time"}  # the roles that show a table of operations
NumberedRows = list[tuple[int, list[Value]]]


class Block(NamedTuple):
    """A table whose columns have no meaning yet. All rows are as wide as the headings."""

    kind: str
    sheet: Sheet
    header_row: int
    headings: list[Heading]
    rows: NumberedRows

    @property
    def place(self) -> str:
        return f"{self.sheet.place}, row {self.header_row}"

    def texts(self, column: int) -> list[str]:
        return [text_of(row[column]) for _, row in self.rows]

    def filled_down(self, column: int) -> list[str]:
        """Return the texts, in which a blank repeats the cell above."""
        texts = self.texts(column)
        for i in range(1, len(texts)):
            texts[i] = texts[i] or texts[i - 1]
        return texts

    def holds_data(self, column: int) -> bool:
        return any(row[column] != "" for _, row in self.rows)


def groups_of(keys: Sequence[object], texts: Sequence[str]) -> list[set[str]]:
    """Return, for each key, the texts in its rows that are not empty."""
    groups = defaultdict(set)
    for key, text in zip(keys, texts, strict=True):
        groups[key].add(text)
    return [group - {""} for group in groups.values()]


def varies_within(keys: Sequence[object], texts: Sequence[str]) -> bool:
    return any(len(group) > 1 for group in groups_of(keys, texts))


def counts_steps(jobs: list[str], texts: list[str]) -> bool:
    """Tell whether the texts count 1, 2, 3 or 10, 20, 30 within each job."""
    if not all(text.isdecimal() and len(text) < 9 for text in texts if text):
        return False
    counts = [sorted(map(int, group)) for group in groups_of(jobs, texts)]
    return any(
        all(count == list(range(first, first + stride * len(count), stride)) for count in counts)
        for first, stride in ((0, 1), (1, 1), (10, 10))
    )


def headings_in(row: list[Value]) -> list[Heading]:
    return [heading_of(text_of(value)) for value in row[:_MOST_HEADINGS]]


def known_headings(vocabulary: Vocabulary, row: Sequence[Value]) -> int:
    """The most roles that the row would fill as a header."""
    headings = headings_in([value for value in row[:60] if not text_of(value)[:1].isdigit()])
    return max(len(vocabulary.roles_among(kind, headings)) for kind in ROLES)


def _header(vocabulary: Vocabulary, kind: str, sheet: Sheet) -> tuple[int, set[str]]:
    """Return the first row with the most of this table's headings, and their roles."""
    roles = [vocabulary.roles_among(kind, headings_in(row)) for _, row in sheet.rows[:_TITLE_ROWS]]
    best = max(
        range(len(roles)), key=lambda i: (len(roles[i] & {*REQUIRED[kind]}), len(roles[i]) > 1)
    )
    filled = [value for value in sheet.rows[best][1] if value != ""]
    is_title = len(filled) == 1 and squeezed(text_of(filled[0])) == kind
    if is_title and any(roles[best + 1 : best + 2]):  # above a header of one column
        best += 1
    return best, roles[best]


def _kind_by_headings(vocabulary: Vocabulary, sheet: Sheet) -> str | None:
    for kind in BY_HEADINGS:
        roles = _header(vocabulary, kind, sheet)[1]
        required = {*REQUIRED[kind]}
        if len(roles & required) >= min(len(required), 3) and len(roles) > 1:
            return kind
    return None


def told_kind(vocabulary: Vocabulary, sheet: Sheet) -> str | None:
    """The table that the user says it holds, or ``ignore``."""
    for name, kind in vocabulary.mapping.sheets.items():
        if squeezed(name) == squeezed(sheet.name):
            if (table := table_named(kind)) or kind == "ignore":
                return TABLE_NAMES.get(table or "", kind)
            raise InputError(
                f"{sheet.place}: expected 'ignore' or one of {', '.join(ROLES)} as its table, "
                f"not {shown(kind)}"
            )
    return None


class _Certainty(IntEnum):
    """Why a sheet is taken for a table. The surest comes first."""

    TOLD = auto()
    NAME = auto()
    SYNONYM = auto()
    MISSPELT_NAME = auto()
    MISSPELT_SYNONYM = auto()
    HEADINGS = auto()


class _Claim(NamedTuple):
    kind: str
    certainty: _Certainty
    sheet: int  # its index


def _kind_by_name(sheet: Sheet) -> tuple[str, _Certainty] | None:
    if name := table_named(sheet.name):
        kind = TABLE_NAMES[name]
        return kind, _Certainty.NAME if kind == name else _Certainty.SYNONYM
    if not sheet.hidden and (name := near_miss(squeezed(sheet.name), _LONG_NAMES, 0.8)):
        kind = TABLE_NAMES[name]
        return kind, _Certainty.MISSPELT_NAME if kind == name else _Certainty.MISSPELT_SYNONYM
    return None


def _kinds_of(vocabulary: Vocabulary, sheet: Sheet) -> Iterator[tuple[str, _Certainty]]:
    """A sheet is known by its name, or else by its headings. A hidden one only by its name."""
    if told := told_kind(vocabulary, sheet):
        yield told, _Certainty.TOLD
    elif named := _kind_by_name(sheet):
        kind, certainty = named
        if kind == "setups" and {"old", "new"} <= _header(vocabulary, "changeovers", sheet)[1]:
            kind = "changeovers"
        yield kind, certainty
        if kind == "jobs" and _header(vocabulary, "operations", sheet)[1] >= OF_ROUTINGS:
            yield "operations", _Certainty.HEADINGS
    elif not sheet.hidden and (headed := _kind_by_headings(vocabulary, sheet)):
        yield headed, _Certainty.HEADINGS


def _surest(claims: list[_Claim], kind: str) -> list[int]:
    best = min((claim.certainty for claim in claims if claim.kind == kind), default=None)
    return [claim.sheet for claim in claims if (claim.kind, claim.certainty) == (kind, best)]


def _possible_matrices(vocabulary: Vocabulary, sheets: list[Sheet], named: set[int]) -> list[int]:
    """Return the sheets that may be a matrix of times, which has few known headings, if any."""
    if len(sheets) == 1:
        return [0]
    left = [k for k, sheet in enumerate(sheets) if not sheet.hidden and k not in named]
    with_steps = [k for k in left if "step" in _header(vocabulary, "operations", sheets[k])[1]]
    return left if len(left) == 1 else with_steps


def _candidates(vocabulary: Vocabulary, sheets: list[Sheet]) -> dict[str, list[int]]:
    """Return, for each table, the indices of the sheets that have the best claim to it."""
    claims = [
        _Claim(kind, certainty, k)
        for k, sheet in enumerate(sheets)
        for kind, certainty in _kinds_of(vocabulary, sheet)
    ]
    named = {claim.sheet for claim in claims if claim.certainty < _Certainty.HEADINGS}
    operations = _surest(claims, "operations") or _possible_matrices(vocabulary, sheets, named)
    others = [claim for claim in claims if claim.sheet not in operations]
    return {kind: _surest(others, kind) for kind in ROLES} | {"operations": operations}


def find_blocks(
    vocabulary: Vocabulary, sheets: list[Sheet], findings: Findings
) -> dict[str, Block]:
    """Sheets that are no table are named in a note, and kept in ``findings``."""
    sheets = [sheet for sheet in sheets if sheet.rows]
    blocks, candidates = {}, _candidates(vocabulary, sheets)
    for kind, indices in candidates.items():
        if len(indices) > 1:
            places = " and ".join(sheets[k].place for k in indices[:2])
            findings.refuse(
                places, f"both could be the {kind}; give only one that name, or --sheet NAME=ignore"
            )
        elif indices:
            blocks[kind] = _block(vocabulary, kind, sheets[indices[0]], findings)
    for k, sheet in enumerate(sheets):
        if not any(k in indices for indices in candidates.values()):
            notify(f"{sheet.place}: this {'hidden sheet' if sheet.hidden else 'table'} is not used")
            findings.unused_sheets.append(sheet)
        elif sheet.hidden:
            notify(f"{sheet.place}: this sheet is hidden, and is used all the same")
    return blocks


def names_of_the_shop(
    sheet: Sheet, vocabulary: Vocabulary, known: Mapping[str, Collection[str]]
) -> list[str]:
    """Return the machines and jobs that a sheet names. A number needs a heading to be one."""
    headed = _header(vocabulary, "operations", sheet)[1]
    texts = dict.fromkeys(text_of(value) for _, row in sheet.rows for value in row if value != "")
    return [
        text
        for role in ("machine", "job")
        for text in texts
        if text and loose(text) in known.get(role, ()) and (role in headed or not text.isdecimal())
    ]


def _block(vocabulary: Vocabulary, kind: str, sheet: Sheet, findings: Findings) -> Block:
    index, roles = _header(vocabulary, kind, sheet)
    if not roles:  # the first full row, so that an error can list its headings
        filled = [len(row) - row.count("") for _, row in sheet.rows[:_TITLE_ROWS]]
        index = filled.index(max(filled))
    (number, header), body = sheet.rows[index], sheet.rows[index + 1 :]
    if kind in ("holidays", "workers") and not roles:  # one column without a header
        header, body = [REQUIRED[kind][0]], sheet.rows
    elif kind == "settings" and len(roles) < 2:
        header, body = _bare_settings(sheet)
    else:
        _refuse_split_cells(sheet, header, body, findings)
        _note_above(sheet, index)
    header, body = _equally_wide(sheet, header, body)
    headings = headings_in(header)
    if body and kind != "settings" and (units := _units(body[0][1])):
        headings, body = list(map(_with_unit, headings, units)), body[1:]
    headings = [vocabulary.refined(kind, heading) for heading in headings]
    vocabulary.saw(headings)
    block = _without_totals(vocabulary, Block(kind, sheet, number, headings, body), header)
    _note_hidden_rows(block)
    return block


def _bare_settings(sheet: Sheet) -> tuple[list[Value], NumberedRows]:
    """Return a header and a body for pairs of a setting and a value that have no header."""
    first = min(i for _, row in sheet.rows for i, value in enumerate(row) if value != "")
    body = [(number, row) for number, row in sheet.rows if len(row) - row.count("") > 1]
    return [*[""] * first, "setting", "value"], body


def _refuse_split_cells(
    sheet: Sheet, header: list[Value], body: NumberedRows, findings: Findings
) -> None:
    for number, row in body:
        if sheet.delimiter and any(row[len(header) :]):
            findings.refuse(
                f"{sheet.place}, row {number}",
                f"{len(row)} cells under {len(header)} headings; "
                f"put a cell that holds {sheet.delimiter!r} in quotes",
                essential=False,
            )


def _equally_wide(
    sheet: Sheet, header: list[Value], body: NumberedRows
) -> tuple[list[Value], NumberedRows]:
    width = min(max([len(header), *(len(row) for _, row in body)]), _MOST_HEADINGS)
    if any(value != "" for _, row in sheet.rows for value in row[width:]):
        notify(f"{sheet.place}: only the first {width:,} columns are read")

    def padded(row: list[Value]) -> list[Value]:
        return row[:width] + [""] * (width - len(row))

    return padded(header), [(number, padded(row)) for number, row in body]


def _with_unit(heading: Heading, below: Heading) -> Heading:
    pieces = below.pieces if heading.pieces is None else heading.pieces
    return heading._replace(unit=heading.unit or below.unit, pieces=pieces)


def _without_totals(vocabulary: Vocabulary, block: Block, header: list[Value]) -> Block:
    """Leave out rows of totals, and repeats of the header."""
    rows, kind = block.rows, block.kind
    if kind != "operations" and len(rows) > 1 and _sums_up(rows):
        rows = rows[:-1]
    headings = enumerate(block.headings)
    machines = [
        i for i, heading in headings if "machine" in vocabulary.roles_among(kind, [heading])
    ]

    def holds_data(row: list[Value]) -> bool:
        if row == header and len(header) > 1:
            return False
        return not machines or any(row[i] != "" for i in machines) or not _is_total(row)

    return block._replace(rows=[(number, row) for number, row in rows if holds_data(row)])


def _note_hidden_rows(block: Block) -> None:
    if hidden := [str(number) for number, _ in block.rows if number in block.sheet.hidden_rows]:
        more = f" and {len(hidden) - 10} more" if len(hidden) > 10 else ""
        listed = ", ".join(hidden[:10])
        notify(f"{block.sheet.place}: hidden rows are used all the same: {listed}{more}")


def _note_above(sheet: Sheet, header: int) -> None:
    """A title is passed over, unless it could matter."""
    for number, row in sheet.rows[:header]:
        filled = [text_of(value) for value in row if value != ""]
        words = re.findall(r"[a-z]{3,}", " ".join(filled).casefold())
        if len(filled) > 1 or any(map(unit_named, words)):
            notify(
                f"{sheet.place}, row {number}: {shown(', '.join(filled))} is above the header, "
                "and is not used"
            )
            return


def _units(row: list[Value]) -> list[Heading] | None:
    """A row under the header that holds only units, such as ``[min]``."""
    texts = [text_of(value) if squeezed(text_of(value)) else "" for value in row]
    units = [heading_of(f"time {text.strip('[]()')}") for text in texts]
    plain = all(
        not text or (unit.keys == ("time",) and unit.unit) or _OTHER_UNITS.fullmatch(squeezed(text))
        for text, unit in zip(texts, units, strict=True)
    )
    nameless = squeezed(texts[0]) in ("", "unit", "units", "text") and any(texts)
    return units if plain and (nameless or (any(u.unit for u in units) and len(row) > 2)) else None


def _sums_up(body: NumberedRows) -> bool:
    """Whether the last row is called a total, and has the sum of a column above it."""
    *rows, last = (row for _, row in body)
    return _is_total(last) and any(
        total and math.isclose(total, sum(rough_number(row[i]) or 0 for row in rows))
        for i, total in enumerate(map(rough_number, last))
    )


def _is_total(row: list[Value]) -> bool:
    numbers = any(re.match(r"\d", text_of(value)) or not isinstance(value, str) for value in row)
    return numbers and any(squeezed(text_of(value)) in _TOTALS for value in row)
