"""Finding each table among the sheets: which kind it is, its header and its rows."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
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


class Block(NamedTuple):
    """A table whose columns have no meaning yet. All rows are as wide as the headings."""

    kind: str
    sheet: Sheet
    header_row: int
    headings: list[Heading]
    rows: list[tuple[int, list[Value]]]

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


def known_headings(vocabulary: Vocabulary, row: list[Value]) -> int:
    """The most roles that the row would fill as a header."""
    headings = headings_in([value for value in row[:60] if not text_of(value)[:1].isdigit()])
    return max(len(vocabulary.roles_among(kind, headings)) for kind in ROLES)


def _header(vocabulary: Vocabulary, kind: str, sheet: Sheet) -> tuple[int, set[str]]:
    """The first row with the most of this table's headings, and their roles."""
    found = [vocabulary.roles_among(kind, headings_in(row)) for _, row in sheet.rows[:_TITLE_ROWS]]
    best = max(
        range(len(found)), key=lambda i: (len(found[i] & {*REQUIRED[kind]}), len(found[i]) > 1)
    )
    # A title that is the table's name, above a header of one column
    row = [value for value in sheet.rows[best][1] if value != ""]
    if len(row) == 1 and squeezed(text_of(row[0])) == kind:
        best += bool(found[best + 1 : best + 2] and found[best + 1])
    return best, found[best]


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


def _candidates(vocabulary: Vocabulary, sheets: list[Sheet]) -> dict[str, list[Sheet]]:
    """A sheet is known by its name, or else by its headings. A hidden one only by its name."""
    ranked: dict[str, dict[int, list[Sheet]]] = {kind: {} for kind in ROLES}
    for sheet in sheets:
        name, rank = table_named(sheet.name), 0
        if told := told_kind(vocabulary, sheet):
            ranked[told].setdefault(-1, []).append(sheet)
            continue
        if name is None and not sheet.hidden:
            name, rank = near_miss(squeezed(sheet.name), _LONG_NAMES, 0.8), 2
        kind = TABLE_NAMES.get(name or "")
        rank += kind != name
        if kind == "setups" and {"old", "new"} <= _header(vocabulary, "changeovers", sheet)[1]:
            kind = "changeovers"
        if (
            kind == "jobs"
            and {"job", "machine", "time"} <= _header(vocabulary, "operations", sheet)[1]
        ):
            ranked["operations"].setdefault(4, []).append(sheet)
        if kind is None and not sheet.hidden:
            kind, rank = _kind_by_headings(vocabulary, sheet), 4
        if kind is not None:
            ranked[kind].setdefault(rank, []).append(sheet)
    if not ranked["operations"]:  # a matrix of times has few known headings, if any
        sure = [
            s for ranks in ranked.values() for rank, own in ranks.items() if rank < 4 for s in own
        ]
        left = [s for s in sheets if not s.hidden and not any(s is other for other in sure)]
        left = left or sheets[: len(sheets) == 1]
        steps = [s for s in left if "step" in _header(vocabulary, "operations", s)[1]]
        ranked["operations"] = {4: steps or left[: len(left) == 1]}
    operations = ranked.pop("operations")
    found = {"operations": operations[min(operations)]}
    for kind, ranks in ranked.items():
        rest = (
            [s for s in ranks[r] if all(s is not o for o in found["operations"])]
            for r in sorted(ranks)
        )
        found[kind] = next(filter(None, rest), [])
    return found


def find_blocks(
    vocabulary: Vocabulary, sheets: list[Sheet], findings: Findings
) -> dict[str, Block]:
    """Sheets that are no table are named in a note, and kept in ``findings``."""
    sheets = [sheet for sheet in sheets if sheet.rows]
    blocks, candidates = {}, _candidates(vocabulary, sheets)
    for kind, own in candidates.items():
        if len(own) > 1:
            places = " and ".join(sheet.place for sheet in own[:2])
            findings.refuse(
                places, f"both could be the {kind}; give only one that name, or --sheet NAME=ignore"
            )
        elif own:
            blocks[kind] = _block(vocabulary, kind, own[0], findings)
    for sheet in sheets:
        if not any(sheet is other for own in candidates.values() for other in own):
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
        index, header, body = 0, [REQUIRED[kind][0]], sheet.rows
    elif kind == "settings" and len(roles) < 2:  # pairs without a header
        first = min(i for _, row in sheet.rows for i, value in enumerate(row) if value != "")
        body = [(n, row) for n, row in sheet.rows if len(row) - row.count("") > 1]
        index, header = 0, [*[""] * first, "setting", "value"]
    elif sheet.delimiter:
        for n, row in body:
            if any(row[len(header) :]):
                findings.refuse(
                    f"{sheet.place}, row {n}",
                    f"{len(row)} cells under {len(header)} headings; "
                    f"put a cell that holds {sheet.delimiter!r} in quotes",
                    essential=False,
                )
    _note_above(sheet, index)
    width = min(max(len(row) for row in (header, *(row for _, row in body))), _MOST_HEADINGS)
    if any(value != "" for _, row in sheet.rows for value in row[width:]):
        notify(f"{sheet.place}: only the first {width:,} columns are read")
    header, *_ = rows = [
        row[:width] + [""] * (width - len(row)) for row in (header, *(r for _, r in body))
    ]
    body = [(n, row) for (n, _), row in zip(body, rows[1:], strict=True)]
    headings = headings_in(header)
    if body and kind != "settings" and (units := _units(body[0][1])):
        headings = [
            h._replace(unit=h.unit or u.unit, pieces=u.pieces if h.pieces is None else h.pieces)
            for h, u in zip(headings, units, strict=True)
        ]
        body = body[1:]
    headings = [vocabulary.refined(kind, heading) for heading in headings]
    if kind != "operations" and len(body) > 1 and _sums_up(body):
        body = body[:-1]
    machine = [i for i, h in enumerate(headings) if "machine" in vocabulary.roles_among(kind, [h])]
    body = [
        (n, row)
        for n, row in body
        if not (row == header and width > 1)
        and not (_is_total(row) and machine and all(row[i] == "" for i in machine))
    ]
    if hidden := [str(n) for n, _ in body if n in sheet.hidden_rows]:
        rows_named = ", ".join(hidden[:10]) + f" and {len(hidden) - 10} more" * (len(hidden) > 10)
        notify(f"{sheet.place}: hidden rows are used all the same: {rows_named}")
    vocabulary.saw(headings)
    return Block(kind, sheet, number, headings, body)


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


def _sums_up(body: list[tuple[int, list[Value]]]) -> bool:
    """Whether the last row is called a total, and has the sum of a column above it."""
    *rows, last = (row for _, row in body)
    return _is_total(last) and any(
        total and math.isclose(total, sum(rough_number(row[i]) or 0 for row in rows))
        for i, total in enumerate(map(rough_number, last))
    )


def _is_total(row: list[Value]) -> bool:
    numbers = any(re.match(r"\d", text_of(value)) or not isinstance(value, str) for value in row)
    return numbers and any(squeezed(text_of(value)) in _TOTALS for value in row)
