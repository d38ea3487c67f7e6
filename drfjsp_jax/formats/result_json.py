"""`result.json`: a front of schedules, with the shop and the story of the run."""

import contextlib
import json
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictInt, ValidationError

from drfjsp_jax.checking.building import build_instance, path_in, shape_problems
from drfjsp_jax.formats import exact_json
from drfjsp_jax.formats.migrations import migrated_result
from drfjsp_jax.formats.storage import read_text, write_atomically
from drfjsp_jax.model.objectives import OBJECTIVES, PAPERS_PAIR
from drfjsp_jax.results.fronts import Bounds, as_names, point_of, totals_of
from drfjsp_jax.results.result import Progress, Result, ScoredSchedule
from drfjsp_jax.results.validator import front_violations, violations
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, shown, suggestion, without_notes
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Placement, Schedule
from drfjsp_jax.shop.spans import in_shop
from drfjsp_jax.shop.values import Document, Label, Name, plain

FORMAT = "drfjsp-result/1"
_PICK = ("picked", "picked_in_extended_front", "quote")


def _as_moment(value: object) -> Decimal:
    """A negative time passes, so that the validator can say which rule it breaks."""
    if isinstance(value, bool) or not isinstance(value, int | Decimal):
        raise ValueError(f"expected a number, not {shown(value)}")
    number = Decimal(value)
    if not number.is_finite() or abs(number.adjusted()) > 2 * limits.TIME_DIGITS:
        raise ValueError(f"the time {shown(value)} is out of range")
    return number


Moment = Annotated[Decimal, BeforeValidator(_as_moment)]


def _as_value(value: object) -> float:
    """Read a value of a user's function. JSON has null for one that is not finite."""
    if isinstance(value, bool) or not isinstance(value, int | Decimal | None):
        raise ValueError(f"expected a number, not {shown(value)}")
    return math.inf if value is None else float(value)


Value = Annotated[float, BeforeValidator(_as_value)]


class _Open(BaseModel):
    model_config = ConfigDict(extra="ignore", defer_build=True)


class _Row(_Open):
    job: Name
    operation: StrictInt
    machine: Name | None
    fixture: Name | None = None
    start: Moment
    end: Moment
    load: Moment | None = None
    unload: Moment | None = None
    number: StrictInt | None = Field(None, alias="copy")
    worker: Name | None = None
    changeover: Moment | None = None
    label: Label | None = None


class _Schedule(_Open):
    model_config = ConfigDict(extra="allow")

    makespan: Moment
    setup_time: Moment
    tardiness: Moment | None = None
    late_jobs: Moment | None = None
    flow_time: Moment | None = None
    workload: Moment | None = None
    max_workload: Moment | None = None
    changes: Moment | None = None
    operations: list[_Row]
    objectives: tuple[Value, ...] = ()

    def schedule(self, names: Sequence[str], shop: Instance | None = None) -> Schedule:
        """``names`` are those of the users' functions."""
        extras = {name: _as_value((self.model_extra or {})[name]) for name in names}
        rows = tuple(Placement(*vars(row).values()) for row in self.operations)
        totals = {name: getattr(self, name) for name in OBJECTIVES}
        schedule = Schedule(operations=rows, extras=extras, **totals)
        return in_shop(shop, schedule) if shop else schedule


def _as_axes(value: object) -> object:
    """A list may name users' functions too."""
    is_list = isinstance(value, list) and 0 < len({*map(str, value)}) == len(value) <= 2
    if len(names := value if is_list else as_names(value)) > 2:  # type: ignore[arg-type]
        raise ValueError(f"expected the front's two axes, not {shown(value)}")
    return names


class _Front(_Open):
    format: Literal["drfjsp-result/1"] = "drfjsp-result/1"
    objectives: Annotated[tuple[str, ...], BeforeValidator(_as_axes)] = PAPERS_PAIR
    front: list[_Schedule]


class _Progress(_Open):
    generation: int
    evaluations: int
    seconds: float
    front: tuple[tuple[Value, ...], ...]


class _Own(_Front):
    """Other programs may use these keys for other things."""

    lower_bounds: dict[str, Moment] | None = None
    history: list[_Progress] = Field(default_factory=list)
    run: Document = Field(default_factory=dict)
    further_objectives: tuple[str, ...] = ()
    picked: StrictInt | None = None
    picked_in_extended_front: StrictInt | None = None
    quote: dict[str, str | Moment] = Field(default_factory=dict)
    notes: tuple[str, ...] = ()
    extended_front: list[_Schedule] = Field(default_factory=list)


def _function_names(stored: _Front, source: str) -> list[str]:
    """Return the objectives that are not built in. Every schedule must have their values."""
    names = [*stored.objectives, *getattr(stored, "further_objectives", ())]
    names = [name for name in names if name not in OBJECTIVES]
    for number, entry in enumerate([*stored.front, *getattr(stored, "extended_front", ())], 1):
        for name in names:
            try:
                _as_value((entry.model_extra or {})[name])
            except (KeyError, ValueError):
                raise InputError(
                    f"{source}, objectives: {shown(name)} is not built in, and schedule {number} "
                    f"has no number for it{suggestion(name, OBJECTIVES)}"
                ) from None
    return names


def parse_result(path: Path) -> Result:
    """The file's contents, not yet checked against any shop."""
    return result_from(read_text(path, limit=limits.RESULT_BYTES), str(path))


def result_from(text: str, source: str) -> Result:
    document = exact_json.loads(text, source)
    is_ours = isinstance(document, dict) and document.get("program") == "drfjsp"
    try:
        stored = (_Own if is_ours else _Front).model_validate(document)
    except ValidationError as error:
        locate = path_in(document, source)
        raise InputError(*(f"{locate(p)}: {cause}" for p, cause in shape_problems(error))) from None
    names = _function_names(stored, source)
    if not isinstance(stored, _Own):
        return Result(tuple(e.schedule(names) for e in stored.front), objectives=stored.objectives)
    with without_notes():
        shop = build_instance(document["shop"], f"{source}, shop") if "shop" in document else None
    return migrated_result(_whole_result(stored, names, shop, source), source)


def _whole_result(stored: _Own, names: list[str], shop: Instance | None, source: str) -> Result:
    bounds = stored.lower_bounds
    if bounds and bounds.keys() != {*stored.objectives} - {*names}:
        raise InputError(f"{source}, lower_bounds: expected {' and '.join(stored.objectives)}")
    if stored.picked is not None and not 1 <= stored.picked <= len(stored.front):
        raise InputError(f"{source}, picked: the front has no schedule {stored.picked}")
    if not 1 <= (stored.picked_in_extended_front or 1) <= max(len(stored.extended_front), 1):
        raise InputError(f"{source}, picked_in_extended_front: there is no such schedule")
    result = Result(
        tuple(entry.schedule(names, shop) for entry in stored.front),
        shop,
        Bounds(bounds) if bounds else None,
        tuple(Progress(**vars(entry)) for entry in stored.history),
        json.loads(json.dumps(stored.run, default=float)),
        tuple(ScoredSchedule(e.objectives, e.schedule(names, shop)) for e in stored.extended_front),
        stored.objectives,
        stored.further_objectives,
        quote=stored.quote,
        notes=stored.notes,
    )
    picked = stored.picked
    if picked and result.extended_front:
        picked = _number_among(result.front[picked - 1], result.schedules, result)
    return replace(result, picked=stored.picked_in_extended_front or picked)


def _number_among(wanted: Schedule, schedules: Sequence[Schedule], result: Result) -> int | None:
    """Return the number of the schedule that has the same values on the result's axes."""
    points = [point_of(schedule, result.objectives) for schedule in schedules]
    point = point_of(wanted, result.objectives)
    return points.index(point) + 1 if point in points else None


def _in_front(result: Result, number: int | None) -> int | None:
    """A file's numbers count its ``front``, which may lack a schedule of the whole front."""
    if number is None or not result.extended_front:
        return number
    return _number_among(result.schedules[number - 1], result.front, result)


def _pick_of(result: Result) -> dict[str, object]:
    parts = {
        "picked": _in_front(result, result.picked),
        "picked_in_extended_front": result.picked if result.extended_front else None,
        "quote": result.quote,
    }
    return {key: value for key, value in parts.items() if value}


def read_result(path: str | os.PathLike[str]) -> Result:
    """Load a `result.json`. Its schedules are checked against the shop that it holds."""
    result = parse_result(Path(path))
    if not result.front or not all(schedule.operations for schedule in result.front):
        raise InputError(f"{path}: the front, or a schedule in it, is empty")
    if problems := _violations(result):
        raise InputError(*(f"{path}, {problem}" for problem in problems))
    return result


def write_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Check every schedule, and then write the file whole or not at all."""
    if problems := _violations(result):
        raise InputError(*(f"{path}: not written, because of {problem}" for problem in problems))
    write_checked(result, Path(path))


def _violations(result: Result) -> list[str]:
    if result.instance is None:
        return []
    problems = front_violations(result.instance, result.front, result.objectives)
    for number, (_, schedule) in enumerate(result.extended_front, 1):
        problems += [
            f"extended schedule {number}: {v}" for v in violations(result.instance, schedule)
        ]
    return problems


def write_checked(result: Result, path: Path) -> None:
    """Write a result whose schedules the validator has passed already."""
    write_atomically(path, result_text(result))


def result_text(result: Result) -> str:
    text, optional = cache(exact_json.dumps), Placement._fields[8:]

    def row(p: Placement) -> exact_json.Verbatim:
        dates = result.instance.clock.dates_of(p) if result.instance else {}
        return exact_json.Verbatim(
            f'{{"job": {text(p.job)}, "operation": {p.operation}, "machine": {text(p.machine)}, '
            f'"fixture": {text(p.fixture)}, "start": {plain(p.start)}, "end": {plain(p.end)}, '
            f'"load": {text(p.load)}, "unload": {text(p.unload)}'
            + "".join(f', "{key}": "{date}"' for key, date in dates.items())
            + "".join(
                f', "{k}": {text(v)}' for k, v in zip(optional, p[8:], strict=True) if v is not None
            )
            + "}"
        )

    def entry(schedule: Schedule) -> Document:
        return totals_of(schedule, OBJECTIVES) | {
            "operations": [row(p) for p in schedule.operations]
        }

    parts = {
        "format": FORMAT,
        "program": "drfjsp",
        "objectives": None if result.objectives == PAPERS_PAIR else list(result.objectives),
        "further_objectives": result.further_objectives,
        "run": result.run,
        "lower_bounds": result.lower_bounds._asdict() if result.lower_bounds else None,
        "knee": _in_front(result, result.number()),
        "recommended": _in_front(result, result.number("recommended")),
        **_pick_of(result),
        "notes": result.notes,
        "front": [entry(schedule) for schedule in result.front],
        "extended_front": [{"objectives": o} | entry(s) for o, s in result.extended_front],
        "history": [step._asdict() for step in result.history],
        "shop": result.instance.document() if result.instance else None,
    }
    return exact_json.dumps({k: v for k, v in parts.items() if v}) + "\n"


def _without_pick(path: Path) -> Document:
    document: Document = exact_json.loads(read_text(path, limit=limits.RESULT_BYTES), str(path))
    return {key: value for key, value in document.items() if key not in _PICK}


def require_same_front(source: Path, target: Path) -> None:
    """A file at ``target`` may be replaced only if it is ``source`` with another pick."""
    if target != source and os.path.lexists(target):
        with contextlib.suppress(InputError, AttributeError):
            if _without_pick(target) == _without_pick(source):
                return
        raise InputError(f"{target}: it is another result; give another --out, or move it")


def picked_text(source: Path, result: Result) -> str:
    """Return the file as it is, but with the ``picked`` and the ``quote`` of this result."""
    return exact_json.dumps(_without_pick(source) | _pick_of(result)) + "\n"
