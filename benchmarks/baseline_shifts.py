"""The baseline for a factory's moves: the shifts of the default search, compiled by numba.

It has the same moves, frequencies, cursor, early rejection and calendars by tick, and reads the
same tables. Its random numbers are its own. It covers shops without the floor's rules.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from drfjsp_jax.decoding.appending import MODE
from drfjsp_jax.decoding.packed import STATE
from drfjsp_jax.search.annealing.shifts.evaluation import CRITICAL, PLAIN, SETS_UP, EvaluationTables
from drfjsp_jax.search.annealing.shifts.moves import MOVES, RANKS

PUSH, PULL, CHANGE, GO_JOIN, COME_JOIN, COME, EXCHANGE = range(len(MOVES))
OP, MACHINE, FIXTURE, DURATION, LOAD, UNLOAD = map(
    MODE.index, ("operation", "machine", "fixture", "duration", "load", "unload")
)
JOB, LAST, DUE, WEIGHT, PAIR, FIRST, COUNT = map(
    MODE.index, ("job", "last", "due", "weight", "pair", "first", "count")
)
END, FREE, PARTNER = map(STATE.index, ("end", "free", "partner"))
START, BEHIND, LATE, SETUP = range(4)
_UNCOUNTED: Any = {"_nrt": False}  # a helper counts no references to its arrays
helper = numba.njit(forceinline=True, **_UNCOUNTED)


class Tables(NamedTuple):
    modes: Any
    state: Any
    lost: Any
    calendar: Any
    deliveries: Any
    by_pair: Any
    eligible: Any
    interest: Any
    kinds: Any
    # The values of `parameters.Shifts`
    whole_mounts: float
    idle_swaps: float
    early_rejection: float
    stops: int
    aiming: float
    plain: float
    skips: int


def tables_of(tables: EvaluationTables) -> Tables:
    assert tables.breaks is not None
    fields = vars(tables) | vars(tables.breaks) | vars(tables.tuning)
    return Tables(*(fields[name] for name in Tables._fields))


@helper
def _copy(source: Any, target: Any) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@helper
def _after(lost: Any, calendar: int, moment: int, work: int) -> Any:
    last = lost.shape[2] - 1
    worked = moment - lost[0, calendar, min(moment, last)] + work
    return worked + lost[1, calendar, min(worked, last)] if work else moment


@helper
def _append(modes: Any, lost: Any, calendar: Any, deliveries: Any, state: Any, row: int) -> Any:
    machine, fixture, job = modes[row, MACHINE], modes[row, FIXTURE], modes[row, JOB]
    hours, loaded, setup, late = calendar[machine], state[machine, END], 0, 0
    behind = fixture if state[fixture, FREE] > state[machine, FREE] else machine
    if state[machine, PARTNER] != fixture or state[fixture, PARTNER] != machine:
        loaded = _after(lost, hours, state[behind, FREE], modes[row, LOAD])
        setup = modes[row, LOAD] + modes[row, UNLOAD]
    behind = behind if loaded > state[job, END] else job
    end = _after(lost, hours, max(loaded, state[job, END]), modes[row, DURATION])
    state[job, END] = state[machine, END] = end
    state[machine, FREE] = state[fixture, FREE] = _after(lost, hours, end, modes[row, UNLOAD])
    state[machine, PARTNER], state[fixture, PARTNER] = fixture, machine
    if modes[row, LAST]:
        finish = _after(lost, calendar[deliveries[row, 0]], end, deliveries[row, 1])
        late = max(finish - modes[row, DUE], 0) * modes[row, WEIGHT]
    return end - modes[row, DURATION], behind, late, setup


@helper
def _shares(modes: Any, one: int, other: int) -> Any:
    return modes[one, MACHINE] == modes[other, MACHINE] or (
        modes[one, FIXTURE] == modes[other, FIXTURE]
    )


@helper
def _on_pair(modes: Any, by_pair: Any, row: int, host: int) -> Any:
    """Or -1."""
    choice = by_pair[modes[row, OP], modes[host, PAIR]]
    return modes[row, FIRST] + choice if choice >= 0 else -1


@helper
def _on_machine(modes: Any, row: int, host: int) -> int:
    best, most, joins = row, 0.0, np.random.random() < 0.5
    for other in range(modes[row, FIRST], modes[row, FIRST] + modes[row, COUNT]):
        if modes[other, MACHINE] == modes[host, MACHINE]:
            merit = np.random.random() + (joins and modes[other, FIXTURE] == modes[host, FIXTURE])
            if merit > most:
                best, most = other, merit
    return best


@helper
def _shift(
    t: Tables, plan: Any, queue: Any, way: tuple[int, int], rows: tuple[int, int], mount: bool
) -> None:
    """From one position to another, with what must stay behind it."""
    (start, stop), (seed, new), modes = way, rows, t.modes
    step, queued, written = 1 if stop >= start else -1, 0, start
    for at in range(start, stop + step, step):
        row = plan[at]
        same = modes[row, PAIR] == modes[seed, PAIR]
        mount &= same or not _shares(modes, row, seed)
        goes = row == seed or (mount and same)
        if goes:
            changed = new if row == seed else _on_pair(modes, t.by_pair, row, new)
            row = row if changed < 0 else changed
        for k in range(queued):
            goes |= modes[queue[k], JOB] == modes[row, JOB]
        if goes:
            queue[queued], queued = row, queued + 1
        else:
            plan[written], written = row, written + step
    for k in range(queued):
        plan[written + k * step] = queue[k]


@helper
def _move(t: Tables, plan: Any, notes: Any, queue: Any, cursor: int) -> int:
    """Changes the plan up to the position that it returns, or -1."""
    modes, row, last, random = t.modes, plan[cursor], len(plan) - 1, np.random.random
    kind, rank, coin = t.kinds[int(32 * random())], RANKS[int(16 * random())], random() < 0.5
    mount, host = random() < t.whole_mounts and kind < EXCHANGE, plan[max(cursor - coin, 0)]
    changes = kind == CHANGE or (kind == PUSH and random() < 0.25)
    new = modes[row, FIRST] + int(modes[row, COUNT] * random()) if changes else row
    target, mounted = cursor, True
    while rank and target < last and (kind != CHANGE or (mount and mounted)):
        target += 1
        other = plan[target]
        same = modes[other, PAIR] == modes[row, PAIR]
        mounted &= same or not _shares(modes, row, other)
        if kind == CHANGE or (mounted and same and (mount or kind > CHANGE)):
            continue
        if kind < CHANGE:
            rank -= _shares(modes, new, other)
        elif kind == GO_JOIN:
            rank -= _on_pair(modes, t.by_pair, row, other) >= 0
        elif kind == COME_JOIN:
            rank -= _on_pair(modes, t.by_pair, other, host) >= 0
        elif modes[other, JOB] != modes[row, JOB]:
            mutual = t.eligible[modes[row, OP]] >> modes[other, MACHINE] % 31
            rank -= mutual & t.eligible[modes[other, OP]] >> modes[row, MACHINE] % 31 & 1
    other = plan[target]
    idle = kind < CHANGE and not changes and notes[target, BEHIND] == modes[other, JOB]
    if new == row if kind == CHANGE else rank and kind != PUSH:
        return -1
    if idle and random() >= t.idle_swaps:
        return -1
    if kind in (PULL, COME_JOIN):
        coming = other if kind == PULL else _on_pair(modes, t.by_pair, other, host)
        _shift(t, plan, queue, (target, cursor), (other, coming), mount)
    elif kind == EXCHANGE:
        _shift(t, plan, queue, (target, cursor), (other, _on_machine(modes, other, row)), False)
        _shift(t, plan, queue, (cursor, target), (row, _on_machine(modes, row, other)), False)
    else:
        new = _on_pair(modes, t.by_pair, row, other) if kind == GO_JOIN else new
        _shift(t, plan, queue, (cursor, target - (kind == GO_JOIN and coin)), (row, new), mount)
    return target


@numba.njit
def _interests(t: Tables, plan: Any, notes: Any) -> Any:
    modes, marks, interest = t.modes, np.zeros(len(t.state), np.bool_), np.empty_like(plan)
    for at in range(len(plan) - 1, -1, -1):
        row = plan[at]
        critical = notes[at, LATE] > 0
        for column in (JOB, MACHINE, FIXTURE):
            critical |= marks[modes[row, column]]
            marks[modes[row, column]] = False
        marks[notes[at, BEHIND]] = critical
        interest[at] = CRITICAL if critical else t.interest[modes[row, OP]]
    return interest


@numba.njit(nogil=True)
def anneal(t: Tables, plan: Any, weight: float, temperature: float, moves: int) -> Any:
    """The last plan, with its tardiness and its setup time."""
    modes, lost, calendar, deliveries, size = t.modes, t.lost, t.calendar, t.deliveries, len(plan)
    plan, trial, queue, cursor = plan.copy(), plan.copy(), plan.copy(), 0
    notes, retimed = np.zeros((size, 4), np.int32), np.zeros((size, 4), np.int32)
    prefix, state, interest = t.state.copy(), t.state.copy(), np.full(size, CRITICAL, np.int32)
    for turn in range(moves):
        target = _move(t, trial, notes, queue, cursor) if turn else size - 1
        if target >= 0:
            threshold = temperature * np.random.exponential() if turn else np.inf
            limit, loss, at = threshold + t.early_rejection * temperature, 0.0, cursor
            _copy(prefix.ravel(), state.ravel())
            while at < size and (at <= target or loss < limit):
                note = _append(modes, lost, calendar, deliveries, state, trial[at])
                retimed[at, START], retimed[at, BEHIND] = note[START], note[BEHIND]
                retimed[at, LATE], retimed[at, SETUP] = note[LATE], note[SETUP]
                loss += weight * (note[LATE] - notes[at, LATE]) + note[SETUP] - notes[at, SETUP]
                at += 1
            accepted = at == size and loss <= threshold
            if accepted:
                _copy(retimed.ravel()[4 * cursor :], notes.ravel()[4 * cursor :])
            for at in range(cursor, target + 1):
                plan[at] = trial[at] = trial[at] if accepted else plan[at]
        wanted = PLAIN if np.random.random() < t.plain else SETS_UP
        wanted = CRITICAL if np.random.random() < t.aiming else wanted
        stop = cursor + 1 + np.random.randint(2 * (size // t.stops) + 1)
        furthest = min(stop + t.skips, size)
        while stop < furthest and interest[stop] < wanted:
            stop += 1
        if stop < size:
            for at in range(cursor, stop):
                _append(modes, lost, calendar, deliveries, prefix, plan[at])
            cursor = stop
        else:
            order = np.argsort(notes[:, START], kind="mergesort")
            plan, notes, prefix, cursor = plan[order], notes[order], t.state.copy(), 0
            trial, interest = plan.copy(), _interests(t, plan, notes)
    return plan, notes[:, LATE].sum(), notes[:, SETUP].sum()
