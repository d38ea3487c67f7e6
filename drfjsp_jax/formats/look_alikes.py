"""Files that resemble a flexible job shop, but describe another problem."""

from drfjsp_jax.formats.benchmark_lines import Line
from drfjsp_jax.shop.errors import InputError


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


def trailing_data(rest: list[Line], jobs: int, operations: int = 0, machines: int = 0) -> str:
    """Why lines behind the last job cannot be passed over."""
    cause = f"more lines follow the {jobs} jobs that the header announces"
    if operations != 2 and len(rest) > 1 and all(len(line.words) == 2 for line in rest[1:]):
        return f"{rest[0].place}: {cause}. A precedence graph has its arcs before its operations"
    if not operations:
        return f"{rest[0].place}: {cause}"
    odd = next((line for line in rest if len(line.words) != operations), rest[0])
    return (
        f"{odd.place}: {cause}. Setup matrices would be {machines * operations} lines of "
        f"{operations} numbers, and these are {len(rest)}, this one of {len(odd.words)}"
    )
