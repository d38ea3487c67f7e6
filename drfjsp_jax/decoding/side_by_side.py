"""Gap insertion under `vmap`: all individuals and all modes at once.

Each individual keeps its own place in its order, so that none waits for another's long
scan. A step tries a few gaps of every mode, and places the operation if its best
mode is decided by then.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, choose, get, least, repeat, scatter_writes
from drfjsp_jax.backend.layout import anyone
from drfjsp_jax.decoding import gaps
from drfjsp_jax.decoding.choice import Choice, bound_of, candidates, choice_of, placing, preference
from drfjsp_jax.decoding.gaps import Scan
from drfjsp_jax.decoding.packed import PackedShop
from drfjsp_jax.decoding.scoring import Rule

TRIALS = 2  # gaps of each mode in one step, besides the last gap
STEPS_PER_TEST = 16  # of whether all are done, which the host has to wait for


class Placing(NamedTuple):
    bookings: Array
    position: Array
    fresh: Array  # whether the scans are still those of the operation before
    scans: Scan  # one for each mode. Spare lanes repeat the last mode.


def _step(
    shop: PackedShop, rule: Rule, order: Array, given: Array | None, state: Placing
) -> Placing:
    bookings, size = state.bookings, len(order)
    op = get(order, jnp.minimum(state.position, size - 1))
    node = shop.node(op)
    job_at = gaps.readiness(shop, bookings, node, vectorised=True)

    def scan_on(index: Array, scan: Scan) -> tuple[Scan, Choice]:
        mode = shop.mode(index)
        job = job_at(mode)
        scan = choose(state.fresh, gaps.start_scan(shop, bookings, job, mode), scan)
        for _ in range(TRIALS):
            scan = choose(scan.going, gaps.step_back(shop, bookings, job, mode, scan), scan)
        # A scan that goes on stands in with the best that it could find.
        bound = bound_of(shop, rule, job.end + mode.duration, 0, index)
        so_far = choice_of(shop, rule, bookings, job, mode, scan.earliest)
        return scan, choose(scan.going, so_far._replace(score=bound, end=INT(-1)), so_far)

    lanes = jnp.arange(shop.traits.most_modes, dtype=INT)
    first, last = candidates(node, given)
    modes = jnp.minimum(first + lanes, last)
    scans, choices = jax.vmap(scan_on)(modes, state.scans)
    # The mode and the gap go through the same reduction, which saves the launches of a gather.
    keys = jax.vmap(partial(preference, shop))(choices)
    *digits, end, _, mode, on_machine, on_fixture = least((*keys, modes, *choices.gap))
    best = Choice(tuple(digits), end, mode, gaps.Gap(on_machine, on_fixture))
    decided = (end >= 0) & (state.position < size)
    bookings = scatter_writes(bookings, placing(shop, bookings, op, job_at, best), decided)
    return Placing(bookings, state.position + decided.astype(INT), decided, scans)


def insert_all(
    shop: PackedShop, rule: Rule, bookings: Array, order: Array, modes: Array | None
) -> Array:
    """The bookings of the operations, placed in this order."""

    def steps(state: Placing) -> Placing:
        # Unrolled, XLA would copy the bookings between steps.
        step = partial(_step, shop, rule, order, modes)
        return repeat(0, STEPS_PER_TEST, lambda _, state: step(state), state)

    lanes = jnp.zeros(shop.traits.most_modes, INT)
    job = gaps.Ready(INT(0), INT(0), INT(0))
    scans = jax.vmap(lambda i: gaps.start_scan(shop, bookings, job, shop.mode(i)))
    start = Placing(bookings, INT(0), jnp.bool_(True), scans(lanes))
    return lax.while_loop(lambda state: anyone(state.position < len(order)), steps, start).bookings
