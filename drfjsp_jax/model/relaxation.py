"""A shop in which lightly loaded resources have no limit, so that a search sees the bottlenecks.

A plan fixes the sequence on every resource. So when a move delays one job, it also delays all that
are behind it at a bench or with a setter, though those could as well have gone first. Nearly every
move on a bottleneck then looks bad. The relaxation leaves those sequences out.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drfjsp_jax.model.shop import ORIGIN, Arcs, Deliveries, Mode, ShopModel, Solution, Vector
from drfjsp_jax.model.timing import Calendar, Hours


class Relaxation(NamedTuple):
    """The operations that it leaves out are the last ones of their jobs."""

    shop: ShopModel
    kept: Vector  # for each operation of the whole shop
    whole_row: Vector  # of each of its modes
    relaxed_row: Vector  # of each of the whole shop's modes, if it keeps that operation
    capacity: Vector  # of each resource: how long it is at hand while the bottleneck works

    def relaxed(self, solution: Solution) -> Solution:
        order = (np.cumsum(self.kept) - 1)[solution.order[self.kept[solution.order]]]
        return Solution(order, self.relaxed_row[solution.mode[self.kept]])

    def extended(self, whole: ShopModel, solution: Solution) -> Solution:
        """A solution of the whole shop with these sequences, and no care for the rest."""
        order = np.append(np.flatnonzero(self.kept)[solution.order], np.flatnonzero(~self.kept))
        rows = whole.first_mode.copy()
        rows[self.kept] = self.whole_row[solution.mode]
        return Solution(order, rows)


def _open_by(shop: ShopModel, moment: int) -> Vector:
    return np.array([max(hours.worked(moment), 1) for hours in shop.hours])


def _loads(shop: ShopModel) -> tuple[Vector, Vector, Vector, int]:
    """Each resource's work and capacity, and how long each of the hours are open by a moment.

    An operation is shared out among its modes as their hours are long. The moment, which comes
    last, is when the busiest machine is then done.
    """
    modes, count = shop.modes, len(shop.resources.end)
    total = int(shop.least(modes.duration).sum())
    hours = modes.attended_hours if shop.timing.two_parts else modes.machine
    odds = _open_by(shop, total)[hours]
    share = odds / np.add.reduceat(odds, shop.first_mode)[modes.operation]
    setups = shop.typical_setups / 2  # about every other operation joins a mount
    work = np.bincount(modes.machine, share * (modes.duration + setups), count)
    done = max(shop.hours[m].after(0, int(work[m])) for m in range(shop.machines))
    open_for = _open_by(shop, done)
    capacity = np.append(open_for[: shop.machines], np.ones(count - shop.machines, int))
    if shop.timing.workers:
        staffed = modes.worker >= shop.machines
        attended = np.minimum(modes.attended, modes.duration) + setups
        work += np.bincount(modes.worker, staffed * share * attended, count)
        np.maximum.at(capacity, modes.worker[staffed], open_for[hours[staffed]])
    return work, capacity, open_for, done


def _kept(shop: ShopModel, light: Vector) -> Vector:
    """Each job up to its last operation that needs more than a light machine of such steps."""
    modes, ops, arcs = shop.modes, np.arange(shop.operations), shop.arcs
    setups = np.bincount(modes.machine, shop.typical_setups, len(light)) > 0
    plain = light[modes.machine] & ~setups[modes.machine]
    plain &= light[modes.worker] if shop.timing.workers else True
    plain &= shop.resources.kind[modes.fixture] < 0
    needed = ~np.logical_and.reduceat(plain, shop.first_mode)
    needed[np.concatenate([*shop.crossing_arcs[:2], arcs.after[arcs.before == ORIGIN]])] = True
    last = np.maximum.reduceat(ops * needed, shop.first_operation[:-1])
    return ops <= last[shop.job_of]


def _deliveries(shop: ShopModel, kept: Vector, never_closed: Vector) -> tuple[Vector, Deliveries]:
    """Return for each operation a further wait, and then work in some machine's hours.

    They stand for the rest of its job. What runs on machines that never close is the wait.
    """
    wait, hours, work = np.zeros((3, shop.operations), int)
    owners = np.maximum.accumulate(np.arange(len(kept)) * kept)
    for mode in shop.modes_at(shop.first_mode[~kept]):
        owner = owners[mode.operation]
        if never_closed[mode.machine]:
            wait[owner] += mode.duration + mode.wait
        else:
            hours[owner], work[owner] = mode.machine, work[owner] + mode.duration + mode.wait
    if not shop.timing.waits:  # its kernels read no waits
        hours, work = np.where(work > 0, hours, never_closed.argmax()), work + wait
    return wait * shop.timing.waits, Deliveries(hours[kept], work[kept])


def _without_workers(shop: ShopModel, load: float, open_for: Vector) -> tuple[Mode, Vector]:
    """Of modes that differ only in their worker, all become the one with the longest hours.

    The wait for a worker counts as processing: the chance that one is busy, times a mean visit.
    """
    modes, rows = shop.modes, np.arange(len(shop.modes.machine))
    staffed, firsts = modes.worker >= shop.machines, np.flatnonzero(modes.member == 0)
    by_hours = np.lexsort((modes.duration, -open_for[modes.attended_hours], rows - modes.member))
    delay = staffed * round(load * np.minimum(modes.attended, modes.duration)[staffed].mean())
    modes = modes._replace(
        duration=modes.duration + delay,
        attended=modes.attended + delay,
        worker=modes.machine,
        crew=np.ones_like(rows),
        member=np.zeros_like(rows),
    )
    return modes, np.repeat(by_hours[firsts], shop.modes.crew[firsts])


def _short_hours(shop: ShopModel, done: int) -> tuple[Hours, ...]:
    """Return the hours without the breaks that no good plan reaches.

    Short calendars are quicker to look up.
    """
    release, longest = int(shop.release.max()), int(shop.remaining_work.max())
    alone = max(hours.after(release, longest) for hours in shop.hours[: shop.machines])
    # Kernels list the ticks in a table whose size is a power of two, so that may as well be full.
    reach = (1 << max(3 * max(done, alone) // 2, 2**15).bit_length()) - 2
    cut = {h: h.until(reach) if isinstance(h, Calendar) else h for h in set(shop.hours)}
    return tuple(cut[hours] for hours in shop.hours)


def relaxation_of(shop: ShopModel, light_load: float) -> Relaxation:
    """A resource is light if it works for at most this share of its time."""
    work, capacity, open_for, done = _loads(shop)
    light, modes = work <= light_load * capacity, shop.modes
    stands_for = np.arange(len(modes.machine))
    workers = np.unique(modes.worker[modes.worker >= shop.machines])
    load = work[workers].sum() / max(capacity[workers].sum(), 1)
    # An operation that only one of them can do could make that one a bottleneck.
    unstaffed = shop.timing.workers and load <= light_load and (work <= capacity)[workers].all()
    light[workers] = unstaffed
    if unstaffed:
        modes, stands_for = _without_workers(shop, load, open_for)
    kept = _kept(shop, light)
    wait, deliveries = _deliveries(shop, kept, open_for >= done)
    number, arcs = np.append(np.cumsum(kept) - 1, ORIGIN), shop.arcs
    modes = modes._replace(wait=modes.wait + wait[modes.operation])
    rows = np.unique(stands_for[kept[modes.operation]])
    before, after, lag = (column[kept[arcs.after]] for column in arcs)
    relaxed = replace(
        shop,
        modes=Mode(*(c[rows] for c in modes._replace(operation=number[modes.operation]))),
        listed=shop.listed[rows],
        copies=shop.copies[rows],
        job_of=shop.job_of[kept],
        arcs=Arcs(number[before], number[after], lag),
        hours=_short_hours(shop, done),
        deliveries=deliveries,
    )
    return Relaxation(relaxed, kept, rows, np.searchsorted(rows, stands_for), capacity)
