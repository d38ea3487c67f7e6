"""The cooling schedule over a whole run, scaled to the shop and to the limit.

The first generation is one quick annealing. *Rounds* of growing length follow, and the last one
is stretched to the limit. A round has *phases*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drfjsp_jax.model.shop import Vector

# Each chain cools slowly under its own weight. Then sequences of mounts are annealed and timed.
# Last, offspring are taken from the archive and briefly annealed.
NAMES = ("cooling", "mounting", "breeding")


class Phase(NamedTuple):
    """The place of a generation in the cooling schedule."""

    round: int
    name: str
    since: int  # the generation in which its chains began
    done: Vector  # the share of their cooling that is over, at its start and at its end


def phase_of(
    generation: int, last: int, length: float, growth: float, shares: Sequence[float]
) -> Phase:
    """``generation`` counts from 1 to ``last``, and ``length`` is the first round's."""
    if generation == 1:
        return Phase(0, "cooling", 1, np.arange(2))
    number, start, end = 0, 1, 2
    while end <= generation:
        number, start, end = number + 1, end, end + round(length)
        length *= growth
        if last + 1 - end < length / 2:
            end = max(last, generation) + 1
    edges = start + np.round((end - start) * np.cumsum([0, *shares]) / sum(shares)).astype(int)
    index = int(np.searchsorted(edges, generation, "right")) - 1
    if NAMES[index] != "cooling":
        return Phase(number, NAMES[index], generation, np.arange(2))
    start, end = edges[index : index + 2].tolist()
    return Phase(number, "cooling", start, (generation - start + np.arange(2)) / (end - start))
