"""Job-shop files, in which each operation has one machine."""

from decimal import Decimal

from drfjsp_jax.formats.benchmark_lines import Line, RawJob
from drfjsp_jax.shop.errors import InputError, notify

Steps = list[tuple[int, Decimal]]


def looks_classic(body: list[Line], jobs: int, machines: int) -> bool:
    """Whether most lines are as wide as OR-Library's or Taillard's."""
    width = machines if len(body) > 1.5 * jobs else 2 * machines
    return 2 * sum(len(line.words) == width for line in body) > len(body)


def _is_tour(steps: Steps, machines: int) -> bool:
    visited = sorted(machine for machine, _ in steps)
    return visited in (list(range(machines)), list(range(1, machines + 1)))


def _pairs(line: Line, machine_at: int) -> Steps:
    words = line.words
    end = len(words) - next(
        (n for n in (2, 1) if words[-n:] == ["-1"] * n and len(words) % 2 == n % 2), 0
    )
    if end % 2 or not end:
        raise InputError(f"{line.place}: expected pairs of a machine and a time, not {end} numbers")
    return [
        (line.whole(k + machine_at, "a machine"), line.time(k + 1 - machine_at, "a time"))
        for k in range(0, end, 2)
    ]


def _matrices(routes: list[Line], times: list[Line], machines: int) -> list[tuple[Line, Steps]]:
    for line in (*times, *routes):
        if len(line.words) != machines:
            raise InputError(f"{line.place}: expected {machines} numbers, not {len(line.words)}")
    return [
        (route, [(route.whole(k, "a machine"), row.time(k, "a time")) for k in range(machines)])
        for route, row in zip(routes, times, strict=True)
    ]


def _require_count(header: Line, body: list[Line], jobs: int, *allowed: int) -> None:
    if len(body) not in allowed:
        raise InputError(f"{header.place}: {jobs} jobs are announced, but {len(body)} lines follow")


def _tours(body: list[Line], jobs: int, machines: int, swapped: bool) -> list[tuple[Line, Steps]]:
    """Read the jobs in the usual order of machines and times, or else in the other."""
    first, second = body[:jobs], body[jobs:]
    if second:
        tours = _matrices(*((first, second) if swapped else (second, first)), machines)
    else:
        tours = [(line, _pairs(line, swapped)) for line in body]
    for line, steps in tours:
        if not _is_tour(steps, machines):
            raise InputError(f"{line.place}: a classic job visits each machine exactly once")
    return tours


def _unlabelled_tours(body: list[Line], jobs: int, machines: int) -> list[tuple[Line, Steps]]:
    """Each job visits each machine once, which shows which numbers are the machines."""
    readings, errors, paired = {}, [], len(body) == jobs
    for swapped in False, True:
        try:
            readings[swapped] = _tours(body, jobs, machines, swapped)
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    shops = [[steps for _, steps in tours] for tours in readings.values()]
    if not paired and shops[0] != shops[-1]:
        raise InputError(
            f"{body[0].place}: these lines could be the times or the machines; "
            "put the word Times above the times, and Machines above the machines"
        )
    if False not in readings:
        order = "each time before its machine" if paired else "the machines before the times"
        notify(f"{body[0].place}: the numbers only fit with {order}, and were read so")
    return readings[min(readings)]


def classic_jobs(header: Line, body: list[Line], jobs: int, machines: int) -> list[RawJob]:
    """OR-Library has machine-time pairs. Taillard has all times, then all machines."""
    _require_count(header, body, jobs, jobs, 2 * jobs)
    if len(body) > jobs and body[0].section != body[jobs].section:
        machines_first = body[0].section == "machines" or body[jobs].section == "times"
        tours = _tours(body, jobs, machines, machines_first)
    else:
        tours = _unlabelled_tours(body, jobs, machines)
    return [(line, [[step] for step in steps]) for line, steps in tours]


def uneven_jobs(header: Line, body: list[Line], jobs: int, machines: int) -> list[RawJob]:
    """Machine-time pairs, where jobs differ in length or come back to a machine."""
    _require_count(header, body, jobs, jobs)
    routes = [(line, _pairs(line, 0)) for line in body]
    odd = [line for line, steps in routes if not _is_tour(steps, machines)]
    if len(odd) == 1 and odd[0].words[-1] != "-1":
        cause = f"{odd[0].place}: of all jobs, only this one does not visit each machine once"
        if jobs > 5:
            raise InputError(f"{cause}. If the line is whole, end it with -1 -1")
        if jobs > 1:
            notify(cause)
    ended = [line.words[-1] == "-1" for line in body]
    if all(ended[:-1]) and jobs > 1 and not ended[-1]:
        raise InputError(f"{body[-1].place}: this line lacks the -1 that ends the others")
    return [(line, [[step] for step in steps]) for line, steps in routes]
