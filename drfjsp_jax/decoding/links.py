"""The arcs between jobs as lists for kernels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import Array, Tree, choose, get, padded, repeat, table_size
from drfjsp_jax.model.shop import ShopModel, Vector

if TYPE_CHECKING:
    from jaxtyping import Integer

AWAITED, AWAITING = range(2)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Links:
    """The operations of other jobs that each one awaits, and then those that await it."""

    others: Integer[Array, " ends"]
    edges: Integer[Array, " edges"]  # where each of these lists begins, and then the end
    most: tuple[int, int] = field(metadata={"static": True})  # in one list of each kind

    def span(self, op: Array, side: Array | int) -> tuple[Array, Array]:
        return get(self.edges, 2 * op + side), get(self.edges, 2 * op + side + 1)

    def fold(
        self,
        op: Array,
        side: int,
        step: Callable[[Array, Tree], Tree],
        state: Tree,
        vectorised: bool,
    ) -> Tree:
        """``step(other, state)`` along one list. `vmap` gets a loop of known length."""
        first, stop = self.span(op, side)
        if not vectorised:
            return repeat(first, stop, lambda k, so_far: step(get(self.others, k), so_far), state)

        def masked(k: Array, so_far: Tree) -> Tree:
            other = get(self.others, jnp.minimum(first + k, len(self.others) - 1))
            return choose(first + k < stop, step(other, so_far), so_far)

        return repeat(0, self.most[side], masked, state)


def links_of(shop: ShopModel, numbers: Vector | None = None) -> Links | None:
    """``numbers`` stand for the operations in the lists."""
    before, after, _ = shop.crossing_arcs
    if not len(before):
        return None
    lists, others = np.append(2 * after + AWAITED, 2 * before + AWAITING), np.append(before, after)
    counts = np.bincount(lists, minlength=2 * shop.operations)
    others = (others if numbers is None else numbers[others])[np.argsort(lists, kind="stable")]
    edges = np.append(0, np.cumsum(counts))
    one, other = (table_size(max(2, int(counts[side::2].max()))) for side in (AWAITED, AWAITING))
    return Links(
        padded(others, table_size(max(len(others), 256))),
        padded(edges, table_size(max(len(edges), 256)), repeating=True),
        (one, other),
    )
