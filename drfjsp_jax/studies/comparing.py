"""`study`: any algorithms over shops and seeds, at equal evaluations."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import jax
import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from drfjsp_jax.checking.building import checked_record
from drfjsp_jax.evaluating.evaluator import Evaluator
from drfjsp_jax.pareto.indicators import Points, non_dominated
from drfjsp_jax.results.criteria import Objectives, criteria_of
from drfjsp_jax.results.fronts import point_of
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.settings import LIMITS
from drfjsp_jax.running.solve import solve
from drfjsp_jax.shop.errors import InputError, notify, shown, without_notes
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.values import Record, Whole
from drfjsp_jax.studies.measures import against_pooled
from drfjsp_jax.studies.summaries import METHOD, TOO_FEW, Row, SummaryTable, comparison

OwnAlgorithm = Callable[[Evaluator, jax.Array, int], ArrayLike]
Contestant = OwnAlgorithm | Mapping[str, Any]
Shops = Instance | Sequence[Instance] | Mapping[str, Instance]
COLUMNS = ("hypervolume", "igd_plus")


class _Budget(Record):
    seeds: Annotated[Whole, Field(ge=1, le=1000)]
    evaluations: Annotated[Whole, Field(ge=1, le=10**15)]


@dataclass(frozen=True, repr=False)
class Study:
    """What `study` measured.

    Attributes
    ----------
    fronts
        Each run's non-dominated points, by its shop, its algorithm and its seed.
    """

    fronts: Mapping[tuple[str, str, int], Points]
    _runs: Sequence[Row]
    _tables: Sequence[SummaryTable]

    def rows(self) -> list[Row]:
        """Return one plain dict for each run, for `pandas.DataFrame`."""
        renamed = {"variant": "algorithm"}
        return [{renamed.get(key, key): value for key, value in run.items()} for run in self._runs]

    def to_markdown(self) -> str:
        """Return a table of hypervolume, where more is better, and one of IGD+, where less is."""
        return "\n\n".join([METHOD, *(table.to_markdown() for table in self._tables)])

    def to_latex(self) -> str:
        """Return the same tables for LaTeX. They need no package."""
        return "\n\n".join(table.to_latex() for table in self._tables)

    def __repr__(self) -> str:
        return self.to_markdown()


def _named(shops: Shops) -> dict[str, Instance]:
    listed = [shops] if isinstance(shops, Instance) else shops
    if not isinstance(listed, Mapping | list | tuple) or not listed:
        raise InputError(f"shops: expected a list of shops, or shops by name, not {shown(shops)}")
    given = dict(listed) if isinstance(listed, Mapping) else dict(enumerate(listed))
    for key, shop in given.items():
        if not isinstance(shop, Instance):
            kind = type(shop).__name__
            raise InputError(
                f"shops[{key!r}]: expected a shop from read() or generate(), not a {kind}"
            )
    if isinstance(listed, Mapping):
        return {str(name): shop for name, shop in listed.items()}
    names = [shop.name for shop in listed]
    labels = (n if names.count(n) == 1 else f"{n} ({k})" for k, n in enumerate(names, 1))
    return dict(zip(labels, listed, strict=True))


def _require_usable(
    name: str, algorithm: Contestant, shop: Instance, objectives: Objectives
) -> None:
    """Refuse wrong settings now, and not after hours of other runs."""
    place = f"algorithms[{name!r}]"
    if callable(algorithm):
        return
    if not isinstance(algorithm, Mapping):
        raise InputError(f"{place}: expected a function or settings, not {shown(algorithm)}")
    if fixed := algorithm.keys() & {*LIMITS, "seed", "objectives"}:
        raise InputError(f"{place}, {min(fixed)}: a study decides this itself")
    settings = {key: value for key, value in algorithm.items() if key != "config"}
    try:
        with without_notes():
            make_request(shop, algorithm.get("config"), settings, objectives)
    except InputError as error:
        raise InputError(*(f"{place}, {problem}" for problem in error.problems)) from None


def _front_of(name: str, points: ArrayLike, objectives: int) -> Points:
    try:
        front = non_dominated(points)
    except InputError as error:
        cause = re.sub(r"^points: ", "", str(error))
        raise InputError(f"algorithms[{name!r}]: it must return points: {cause}") from None
    if front.shape[1] != objectives:
        raise InputError(
            f"algorithms[{name!r}]: it must return {objectives} objectives, not {front.shape[1]}"
        )
    return front


def study(
    algorithms: Mapping[str, Contestant],
    shops: Shops,
    *,
    evaluations: int,
    seeds: int = 10,
    objectives: Objectives = None,
) -> Study:
    """Run each algorithm with each seed on each shop, and compare the fronts.

    A shop's reference is the best of all its fronts together. Each algorithm is tested against the
    last one, by Mann and Whitney's rank test with Holm's correction.

    Parameters
    ----------
    algorithms
        By name, either settings of `solve`, or a function ``(evaluator, key, evaluations)`` that
        returns points ``[P, objectives]``. A function must keep to the budget itself.
    shops
        A list, or shops by name.
    evaluations
        The budget of each run.
    seeds
        How many, from 0.
    objectives
        As for `Evaluator`.
    """
    budget = checked_record(_Budget, {"seeds": seeds, "evaluations": evaluations}, "study")
    if not isinstance(algorithms, Mapping) or not algorithms:
        raise InputError(f"algorithms: expected some by name, not {shown(algorithms)}")
    named, fronts, runs = _named(shops), dict[tuple[str, str, int], Points](), list[Row]()
    listed = {name: criteria_of(shop, objectives).entries for name, shop in named.items()}
    for title, shop in named.items():
        for name, algorithm in algorithms.items():
            _require_usable(name, algorithm, shop, listed[title])
    for title, shop in named.items():
        evaluator, of_shop = Evaluator(shop, objectives=listed[title]), {}
        for name, algorithm in algorithms.items():
            for seed in range(budget.seeds):
                points = _run(algorithm, evaluator, shop, listed[title], seed, budget.evaluations)
                of_shop[title, name, seed] = _front_of(name, points, len(evaluator.objectives))
        for (_, name, seed), row in zip(of_shop, against_pooled([*of_shop.values()]), strict=True):
            runs.append({"shop": title, "variant": name, "seed": seed} | row)
        fronts |= of_shop
    tables = [comparison(runs, list(algorithms), column) for column in COLUMNS]
    if any(TOO_FEW in table.method for table in tables):
        notify(f"study: with {budget.seeds} seeds, no p can fall below 0.05")
    return Study(fronts, runs, tables)


def _run(
    algorithm: Contestant,
    evaluator: Evaluator,
    shop: Instance,
    objectives: Objectives,
    seed: int,
    evaluations: int,
) -> ArrayLike:
    if callable(algorithm):
        return algorithm(evaluator, jax.random.key(seed), evaluations)
    result = solve(shop, **algorithm, objectives=objectives, evaluations=evaluations, seed=seed)
    return np.array(
        [point_of(schedule, evaluator.objectives) for schedule in result.schedules], float
    )
