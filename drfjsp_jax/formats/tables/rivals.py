"""Which of several columns gives the job and the order of steps. Raises ValueError.

Headings suggest, and the data must agree. If they leave two readings, both are named.
"""

from collections.abc import Sequence
from itertools import pairwise

from drfjsp_jax.formats.tables.cells import column_letters
from drfjsp_jax.formats.tables.locating import Block, counts_steps, varies_within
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
    is_told = vocabulary.steps_by_row or min(steps.values(), default=0) < 0
    if not (sequences or is_told) and (order := _order_as_position(block, jobs, steps)) is not None:
        del jobs[order]
        steps[order] = 1
        sequences.add(order)
    job = _best(block, "job", jobs)
    if not steps or vocabulary.steps_by_row:
        return {"job": job}
    return {"job": job, "step": _step(block, block.filled_down(job), steps, sequences)}


def _order_as_position(block: Block, jobs: Tiers, steps: Tiers) -> int | None:
    """Return the column "Order", if it is a step's place within a job, and no work order."""
    order = next((i for i in jobs if block.headings[i].keys == ("order",)), None)
    if order is None or len(jobs) == 1:
        return None
    other = _best(block, "job", {i: tier for i, tier in jobs.items() if i != order})
    orders, owners = block.filled_down(order), block.filled_down(other)
    if not counts_steps(owners, orders):
        return None
    if not steps or (varies_within(orders, owners) and len(set(orders)) > 1):
        return order
    if jobs[other] < jobs[order] or len(set(orders)) < len(orders):
        return None
    raise undecided(block, "job", order, other, ": the first may number orders or steps")


def _counts(block: Block, jobs: list[str], column: int) -> bool:
    return block.holds_data(column) and counts_steps(jobs, block.texts(column))


def _step(block: Block, jobs: list[str], steps: Tiers, sequences: set[int]) -> int:
    """A sequence gives the order. A column beside it only names the steps."""
    labels = {i: tier for i, tier in steps.items() if i not in sequences}
    if not sequences or not labels:
        counting = {i: t for i, t in steps.items() if _counts(block, jobs, i)}
        numbered = {i: t for i, t in steps.items() if block.headings[i].mark != "name"}
        best = _best(block, "step", numbered or steps)
        has_numbers = any(map(str.isdecimal, "".join(block.texts(best))))
        return _best(block, "step", counting) if counting and not has_numbers else best
    sequence = _best(block, "step", {i: steps[i] for i in sequences})
    label = min(labels, key=lambda i: standing(block, labels, i))
    places, names = block.filled_down(sequence), block.filled_down(label)
    if varies_within(list(zip(jobs, places, strict=True)), names):
        if len(set(places)) == 1 and varies_within(names, jobs):  # such a sequence says nothing
            return label
        why = ": rows with one value of the second may be alternatives, or steps in a row"
        raise undecided(block, "step", label, sequence, why)
    if block.headings[label].keys == ("step",) and all(name[:1].isdigit() for name in names):
        rows = sorted(zip(jobs, map(natural_order, places), map(natural_order, names), strict=True))
        if any(a[0] == b[0] and a[1] != b[1] and a[2] >= b[2] for a, b in pairwise(rows)):
            raise undecided(block, "step", label, sequence, ", and they give different orders")
    return sequence
