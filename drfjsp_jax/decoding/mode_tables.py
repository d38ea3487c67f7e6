"""The model's modes as tables for plans and for the annealing.

Tables come in a few sizes and the shop's counts are data, so an edited shop seldom needs a new
program.
"""

from collections.abc import Sequence

import numpy as np

from drfjsp_jax.backend.arrays import Array, padded, table_size
from drfjsp_jax.backend.columns import Columns
from drfjsp_jax.decoding.packed import count_nodes
from drfjsp_jax.model.shop import ShopModel, Vector


def width_of(shop: ShopModel) -> int:
    """Return the width of the genes on the device."""
    return table_size(count_nodes(shop) + 1)


def _roomy(size: int) -> int:
    """A power of four from 256, for tables whose spare rows cost no time."""
    return 1 << max(8, (size - 1).bit_length() + 1 & ~1)


def by_mode(values: Array) -> Array:
    return padded(values, _roomy(max(len(values), 1024)), repeating=True)


def _pairs(shop: ShopModel) -> tuple[Vector, int]:
    """Each mode's number for its machine and fixture, and a bound on those numbers."""
    pair = np.unique(shop.modes.machine << 32 | shop.modes.fixture, return_inverse=True)[1]
    # On a huge shop pairs share numbers, which only makes some proposals poorer.
    count = min(_roomy(int(pair.max()) + 1), 2**23 // min(width_of(shop), 2**17))
    return pair % count, count


def mode_table(shop: ShopModel, columns: Columns, **changed: Vector) -> Array:
    """These columns of the modes. ``first`` and ``count`` are those of the mode's operation."""
    modes = shop.modes
    first, count = shop.first_mode[modes.operation], shop.mode_count[modes.operation]
    known = modes._asdict() | {"pair": _pairs(shop)[0], "first": first, "count": count} | changed
    return by_mode(columns.build(**{name: known[name] for name in columns}))


def modes_by_pair(shop: ShopModel) -> Array:
    """``[operation, pair]``: its first mode on that pair, counted from its first, or -1."""
    (pair, count), operation = _pairs(shop), shop.modes.operation
    table = np.full((width_of(shop), count), -1, shop.gene)
    table[operation, pair] = np.arange(len(pair)) - shop.first_mode[operation] - shop.modes.member
    return table


def chances(shop: ShopModel, costs: Vector) -> Vector:
    """Return each mode's chance among its operation's, in proportion to ``exp(-cost)``."""
    odds = np.exp(shop.least(costs)[shop.modes.operation] - costs)
    return odds / np.add.reduceat(odds, shop.first_mode)[shop.modes.operation]


def menu(weights: Vector | Sequence[int], size: int) -> Vector:
    """So many indices in order, each as often as its weight says."""
    total = np.cumsum(weights)
    return np.searchsorted(total, (np.arange(size) + 0.5) / size * total[-1]).astype(np.int32)
