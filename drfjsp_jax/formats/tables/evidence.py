"""Roles that a column's values prove, or rule out, whatever its heading suggests."""

import math
import re
from collections.abc import Collection, Mapping

from drfjsp_jax.formats.tables.cells import rough_number
from drfjsp_jax.formats.tables.headings import heading_of, squeezed
from drfjsp_jax.formats.tables.locating import Block
from drfjsp_jax.formats.tables.names import loose
from drfjsp_jax.formats.tables.statuses import holds_flags
from drfjsp_jax.formats.tables.suspects import filled_down, varies_within
from drfjsp_jax.formats.tables.times import means_nothing, unit_named
from drfjsp_jax.formats.tables.vocabulary import LOT_SIZES, TIMES, base_role, own_tier
from drfjsp_jax.shop.errors import notify, shown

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
        return bool(said := self._said(column)) and all(unit_named(t.rstrip(".")) for t in said)

    def _guessed(self, role: str) -> list[int]:
        return [i for i, tier in self.candidates.get(role, {}).items() if tier >= 0]

    def narrow_candidates(self) -> None:
        self._drop_look_alikes()
        self._narrow_priorities()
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

    def _narrow_priorities(self) -> None:
        block, candidates = self.block, self.candidates
        for i in self._guessed("priority"):
            worded = all(squeezed(text) in PRIORITIES for text in self._said(i))
            if not (worded and "due" in self.known) or candidates["weight"]:
                del candidates["priority"][i]
                if "due" in self.known and len(set(self._said(i))) > 1 and not candidates["weight"]:
                    text = block.headings[i].text
                    notify(
                        f"{block.sheet.place}: to weigh lateness by {shown(text)}, give it the "
                        "role weight if more is more urgent, or priority if 1 is the most urgent"
                    )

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
        block, cleared = self.block, set[int]()
        self._units(chosen, spare)
        if block.kind in ("operations", "jobs") and "done" in chosen and self._is_flag(chosen):
            chosen["is_done"] = chosen.pop("done")
        if block.kind in ("operations", "machines"):
            for i in [chosen.pop("resource_type")] if "resource_type" in chosen else spare:
                kinds = set(map(squeezed, block.texts(i)))
                if kinds & LABOUR and kinds <= LABOUR | _EQUIPMENT:
                    chosen["resource_type"] = i
        if block.kind == "operations" and "time" in chosen:
            cleared |= self._amounts(chosen, spare)
        if block.kind == "machines" and "group" not in chosen:
            unlisted = {*self.known.get("machine", ())} - {
                *map(loose, block.texts(chosen["machine"]))
            }
            for i in (i for i in spare if unlisted & {*map(loose, self._said(i))}):
                chosen.setdefault("group", i)
        if block.kind == "shifts":
            for i in (i for i in spare if any(map(is_break, block.texts(i)))):
                chosen["period"] = i
        if block.kind == "holidays" and "to" in chosen:
            # Beside a column of dates, "from" and "to" say how long the list is valid.
            others = (h for i, h in enumerate(block.headings) if i != chosen["date"])
            if any(own_tier("downtime", "from", heading) is not None for heading in others):
                cleared.add(chosen.pop("to"))
        return cleared

    def _is_flag(self, chosen: dict[str, int]) -> bool:
        block, texts = self.block, self.block.texts(chosen["done"])
        if holds_flags(texts):
            return True
        if not {*texts} <= {"0", "1", ""}:
            return False
        of_steps = block.kind == "operations" and varies_within(
            filled_down(block, chosen["job"]), texts
        )
        return of_steps or own_tier(block.kind, "done", block.headings[chosen["done"]]) == 2

    def _units(self, chosen: dict[str, int], spare: list[int]) -> None:
        """A column of units belongs to the time that it is headed like, or stands beside."""
        block = self.block
        times = {role: i for role, i in chosen.items() if base_role(role) in TIMES}
        general = [i for i in [chosen.get("unit")] if i is not None]
        units = list(filter(self._holds_units, (*spare, *general)))
        for i in units if units != general else ():
            words = block.headings[i].words
            for role, k in times.items():
                own = block.headings[k].words
                alike = len(words) > len(own) and words[: len(own)] == own
                if alike or (len(units) > 1 and i == k + 1):
                    chosen.setdefault(f"{role}_unit", i)
        if any(chosen.get(f"{role}_unit") in general for role in times):
            del chosen["unit"]

    def _amounts(self, chosen: dict[str, int], spare: list[int]) -> set[int]:
        block, time = self.block, self.block.headings[chosen["time"]]
        sizes = [*self._lot_sizes, *([chosen.pop("batch")] if "batch" in chosen else [])]
        told = min(self.candidates["batch"].values(), default=0) < 0
        cycles = "cycletime" in time.keys and sizes[-1:] != self._lot_sizes[-1:]
        cleared = set[int]()
        if sizes and (time.per_batch or told or cycles):
            chosen["batch"] = sizes[-1]
        elif heading_of(time.text).pieces is not None:  # the heading itself settles the amount
            cleared.update(sizes)
        if (
            "base" in chosen
            and time.pieces is not None
            and self.candidates["base"][chosen["base"]] >= 0
        ):
            del chosen["base"]
        for i in (i for i in spare if own_tier(block.kind, "time", block.headings[i]) is not None):
            if time.pieces and block.headings[i].pieces is None and "quantity" in chosen:
                share = self._beside_total(chosen, i)
                if share == "total":
                    cleared.add(i)
                elif share == "less" and "fixed" not in chosen:
                    chosen["fixed"] = i
        return cleared

    def _beside_total(self, chosen: dict[str, int], column: int) -> str | None:
        """Whether a second time is the total of the time per piece, or too small to be that."""
        block, time = self.block, self.block.headings[chosen["time"]]
        if block.headings[column].unit != time.unit or time.rate:
            return None
        totals, less = [], []
        for _, row in block.rows:
            own, each, count, setup = (
                rough_number(row[i]) if i is not None else 0
                for i in (column, chosen["time"], chosen["quantity"], chosen.get("setup"))
            )
            if own is not None and each is not None and count is not None:
                run = each * count / (time.pieces or 1)
                totals.append(
                    any(math.isclose(own, run + s, rel_tol=0.01) for s in (0, setup or 0))
                )
                less.append(own < 0.9 * run)
        return "total" if totals and all(totals) else "less" if less and all(less) else None


def _is_count(text: str) -> bool:
    return text.isdecimal() or holds_flags([text])
