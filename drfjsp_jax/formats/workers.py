"""Benchmark files with workers, in the FJSSP-W layout. A worker is a fixture with no setup."""

from decimal import Decimal
from typing import Any

from drfjsp_jax.formats.benchmark_lines import Line
from drfjsp_jax.formats.look_alikes import trailing_data
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, Locate
from drfjsp_jax.shop.values import Document

Step = list[tuple[int, int, Decimal]]  # machines and workers, with their times


def job_in(line: Line) -> list[Step]:
    steps, at = [], 1
    for number in range(1, line.whole(0, "the operation count", 1) + 1):
        step, at = [], at + 1
        for _ in range(line.whole(at - 1, f"the machine count of operation {number}", 1)):
            machine = line.whole(at, f"a machine of operation {number}")
            count, at = line.whole(at + 1, f"a worker count of operation {number}", 1), at + 2
            for _ in range(count):
                worker = line.whole(at, f"a worker of operation {number}")
                step.append((machine, worker, line.time(at + 1, f"a time of operation {number}")))
                at += 2
        steps.append(step)
    if at < len(line.words):
        raise InputError(
            f"{line.place}: {len(line.words) - at} number(s) are left after the job's "
            f"{len(steps)} operation(s)"
        )
    return steps


def parse(header: Line, body: list[Line], source: str) -> tuple[Document, Locate]:
    count, machines = header.whole(0, "the job count", 1), header.whole(1, "the machine count", 1)
    workers = header.whole(2, "the worker count", 1)
    limits.require_within(header.place, workers, limits.FIXTURES, "workers")
    jobs = [job_in(line) for line in body[:count]]
    if len(body) < count:
        raise InputError(f"{header.place}: {count} jobs are announced, but {len(body)} follow")
    if len(body) > count:
        raise InputError(trailing_data(body[count:], count))
    ways = [
        (line, way) for line, job in zip(body, jobs, strict=True) for step in job for way in step
    ]
    shifts = []
    for k, (kind, total) in enumerate((("machine", machines), ("worker", workers))):
        first = int(all(way[k] for _, way in ways))
        for line, way in ways:
            if way[k] >= total + first:
                raise InputError(
                    f"{line.place}: there is no {kind} {way[k]}; "
                    f"{kind}s are {first} to {total + first - 1}"
                )
        shifts.append(1 - first)

    def named(machine: int, worker: int) -> Document:
        return {"machine": f"M{machine + shifts[0]}", "fixture": f"W{worker + shifts[1]}"}

    pairs = sorted({(worker, machine) for _, (machine, worker, _) in ways})
    document = {
        "machines": [f"M{m + 1}" for m in range(machines)],
        "fixtures": [f"W{w + 1}" for w in range(workers)],
        "setups": [named(m, w) | {"load": 0, "unload": 0} for w, m in pairs],
        "jobs": [
            {
                "name": f"J{j}",
                "operations": [
                    {"options": [named(m, w) | {"time": t} for m, w, t in step]} for step in job
                ],
            }
            for j, job in enumerate(jobs, 1)
        ],
    }

    def locate(path: tuple[Any, ...]) -> str:
        return f"{body[path[1]].place}, operation {path[3] + 1}" if len(path) > 3 else source

    return document, locate
