"""SSA4STR for one individual: rank its operations, then insert each into a gap."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, gather, scatter, table_size, tally, when
from drfjsp_jax.decoding import in_turn, side_by_side
from drfjsp_jax.decoding.appending import PlanTables
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.gaps import COLUMNS, width
from drfjsp_jax.decoding.packed import JOB, MODE, PackedShop, Traits
from drfjsp_jax.decoding.placing_order import in_precedence, rank
from drfjsp_jax.decoding.scoring import Rule
from drfjsp_jax.decoding.timeline import Units
from drfjsp_jax.model.objectives import OBJECTIVES, Contribution, Objective


class Tables(NamedTuple):
    shop: PackedShop
    plans: PlanTables
    rule: Rule
    units: Units
    empty_bookings: Array

    def without_idle_ranking(self) -> "Tables":
        """At a threshold of 1 the ranking step can be left out of the program."""
        active = self.rule.likeness is not None and self.rule.likeness.active
        return self if active else self._replace(rule=self.rule._replace(likeness=None))


def decode(tables: Tables, order: Array, vectorised: bool, modes: Array | None = None) -> Decoded:
    """``order`` lists every operation once, each after its job's earlier ones.

    ``modes`` has each operation's row of the modes, or a negative number to leave it to the rule.
    """
    shop, rule = tables.shop, tables.rule
    size, order, alike = shop.traits.operations, order.astype(INT), rule.likeness
    order = in_precedence(shop, order, vectorised)
    if alike is not None and size > 1:  # under `vmap`, XLA aborts on a ranking of nothing
        order = when(alike.active, lambda order: rank(shop, alike, order, vectorised), order)
    insert_all = side_by_side.insert_all if vectorised else in_turn.insert_all
    bookings = insert_all(shop, rule, jnp.asarray(tables.empty_bookings), order, modes)
    placed = COLUMNS.of(bookings[:size])
    mode, joins = placed.mode >> 5, placed.machine_before == placed.fixture_before
    joins |= not shop.timing.fixtures
    chosen = MODE.of(gather(shop.modes, mode))
    changeover = placed.changeover if shop.traits.floor else jnp.zeros(size, INT)
    setups = shop.timing.added_setup(chosen, joins, changeover)
    before = jnp.where(joins, jnp.minimum(placed.machine_before, size), size)
    goes_on = scatter(before, joins, size + 1)[:size]
    steps = Contribution(shop.timing.after_wait(chosen, placed.end), setups)
    if shop.in_house is not None:
        work = jnp.where(chosen.machine < shop.in_house, chosen.duration, 0)
        by_machine = tally(chosen.machine, work, len(shop.state), vectorised)
        steps = steps._replace(work=work, machine_work=gather(by_machine, chosen.machine))
    times = placed.key >> 1, placed.end, joins, goes_on, changeover
    neighbours = placed.machine_before, placed.fixture_before
    return Decoded(totals(shop, steps), order, mode, *times, neighbours)


def totals(shop: PackedShop, steps: Contribution) -> Array:
    """Return the objectives, from a step whose fields go by operation."""

    def total(objective: Objective, initial: Array) -> Array:
        reduce, lasts = partial(objective.reduce, shop.timing), shop.first_operation[1:] - 1
        step = Contribution(gather(steps.finish, lasts)) if objective.per_job else steps
        terms = objective.term(shop.timing, step, shop.jobs is not None and JOB.of(shop.jobs))
        return reduce(initial, lax.reduce(terms, INT(0), reduce, (0,)))

    names = shop.traits.objectives
    return jnp.stack([total(OBJECTIVES[name], shop.initial[k]) for k, name in enumerate(names)])


def working_bytes(traits: Traits) -> int:
    """An upper estimate of what decoding one individual holds under `vmap`."""
    return 4 * (
        2 * width(traits) * table_size(traits.nodes)
        + 8 * traits.operations
        + 48 * traits.most_modes
    )
