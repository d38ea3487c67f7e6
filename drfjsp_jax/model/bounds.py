"""Lower bounds on the objectives in ticks, from relaxations that take no search."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from drfjsp_jax.model.shop import ShopModel, Vector

# Work is pooled over at most this many of the resource sets that operations name.
_MOST_POOLS = 200
_COVER_WORK = 3_000_000  # needs times rounds, at most
_FINE = 1024  # claims are whole numbers of this fraction of a tick


def alone(shop: ShopModel) -> tuple[Vector, Vector]:
    """Each operation's earliest start, and end with its wait, if its job were alone."""
    shop = shop.with_least_trips
    modes, state, timing = shop.modes, shop.resources, shop.timing
    goes_on = timing.joins(modes, state.partner[modes.machine], state.partner[modes.fixture])
    # Only a machine's first operation is sure to wait for a loading, and any may be the first.
    loaded = np.where(goes_on, state.end[modes.machine], state.free[modes.machine] + modes.load)
    machine, duration, soonest = (c.tolist() for c in (modes.machine, modes.duration, loaded))
    heads, ends = shop.release.tolist(), [0] * shop.operations
    firsts, waits = [*shop.first_mode.tolist(), len(machine)], modes.wait[shop.first_mode]
    rest = modes.rest_hours.tolist() if timing.two_parts else machine
    for op in shop.topological:
        first, last = firsts[op : op + 2]
        ready = max([heads[op], *(ends[before] + lag for before, lag in shop.predecessors[op])])
        heads[op], ends[op] = max(ready, min(soonest[first:last])), 2**62
        for row in range(first, last):
            if ready + duration[row] >= ends[op]:  # durations only rise from here
                break
            # The rest's hours have no break that the attended part's lack.
            end = shop.hours[rest[row]].after(max(ready, soonest[row]), duration[row])
            ends[op] = min(ends[op], end)
    return np.array(heads), np.array(ends) + waits


def _needs(shop: ShopModel, values: Vector, valid: Vector) -> dict[frozenset[int], list[int]]:
    """The operations by their modes' set of values, of those whose modes are all valid."""
    users, listed, first = defaultdict(list), values.tolist(), shop.first_mode.tolist()
    for op in np.flatnonzero(shop.least(valid)).tolist():
        users[frozenset(listed[first[op] : first[op] + shop.mode_count[op]])].append(op)
    return users


def _pools(shop: ShopModel) -> Iterator[tuple[int, Vector, Vector]]:
    """Sets of like resources: their size, the operations that need one, and for how long."""
    modes, work = shop.modes, shop.modes.duration[shop.first_mode]
    for resource, valid, time in (
        (modes.machine, modes.machine >= 0, work),
        (modes.fixture, shop.resources.kind[modes.fixture] >= 0, work),
        (
            modes.worker,
            modes.worker >= shop.machines,
            work.clip(0, modes.attended[shop.first_mode]),
        ),
    ):
        users = _needs(shop, resource, valid) if valid.any() else {}
        most = min(_MOST_POOLS, 1 + 1_000_000 // max(len(users), 1))
        pools = sorted(users, key=lambda pool: -len(users[pool]) / len(pool))[:most]
        for pool in [*pools, frozenset().union(*users)] if users else []:
            served = np.array([op for n, ops in users.items() if n <= pool for op in ops])
            yield len(pool), served, time[served]


def _pooled(size: int, heads: Vector, work: Vector, tails: Vector) -> int:
    """Each resource waits for its first head and leaves its last tail.

    That also holds for only the operations from some head on, or from some tail on.
    """
    size = min(size, len(work))
    idle = np.sort(heads)[:size].sum() + np.sort(tails)[:size].sum()
    best = -(-(idle + work.sum()) // size)
    for one, other in ((heads, tails), (tails, heads)):
        order = np.argsort(-one)
        spans = one[order] - (-np.cumsum(work[order]) // size) + np.minimum.accumulate(other[order])
        best = max(best, spans.max())
    return int(best)


def _priced(shop: ShopModel, heads: Vector, tails: Vector) -> int:
    """The machines' priced time must cover the cheapest way to do all work."""
    modes, prices = shop.modes, shop.machine_prices
    idle = np.zeros(len(prices), np.int64)
    for times in (heads, tails):
        least = np.full(len(prices), times.max())
        np.minimum.at(least, modes.machine, times[modes.operation])
        idle += least
    prices = prices * (np.bincount(modes.machine) > 0)
    work = shop.least(prices[modes.machine] * modes.duration).sum()
    return int(-(-(work + prices @ idle) // prices.sum()))


def makespan(shop: ShopModel) -> int:
    """The longest job, or the work that falls to some of the resources."""
    (heads, ends), work = alone(shop), shop.modes.duration[shop.first_mode]
    tails = shop.remaining_work - work
    pools = (
        _pooled(size, heads[ops], time, shop.remaining_work[ops] - time)
        for size, ops, time in _pools(shop)
    )
    return max(int(ends.max()), _priced(shop, heads, tails), *pools)


def _work_in_house(shop: ShopModel) -> Vector:
    return shop.modes.duration * (shop.modes.machine < shop.in_house)


def workload(shop: ShopModel) -> int:
    """Each operation takes its quickest mode."""
    return int(shop.least(_work_in_house(shop)).sum())


def max_workload(shop: ShopModel) -> int:
    """The longest operation, or the work that falls to some of the machines, evenly spread."""
    modes, work = shop.modes, _work_in_house(shop)
    quickest, prices = shop.least(work), shop.machine_prices
    priced = shop.least(prices[modes.machine] * work).sum()
    pools = _needs(shop, modes.machine, modes.machine < shop.in_house)
    shares = (-(-quickest[ops].sum() // len(pool)) for pool, ops in pools.items())
    return int(max(quickest.max(), -(-priced // prices[: shop.in_house].sum()), *shares))


def _changeovers(shop: ShopModel) -> int:
    """Some machine must change to each family from another, unless it is set up for it."""
    if not shop.timing.changeovers:
        return 0
    modes, family = shop.modes, shop.resources.family
    target = dict(zip(modes.column.tolist(), modes.family.tolist(), strict=True))
    listed = np.full(modes.column.max() + 1, 2**62)
    for (column, old), time in shop.changeovers.items():
        listed[column] = min(listed[column], 2**62 if old == target[column] else time)
    times = np.minimum(listed[modes.column], modes.change) * (family[modes.machine] != modes.family)
    least = np.full(modes.family.max() + 1, 2**62)
    np.minimum.at(least, modes.family, times)
    return int(least[least < 2**62].sum())


def setup_time(shop: ShopModel) -> int:
    """Each operation needs a mount of one of its machine-fixture pairs: a set cover.

    Operations claim shares of their pairs' costs. The claims, less what any pair is
    overclaimed by, bound the cover. They start greedily, and then follow the subgradient.
    """
    modes, state = shop.modes, shop.resources
    kind, paid = state.kind[modes.fixture], int(state.unload.sum()) + _changeovers(shop)
    keys, pair = np.unique(kind * shop.machines + modes.machine, return_inverse=True)
    costs = np.zeros(len(keys), np.int64)
    costs[pair] = (modes.load + modes.unload) * _FINE
    mounted = shop.mounted[modes.machine]  # such a mount is paid for in any case
    costs[pair[(mounted >= 0) & (state.kind[mounted] == kind)]] = 0
    needs = sorted(map(sorted, _needs(shop, pair, kind >= 0)), key=lambda need: (len(need), need))
    if not needs or not costs.any():
        return paid
    left, greedy = costs.tolist(), []
    for need in needs:
        greedy.append(claim := min(map(left.__getitem__, need)))
        for k in need if claim else ():
            left[k] -= claim
    pairs, claims = np.concatenate(needs), np.array(greedy)
    owner = np.repeat(np.arange(len(needs)), [*map(len, needs)])
    best, rounds = 0, min(300, 1 + _COVER_WORK // len(pairs))
    for k in range(rounds):
        over = np.bincount(pairs, claims[owner], len(costs)).astype(np.int64) - costs
        best = max(best, value := int(claims.sum() - over.clip(0).sum()))
        slope = 1 - np.bincount(owner, over[pairs] > 0)
        slope[(claims == 0) & (slope < 0)] = 0
        step = (best * (1 + 0.2 * 0.01 ** (k / rounds)) - value) / max(slope @ slope, 1)
        claims = (claims + step * slope).round().clip(0, costs.max()).astype(np.int64)
    return paid - (-best // _FINE)
