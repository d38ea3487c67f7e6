"""Quality indicators of fronts. A front is any ``[points, objectives]`` array.

A row that has NaN is an invalid individual's, and is left out.
"""

import sys
from typing import Any

import moocore
import numpy as np
from numpy.typing import ArrayLike, NDArray

from drfjsp_jax.shop.errors import InputError

Points = NDArray[np.float64]


def _rows(points: ArrayLike, name: str, objectives: int | None = None) -> Points:
    try:
        front = np.array(points, float)
    except (TypeError, ValueError):
        front = np.zeros(0)
    if front.ndim != 2 or not front.size:
        raise InputError(f"{name}: expected numbers, one row per point, and some point")
    if objectives not in (None, front.shape[1]):
        raise InputError(f"{name}: expected {objectives} objectives, not {front.shape[1]}")
    valid: Points = front[~np.isnan(front).any(1)]
    return valid


def _front(points: ArrayLike, name: str, objectives: int | None = None) -> Points:
    front = _rows(points, name, objectives)
    if not len(front) or not np.isfinite(front).all():
        raise InputError(f"{name}: expected finite numbers, one row per point, and some point")
    return front


def _traced_area(front: Any, corner: Any) -> Any:
    """From left to right, each point adds the strip between it and the lowest before it."""
    import jax.numpy as jnp
    from jax import lax

    front, corner = jnp.asarray(front, float), jnp.asarray(corner, float)
    if front.ndim != 2 or (front.shape[1], *corner.shape) != (2, 2):
        raise InputError("front: inside a JAX transformation, expected [points, 2] and one corner")
    inside = (front < corner[None]).all(1, keepdims=True)  # a row with NaN is not
    first, second = lax.sort(tuple(jnp.where(inside, front, corner[None]).T), num_keys=2)
    lowest = lax.cummin(jnp.concatenate([corner[1:], second]))
    return ((corner[0] - first) * -jnp.diff(lowest)).sum()


def hypervolume(front: Any, corner: Any) -> Any:
    """The volume that the front dominates below ``corner``. Larger is better.

    Rows that have NaN add nothing, like all that are not below the corner. With two objectives it
    works inside `jax.jit` too.
    """
    if jax := sys.modules.get("jax"):  # if nobody has imported it, nothing is traced
        leaves = jax.tree.leaves((front, corner))
        if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
            return _traced_area(front, corner)
    rows = _rows(front, "front")
    limit = _front([corner], "corner", rows.shape[1])[0]
    inside = rows[(rows < limit).all(1)]
    return float(moocore.hypervolume(_front(inside, "front"), ref=limit)) if len(inside) else 0.0


def corner_of(reference: ArrayLike) -> Points:
    """Beyond the worst values by a tenth of their range, or of their size if they have none."""
    reference = _front(reference, "reference")
    worst, width = reference.max(0), np.ptp(reference, axis=0)
    return worst + 0.1 * np.where(width > 0, width, np.where(worst != 0, abs(worst), 1))


def non_dominated(points: ArrayLike) -> Points:
    """The distinct points that no other dominates, by their first objective."""
    distinct = np.unique(_front(points, "points"), axis=0)
    return distinct[moocore.is_nondominated(distinct)] if distinct.shape[1] > 1 else distinct[:1]


def spread(front: ArrayLike) -> float:
    """Eq. 28: the deviation of each point's distance to its nearest. Smaller is more even.

    It is NaN for one or two points, whose distances cannot differ.
    """
    from scipy.spatial import KDTree

    front = _front(front, "front")
    if len(front) < 3:
        return float("nan")
    return float(KDTree(front).query(front, k=2)[0][:, 1].std(ddof=1))


def igd_plus(front: ArrayLike, reference: ArrayLike) -> float:
    """How far the front falls short of each reference point, on average."""
    front = _front(front, "front")
    return float(moocore.igd_plus(front, ref=_front(reference, "reference", front.shape[1])))


def coverage(front: ArrayLike, other: ArrayLike) -> float:
    """The share of ``other``'s points that some point of ``front`` equals or dominates."""
    front = _front(front, "front")
    other = _front(other, "other", front.shape[1])
    return float(np.mean([(front <= point).all(1).any() for point in other]))
