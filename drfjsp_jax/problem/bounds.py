"""Lower bounds on the objectives in ticks, from relaxations that take no search."""

from collections import defaultdict

from drfjsp_jax.problem.instance import Instance, Option

# Work is pooled over at most this many of the machine sets that operations name.
_MOST_POOLS = 200


def _heads(instance: Instance) -> tuple[list[int], list[int]]:
    """Each operation's earliest start, and its shortest duration."""
    ticks, starts = instance.ticks, instance.starts

    def first_start(option: Option) -> int:
        if (own := starts.get(option.machine)) is None:
            return ticks[option.load]
        goes_on = own.unload is not None and own.fixture == (option.fixture, option.copy)
        return ticks[own.ready] if goes_on else ticks[own.free] + ticks[option.load]

    shortest = [min(ticks[o.duration] for o in own) for own in instance.options]
    heads: list[int] = []
    for op, own in enumerate(instance.options):
        release = ticks[instance.releases[instance.job_of[op]]]
        ready = release if instance.starts_job(op) else heads[-1] + shortest[op - 1]
        heads.append(max(ready, min(map(first_start, own))))
    return heads, shortest


def tardiness(instance: Instance) -> int:
    """That of each job if it had the shop to itself."""
    ends = {
        j: head + time for j, head, time in zip(instance.job_of, *_heads(instance), strict=True)
    }
    late = ((j, ends[j] - instance.ticks[due]) for j, due in instance.dues.items())
    return sum(instance.jobs[j].weight * max(time, 0) for j, time in late)


def makespan(instance: Instance) -> int:
    """The longest job, or the work that only one pool of resources can do."""
    heads, shortest = _heads(instance)
    tails = [0] * len(heads)
    for op in reversed(range(len(heads) - 1)):
        if instance.job_of[op] == instance.job_of[op + 1]:
            tails[op] = tails[op + 1] + shortest[op + 1]
    best = max(map(sum, zip(heads, shortest, tails, strict=True)))

    machines = [frozenset(o.machine for o in own) for own in instance.options]
    fixtures = [
        frozenset((o.fixture, o.copy) for o in own if all_need)
        for own in instance.options
        for all_need in [all(o.fixture for o in own)]
    ]
    for needs in (machines, fixtures):
        users: dict[frozenset[object], list[int]] = defaultdict(list)
        for op, need in enumerate(needs):
            if need:
                users[need].append(op)
        pools = sorted(users, key=lambda pool: -len(users[pool]) / len(pool))[:_MOST_POOLS]
        for pool in [*pools, frozenset().union(*users)] if users else []:
            inside = [op for need, ops in users.items() if need <= pool for op in ops]
            work = -(-sum(shortest[op] for op in inside) // len(pool))
            head, tail = (min(times[op] for op in inside) for times in (heads, tails))
            best = max(best, head + work + tail)
    return best


def setup_time(instance: Instance) -> int:
    """Each operation needs a mount of one of its pairs: a set cover.

    Operations in turn claim what is left of their pairs' costs. The claims are a
    feasible solution of the cover's dual, so their sum bounds it.
    """
    left: dict[tuple[str, str | None], int] = {
        (s.machine, s.fixture): instance.ticks[s.load] + instance.ticks[s.unload]
        for s in instance.setups
    }
    needs = [
        {(o.machine, o.fixture) for o in own}
        for own in instance.options
        if all(o.fixture for o in own)
    ]
    total = 0
    for machine, own in instance.starts.items():
        if own.fixture and own.unload is not None:  # this mount is paid for in any case
            total, left[machine, own.fixture[0]] = total + instance.ticks[own.unload], 0
    for pairs in sorted(needs, key=len):
        claim = min(left[pair] for pair in pairs)
        total += claim
        for pair in pairs:
            left[pair] -= claim
    return total
