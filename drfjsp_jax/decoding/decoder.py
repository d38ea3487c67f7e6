"""SSA4STR for one individual: rank its operations, then insert each into a gap."""

from typing import NamedTuple

import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, table_size, when
from drfjsp_jax.decoding import in_turn, side_by_side
from drfjsp_jax.decoding.gaps import COLUMNS, width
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
    if alike is not None and size > 1:  # with nothing to rank, compiling it would abort
        order = when(alike.active, lambda order: rank(shop, alike, order, vectorised), order)
    timetable = (side_by_side if vectorised else in_turn).insert_all(shop, rule, order)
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
        2 * width(traits) * table_size(traits.nodes)
        + 8 * traits.operations
        + 48 * traits.most_options
    )
