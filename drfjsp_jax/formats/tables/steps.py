"""One step of a job: its machines and fixtures, and how long it takes on each."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from drfjsp_jax.checking import building
from drfjsp_jax.formats.tables.amounts import Amounts, Duration, Lot
from drfjsp_jax.formats.tables.cells import Cell, yes_or_no
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.names import loose, name_in
from drfjsp_jax.formats.tables.resources import Resources, is_labour
from drfjsp_jax.formats.tables.routings import Step, Way
from drfjsp_jax.formats.tables.times import said
from drfjsp_jax.formats.tables.vocabulary import base_role
from drfjsp_jax.shop.errors import shown
from drfjsp_jax.shop.values import ZERO

ZERO_MEANINGS = ("no time", "cannot run")
_SENTINELS = (999, 9999, 99999, 999999)
Pair = tuple[str, str | None]  # a machine, and the fixture if the time depends on it


class Work(NamedTuple):
    """A step of one order."""

    step: Step
    lots: dict[int | None, Lot]  # by row. Those without a quantity take that of None.
    family: str  # that it has if its setup can be saved


class Steps:
    """``settings`` are the file's own."""

    def __init__(
        self, resources: Resources, amounts: Amounts, settings: dict[str, Any], findings: Findings
    ) -> None:
        self.resources, self.amounts, self.findings = resources, amounts, findings
        self.zero = settings.pop("zero_means", None)
        self.saves, self.attends = (
            settings.pop(k, False) for k in ("save_setups", "attend_setups")
        )
        self.saved: dict[tuple[str, str], Decimal] = {}  # setups by family and machine

    def _is_worker(self, way: Way) -> bool:
        resources = self.resources
        listed = way.machine in resources.workers and way.machine not in resources.machines
        return is_labour(way.row) or (listed and bool(resources.machine_rows))

    def durations(self, work: Work, crew: bool = False) -> Iterator[tuple[Way, str, Duration]]:
        """Yield a duration for each machine, or for the workers that have rows of their own."""
        step, lots, resources = work.step, work.lots, self.resources
        lot = next((lots[r["job"].row] for r in step.rows if r["job"].row in lots), lots[None])
        staffed = [self._is_worker(way) for way in step.ways]
        alone = all(staffed)  # a worker who needs no machine counts as one
        for way in (
            w for w, own in zip(step.ways, staffed, strict=True) if (own and not alone) == crew
        ):
            machines = [way.machine]
            if not (crew or resources.is_outside(way.machine)):
                machines = []
                with self.findings.at(way.row["machine"]):
                    machines = resources.machines_named(way.machine, way.row["machine"])
            for machine in machines:
                own = resources.machine_rows.get(machine, {})
                yield (
                    way,
                    machine,
                    self.amounts.duration(step, way, own, lots.get(way.time.row, lot)),
                )

    def operation(self, path: building.Path, work: Work) -> dict[str, Any]:
        step, findings = work.step, self.findings
        findings.places[path] = findings.places[*path, "fixtures"] = step.rows[0]["machine"]
        durations = list(self.durations(work))
        if findings.workings is not None:
            findings.workings |= {(path, machine): own.words for _, machine, own in durations}
        found = self._rules(path, work)
        if outside := [own for own in durations if self.resources.is_outside(own[1])]:
            way, _, own = outside[0]
            findings.places[*path, "outside"] = way.time
            if len(step.ways) > 1:
                cause = "an outside step has one row, and cannot be a machine's alternative"
                findings.refuse(way.row["machine"].place, cause, essential=False)
            fixtures = [name for names in self._fixtures(path, step).values() for name in names]
            return found | {"outside": own.run + own.setup, "fixtures": fixtures}
        found |= self._machines(path, work, durations)
        setup = max((own.setup for _, _, own in durations), default=ZERO)
        if self.saves:
            if "family" in found:
                cause = "save_setups gives each step a family, so it cannot have one of yours"
                findings.refuse(step.cells("family")[0].place, cause, essential=False)
            found["family"] = work.family
            for way, machine, own in durations:
                if self.saved.setdefault((work.family, machine), own.setup) != own.setup:
                    cause = "this step of this part has another setup time elsewhere"
                    findings.refuse(way.time.place, cause, essential=False)
        if self.attends and found.get("workers"):
            found.setdefault("attended", ZERO if self.saves else setup)
        if crew := list(self.durations(work, crew=True)):
            found |= self._crew(crew, min((d.run + d.setup for _, _, d in durations), default=ZERO))
        return found

    def _crew(self, crew: list[tuple[Way, str, Duration]], least: Decimal) -> dict[str, Any]:
        """Return a step's workers, from its rows that name workers in place of machines."""
        way, _, own = crew[0]
        time = own.run + own.setup
        with self.findings.at(way.row["machine"], essential=False):
            if any(other.row is not way.row for other, _, _ in crew):
                raise ValueError(
                    "this step has several rows of workers, who could be alternatives or a crew. "
                    "A step takes one worker; list the alternatives in one cell"
                )
            if time > least:
                raise ValueError("this worker's time is longer than the machine's")
            cell = way.row["machine"]
            names = [
                n
                for _, name, _ in crew
                for n in self.resources.workers_in(cell._replace(value=name))
            ]
            return {"workers": names} | ({"attended": time} if time < least else {})
        return {}

    def _rules(self, path: building.Path, work: Work) -> dict[str, Any]:
        """What holds for the step on whichever machine."""
        step, amounts, lot = work.step, self.amounts, work.lots[None]
        readers: dict[str, Callable[[Cell], Any]] = {
            "attended": lambda cell: amounts.time(cell, lot),
            "family": name_in,
            "when_closed": lambda cell: loose(name_in(cell)),
        }
        waits = [role for role in step.rows[0] if base_role(role) == "wait"]
        readers |= dict.fromkeys(waits, readers["attended"])
        found: dict[str, Any] = {}
        for role, read in readers.items():
            for cell in step.cells(role) if role in step.rows[0] else ():
                self.findings.places.setdefault((*path, role), cell)
                with self.findings.at(cell, essential=False):
                    if found.setdefault(role, value := read(cell)) != value:
                        raise ValueError("another row of this step has another value")
        found["wait"] = sum((found.pop(role, ZERO) for role in waits), ZERO)
        crews = defaultdict[str, dict[str, None]](dict)
        for way in step.ways:
            if names := said(way.row, "workers"):
                self.findings.places.setdefault((*path, "workers"), names)
                with self.findings.at(names, essential=False):
                    crews[way.machine] |= dict.fromkeys(self.resources.workers_in(names))
                    found["workers"] = list(crews[way.machine])
        if len({frozenset(names) for names in crews.values()}) > 1:
            cause = "this step's machines have different workers, but any of them may get any"
            self.findings.refuse(step.cells("workers")[-1].place, cause, essential=False)
        return found

    def _machines(
        self, path: building.Path, work: Work, durations: list[tuple[Way, str, Duration]]
    ) -> dict[str, Any]:
        """Rows that name different fixtures are options: each time is for its row's pairs."""
        places, resources = self.findings.places, self.resources
        named = self._fixtures(path, work.step)
        paired = len({frozenset(own) for own in named.values()}) > 1 or self._paired(work.step)
        fixtures = [*dict.fromkeys(name for own in named.values() for name in own)]
        times: dict[Pair, Decimal] = {}
        ways: dict[Pair, Way] = {}
        for way, machine, duration in durations:
            time = duration.run + (ZERO if self.saves else duration.setup)
            with self.findings.at(cell := way.row["machine"]):
                if paired and fixtures and cell.row not in named:
                    raise ValueError(
                        "this step's rows name different fixtures, and this one names none. "
                        "Name its fixture, or write 'none'"
                    )
                own: list[Any] = named.get(cell.row, []) if paired else []
                for fixture in [f for f in own if resources.fits(machine, f)] or own or [None]:
                    first = ways.setdefault(pair := (machine, fixture), way)
                    if pair in times and not (times[pair] == time and _other_worker(first, way)):
                        raise ValueError(
                            f"this job and step have {shown(machine)} already, "
                            f"in row {first.time.row}"
                        )
                    times[pair] = time
                places[*path, "machines", machine] = (
                    way.time if machine in resources.machines else cell
                )
        times = self._usable(times, ways)
        resources.note_use(
            [machine for machine, fixture in times if fixture or not paired], fixtures
        )
        if not paired:
            return {"machines": {m: time for (m, _), time in times.items()}, "fixtures": fixtures}
        resources.note_use([machine for machine, fixture in times if not fixture], [])
        for k, way in enumerate(map(ways.__getitem__, times)):
            places[*path, "options", k] = way.row["machine"]
            places[*path, "options", k, "time"] = way.time
        return {"options": [{"machine": m, "fixture": f, "time": t} for (m, f), t in times.items()]}

    def _paired(self, step: Step) -> bool:
        for cell in (row["paired"] for row in step.rows if "paired" in row):
            with self.findings.at(cell, essential=False):
                if cell.value != "" and yes_or_no(cell):
                    return True
        return False

    def _usable(self, times: dict[Pair, Decimal], ways: dict[Pair, Way]) -> dict[Pair, Decimal]:
        """Tables that list every machine mark the unusable ones with 0, or with 999."""
        longest = max(times.values(), default=ZERO)
        if longest in _SENTINELS and 20 * min(times.values()) < longest:
            cell = ways[max(times, key=times.__getitem__)].time
            self.findings.note_once(
                "long", f"{cell.place}: {cell.text} is read as a time, and not as 'cannot run'"
            )
        zeros = [m for m, time in times.items() if not time and ways[m].time.text[:1] in ("0", "")]
        if not zeros or longest <= 0 or self.zero == "no time":
            return times
        if self.zero is None and ways[zeros[0]].time.value != "" and self.findings.first("zero"):
            self.findings.refuse(
                ways[zeros[0]].time.place,
                f"the time 0 on {shown(zeros[0][0])} could mean that the step takes no time there, "
                "or that it cannot run there. Delete such rows, or add the setting zero_means with "
                "the value 'cannot run' or 'no time'",
                essential=False,
            )
        return {machine: time for machine, time in times.items() if machine not in zeros}

    def _fixtures(self, path: building.Path, step: Step) -> dict[int, list[str]]:
        """Return the fixtures by the number of each row that names some."""
        found: dict[int, list[str]] = {}
        cells: list[Cell] = [row["fixtures"] for row in step.rows if "fixtures" in row]
        for cell in (cell for cell in cells if cell.value != ""):
            with self.findings.at(cell):
                if not found:
                    self.findings.places[*path, "fixtures"] = cell
                found[cell.row] = self.resources.fixtures_in(cell)
        return found


def _other_worker(one: Way, other: Way) -> bool:
    return "workers" in one.row and one.row["workers"].text != other.row["workers"].text
