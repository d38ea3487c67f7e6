"""Ranks by three objectives or more, in linear memory.

The points come in lexicographic order. So a point is dominated just by the earlier ones that are
no greater in every further objective, and its rank is one more than the worst of theirs.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import INT, Array, as_long_as, gather, get, invert, put, repeat, when
from drfjsp_jax.backend.radix import order_by
from drfjsp_jax.kernels.population import once

# Of points on an accelerator. Larger blocks take fewer launches, and more work within each.
BLOCK = 4096
ROUNDS_PER_TEST = 4
_NO_NODE = -1


class _Forest(NamedTuple):
    """A tree for each front, whose nodes are its points.

    A point goes down by the bits of its coordinates, which take turns from their highest bits on.
    So no tree is deeper than a point has bits, whatever the order of the points.
    """

    # By point: its coordinates, the least of each in its subtree, and its two children
    nodes: Array
    roots: Array
    fronts: Array
    stack: Array  # scratch memory of `_dominates`


def _dominates(forest: _Forest, front: Array, point: Array) -> tuple[_Forest, Array]:
    """Tell whether a member of the front is below the point. Hopeless subtrees are skipped."""
    width = len(point)

    def visit(search: tuple[Array, Array, Array]) -> tuple[Array, Array, Any]:
        stack, top, _ = search
        node = get(forest.nodes, get(stack, top - 1))
        may_be, top = (node[width : 2 * width] < point).all(), top - 1
        for child in (node[-1], node[-2]):  # the lower half is visited first
            stack = put(stack, top, child)
            top += (may_be & (child != _NO_NODE)).astype(INT)
        return stack, top, (node[:width] < point).all()

    start = put(forest.stack, 0, get(forest.roots, front)), INT(1), jnp.bool_(False)
    stack, _, is_below = as_long_as(lambda search: (search[1] > 0) & ~search[2], visit, start)
    return forest._replace(stack=stack), is_below


def _first_front_for(forest: _Forest, point: Array) -> tuple[_Forest, Array]:
    """If a front dominates the point, so do all better ones. So a binary search will do."""

    def halve(search: tuple[_Forest, Array, Array]) -> tuple[_Forest, Array, Array]:
        forest, low, high = search
        forest, dominated = _dominates(forest, middle := (low + high) >> 1, point)
        return forest, jnp.where(dominated, middle + 1, low), jnp.where(dominated, high, middle)

    start = forest, INT(0), forest.fronts
    forest, front, _ = as_long_as(lambda search: search[1] < search[2], halve, start)
    return forest, front


def _with_member(forest: _Forest, front: Array, index: Array, point: Array) -> _Forest:
    width, bits = len(point), (len(forest.nodes) - 1).bit_length()

    def descend(walk: tuple[Array, ...]) -> tuple[Array, ...]:
        nodes, at, axis, bit = walk
        column = 2 * width + (get(point, axis) >> bit & 1)
        node, child = get(nodes, at), get(nodes, at, column)
        # A member that is above the point says nothing more of later ones, and gives up its node.
        replaces = (point < node[:width]).all()
        coordinates = jnp.where(replaces, point, node[:width])
        least = jnp.minimum(node[width : 2 * width], point)
        nodes = put(nodes, at, jnp.concatenate([coordinates, least]))
        nodes = put(nodes, (at, column), jnp.where((child == _NO_NODE) & ~replaces, index, child))
        child = jnp.where(replaces, _NO_NODE, child)
        turned = axis == width - 1
        return nodes, child, jnp.where(turned, 0, axis + 1), bit - turned.astype(INT)

    is_first = front == forest.fronts
    root = jnp.where(is_first, index, get(forest.roots, front))
    nodes = put(forest.nodes, index, jnp.concatenate([point, point, jnp.full(2, _NO_NODE, INT)]))
    start = nodes, jnp.where(is_first, _NO_NODE, root), INT(0), INT(bits - 1)
    nodes = as_long_as(lambda walk: walk[1] != _NO_NODE, descend, start)[0]
    fronts = forest.fronts + is_first.astype(INT)
    return forest._replace(nodes=nodes, roots=put(forest.roots, front, root), fronts=fronts)


def _sweep(places: Array, new: Array, most: Array) -> Array:
    size, width = places.shape

    def join(index: Array, state: tuple[_Forest, Array]) -> tuple[_Forest, Array]:
        point = get(places, index)

        def ranked(last: tuple[_Forest, Array]) -> tuple[_Forest, Array]:
            forest, front = _first_front_for(last[0], point)
            return when(front < most, lambda f: _with_member(f, front, index, point), forest), front

        twin = state[0], get(state[1], jnp.maximum(index - 1, 0))
        forest, front = when(get(new, index), ranked, twin)
        return forest, put(state[1], index, front)

    stack = jnp.zeros(64 * width, INT)  # a visit leaves at most one node there for each level
    forest = _Forest(jnp.zeros((size, 2 * width + 2), INT), jnp.zeros(size, INT), INT(0), stack)
    return repeat(0, size, join, (forest, jnp.zeros(size, INT)))[1]


def by_sweep(columns: Sequence[Array], new: Array, most: int) -> Array:
    """Return the ranks up to ``most``, from a kernel for a CPU. ``new`` is false for a repeat."""
    # In a stable order, an earlier point has a lower place just if it is no greater.
    places = [invert(order_by([column], vectorised=False)) for column in columns[1:]]
    return once(_sweep, jnp.stack(places, 1), new, INT(most))


def _blockwise(columns: Sequence[Array], new: Array, block: int) -> Array:
    def worst_dominator(others: Sequence[Array], rank: Array, members: Sequence[Array]) -> Array:
        """Return for each member the worst rank among the others that cover it, or -1."""

        def if_covering(pick: Callable[[Array], Array]) -> Array:
            ranks = pick(rank)
            for other, member in zip(others, members, strict=True):
                ranks = jnp.where(pick(other) <= member[:, None], ranks, -1)
            return ranks

        # XLA would give `max` to Triton, which takes minutes to compile it for rows this long.
        worst = if_covering(lambda column: column[None]).argmax(1).astype(INT)
        return if_covering(lambda column: gather(column, worst)[:, None])[:, 0]

    def settle(number: Array, rank: Array) -> Array:
        counts, *members = (
            lax.dynamic_slice(x, [number * block], [block]) for x in (new, *columns)
        )
        least, steps = worst_dominator(columns, rank, members) + 1, jnp.arange(block, dtype=INT)

        def rounds(both: tuple[Array, Array]) -> tuple[Array, Array]:
            """Ranks only rise, by one link of each chain within the block in each round."""
            for _ in range(ROUNDS_PER_TEST):
                counted = jnp.where(counts, both[1], -1)
                within = worst_dominator([*members, steps + 1], counted, [*members, steps])
                both = both[1], jnp.maximum(least, within + 1)
            return both

        settled = as_long_as(lambda both: (both[0] != both[1]).any(), rounds, (least - 1, least))
        return put(rank, number * block, jnp.where(counts, settled[1], -1))

    return repeat(0, len(new) // block, settle, jnp.full(len(new), -1, INT))


def by_blocks(columns: Sequence[Array], new: Array) -> Array:
    """Return the ranks in an accelerator's way: a block meets all earlier points at once."""
    size = len(new)
    block = -(-size // -(-size // BLOCK))
    counts, *further = (jnp.pad(x, (0, -size % block)) for x in (new, *columns[1:]))
    twin = lax.cummax(jnp.where(new, jnp.arange(size, dtype=INT), 0))
    return gather(_blockwise(further, counts, block), twin)
