"""Fronts of schedules. A front goes by its *axes*: the first two objectives, or the only one."""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from decimal import Decimal

from drfjsp_jax.model.objectives import OBJECTIVES, PAPERS_PAIR, Pair
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.shop.errors import shown, suggestion
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Schedule
from drfjsp_jax.shop.values import ZERO, plain


def value_of(schedule: Schedule, name: str) -> Decimal:
    """Return the value of a built-in objective, or of a user's function."""
    if name in OBJECTIVES:
        return getattr(schedule, name) or ZERO
    return Decimal(repr(schedule.extras[name]))


def point_of(schedule: Schedule, names: Sequence[str]) -> tuple[Decimal, ...]:
    return tuple(value_of(schedule, name) for name in names)


def as_pair(axes: Sequence[str]) -> Pair:
    """Beside an objective that is alone, another breaks its ties and completes its charts."""
    return axes[0], axes[1] if axes[1:] else next(n for n in PAPERS_PAIR if n != axes[0])


def as_objective(text: object) -> str:
    """A built-in objective's name, however it is spaced. Raises ValueError."""
    if (name := re.sub(r"[\s-]+", "_", str(text).strip().lower())) not in OBJECTIVES:
        raise ValueError(f"unknown objective {shown(name)}{suggestion(name, OBJECTIVES)}")
    return name


def as_names(value: object) -> tuple[str, ...]:
    """Read built-in names, or text such as ``tardiness,makespan``. Raises ValueError."""
    given = value.split(",") if isinstance(value, str) else value
    if not isinstance(given, list | tuple) or not given:
        raise ValueError(f"expected some of {', '.join(OBJECTIVES)}, not {shown(value)}")
    names = tuple(map(as_objective, given))
    for name in (name for name in names if names.count(name) > 1):
        raise ValueError(f"{name} is given twice")
    return names


def pair_for(instance: Instance) -> Pair:
    """The shop's default."""
    if not instance.dues:
        return PAPERS_PAIR
    return "tardiness", "setup_time" if instance.setups_take_time else "makespan"


def label_of(name: str) -> str:
    return OBJECTIVES[name].label if name in OBJECTIVES else name


def is_time(name: str) -> bool:
    """Whether its values are in the shop's unit."""
    return name in OBJECTIVES and not OBJECTIVES[name].counts


def labels_of(names: Sequence[str]) -> list[str]:
    return list(map(label_of, names))


def totals_of(schedule: Schedule, wanted: Container[str] = ()) -> dict[str, Decimal]:
    """By name, the usual objectives that the schedule has, and any that are ``wanted``."""
    names = [name for name, objective in OBJECTIVES.items() if objective.usual or name in wanted]
    names = [name for name in names if getattr(schedule, name) is not None]
    return {name: value_of(schedule, name) for name in (*names, *schedule.extras)}


def _with_unit(name: str, value: Decimal, unit: str | None) -> str:
    return f"{plain(value)} {unit}" if unit and is_time(name) else plain(value)


def in_words(totals: Mapping[str, Decimal], unit: str | None = None) -> str:
    return ", ".join(f"{label_of(name)} {_with_unit(name, v, unit)}" for name, v in totals.items())


def pareto_front(
    schedules: Iterable[Schedule], axes: Sequence[str] = PAPERS_PAIR
) -> tuple[Schedule, ...]:
    """Return those that none dominates in one or two objectives. The first of equals is kept."""
    front: list[Schedule] = []
    for schedule in sorted(schedules, key=lambda s: point_of(s, axes)):
        if not front or value_of(schedule, axes[-1]) < value_of(front[-1], axes[-1]):
            front.append(schedule)
    return tuple(front)


class Bounds(tuple[Decimal, ...]):
    """No schedule is below either. They follow the pair's order, and go by name too."""

    _fields: tuple[str, ...]

    def __new__(cls, values: Mapping[str, Decimal]) -> "Bounds":
        bounds = super().__new__(cls, values.values())
        vars(bounds).update(values, _fields=tuple(values))
        return bounds

    def __getnewargs__(self) -> tuple[dict[str, Decimal]]:
        return (self._asdict(),)

    def __repr__(self) -> str:
        return f"Bounds({self._asdict()})"

    def _asdict(self) -> dict[str, Decimal]:
        return dict(zip(self._fields, self, strict=True))


def lower_bounds(packing: Packing, axes: Sequence[str] = PAPERS_PAIR) -> Bounds:
    """A user's function has none."""
    names = (name for name in axes if name in OBJECTIVES)
    return Bounds({n: OBJECTIVES[n].bound(packing.exact) * packing.exact_unit(n) for n in names})


def gaps_in_words(front: Sequence[Schedule], bounds: Bounds, unit: str | None = None) -> str:
    """How far each end of the front is from its bound."""
    parts = []
    for name, bound in bounds._asdict().items():
        least = min(value_of(schedule, name) for schedule in front)
        above = f"{100 * (least / bound - 1):.1f}%" if bound else _with_unit(name, least, unit)
        gap = "reached, so proven" if least <= bound else f"the best found is {above} above"
        parts.append(f"{OBJECTIVES[name].label} {_with_unit(name, bound, unit)} ({gap})")
    return f"Lower bounds: {', '.join(parts)}."
