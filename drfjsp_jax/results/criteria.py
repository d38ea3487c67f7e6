"""The objectives that a user asks for: built-in ones, and named functions of a timeline."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drfjsp_jax.checking.timing_checks import within_reach
from drfjsp_jax.model.objectives import OBJECTIVES, Pair, as_searched
from drfjsp_jax.model.shop import Vector
from drfjsp_jax.results.fronts import as_objective, as_pair, pair_for, pareto_front, point_of
from drfjsp_jax.results.result import Result, ScoredSchedule
from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Placement, Schedule
from drfjsp_jax.shop.values import as_name

# A function's value stands beside these in a result's file and in its rows.
_TAKEN = {*OBJECTIVES, *Placement._fields, "start_at", "end_at", "label"}
_TAKEN |= {"schedule", "operations", "objectives"}
Function = Callable[..., Any]  # of a timeline
Entry = str | Function | tuple[str, Function]
Objectives = Entry | Sequence[Entry] | Mapping[str, Function] | None  # as a user gives them


def non_dominated_rows(points: ArrayLike) -> Vector:
    """Return the rows that no other dominates. Of equal ones, the first counts."""
    import moocore

    # Ranks keep the order of the values, and are finite. moocore wants two columns or more.
    ranks = [np.unique(column, return_inverse=True)[1] for column in np.transpose(points)]
    return np.flatnonzero(moocore.is_nondominated(np.stack(ranks if ranks[1:] else ranks * 2, 1)))


class Criteria(NamedTuple):
    """The objectives in the user's order."""

    names: tuple[str, ...]
    functions: tuple[Function, ...]  # of the names that are not built in

    @property
    def axes(self) -> tuple[str, ...]:
        """The first two, by which a result's ``front`` goes, or the only one."""
        return self.names[:2]

    @property
    def pair(self) -> Pair:
        return as_pair(self.axes)

    @property
    def built_in(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name in OBJECTIVES)

    @property
    def searched(self) -> tuple[str, ...]:
        """The built-in ones, in the order in which kernels have them."""
        names = self.built_in
        return as_searched(as_pair(names)) if len(names) == 2 else names

    @property
    def named_functions(self) -> dict[str, Function]:
        names = (name for name in self.names if name not in OBJECTIVES)
        return dict(zip(names, self.functions, strict=True))

    @property
    def entries(self) -> list[Entry]:
        """The objectives as a list that means just these, to `solve` as to an `Evaluator`."""
        functions = self.named_functions
        return [(name, functions[name]) if name in functions else name for name in self.names]

    def scored(self, schedule: Schedule, values: Sequence[float]) -> Schedule:
        """Return it with the functions' values, each in the fewest digits that 32 bits need."""
        short = (float(str(np.float32(v))) if np.float32(v) == v else v for v in values)
        return replace(schedule, extras=dict(zip(self.named_functions, short, strict=True)))

    def result(self, instance: Instance, schedules: Sequence[Schedule], **parts: Any) -> Result:
        """Return a result of the schedules that are not dominated. Of equals, the first stays."""
        if not schedules:
            raise InputError(f"no schedule was found that ends {within_reach(instance)}")
        extended: list[ScoredSchedule] = []
        if self.names[2:]:
            points = [tuple(map(float, point_of(schedule, self.names))) for schedule in schedules]
            rows = sorted(non_dominated_rows(points), key=points.__getitem__)
            extended = [ScoredSchedule(points[row], schedules[row]) for row in rows]
            schedules = [schedules[row] for row in rows]
        return Result(
            front=pareto_front(pareto_front(schedules, self.pair), self.axes),
            instance=instance,
            extended_front=tuple(extended),
            objectives=self.axes,
            further_objectives=self.names[2:],
            functions=self.named_functions,
            **parts,
        )


def _listed(given: Objectives) -> Sequence[object]:
    if isinstance(given, str):
        return given.split(",")
    if isinstance(given, Mapping):
        return list(given.items())
    if callable(given):
        return [given]
    if not isinstance(given, list | tuple | None):
        raise InputError(f"objectives: expected a list of names and functions, not {shown(given)}")
    return given or ()


def _entry(
    entry: object, number: int, earlier: Mapping[str, object]
) -> tuple[str, Function | None]:
    """Return an objective's name and any function. Raises ValueError."""
    match entry:
        case str():
            return as_objective(entry), None
        case (name, function) if callable(function):
            if as_name(name) in _TAKEN:
                raise ValueError(f"a result uses the name {shown(name)} already; give another")
            return as_name(name), function
        case function if callable(function):
            name = getattr(function, "__name__", "<unnamed>")
            is_free = not (name.startswith("<") or name in _TAKEN or name in earlier)
            return name if is_free else f"objective_{number + 1}", function
    raise ValueError("expected a name, or a function of a Timeline")


def named(given: Objectives) -> dict[str, Function | None]:
    """Return by name and in order each function, or None for a built-in objective."""
    entries: dict[str, Function | None] = {}
    for number, entry in enumerate(_listed(given)):
        try:
            name, function = _entry(entry, number, entries)
            if name in entries:
                raise ValueError(f"{name} is given twice")
        except ValueError as error:
            place = "objectives" if isinstance(entry, str) else f"objectives[{number}]"
            raise InputError(f"{place}: {error}") from None
        entries[name] = function
    return entries


def _checked(instance: Instance, entries: Mapping[str, Function | None]) -> Criteria:
    for name in entries.keys() & OBJECTIVES.keys():
        if OBJECTIVES[name].needs_old_plan:
            raise InputError(f"objectives: {name} are counted in a replan with --repair")
        if OBJECTIVES[name].needs_due_dates and not instance.dues:
            raise InputError(
                f"objectives: no job of {shown(instance.name)} has a due date, so none is tardy"
            )
    return Criteria(tuple(entries), tuple(f for f in entries.values() if f is not None))


def criteria_of(instance: Instance, given: Objectives = None) -> Criteria:
    """Check a list of objectives. None, or an empty list, is the shop's default pair."""
    return _checked(instance, named(given) or dict.fromkeys(pair_for(instance)))


def criteria_to_search(
    instance: Instance, given: Objectives, configured: Sequence[str] | None = None
) -> Criteria:
    """Check objectives as `solve` takes them.

    Bare functions alone come on top of the configured objectives, or of the default pair.
    """
    on_top = all(map(callable, _listed(given)))
    usual = dict.fromkeys(configured or pair_for(instance)) if on_top else {}
    return _checked(instance, {**usual, **named(given)})
