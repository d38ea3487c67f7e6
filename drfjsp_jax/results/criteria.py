"""The objectives that a user asks for: built-in ones, and named functions of a timeline."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from drfjsp_jax.checking.timing_checks import within_reach
from drfjsp_jax.model.objectives import OBJECTIVES, Pair, as_searched
from drfjsp_jax.results.fronts import as_objective, pair_for, pareto_front, value_of
from drfjsp_jax.results.result import Result, ScoredSchedule
from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Placement, Schedule
from drfjsp_jax.shop.values import as_name

# A function's value stands beside these in a result's file and in its rows.
_TAKEN = {*OBJECTIVES, *Placement._fields, "start_at", "end_at", "label"}
_TAKEN |= {"schedule", "operations", "objectives"}


class Criteria(NamedTuple):
    """The first two names are the axes of a result's front."""

    names: tuple[str, ...]
    functions: tuple[Callable[..., Any], ...]  # of the names that are not built in

    @property
    def pair(self) -> Pair:
        return self.names[0], self.names[1]

    @property
    def built_in(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name in OBJECTIVES)

    @property
    def searched(self) -> tuple[str, ...]:
        """The names in a search's order: the built-in ones as kernels have them, then functions."""
        built_in = as_searched(self.pair) if self.built_in == self.pair else self.built_in
        return *built_in, *self.named_functions

    @property
    def named_functions(self) -> dict[str, Callable[..., Any]]:
        names = (name for name in self.names if name not in OBJECTIVES)
        return dict(zip(names, self.functions, strict=True))

    @property
    def columns(self) -> list[int]:
        """The place of each name among `searched`."""
        return list(map(self.searched.index, self.names))

    def scored(self, schedule: Schedule, values: Sequence[float]) -> Schedule:
        """With the functions' values, each in the fewest digits that its 32 bits need."""
        short = (float(str(np.float32(v))) if np.float32(v) == v else v for v in values)
        return replace(schedule, extras=dict(zip(self.named_functions, short, strict=True)))

    def result(self, instance: Instance, schedules: Sequence[Schedule], **parts: Any) -> Result:
        """Return a result of the schedules that are not dominated."""
        if not schedules:
            raise InputError(f"no schedule was found that ends {within_reach(instance)}")
        extended = (
            ScoredSchedule(tuple(float(value_of(s, name)) for name in self.names), s)
            for s in schedules
            if self.names[2:]
        )
        scored = sorted(extended, key=lambda one: one.objectives)
        if scored:
            import moocore

            # Ranks keep the order of the values, and are finite.
            columns = zip(*(one.objectives for one in scored), strict=True)
            ranks = np.stack([np.unique(c, return_inverse=True)[1] for c in columns], 1)
            scored = list(compress(scored, moocore.is_nondominated(ranks)))
        return Result(
            front=pareto_front(schedules, self.pair),
            instance=instance,
            extended_front=tuple(scored),
            objectives=self.pair,
            further_objectives=self.names[2:],
            **parts,
        )


def named(given: Any) -> dict[str, Callable[..., Any] | None]:
    """By name and in order, each function, or None for a built-in objective."""
    if isinstance(given, str):
        given = given.split(",")
    elif isinstance(given, Mapping):
        given = list(given.items())
    elif callable(given):
        given = [given]
    if not isinstance(given, list | tuple):
        raise InputError(f"objectives: expected a list of names and functions, not {shown(given)}")
    entries: dict[str, Callable[..., Any] | None] = {}
    for number, entry in enumerate(given):
        is_pair = isinstance(entry, list | tuple) and len(entry) == 2
        name, function = entry if is_pair else (getattr(entry, "__name__", "<"), entry)
        try:
            if isinstance(entry, str):
                name, function = as_objective(entry), None
            elif not callable(function):
                raise ValueError("expected a name, or a function of a Timeline")
            elif not is_pair and (name.startswith("<") or name in _TAKEN or name in entries):
                name = f"objective_{number + 1}"
            elif as_name(name) in _TAKEN:
                raise ValueError(f"a result uses the name {shown(name)} already; give another")
            if name in entries:
                raise ValueError(f"{name} is given twice")
        except ValueError as error:
            place = "objectives" if isinstance(entry, str) else f"objectives[{number}]"
            raise InputError(f"{place}: {error}") from None
        entries[name] = function
    return entries


def criteria_of(instance: Instance, given: Any = None) -> Criteria:
    """Check a list of objectives. None, or an empty list, is the shop's default pair."""
    entries = named(() if given is None else given) or dict.fromkeys(pair_for(instance))
    for name in entries.keys() & OBJECTIVES.keys():
        if OBJECTIVES[name].needs_old_plan:
            raise InputError(f"objectives: {name} are counted in a replan with --repair")
        if OBJECTIVES[name].needs_due_dates and not instance.dues:
            raise InputError(
                f"objectives: no job of {shown(instance.name)} has a due date, so none is tardy"
            )
    return Criteria(tuple(entries), tuple(f for f in entries.values() if f is not None))


def criteria_to_search(instance: Instance, given: Any, configured: Any = None) -> Criteria:
    """Check objectives as `solve` takes them.

    Bare functions alone come on top of the configured or default pair.
    """
    entries = list(named(() if given is None else given).items())
    names = [name for name, function in entries if function is None]
    functions = [entry for entry in entries if entry[1] is not None]
    listed = given if isinstance(given, list | tuple) else [given]
    if not entries or all(map(callable, listed)):
        names = list(configured or pair_for(instance))
    ordered = [*names, *functions] if names[1:] else [e if e[1] else e[0] for e in entries]
    if len(ordered) < 2:
        raise InputError(f"objectives: expected two or more, not only {entries[0][0]}")
    return criteria_of(instance, ordered)
