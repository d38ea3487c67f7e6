"""SSA4STR for one individual: rank its operations, then insert each into a gap."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, table_size
from drfjsp_jax.decoding.choice import choose_in_turn, choose_together
from drfjsp_jax.decoding.gaps import COLUMNS, empty_timetable, place, unfold
from drfjsp_jax.decoding.ranking import rank
from drfjsp_jax.decoding.rule import Rule
from drfjsp_jax.decoding.shop import Shop, Traits


class Decoded(NamedTuple):
    objectives: Array  # [2], makespan and setup time in ticks
    order: Array  # [operations], as placed
    option: Array  # [operations], rows of `Shop.options`
    start: Array  # [operations]
    end: Array  # [operations]


def decode(shop: Shop, rule: Rule, order: Array, vectorised: bool) -> Decoded:
    """``order`` lists every operation once, each after its job's earlier ones."""
    size, order, alike = shop.traits.operations, order.astype(INT), rule.likeness
    if alike is not None:
        order = lax.cond(
            alike.active, lambda o: rank(shop, alike, o, vectorised), lambda o: o, order
        )

    def insert(timetable: Array, op: Array) -> tuple[Array, None]:
        best = (choose_together if vectorised else choose_in_turn)(shop, rule, timetable, op)
        gap = unfold(shop, best.gap)
        return place(shop, timetable, op, shop.option(best.option), best.end, gap), None

    timetable, _ = lax.scan(insert, empty_timetable(shop), order)
    key, end, free, need, split, option = (
        timetable[:size, COLUMNS.index(column)]
        for column in ("key", "end", "free", "need", "split", "option")
    )
    start = key >> 1
    # Each operation has a load and an unload, less what sharing a mount saves.
    setup_time = (start - need + free - end - split).sum(dtype=INT)
    return Decoded(jnp.stack([end.max(), setup_time]), order, option >> 5, start, end)


def working_bytes(traits: Traits) -> int:
    """An upper estimate of what decoding one individual holds on an accelerator."""
    return 4 * (
        2 * len(COLUMNS) * table_size(traits.nodes)
        + 8 * traits.operations
        + 48 * traits.most_options
    )
