"""Whether a column that has no role is shown to be harmless. Any other stops the reading.

A harmless column is uniform, renames a column that is used, or has a heading that only describes.
A word that is missing from the lists of such headings costs a question, and never a wrong plan.
"""

import re
from collections.abc import Collection, Mapping
from itertools import pairwise

from drfjsp_jax.formats.tables.cells import Cell, flag_in, rough_number, sample
from drfjsp_jax.formats.tables.dates import looks_like_date
from drfjsp_jax.formats.tables.headings import squeezed, unit_in
from drfjsp_jax.formats.tables.locating import Block, counts_steps, varies_within
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.statuses import NOT_TO_PLAN
from drfjsp_jax.formats.tables.times import is_duration, means_nothing
from drfjsp_jax.formats.tables.vocabulary import ROLES, own_tier
from drfjsp_jax.shop.errors import near_miss, shown

WORDS, NUMBERS, DATES, DURATIONS, FLAGS = "words", "numbers", "dates", "durations", "flags"


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b({'|'.join(words.split())})s?\b")


MATERIALS = _any_of(r"consume\w* component material ingredient")
_TEXTS = _any_of(r"desc\w* comment note remark instruction text reason bezeichnung")
_COSTS = _any_of(
    r"cost price revenue profit wage salary fee currency eur usd gbp cny kosten preis "
    r"(order|net|sales)\s(value|amount) (hour|hourly|labou?r|burden|billing|pay)\srate"
)
_MEASURES = _any_of(r"mm cm kg lb kw kwh rpm width height diameter thickness weight temperature")
_RECORDS = _any_of(r"creat\w+ modified updated changed entered posting printed order(ed)?\sdate")
# One such word in a heading will do, if the values have one of these shapes.
_DESCRIBING = (
    (_TEXTS, {WORDS}),
    (MATERIALS, {WORDS, NUMBERS}),
    (_COSTS, {WORDS, NUMBERS}),
    (_MEASURES, {WORDS, NUMBERS}),
    (_RECORDS, {WORDS, DATES}),
)
# Any other heading must consist of these words alone. "Tool ID" is more than an id.
_IDS = _any_of(r"id uuid guid no nr num number code key index row line ref reference unnamed \d+")
_NUMBERED = _any_of("plant site company rev revision po shift")
_OF_ORDERS = _any_of("order job part product item article sku lot batch rev revision version bom")
_OF_THINGS = _any_of(
    r"name title label customer client kunde project sales purchase po work production drawing "
    r"serial barcode colou?r grade plant site company warehouse location department area uom "
    r"operation op step task activity program\w* planner (?<=part\s)(type|group|category) "
    r"(?<=item\s)(type|group|category) (?<=product\s)(type|group|category)"
)
_OF_MACHINES = _any_of(r"machine(\stype)? model manufacturer")
# In a table of hours, a department or a plant would say whose hours they are.
_OF_PERIODS = _any_of("name title label work shift holiday period event cause")
_TABLES_OF_THINGS = ("operations", "jobs", "machines", "workers", "fixtures", "progress", "pins")
# The likely role of a column whose heading has such a word
_HINTS = {
    "status": _any_of("status state stage phase"),
    "unit": _any_of("method basis format"),
    "fixtures": _any_of("tool tooling die mou?ld pallet"),
    "before": _any_of(r"next succ\w*"),
    "batch": _any_of(r"(batch|lot)\ssize"),
    "priority or weight": _any_of("priority urgency"),
    "quantity": _any_of("qty quantity"),
}
_ROLES_BY_SHAPE = {
    NUMBERS: "quantity, setup or wait",
    DATES: "release or due",
    DURATIONS: "setup, fixed or wait",
    FLAGS: "done, active or hold",
}


class UnusedColumn:
    """``chosen`` has a table's columns by role, and ``known`` the shop's names by role."""

    def __init__(
        self,
        block: Block,
        column: int,
        chosen: Mapping[str, int],
        known: Mapping[str, Collection[str]],
    ) -> None:
        self.block, self.chosen, self.known = block, chosen, known
        self.heading = block.headings[column]
        self.words = " ".join(self.heading.words)
        cells = [Cell(row[column], block.sheet, n, column, "", None) for n, row in block.rows]
        self.texts = ["" if means_nothing(text) else loose(text) for text in map(sample, cells)]
        self.values = {text: cell for text, cell in zip(self.texts, cells, strict=True) if text}
        self.names = {
            role: list(map(loose, block.filled_down(chosen[role])))
            for role in ("job", "part", "step", "machine", "fixture", "worker")
            if role in chosen
        }
        self.has_steps = block.kind == "operations" and "step" in self.names
        self.shape = self._shape()

    def doubt(self) -> str | None:
        """Return what the column may be, or None if it is harmless."""
        used = (list(map(loose, self.block.texts(i))) for i in self.chosen.values())
        if not self.values or self.texts in used:
            return None
        if doubt := self._telling_values():
            return doubt
        if self._is_uniform():
            return None
        if any(words.search(self.words) and self.shape in fits for words, fits in _DESCRIBING):
            return self._parts_a_step() if self.has_steps and _TEXTS.search(self.words) else None
        if self._renames() or self._is_label():
            return self._contradicts_the_routing() if self.has_steps else None
        return self._likely_role()

    def _shape(self) -> str:
        cells = list(self.values.values())
        flags = {flag_in(text) for text in self.values}
        is_id = self.heading.mark == "id" or len(self.texts) < 3
        if None not in flags and not (is_id and all(map(str.isdecimal, self.values))):
            return FLAGS
        if 2 * sum(map(looks_like_date, cells)) > len(cells):
            return DATES
        is_coded = all(re.fullmatch(r"0\d+|\d{6,}", text) for text in self.values)
        amounts = sum(rough_number(cell.value) is not None or is_duration(cell) for cell in cells)
        if is_coded or 2 * amounts <= len(cells):
            return WORDS
        is_timed = self.heading.unit or self.heading.clock or re.search("time|duration", self.words)
        return DURATIONS if is_timed or any(map(is_duration, cells)) else NUMBERS

    def _telling_values(self) -> str | None:
        """Some words matter under any heading: statuses, units, and the shop's own names."""
        if self.shape != WORDS:
            return None
        is_work = self.block.kind in ("operations", "jobs")
        if is_work and len(self.values) < 20 and NOT_TO_PLAN & {*map(squeezed, self.values)}:
            return "likely role: status"
        has_times = self.chosen.keys() & {"time", "load", "length"}
        if has_times and all(map(unit_in, self.values)) and max(map(len, self.values)) > 1:
            return "likely role: unit"
        if _TEXTS.search(self.words) or (self.has_steps and self._has_role("step")):
            return None  # steps are often named for their machines
        rows = [(k, text) for k, text in enumerate(self.texts) if text]
        for thing, role in (("job", "after or before"), ("machine", "machine")):
            others = sum(
                all(part in self.known.get(thing, ()) for part in re.split(r"\s*[,;|/]\s*", text))
                and all(text != names[k] for names in self.names.values())
                for k, text in rows
            )
            if 2 * others > len(rows):
                return f"it names other {thing}s; likely role: {role}"
        return None

    def _is_uniform(self) -> bool:
        """A number that is the same everywhere still counts, unless it changes no time."""
        numbers = {rough_number(cell.value) for cell in self.values.values()}
        if numbers == {0} or {flag_in(text) for text in self.values} == {False}:
            return True
        if len(set(self.texts)) > 1 or self._hint() not in (None, "priority or weight", "batch"):
            return False
        is_full = numbers == {100} and re.search("%|percent|util|yield", self.heading.text, re.I)
        is_neutral = self.shape != DURATIONS and (numbers == {1} or is_full)
        return self.shape == WORDS or bool(is_neutral)

    def _renames(self) -> bool:
        """In a few rows any two columns may pair off, so a name must be seen to come back."""
        is_kind = {"type", "kind", "category", "class", "mode"} & {*self.heading.words}
        for role, names in self.names.items():
            if varies_within(names, self.texts):
                continue
            if self._has_role(role):  # such as a machine's work centre
                return True
            one_to_one = len({*names}) == len(self.values) < len(names) - self.texts.count("")
            if one_to_one and self.shape == WORDS and not (is_kind or self._hint()):
                return True
        return False

    def _is_label(self) -> bool:
        if not self.words:  # a remark in the margin, or the rows' numbers
            return self.shape == WORDS or counts_steps([""] * len(self.texts), self.texts)
        lists = [_OF_THINGS, _OF_ORDERS] if self.block.kind in _TABLES_OF_THINGS else [_OF_PERIODS]
        if self.block.kind == "machines":
            lists.append(_OF_MACHINES)
        rest = self.words
        for words in (*lists, _IDS):
            rest = words.sub("", rest)
        may_count = _IDS.search(self.words) or _NUMBERED.search(self.words)
        shapes = (WORDS, NUMBERS, FLAGS) if may_count else (WORDS,)
        return not rest.strip() and self.shape in shapes

    def _contradicts_the_routing(self) -> str | None:
        jobs, steps = self.names["job"], self.names["step"]
        subject = _IDS.sub("", self.words).split()[-1:]
        is_of_orders = subject and _OF_ORDERS.fullmatch(subject[0]) and "line" not in self.words
        if is_of_orders and varies_within(jobs, self.texts):
            return "it parts one job into several orders or versions; likely role: job"
        numbers = [rough_number(text) for text in self.texts]
        places = [rough_number(step) for step in steps]
        if None in places:  # the steps follow the rows
            places = [float(row) for row in range(len(steps))]
        elif self._has_role("step") or not counts_steps(jobs, self.texts):
            numbers = [None] * len(steps)  # mere ids, beside steps that have numbers of their own
        rows = sorted(row for row in zip(jobs, places, numbers, strict=True) if None not in row)
        if any(a[0] == b[0] and (a[2] or 0) > (b[2] or 0) for a, b in pairwise(rows)):
            return "it numbers the steps in another order; likely role: step"
        return self._parts_a_step() if subject or not _IDS.search(self.words) else None

    def _parts_a_step(self) -> str | None:
        """Rows of one step are alternatives. If only this column differs, they may be steps."""
        jobs, steps = self.names["job"], self.names["step"]
        if not varies_within(list(zip(jobs, steps, strict=True)), self.texts):
            return None
        is_numbered = len(set(steps)) > 1 or steps[0] == "1"
        is_of_machines = not varies_within(self.names.get("machine", steps), self.texts)
        if is_numbered and (_TEXTS.search(self.words) or is_of_machines):
            return None
        step = shown(self.block.headings[self.chosen["step"]].text)
        return f"it differs between rows of one {step}; likely role: step"

    def _has_role(self, role: str) -> bool:
        kind = self.block.kind
        return role in ROLES[kind] and own_tier(kind, role, self.heading) is not None

    def _hint(self) -> str | None:
        """Return the role that the heading suggests, as a misspelt one does."""
        roles = ROLES[self.block.kind]
        keys = {key: role for role in roles if role not in self.chosen for key in roles[role]}
        hints = (role for role, words in _HINTS.items() if words.search(self.words))
        return next(hints, None) or keys.get(near_miss(squeezed(self.words), keys, 0.85) or "")

    def _likely_role(self) -> str:
        if self.block.kind not in ("operations", "jobs"):
            hint = self._hint()
            if hint in ROLES[self.block.kind]:
                return f"likely role: {hint}"
            return "no role fits; if it says when or for whom a row holds, delete those that do not"
        if self.has_steps and counts_steps(self.names["job"], self.texts):
            return "likely role: step"
        role = self._hint() or _ROLES_BY_SHAPE.get(self.shape)
        if role is None and self.has_steps:
            if doubt := self._parts_a_step():
                return doubt
            if self.heading.mark == "id" and varies_within(self.names["job"], self.texts):
                role = "job"
        return f"likely role: {role or 'detail, unless it is a status or a kind of step'}"
