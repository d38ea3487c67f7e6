"""Resource similarity (Eq. 22) and the ranking step of SSA4STR (section 5.1.2)."""

from collections.abc import Sequence
from fractions import Fraction

from drfjsp_jax.packing.chromosome import require_chromosome
from drfjsp_jax.packing.decoder_settings import exact_share
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import Operation


def similarity(one: Operation, other: Operation) -> Fraction:
    """The Jaccard coefficient of two operations' eligible machines and fixtures."""
    first, second = (
        {(kind, name) for kind, names in enumerate(operation.eligible()) for name in names}
        for operation in (one, other)
    )
    return Fraction(len(first & second), len(first | second) or 1)


def rank_operations(
    instance: Instance, chromosome: Sequence[int], threshold: float = 1.0
) -> list[int]:
    """The operations in the order in which they are placed."""
    require_chromosome(instance, chromosome := [*map(int, chromosome)])
    limit = exact_share(threshold, "threshold")
    waiting: list[list[int]] = [[] for _ in instance.jobs]
    for operation, job in enumerate(instance.job_of):
        waiting[job].append(operation)
    unplaced, placed = [waiting[job].pop(0) for job in chromosome], dict[int, None]()
    while unplaced:
        op = next(op for op in unplaced if all(k in placed for k in instance.predecessors(op)))
        placed[op] = unplaced.remove(op)  # type: ignore[func-returns-value]
    # No similarity is above 1.
    return list(placed) if limit == 1 else _by_similarity(instance, list(placed), limit)


def _by_similarity(instance: Instance, unranked: list[int], limit: Fraction) -> list[int]:
    ranked = [unranked.pop(0)]
    while unranked:
        last = instance.operations[ranked[-1]]
        done = set(ranked)
        available = [op for op in unranked if done.issuperset(instance.predecessors(op))]
        likeness = {op: similarity(last, instance.operations[op]) for op in available}
        closest = max(available, key=likeness.__getitem__)  # the earliest of equals
        ranked.append(closest if likeness[closest] > limit else unranked[0])
        unranked.remove(ranked[-1])
    return ranked
