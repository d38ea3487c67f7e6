"""Building a shop in code."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from drfjsp_jax.problem.building import build_instance, path_in
from drfjsp_jax.problem.errors import InputError, shown, suggestion
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.rounding import DEFAULT_RESOLUTION, as_resolution, round_times

Number = int | float | Decimal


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
    """

    def __init__(
        self,
        name: str = "shop",
        *,
        setup_mode: str = "detached",
        time_unit: str | None = None,
        resolution: Number = DEFAULT_RESOLUTION,
    ) -> None:
        self._resolution = as_resolution(resolution)
        self._document: dict[str, Any] = {
            "name": name,
            "setup_mode": setup_mode,
            "time_unit": time_unit,
        } | {part: [] for part in ("machines", "fixtures", "setups", "jobs")}
        self._jobs: dict[str, list[dict[str, Any]]] = {}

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

    def add_job(self, name: str, release: Number = 0) -> str:
        """Add a job that can be held from ``release`` on."""
        operations = self._jobs[str(name)] = []
        self._document["jobs"].append({"name": name, "release": release, "operations": operations})
        return name

    def add_operation(
        self, job: str, machines: Mapping[str, Number], fixtures: Iterable[str] = ()
    ) -> None:
        """Add a job's next operation, with its time on each eligible machine."""
        if str(job) not in self._jobs:
            hint = suggestion(str(job), self._jobs)
            raise InputError(f"add_operation: unknown job {shown(job)}{hint}")
        self._jobs[str(job)].append(
            {
                "machines": dict(machines) if isinstance(machines, Mapping) else machines,
                "fixtures": [fixtures] if isinstance(fixtures, str) else list(fixtures),
            }
        )

    def build(self) -> Instance:
        """The checked shop. Raises `InputError` with all of its problems."""
        locate = path_in(self._document, "model")
        return build_instance(round_times(self._document, self._resolution, locate), "model")
