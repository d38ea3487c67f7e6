"""Benchmark files: the `.fjs` format in its dialects, classic job shops and precedence graphs."""

from collections.abc import Callable
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import Any

from drfjsp_jax.formats import graphs, look_alikes, workers
from drfjsp_jax.formats.benchmark_lines import Line, RawJob, number_lines
from drfjsp_jax.formats.job_shop import classic_jobs, looks_classic, uneven_jobs
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, Locate
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.values import Document, plain

_JOB_SHOPS = (".jsp", ".jss")
Reading = tuple[Document, Locate]  # a shop's document, and the places of its parts


def parse(text: str, path: Path) -> Reading:
    lines = number_lines(text, str(path))
    if (skip := graphs.header_in(lines)) is not None:
        return graphs.parse(lines, skip, str(path))
    file = _JobsFile(lines, path)
    file.attempt("flexible", file.flexible)
    if len(file.header.words) == 3:
        file.attempt_with_workers()
    else:
        file.attempt("classic", partial(file.job_shop, classic_jobs))
        # This reader takes nearly any numbers, so its success would prove little.
        if not (file.readings or file.suffix == ".fjs" or file.is_mostly_flexible()):
            file.attempt("uneven", partial(file.job_shop, uneven_jobs))
    return file.only_reading()


class _JobsFile:
    """A header with the counts of jobs and machines, and lines that each dialect tries to read."""

    def __init__(self, lines: list[Line], path: Path) -> None:
        self.header, *self.body = lines
        self.source, self.suffix = str(path), path.suffix.lower()
        self.jobs = self.header.whole(0, "the job count", 1)
        self.machines = self.header.whole(1, "the machine count", 1)
        limits.require_within(self.header.place, self.jobs, limits.OPERATIONS, "jobs")
        limits.require_within(self.header.place, self.machines, limits.MACHINES, "machines")
        self.readings: dict[str, Reading] = {}
        self.errors: dict[str, InputError] = {}

    def attempt(self, dialect: str, read: Callable[[], Reading]) -> None:
        try:
            self.readings[dialect] = read()
        except InputError as error:
            self.errors[dialect] = error

    def job_shop(self, read: Callable[[Line, list[Line], int, int], list[RawJob]]) -> Reading:
        jobs = read(self.header, self.body, self.jobs, self.machines)
        return _document(jobs, self.machines, self.source)

    def flexible(self) -> Reading:
        jobs, matrices = _flexible_jobs(self.header, self.body, self.jobs, self.machines)
        document, locate = _document(jobs, self.machines, self.source)
        if matrices:
            _add_changeovers(document, matrices)
        return document, locate

    def is_mostly_flexible(self) -> bool:
        return 2 * sum(map(_is_job, self.body)) > len(self.body)

    def attempt_with_workers(self) -> None:
        """The header's third number is a count of workers, or else a mean count of machines."""
        lines = self.body[: self.jobs]
        with_workers = sum(map(_has_workers, lines))
        if not with_workers:
            return
        self.attempt("workers", partial(workers.parse, self.header, self.body, self.source))
        if not self.readings and with_workers > sum(map(_is_job, lines)):
            raise self.errors["workers"]
        if len(self.readings) == 2:
            raise InputError(
                f"{self.header.place}: the file reads both with and without workers. If it has "
                "none, delete this line's third number; else write the shop as JSON"
            )

    def only_reading(self) -> Reading:
        if not self.readings:
            raise self._likeliest_error()
        if len(self.readings) == 1:
            return next(iter(self.readings.values()))
        if self.suffix not in (".fjs", *_JOB_SHOPS):
            raise InputError(
                f"{self.source}: it reads both as a flexible and as a classic job shop; "
                "name it .fjs or .jsp to say which it is"
            )
        return self.readings["flexible" if self.suffix == ".fjs" else "classic"]

    def _likeliest_error(self) -> InputError:
        """Return the error of the dialect that the file most looks like."""
        body, errors = self.body, self.errors
        classic = "classic" in errors and self.suffix != ".fjs"
        classic = classic and looks_classic(body, self.jobs, self.machines)
        has_end_marks = any(line.words[-1] == "-1" for line in body)
        is_job_shop = classic or has_end_marks or self.suffix in _JOB_SHOPS
        if "uneven" in errors and len(body) < 1.5 * self.jobs and is_job_shop:
            return errors["uneven"]
        if classic:
            return errors["classic"]
        cause = look_alikes.workers(body[: self.jobs])
        return InputError(cause) if cause else errors["flexible"]


def _is_job(line: Line) -> bool:
    try:
        return _job(line, 0)[1] == len(line.words)
    except InputError:
        return False


def _has_workers(line: Line) -> bool:
    try:
        return bool(workers.job_in(line))
    except InputError:
        return False


def _job(line: Line, at: int) -> tuple[RawJob, int]:
    """The job that starts at this number of the line, and where it ends."""
    count = line.whole(at, "the operation count", 1)
    limits.require_within(line.place, count, limits.OPERATIONS, "operations")
    operations, at = [], at + 1
    for step in range(1, count + 1):
        options = line.whole(at, f"the machine count of operation {step}", 1)
        limits.require_within(line.place, options, limits.MACHINES, "machines for one operation")
        operations.append(
            [
                (
                    line.whole(k, f"a machine of operation {step}"),
                    line.time(k + 1, f"a time of operation {step}"),
                )
                for k in range(at + 1, at + 1 + 2 * options, 2)
            ]
        )
        at += 1 + 2 * options
    return (line, operations), at


def _flexible_jobs(
    header: Line, body: list[Line], jobs: int, machines: int
) -> tuple[list[RawJob], list[Line]]:
    """Return the jobs, and the lines of any setup matrices behind them."""
    if len(header.words) > 3:
        raise InputError(
            f"{header.place}: expected a header of two or three numbers, not {len(header.words)}"
        )
    if len(header.words) == 3:
        header.time(2, "the mean machine count")
    routes: list[RawJob] = []
    position = total = 0
    while len(routes) < jobs:
        if position == len(body):
            raise InputError(f"{header.place}: {jobs} jobs are announced, but {len(routes)} follow")
        spare = len(body) - position - (jobs - len(routes))
        job, used = _whole_job(body[position : position + 1 + min(max(spare, 0), 1000)])
        routes.append(job)
        position, total = position + used, total + len(job[1])
        limits.require_within(job[0].place, total, limits.OPERATIONS, "operations so far")
    rest = body[position:]
    if rest and (len(rest) != machines * total or any(len(line.words) != total for line in rest)):
        raise InputError(look_alikes.trailing_data(rest, jobs, total, machines))
    return routes, rest


def _add_changeovers(document: Document, matrices: list[Line]) -> None:
    """Each operation is a family. Entries for pairs that a machine cannot run are placeholders."""
    operations = []
    for job in document["jobs"]:
        for step, operation in enumerate(job["operations"], 1):
            operation["family"] = f"{job['name']}.{step}"
            operations.append(operation)
    rows = document["changeovers"] = []
    for m, machine in enumerate(document["machines"]):
        families = {k: op["family"] for k, op in enumerate(operations) if machine in op["machines"]}
        for old, new in permutations(families, 2):
            line = matrices[m * len(operations) + old]
            if (time := line.time(new, "a setup time")) < 0:
                raise InputError(f"{line.place}, number {new + 1}: a time cannot be negative")
            if time:
                rows.append(
                    {
                        "from": families[old],
                        "to": families[new],
                        "time": time,
                        "machines": [machine],
                    }
                )
                limits.require_within(line.place, len(rows), limits.CHANGEOVERS, "changeovers")


def _whole_job(lines: list[Line]) -> tuple[RawJob, int]:
    """A job may run on over further lines, but must end where a line ends."""
    first = lines[0]
    try:
        job, end = _job(first, 0)
    except InputError as error:
        try:
            job, end = _job(Line(first.place, [w for line in lines for w in line.words]), 0)
        except InputError:
            raise error from None
        for used, line in enumerate(lines, 1):
            end -= len(line.words)
            if end == 0:
                return job, used
        raise
    if end < len(first.words):
        raise InputError(
            f"{first.place}: {len(first.words) - end} number(s) are left after the job's "
            f"{len(job[1])} operation(s): {' '.join(first.words[end : end + 5])[:60]}"
        )
    return job, 1


def _document(jobs: list[RawJob], machines: int, source: str) -> Reading:
    limits.require_within(source, sum(len(ops) for _, ops in jobs), limits.OPERATIONS, "operations")
    zero = next((line for line, ops in jobs if any(m == 0 for op in ops for m, _ in op)), None)
    first = 0 if zero else 1
    why = f" (they count from 0, as in {zero.place.rpartition(', ')[2]})" if zero else ""
    for line, operations in jobs:
        for step, options in enumerate(operations, 1):
            used = [machine for machine, _ in options]
            if max(used) >= machines + first:
                raise InputError(
                    f"{line.place}, operation {step}: there is no machine {max(used)}; "
                    f"machines are {first} to {machines + first - 1}{why}"
                )
            if len(set(used)) < len(used):
                raise InputError(f"{line.place}, operation {step}: a machine is listed twice")
    document = {
        "machines": [f"M{m + 1}" for m in range(machines)],
        "jobs": [
            {
                "name": f"J{j}",
                "operations": [{"machines": {f"M{m + 1 - first}": t for m, t in op}} for op in ops],
            }
            for j, (_, ops) in enumerate(jobs, 1)
        ],
    }

    def locate(path: tuple[Any, ...]) -> str:
        return (
            f"{jobs[path[1]][0].place}, operation {path[3] + 1}"
            if path[:1] == ("jobs",) and len(path) > 3
            else source
        )

    return document, locate


def losses(instance: Instance) -> list[str]:
    """What an `.fjs` file could not hold."""
    names = [(m, f"M{i}") for i, m in enumerate(instance.machines, 1)]
    names += [(job.name, f"J{i}") for i, job in enumerate(instance.jobs, 1)]
    present = {
        "fixtures": instance.fixtures,
        "release times": any(instance.releases),
        "due dates, weights or steps done": any(
            (job.due, job.weight, job.done) != (None, 1, 0) for job in instance.jobs
        ),
        "calendar, downtime or state": instance.calendar or instance.downtime or instance.state,
        "options": any(operation.options for operation in instance.operations),
        "workers, changeovers, waits, outside steps or links between jobs": instance.has_floor_rules
        or any(operation.family for operation in instance.operations),
        "transport times": instance.transport or any(job.at for job in instance.jobs),
        "progress": instance.progress,
        "pins or holds": instance.pins or any(job.hold for job in instance.jobs),
        "attached setups": instance.attached,
        "a time unit": instance.time_unit,
        "names other than M1, M2, ... and J1, J2, ...": any(a != b for a, b in names),
    }
    return [what for what, there in present.items() if there]


def write(instance: Instance) -> str:
    mean = sum(len(op.machines) for op in instance.operations) / len(instance.operations)
    lines = [f"{len(instance.jobs)} {len(instance.machines)} {round(mean, 2):g}"]
    for job in instance.jobs:
        words = [str(len(job.operations))]
        for operation in job.operations:
            words.append(str(len(operation.machines)))
            words += [f"{name[1:]} {plain(time)}" for name, time in operation.machines.items()]
        lines.append(" ".join(words))
    return "\n".join(lines) + "\n"
