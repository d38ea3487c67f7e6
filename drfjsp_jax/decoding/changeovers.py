"""The model's changeovers as one table, which grows with the listed pairs and not their square.

It is a row displacement: each column has an offset, to which the earlier family is added. Columns
share the table where their entries do not collide, and an entry names the offset that owns it.
"""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from drfjsp_jax.backend.arrays import Array, padded, table_size
from drfjsp_jax.backend.columns import Columns, Row
from drfjsp_jax.model.shop import ShopModel, Vector

if TYPE_CHECKING:
    from jaxtyping import Integer

ENTRY = Columns(("owner", "time"))
_TRIALS = 32  # of offsets for one column, before it goes behind all others


class ChangeoverTable(NamedTuple):
    entries: Integer[Array, "entries ENTRY"]

    def listed(self, offset: Array, family: Array) -> tuple[Array, Array]:
        entry = Row(self.entries, offset + family, ENTRY)
        return entry.owner == offset, entry.time


def changeover_table(shop: ShopModel) -> tuple[ChangeoverTable | None, Vector]:
    """Return the table, and each mode's offset, which takes the place of its `Mode.column`."""
    if not shop.timing.changeovers:
        return None, shop.modes.column
    columns: dict[int, dict[int, int]] = defaultdict(dict)
    for (column, family), time in shop.changeovers.items():
        columns[column][family] = time
    offsets, entries = np.zeros(shop.modes.column.max() + 1, int), dict[int, tuple[int, int]]()
    offset = top = 0  # offset 0 owns nothing, and serves the columns that list nothing
    for column, times in sorted(columns.items(), key=lambda item: -len(item[1])):
        trials = range(offset + 1, offset + 1 + _TRIALS)
        free = (k for k in trials if not any(k + family in entries for family in times))
        offsets[column] = offset = next(free, max(top + 1 - min(times), offset + 1))
        entries |= {offset + family: (offset, time) for family, time in times.items()}
        top = max(top, offset + max(times))
    families = max(shop.modes.family.max(), shop.resources.family.max())
    table = np.full((table_size(max(int(offset + families) + 1, 256)), len(ENTRY)), -1)
    table[[*entries]] = np.reshape([*entries.values()], (-1, len(ENTRY)))
    return ChangeoverTable(padded(table)), offsets[shop.modes.column]
