"""Chromosomes: lists of jobs, where a job's k-th occurrence is its k-th operation."""

from collections import Counter
from collections.abc import Sequence

from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.instance import Instance


def require_chromosome(instance: Instance, genes: Sequence[int], place: str = "chromosome") -> None:
    last = len(instance.jobs) - 1
    for position, gene in enumerate(genes):
        if not 0 <= gene <= last:
            raise InputError(
                f"{place}, position {position}: there is no job {gene}; jobs are 0 to {last}"
            )
    counts = Counter(genes)
    problems = [
        f"{place}: job {j} ({shown(job.name)}) appears {counts[j]} time(s), "
        f"but has {len(job.operations)} operation(s)"
        for j, job in enumerate(instance.jobs)
        if counts[j] != len(job.operations)
    ]
    if problems:
        raise InputError(*problems)


def require_modes(
    instance: Instance, counts: Sequence[int], modes: Sequence[int], place: str = "modes"
) -> None:
    for op, (mode, count) in enumerate(zip(modes, counts, strict=True)):
        if not -1 <= mode < count:
            job, step = instance.labels[op]
            raise InputError(
                f"{place}, operation {op} ({shown(job)}, step {step}): there is no mode {mode}; "
                f"it has 0 to {count - 1}, and -1 leaves the choice to the rule"
            )
