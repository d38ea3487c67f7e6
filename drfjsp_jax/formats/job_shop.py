"""Classic job-shop files, in which each job visits each machine once."""

from drfjsp_jax.formats.benchmark_lines import Line, RawJob
from drfjsp_jax.problem.errors import InputError


def looks_classic(body: list[Line], jobs: int, machines: int) -> bool:
    """Whether most lines are as wide as OR-Library's or Taillard's."""
    width = machines if len(body) > 1.5 * jobs else 2 * machines
    return 2 * sum(len(line.words) == width for line in body) > len(body)


def classic_jobs(header: Line, body: list[Line], jobs: int, machines: int) -> list[RawJob]:
    """OR-Library has machine-time pairs. Taillard has all times, then all machines."""
    if len(body) not in (jobs, 2 * jobs):
        raise InputError(f"{header.place}: {jobs} jobs are announced, but {len(body)} lines follow")
    paired = len(body) == jobs
    width = 2 * machines if paired else machines
    for line in body:
        if len(line.words) != width:
            raise InputError(f"{line.place}: expected {width} numbers, not {len(line.words)}")
    found = []
    for times, route in zip(body[:jobs], body[-jobs:], strict=True):
        steps = [
            (route.whole(k, "a machine"), times.time(k + paired, "a time"))
            for k in range(0, width, 1 + paired)
        ]
        if len({machine for machine, _ in steps}) < machines:
            raise InputError(f"{route.place}: a classic job visits each machine exactly once")
        found.append((route, [[step] for step in steps]))
    return found
