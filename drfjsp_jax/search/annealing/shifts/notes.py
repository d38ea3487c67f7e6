"""What timing a plan notes of each position, and what follows from that for the next moves."""

import jax.numpy as jnp

from drfjsp_jax.backend.arrays import INT, Array, as_long_as, get, put, repeat
from drfjsp_jax.backend.columns import Columns, Row
from drfjsp_jax.search.annealing.shifts.evaluation import CRITICAL, EvaluationTables

# ``cost`` has the bits of what the operation adds to the summed objectives, and ``term`` is its
# term of the first. ``start`` and ``behind`` are as in `appending.Slot`.
NOTE = Columns(("cost", "start", "behind", "term"))


def by_start(tables: EvaluationTables, plan: Array, notes: Array) -> tuple[Array, Array]:
    """An insertion sort, for the plan is nearly sorted.

    No operation starts before one that it waits for, and equal ones keep their order. So no time
    changes, and neighbours in the plan become neighbours in time.
    """

    def insert(position: Array, both: tuple[Array, Array]) -> tuple[Array, Array]:
        def out_of_order(loop: tuple[Array, ...]) -> Array:
            at, _, notes = loop
            return (at > 0) & (Row(notes, at - 1, NOTE).start > Row(notes, at, NOTE).start)

        def swap(loop: tuple[Array, ...]) -> tuple[Array, ...]:
            at, *both = loop
            rows = [jnp.stack([get(table, at), get(table, at - 1)]) for table in both]
            return at - 1, *(put(table, at - 1, two) for table, two in zip(both, rows, strict=True))

        return as_long_as(out_of_order, swap, (position, *both))[1:]

    return repeat(1, tables.operations, insert, (plan, notes))


def interests(tables: EvaluationTables, plan: Array, notes: Array, total: Array) -> Array:
    """Return each position's interest.

    An operation is `CRITICAL` if the first objective waits for it.

    Going backwards, a critical one marks the row that it was behind, and the next one met on that
    row is the one that it waited for. Arcs between jobs are not followed.
    """

    def earlier(done: Array, loop: tuple[Array, Array]) -> tuple[Array, Array]:
        marks, interest = loop
        mode, note = (
            tables.mode(get(plan, at := tables.operations - 1 - done)),
            Row(notes, at, NOTE),
        )
        rows = [mode.job, mode.machine, mode.fixture] + (
            [mode.worker] if tables.timing.workers else []
        )
        critical = note.term > 0 if tables.objectives[0].summed else note.term == total
        for row in rows:
            critical |= get(marks, row) > 0
        for row in rows:
            marks = put(marks, row, 0)
        level = jnp.where(critical, CRITICAL, get(tables.interest, mode.operation))
        return put(marks, note.behind, critical), put(interest, at, level)

    blank = jnp.zeros(len(tables.state), INT), jnp.zeros(len(plan), INT)
    return repeat(0, tables.operations, earlier, blank)[1]
