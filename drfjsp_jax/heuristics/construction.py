"""Construction heuristics for both ends of the front."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np

from drfjsp_jax.heuristics.parameters import Construction
from drfjsp_jax.model.objectives import OBJECTIVES, Pair, as_searched
from drfjsp_jax.model.partial_schedule import PartialSchedule
from drfjsp_jax.model.shop import Mode, ShopModel, Solution, Vector
from drfjsp_jax.model.timing import Times

Candidates = list[list[tuple[int, Mode]]]  # by operation: rows of the modes, and their values
_ARRIVAL, _CHOICE = range(2)  # at one time, operations arrive before machines choose
_Entry = tuple[float, int, Mode]  # of a queue: a key, and a mode with its row


def in_step(shop: ShopModel) -> Solution:
    """All jobs advance through their work at the same pace, on the quickest modes."""
    work, quickest = shop.remaining_work, shop.first_mode
    whole = np.maximum(work[shop.first_operation[shop.job_of]], 1)
    share = (work - shop.modes.duration[quickest] / 2) / whole
    return Solution(shop.in_precedence(np.argsort(-share, kind="stable")), quickest)


def _candidates(shop: ShopModel, costs: Vector, tolerance: float, most: int) -> Candidates:
    """Each operation's modes that cost little more than its cheapest."""
    operation = shop.modes.operation
    cheap = costs <= tolerance * shop.least(costs)[operation]
    rows = np.flatnonzero(cheap & (shop.modes.member == 0))  # workers are chosen last
    mixed = (shop.first_mode[operation] + shop.listed)[rows] * 0.6180339887 % 1
    rows = rows[np.lexsort((mixed, costs[rows], operation[rows]))]  # equal modes share the work
    rows = rows[np.arange(len(rows)) - np.searchsorted(operation[rows], operation[rows]) < most]
    candidates: Candidates = [[] for _ in range(shop.operations)]
    for row, mode in zip(rows.tolist(), shop.modes_at(rows), strict=True):
        candidates[mode.operation].append((row, mode))
    return candidates


def _staffed(partial: PartialSchedule, row: int, mode: Mode) -> tuple[int, Mode, Times]:
    """Return the mode with the worker who gets it done first."""
    crew = partial.shop.modes_at(slice(row, row + mode.crew)) if mode.crew > 1 else [mode]
    trials = ((k, mode, partial.earliest(mode)) for k, mode in enumerate(crew, row))
    return min(trials, key=lambda trial: trial[2].end)


def dispatch(
    shop: ShopModel, candidates: Candidates, keys: Vector, patience: float, idling: float = 0
) -> Solution:
    """An idle machine takes the waiting operation with the least key.

    A new mount adds ``patience`` times its setup time, and fixtures in use are passed over. That
    is non-delay dispatching. But where nearly all fixtures are in use, it leaves little choice.
    So with ``idling``, a machine may wait for one whose mount is ending. The wait counts so many
    times as setup time, and the operations that wait for the pair share the sum.
    """
    return _Dispatcher(shop, candidates, keys.tolist(), patience, idling).run()


class _Dispatcher:
    """Simulates the shop by two events: an operation arrives, and a machine is called to choose."""

    def __init__(
        self,
        shop: ShopModel,
        candidates: Candidates,
        keys: list[float],
        patience: float,
        idling: float,
    ) -> None:
        self.shop, self.candidates, self.keys = shop, candidates, keys
        self.patience, self.idling, self.partial = patience, idling, PartialSchedule(shop)
        # By machine, and by fixture and family
        self.queues: list[dict[tuple[int, int], list[_Entry]]] = [{} for _ in shop.hours]
        # The true length of each queue, which also holds some operations that went elsewhere
        self.waiting = Counter[tuple[int, int, int]]()
        self.events = sorted(
            (self.partial.ready(op), _ARRIVAL, op) for op in self.partial.available()
        )
        self.called: dict[int, int] = {}  # when each machine next chooses
        self.order: list[int] = []
        self.chosen = [-1] * shop.operations

    def run(self) -> Solution:
        while self.events:
            now, kind, subject = heappop(self.events)
            if kind == _ARRIVAL:
                self._arrive(subject, now)
            elif self.called.get(subject) == now:
                del self.called[subject]
                if best := self._choose(subject, now):
                    self._start(*best[1:])
                    self._call(subject, now)
        return Solution(np.array(self.order), np.array(self.chosen))

    def _call(self, machine: int, time: int) -> None:
        time = self.shop.hours[machine].opening(max(time, self.partial.busy_until(machine)))
        if machine not in self.called or time < self.called[machine]:
            self.called[machine] = time
            heappush(self.events, (time, _CHOICE, machine))

    def _arrive(self, op: int, now: int) -> None:
        for row, mode in self.candidates[op]:
            queue = self.queues[mode.machine].setdefault((mode.fixture, mode.family), [])
            heappush(queue, (self.keys[op], row, mode))
            self.waiting[mode.machine, mode.fixture, mode.family] += 1
            self._call(mode.machine, now)

    def _start(self, row: int, mode: Mode) -> None:
        row, mode, times = _staffed(self.partial, row, mode)
        self.order.append(mode.operation)
        self.chosen[mode.operation] = row
        for _, other in self.candidates[mode.operation]:
            self.waiting[other.machine, other.fixture, other.family] -= 1
        for op in self.partial.append(mode, times):
            heappush(self.events, (self.partial.ready(op), _ARRIVAL, op))

    def _mount_of(self, fixture: int) -> tuple[int, int] | None:
        """Return the machine that last had the fixture, and the family that it is set up for."""
        partial = self.partial
        holder = partial.machine[partial.last[fixture]]
        return None if holder == fixture else (holder, partial.family[partial.last[holder]])

    def _is_ending(self, fixture: int) -> bool:
        mount = self._mount_of(fixture)
        return mount is not None and not self.waiting[mount[0], fixture, mount[1]]

    def _setup_cost(self, mode: Mode, now: int) -> float:
        shop, partial, fixture = self.shop, self.partial, mode.fixture
        family = partial.family[partial.last[mode.machine]]
        change = shop.timing.changeover(shop.changeovers, mode, family)
        setup: float = shop.timing.added_setup(mode, partial.joins(mode), change)
        # A fixture that its own machine is about to go on with stays there.
        mount = self._mount_of(fixture)
        if mount is not None and (fixture, mount[1]) in self.queues[mount[0]]:
            setup *= 4
        if self.idling:
            setup += self.idling * max(partial.busy_until(fixture) - now, 0)
            setup /= self.waiting[mode.machine, fixture, mode.family]
        return setup

    def _choose(self, machine: int, now: int) -> _Entry | None:
        best, waits, chosen, busy_until = None, [], self.chosen, self.partial.busy_until
        for (fixture, family), queue in list(self.queues[machine].items()):
            while queue and chosen[queue[0][2].operation] >= 0:
                heappop(queue)
            if not queue:
                del self.queues[machine][fixture, family]
            elif busy_until(fixture) > now and not (self.idling and self._is_ending(fixture)):
                waits.append(busy_until(fixture))
            else:
                key, row, mode = queue[0]
                key += self.patience * self._setup_cost(mode, now)
                if best is None or key < best[0]:
                    best = key, row, mode
        if best is None and waits:
            self._call(machine, min(waits))
        return best


def fewest_mounts(shop: ShopModel, candidates: Candidates) -> Solution:
    """A greedy cover: mount the pair that serves the most waiting work for its setup time."""
    partial, turns = PartialSchedule(shop), itertools.count()
    mean = max(shop.modes.duration[shop.first_mode].mean(), 1e-9)
    urgency = (shop.remaining_work / mean + 1).tolist()
    # By machine and fixture: the operations that wait, and their urgency per setup time
    waiting: dict[tuple[int, int], dict[int, Mode]] = defaultdict(dict)
    merit: dict[tuple[int, int], float] = defaultdict(float)
    heap: list[tuple[float, int, tuple[int, int]]] = []
    order, chosen = [], [0] * shop.operations

    def worth(mode: Mode) -> float:
        return float(urgency[mode.operation] / (mode.load + mode.unload + 1e-3))

    def serves(mode: Mode, mounting: tuple[int, int] | None) -> bool:
        return (mode.machine, mode.fixture) == mounting if mounting else partial.joins(mode)

    def arrive(ops: list[int], mounting: tuple[int, int] | None = None) -> None:
        """Do what a mounted pair can serve. The first operation may bring about a new mount."""
        for op in ops:
            served = next((c for c in candidates[op] if serves(c[1], mounting)), None)
            mounting = None
            if served:
                order.append(op)
                chosen[op] = served[0] + op % served[1].crew
                ops += partial.append(served[1], Times(0, 0, 0))
                continue
            for _, mode in candidates[op]:
                waiting[pair := (mode.machine, mode.fixture)][op] = mode
                merit[pair] += worth(mode)
                heappush(heap, (-merit[pair], next(turns), pair))

    arrive(partial.available())
    while heap:
        negated, _, pair = heappop(heap)
        if waiting[pair] and -negated > 1.000001 * merit[pair] > 0:  # it has lost some since
            heappush(heap, (-merit[pair], next(turns), pair))
        elif waiting[pair]:
            for op in sorted(waiting[pair], key=lambda op: -urgency[op]):
                for _, mode in candidates[op]:
                    del waiting[mode.machine, mode.fixture][op]
                    merit[mode.machine, mode.fixture] -= worth(mode)
                arrive([op], pair)
    return Solution(np.array(order), np.array(chosen))


def constructions(shop: ShopModel, pair: Pair, tuning: Construction) -> Iterator[Solution]:
    """The most useful first. Each is made only when it is asked for."""
    priced = (shop.machine_prices[shop.modes.machine] * shop.modes.duration).astype(float)
    setups = shop.has_setups
    most = min(tuning.most_modes, max(1, tuning.most_modes_in_all // shop.operations))
    cheap, patience = _candidates(shop, priced, tuning.tolerance, most), tuning.patience * setups
    priorities = [k for name in as_searched(pair) for k in OBJECTIVES[name].priorities(shop)]
    first, *rules = priorities or OBJECTIVES["makespan"].priorities(shop)
    yield dispatch(shop, cheap, first, patience)
    if "setups" in shop.rules:
        yield fewest_mounts(shop, _candidates(shop, priced + 1, np.inf, len(priced)))
    else:
        yield in_step(shop)
    if "setups" in shop.rules and "workload" in pair:  # its modes are the quickest
        yield in_step(shop)
    if "setups" in shop.rules and "makespan" in pair and shop.operations >= tuning.idling_from:
        yield from (dispatch(shop, cheap, first, *prices) for prices in tuning.idlings)
    yield from (dispatch(shop, cheap, keys, patience) for keys in rules)
    yield from (dispatch(shop, cheap, first, other) for other in tuning.other_patiences * setups)
    if sum(map(len, cheap)) < len(priced):
        yield dispatch(shop, _candidates(shop, priced + 1, np.inf, most), first, patience)
