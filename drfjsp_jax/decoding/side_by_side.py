"""Gap insertion on an accelerator: all individuals and all options at once.

Each individual keeps its own place in its order, so that none waits for another's long
walk. A step tries a few gaps of every option, and places the operation if its best
option is settled by then.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, choose, get, least, repeat, scatter_writes
from drfjsp_jax.backend.layout import anyone
from drfjsp_jax.decoding import gaps
from drfjsp_jax.decoding.choice import Choice, choice_of, placing, preference
from drfjsp_jax.decoding.gaps import Walk, row
from drfjsp_jax.decoding.packed import PackedShop
from drfjsp_jax.decoding.scoring import Rule, score

TRIALS = 2  # gaps of each option in one step, besides the last gap
STEPS_PER_TEST = 16  # of whether all are done, which the host has to wait for


class Progress(NamedTuple):
    bookings: Array
    position: Array
    fresh: Array  # whether the walks are still those of the operation before
    walks: Walk  # one for each option. Spare lanes repeat the last option.


def _step(shop: PackedShop, rule: Rule, order: Array, state: Progress) -> Progress:
    bookings, size = state.bookings, len(order)
    op = get(order, jnp.minimum(state.position, size - 1))
    own = shop.node(op)
    job = row(bookings, own.job_before)

    def walk_on(index: Array, walk: Walk) -> tuple[Walk, Choice]:
        option = shop.option(index)
        walk = choose(state.fresh, gaps.start_walk(shop, bookings, job, option), walk)
        for _ in range(TRIALS):
            walk = choose(walk.going, gaps.step_back(shop, bookings, job, option, walk), walk)
        # A walk that goes on stands in with the best that it could find.
        bound = score(shop, rule, job.end + option.duration, 0, index)
        found = choice_of(shop, rule, bookings, job, option, walk.found)
        return walk, choose(walk.going, found._replace(score=bound, end=INT(-1)), found)

    lanes = jnp.arange(shop.traits.most_options, dtype=INT)
    options = jnp.minimum(own.first_option + lanes, own.last_option)
    walks, choices = jax.vmap(walk_on)(options, state.walks)
    *digits, end, _, lane = least((*jax.vmap(partial(preference, shop))(choices), lanes))
    best = Choice(tuple(digits), end, get(options, lane), get(walks.found, lane))
    settled = (end >= 0) & (state.position < size)
    bookings = scatter_writes(bookings, placing(shop, bookings, op, best), settled)
    return Progress(bookings, state.position + settled.astype(INT), settled, walks)


def insert_all(shop: PackedShop, rule: Rule, order: Array) -> Array:
    """The bookings of the operations, placed in this order."""

    def steps(state: Progress) -> Progress:
        # Unrolled, XLA would copy the bookings between steps.
        return repeat(0, STEPS_PER_TEST, lambda _, state: _step(shop, rule, order, state), state)

    bookings, lanes = gaps.empty_bookings(shop), jnp.zeros(shop.traits.most_options, INT)
    walks = jax.vmap(lambda i: gaps.start_walk(shop, bookings, row(bookings, i), shop.option(i)))
    start = Progress(bookings, INT(0), jnp.bool_(True), walks(lanes))
    return lax.while_loop(lambda state: anyone(state.position < len(order)), steps, start).bookings
