"""The one road from a document to an `Instance`, whatever its source."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain, islice, product
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from drfjsp_jax.checking.timing_checks import timing_problems
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import (
    MOST_PROBLEMS,
    InputError,
    Locate,
    Path,
    Problem,
    shown,
    suggestion,
    without_notes,
)
from drfjsp_jax.shop.instance import RECORDS, Instance
from drfjsp_jax.shop.parts import ANY
from drfjsp_jax.shop.values import Document

Checked = TypeVar("Checked", bound=BaseModel)
_EXPECTED = {
    "tuple_type": "a list",
    "list_type": "a list",
    "dict_type": "an object",
    "model_type": "an object",
}


def build_instance(document: object, source: str, locate: Locate | None = None) -> Instance:
    """Check a JSON-shaped shop, and report all of its problems at once.

    ``locate`` words a path into the document as a place in the source.
    """
    locate = locate or path_in(document, source)
    if not isinstance(document, dict):
        raise InputError(f"{source}: expected an object with machines and jobs")
    _require_sizes(document, source)
    problems: Iterable[Problem] = _reference_problems(document)
    try:
        instance = Instance.model_validate(document)
    except ValidationError as error:
        problems = chain(shape_problems(error, *RECORDS), problems)
    else:
        problems = list(islice(problems, MOST_PROBLEMS + 1)) or timing_problems(instance, locate)
    if listed := list(islice(problems, MOST_PROBLEMS + 1)):
        raise InputError(*(f"{locate(path)}: {cause}" for path, cause in listed))
    return instance


def checked(instance: Instance, source: str) -> Instance:
    """Check the times of a shop that is made of the parts of checked ones."""
    with without_notes():
        problems = timing_problems(instance, lambda _: source)
    if problems:
        locate = path_in(instance.document(), source)
        raise InputError(*(f"{locate(path)}: {cause}" for path, cause in problems))
    return instance


def checked_record(
    kind: type[Checked], values: Mapping[str, object], source: str, *parts: type[BaseModel]
) -> Checked:
    """Return the record, or report all of its problems. ``parts`` are the records within it."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        locate, problems = path_in(values, source), shape_problems(error, kind, *parts)
        raise InputError(*(f"{locate(path)}: {cause}" for path, cause in problems)) from None


def path_in(document: object, source: str) -> Locate:
    """Places such as ``shop.json, jobs[2] ('J3').operations[0]``."""

    def locate(path: Path) -> str:
        text = ""
        node: Any = document
        for step in path:
            if isinstance(step, int):
                node = node[step] if step < len(_list(node)) else None
                name = _get(node, "name")
                text += f"[{step}]" + (f" ({shown(name)})" if isinstance(name, str) else "")
            else:
                node = _get(node, step)
                text += "." + (step if step.isidentifier() else shown(step))
        return f"{source}, {text.lstrip('.')}" if text else source

    return locate


def shape_problems(error: ValidationError, *models: type[BaseModel]) -> Iterator[Problem]:
    """Pydantic's findings in the project's words."""
    for item in error.errors():
        path = tuple(step for step in item["loc"] if step != "[key]")
        kind, value = item["type"], shown(item["input"])
        if kind == "extra_forbidden":
            keys = [f.alias or key for model in models for key, f in model.model_fields.items()]
            hint = suggestion(str(path[-1]), (key for key in keys if key != path[-1]))
            yield path, f"unknown key {shown(path[-1])}{hint}"
        elif kind == "missing":
            yield path[:-1], f"the key {shown(path[-1])} is missing"
        elif kind == "value_error":
            yield path, str(item["ctx"]["error"])
        elif kind == "too_short":
            yield path, "cannot be empty"
        elif kind in _EXPECTED:
            yield path, f"expected {_EXPECTED[kind]}, not {value}"
        else:
            yield path, f"{item['msg'].removeprefix('Input ')}, not {value}"


# References are followed on the raw document, so that a wrong name is reported
# together with a wrong type elsewhere. These readers pass over wrong types.
def _list(value: object) -> list[Any] | tuple[Any, ...]:
    return value if isinstance(value, list | tuple) else ()


def _get(value: object, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None


def _name(entry: object) -> object:
    return entry.get("name") if isinstance(entry, dict) else entry


def _counts(document: Document, operations: list[object]) -> list[tuple[str, int, int]]:
    """Return what a shop has a limited number of, with that number and the limit."""
    calendar, rows = document.get("calendar"), _list(document.get("changeovers"))
    families = {str(_get(row, key)) for row in rows for key in ("from", "to")}
    changeovers = sum(len(_list(_get(row, "machines"))) or 1 for row in rows)
    return [
        ("machines", len(_list(document.get("machines"))), limits.MACHINES),
        ("fixtures", len(_list(document.get("fixtures"))), limits.FIXTURES),
        ("setups", len(_list(document.get("setups"))), limits.TABLE_ROWS),
        ("shifts", len(_list(_get(calendar, "shifts"))), limits.SHIFTS),
        ("periods of downtime", len(_list(document.get("downtime"))), limits.TABLE_ROWS),
        ("workers", len(_list(document.get("workers"))), limits.WORKERS),
        ("periods of extra hours", len(_list(_get(calendar, "extra"))), limits.SHIFTS),
        ("changeovers", changeovers, limits.CHANGEOVERS),
        ("families", len(families - {"None", ANY}), limits.FAMILIES),
        ("transport times", len(_list(document.get("transport"))), limits.TABLE_ROWS),
        ("awaited steps", sum(len(_list(_get(op, "after"))) for op in operations), limits.ARCS),
        ("reports of progress", len(_list(document.get("progress"))), limits.TABLE_ROWS),
        ("pins", len(_list(document.get("pins"))), limits.TABLE_ROWS),
        ("jobs", len(_list(document.get("jobs"))), limits.OPERATIONS),
        ("operations", len(operations), limits.OPERATIONS),
    ]


def _copies(document: Document) -> dict[str, int]:
    return {
        entry["name"]: int(entry["copies"])
        for entry in _list(document.get("fixtures"))
        if isinstance(_get(entry, "name"), str)
        and isinstance(_get(entry, "copies"), int | Decimal)
        and Decimal(entry["copies"]).is_finite()
        and 1 <= entry["copies"] <= limits.COPIES
    }


def _require_sizes(document: Document, source: str) -> None:
    jobs, copies = _list(document.get("jobs")), _copies(document)
    operations = [op for job in jobs for op in _list(_get(job, "operations"))]
    for things, count, limit in _counts(document, operations):
        limits.require_within(source, count, limit, things)

    def combinations(op: object) -> int:
        machines, ways = _get(op, "machines"), _list(_get(op, "options"))
        fixtures = sum(copies.get(str(f), 1) for f in _list(_get(op, "fixtures"))) or 1
        count = len(machines) * fixtures if isinstance(machines, dict) else 0
        count += sum(copies.get(str(_get(way, "fixture")), 1) for way in ways)
        return count * (len(_list(_get(op, "workers"))) or 1)

    options = sum(map(combinations, operations))
    things = "combinations of operation, machine, fixture, copy and worker"
    limits.require_within(source, options, limits.OPTIONS, things)


def _repeats(path: Path, entries: object, kind: str) -> Iterator[Problem]:
    seen = set()
    for index, name in enumerate(map(_name, _list(entries))):
        if isinstance(name, str):
            if name in seen:
                yield (*path, index), f"the {kind} {shown(name)} is listed twice"
            seen.add(name)


def _unknown(path: Path, name: object, known: Mapping[str, None], kind: str) -> list[Problem]:
    if not isinstance(name, str) or name in known:
        return []
    return [(path, f"unknown {kind} {shown(name)}{suggestion(name, known)}")]


def _reference_problems(document: Document) -> Iterator[Problem]:
    known = {}
    for kind in ("machine", "fixture", "worker", "job"):
        entries = document.get(f"{kind}s")
        yield from _repeats((f"{kind}s",), entries, kind)
        names = map(_name, _list(entries))
        known[kind] = dict.fromkeys(name for name in names if isinstance(name, str))
        if kind in ("machine", "job") and entries in ([], ()):
            yield (f"{kind}s",), f"a shop needs at least one {kind}"

    fits = set()
    for index, setup in enumerate(_list(document.get("setups"))):
        for kind in ("fixture", "machine"):
            yield from _unknown(("setups", index, kind), _get(setup, kind), known[kind], kind)
        fixture, machine = _get(setup, "fixture"), _get(setup, "machine")
        if isinstance(fixture, str) and isinstance(machine, str):
            if (fixture, machine) in fits:
                yield ("setups", index), f"{shown(fixture)} on {shown(machine)} is listed twice"
            fits.add((fixture, machine))

    yield from _planning_problems(document, known, fits)
    for (index, row), key in product(enumerate(_list(document.get("transport"))), ("from", "to")):
        yield from _unknown(("transport", index, key), _get(row, key), known["machine"], "machine")
    for j, job in enumerate(_list(document.get("jobs"))):
        yield from _unknown(("jobs", j, "at"), _get(job, "at"), known["machine"], "machine")
        if _get(job, "operations") in ([], ()):
            yield ("jobs", j), f"the job {shown(_name(job))} has no operations"
        for k, operation in enumerate(_list(_get(job, "operations"))):
            path = "jobs", j, "operations", k
            yield from _operation_problems(path, operation, known, fits)
            yield from _repeats((*path, "workers"), _get(operation, "workers"), "worker")
            for n, name in enumerate(_list(_get(operation, "workers"))):
                yield from _unknown((*path, "workers", n), name, known["worker"], "worker")


def _pair_problems(
    path: Path, entries: object, known: dict[str, dict[str, None]], fits: set[tuple[str, str]]
) -> Iterator[Problem]:
    """Yield the problems of entries that name a machine, and perhaps a fixture on it."""
    seen = set()
    for index, entry in enumerate(_list(entries)):
        machine, fixture = _get(entry, "machine"), _get(entry, "fixture")
        unknown = _unknown((*path, index, "machine"), machine, known["machine"], "machine")
        unknown += _unknown((*path, index, "fixture"), fixture, known["fixture"], "fixture")
        yield from unknown
        if not unknown and isinstance(machine, str) and isinstance(fixture, str | None):
            if fixture is not None and (fixture, machine) not in fits:
                yield (
                    (*path, index, "fixture"),
                    f"no setup puts {shown(fixture)} on {shown(machine)}",
                )
            if (key := (machine, fixture if path != ("state",) else None)) in seen:
                yield (*path, index), f"the machine {shown(machine)} is listed twice"
            seen.add(key)


def _planning_problems(
    document: Document, known: dict[str, dict[str, None]], fits: set[tuple[str, str]]
) -> Iterator[Problem]:
    calendar = document.get("calendar")
    for path, rows in (
        (("calendar", "shifts"), _get(calendar, "shifts")),
        (("calendar", "extra"), _get(calendar, "extra")),
        (("changeovers",), document.get("changeovers")),
        (("downtime",), document.get("downtime")),
        (("progress",), document.get("progress")),
        (("pins",), document.get("pins")),
    ):
        for (index, row), kind in product(enumerate(_list(rows)), ("machine", "fixture", "worker")):
            yield from _unknown((*path, index, kind), _get(row, kind), known[kind], kind)
            if kind == "machine" and isinstance(left := _get(row, "left"), dict):
                for name in left:
                    yield from _unknown((*path, index, "left"), name, known[kind], kind)
            for k, name in enumerate(_list(_get(row, f"{kind}s"))):
                yield from _unknown((*path, index, f"{kind}s", k), name, known[kind], kind)
    for index, row in enumerate(_list(document.get("downtime"))):
        if isinstance(row, dict) and (row.get("machine") is None) == (row.get("worker") is None):
            yield ("downtime", index), "it needs either the key 'machine' or the key 'worker'"
    yield from _pair_problems(("state",), document.get("state"), known, fits)


def _outside_problems(path: Path, operation: Document) -> list[Problem]:
    held = "machines", "fixtures", "options", "workers", "attended", "family"
    extra = [key for key in held if operation.get(key)]
    if operation.get("when_closed", "pause") != "pause":
        extra.append("when_closed")
    return [((*path, key), "an outside step holds nothing, and has no hours") for key in extra]


def _operation_problems(
    path: Path,
    operation: object,
    known: dict[str, dict[str, None]],
    fits: set[tuple[str, str]],
) -> list[Problem]:
    times = _get(operation, "machines")
    if isinstance(operation, dict) and operation.get("outside") is not None:
        return _outside_problems(path, operation)
    if ways := _list(_get(operation, "options")):
        if times or _get(operation, "fixtures"):
            return [(path, "give either options, or machines and fixtures")]
        return list(_pair_problems((*path, "options"), ways, known, fits))
    if isinstance(operation, dict) and "machines" not in operation:
        return [(path, "the key 'machines' is missing")]
    if times == {}:
        return [((*path, "machines"), "cannot be empty")]
    machines = list(times) if isinstance(times, dict) else []
    return _resource_problems(path, machines, _list(_get(operation, "fixtures")), known, fits)


def _resource_problems(
    path: Path,
    machines: list[str],
    fixtures: Sequence[object],
    known: dict[str, dict[str, None]],
    fits: set[tuple[str, str]],
) -> list[Problem]:
    problems = list(_repeats((*path, "fixtures"), fixtures, "fixture"))
    for name in machines:
        problems += _unknown((*path, "machines", name), name, known["machine"], "machine")
    for index, fixture in enumerate(fixtures):
        problems += _unknown((*path, "fixtures", index), fixture, known["fixture"], "fixture")
    served = any((str(f), m) in fits for f in fixtures for m in machines)
    if machines and fixtures and not served and not problems:
        cause = (
            f"no machine-fixture pair can serve this operation: no setup puts one of "
            f"{shown(list(fixtures))} on one of {shown(machines)}"
        )
        problems.append(((*path, "fixtures"), cause))
    return problems
