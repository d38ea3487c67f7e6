"""Simulated annealing that times each proposal exactly, so that it serves every rule and objective.

A cursor passes through the plan again and again. Proposals are timed from the cursor on, and
rejected early once they have lost too much.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, get, put, repeat, when
from drfjsp_jax.backend.columns import Row
from drfjsp_jax.backend.randomness import fold
from drfjsp_jax.decoding.appending import Totals, append, mounts_going_on
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.search.annealing.chain import (
    REAL,
    Annealed,
    Chain,
    LocalArchive,
    chance,
    empty_local_archive,
    metropolis_threshold,
    offer,
    scaled,
)
from drfjsp_jax.search.annealing.parameters import Shifts
from drfjsp_jax.search.annealing.shifts import moves
from drfjsp_jax.search.annealing.shifts.evaluation import CRITICAL, PLAIN, SETS_UP, EvaluationTables
from drfjsp_jax.search.annealing.shifts.notes import NOTE, by_start, interests

OVERHEAD = 16  # a proposal takes as long as timing so many operations


def effort_of_a_pass(operations: int, width: int, tuning: Shifts) -> int:
    """Return about how many operations are timed while the cursor passes the plan once."""
    return min(operations, tuning.stops) * (operations // 2 + 2 * OVERHEAD + (width >> 4))


class Prefix(NamedTuple):
    """The plan before a position."""

    length: Array
    state: Array
    totals: Totals


class Shifting(NamedTuple):
    turn: Array
    spent: Array
    plan: Array  # modes by position
    notes: Array
    interest: Array  # by position, as the cursor's last start found it
    totals: Totals
    prefix: Prefix  # before the cursor
    archive: LocalArchive


Passed = tuple[Array, Array, Array, Prefix]  # the plan, its notes, its interest and the prefix


class Retiming(NamedTuple):
    prefix: Prefix
    notes: Array
    lost: Array  # in the summed objectives, against the current plan's first positions


def _cost(tables: EvaluationTables, weights: Array, values: Totals, summed: bool) -> Array:
    """Return the cost of the objectives that are sums, or of the others."""
    parts = zip(tables.objectives, weights, values, strict=True)
    return sum((w * value.astype(REAL) for o, w, value in parts if o.summed == summed), REAL(0))


def _empty_prefix(tables: EvaluationTables) -> Prefix:
    return Prefix(INT(0), jnp.asarray(tables.state), tuple(jnp.asarray(tables.initial)))


def _retime(
    tables: EvaluationTables,
    weights: Array,
    loop: Shifting,
    trial: Array,
    changed: Array,
    limit: Array,
) -> tuple[Retiming, Array]:
    """It stops once it is past the ``changed`` positions and has lost ``limit``.

    Also returns how many operations it timed.
    """
    goes_on = mounts_going_on(tables, trial, tables.operations) if tables.timing.attached else trial

    def going(so_far: Retiming) -> Array:
        at = so_far.prefix.length
        return (at < tables.operations) & ((at < changed) | (so_far.lost < limit)) & (changed > 0)

    def step(so_far: Retiming) -> Retiming:
        (at, state, totals), notes, lost = so_far
        mode = tables.mode(get(trial, at))
        state, slot, terms = append(tables, state, mode, get(goes_on, at) > 0)
        cost = _cost(tables, weights, terms, True)
        note = NOTE.stack(
            cost=lax.bitcast_convert_type(cost, INT),
            start=slot.start,
            behind=slot.behind,
            term=terms[0],
        )
        lost += cost - lax.bitcast_convert_type(Row(loop.notes, at, NOTE).cost, REAL)
        return Retiming(
            Prefix(at + 1, state, tables.plus(totals, terms)), put(notes, at, note), lost
        )

    # With attached setups, a change can reach back past the cursor.
    prefix = _empty_prefix(tables) if tables.timing.attached else loop.prefix
    retimed = lax.while_loop(going, step, Retiming(prefix, loop.notes, REAL(0)))
    return retimed, retimed.prefix.length - prefix.length


def _advance(tables: EvaluationTables, loop: Shifting, key: Array, vectorised: bool) -> Shifting:
    """The cursor goes some way, and then on to an operation of the interest that it has drawn."""
    tuning, size = tables.tuning, tables.operations
    wanted = jnp.where(chance(key >> 16, tuning.plain), PLAIN, SETS_UP)
    wanted = jnp.where(chance(key >> 24, tuning.aiming), CRITICAL, wanted)
    cursor = loop.prefix.length + 1 + scaled(key, 2 * (size // tuning.stops) + 1)
    furthest = jnp.minimum(cursor + tuning.skips, size)
    cursor = lax.while_loop(
        lambda at: (at < furthest) & (get(loop.interest, at) < wanted), lambda at: at + 1, cursor
    )

    def step(at: Array, carried: tuple[Array, Totals]) -> tuple[Array, Totals]:
        state, _, terms = append(
            tables, carried[0], tables.mode(get(loop.plan, at)), jnp.bool_(False)
        )
        return state, tables.plus(carried[1], terms)

    def start_again(old: Passed) -> Passed:
        plan, notes = by_start(tables, *old[:2])
        return plan, notes, interests(tables, plan, notes, loop.totals[0]), _empty_prefix(tables)

    ends, before = cursor >= size, loop.prefix[1:]
    if not tables.timing.attached:
        before = repeat(loop.prefix.length, jnp.where(ends, 0, cursor), step, before)
    passed = loop.plan, loop.notes, loop.interest, Prefix(cursor, *before)
    plan, notes, interest, prefix = when(ends, start_again, passed, vectorised)
    return loop._replace(plan=plan, notes=notes, interest=interest, prefix=prefix)


def _as_genes(tables: EvaluationTables, plans: Array, used: Array) -> Array:
    def one(row: Array, genes: Array) -> Array:
        def note(at: Array, genes: Array) -> Array:
            mode = tables.mode(get(plans, row, at))
            column = jnp.stack([at, mode.index - mode.first])[:, None]
            return put(genes, (row, 0, mode.operation), column)

        return repeat(0, jnp.where(get(used, row), tables.operations, 0), note, genes)

    blank = jnp.zeros((len(plans), 2, plans.shape[1]), tables.by_pair.dtype)
    return repeat(0, len(plans), one, blank)


def anneal(
    tables: EvaluationTables, front: Array | None, genes: Array, chain: Chain, vectorised: bool
) -> Annealed:
    def turn(loop: Shifting) -> Shifting:
        """The first turn only times the plan."""
        key, first, cursor = fold(chain.key, loop.turn), loop.turn == 0, loop.prefix.length
        temperature = chain.cooled(chain.temperature, loop.spent)
        threshold = metropolis_threshold(temperature, key)

        def waits(at: Array) -> Array:
            return Row(loop.notes, at, NOTE).behind != tables.mode(get(loop.plan, at)).job

        one, other = moves.propose(tables, loop.plan, cursor, key, waits, vectorised)
        one, other = (s._replace(length=jnp.where(first, -1, s.length)) for s in (one, other))
        trial, scanned = moves.shifted(tables, loop.plan, (one, other))
        changed = jnp.where(scanned > 0, cursor + scanned, 0)
        changed = jnp.where(first, tables.operations, changed)
        limit = threshold + tables.tuning.early_rejection * temperature
        ((reached, _, totals), notes, lost), timed = _retime(
            tables, chain.weights, loop, trial, changed, limit
        )
        rises = tuple(new - old for new, old in zip(totals, loop.totals, strict=True))
        whole, point = reached == tables.operations, jnp.stack(totals)
        accepted = first | whole & (lost + _cost(tables, chain.weights, rises, False) <= threshold)
        proposed, current = (trial, notes, totals), (loop.plan, loop.notes, loop.totals)
        plan, notes, totals = when(accepted, lambda _: proposed, current, vectorised)
        loop = Shifting(
            loop.turn + 1,
            loop.spent + timed + scanned + OVERHEAD + (len(trial) >> 4),
            plan,
            notes,
            loop.interest,
            totals,
            loop.prefix,
            offer(loop.archive, front, chain, point, whole, lambda: trial, vectorised),
        )
        return _advance(tables, loop, fold(key, 5), vectorised)

    def list_mode(at: Array, plan: Array) -> Array:
        op = get(genes, 0, at)
        return put(plan, at, get(tables.first_mode, op) + get(genes, 1, op))

    plan = repeat(0, tables.operations, list_mode, jnp.zeros(genes.shape[1], INT))
    notes, prefix = jnp.zeros((len(plan), len(NOTE)), INT), _empty_prefix(tables)
    archive = empty_local_archive(front, chain, plan)
    interest = jnp.full(len(plan), CRITICAL, INT)
    start = Shifting(INT(0), INT(0), plan, notes, interest, prefix.totals, prefix, archive)
    done = lax.while_loop(
        lambda loop: (loop.spent <= chain.effort) & loop.archive.room, turn, start
    )
    used = jnp.append(done.archive.points[:, 0] < WORST, True)
    kept = _as_genes(tables, jnp.concatenate([done.archive.genes, done.plan[None]]), used)
    archive = LocalArchive(done.archive.points, kept[:-1])
    return Annealed(kept[-1], jnp.stack(done.totals), archive, done.turn)
