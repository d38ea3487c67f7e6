"""The move: an operation or a mount shifts along the plan.

It may change its modes on the way. What must stay behind it is dragged along, so the
plan stays in the order of the jobs. Every move leaves the plan before the *cursor* alone.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, choose, get, put, repeat
from drfjsp_jax.backend.columns import Row
from drfjsp_jax.backend.randomness import fold
from drfjsp_jax.decoding.links import AWAITED, AWAITING
from drfjsp_jax.search.annealing.chain import chance, scaled
from drfjsp_jax.search.annealing.shifts.evaluation import EvaluationTables, machine_bit

# Which competitor or mount is meant, counted from the cursor. The nearest is the most likely.
RANKS = np.array([1] * 7 + [2] * 4 + [3, 3, 4, 6, 9], np.int32)
_FAR = 2**20


class Shift(NamedTuple):
    start: Array  # the position from which the plan is scanned
    step: Array  # 1 or -1
    length: Array  # how many more positions are scanned; below 0 if there is no such move
    delay: Array  # how many positions the members shift at most
    seed: Array  # the first member's mode
    mode: Array  # and its new one
    mount: Array  # whether the rest of its mount are members
    gather: Array  # whether the members only go as far as the end of their mount
    pure: Array  # whether the operations that are dragged along keep their order on each resource


Shifts = tuple[Shift, Shift]


class _Target(NamedTuple):
    position: Array
    mode: Row
    exists: Array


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


class _Proposal:
    """The moves from one cursor, with one key's draws. Each returns two shifts.

    The second follows the first, and only an exchange has one.
    """

    def __init__(
        self,
        tables: EvaluationTables,
        plan: Array,
        cursor: Array,
        key: Array,
        waits: Callable[[Array], Array],
    ) -> None:
        self.tables, self.plan, self.cursor, self.key, self.waits = tables, plan, cursor, key, waits
        self.last, self.mode = tables.operations - 1, tables.mode(get(plan, cursor))
        # Two words of random bits serve all draws. Only one move is made, so they may share bits.
        bits, more = fold(key, 0), fold(key, 1)
        self.kind = get(tables.kinds, bits & 15 | bits >> 7 & 16)  # one of 32 equal shares
        self.rank = get(RANKS, bits >> 4 & 15)
        self.coin = (bits >> 8 & 1).astype(INT)
        self.one_in_four = bits & 0x600 == 0
        self.mode_bits = bits >> 16
        self.with_mount = chance(more, tables.tuning.whole_mounts) & tables.timing.fixtures
        self.keeps_order = chance(more >> 8, tables.tuning.keeping_order)
        self.counts_worker = more & 0x8000 > 0  # those who need its worker compete with it too
        self.distance = self.rank * (1 + scaled(more >> 16, tables.machines))

    def _any_mode(self, mode: Row) -> Array:
        return mode.first + scaled(self.mode_bits, mode.count)

    def _find(self, fits: Callable[[Row], Array], skips_mount: Array | bool) -> _Target:
        """Return the later operation of this rank that fits, or else the last of the plan."""

        def look(state: tuple[Array, ...]) -> tuple[Array, ...]:
            position, missing, mounted = state[0] + 1, state[1], state[2]
            other = self.tables.mode(get(self.plan, position))
            mounted &= _same(self.mode, other) | ~_shares(self.mode, other)
            skipped = mounted & _same(self.mode, other) & skips_mount & self.tables.timing.fixtures
            return position, missing - (fits(other) & ~skipped).astype(INT), mounted

        start: tuple[Array, ...] = self.cursor, self.rank, jnp.bool_(True)
        position, missing, _ = lax.while_loop(
            lambda state: (state[1] > 0) & (state[0] < self.last), look, start
        )
        return _Target(position, self.tables.mode(get(self.plan, position)), missing == 0)

    def _competitor(self, mode: Row) -> _Target:
        def competes(other: Row) -> Array:
            if self.tables.timing.workers:
                return _shares(mode, other) | (self.counts_worker & (mode.worker == other.worker))
            return _shares(mode, other)

        return self._find(competes, self.with_mount)

    def _at_distance(self) -> _Target:
        position = jnp.minimum(self.cursor + self.distance, self.last)
        return _Target(position, self.tables.mode(get(self.plan, position)), position > self.cursor)

    def _pays_to_swap(self, target: _Target) -> Array:
        """A competitor that waits only for its own job gains nothing by going first."""
        return self.waits(target.position) | chance(
            fold(self.key, 2), self.tables.tuning.idle_swaps
        )

    def _goes(self, until: Array | int, mode: Array, possible: Array | bool = True) -> Shift:
        """Return the shift of the cursor's operation to a later position, on this mode."""
        length, no = jnp.where(possible, until - self.cursor, -1), jnp.bool_(False)
        way = self.cursor, INT(1), length, INT(_FAR)
        return Shift(*way, self.mode.index, mode, self.with_mount, no, self.keeps_order)

    def _comes(self, target: _Target, mode: Array, pays: Array | bool = True) -> Shift:
        """Return the shift of a later operation to the cursor, on this mode."""
        shift = self._goes(target.position, mode, target.exists & pays)
        return shift._replace(start=target.position, step=INT(-1), seed=target.mode.index)

    def push(self) -> Shifts:
        """The cursor's operation goes behind a competitor, and sometimes takes another mode."""
        new = jnp.where(self.one_in_four, self._any_mode(self.mode), self.mode.index)
        target = self._competitor(self.tables.mode(new))
        return _alone(
            self._goes(target.position, new, self.one_in_four | self._pays_to_swap(target))
        )

    def pull(self) -> Shifts:
        """A competitor comes before the cursor's operation."""
        target = self._competitor(self.mode)
        return _alone(self._comes(target, target.mode.index, self._pays_to_swap(target)))

    def change(self) -> Shifts:
        """The cursor's operation, or the rest of its mount, takes another mode."""
        new, until = self._any_mode(self.mode), jnp.where(self.with_mount, self.last, self.cursor)
        shift = self._goes(until, new, new != self.mode.index)
        return _alone(shift._replace(delay=(1 - self.coin) * _FAR, gather=jnp.bool_(True)))

    def go_and_join(self) -> Shifts:
        """The cursor's operation joins a later mount, before or behind one of its operations."""
        target = self._find(lambda other: _on_pair(self.tables, self.mode, other)[0], True)
        new = _on_pair(self.tables, self.mode, target.mode)[1]
        return _alone(self._goes(target.position - self.coin, new, target.exists))

    def come_and_join(self) -> Shifts:
        """A later operation joins the mount at the cursor, or the one just before it."""
        host = self.tables.mode(get(self.plan, jnp.maximum(self.cursor - self.coin, 0)))
        target = self._find(lambda other: _on_pair(self.tables, other, host)[0], True)
        return _alone(self._comes(target, _on_pair(self.tables, target.mode, host)[1]))

    def come(self) -> Shifts:
        """A later operation comes to the cursor, on any mode."""
        target = self._at_distance()
        return _alone(self._comes(target, self._any_mode(target.mode)))

    def exchange(self) -> Shifts:
        """Two operations trade places and machines, which keeps the machines' loads about even."""
        tables, mode = self.tables, self.mode

        def can_trade(other: Row) -> Array:
            goes = get(tables.eligible, mode.operation) & machine_bit(other.machine) > 0
            comes = get(tables.eligible, other.operation) & machine_bit(mode.machine) > 0
            return goes & comes & (other.job != mode.job)

        target = self._find(can_trade, True)
        here = _on_machine(tables, target.mode, mode, fold(self.key, 4))
        there = _on_machine(tables, mode, target.mode, fold(self.key, 3))
        # The first shift draws the cursor's operation no further than the target.
        second = self._goes(target.position, there, target.exists)
        return _single(self._comes(target, here)), _single(second)


def _single(shift: Shift) -> Shift:
    """Return the shift without the operation's mount, and free to reorder what it drags along."""
    return shift._replace(mount=jnp.bool_(False), pure=jnp.bool_(False))


def _alone(shift: Shift) -> Shifts:
    return shift, shift._replace(length=INT(-1))


MOVES = (
    _Proposal.push,
    _Proposal.pull,
    _Proposal.change,
    _Proposal.go_and_join,
    _Proposal.come_and_join,
    _Proposal.come,
    _Proposal.exchange,
)


def propose(
    tables: EvaluationTables,
    plan: Array,
    cursor: Array,
    key: Array,
    waits: Callable[[Array], Array],
    vectorised: bool,
) -> Shifts:
    """Return a random move. ``waits`` tells whether a position's operation waits for a resource."""
    proposal = _Proposal(tables, plan, cursor, key, waits)
    moves = [partial(move, proposal) for move in MOVES]
    if vectorised:  # a branch would get a copy of the tables for each individual
        return jax.tree.map(partial(lax.select_n, proposal.kind), *(move() for move in moves))
    return lax.switch(proposal.kind, moves)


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


def shifted(tables: EvaluationTables, plan: Array, shifts: Shifts) -> tuple[Array, Array]:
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

        def unrelated(loop: tuple[Array, Array]) -> Array:
            mode = tables.mode(get(plan, move.start + move.step * loop[0]))
            waits = [get(scan.waits, node) for node in (mode.job, mode.machine, mode.fixture)]
            free = jnp.maximum(waits[0], jnp.maximum(*waits[1:])) < loop[0]
            if tables.links is not None:
                free &= mode.signal == mode.job
            return (loop[0] <= stop) & free & ~_shares(mode, seed) & (mode.job != seed.job)

        def close_up(loop: tuple[Array, Array]) -> tuple[Array, Array]:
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
        member = (mode.index == seed.index) | (mounted & _same(mode, seed))
        nodes: tuple[Array, ...] = mode.job, mode.machine, mode.fixture
        before = [get(waits, node) for node in nodes]
        dragged = jnp.maximum(before[0], jnp.maximum(*before[1:])) >= read
        if (links := tables.links) is not None:
            # Forwards it must stay behind those that it awaits, and backwards before the others.
            first, stop = links.span(mode.operation, jnp.where(move.step > 0, AWAITED, AWAITING))
            passed = lambda k, last: jnp.maximum(last, get(waits, get(links.others, k)))  # noqa: E731
            dragged |= repeat(first, stop, passed, INT(-1)) >= read
        enters, until = reads & (member | dragged), read + move.delay
        changed = jnp.where(member, _on_pair(tables, mode, new)[1], mode.index)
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
