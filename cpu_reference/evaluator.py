"""The reference behind the arguments of `drfjsp_jax.Evaluator`, for equivalence tests."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpu_reference.bookings import Bookings
from cpu_reference.decoder import placed
from cpu_reference.timeline import timeline_of
from drfjsp_jax.checking.rounding import as_resolution
from drfjsp_jax.packing.chromosome import require_modes
from drfjsp_jax.packing.decoder_settings import (
    LearnedTerms,
    Tuned,
    decoder_settings,
    for_durations,
    inserts,
)
from drfjsp_jax.replanning.remainder import plannable
from drfjsp_jax.results.criteria import Objectives, criteria_of
from drfjsp_jax.shop.errors import InputError
from drfjsp_jax.shop.instance import Instance, require_instance
from drfjsp_jax.shop.schedule import Schedule


def _array(given: ArrayLike, name: str, size: int | None, kinds: str) -> NDArray[Any]:
    """Return an argument with a last axis for one individual's values."""
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name}: its rows differ in length") from None
    if array.dtype.kind not in kinds or (size and array.shape[-1:] != (size,)):
        expected = (
            f"{'numbers' if 'f' in kinds else 'integers'} of shape {['P', size] if size else ['P']}"
        )
        raise InputError(
            f"{name}: expected {expected}, not {array.dtype} of shape {[*array.shape]}"
        )
    return array if size else array[..., None]


def _on_ticks(shop: Instance, durations: Sequence[float]) -> list[Decimal]:
    if wrong := [time for time in durations if not 0 <= time < float("inf")]:
        raise InputError(f"durations: {wrong[0]} is no time")
    return [round(time * float(1 / shop.tick)) * shop.tick for time in durations]


class Evaluator:
    """It takes the arguments of `drfjsp_jax.Evaluator`, and returns NumPy arrays in 64 bits.

    ``layout`` and ``devices`` make no difference here.
    """

    def __init__(
        self,
        instance: Instance,
        threshold: float | None = None,
        setup_weight: float | None = None,
        *,
        rule: Tuned | LearnedTerms | None = None,
        layout: str = "auto",
        devices: int | None = None,
        objectives: Objectives = None,
        resolution: float | None = None,
    ) -> None:
        require_instance(instance)
        shop = plannable(instance)
        self.instance = shop if resolution is None else shop.finer(as_resolution(resolution))
        self._for_durations = for_durations(shop) if resolution is None else self.instance
        self._settings = decoder_settings(threshold, setup_weight, rule)
        self._criteria = criteria_of(shop, objectives)

    @property
    def objectives(self) -> tuple[str, ...]:
        return self._criteria.names

    def _bookings(
        self,
        population: ArrayLike,
        modes: ArrayLike | None = None,
        setup_weight: ArrayLike | None = None,
        insertion: bool | None = None,
        durations: ArrayLike | None = None,
        threshold: ArrayLike | None = None,
    ) -> tuple[Iterator[Bookings], tuple[int, ...]]:
        """Return each individual's bookings, and the shape that the arguments broadcast to."""
        shop, usual = self.instance if durations is None else self._for_durations, self._settings
        size, insertion = len(shop.operations), inserts(insertion, durations is not None)
        if durations is not None and modes is None:
            raise InputError("durations: they need modes, for a time belongs to a machine")
        arrays = (
            _array(population, "population", size, "iu"),
            _array([-1] * size if modes is None else modes, "modes", size, "iu"),
            _array([0] * size if durations is None else durations, "durations", size, "iuf"),
            _array(usual.threshold if threshold is None else threshold, "threshold", None, "iuf"),
            _array(
                usual.setup_weight if setup_weight is None else setup_weight,
                "setup_weight",
                None,
                "iuf",
            ),
        )
        try:
            batch = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
        except ValueError:
            raise InputError("the arguments differ in their number of rows") from None

        def one(index: tuple[int, ...]) -> Bookings:
            jobs, chosen, times, *shares = (
                np.broadcast_to(a, (*batch, a.shape[-1]))[index] for a in arrays
            )
            require_modes(shop, list(map(len, shop.options)), chosen.tolist())
            settings = usual._replace(threshold=shares[0][0], setup_weight=shares[1][0])
            exact = None if durations is None else _on_ticks(shop, times.tolist())
            table = placed(shop, jobs.tolist(), settings, chosen.tolist(), insertion, exact)
            if exact and max(table.end.values()) > shop.reach:
                raise InputError("durations: with them the plan passes the calendar's end")
            return table

        return map(one, np.ndindex(batch)), batch

    def _values(self, table: Bookings) -> list[float]:
        totals, functions = table.totals(), self._criteria.named_functions
        timeline = Timeline(**timeline_of(table)) if functions else None
        return [
            float(functions[name](timeline) if name in functions else totals[name] or 0)
            for name in self.objectives
        ]

    def __call__(
        self, population: ArrayLike, *arguments: Any, timelines: bool = False, **keywords: Any
    ) -> Any:
        """Return the objectives, ``[P, objectives]``, and with ``timelines`` those too."""
        tables, batch = self._bookings(population, *arguments, **keywords)
        rows = [(self._values(t), timeline_of(t) if timelines else {}) for t in tables]
        points = np.reshape([values for values, _ in rows], (*batch, len(self.objectives)))
        if not timelines:
            return points
        fields = {k: np.reshape([row[k] for _, row in rows], (*batch, -1)) for k in rows[0][1]}
        return points, Timeline(**fields)

    def schedules(self, population: ArrayLike, *arguments: Any, **keywords: Any) -> list[Schedule]:
        return [table.schedule() for table in self._bookings(population, *arguments, **keywords)[0]]

    def timelines(self, population: ArrayLike, *arguments: Any, **keywords: Any) -> "Timeline":
        timeline: Timeline = self(population, *arguments, timelines=True, **keywords)[1]
        return timeline


class Timeline(SimpleNamespace):
    """The fields of `drfjsp_jax.Timeline`, as NumPy arrays."""

    def __init__(self, **fields: ArrayLike) -> None:
        super().__init__(**{name: np.asarray(values) for name, values in fields.items()})

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return iter((self.start, self.end, self.machine, self.fixture))


def decode(
    instance: Instance,
    chromosome: ArrayLike,
    threshold: float | None = None,
    setup_weight: float | None = None,
    rule: Tuned | LearnedTerms | None = None,
    *,
    resolution: float | None = None,
    **arguments: Any,
) -> Schedule:
    """Return the schedule of one chromosome. ``arguments`` are those of an evaluator's call."""
    evaluate = Evaluator(instance, threshold, setup_weight, rule=rule, resolution=resolution)
    schedules = evaluate.schedules(chromosome, **arguments)
    if len(schedules) != 1:
        raise InputError(f"chromosome: expected one, not {len(schedules)}. Use an Evaluator")
    return schedules[0]
