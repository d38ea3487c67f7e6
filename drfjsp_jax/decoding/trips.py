"""The model's transport times as a table for kernels."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import Array, get, table_size
from drfjsp_jax.model.shop import ShopModel

if TYPE_CHECKING:
    from jaxtyping import Integer


class TripTable(NamedTuple):
    """The last row and column are 0, and serve all machines beyond the table."""

    times: Integer[Array, "places places"]
    first_machine: Integer[Array, ""]  # its number in the kernel

    def time(self, origin: Array, destination: Array) -> Array:
        last = len(self.times) - 1
        places = (jnp.minimum(m - self.first_machine, last) for m in (origin, destination))
        return get(self.times, *places)


def trip_table(shop: ShopModel, first_machine: int) -> TripTable | None:
    if shop.trips is None:
        return None
    spare = table_size(max(len(shop.trips.times), 32)) - len(shop.trips.times)
    times = np.pad(shop.trips.times, (0, spare)).astype(np.int32)
    return TripTable(times, np.array(first_machine, np.int32))
