"""Which of several columns gives the job and the order of steps. Raises ValueError.

Headings suggest, and the data must agree. If they leave two readings, both are named.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from drfjsp_jax.formats.tables.cells import column_letters
from drfjsp_jax.formats.tables.locating import Block
from drfjsp_jax.formats.tables.suspects import filled_down, varies_within
from drfjsp_jax.formats.tables.vocabulary import SEQUENCES, Vocabulary
from drfjsp_jax.shop.errors import shown
from drfjsp_jax.shop.schedule import natural_order

Tiers = dict[int, int]


def standing(block: Block, tiers: Tiers, column: int) -> tuple[int, int]:
    """The least is taken: the closer heading, then a plain one, then an id before a name."""
    return tiers[column], ("", "id", "name").index(block.headings[column].mark)


def undecided(block: Block, role: str, one: int, other: int, why: str = "") -> ValueError:
    first, second = (block.headings[i].text for i in (one, other))
    letters = f"columns {column_letters(one)} and {column_letters(other)}"
    if first.casefold() == second.casefold():
        return ValueError(f"{letters} could both be {role!r}; rename one")
    return ValueError(
        f"{letters}, {shown(first)} and {shown(second)}, could both be {role!r}{why}. "
        f'Give --column {role}="{first}" or --column {role}="{second}"'
    )


def require_alike(block: Block, role: str, columns: Sequence[int]) -> None:
    for one, other in pairwise(columns):
        same_heading = block.headings[one] == block.headings[other]
        units = block.headings[one].unit == block.headings[other].unit
        if same_heading or not units or block.texts(one) != block.texts(other):
            raise undecided(block, role, one, other)


def _groups(keys: Sequence[object], values: Sequence[str]) -> list[set[str]]:
    groups = defaultdict(set)
    for key, value in zip(keys, values, strict=True):
        groups[key].add(value)
    return [group - {""} for group in groups.values()]


def _counts_steps(jobs: list[str], values: list[str]) -> bool:
    """Whether the values count 1, 2, 3 or 10, 20, 30 within each job."""
    if not all(value.isdecimal() and len(value) < 9 for value in values if value):
        return False
    counts = [sorted(map(int, group)) for group in _groups(jobs, values)]
    return any(
        all(own == list(range(first, first + stride * len(own), stride)) for own in counts)
        for first, stride in ((0, 1), (1, 1), (10, 10))
    )


def _best(block: Block, role: str, tiers: Tiers) -> int:
    least = min(standing(block, tiers, i) for i in tiers)
    best = [i for i in tiers if standing(block, tiers, i) == least]
    require_alike(block, role, best)
    return best[0]


def job_and_step(
    block: Block, candidates: dict[str, Tiers], vocabulary: Vocabulary
) -> dict[str, int]:
    jobs, steps = dict(candidates["job"]), dict(candidates["step"])
    if not jobs:
        return {}
    sequences = {i for i in steps if {*block.headings[i].keys} & {*SEQUENCES.split()}}
    told = vocabulary.steps_by_row or min(steps.values(), default=0) < 0
    order = next((i for i in jobs if block.headings[i].keys == ("order",)), None)
    if order is not None and len(jobs) > 1 and not sequences and not told:
        other = _best(block, "job", {i: tier for i, tier in jobs.items() if i != order})
        if _is_position(block, order, other, bool(steps), jobs[other] < jobs[order]):
            del jobs[order]
            steps[order] = 1
            sequences.add(order)
    job = _best(block, "job", jobs)
    if not steps or vocabulary.steps_by_row:
        return {"job": job}
    step = _step(block, filled_down(block, job), steps, sequences)
    if len(set(block.texts(step))) == 1 and not told:  # then a step's name tells them apart
        for i in (i for i, heading in enumerate(block.headings) if heading.keys == ("name",)):
            step = i if varies_within(filled_down(block, job), block.texts(i)) else step
    # Rows of one job and step are alternatives, so they must not differ in their order or part.
    keys = list(zip(filled_down(block, job), filled_down(block, step), strict=True))
    for rival in jobs.keys() - {job}:
        if block.headings[rival].mark != "name" and any(
            len(g) > 1 for g in _groups(keys, block.texts(rival))
        ):
            raise undecided(
                block, "job", job, rival, ", and one job and step has two of the second"
            )
    return {"job": job, "step": step}


def _is_position(block: Block, order: int, other: int, has_steps: bool, other_is_job: bool) -> bool:
    """Whether "Order" is a step's place within ``other``, and no work order."""
    orders, owners = filled_down(block, order), filled_down(block, other)
    if not _counts_steps(owners, orders):
        return False
    shared = any(len(group) > 1 for group in _groups(orders, owners))
    if not has_steps or (shared and len(set(orders)) > 1):
        return True
    if other_is_job or len(set(orders)) < len(orders):
        return False
    raise undecided(block, "job", order, other, ": the first may number orders or steps")


def _step(block: Block, jobs: list[str], steps: Tiers, sequences: set[int]) -> int:
    """A sequence gives the order. A column beside it only names the steps."""
    labels = {i: tier for i, tier in steps.items() if i not in sequences}
    if not sequences or not labels:
        numbered = {i: t for i, t in steps.items() if block.headings[i].mark != "name"}
        return _best(block, "step", numbered or steps)
    sequence = _best(block, "step", {i: steps[i] for i in sequences})
    label = min(labels, key=lambda i: standing(block, labels, i))
    places, names = filled_down(block, sequence), filled_down(block, label)
    if any(len(group) > 1 for group in _groups(list(zip(jobs, places, strict=True)), names)):
        repeats = any(len(group) > 1 for group in _groups(names, jobs))
        if len(set(places)) == 1 and repeats:  # a sequence that is the same everywhere says nothing
            return label
        why = ": rows with one value of the second may be alternatives, or steps in a row"
        raise undecided(block, "step", label, sequence, why)
    if block.headings[label].keys == ("step",) and all(name[:1].isdigit() for name in names):
        rows = sorted(zip(jobs, map(natural_order, places), map(natural_order, names), strict=True))
        if any(a[0] == b[0] and a[1] != b[1] and a[2] >= b[2] for a, b in pairwise(rows)):
            raise undecided(block, "step", label, sequence, ", and they give different orders")
    return sequence
