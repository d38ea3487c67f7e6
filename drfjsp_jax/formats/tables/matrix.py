"""A table of operations with one column of times for each machine."""

import re

from drfjsp_jax.formats.tables.cells import Cell, TimeCell, Value, text_of
from drfjsp_jax.formats.tables.locating import Block
from drfjsp_jax.formats.tables.names import skeleton
from drfjsp_jax.formats.tables.times import cannot_run
from drfjsp_jax.shop.errors import notify


def _is_zero(value: Value) -> bool:
    return re.fullmatch(r"0+([.,]0*)?", text_of(value)) is not None


def machine_columns(block: Block, spare: list[int]) -> list[int]:
    """Columns of times that are named alike, or that leave out the steps they cannot do."""

    def values(column: int) -> list[Value]:
        return [row[column] for _, row in block.rows]

    def is_time(value: Value) -> bool:
        return isinstance(value, TimeCell) or text_of(value)[:1].isdigit()

    def is_gap(value: Value) -> bool:
        return value == "" or cannot_run(value) or _is_zero(value)

    timed = [
        i
        for i in spare
        if block.headings[i].text
        and 2 * sum(is_time(v) or is_gap(v) for v in values(i)) > len(block.rows)
    ]
    shapes = [skeleton(block.headings[i].text) for i in timed]
    alike = [i for i, shape in zip(timed, shapes, strict=True) if shape and shapes.count(shape) > 1]
    gaps = [i for i in timed if any(map(is_gap, values(i)))]
    # A full column under a heading of its own could be a cost or a date as well.
    machines = [i for i in timed if i in alike or i in gaps]
    return (
        machines if len(machines) > 1 and (len(machines) == len(timed) or machines == alike) else []
    )


def long_rows(
    block: Block, rows: list[dict[str, Cell]], machines: list[int]
) -> list[dict[str, Cell]]:
    """One row for each time. A 0 beside other times means that the machine cannot be used."""
    values, long, zero = dict(block.rows), [], None
    for row in rows:
        number, listed = row["job"].row, []
        for i in machines:
            heading = block.headings[i]
            name = re.sub(r"\s*[(\[].*[)\]]$", "", heading.text) if heading.unit else heading.text
            unit = heading.unit if name != heading.text else None
            value = block.sheet.merged.get((number, i), values[number][i])
            time = Cell(value, block.sheet, number, i, "time", unit, heading.clock)
            if time.value != "" and not cannot_run(time.value):
                listed.append(
                    {"machine": time._replace(value=name, heading="machine"), "time": time}
                )
        positive = [cells for cells in listed if not _is_zero(cells["time"].value)]
        if positive and len(positive) < len(listed):
            zero = zero or next(cells["time"] for cells in listed if cells not in positive)
        nothing = Cell("", block.sheet, number, machines[0], "time", None)
        long += [
            row | cells for cells in positive or listed or [{"machine": nothing, "time": nothing}]
        ]
    if zero:
        notify(
            f"{zero.place}: a 0 such as this one is taken to mean that the machine cannot be used"
        )
    return long
