"""One step of a job: its machines and fixtures, and how long it takes on each."""

from decimal import Decimal
from typing import Any

from drfjsp_jax.formats.tables.cells import Cell, yes_or_no
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.resources import Resources
from drfjsp_jax.formats.tables.routings import Step, Way
from drfjsp_jax.formats.tables.times import TimeReader, means_nothing
from drfjsp_jax.problem import building
from drfjsp_jax.problem.errors import shown
from drfjsp_jax.problem.values import ZERO

ZERO_MEANINGS = ("no time", "cannot run")
_SENTINELS = (999, 9999, 99999, 999999)
Pair = tuple[str, str | None]  # a machine, and the fixture if the time depends on it


class Steps:
    """``zero`` is one of `ZERO_MEANINGS`, or None if the file does not say."""

    def __init__(
        self, resources: Resources, times: TimeReader, zero: str | None, findings: Findings
    ) -> None:
        self.resources, self.times, self.zero, self.findings = resources, times, zero, findings

    def _duration(self, way: Way, quantity: Decimal) -> Decimal:
        total, setup = ZERO, way.row.get("setup")
        with self.findings.at(way.time, essential=False):
            total = self.times.time(way.time) * quantity
        if setup and setup.value != "" and not means_nothing(setup.text) and total >= 0:
            with self.findings.at(setup, essential=False):
                if (time := self.times.time(setup)) < 0:
                    raise ValueError(f"a time cannot be negative: {setup.text}")
                total += time
        return total

    def operation(
        self, path: building.Path, step: Step, quantities: dict[int | None, Decimal]
    ) -> dict[str, Any]:
        """Rows that name different fixtures are options: each time is for its row's pairs."""
        places, resources = self.findings.places, self.resources
        places[path] = places[*path, "fixtures"] = step.rows[0]["machine"]
        quantity = next(
            (quantities[r["job"].row] for r in step.rows if r["job"].row in quantities),
            quantities[None],
        )
        named = self._fixtures(path, step)
        paired = len({frozenset(own) for own in named.values()}) > 1 or self._paired(step)
        fixtures = [*dict.fromkeys(name for own in named.values() for name in own)]
        times: dict[Pair, Decimal] = {}
        ways: dict[Pair, Way] = {}
        for way in step.ways:
            time = self._duration(way, quantities.get(way.time.row, quantity))
            with self.findings.at(cell := way.row["machine"]):
                if paired and fixtures and cell.row not in named:
                    raise ValueError(
                        "this step's rows name different fixtures, and this one names none. "
                        "Name its fixture, or write 'none'"
                    )
                own: list[Any] = named.get(cell.row, []) if paired else []
                for machine in resources.machines_named(way.machine, cell):
                    for fixture in [f for f in own if resources.fits(machine, f)] or own or [None]:
                        if (pair := (machine, fixture)) in ways:
                            first = ways[pair].time.row
                            raise ValueError(
                                f"this job and step have {shown(machine)} already, in row {first}"
                            )
                        times[pair], ways[pair] = time, way
                    known = machine in resources.machines
                    places[*path, "machines", machine] = way.time if known else cell
        times = self._usable(times, ways)
        resources.note_use(
            [machine for machine, fixture in times if fixture or not paired], fixtures
        )
        if not paired:
            return {"machines": {m: time for (m, _), time in times.items()}, "fixtures": fixtures}
        resources.note_use([machine for machine, fixture in times if not fixture], [])
        for k, way in enumerate(map(ways.__getitem__, times)):
            places[*path, "options", k], places[*path, "options", k, "time"] = (
                way.row["machine"],
                way.time,
            )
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
        """By each row that says."""
        found: dict[int, list[str]] = {}
        cells: list[Cell] = [row["fixtures"] for row in step.rows if "fixtures" in row]
        for cell in (cell for cell in cells if cell.value != ""):
            with self.findings.at(cell):
                if not found:
                    self.findings.places[*path, "fixtures"] = cell
                found[cell.row] = self.resources.fixtures_in(cell)
        return found
