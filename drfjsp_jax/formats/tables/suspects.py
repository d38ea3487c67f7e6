"""Whether a column that has no role could have changed the plan.

Words ride along as details. A column is suspect by the shape of its values, and then the reading
stops. A heading can only clear a column, as that of a cost or an id does.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby, pairwise

from drfjsp_jax.formats.tables.cells import (
    Cell,
    Clock,
    Unreadable,
    flag_in,
    rough_number,
    text_of,
)
from drfjsp_jax.formats.tables.dates import looks_like_date
from drfjsp_jax.formats.tables.locating import Block
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.statuses import ENDED
from drfjsp_jax.formats.tables.times import is_duration, means_nothing, unit_named
from drfjsp_jax.formats.tables.vocabulary import own_tier
from drfjsp_jax.shop.errors import shown


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b({'|'.join(words.split())})s?\b")


_MONEY = _any_of(
    r"cost\w* price value revenue profit margin wage salary fee eur usd gbp cny kosten preis "
    r"burden overhead (hour|hourly|labou?r|machine|billing|pay)\srate"
)
_CURRENCY = re.compile("[$\u20ac\u00a3\u00a5\u20b9]")
_IDS = _any_of(r"id uuid ref reference barcode ean po zip phone serial account drawing")
_CODES = _any_of(
    r"plant site company warehouse department cent(er|re) "
    r"shift year colou?r grade class category type group level priority prefer\w* rank alt\w*"
)
_MEASURES = _any_of(
    r"mm cm kg g lb kw kwh rpm width height diameter thickness mass weight area volume temp "
    r"temperature power energy co2 tolerance|^(length|size|x|y)$"
)
_RECORDS = _any_of(r"creat\w+ modified updated changed posting printed order\sdate ordered")
_MATERIALS = _any_of(r"consume\w* component material input ingredient")
_OF_MACHINES = _any_of(
    r"machine cent(er|re) resource workstation location department dept cell site plant line area "
    r"priority prefer\w+ primary default alt alternat\w+ option mode rank choice"
)
_FREE_TEXT = _any_of(r"desc\w* comment note remark instruction text program\w* tool\w*")
_TOOLS = _any_of(r"tool tooling die mou?ld pallet")
_VERSIONS = _any_of(r"rev revision version variant bom routing route")
_LIMITS = _any_of(r"earliest latest before after available ready min max material until due end")
_FORECASTS = _any_of(r"planned scheduled expected actual")
Verdict = tuple[str, str | None]  # what the column holds, and the role that it seems to have


def names_materials(words: Sequence[str]) -> bool:
    return bool(_MATERIALS.search(" ".join(words)))


def filled_down(block: Block, column: int) -> list[str]:
    """A blank repeats the cell above."""
    texts = block.texts(column)
    for i in range(1, len(texts)):
        texts[i] = texts[i] or texts[i - 1]
    return texts


def varies_within(keys: Sequence[object], texts: Sequence[str]) -> bool:
    seen: dict[object, str] = {}
    return any(
        seen.setdefault(k, text) != text for k, text in zip(keys, texts, strict=True) if text
    )


class Suspects:
    """``chosen`` has a table's columns by role, and ``known`` the shop's names by role."""

    def __init__(
        self, block: Block, chosen: Mapping[str, int], known: Mapping[str, Collection[str]]
    ) -> None:
        self.block, self.chosen, self.known = block, chosen, known
        self.own = {
            role: list(map(loose, filled_down(block, chosen[role])))
            for role in ("job", "part", "step", "machine")
            if role in chosen
        }

    def objection(self, column: int) -> tuple[Cell, str] | None:
        block, heading = self.block, self.block.headings[column]
        rows = [(n, row[column]) for n, row in block.rows if _says_something(row[column])]
        words = " ".join(heading.words)
        if not rows or not heading.text or _RECORDS.search(words):
            return None
        if _MONEY.search(words) or _CURRENCY.search(heading.text + text_of(rows[0][1])):
            return None
        texts = block.texts(column)
        if any(texts == block.texts(other) for other in self.chosen.values()) and any(texts):
            return None
        cells = {v: Cell(v, block.sheet, n, column, heading.text, None) for n, v in rows[::-1]}
        values = list(cells.values())[::-1]
        if 2 * sum(map(looks_like_date, values)) > len(values):
            verdict = self._dates(words)
        elif 2 * sum(_is_amount(cell) for cell in values) > len(values):
            verdict = self._numbers(column, words, values)
        else:
            verdict = self._words(column, words, {loose(cell.text) for cell in values})
        verdict = verdict or self._parts_a_job(column, words)
        if verdict is None:
            return None
        holds, role = verdict
        examples = " and ".join(shown(sample(cell)) for cell in values[:2])
        return values[0], (
            f"this column is not used, but it holds {holds}, such as {examples}. Say what it is "
            f'with --column {role or "ROLE"}="{heading.text}". If it has no bearing on the plan, '
            "give it the role ignore"
        )

    def _dates(self, words: str) -> Verdict | None:
        if self.block.kind not in ("operations", "jobs"):
            return None
        binds = _LIMITS.search(words) and not _FORECASTS.search(words)
        if binds or ("due" not in self.known and not _FORECASTS.search(words)):
            return "dates, which could be releases or due dates", None
        return None

    def _numbers(self, column: int, words: str, values: list[Cell]) -> Verdict | None:
        block, heading = self.block, self.block.headings[column]
        numbers = [rough_number(row[column]) for _, row in block.rows]
        distinct = set(numbers) - {None}
        if re.search(r"seq(uence)?\b", words) and "step" in self.own:
            return self._ordering(numbers)
        if heading.rate:
            return "rates", "time" if block.kind == "operations" else None
        timed = bool(heading.unit or heading.clock or {"time", "duration"} & {*heading.words})
        timed = timed or any(map(is_duration, values))
        if heading.pieces == 0 and not heading.per_batch and "time" in self.chosen:
            return None  # a total beside the times that it sums
        if distinct == {0} or (not timed and (distinct <= {1} or _is_full(heading.text, distinct))):
            return None
        if timed:
            return "durations", None
        counts_rows = len(numbers) > 2 and all(
            a is not None and b == a + 1 for a, b in pairwise(numbers)
        )
        coded = all(re.fullmatch(r"0\d+|\d{6,}", cell.text) for cell in values)
        if heading.mark == "id" or _IDS.search(words) or coded or words in ("", "no", "nr", "line"):
            return None
        if (counts_rows and numbers[0] in (0, 1) and "unnamed" in words) or words in (
            "index",
            "row",
        ):
            return None
        if _MEASURES.search(words) or _MATERIALS.search(words) or _VERSIONS.search(words):
            return None
        if _CODES.search(words) or words in ("option", "mode"):
            return None
        if words == "amount" and "quantity" in self.known:
            return None
        return "numbers, which could be times, rates or counts", None

    def _ordering(self, numbers: list[float | None]) -> Verdict | None:
        places = [rough_number(step) for step in self.own["step"]]
        rows = sorted(
            (job, place, number)
            for job, place, number in zip(self.own.get("job", ()), places, numbers, strict=False)
            if place is not None and number is not None
        )
        for a, b in pairwise(rows):
            if a[0] == b[0] and a[2] > b[2]:
                return "another order of the steps than the column that is used", None
        return None

    def _words(self, column: int, words: str, values: set[str]) -> Verdict | None:
        block, texts = self.block, list(map(loose, self.block.texts(column)))
        if block.kind in ("operations", "jobs") and values & ENDED and len(values) < 20:
            return "statuses", "status"
        flags = {flag_in(value) for value in values}
        if None not in flags and len(flags | {False for text in texts if not text}) > 1:
            return "flags", None
        if all(map(unit_named, values)) and "time" in self.chosen and max(map(len, values)) > 1:
            return "units of time", "unit"
        if verdict := self._names(column, texts, words):
            return verdict
        if block.kind != "operations" or not {"job", "step", "machine"} <= self.own.keys():
            return None
        if _TOOLS.search(words) and self._is_shared(texts):
            return "tools that several machines share", "fixtures"
        steps = list(zip(self.own["job"], self.own["step"], strict=True))
        # Where all steps have one number, a description may be all that tells them apart.
        numbered = len(set(self.own["step"])) > 1 or self.own["step"][0] == "1"
        harmless = numbered and _FREE_TEXT.search(words)
        harmless = harmless or _OF_MACHINES.search(words) or _MATERIALS.search(words)
        is_id = block.headings[column].mark == "id" or _IDS.search(words)
        if varies_within(steps, texts) and not (harmless or is_id):
            return "values that differ between rows that would be one step's alternatives", None
        return None

    def _is_shared(self, texts: list[str]) -> bool:
        rows = zip(texts, self.own["machine"], strict=True)
        uses = {(t, m) for tools, machines in rows for t in _parts(tools) for m in _parts(machines)}
        return len(uses) > len({tool for tool, _ in uses})

    def _names(self, column: int, texts: list[str], words: str) -> Verdict | None:
        """Judge a column that may name other jobs, steps or machines than the row's own."""
        if self.block.kind not in ("operations", "jobs", "workers", "machines"):
            return None
        for kind in ("job", "step", "machine"):
            names, own = self.known.get(kind, ()), [*self.own.values()]
            rows = [k for k, text in enumerate(texts) if not means_nothing(text)]
            others = [
                k
                for k in rows
                if all(part in names for part in _parts(texts[k]))
                and not any(texts[k] == chosen[k] for chosen in own)
            ]
            if (
                kind == "step"
                and own_tier("operations", kind, self.block.headings[column]) is not None
            ):
                continue
            if kind == "machine" and (_FREE_TEXT.search(words) or words in ("name", "operation")):
                continue  # steps are often named for their machines
            if 2 * len(others) > len(rows):
                return f"the names of other {kind}s", None
        return None

    def _parts_a_job(self, column: int, words: str) -> Verdict | None:
        """Whether one job's rows fall into several routings."""
        if self.block.kind != "operations" or not {"job", "step"} <= self.own.keys():
            return None
        texts = self.block.texts(column)
        if not varies_within(self.own["job"], texts):
            return None
        if _VERSIONS.search(words) and not re.search(r"step|line|op|desc", words):
            return "several versions of one routing", None
        steps = defaultdict(set)
        for job, step, text in zip(self.own["job"], self.own["step"], texts, strict=True):
            steps[job, text].add(step)
        together = len([*groupby(texts)]) == len(set(texts)) == len(steps)
        is_id = self.block.headings[column].mark == "id" and not _OF_MACHINES.search(words)
        if is_id and together and all(len(own) > 1 for own in steps.values()):
            return "ids that part one job's steps into several orders", "job"
        return None


def sample(cell: Cell) -> str:
    if isinstance(cell.value, Clock):
        minutes = round(cell.value.seconds) // 60
        return f"{minutes // 60}:{minutes % 60:02}"
    return (cell.value.date or "") if isinstance(cell.value, Unreadable) else cell.text


def _says_something(value: object) -> bool:
    if isinstance(value, Unreadable):
        return value.date is not None
    return not (isinstance(value, str) and means_nothing(value))


def _is_amount(cell: Cell) -> bool:
    return rough_number(cell.value) is not None or is_duration(cell)


def _is_full(heading: str, numbers: set[float | None]) -> bool:
    return numbers == {100} and bool(re.search(r"%|percent|util|yield|oee", heading, re.I))


def _parts(text: str) -> list[str]:
    return [part for part in re.split(r"\s*[,;|/]\s*", text) if not means_nothing(part)]
