"""Roles that a column's values prove, or rule out, whatever its heading suggests."""

import re
from collections.abc import Collection, Mapping

from drfjsp_jax.formats.tables.cells import rough_number
from drfjsp_jax.formats.tables.headings import heading_of, squeezed, unit_in
from drfjsp_jax.formats.tables.locating import Block, varies_within
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.statuses import holds_flags
from drfjsp_jax.formats.tables.times import means_nothing
from drfjsp_jax.formats.tables.vocabulary import LOT_SIZES, TIMES, base_role, own_tier
from drfjsp_jax.shop.errors import shown

LABOUR = {"labor", "labour", "worker", "operator", "person", "human", "employee", "crew", "staff"}
_EQUIPMENT = {"machine", "equipment", "workcenter", "workcentre", "workstation", ""}
PRIORITIES = {"lowest": 1, "low": 1, "normal": 2, "medium": 2, "standard": 2, "high": 4}
PRIORITIES |= dict.fromkeys(("urgent", "rush", "critical", "highest", "veryhigh"), 8)
_BREAK = re.compile(r"(lunch|meal|dinner|tea|coffee|rest)(break|time)?\d?|(break|pause)\d?")


def is_break(text: str) -> bool:
    return _BREAK.fullmatch(squeezed(text)) is not None


class Evidence:
    """``candidates`` has the tiers of columns by role. A negative tier is the user's word."""

    def __init__(
        self,
        block: Block,
        candidates: dict[str, dict[int, int]],
        known: Mapping[str, Collection[str]],
    ) -> None:
        self.block, self.candidates, self.known = block, candidates, known
        self._lot_sizes: list[int] = []

    def _said(self, column: int) -> list[str]:
        return [text for text in self.block.texts(column) if not means_nothing(text)]

    def _holds_units(self, column: int) -> bool:
        return bool(said := self._said(column)) and all(map(unit_in, set(said)))

    def _guessed(self, role: str) -> list[int]:
        return [i for i, tier in self.candidates.get(role, {}).items() if tier >= 0]

    def narrow_candidates(self) -> None:
        self._drop_look_alikes()
        self._tell_pieces_apart()
        if self.block.kind == "operations":
            self._set_lot_sizes_aside()

    def _drop_look_alikes(self) -> None:
        block, candidates = self.block, self.candidates
        for i in self._guessed("workers"):  # a head count names nobody
            numbers = all(rough_number(text) is not None for text in self._said(i))
            if numbers and "worker" not in self.known and block.kind == "operations":
                del candidates["workers"][i]
        for i in self._guessed("status"):  # "State" may be part of an address
            if block.headings[i].keys == ("state",) and all(len(t) < 3 for t in self._said(i)):
                del candidates["status"][i]
        units = [i for i in self._guessed("unit") if self._holds_units(i)]
        if len(units) > 1:  # each belongs to one time
            for i in units:
                del candidates["unit"][i]
        for i in self._guessed("priority"):  # a number does not show which end is urgent
            is_worded = all(squeezed(text) in PRIORITIES for text in self._said(i))
            if not is_worded or candidates["weight"]:
                del candidates["priority"][i]

    def _tell_pieces_apart(self) -> None:
        """What is done or left may be counted in pieces, and not in steps or time."""
        block, candidates = self.block, self.candidates
        for i in self._guessed("done"):
            if {"pcs", "pc", "pieces", "qty", "quantity", "units"} & {*block.headings[i].words}:
                candidates["pieces_done"][i] = candidates["done"].pop(i)
            elif candidates["done"][i] == 2 and not all(map(_is_count, self._said(i))):
                del candidates["done"][i]  # "Finished" may be a date
        for i in self._guessed("left"):
            if {"pcs", "pieces", "qty"} & {*block.headings[i].words}:
                candidates["pieces_left"][i] = candidates["left"].pop(i)

    def _set_lot_sizes_aside(self) -> None:
        """Beside an order's quantity, a lot size is no quantity."""
        headings, quantities = self.block.headings, self.candidates["quantity"]
        sizes = [i for i in self._guessed("quantity") if headings[i].keys[-1] in LOT_SIZES]
        if len(sizes) < len(quantities) or "ordered" in self.known:
            self._lot_sizes = sizes
            for i in sizes:
                del quantities[i]

    def settle(self, chosen: dict[str, int], spare: list[int]) -> set[int]:
        """Change ``chosen`` to fit. Returns the spare columns that cannot matter."""
        kind = self.block.kind
        self._units(chosen, spare)
        if kind in ("operations", "jobs") and "done" in chosen and self._is_flag(chosen):
            chosen["is_done"] = chosen.pop("done")
        if kind in ("operations", "machines"):
            self._resource_types(chosen, spare)
        if kind == "machines":
            self._groups(chosen, spare)
        for i in spare if kind == "shifts" else ():
            if any(map(is_break, self.block.texts(i))):
                chosen["period"] = i
        if kind == "holidays" and "to" in chosen:
            # Beside a column of dates, "from" and "to" may say how long the list is valid.
            others = (h for i, h in enumerate(self.block.headings) if i != chosen["date"])
            if any(own_tier("downtime", "from", heading) is not None for heading in others):
                del chosen["to"]
        return self._amounts(chosen) if kind == "operations" and "time" in chosen else set()

    def _resource_types(self, chosen: dict[str, int], spare: list[int]) -> None:
        for i in [chosen.pop("resource_type")] if "resource_type" in chosen else spare:
            kinds = set(map(squeezed, self.block.texts(i)))
            if kinds & LABOUR and kinds <= LABOUR | _EQUIPMENT:
                chosen["resource_type"] = i

    def _groups(self, chosen: dict[str, int], spare: list[int]) -> None:
        """A column holds groups if the steps name its values in place of machines."""
        listed = set(map(loose, self.block.texts(chosen["machine"])))
        unlisted = set(self.known.get("machine", ())) - listed
        for i in spare:
            if unlisted & set(map(loose, self._said(i))):
                chosen.setdefault("group", i)

    def _is_flag(self, chosen: dict[str, int]) -> bool:
        """Tell whether "done" says yes or no of its row, and is no count of steps."""
        block, texts = self.block, self.block.texts(chosen["done"])
        heading = block.headings[chosen["done"]]
        if holds_flags(texts) or not {*texts} <= {"0", "1", ""}:
            return holds_flags(texts)
        if heading.text.endswith("?") or own_tier(block.kind, "done", heading) == 2:
            return True
        if block.kind != "operations":
            return False
        jobs = block.filled_down(chosen["job"])
        if varies_within(jobs, [text or "0" for text in texts]):
            return True
        marked = [job for job, text in zip(jobs, texts, strict=True) if text == "1"]
        if heading.keys == ("done",) and len(set(marked)) < len(marked):
            raise ValueError(
                f"a 1 under {shown(heading.text)} could mean that its row is done, or that one "
                "step of its job is. Head the column 'finished' or 'steps done'"
            )
        return False

    def _units(self, chosen: dict[str, int], spare: list[int]) -> None:
        """A column of units belongs to the time that it is headed like, or stands beside."""
        block = self.block
        times = {role: i for role, i in chosen.items() if base_role(role) in TIMES}
        general = [i for i in [chosen.get("unit")] if i is not None]
        units = list(filter(self._holds_units, (*spare, *general)))
        for i in units if units != general else ():
            words = block.headings[i].words
            for role, k in times.items():
                of_time = block.headings[k].words
                alike = len(words) > len(of_time) and words[: len(of_time)] == of_time
                if alike or (len(units) > 1 and i == k + 1):
                    chosen.setdefault(f"{role}_unit", i)
        if any(chosen.get(f"{role}_unit") in general for role in times):
            del chosen["unit"]

    def _amounts(self, chosen: dict[str, int]) -> set[int]:
        time = self.block.headings[chosen["time"]]
        sizes = [*self._lot_sizes, *([chosen.pop("batch")] if "batch" in chosen else [])]
        told = min(self.candidates["batch"].values(), default=0) < 0
        cycles = "cycletime" in time.keys and sizes[-1:] != self._lot_sizes[-1:]
        cleared = set[int]()
        if sizes and (time.per_batch or told or cycles):
            chosen["batch"] = sizes[-1]
        elif heading_of(time.text).pieces is not None:  # the heading itself settles the amount
            cleared.update(sizes)
        if time.pieces is not None and chosen.get("base") in self._guessed("base"):
            cleared.add(chosen.pop("base"))
        return cleared


def _is_count(text: str) -> bool:
    return text.isdecimal() or holds_flags([text])
