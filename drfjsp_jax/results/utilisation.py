"""How each machine, fixture and worker spends its own open hours until the plan's end."""

from collections import defaultdict
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from drfjsp_jax.shop.hours import ALWAYS, Hours
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Schedule
from drfjsp_jax.shop.values import ZERO


class Use(NamedTuple):
    name: str
    processing: Decimal
    setup: Decimal
    idle: Decimal  # with a fixture mounted
    open: Decimal
    share: float  # of the open time, in processing and setups


def _open(hours: Hours, begin: Decimal, end: Decimal) -> Decimal:
    return hours.open_until(end) - hours.open_until(begin)


def utilisation(shop: Instance | None, schedule: Schedule, by: str) -> list[Use]:
    """The busiest first. Unattended work in closed hours is processing, and no share of them."""
    totals: dict[str, list[Decimal]] = defaultdict(lambda: [ZERO] * 4)
    key = "fixture_label" if by == "fixture" else by
    for name in getattr(shop, f"{by}s", ()) if by != "fixture" else ():
        totals[name] = [ZERO] * 4

    def hours(machine: str | None, worker: str | None = None) -> Hours:
        return shop.rota.together(machine, worker) if shop else ALWAYS

    for row in (row for row in schedule.operations if getattr(row, key)):
        step = shop.operations[shop.number_of[row[:2]]] if shop else None
        time = step.times()[row.machine, row.fixture] if step else row.end - row.start
        setups = {
            "machine": (*row[6:8], row.changeover),
            "fixture": row[6:8],
            "worker": (row.load, row.changeover),
        }
        own = totals[getattr(row, key)]
        own[0] += (time := step.attended_part(time) if step and by == "worker" else time)
        own[1] += sum(filter(None, setups[by]))
        own[3] += min(time, _open(hours(row.machine), row.start, row.end))
    if by != "worker":
        for clearing in schedule.clearings:
            totals[getattr(clearing, key)][1] += _open(hours(clearing.machine), *clearing[3:])
        for one, other in (pair for mount in schedule.mounts() for pair in pairwise(mount)):
            totals[getattr(one, key)][2] += _open(hours(one.machine), one.end, other.prepared)
    end, uses = max(row.finish for row in schedule.operations), []
    for name, (processing, setup, idle, while_open) in totals.items():
        if shop and by == "machine":
            own_hours, begin = hours(name), shop.starts[name].ready if name in shop.starts else ZERO
        elif shop:  # a fixture, and a worker with no shifts, can work while any machine does
            away = hours(None, name if by == "worker" else None)
            own_hours, begin = shop.rota.joint(shop.rota.any_machine, away), shop.origin
        else:
            own_hours, begin = ALWAYS, ZERO
        available = max(_open(own_hours, begin, end), ZERO)
        share = float((while_open + setup) / available) if available else 0.0
        uses.append(Use(name, processing, setup, idle, available, share))
    return sorted(uses, key=lambda use: -use.share)
