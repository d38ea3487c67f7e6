"""How each machine, fixture and worker spends its own open hours until the plan's end."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from drfjsp_jax.shop.hours import ALWAYS, Hours
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Schedule
from drfjsp_jax.shop.values import ZERO

_SETUPS = {
    "machine": ("load", "unload", "changeover"),
    "fixture": ("load", "unload"),
    "worker": ("load", "changeover"),
}


class Use(NamedTuple):
    name: str
    processing: Decimal
    setup: Decimal
    idle: Decimal  # with a fixture mounted
    open: Decimal
    share: float  # of the open time, in processing and setups


def _open(hours: Hours, begin: Decimal, end: Decimal) -> Decimal:
    return hours.open_until(end) - hours.open_until(begin)


@dataclass
class _Times:
    processing: Decimal = ZERO
    while_open: Decimal = ZERO  # the part of that
    setup: Decimal = ZERO
    idle: Decimal = ZERO


def _hours(shop: Instance | None, machine: str | None, worker: str | None = None) -> Hours:
    return shop.rota.together(machine, worker) if shop else ALWAYS


def _times(shop: Instance | None, schedule: Schedule, by: str) -> dict[str, _Times]:
    totals: dict[str, _Times] = defaultdict(_Times)
    name_of = attrgetter("fixture_label" if by == "fixture" else by)
    setups_of = attrgetter(*_SETUPS[by])
    for row in filter(name_of, schedule.operations):
        time, times = row.end - row.start, totals[name_of(row)]
        if shop:
            step = shop.operations[shop.number_of[row[:2]]]
            time = step.time_on(row.machine, row.fixture) or ZERO
            time = step.attended_part(time) if by == "worker" else time
        times.processing += time
        times.while_open += min(time, _open(_hours(shop, row.machine), row.start, row.end))
        times.setup += sum(filter(None, setups_of(row)))
    if by != "worker":
        for clearing in schedule.clearings:
            totals[name_of(clearing)].setup += _open(_hours(shop, clearing.machine), *clearing[3:])
        for one, other in (pair for mount in schedule.mounts() for pair in pairwise(mount)):
            totals[name_of(one)].idle += _open(_hours(shop, one.machine), one.end, other.prepared)
    return totals


def _available(shop: Instance | None, by: str, name: str, end: Decimal) -> Decimal:
    if shop is None:
        return end
    if by == "machine":
        return _open(
            _hours(shop, name), shop.starts[name].ready if name in shop.starts else ZERO, end
        )
    # A fixture, and a worker with no shifts, can work while any machine does.
    shifts = _hours(shop, None, name if by == "worker" else None)
    return _open(shop.rota.joint(shop.rota.any_machine, shifts), shop.origin, end)


def utilisation(shop: Instance | None, schedule: Schedule, by: str) -> list[Use]:
    """The busiest first. Unattended work in closed hours is processing, and no share of them."""
    listed = {name: _Times() for name in (getattr(shop, f"{by}s", ()) if by != "fixture" else ())}
    end, uses = max(row.finish for row in schedule.operations), []
    for name, times in (listed | _times(shop, schedule, by)).items():
        available = max(_available(shop, by, name, end), ZERO)
        share = float((times.while_open + times.setup) / available) if available else 0.0
        uses.append(Use(name, times.processing, times.setup, times.idle, available, share))
    return sorted(uses, key=lambda use: -use.share)
