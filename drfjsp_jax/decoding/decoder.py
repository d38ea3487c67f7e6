"""SSA4STR for one individual: rank its operations, then insert each into a gap."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, gather, table_size, when
from drfjsp_jax.decoding import in_turn, side_by_side, totals
from drfjsp_jax.decoding.gaps import COLUMNS, width
from drfjsp_jax.decoding.packed import OPTION, PROMISE, PackedShop, Traits
from drfjsp_jax.decoding.placing_order import rank
from drfjsp_jax.decoding.scoring import Rule
from drfjsp_jax.decoding.timeline import Timeline, Units, timeline

if TYPE_CHECKING:
    from jaxtyping import Integer


class Tables(NamedTuple):
    shop: PackedShop
    rule: Rule
    units: Units

    def without_idle_ranking(self) -> "Tables":
        """At a threshold of 1 the ranking step can be left out of the program."""
        active = self.rule.likeness is not None and self.rule.likeness.active
        return self if active else self._replace(rule=self.rule._replace(likeness=None))


class Decoded(NamedTuple):
    objectives: Integer[Array, " objectives"]  # those of `Traits.objectives`, in ticks
    order: Integer[Array, " operations"]  # as placed
    option: Integer[Array, " operations"]  # rows of `PackedShop.options`
    start: Integer[Array, " operations"]
    end: Integer[Array, " operations"]

    def timeline(self, tables: Tables) -> Timeline:
        return timeline(tables.shop, tables.units, self.option, self.start, self.end)


def decode(shop: PackedShop, rule: Rule, order: Array, vectorised: bool) -> Decoded:
    """``order`` lists every operation once, each after its job's earlier ones."""
    size, order, alike = shop.traits.operations, order.astype(INT), rule.likeness
    if alike is not None and size > 1:  # with nothing to rank, compiling it would abort
        order = when(alike.active, lambda order: rank(shop, alike, order, vectorised), order)
    bookings = (side_by_side if vectorised else in_turn).insert_all(shop, rule, order)
    placed = COLUMNS.of(bookings[:size])
    start = placed.key >> 1
    # Each operation has a load and an unload, less what sharing a mount saves.
    setups = start - placed.need + placed.free - placed.end
    if shop.closures is not None:  # those spans may hold pauses
        options = OPTION.of(shop.options)
        setups = gather(options.load + options.unload, placed.option >> 5)
    values = {
        "makespan": placed.end.max(),
        "setup_time": shop.clearing + (setups - placed.split).sum(dtype=INT),
    }
    if shop.promises is not None:
        promised, ends = PROMISE.of(shop.promises), gather(placed.end, shop.first_operation[1:] - 1)
        values["tardiness"] = totals.tardiness(ends, promised.due, promised.weight)
    objectives = jnp.stack([values[name] for name in shop.traits.objectives])
    return Decoded(objectives, order, placed.option >> 5, start, placed.end)


def working_bytes(traits: Traits) -> int:
    """An upper estimate of what decoding one individual holds on an accelerator."""
    return 4 * (
        2 * width(traits) * table_size(traits.nodes)
        + 8 * traits.operations
        + 48 * traits.most_options
    )
