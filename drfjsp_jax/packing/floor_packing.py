"""Workers, hours, waits and changeovers as columns of the model's modes."""

from collections import defaultdict
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import numpy as np

from drfjsp_jax.model import timing
from drfjsp_jax.model.shop import BASIC, Changeovers, Mode, Vector
from drfjsp_jax.shop.hours import ALWAYS, Hours
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import ANY


class Floor(NamedTuple):
    modes: Mode
    hours: tuple[timing.Hours, ...]
    changeovers: Changeovers
    families: dict[str | None, int]


def _in_ticks(instance: Instance, hours: list[Hours]) -> tuple[timing.Hours, ...]:
    # No plan goes past the reach, so what closes there does not matter.
    last = int(min(instance.reach / instance.tick + 1, Decimal(timing.MOST_TICKS)))
    ticks, always = instance.ticks, timing.Hours()

    @cache
    def calendar(source: Hours) -> timing.Hours:
        breaks = [(ticks[a], min(ticks[b], last)) for a, b in source.closed if ticks[a] < last]
        return timing.Calendar(breaks) if source.closed else always

    return tuple(map(calendar, hours))


def _distinct(*columns: Vector) -> tuple[list[list[int]], Vector]:
    """The rows that occur, and which of them each row is."""
    rows, index = np.unique(np.stack(columns, 1), axis=0, return_inverse=True)
    return rows.tolist(), index.reshape(-1)


def _changeovers(
    instance: Instance, machine: Vector, family: Vector, numbers: dict[str | None, int]
) -> tuple[Vector, Vector, Changeovers]:
    """Each mode's `Mode.change` and `Mode.column`, and the columns."""
    names, machines, ticks = list(numbers), dict(enumerate(instance.machines)), instance.ticks
    into: dict[tuple[str | None, str | None], dict[str, int]] = defaultdict(dict)
    for (place, old, new), time in instance.changeover_rows.items():
        if old == ANY or old in numbers:
            into[place, new][old] = ticks[time]
    (pairs, index), table, values = _distinct(machine, family), Changeovers(), []
    columns: dict[object, int] = {}
    for m, f in pairs:
        general, local = into[None, names[f]], into[machines.get(m, ""), names[f]]
        key = (m if local.keys() - {ANY} else None, f)
        if key not in columns:
            columns[key] = len(columns) + 1
            listed = (general | local).items()
            table.update({(columns[key], numbers[old]): t for old, t in listed if old != ANY})
        values.append((local.get(ANY, general.get(ANY, 0)), columns[key]))
    change, column = np.array(values)[index].T
    return change, column, table


def floor_of(
    instance: Instance, modes: Mode, worker: Vector, machines: int, first_worker: int
) -> Floor:
    """``modes`` has the basic columns. ``worker`` counts as the shop lists them, or is -1."""
    names, steps, ticks = dict(enumerate(instance.machines)), instance.operations, instance.ticks
    hours = [instance.hours.get(names.get(m, ""), ALWAYS) for m in range(machines)]
    spare = (np.broadcast_to(value, len(worker)) for value in modes[BASIC:])
    modes = Mode(*modes[:BASIC], *spare)  # type: ignore[call-arg]
    if not instance.has_floor_rules:
        return Floor(modes, _in_ticks(instance, hours), Changeovers(), {})

    listed = [*(step.family for step in steps), *(row.family for row in instance.state)]
    listed = listed if instance.changeovers else []
    families = {name: i for i, name in enumerate(dict.fromkeys([None, *listed]))}
    whole = Decimal(timing.MOST_TICKS) * instance.tick
    by_operation = [
        (
            ticks[step.wait],
            int(step.attended_part(whole) / instance.tick),
            step.when_closed == "avoid",
            step.when_closed == "run",
            families.get(step.family, 0),
        )
        for step in steps
    ]
    wait, attended, unbroken, runs, family = np.array(by_operation)[modes.operation].T
    change, column, changeovers = _changeovers(instance, modes.machine, family, families)

    further: dict[Hours, int] = {}

    def number(machine: int, kept: Hours) -> int:
        return (
            machine if kept is hours[machine] else further.setdefault(kept, machines + len(further))
        )

    (kinds, index), rota = _distinct(modes.machine, worker, runs), instance.rota
    workers = dict(enumerate(instance.workers))
    numbers = [
        (
            number(m, rota.together(names.get(m), workers.get(w))),
            number(m, rota.running(names[m])) if unattended else m,
        )
        for m, w, unattended in kinds
    ]
    attended_hours, rest_hours = np.array(numbers)[index].T
    new = np.diff(np.stack([modes.operation, modes.machine, modes.fixture]), prepend=-1).any(0)
    group = np.cumsum(new) - 1
    modes = modes._replace(
        wait=wait,
        worker=np.where(worker < 0, modes.machine, first_worker + worker),
        attended=attended,
        attended_hours=attended_hours,
        rest_hours=rest_hours,
        unbroken=unbroken,
        family=family,
        change=change,
        column=column,
        crew=np.bincount(group)[group],
        member=np.arange(len(group)) - np.flatnonzero(new)[group],
    )
    return Floor(modes, _in_ticks(instance, [*hours, *further]), changeovers, families)
