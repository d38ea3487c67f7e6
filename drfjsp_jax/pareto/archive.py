"""Every non-dominated point seen, with what rebuilds its schedule."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, gather, scatter, table_size
from drfjsp_jax.pareto.ranks import distinct_front
from drfjsp_jax.pareto.scores import WORST

if TYPE_CHECKING:
    from jaxtyping import Integer, Shaped


class Archive(NamedTuple):
    """The members come first, by the first objective. Spare rows are `WORST`."""

    points: Integer[Array, "capacity objectives"]
    genes: Shaped[Array, "capacity ..."]
    demand: Array  # the most members it has had to hold. Above capacity, it lost some.

    def members(self) -> int:
        return int((self.points[:, 0] < WORST).sum())


def empty_archive(objectives: int, genes: tuple[int, ...], dtype: type) -> Archive:
    capacity = int(
        np.clip(2**22 // table_size(int(np.prod(genes))), 32, 512 if objectives <= 2 else 4096)
    )
    points = np.full((capacity, objectives), WORST, np.int32)
    return Archive(points, np.zeros((capacity, *genes), dtype), np.array(0, np.int32))


def emptied(archive: Archive) -> Archive:
    """Return the host's archive without its members."""
    return Archive(
        np.full_like(archive.points, WORST), np.zeros_like(archive.genes), 0 * archive.demand
    )


def enlarged(archive: Archive, capacity: int) -> Archive:
    """Return the host's archive with more room."""

    def pad(array: Array, value: int) -> Array:
        widths = [(0, capacity - len(array))] + [(0, 0)] * (array.ndim - 1)
        return np.pad(array, widths, constant_values=value)

    return Archive(pad(archive.points, WORST), pad(archive.genes, 0), archive.demand)


def by_importance(points: Array) -> list[int]:
    """On the host, a front's rows: its ends, and last those that add the least hypervolume."""
    rows, dropped = list(range(len(points))), []
    while len(rows) > 2:
        first, second = np.asarray(points[rows], float).T
        dropped.append(rows.pop(1 + int(np.argmin(np.diff(first)[1:] * -np.diff(second)[:-1]))))
    return rows + dropped[::-1]


def pick_rows(first: Array, second: Array, index: Array) -> Array:
    """Rows of ``first`` followed by ``second``, without joining the two."""
    is_first = (index < len(first)).reshape(-1, *[1] * (first.ndim - 1))
    rows = gather(first, jnp.minimum(index, len(first) - 1))
    return jnp.where(is_first, rows, gather(second, jnp.maximum(index - len(first), 0)))


def merge(archive: Archive, points: Array, genes: Array, vectorised: bool = True) -> Archive:
    """Of equal points, the older stays."""
    capacity = len(archive.points)
    together = jnp.concatenate([archive.points, points])
    index, member = distinct_front(together, vectorised)
    count = member.sum(dtype=INT)
    slot = jnp.where(member, jnp.cumsum(member, dtype=INT) - 1, capacity)
    source = scatter(jnp.minimum(slot, capacity), index, capacity + 1)[:capacity]
    used = jnp.arange(capacity, dtype=INT) < count
    return Archive(
        jnp.where(used[:, None], gather(together, source), WORST),
        pick_rows(archive.genes, genes, source),
        jnp.maximum(archive.demand, count),
    )
