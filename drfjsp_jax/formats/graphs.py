"""Benchmark files whose operations form a precedence graph, as DAFJS and YFJS do."""

from graphlib import CycleError, TopologicalSorter
from heapq import heapify, heappop, heappush
from typing import Any

from drfjsp_jax.formats.benchmark_lines import Line
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, Locate, notify
from drfjsp_jax.shop.values import Document


def header_in(lines: list[Line]) -> int | None:
    """The line that counts operations, arcs and machines, if arcs follow it.

    A job's line of an `.fjs` file has four numbers at least, so none is taken for an arc.
    """
    for skip in (0, 1):  # some files have one more line on top
        header, *body = lines[skip:] or lines
        if len(header.words) == 3 and all(w.isdecimal() and len(w) < 9 for w in header.words):
            operations, arcs, machines = map(int, header.words)
            has_arcs = sum(len(line.words) in (2, 3) for line in body[:arcs]) == arcs
            is_whole = has_arcs and len(body) - operations - arcs in (0, machines)
            begins_so = arcs > 2 and len(body) > 3 and all(len(b.words) == 2 for b in body[:3])
            if arcs and (is_whole or (begins_so and len(body[-1].words) % 2)):
                return skip
    return None


def _operation(line: Line, machines: int) -> Document:
    count, times = line.whole(0, "the operation's machine count", 1), {}
    if len(line.words) != 1 + 2 * count:
        raise InputError(
            f"{line.place}: {count} machine(s) need {2 * count} more numbers, "
            f"not {len(line.words) - 1}"
        )
    for k in range(1, 2 * count, 2):
        if (machine := line.whole(k, "a machine")) >= machines:
            raise InputError(
                f"{line.place}: there is no machine {machine}; machines are 0 to {machines - 1}"
            )
        if f"M{machine + 1}" in times:
            raise InputError(f"{line.place}: a machine is listed twice")
        times[f"M{machine + 1}"] = line.time(k + 1, "a time")
    return {"machines": times}


def _predecessors(arcs: list[Line], operations: int) -> dict[int, list[int]]:
    arcs_into: dict[int, dict[int, None]] = {op: {} for op in range(operations)}
    for line in arcs:
        if len(line.words) != 2:
            raise InputError(
                f"{line.place}: an arc of a precedence graph has two numbers, not {len(line.words)}"
            )
        tail, head = (line.whole(k, "an operation") for k in (0, 1))
        if max(tail, head) >= operations:
            raise InputError(
                f"{line.place}: there is no operation {max(tail, head)}; "
                f"operations are 0 to {operations - 1}"
            )
        arcs_into[head][tail] = None
    return {op: list(tails) for op, tails in arcs_into.items()}


def parse(lines: list[Line], skip: int, source: str) -> tuple[Document, Locate]:
    """Each job is a path of the graph. The other arcs become ``after``."""
    header, *body = lines[skip:]
    count, arcs, machines = (header.whole(k, "a count", 1) for k in range(3))
    limits.require_within(header.place, count, limits.OPERATIONS, "operations")
    limits.require_within(header.place, arcs, limits.ARCS, "arcs")
    limits.require_within(header.place, machines, limits.MACHINES, "machines")
    rest = body[count + arcs :]
    if len(rest) == machines and all(len(line.words) == machines for line in rest):
        raise InputError(
            f"{rest[0].place}: a matrix follows the graph, perhaps of transport times, which this "
            "format cannot hold. Convert the file without it, and add a table 'transport'"
        )
    if len(body) != count + arcs:
        raise InputError(
            f"{header.place}: {arcs} arcs and {count} operations are announced, "
            f"but {len(body)} lines follow"
        )
    if skip:
        notify(f"{lines[0].place}: this line is above the graph's counts, and is not used")
    before = _predecessors(body[:arcs], count)
    graph = TopologicalSorter(before)
    try:
        graph.prepare()
    except CycleError as error:
        circle = " > ".join(map(str, error.args[1][:20]))
        raise InputError(f"{source}: its arcs form a circle: {circle}") from None
    paths: list[list[int]] = []
    jobs: list[Document] = []
    place: dict[int, tuple[int, int]] = {}  # each operation's job, and its step from 1
    heapify(ready := list(graph.get_ready()))
    while ready:
        op = heappop(ready)
        ends = (other for other in before[op] if paths[place[other][0]][-1] == other)
        previous = max(ends, key=lambda other: place[other][1], default=None)
        j = len(paths) if previous is None else place[previous][0]
        if previous is None:
            paths.append([])
            jobs.append({"name": f"J{j + 1}", "operations": []})
        paths[j].append(op)
        place[op] = j, len(paths[j])
        others = (place[other] for other in before[op] if place[other][0] != j)
        after = [{"job": f"J{job + 1}", "operation": step} for job, step in others]
        jobs[j]["operations"].append(_operation(body[arcs + op], machines) | {"after": after})
        graph.done(op)
        for other in graph.get_ready():
            heappush(ready, other)

    def locate(path: tuple[Any, ...]) -> str:
        return body[arcs + paths[path[1]][path[3]]].place if len(path) > 3 else source

    return {"machines": [f"M{m + 1}" for m in range(machines)], "jobs": jobs}, locate
