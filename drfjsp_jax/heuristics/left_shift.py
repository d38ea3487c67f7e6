"""The global left shift: an operation moves into an earlier gap on its machine, at no cost.

No other operation gets later, and the setup time does not grow, so no objective gets worse.
"""

from bisect import insort
from collections import defaultdict
from functools import partial

import numpy as np

from drfjsp_jax.heuristics.sequences import MACHINE, Sequences
from drfjsp_jax.model.shop import ShopModel, Solution

# An operation that waits for months passes thousands of gaps. The search for gaps ends once it has
# seen so many, which only the schedule of the least setup time in a very large shop needs.
_LEAST_GAPS, _GAPS_PER_OPERATION = 200_000, 20


def left_shift(shop: ShopModel, solution: Solution) -> Solution:
    graph, shortest = Sequences(shop, solution), [2**62] * shop.machines
    for mode in graph.modes:
        shortest[mode.machine] = min(shortest[mode.machine], mode.duration)
    order, changed = sorted(solution.order.tolist(), key=graph.start.__getitem__), True
    most_gaps = max(_LEAST_GAPS, _GAPS_PER_OPERATION * shop.operations)
    while changed and graph.gaps_seen < most_gaps:
        gaps: dict[int, list[int]] = defaultdict(list)
        changed = False
        for op in order:
            machine = graph.modes[op].machine
            if (moment := graph.moment_of(op)) < graph.start[op]:
                graph.process_from(op, moment)
            changed |= graph.advance(op, gaps[machine] if graph.gaps_seen < most_gaps else [])
            if graph.start[op] - graph.end[graph.previous[MACHINE][op]] >= shortest[machine]:
                insort(gaps[machine], op, key=graph.start.__getitem__)
        order = graph.in_order() if changed else order
    return Solution(np.array(order), solution.mode)


def with_inserted(shop: ShopModel, solution: Solution, new: set[int], most_modes: int) -> Solution:
    """The ``new`` operations go where they end soonest and delay no other, whatever the setups.

    No operation but a new one may wait for a new one.
    """
    order, rows = solution.order.tolist(), solution.mode.copy()
    graph = Sequences(
        shop, solution._replace(order=np.array([op for op in order if op not in new]))
    )

    def place(op: int, row: int) -> int:
        graph.modes[op] = mode = shop.modes_at([row])[0]
        graph.enqueue(op)
        graph.process_from(op, graph.moment_of(op))
        graph.advance(op, graph.users[mode.machine][1:-1], at_any_cost=True)
        return graph.end[op]

    def trial(op: int, row: int) -> int:
        end = place(op, row)
        graph.remove(op)
        return end

    for op in (op for op in order if op in new):
        choices = shop.first_mode[op] + np.arange(min(shop.mode_count[op], most_modes))
        rows[op] = min(choices.tolist(), key=partial(trial, op))
        place(op, rows[op])
    return Solution(np.array(graph.in_order()), rows)
