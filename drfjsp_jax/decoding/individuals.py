"""One row of an evaluator's arguments, checked and decoded inside a kernel."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, gather, get
from drfjsp_jax.decoding import appending
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.decoder import Tables, decode
from drfjsp_jax.decoding.packed import MODE
from drfjsp_jax.decoding.placing_order import in_precedence, label
from drfjsp_jax.decoding.timeline import Units

if TYPE_CHECKING:
    from jaxtyping import Integer


class Individual(NamedTuple):
    """None leaves a part to the shop and the rule, and out of the program."""

    jobs: Integer[Array, "*batch operations"]
    modes: Integer[Array, "*batch operations"] | None  # as listed, or -1
    weight: Integer[Array, "*batch"] | None  # of the added setup, in 256ths, or -1 if it is none
    durations: Integer[Array, "*batch operations"] | None  # in ticks, or -1 if it is no time

    def all_given(self) -> Individual:
        """Unsigned modes leave the choice rule out of the program."""
        return self._replace(modes=None if self.modes is None else self.modes.astype(np.uint32))


def _with_column(table: Array, index: int, values: Array) -> Array:
    """Rows past the values are spare, and stay as they are."""
    column = jnp.concatenate([values[: len(table)], table[len(values) :, index]])
    return jnp.where((jnp.arange(table.shape[1]) == index)[None], column[:, None], table)


def _with_durations(tables: Tables, durations: Array) -> Tables:
    """They may be 0, or shorter than any size of gap, or make the scores long."""
    shop, plans = tables.shop, tables.plans
    by_mode = gather(durations, appending.MODE.of(plans.modes).operation)
    sizes = jnp.where(jnp.arange(len(shop.sizes)) == 0, 0, shop.sizes)
    size = (by_mode[:, None] >= sizes[None, 1:]).sum(1, dtype=INT)
    modes = _with_column(shop.modes, MODE.index("duration"), by_mode)
    timing = replace(shop.timing, instants=shop.traits.instants_wait)
    return tables._replace(
        shop=replace(
            shop,
            modes=_with_column(modes, MODE.index("size"), size),
            sizes=sizes,
            traits=shop.traits._replace(instants=True, long=True, timing=timing),
        ),
        plans=replace(
            plans,
            modes=_with_column(plans.modes, appending.MODE.index("duration"), by_mode),
            timing=timing,
        ),
    )


def _rows(units: Units, modes: Array | None, ops: Array, vectorised: bool) -> tuple[Array, Array]:
    """These operations as in a plan, and the least of their modes: -2 if one does not exist."""
    if modes is None:
        return ~gather(units.first_mode, ops), INT(-1)

    def row_of(lowest: Array, op: Array) -> tuple[Array, Array]:
        first, mode = get(units.first_mode, op), get(modes, op).astype(INT)
        mode = jnp.where(mode < get(units.mode_count, op), mode, -2)
        row = get(units.by_listing, first + jnp.maximum(mode, 0))
        return jnp.minimum(lowest, mode), row ^ mode >> 31

    if vectorised:
        lowest, rows = jax.vmap(row_of, (None, 0))(INT(0), ops)
        return rows, lowest.min()
    lowest, rows = lax.scan(row_of, INT(0), ops)
    return rows, lowest


def decode_individual(
    tables: Tables, given: Individual, insertion: bool, vectorised: bool, exact: bool
) -> tuple[Decoded, Array]:
    """Also whether it is valid. An invalid one decodes as some valid one.

    Unless it is to be ``exact``, only the objectives may be used.
    """
    order, valid = label(tables.shop, given.jobs, vectorised)
    rule = tables.rule
    if given.weight is not None:
        rule, valid = (
            rule._replace(weight=jnp.maximum(given.weight, 0)),
            valid & (given.weight >= 0),
        )
    if given.durations is not None:
        fits = given.durations.astype(jnp.float32).sum() <= tables.units.most_work
        valid &= (given.durations >= 0).all() & fits
        tables = _with_durations(tables, jnp.where(valid, given.durations, 0))
    shop, units = tables.shop, tables.units
    if insertion and given.modes is None:
        return decode(shop, rule, order, vectorised), valid
    operations = (
        np.arange(len(order), dtype=np.int32)
        if insertion
        else in_precedence(shop, order, vectorised)
    )
    rows, lowest = _rows(units, given.modes, operations, vectorised)
    valid &= lowest >= -1
    if insertion:
        return decode(shop, rule, order, vectorised, rows), valid
    chooses = None if given.modes is not None and given.modes.dtype.kind == "u" else lowest < 0
    plans, traits = tables.plans, shop.traits
    return appending.decode_plan(plans, traits, rule, rows, chooses, vectorised, exact), valid
