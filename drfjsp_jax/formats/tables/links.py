"""Cells that name the work which a step or an order waits for, or that waits for it."""

import re
from collections import defaultdict

from drfjsp_jax.formats.tables.cells import Cell, Row
from drfjsp_jax.formats.tables.names import Names, loose, name_in, unbracketed
from drfjsp_jax.formats.tables.orders import Jobs, Planned
from drfjsp_jax.formats.tables.routings import label_of
from drfjsp_jax.formats.tables.times import means_nothing, said
from drfjsp_jax.shop.errors import notify, shown
from drfjsp_jax.shop.values import Document

# An order and a position among the steps that it has left. None stands for the whole order.
Target = tuple[Planned, int | None]
_STEP_OF = re.compile(r"(.+?)(?: (?:step|op|operation) |\s?[-_.:/# ]\s?)(\w+)", re.I)


def _unlisted(text: str, name: str, labels: list[str] | None, waits: bool) -> str | Document | None:
    """Read a link to nothing that the file lists. A step's link has its job's ``labels``."""
    if text in ("0", "-1"):
        return None
    if labels is not None and text.isdecimal() and all(map(str.isdecimal, labels)):
        if waits and int(text) < min(map(int, labels), default=0):  # a step that is finished
            return None
        raise ValueError(f"there is no step or order {shown(text)}")
    match = _STEP_OF.fullmatch(text)
    if match and match[2].isdecimal() and " step " in text:
        return {"job": match[1], "operation": int(match[2])}
    return name


class LinkReader:
    def __init__(self, jobs: Jobs) -> None:
        self.jobs, self.names = jobs, Names()
        self._planned = {planned.order.name: planned for planned in jobs.planned}
        self._by_part: dict[str, list[Planned]] = defaultdict(list)
        self._by_label: dict[str, list[tuple[str, int | None]]] = defaultdict(list)
        self._within: dict[str, set[tuple[int, int]]] = defaultdict(set)  # links in one order
        self._steps: dict[str, dict[str, int | None]] = {}  # None for a step that is done
        for order in jobs.orders:
            self.names.declare(order.name, order.cell)
            planned = self._planned.get(order.name)
            self._by_part[loose(order.part)] += [planned] if planned else []
            left = {id(work.step): k for k, work in enumerate(planned.work if planned else ())}
            positions = self._steps[order.name] = {}
            for step in order.routing:
                for label in step.labels - {""}:
                    positions.setdefault(label, left.get(id(step)))
                    self._by_label[label].append((order.name, left.get(id(step))))

    def add(self) -> None:
        """Put each link into the ``after`` of the step that waits."""
        for planned in self.jobs.planned:
            rows: list[tuple[int | None, list[Row]]] = [(None, [planned.order.row])]
            rows += enumerate(work.step.rows for work in planned.work)
            for k, linking in rows:
                for role in ("after", "before"):
                    for cell in filter(None, (said(row, role) for row in linking)):
                        with self.jobs.findings.at(cell, essential=False):
                            self._add(planned, k, cell, role == "after")
            self._note_branches(planned)

    def _note_branches(self, planned: Planned) -> None:
        """A job's steps form a chain, even if its links leave some free of each other."""
        links = self._within.pop(planned.order.name, None)
        loose_ends = [k for k in range(1, len(planned.work)) if links and (k - 1, k) not in links]
        for k in loose_ends[:1]:
            one, other = (work.step for work in planned.work[k - 1 : k + 1])
            notify(
                f"{other.rows[0]['step'].place}: no link joins steps {one.shown} and {other.shown} "
                f"of {shown(planned.order.name)}, but they are planned in turn. To run a branch "
                "side by side, make it an order of its own, and link to that"
            )

    def _add(self, planned: Planned, position: int | None, cell: Cell, waits: bool) -> None:
        text = name_in(cell)
        for part in [text] if text in self.names else self._parts(text):
            meant = self._meant(part, planned, position, waits)
            if meant is None:
                continue
            if isinstance(meant, tuple):
                (waiter, k), (other, n) = ((planned, position), meant)[:: 1 if waits else -1]
                done = int(other.job.get("done", 0))
                entry: str | Document = {"job": other.order.name, "operation": done + (n or 0) + 1}
                entry = other.order.name if n is None else entry
            elif waits:
                (waiter, k), entry = (planned, position), meant
            else:
                raise ValueError(f"no order or step of this file is called {shown(part)}")
            after = waiter.job["operations"][k or 0].setdefault("after", [])
            if entry not in after:
                self.jobs.findings.places[*waiter.path, "operations", k or 0, "after"] = cell
                after.append(entry)

    def _parts(self, text: str) -> list[str]:
        if '"' in text and unbracketed(text) == text:
            matches = re.findall(r'"((?:[^"]|"")*)"|([^,\s][^,]*)', text)
            return [quoted.replace('""', '"') or bare.strip() for quoted, bare in matches]
        marks = " '\"" if (inner := unbracketed(text)) != text else " "
        parts = (part.strip(marks) for part in re.split(r"[,;|\n]", inner))
        return [part for part in parts if not means_nothing(part)]

    def _meant(
        self, text: str, planned: Planned, position: int | None, waits: bool
    ) -> Target | str | Document | None:
        """Return what a link names, or None if any plan keeps it.

        An unknown order is returned as the shop lists it.
        """
        label, positions = label_of(text), self._steps[planned.order.name]
        if position is not None and label in positions:
            k = positions[label]
            if self._is_kept(planned, k, position, waits):
                return None
            if text not in self.names:
                return planned, k
        named = re.sub(r"^(job|order) ", "", text, flags=re.I)
        if name := next((n for n in (text, named) if n in self.names), None):
            other = self._planned.get(self.names.find(name))
            return (other, None) if other else None
        if {loose(text), loose(named)} & self.jobs.ended:
            return None
        if len(steps := self._by_label.get(label, [])) == 1:
            return None if steps[0][1] is None else (self._planned[steps[0][0]], steps[0][1])
        if (parts := _STEP_OF.fullmatch(text)) and parts[1] in self.names:
            order, step = self.names.find(parts[1]), parts[2]
            if order == planned.order.name and " step " not in text and label_of(step) in positions:
                return self._meant(step, planned, position, waits)
            return self._step(order, step)
        labels = None if position is None else list(positions)
        return self._only_order_of(text) or _unlisted(text, named, labels, waits)

    def _is_kept(self, planned: Planned, other: int | None, position: int, waits: bool) -> bool:
        """Tell whether a job's chain keeps a link between its steps. None is one that is done."""
        if other is None:
            return True
        first, second = (other, position) if waits else (position, other)
        self._within[planned.order.name].add((first, second))
        return first < second

    def _only_order_of(self, part: str) -> Target | None:
        orders = self._by_part.get(loose(part), [])
        if len(orders) == 1:
            return orders[0], None
        if orders or self._by_label.get(label_of(part)):
            raise ValueError(f"{shown(part)} fits several orders; write it as ORDER step STEP")
        return None

    def _step(self, name: str, step: str) -> Target | None:
        steps, other = self._steps[name], self._planned.get(name)
        if other is None:
            return None
        shown_as = [operation["label"] for operation in other.job["operations"]]
        done = int(other.job.get("done", 0))
        if step in shown_as:
            k: int | None = shown_as.index(step)
        elif label_of(step) in steps:
            k = steps[label_of(step)]
        elif step.isdecimal() and 1 <= int(step) <= done:
            k = int(step) - done - 1
        else:
            raise ValueError(f"{shown(name)} has no step {shown(step)}")
        return None if k is None else (other, k)
