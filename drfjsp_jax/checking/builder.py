"""Building a shop in code."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal

from drfjsp_jax.checking.building import build_instance, path_in
from drfjsp_jax.checking.rounding import DEFAULT_RESOLUTION, as_resolution, round_times
from drfjsp_jax.shop.errors import InputError, shown, suggestion
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.values import Document

Number = int | float | Decimal
When = Number | str | date  # shop time, or with a calendar a date


_LISTS = (
    "machines",
    "fixtures",
    "setups",
    "workers",
    "changeovers",
    "transport",
    "downtime",
    "state",
    "jobs",
    "pins",
)


def _listed(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _awaited(other: object) -> object:
    if isinstance(other, tuple) and len(other) == 2:
        return {"job": other[0], "operation": other[1]}
    return other


class Model:
    """A shop under construction. `build` applies the checks that files get.

    Each ``add_`` method for a named thing returns the name, to refer to it by.

    Parameters
    ----------
    name
        The shop's name.
    setup_mode
        ``"detached"``, or ``"attached"`` if loading and unloading hold the job.
    time_unit
        ``"seconds"``, ``"minutes"``, ``"hours"`` or ``"days"``, for labels.
    resolution
        Times are rounded to multiples of this, with a warning if one changes.
    start
        The date and time of day of shop time 0. It gives the shop a calendar.
    clock
        ``"elapsed"`` counts nights and holidays as shop time, as waits and outside steps do.
    """

    def __init__(
        self,
        name: str = "shop",
        *,
        setup_mode: str = "detached",
        time_unit: str | None = None,
        resolution: Number = DEFAULT_RESOLUTION,
        start: str | date | None = None,
        clock: str | None = None,
    ) -> None:
        self._resolution = as_resolution(resolution)
        self._document: Document = {
            "name": name,
            "setup_mode": setup_mode,
            "time_unit": time_unit,
        } | {part: [] for part in _LISTS}
        if start is not None:
            self._document["calendar"] = {"start": start, "shifts": [], "holidays": [], "extra": []}
        if clock is not None:
            self._calendar("clock")["clock"] = clock
        self._jobs: dict[str, list[Document]] = {}

    def add_machine(self, name: str) -> str:
        """Add a machine."""
        self._document["machines"].append(name)
        return name

    def add_fixture(self, name: str, copies: int = 1) -> str:
        """Add a fixture, of which the shop owns ``copies``."""
        self._document["fixtures"].append({"name": name, "copies": copies})
        return name

    def add_setup(self, fixture: str, machine: str, load: Number, unload: Number) -> None:
        """Say that a fixture fits a machine, and how long it takes to change."""
        row = {"fixture": fixture, "machine": machine, "load": load, "unload": unload}
        self._document["setups"].append(row)

    def add_worker(self, name: str) -> str:
        """Add a worker, who is in whenever needed unless some shifts name that worker."""
        self._document["workers"].append(name)
        return name

    def add_changeover(
        self, old: str, new: str, time: Number, machines: Iterable[str] = ()
    ) -> None:
        """Give the time between steps of two families. ``"*"`` as ``old`` is any other family."""
        row = {"from": old, "to": new, "time": time, "machines": _listed(machines)}
        self._document["changeovers"].append(row)

    def add_transport(self, origin: str, destination: str, time: Number) -> None:
        """Give the time that a job takes from one machine to another, in that direction."""
        self._document["transport"].append({"from": origin, "to": destination, "time": time})

    def _calendar(self, method: str) -> Document:
        if "calendar" not in self._document:
            raise InputError(f"{method}: the shop has no calendar; give Model a start")
        return self._document["calendar"]

    def add_shift(
        self,
        days: Iterable[str],
        begin: str,
        end: str,
        machines: Iterable[str] = (),
        *,
        workers: Iterable[str] = (),
    ) -> None:
        """Add a shift such as ``["Mon"], "06:00", "14:00"``.

        It is of these machines and workers, or else of all machines that have none of their own.
        """
        shift = {"days": _listed(days), "from": begin, "to": end, "machines": _listed(machines)}
        self._calendar("add_shift")["shifts"].append(shift | {"workers": _listed(workers)})

    def add_extra_hours(
        self,
        begin: str | date,
        end: str | date,
        machines: Iterable[str] = (),
        *,
        workers: Iterable[str] = (),
    ) -> None:
        """Add hours beside the weekly shifts, for these machines and workers or for all."""
        row = {"from": begin, "to": end, "machines": _listed(machines), "workers": _listed(workers)}
        self._calendar("add_extra_hours")["extra"].append(row)

    def add_holiday(self, day: str | date) -> None:
        """Drop the shifts that start on this day."""
        self._calendar("add_holiday")["holidays"].append(day)

    def add_downtime(self, machine: str, begin: When, end: When) -> None:
        """Close a machine for a time."""
        self._document["downtime"].append({"machine": machine, "from": begin, "to": end})

    def add_absence(self, worker: str, begin: When, end: When) -> None:
        """Take a worker away for a time."""
        self._document["downtime"].append({"worker": worker, "from": begin, "to": end})

    def add_state(
        self,
        machine: str,
        ready: When = 0,
        fixture: str | None = None,
        *,
        copy: int = 1,
        mounted: bool = True,
        family: str | None = None,
    ) -> None:
        """Say when a machine is first free, its family, and which fixture is on or coming off."""
        state = {
            "machine": machine,
            "ready": ready,
            "fixture": fixture,
            "copy": copy,
            "mounted": mounted,
            "family": family,
        }
        self._document["state"].append(state)

    def add_job(
        self,
        name: str,
        release: When = 0,
        *,
        due: When | None = None,
        weight: int = 1,
        done: int = 0,
        hold: bool = False,
        at: str | None = None,
        details: Mapping[str, str] | None = None,
    ) -> str:
        """Add a job that is there from ``release`` on. ``done`` steps came before its first.

        One that is on ``hold`` is not planned. It stands ``at`` a machine, if transport counts.
        """
        operations = self._jobs[str(name)] = []
        job = {"name": name, "release": release, "due": due, "weight": weight, "done": done}
        job |= {"hold": hold, "at": at}
        self._document["jobs"].append(job | {"operations": operations, "details": details or {}})
        return name

    def add_operation(
        self,
        job: str,
        machines: Mapping[str, Number] | None = None,
        fixtures: Iterable[str] = (),
        *,
        options: Mapping[tuple[str, str | None], Number] | None = None,
        outside: Number | None = None,
        workers: Iterable[str] = (),
        attended: Number | None = None,
        family: str | None = None,
        when_closed: str = "pause",
        wait: Number = 0,
        release: When = 0,
        after: Iterable[str | tuple[str, int]] = (),
        label: str | None = None,
        details: Mapping[str, str] | None = None,
    ) -> None:
        """Add a job's next operation, with its time on each eligible machine.

        Where the time depends on the fixture too, give ``options`` by machine and fixture.
        ``after`` lists jobs, or pairs of a job and a step's number from 1. The other arguments
        are the keys of a shop's JSON file.
        """
        if str(job) not in self._jobs:
            hint = suggestion(str(job), self._jobs)
            raise InputError(f"add_operation: unknown job {shown(job)}{hint}")
        operation: Document = {
            "fixtures": _listed(fixtures),
            "outside": outside,
            "workers": _listed(workers),
            "attended": attended,
            "family": family,
            "when_closed": when_closed,
            "wait": wait,
            "release": release,
            "after": list(map(_awaited, [after] if isinstance(after, str) else after)),
            "label": label,
            "details": details or {},
        }
        if machines is not None:
            operation["machines"] = dict(machines) if isinstance(machines, Mapping) else machines
        if options is not None:
            if not isinstance(options, Mapping) or not all(
                isinstance(k, tuple) and len(k) == 2 for k in options
            ):
                raise InputError("add_operation, options: expected times by (machine, fixture)")
            operation["options"] = [
                {"machine": m, "fixture": f, "time": t} for (m, f), t in options.items()
            ]
        self._jobs[str(job)].append(operation)

    def add_pin(
        self,
        job: str,
        step: str | int,
        *,
        machine: str | None = None,
        fixture: str | None = None,
        worker: str | None = None,
        place: int | None = None,
    ) -> None:
        """Give a step, by its label or number, a resource or a place among a machine's first."""
        resources = {"machine": machine, "fixture": fixture, "worker": worker}
        self._document["pins"].append({"job": job, "step": step, "place": place} | resources)

    def build(self) -> Instance:
        """The checked shop. Raises `InputError` with all of its problems."""
        locate = path_in(self._document, "model")
        return build_instance(round_times(self._document, self._resolution, locate), "model")
