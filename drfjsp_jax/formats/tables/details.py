"""Columns that the plan does not use ride along as text, with a job or with a step."""

from collections.abc import Callable, Iterable

from drfjsp_jax.formats.tables.cells import Row, sample
from drfjsp_jax.formats.tables.routings import Routing
from drfjsp_jax.shop import limits


def details_in(rows: list[Row], wanted: Callable[[str], bool] = bool) -> dict[str, str]:
    """Where the rows differ, all their values are listed."""
    by_name: dict[str, dict[str, None]] = {}
    for row in rows:
        for key, cell in row.items():
            if key.startswith(("detail ", "column ")) and cell.value != "" and wanted(key):
                name = " ".join(key.partition(" ")[2].split())[: limits.NAME_LENGTH]
                by_name.setdefault(name, {})[sample(cell)] = None
    texts = {name: ", ".join(filter(None, values)) for name, values in by_name.items()}
    return {
        name: text[: limits.DETAIL_LENGTH]
        for name, text in texts.items()
        if text and name.isprintable()
    }


def shared_by_jobs(routings: Iterable[Routing]) -> set[str]:
    """The columns of the operations that describe jobs, as they have one value in each."""
    seen, differing, long = set[str](), set[str](), False
    for routing in routings:
        long |= len(routing) > 1
        rows = [row for step in routing for row in step.rows]
        for key in (key for key in (rows[0] if rows else ()) if key.startswith("column ")):
            seen.add(key)
            if any(row[key].value not in ("", rows[0][key].value) for row in rows):
                differing.add(key)
    return seen - differing if long else set()
