"""Ranks, crowding and survival for users' own objectives, with their input checked."""

import contextlib
from collections.abc import Iterator
from functools import partial
from numbers import Integral

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array
from drfjsp_jax.backend.embedding import ArrayLike, as_array, embedded
from drfjsp_jax.backend.layout import select_backend
from drfjsp_jax.backend.randomness import Key, bits_of
from drfjsp_jax.pareto.crowding import crowding
from drfjsp_jax.pareto.ranks import ranks
from drfjsp_jax.pareto.survival import METHODS, survive
from drfjsp_jax.shop.errors import InputError, shown


def _as_points(objectives: ArrayLike, name: str = "objectives") -> Array:
    expected = f"{name}: expected numbers of shape [P, objectives]"
    try:
        points = as_array(objectives)
    except ValueError:
        raise InputError(f"{expected}, but its rows differ in length") from None
    real = jnp.issubdtype(points.dtype, jnp.floating)
    if points.ndim != 2 or not points.shape[1] or not (real or points.dtype.kind in "iu"):
        raise InputError(f"{expected}, not {points.dtype} of shape {list(points.shape)}")
    return points


def _precision(points: Array) -> contextlib.AbstractContextManager[object]:
    """64-bit input is compared in 64 bits, where JAX would narrow it."""
    wide = isinstance(points, np.ndarray) and points.dtype.itemsize == 8
    return jax.enable_x64(True) if wide else contextlib.nullcontext()


@contextlib.contextmanager
def _on_device(points: Array, layout: str) -> Iterator[tuple[Array, bool]]:
    """The points where the layout wants them, and whether that layout is vectorised."""
    backend = select_backend(layout=layout)
    device = backend.local().devices[0]
    with _precision(points), jax.default_device(device):
        if isinstance(points, jax.core.Tracer):
            points = jax.lax.stop_gradient(points)
        elif isinstance(points, jax.Array) and not points.devices() <= {*backend.devices}:
            points = jax.device_put(points, device)
        yield points, backend.accelerated


def _nan_last(points: Array) -> Array:
    if not jnp.issubdtype(points.dtype, jnp.floating):
        return points
    return jnp.where(jnp.isnan(points), jnp.inf, points)


@partial(jax.jit, static_argnums=1)
def _rank(points: Array, vectorised: bool) -> Array:
    def rank(points: Array) -> Array:
        return embedded(lambda _, rows: ranks(rows, vectorised), None, points, split=False)

    # A kernel cannot go under `vmap`, so it is called for one set of points after another.
    return (rank if vectorised else jax.custom_batching.sequential_vmap(rank))(_nan_last(points))


@partial(jax.jit, static_argnums=2)
def _crowding(points: Array, rank: Array, vectorised: bool) -> Array:
    points = jax.lax.stop_gradient(points)
    if not jnp.issubdtype(points.dtype, jnp.floating):
        points = points.astype(float)  # differences of integers could wrap
    function = partial(embedded, partial(crowding, vectorised=vectorised), split=False)
    function = function if vectorised else jax.custom_batching.sequential_vmap(function)
    return function(_nan_last(points), rank.astype(INT)).astype(jnp.float32)


def non_dominated_rank(objectives: ArrayLike, *, layout: str = "auto") -> Array:
    """Each point's front, from 0 for the best. All objectives are minimised.

    It takes O(P log P) time for two objectives, and O(P) memory for any number.
    NaN counts as infinity. ``layout`` is as for `Evaluator`.
    """
    points = _as_points(objectives)
    with _on_device(points, layout) as (points, vectorised):
        return _rank(points, vectorised) if len(points) else jnp.zeros(0, INT)


def crowding_distance(objectives: ArrayLike, rank: Array) -> Array:
    """Each point's crowding distance within its front (Eq. 25). It is never NaN."""
    vectorised = select_backend().accelerated
    points = _as_points(objectives)
    rank = as_array(rank)
    if rank.shape != (len(points),) or (len(rank) and rank.dtype.kind not in "iu"):
        raise InputError(
            f"rank: expected {len(points)} integers, not {rank.dtype} of shape {list(rank.shape)}"
        )
    if not len(points):
        return jnp.zeros(0, jnp.float32)
    with _precision(points):
        return _crowding(points, rank, vectorised)


@partial(jax.jit, static_argnums=(2, 3, 4))
def _survivors(
    points: Array, shared: tuple[Array, Array | None], size: int, method: str, vectorised: bool
) -> Array:
    def chosen(shared: tuple[Array, Array | None], points: Array) -> Array:
        whole = jnp.issubdtype(points.dtype, jnp.integer)
        values = points.astype(float) if whole and points.dtype != INT else points
        return survive(points, size, method, shared[0], vectorised, values, shared[1]).source

    function = partial(embedded, chosen, split=False)
    function = function if vectorised else jax.custom_batching.sequential_vmap(function)
    return function(shared, _nan_last(points))


def _as_directions(directions: ArrayLike, method: str, objectives: int) -> Array:
    if method != "nsga3":
        raise InputError(f"directions: they serve the method 'nsga3', and not {shown(method)}")
    rows = _as_points(directions, "directions")
    if rows.shape[1] != objectives or not len(rows):
        raise InputError(f"directions: expected rows of {objectives}, not {list(rows.shape)}")
    if not isinstance(rows, jax.core.Tracer):
        known = np.asarray(rows)
        if not (np.isfinite(known).all() and (known >= 0).all() and known.any(1).all()):
            raise InputError("directions: expected numbers from 0, and in each row one above 0")
    return rows


def survivors(
    objectives: ArrayLike,
    size: int,
    method: str = "deb",
    *,
    key: Key | None = None,
    directions: ArrayLike | None = None,
    layout: str = "auto",
) -> Array:
    """Return the rows of the next generation. Under truncation, the best come first.

    Parameters
    ----------
    objectives
        ``[P, objectives]``, of parents and offspring together.
    size
        How many survive.
    method
        ``"deb"`` truncates by rank and then crowding. ``"distinct"`` does so with repeated
        points last. ``"nsga3"`` truncates by rank and then reference directions. ``"paper"`` keeps
        the first front and then holds tournaments.
    key
        From `jax.random`. ``"paper"`` needs one, and ``"nsga3"`` may have one to break its ties.
    directions
        ``[directions, objectives]``, for ``"nsga3"``. The default is an even grid of at most
        ``size`` and at most 256.
    layout
        As for `Evaluator`.
    """
    points = _as_points(objectives)
    if method not in METHODS:
        raise InputError(f"method: expected one of {', '.join(METHODS)}, not {shown(method)}")
    if isinstance(size, bool) or not isinstance(size, Integral) or not 1 <= size <= len(points):
        raise InputError(f"size: expected 1 to {len(points)}, not {shown(size)}")
    lines = None if directions is None else _as_directions(directions, method, points.shape[1])
    with _on_device(points, layout) as (points, vectorised):
        draws = method == "paper" or (method == "nsga3" and key is not None)
        bits = bits_of(key, ()) if draws else np.uint32(0)
        return _survivors(points, (bits, lines), int(size), method, vectorised)
