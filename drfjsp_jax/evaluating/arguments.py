"""An evaluator's arguments as rows of integers, and what is wrong with them."""

from collections.abc import Mapping
from numbers import Integral
from types import ModuleType
from typing import NamedTuple, NoReturn

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, Tree
from drfjsp_jax.backend.embedding import ArrayLike, as_array
from drfjsp_jax.decoding.individuals import Individual
from drfjsp_jax.decoding.placing_order import Similarities
from drfjsp_jax.model.timing import MOST_TICKS
from drfjsp_jax.packing.chromosome import require_chromosome, require_modes
from drfjsp_jax.packing.decoder_settings import MOST_ROUNDING, WEIGHT_STEPS, exact_share
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.values import plain

Shape = tuple[int, ...]


class Arguments(NamedTuple):
    """What a call is given, as it is given."""

    population: ArrayLike
    modes: ArrayLike | None = None
    setup_weight: ArrayLike | None = None
    insertion: bool | None = None
    durations: ArrayLike | None = None
    threshold: ArrayLike | None = None

    def of_rows(self, batch: Shape, rows: Array) -> "Arguments":
        """Return the arguments of these rows alone. All of them broadcast to ``batch``."""

        def taken(argument: ArrayLike, axes: int) -> ArrayLike:
            if argument is None:
                return None
            tail = np.shape(argument)[np.ndim(argument) - axes :]
            return np.broadcast_to(np.asarray(argument), batch + tail).reshape(-1, *tail)[rows]

        return self._replace(**{name: taken(getattr(self, name), n) for name, n in _AXES.items()})


# How many axes of each argument belong to one individual
_AXES = {"population": 1, "modes": 1, "setup_weight": 0, "durations": 1, "threshold": 0}


def shaped(tree: Tree, batch: Shape) -> Tree:
    """Return results with the shape that the arguments had, in place of a row for each."""
    if len(batch) == 1:
        return tree
    return jax.tree.map(lambda x: x.reshape(*batch, *x.shape[1:]), tree)


def numbers(given: ArrayLike, name: str, size: int | None, whole: bool = False) -> Array:
    """Check an argument whose rows have this size, or are scalars."""
    shape = f"of shape [P, {size}]" if size else "from 0 to 1: one, or one for each row"
    expected = f"{name}: expected {'integers' if whole else 'numbers'} {shape}"
    try:
        array = as_array(given)
    except ValueError:
        raise InputError(f"{expected}, but its rows differ in length") from None
    is_real = not whole and jnp.issubdtype(array.dtype, jnp.floating)
    if (size and array.shape[-1:] != (size,)) or not (is_real or array.dtype.kind in "iu"):
        raise InputError(f"{expected}, not {array.dtype} of shape {list(array.shape)}")
    return _not_differentiable(array) if is_real and isinstance(array, jax.core.Tracer) else array


@jax.custom_jvp
def _not_differentiable(array: Array) -> Array:
    return array


@_not_differentiable.defjvp
def _(primals: object, tangents: object) -> NoReturn:
    raise InputError(
        "the evaluator has no gradient: it decodes in whole ticks, so its objectives are step "
        "functions of durations and weights. Take differences, or use jax.lax.stop_gradient"
    )


def integers(given: ArrayLike, name: str, size: int) -> Array:
    array = numbers(given, name, size, whole=True)
    if array.dtype.itemsize > 4 or array.dtype == np.uint32:  # narrowing must not wrap into range
        array = array.clip(-2 if array.dtype.kind == "i" else 0, 2**31 - 1)
    return array if array.dtype == INT else array.astype(INT)


def count(given: object, name: str) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < 0:
        raise InputError(f"{name}: expected a whole number from 0, not {shown(given)}")
    return int(given)


def library_of(array: Array) -> ModuleType:
    """Known values are worked out on the host, in 64 bits."""
    return jnp if isinstance(array, jax.core.Tracer) else np


def _in_steps(array: Array, steps: float, most: int) -> Array:
    """Round to the nearest of so many steps per unit. A value outside 0 to ``most`` gives -1."""
    xp = library_of(array)
    scaled = xp.asarray(array, float) * steps
    rounded: Array = xp.where((scaled >= 0) & (scaled <= most), xp.round(scaled), -1)
    return rounded.astype(INT)


def duration_ticks(packing: Packing, durations: ArrayLike, may_round: bool) -> Array:
    """Return the durations in ticks. A row that rounding would change too much is all -1."""
    times = numbers(durations, "durations", packing.shop.operations)
    xp, steps = library_of(times), float(1 / packing.instance.tick)
    ticks = _in_steps(times, steps, MOST_TICKS)
    if may_round:
        return ticks
    exact = xp.asarray(times, float) * steps
    lost = abs(exact - ticks.astype(exact.dtype)).sum(-1, keepdims=True)
    fine: Array = xp.where(lost > MOST_ROUNDING * exact.sum(-1, keepdims=True), -1, ticks)
    return fine


def _least_level(similarities: Similarities, threshold: ArrayLike) -> Array:
    """Return the first level of likeness above each threshold, or -1 if it is none.

    Fractions are rounded as the thresholds were, so that 0.2 is equal to a fifth.
    """
    shares = numbers(threshold, "threshold", None)
    xp = library_of(shares)
    shares = xp.asarray(shares, shares.dtype if shares.dtype.kind == "f" else float)
    level = xp.searchsorted(similarities.fractions.astype(shares.dtype), shares, side="right")
    checked: Array = xp.where((shares >= 0) & (shares <= 1), level, -1)
    return checked.astype(INT)


def broadcast(parts: Mapping[str, tuple[Array | None, int]]) -> tuple[list[ArrayLike], Shape]:
    """Return arrays with one row for each individual, and the shape that they broadcast to.

    Each part has the number of axes that belong to one individual.
    """
    heads = {k: a.shape[: a.ndim - axes] for k, (a, axes) in parts.items() if a is not None}
    try:
        batch = np.broadcast_shapes(*heads.values())
    except ValueError:
        counts = ", ".join(f"{name} has {list(shape)}" for name, shape in heads.items())
        raise InputError(f"the arguments differ in their number of rows: {counts}") from None

    def rows(name: str, array: Array | None) -> Array | None:
        if array is None or (len(batch) == 1 and heads[name] == batch):
            return array
        xp, tail = (
            np if isinstance(array, np.ndarray | np.generic) else jnp,
            array.shape[len(heads[name]) :],
        )
        return xp.broadcast_to(array, batch + tail).reshape(-1, *tail)

    return [rows(name, array) for name, (array, _) in parts.items()], batch


def individuals_of(
    packing: Packing, similarities: Similarities, given: Arguments, may_round: bool
) -> tuple[Individual, Shape]:
    """Return one row for each individual, and the shape that the arguments broadcast to."""
    size, modes, weight, ticks, level = packing.shop.operations, None, None, None, None
    if given.modes is not None:
        modes = integers(given.modes, "modes", size)
    if given.setup_weight is not None:
        shares = numbers(given.setup_weight, "setup_weight", None)
        weight = _in_steps(shares, WEIGHT_STEPS, WEIGHT_STEPS)
    if given.durations is not None:
        if modes is None:
            raise InputError("durations: they need modes, for a time belongs to a machine")
        ticks = duration_ticks(packing, given.durations, may_round)
    if given.threshold is not None:
        level = _least_level(similarities, given.threshold)
    arrays = integers(given.population, "population", size), modes, weight, ticks, level
    parts = {name: (a, axes) for (name, axes), a in zip(_AXES.items(), arrays, strict=True)}
    rows, batch = broadcast(parts)
    return Individual(*rows), batch


def leaves_no_choice(modes: ArrayLike) -> bool:
    """Whether it is known that none is -1. Of traced modes, only the type can tell."""
    array = as_array(modes)
    if array.dtype.kind == "u" or isinstance(array, jax.core.Tracer):
        return array.dtype.kind == "u"
    with jax.core.eval_context():
        return bool(array.min(initial=0) >= 0)


def refuse(packing: Packing, row: int, batch: Shape, given: Arguments, may_round: bool) -> None:
    """Say why this row is invalid, by the values that the user gave."""
    instance, wrong = packing.instance, given.of_rows(batch, np.array(row))
    require_chromosome(instance, wrong.population.tolist(), f"population, row {row}")
    if wrong.modes is not None:
        counts = packing.shop.mode_count.tolist()
        require_modes(instance, counts, wrong.modes.tolist(), f"modes, row {row}")
    for name in ("setup_weight", "threshold"):
        if (share := getattr(wrong, name)) is not None:
            exact_share(share, f"{name}, row {row}")
    if wrong.durations is not None:
        cause = _durations_fault(packing, wrong.durations, may_round)
        raise InputError(f"durations, row {row}{cause}")


def _durations_fault(packing: Packing, times: Array, may_round: bool) -> str:
    instance, shop, tick = packing.instance, packing.shop, plain(packing.instance.tick)
    for op in np.flatnonzero(~(times >= 0))[:1]:
        return f", operation {op}: {times[op]} is no time"
    if times.sum() / float(instance.tick) > shop.most_work:
        return (
            f": they add up to {times.sum():g}, which takes the shop past {MOST_TICKS:,} ticks of "
            f"{tick}. A coarser resolution for the Evaluator may do"
        )
    if duration_ticks(packing, times, may_round).max() < 0:
        return f": ticks of {tick} are too coarse for them. Give the Evaluator a resolution"
    return (
        ": with them the plan passes the calendar's end, as when a step that must avoid closed "
        "hours fits no shift"
    )
