"""`result.json`: a front of schedules, with the shop and the story of the run."""

import contextlib
import json
import math
import os
from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictInt, ValidationError

from drfjsp_jax.checking.building import build_instance, path_in, shape_problems
from drfjsp_jax.formats import exact_json
from drfjsp_jax.formats.migrations import migrate_result
from drfjsp_jax.formats.storage import read_text, write_atomically
from drfjsp_jax.model.objectives import OBJECTIVES, PAPERS_PAIR, Pair
from drfjsp_jax.results.fronts import Bounds, as_names, totals_of
from drfjsp_jax.results.result import Progress, Result, ScoredSchedule
from drfjsp_jax.results.validator import front_violations, violations
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, shown, suggestion, without_notes
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Placement, Schedule
from drfjsp_jax.shop.spans import in_shop
from drfjsp_jax.shop.values import Label, Name, plain

FORMAT = "drfjsp-result/1"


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
    changes: Moment | None = None
    operations: list[_Row]
    objectives: tuple[Value, ...] = ()

    def schedule(self, names: Sequence[str], shop: Instance | None = None) -> Schedule:
        """``names`` are those of the users' functions."""
        extras = {name: _as_value((self.model_extra or {})[name]) for name in names}
        rows = tuple(Placement(*vars(row).values()) for row in self.operations)
        totals = {name: getattr(self, name) for name in OBJECTIVES}
        found = Schedule(operations=rows, extras=extras, **totals)
        return in_shop(shop, found) if shop else found


def _as_pair(value: object) -> object:
    """A list may name users' functions too."""
    return value if isinstance(value, list) and len({*map(str, value)}) == 2 else as_names(value)


class _Front(_Open):
    format: Literal["drfjsp-result/1"] = "drfjsp-result/1"
    objectives: Annotated[Pair, BeforeValidator(_as_pair)] = PAPERS_PAIR
    front: list[_Schedule]


class _Progress(_Open):
    generation: int
    evaluations: int
    seconds: float
    front: tuple[tuple[Value, Value], ...]


class _Own(_Front):
    """Other programs may use these keys for other things."""

    lower_bounds: dict[str, Moment] | None = None
    history: list[_Progress] = Field(default_factory=list)
    run: dict[str, Any] = Field(default_factory=dict)
    further_objectives: tuple[str, ...] = ()
    picked: StrictInt | None = None
    quote: dict[str, str | Moment] = Field(default_factory=dict)
    notes: tuple[str, ...] = ()
    extended_front: list[_Schedule] = Field(default_factory=list)


def _function_names(found: _Front, source: str) -> list[str]:
    """Return the objectives that are not built in. Every schedule must have their values."""
    names = [*found.objectives, *getattr(found, "further_objectives", ())]
    names = [name for name in names if name not in OBJECTIVES]
    for number, entry in enumerate([*found.front, *getattr(found, "extended_front", ())], 1):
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
    own = isinstance(document, dict) and document.get("program") == "drfjsp"
    try:
        found = (_Own if own else _Front).model_validate(document)
    except ValidationError as error:
        locate = path_in(document, source)
        raise InputError(*(f"{locate(p)}: {cause}" for p, cause in shape_problems(error))) from None
    names = _function_names(found, source)
    if not isinstance(found, _Own):
        return Result(tuple(e.schedule(names) for e in found.front), objectives=found.objectives)
    bounds = found.lower_bounds
    if bounds and bounds.keys() != {*found.objectives} - {*names}:
        raise InputError(f"{source}, lower_bounds: expected {' and '.join(found.objectives)}")
    if found.picked is not None and not 1 <= found.picked <= len(found.front):
        raise InputError(f"{source}, picked: the front has no schedule {found.picked}")
    with without_notes():
        shop = build_instance(document["shop"], f"{source}, shop") if "shop" in document else None
    result = Result(
        tuple(entry.schedule(names, shop) for entry in found.front),
        shop,
        Bounds(bounds) if bounds else None,
        tuple(Progress(**vars(entry)) for entry in found.history),
        json.loads(json.dumps(found.run, default=float)),
        tuple(ScoredSchedule(e.objectives, e.schedule(names, shop)) for e in found.extended_front),
        found.objectives,
        found.further_objectives,
        picked=found.picked,
        quote=found.quote,
        notes=found.notes,
    )
    migrate_result(result, source)
    return result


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
    found = front_violations(result.instance, result.front, result.objectives)
    for number, (_, schedule) in enumerate(result.extended_front, 1):
        found += [f"extended schedule {number}: {v}" for v in violations(result.instance, schedule)]
    return found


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

    def entry(schedule: Schedule) -> dict[str, Any]:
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
        "knee": result.number(),
        "recommended": result.number("recommended"),
        "picked": result.picked,
        "quote": result.quote,
        "notes": result.notes,
        "front": [entry(schedule) for schedule in result.front],
        "extended_front": [{"objectives": o} | entry(s) for o, s in result.extended_front],
        "history": [step._asdict() for step in result.history],
        "shop": result.instance.document() if result.instance else None,
    }
    return exact_json.dumps({k: v for k, v in parts.items() if v}) + "\n"


def _without_pick(path: Path) -> dict[str, Any]:
    document: dict[str, Any] = exact_json.loads(
        read_text(path, limit=limits.RESULT_BYTES), str(path)
    )
    return {key: value for key, value in document.items() if key not in ("picked", "quote")}


def require_same_front(source: Path, target: Path) -> None:
    """A file at ``target`` may be replaced only if it is ``source`` with another pick."""
    if target != source and os.path.lexists(target):
        with contextlib.suppress(InputError, AttributeError):
            if _without_pick(target) == _without_pick(source):
                return
        raise InputError(f"{target}: it is another result; give another --out, or move it")


def picked_text(source: Path, result: Result) -> str:
    """Return the file as it is, but with the ``picked`` and the ``quote`` of this result."""
    pick = {"picked": result.picked} | ({"quote": result.quote} if result.quote else {})
    return exact_json.dumps(_without_pick(source) | pick) + "\n"
