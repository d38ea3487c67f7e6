"""What a front can trade off. A run has a *pair* of these, and all else follows it."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from drfjsp_jax.problem import bounds
from drfjsp_jax.problem.instance import Instance, plain
from drfjsp_jax.problem.schedule import Schedule

Pair = tuple[str, str]


class Objective(NamedTuple):
    """``name`` is its key in files, in settings and in the kernels' totals."""

    name: str
    label: str
    pick: str  # what `--pick` calls the schedule that has the least of it
    value: Callable[[Schedule], Decimal]
    bound: Callable[[Instance], int]  # no schedule has fewer ticks


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("makespan", "makespan", "fastest", lambda s: s.makespan, bounds.makespan),
        Objective(
            "setup_time", "setup time", "least-setup", lambda s: s.setup_time, bounds.setup_time
        ),
    )
}
PAPERS_PAIR: Pair = ("makespan", "setup_time")


def point_of(schedule: Schedule, pair: Pair) -> tuple[Decimal, Decimal]:
    return OBJECTIVES[pair[0]].value(schedule), OBJECTIVES[pair[1]].value(schedule)


def labels_of(pair: Pair) -> list[str]:
    return [OBJECTIVES[name].label for name in pair]


def totals_of(schedule: Schedule) -> dict[str, Decimal]:
    """Every objective that the schedule has, by name."""
    return {name: objective.value(schedule) for name, objective in OBJECTIVES.items()}


def in_words(totals: Mapping[str, Decimal]) -> str:
    return ", ".join(f"{OBJECTIVES[name].label} {plain(value)}" for name, value in totals.items())


def pareto_front(schedules: Iterable[Schedule], pair: Pair = PAPERS_PAIR) -> tuple[Schedule, ...]:
    """The non-dominated schedules by the first objective. The first of equals is kept."""
    front: list[Schedule] = []
    for schedule in sorted(schedules, key=lambda s: point_of(s, pair)):
        if not front or point_of(schedule, pair)[1] < point_of(front[-1], pair)[1]:
            front.append(schedule)
    return tuple(front)


class Bounds(tuple[Decimal, ...]):
    """No schedule is below either. They follow the pair's order, and go by name too."""

    _fields: tuple[str, ...]

    def __new__(cls, values: Mapping[str, Decimal]) -> "Bounds":
        own = super().__new__(cls, values.values())
        vars(own).update(values, _fields=tuple(values))
        return own

    def __getnewargs__(self) -> tuple[dict[str, Decimal]]:
        return (self._asdict(),)

    def __repr__(self) -> str:
        return f"Bounds({self._asdict()})"

    def _asdict(self) -> dict[str, Decimal]:
        return dict(zip(self._fields, self, strict=True))


def lower_bounds(instance: Instance, pair: Pair = PAPERS_PAIR) -> Bounds:
    return Bounds({name: OBJECTIVES[name].bound(instance) * instance.tick for name in pair})
