"""Non-dominated sorting and crowding (section 5.1.4). All objectives are minimised."""

import math
from collections.abc import Sequence

from drfjsp_jax.shop.errors import InputError, shown

Point = Sequence[float]


def dominates(one: Point, other: Point) -> bool:
    pairs = list(zip(one, other, strict=True))
    return all(a <= b for a, b in pairs) and any(a < b for a, b in pairs)


def _plain(points: Sequence[Point]) -> list[Point]:
    """Take arrays too. NaN counts as infinity."""
    rows = points.tolist() if hasattr(points, "tolist") else points
    return [tuple(value if value == value else math.inf for value in row) for row in rows]


def non_dominated_rank(points: Sequence[Point]) -> list[int]:
    """Front 0 is what nothing dominates, front 1 the same of the rest, and so on."""
    rank, points = dict[int, int](), _plain(points)
    left, front = set(range(len(points))), 0
    while left:
        best = {i for i in left if not any(dominates(points[j], points[i]) for j in left)}
        rank.update(dict.fromkeys(best, front))
        left, front = left - best, front + 1
    return [rank[i] for i in range(len(points))]


def crowding_distance(points: Sequence[Point], rank: Sequence[int]) -> list[float]:
    """Eq. 25 within each front, with equal values in the order given.

    Ends are infinite. An objective with no range adds 0, and has no ends unless
    the whole front is one point.
    """
    distance, points, rank = list[float]([0] * len(points)), _plain(points), [*map(int, rank)]
    for front in set(rank):
        members = [i for i, number in enumerate(rank) if number == front]
        one_point = len({tuple(points[i]) for i in members}) == 1
        objectives = len(points[members[0]])
        for k in range(objectives):
            values, line = zip(*sorted((points[i][k], i) for i in members), strict=True)
            span = values[-1] - values[0]
            if span > 0 or one_point:
                distance[line[0]] = distance[line[-1]] = math.inf
            if 0 < span < math.inf:
                for n in range(1, len(line) - 1):
                    distance[line[n]] += (values[n + 1] - values[n - 1]) / span / objectives
    return distance


def survivors(points: Sequence[Point], size: int, method: str = "deb") -> list[int]:
    """Deb's truncation by rank, crowding and position.

    With the method ``"distinct"``, a point that is listed again later is a repeat, and repeats
    come last.
    """
    if method not in ("deb", "distinct"):
        raise InputError(
            f"method: expected 'deb' or 'distinct', not {shown(method)}. The other survivals draw "
            "random numbers, and so have no single right answer"
        )
    points = _plain(points)
    rank = non_dominated_rank(points)
    for i, point in enumerate(points):
        if method == "distinct" and point in points[i + 1 :]:
            rank[i] += len(points) + 1
    crowding = crowding_distance(points, rank)
    return sorted(range(len(points)), key=lambda i: (rank[i], -crowding[i]))[:size]
