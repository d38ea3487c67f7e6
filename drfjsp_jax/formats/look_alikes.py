"""Files that resemble a flexible job shop, but describe another problem."""

from drfjsp_jax.formats.benchmark_lines import Line
from drfjsp_jax.problem.errors import InputError


def precedence_graph(lines: list[Line]) -> str | None:
    """Counts of operations, arcs and machines, then the arcs, then the operations."""
    for skip in (0, 1):  # some files have one more line on top
        header, *body = lines[skip:] or lines
        if len(header.words) == 3 and all(w.isdecimal() and len(w) < 9 for w in header.words):
            operations, arcs, _ = map(int, header.words)
            pairs = all(len(line.words) in (2, 3) for line in body[:arcs])
            if arcs and pairs and len(body) == operations + arcs:
                return (
                    f"{body[0].place}: the arcs of a precedence graph start here. "
                    "Precedence graphs are not supported: a job is a chain of operations"
                )
    return None


def workers(body: list[Line]) -> str | None:
    """Each machine of an operation is followed by workers and their times."""

    def fits(line: Line, nested: bool) -> bool:
        at = 1
        for _ in range(line.whole(0, "", 1)):
            at += 1
            for _ in range(line.whole(at - 1, "", 1)):
                at += 2 + 2 * line.whole(at + 1, "", 1) if nested else 3
                if at > len(line.words):
                    return False
        return at == len(line.words)

    for nested in (True, False):
        try:
            if body and all(fits(line, nested) for line in body):
                return (
                    f"{body[0].place}: its operations list workers as well as machines. "
                    "Workers need a header of jobs, machines and workers, and after each machine "
                    "its number of workers and their times"
                )
        except InputError:
            continue
    return None


def trailing_data(rest: list[Line], jobs: int) -> str:
    """Why lines behind the last job cannot be passed over."""
    width = len(rest[0].words)
    if width > 1 and len(rest) % width == 0 and all(len(r.words) == width for r in rest):
        cause = "setup matrices follow the jobs, and are not supported"
        cause += " (nor are precedence graphs)" * (width == 2)
    elif all(len(line.words) == 2 for line in rest[1:]) and len(rest) > 1:
        cause = "the arcs of a precedence graph follow the jobs, and are not supported"
    else:
        cause = (
            f"more lines follow the {jobs} jobs that the header announces; setup matrices "
            "and precedence graphs are not supported"
        )
    return f"{rest[0].place}: {cause}"
