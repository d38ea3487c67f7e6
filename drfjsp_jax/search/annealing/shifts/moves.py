"""The move: an operation, a mount or a job shifts along the plan.

It may change its modes on the way. What must stay behind it is dragged along, so the
plan stays in the order of the jobs. Every move leaves the plan before the *cursor* alone.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, choose, get, put, repeat, when
from drfjsp_jax.backend.columns import Row
from drfjsp_jax.backend.randomness import fold
from drfjsp_jax.decoding.links import AWAITED, AWAITING
from drfjsp_jax.search.annealing.chain import chance, scaled
from drfjsp_jax.search.annealing.shifts.evaluation import EvaluationTables, machine_bit

# The operation at the cursor goes behind a competitor for its resources, or a competitor before it.
# Or it takes another mode, or goes to join a later mount. Or a later one comes to join a
# mount at the cursor, or comes on any mode. Or a whole job goes later or earlier.
# Or it trades places and machines with a later one, which keeps the machines' loads about even.
PUSH, PULL, CHANGE, GO_JOIN, COME_JOIN, COME, EXCHANGE, LATER, EARLIER = range(9)
RANKS = np.array(
    [1] * 7 + [2] * 4 + [3, 3, 4, 6, 9], np.int32
)  # which competitor or mount is meant
_FAR = 2**20


class Shift(NamedTuple):
    start: Array  # the position from which the plan is scanned
    step: Array  # 1 or -1
    length: Array  # how many more positions are scanned; below 0 if there is no such move
    delay: Array  # how many positions the members shift at most
    seed: Array  # the first member's mode
    mode: Array  # and its new one
    mount: Array  # whether the rest of its mount are members
    job: Array  # whether the rest of its job are
    gather: Array  # whether the members only go as far as the end of their mount
    pure: Array


def _shares(one: Row, other: Row) -> Array:
    return (one.machine == other.machine) | (one.fixture == other.fixture)


def _same(one: Row, other: Row) -> Array:
    return (one.machine == other.machine) & (one.fixture == other.fixture)


def _on_pair(tables: EvaluationTables, mode: Row, other: Row) -> tuple[Array, Array]:
    """Whether the operation can use the other's pair, and that mode or else its mode."""
    choice = get(tables.by_pair, mode.operation, other.pair).astype(INT)
    if tables.timing.workers:  # it keeps its place among the workers, and so most likely its own
        crew = tables.mode(mode.first + jnp.maximum(choice, 0)).crew
        choice = jnp.where(choice < 0, -1, choice + jnp.minimum(mode.member, crew - 1))
    return choice >= 0, jnp.where(choice >= 0, mode.first + choice, mode.index)


def _on_machine(tables: EvaluationTables, mode: Row, host: Row, bits: Array) -> Array:
    """A mode of the operation on the host's machine, and often on its pair. Else its own."""

    def better(index: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        other = tables.mode(index)
        merit = (fold(bits, index) >> 8).astype(INT) + 1
        merit += ((other.fixture == host.fixture) & (bits & 1 > 0)).astype(INT) << 24
        merit = jnp.where(other.machine == host.machine, merit, 0)
        return choose(merit > best[0], (merit, index), best)

    return repeat(mode.first, mode.first + mode.count, better, (INT(0), mode.index))[1]


def propose(
    tables: EvaluationTables,
    plan: Array,
    cursor: Array,
    key: Array,
    waits: Callable[[Array], Array],
    vectorised: bool,
) -> tuple[Shift, Shift]:
    """The second shift follows the first. Only an exchange has one."""
    bits, more, last, tuning = fold(key, 0), fold(key, 1), tables.operations - 1, tables.tuning
    kind, rank, coin = (
        get(tables.kinds, bits & 15 | bits >> 7 & 16),
        get(RANKS, bits >> 4 & 15),
        bits & 0x100 > 0,
    )
    mount = (chance(more, tuning.whole_mounts)) & (kind < EXCHANGE) & tables.timing.fixtures
    mode = tables.mode(get(plan, cursor))
    changes = (kind == CHANGE) | ((kind == PUSH) & (bits & 0x600 == 0))
    new = tables.mode(jnp.where(changes, mode.first + scaled(bits >> 16, mode.count), mode.index))
    host = tables.mode(get(plan, jnp.maximum(cursor - coin.astype(INT), 0)))
    distance = rank * (1 + scaled(more >> 16, tables.machines))
    by_distance = (kind == COME) | (kind == EARLIER)
    wanted = jnp.where(by_distance, 1, jnp.where((kind == CHANGE) | (kind == LATER), 0, rank))

    for_worker = more & 0x8000 > 0  # whether those who need its worker count as competitors

    def look(state: Any) -> Any:
        at, left, mounted = state[0] + 1, state[1], state[2]
        other = tables.mode(get(plan, at))
        mounted &= _same(mode, other) | ~_shares(mode, other)
        fits = jnp.where(
            kind < CHANGE,
            _shares(new, other)
            | (tables.timing.workers and for_worker & (new.worker == other.worker)),
            jnp.where(
                kind == GO_JOIN, _on_pair(tables, mode, other)[0], _on_pair(tables, other, host)[0]
            ),
        )
        mutual = get(tables.eligible, mode.operation) & machine_bit(other.machine) > 0
        mutual &= get(tables.eligible, other.operation) & machine_bit(mode.machine) > 0
        fits = jnp.where(kind == EXCHANGE, mutual & (other.job != mode.job), fits)
        inside = mounted & _same(mode, other) & (mount | (kind > CHANGE)) & tables.timing.fixtures
        fits = jnp.where(by_distance, (at >= cursor + distance) | (at == last), fits & ~inside)
        return at, left - fits.astype(INT), mounted

    target, left, _ = lax.while_loop(
        lambda state: (state[1] > 0) & (state[0] < last), look, (cursor, wanted, jnp.bool_(True))
    )
    other = tables.mode(get(plan, target))
    comes = (kind == PULL) | (kind == COME_JOIN) | (kind == EXCHANGE) | by_distance
    going = jnp.where(kind == GO_JOIN, _on_pair(tables, mode, other)[1], new.index)
    coming = jnp.where(kind == COME, other.first + scaled(bits >> 16, other.count), other.index)
    coming = jnp.where(kind == COME_JOIN, _on_pair(tables, other, host)[1], coming)
    whole = (kind >= LATER) | (kind == CHANGE)
    length = jnp.where(whole, last, target - ((kind == GO_JOIN) & coin).astype(INT)) - cursor
    useless = ((left > 0) & (kind != PUSH)) | ((kind == CHANGE) & (new.index == mode.index))
    # A competitor that waits only for its own job gains nothing by going first.
    useless |= (
        (kind < CHANGE) & ~changes & ~waits(target) & ~chance(fold(key, 2), tuning.idle_swaps)
    )
    exchanges = (kind == EXCHANGE) & ~useless

    def exchanged(_: Any) -> Any:
        there = _on_machine(tables, mode, other, fold(key, 3))
        return there, _on_machine(tables, other, mode, fold(key, 4))

    going, coming = when(exchanges, exchanged, (going, coming), vectorised)
    first = Shift(
        jnp.where(kind == EARLIER, last, jnp.where(comes, target, cursor)),
        jnp.where(comes, INT(-1), INT(1)),
        jnp.where(useless, -1, jnp.where((kind == CHANGE) & ~mount, 0, length)),
        jnp.where(kind >= LATER, distance, jnp.where((kind == CHANGE) & coin, 0, _FAR)),
        jnp.where(comes, other.index, mode.index),
        jnp.where(comes, coming, going),
        mount,
        kind >= LATER,
        kind == CHANGE,
        chance(more >> 8, tuning.keeping_order) & (kind < EXCHANGE),
    )
    # The first has drawn the cursor's operation no further than the target.
    way = {"start": cursor, "step": INT(1), "length": jnp.where(exchanges, length, -1)}
    return first, first._replace(**way, seed=mode.index, mode=going)


class _Scan(NamedTuple):
    """Shifted operations wait in a queue, while the others close up."""

    read: Array
    written: Array
    served: Array  # of the queue
    length: Array
    mounted: Array  # whether the seed's mount is unbroken so far
    plan: Array
    queue: Array  # each one's mode, and the last position that it lets pass
    waits: Array  # that position for each job and resource that must stay behind one


def shifted(
    tables: EvaluationTables, plan: Array, shifts: tuple[Shift, Shift]
) -> tuple[Array, Array]:
    """The new plan, and how many positions were scanned."""

    def next_one(number: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
        return _shifted(tables, so_far[0], choose(number == 0, *shifts))

    return repeat(0, 1 + (shifts[1].length >= 0).astype(INT), next_one, (plan, INT(0)))


def _shifted(tables: EvaluationTables, plan: Array, move: Shift) -> tuple[Array, Array]:
    seed, new = tables.mode(move.seed), tables.mode(move.mode)

    def passing(scan: _Scan) -> _Scan:
        """Most operations have nothing to do with the move."""
        waiting = scan.read - scan.written
        due = jnp.where(waiting > 0, get(scan.queue, scan.served, 1), _FAR)
        stop = jnp.minimum(due, scan.length)

        def unrelated(loop: Any) -> Array:
            mode = tables.mode(get(plan, move.start + move.step * loop[0]))
            waits = [get(scan.waits, node) for node in (mode.job, mode.machine, mode.fixture)]
            free = jnp.maximum(waits[0], jnp.maximum(*waits[1:])) < loop[0]
            if tables.links is not None:
                free &= mode.signal == mode.job
            return (loop[0] <= stop) & free & ~_shares(mode, seed) & (mode.job != seed.job)

        def close_up(loop: Any) -> Any:
            at = move.start + move.step * loop[0]
            return loop[0] + 1, put(loop[1], at - move.step * waiting, get(plan, at))

        read, trial = lax.while_loop(unrelated, close_up, (scan.read, scan.plan))
        return scan._replace(read=read, written=read - waiting, plan=trial)

    def turn(scan: _Scan) -> _Scan:
        read, written, served, length, mounted, trial, queue, waits = passing(scan)
        queued = served + read - written
        mode = tables.mode(get(plan, move.start + move.step * read))
        breaks = (read > 0) & _shares(mode, seed) & ~_same(mode, seed)
        length = jnp.where(breaks & move.gather, jnp.minimum(length, read - 1), length)
        serves = (read > written) & ((read > length) | (get(queue, served, 1) < read))
        reads = ~serves & (read <= length)
        mounted &= ~(breaks & reads)
        member = (mode.index == seed.index) | (move.job & (mode.job == seed.job))
        member |= mounted & _same(mode, seed)
        nodes: tuple[Array, ...] = mode.job, mode.machine, mode.fixture
        before = [get(waits, node) for node in nodes]
        dragged = jnp.maximum(before[0], jnp.maximum(*before[1:])) >= read
        if (links := tables.links) is not None:
            # Forwards it must stay behind those that it awaits, and backwards before the others.
            first, stop = links.span(mode.operation, jnp.where(move.step > 0, AWAITED, AWAITING))
            passed = lambda k, last: jnp.maximum(last, get(waits, get(links.others, k)))  # noqa: E731
            dragged |= repeat(first, stop, passed, INT(-1)) >= read
        enters, until = reads & (member | dragged), read + move.delay
        changed = jnp.where(member & ~move.job, _on_pair(tables, mode, new)[1], mode.index)
        changed = jnp.where(mode.index == seed.index, new.index, changed)
        leaves = serves | (reads & ~enters)
        at = jnp.where(leaves, move.start + move.step * written, len(plan) - 1)
        out = jnp.where(serves, get(queue, served, 0), mode.index)
        marks: tuple[Array, ...] = enters, *[enters & ~member & move.pure] * 2
        if links is not None:
            nodes, marks = (*nodes, mode.signal), (*marks, enters)
            before.append(get(waits, mode.signal))
        untils = [jnp.where(mark, until, old) for mark, old in zip(marks, before, strict=True)]
        counts = read + reads.astype(INT), written + leaves.astype(INT), served + serves.astype(INT)
        entry = jnp.stack([changed, until])
        for node, position in zip(nodes, untils, strict=True):
            waits = put(waits, node, position)
        return _Scan(
            *counts, length, mounted, put(trial, at, out), put(queue, queued, entry), waits
        )

    zero, waits = INT(0), jnp.full(len(tables.state), -1, INT)
    start = _Scan(
        zero, zero, zero, move.length, move.mount, plan, jnp.zeros((len(plan), 2), INT), waits
    )
    done = lax.while_loop(lambda scan: scan.written <= scan.length, turn, start)
    return done.plan, done.written
