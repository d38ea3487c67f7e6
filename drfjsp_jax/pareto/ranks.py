"""Non-dominated sorting. All objectives are minimised, and the best front is 0."""

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, as_long_as, gather, get, invert, put, repeat
from drfjsp_jax.backend.radix import for_kernels, order_by
from drfjsp_jax.kernels.population import once
from drfjsp_jax.pareto import many

# On an accelerator, the number of fronts peeled between two tests of the condition.
FRONTS_PER_TEST = 8


def _sorted(points: Array, vectorised: bool) -> tuple[list[Array], Array]:
    """The columns in lexicographic order, and each row's index."""
    index = order_by([*points.T], vectorised)
    return [gather(column, index) for column in points.T], index


def _is_new(columns: list[Array]) -> Array:
    """Whether each sorted point differs from the one before it."""
    differs = jnp.stack([column[1:] != column[:-1] for column in columns]).any(0)
    return jnp.concatenate([jnp.ones(1, bool), differs])


def _sweep(second: Array, new: Array) -> Array:
    """Each point joins the first front whose last point does not dominate it."""

    def join(i: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        fronts, last, rank = state
        value = get(second, i)

        def halve(span: tuple[Array, ...]) -> tuple[Array, ...]:
            low, count = span
            half = count >> 1
            return jnp.where(get(last, low + half - 1) <= value, low + half, low), count - half

        front, _ = as_long_as(lambda span: span[1] > 1, halve, (INT(0), fronts + 1))
        front -= (~get(new, i)).astype(INT)  # a duplicate's front now ends with its twin
        return jnp.maximum(fronts, front + 1), put(last, front, value), put(rank, i, front)

    start = INT(0), jnp.zeros_like(second), jnp.zeros(len(second), INT)
    return repeat(0, len(second), join, start)[2]


def _leaders(second: Array, new: Array) -> Array:
    """Mark the sorted points that are new and below all before them."""
    return new & jnp.concatenate(
        [jnp.ones(1, bool), second[1:] < lax.cummin(jnp.asarray(second))[:-1]]
    )


def _peel(second: Array, new: Array, needed: int, counts: Array) -> Array:
    """Take off one front after another, each by a single running minimum.

    A point's ``height`` is its place in the stable order of the second objective. So it leads
    just if no earlier point that is left has a lower one. Repeats take their twin's rank.
    """
    size = len(second)
    twin = lax.cummax(jnp.where(new, jnp.arange(size, dtype=INT), 0))
    height = invert(order_by([second], vectorised=True))

    def peel(state: tuple[Array, ...]) -> tuple[Array, ...]:
        """A point that is taken off gets its rank plus ``size`` in place of its height."""
        front, marks = state
        for number in range(FRONTS_PER_TEST):
            leads = (marks < size) & (lax.cummin(jnp.asarray(marks)) == marks)
            marks = jnp.where(leads, size + front + number, marks)
        return front + FRONTS_PER_TEST, marks

    def too_few(state: tuple[Array, ...]) -> Array:
        ranked = counts & (gather(state[1], twin) >= size)
        return ranked.sum() < jnp.minimum(counts.sum(), needed)

    peeled = as_long_as(too_few, peel, (INT(0), jnp.where(new, height, size)))[1]
    marks = gather(peeled, twin)
    return jnp.where(marks < size, size, marks - size)


def ranks(points: Array, vectorised: bool) -> Array:
    return ranks_and_repeats(points, vectorised)[0]


def ranks_and_repeats(
    points: Array,
    vectorised: bool,
    needed: int | None = None,
    distinct: bool = False,
) -> tuple[Array, Array]:
    """Of equal points, all are repeats but the last.

    Once ``needed`` points are ranked, the others may get one common, worse rank. With
    ``distinct``, repeats do not count toward that.
    """
    columns, index = _sorted(points, vectorised)
    new = _is_new(columns)
    if len(columns) > 2:
        rank = many.by_blocks(columns, new) if vectorised else many.by_sweep(columns, new, len(new))
    elif len(columns) == 1:
        rank = jnp.cumsum(new, dtype=INT) - 1
    elif vectorised:
        rank = _peel(columns[1], new, needed or len(points), new | (not distinct))
    else:
        rank = once(_sweep, for_kernels(columns[1]), new)
    both = 2 * rank + (~jnp.roll(new, -1)).astype(INT)
    both = jnp.zeros_like(both).at[index].set(both, unique_indices=True)
    return both >> 1, both & 1 > 0


def distinct_front(points: Array, vectorised: bool = True) -> tuple[Array, Array]:
    """The rows in lexicographic order, and which are non-dominated and no repeat."""
    columns, index = _sorted(points, vectorised)
    new = _is_new(columns)
    if len(columns) <= 2:
        return index, _leaders(columns[-1], new)
    rank = many.by_blocks(columns, new) if vectorised else many.by_sweep(columns, new, most=1)
    return index, new & (rank == 0)
