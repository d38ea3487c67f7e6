"""One step of a job: its machines and fixtures, and how long it takes on each."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from drfjsp_jax.checking import building
from drfjsp_jax.formats.tables.amounts import Amounts, Duration, Lot
from drfjsp_jax.formats.tables.cells import Cell, yes_or_no
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.names import loose, name_in
from drfjsp_jax.formats.tables.resources import ResourceTables, is_labour
from drfjsp_jax.formats.tables.routings import Listing, RoutingStep
from drfjsp_jax.formats.tables.times import said
from drfjsp_jax.formats.tables.vocabulary import base_role
from drfjsp_jax.shop.errors import shown
from drfjsp_jax.shop.values import ZERO, Document

ZERO_MEANINGS = ("no time", "cannot run")
_SENTINELS = (999, 9999, 99999, 999999)
Pair = tuple[str, str | None]  # a machine, and the fixture if the time depends on it


class Work(NamedTuple):
    """A step of one order."""

    step: RoutingStep
    lots: dict[int | None, Lot]  # by row. Those without a quantity take that of None.
    family: str  # that it has if its setup can be saved


class OnMachine(NamedTuple):
    """How long a step takes on one of the machines that a row names."""

    listing: Listing
    machine: str
    duration: Duration

    @property
    def whole(self) -> Decimal:
        return self.duration.run + self.duration.setup


class Steps:
    """``settings`` are the file's own."""

    def __init__(
        self, resources: ResourceTables, amounts: Amounts, settings: Document, findings: Findings
    ) -> None:
        self.resources, self.amounts, self.findings = resources, amounts, findings
        self.zero = settings.pop("zero_means", None)
        self.saves, self.attends = (
            settings.pop(k, False) for k in ("save_setups", "attend_setups")
        )
        self.saved: dict[tuple[str, str], Decimal] = {}  # setups by family and machine

    def _is_worker(self, listing: Listing) -> bool:
        resources = self.resources
        listed = listing.machine in resources.workers and listing.machine not in resources.machines
        return is_labour(listing.row) or (listed and bool(resources.machine_rows))

    def durations(self, work: Work, crew: bool = False) -> Iterator[OnMachine]:
        """Yield a duration for each machine, or for the workers that have rows of their own."""
        step, lots, resources = work.step, work.lots, self.resources
        lot = next((lots[r["job"].row] for r in step.rows if r["job"].row in lots), lots[None])
        staffed = [self._is_worker(listing) for listing in step.listings]
        alone = all(staffed)  # a worker who needs no machine counts as one
        for listing, names_worker in zip(step.listings, staffed, strict=True):
            if (names_worker and not alone) != crew:
                continue
            for machine in [listing.machine] if crew else self._machines_of(listing):
                row, pieces = (
                    resources.machine_rows.get(machine, {}),
                    lots.get(listing.time.row, lot),
                )
                yield OnMachine(listing, machine, self.amounts.duration(step, listing, row, pieces))

    def _machines_of(self, listing: Listing) -> list[str]:
        if self.resources.is_outside(listing.machine):
            return [listing.machine]
        with self.findings.at(listing.row["machine"]):
            return self.resources.machines_named(listing.machine, listing.row["machine"])
        return []

    def operation(self, path: building.Path, work: Work) -> Document:
        step, findings = work.step, self.findings
        findings.places[path] = findings.places[*path, "fixtures"] = step.rows[0]["machine"]
        choices = list(self.durations(work))
        if findings.workings is not None:
            findings.workings |= {(path, on.machine): on.duration.words for on in choices}
        operation = self._rules(path, work)
        if outside := [on for on in choices if self.resources.is_outside(on.machine)]:
            return operation | self._outside(path, step, outside[0])
        operation |= self._machines(path, work, choices)
        if self.saves:
            self._save_setups(work, choices)
            operation["family"] = work.family
        if self.attends and operation.get("workers"):
            setup = max((on.duration.setup for on in choices), default=ZERO)
            operation.setdefault("attended", ZERO if self.saves else setup)
        if crew := list(self.durations(work, crew=True)):
            operation |= self._crew(crew, min((on.whole for on in choices), default=ZERO))
        return operation

    def _outside(self, path: building.Path, step: RoutingStep, place: OnMachine) -> Document:
        self.findings.places[*path, "outside"] = place.listing.time
        if len(step.listings) > 1:
            cause = "an outside step has one row, and cannot be a machine's alternative"
            self.findings.refuse(place.listing.row["machine"].place, cause, essential=False)
        fixtures = [name for names in self._fixtures(path, step).values() for name in names]
        return {"outside": place.whole, "fixtures": fixtures}

    def _save_setups(self, work: Work, choices: list[OnMachine]) -> None:
        for cell in work.step.cells("family")[:1]:
            cause = "save_setups gives each step a family, so it cannot have one of yours"
            self.findings.refuse(cell.place, cause, essential=False)
        for listing, machine, duration in choices:
            if self.saved.setdefault((work.family, machine), duration.setup) != duration.setup:
                cause = "this step of this part has another setup time elsewhere"
                self.findings.refuse(listing.time.place, cause, essential=False)

    def _crew(self, crew: list[OnMachine], least: Decimal) -> Document:
        """Return a step's workers, from its rows that name workers in place of machines."""
        row, time = crew[0].listing.row, crew[0].whole
        with self.findings.at(row["machine"], essential=False):
            if any(other.listing.row is not row for other in crew):
                raise ValueError(
                    "this step has several rows of workers, who could be alternatives or a crew. "
                    "A step takes one worker; list the alternatives in one cell"
                )
            if time > least:
                raise ValueError("this worker's time is longer than the machine's")
            cells = (row["machine"]._replace(value=worker.machine) for worker in crew)
            names = [name for cell in cells for name in self.resources.workers_in(cell)]
            return {"workers": names} | ({"attended": time} if time < least else {})
        return {}

    def _rules(self, path: building.Path, work: Work) -> Document:
        """Return what holds for the step on whichever machine."""
        step, amounts, lot = work.step, self.amounts, work.lots[None]
        readers: dict[str, Callable[[Cell], Decimal | str]] = {
            "attended": lambda cell: amounts.time(cell, lot),
            "family": name_in,
            "when_closed": lambda cell: loose(name_in(cell)),
        }
        waits = [role for role in step.rows[0] if base_role(role) == "wait"]
        readers |= dict.fromkeys(waits, readers["attended"])
        rules: Document = {}
        for role, read in readers.items():
            for cell in step.cells(role) if role in step.rows[0] else ():
                self.findings.places.setdefault((*path, role), cell)
                with self.findings.at(cell, essential=False):
                    if rules.setdefault(role, value := read(cell)) != value:
                        raise ValueError("another row of this step has another value")
        rules["wait"] = sum((rules.pop(role, ZERO) for role in waits), ZERO)
        crews = defaultdict[str, dict[str, None]](dict)
        for listing in step.listings:
            if names := said(listing.row, "workers"):
                self.findings.places.setdefault((*path, "workers"), names)
                with self.findings.at(names, essential=False):
                    crews[listing.machine] |= dict.fromkeys(self.resources.workers_in(names))
                    rules["workers"] = list(crews[listing.machine])
        if len({frozenset(names) for names in crews.values()}) > 1:
            cause = "this step's machines have different workers, but any of them may get any"
            self.findings.refuse(step.cells("workers")[-1].place, cause, essential=False)
        return rules

    def _machines(self, path: building.Path, work: Work, choices: list[OnMachine]) -> Document:
        """Rows that name different fixtures are options: each time is for its row's pairs."""
        places, named = self.findings.places, self._fixtures(path, work.step)
        paired = len(set(map(frozenset, named.values()))) > 1 or self._paired(work.step)
        fixtures = [*dict.fromkeys(chain.from_iterable(named.values()))]
        times, listings = self._times(path, choices, named if paired and fixtures else {})
        times = self._usable(times, listings)
        if not paired:
            machines = {machine: time for (machine, _), time in times.items()}
            self.resources.note_use(list(machines), fixtures)
            return {"machines": machines, "fixtures": fixtures}
        self.resources.note_use([machine for machine, fixture in times if fixture], fixtures)
        self.resources.note_use([machine for machine, fixture in times if not fixture], [])
        for k, listing in enumerate(map(listings.__getitem__, times)):
            places[*path, "options", k] = listing.row["machine"]
            places[*path, "options", k, "time"] = listing.time
        return {"options": [{"machine": m, "fixture": f, "time": t} for (m, f), t in times.items()]}

    def _times(
        self, path: building.Path, choices: list[OnMachine], paired: dict[int, list[str]]
    ) -> tuple[dict[Pair, Decimal], dict[Pair, Listing]]:
        """Return each pair's time and its source. ``paired`` has the options' fixtures by row."""
        times, listings = dict[Pair, Decimal](), dict[Pair, Listing]()
        for listing, machine, duration in choices:
            time = duration.run + (ZERO if self.saves else duration.setup)
            with self.findings.at(cell := listing.row["machine"]):
                for pair in self._pairs(machine, cell.row, paired):
                    first = listings.setdefault(pair, listing)
                    if pair in times and not (
                        times[pair] == time and _other_worker(first, listing)
                    ):
                        raise ValueError(
                            f"this job and step have {shown(machine)} already, "
                            f"in row {first.time.row}"
                        )
                    times[pair] = time
                is_known = machine in self.resources.machines
                self.findings.places[*path, "machines", machine] = (
                    listing.time if is_known else cell
                )
        return times, listings

    def _pairs(self, machine: str, row: int, paired: dict[int, list[str]]) -> list[Pair]:
        """Return the machine with its row's fixtures that fit, or with all if none does."""
        if paired and row not in paired:
            raise ValueError(
                "this step's rows name different fixtures, and this one names none. "
                "Name its fixture, or write 'none'"
            )
        if not (listed := paired.get(row)):
            return [(machine, None)]
        fitting = [fixture for fixture in listed if self.resources.fits(machine, fixture)]
        return [(machine, fixture) for fixture in fitting or listed]

    def _paired(self, step: RoutingStep) -> bool:
        for cell in (row["paired"] for row in step.rows if "paired" in row):
            with self.findings.at(cell, essential=False):
                if cell.value != "" and yes_or_no(cell):
                    return True
        return False

    def _usable(
        self, times: dict[Pair, Decimal], listings: dict[Pair, Listing]
    ) -> dict[Pair, Decimal]:
        """Tables that list every machine mark the unusable ones with 0, or with 999."""
        longest = max(times.values(), default=ZERO)
        if longest in _SENTINELS and 20 * min(times.values()) < longest:
            cell = listings[max(times, key=times.__getitem__)].time
            self.findings.note_once(
                "long", f"{cell.place}: {cell.text} is read as a time, and not as 'cannot run'"
            )
        zeros = [
            m for m, time in times.items() if not time and listings[m].time.text[:1] in ("0", "")
        ]
        if not zeros or longest <= 0 or self.zero == "no time":
            return times
        if (
            self.zero is None
            and listings[zeros[0]].time.value != ""
            and self.findings.first("zero")
        ):
            self.findings.refuse(
                listings[zeros[0]].time.place,
                f"the time 0 on {shown(zeros[0][0])} could mean that the step takes no time there, "
                "or that it cannot run there. Delete such rows, or add the setting zero_means with "
                "the value 'cannot run' or 'no time'",
                essential=False,
            )
        return {machine: time for machine, time in times.items() if machine not in zeros}

    def _fixtures(self, path: building.Path, step: RoutingStep) -> dict[int, list[str]]:
        """Return the fixtures by the number of each row that names some."""
        by_row: dict[int, list[str]] = {}
        cells: list[Cell] = [row["fixtures"] for row in step.rows if "fixtures" in row]
        for cell in (cell for cell in cells if cell.value != ""):
            with self.findings.at(cell):
                if not by_row:
                    self.findings.places[*path, "fixtures"] = cell
                by_row[cell.row] = self.resources.fixtures_in(cell)
        return by_row


def _other_worker(one: Listing, other: Listing) -> bool:
    return "workers" in one.row and one.row["workers"].text != other.row["workers"].text
