"""An evaluator's arguments as rows of integers, and what is wrong with them."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array
from drfjsp_jax.backend.embedding import as_array
from drfjsp_jax.decoding.individuals import Individual
from drfjsp_jax.model.timing import MOST_TICKS
from drfjsp_jax.packing.chromosome import require_chromosome, require_modes
from drfjsp_jax.packing.decoder_settings import WEIGHT_STEPS, exact_share
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.shop.errors import InputError, notify
from drfjsp_jax.shop.values import plain


def _numbers(given: Any, name: str, size: int | None, whole: bool) -> Array:
    shape = f"of shape [P, {size}]" if size else "from 0 to 1: one, or one for each row"
    expected = f"{name}: expected {'integers' if whole else 'numbers'} {shape}"
    try:
        array = as_array(given)
    except ValueError:
        raise InputError(f"{expected}, but its rows differ in length") from None
    kinds = [jnp.integer] if whole else [jnp.integer, jnp.floating]
    if (size and array.shape[-1:] != (size,)) or not any(
        jnp.issubdtype(array.dtype, k) for k in kinds
    ):
        raise InputError(f"{expected}, not {array.dtype} of shape {list(array.shape)}")
    return array


def integers(given: Any, name: str, size: int) -> Array:
    array = _numbers(given, name, size, whole=True)
    if array.dtype.itemsize > 4 or array.dtype == np.uint32:  # narrowing must not wrap into range
        array = array.clip(-2 if array.dtype.kind == "i" else 0, 2**31 - 1)
    return array if array.dtype == INT else array.astype(INT)


def _in_steps(array: Array, steps: float, most: int) -> Array:
    """Round to the nearest of so many steps per unit. A value outside 0 to ``most`` gives -1."""
    xp: Any = jnp if isinstance(array, jax.core.Tracer) else np
    scaled = xp.asarray(jax.lax.stop_gradient(array) if xp is jnp else array, float) * steps
    return xp.where((scaled >= 0) & (scaled <= most), xp.round(scaled), -1).astype(INT)


def individuals_of(
    packing: Packing, population: Any, modes: Any, weight: Any, durations: Any
) -> tuple[Individual, tuple[int, ...]]:
    """One row for each individual, and the shape that the arguments broadcast to."""
    size, tick = packing.shop.operations, packing.instance.tick
    if durations is not None:
        if modes is None:
            raise InputError("durations: they need modes, for a time belongs to a machine")
        times = _numbers(durations, "durations", size, whole=False)
        durations = _in_steps(times, float(1 / tick), MOST_TICKS)
        if not isinstance(times, jax.core.Tracer):
            exact = np.asarray(times, float) / float(tick)
            if not np.isclose(exact, durations, rtol=1e-6)[durations >= 0].all():
                notify(
                    f"durations were rounded to the shop's tick of {plain(tick)}. "
                    "Give the Evaluator a finer resolution to keep more"
                )
    if weight is not None:
        weight = _in_steps(
            _numbers(weight, "setup_weight", None, False), WEIGHT_STEPS, WEIGHT_STEPS
        )
    given = {
        "population": integers(population, "population", size),
        "modes": None if modes is None else integers(modes, "modes", size),
        "setup_weight": weight,
        "durations": durations,
    }
    tails = {name: () if name == "setup_weight" else (size,) for name in given}
    heads = {k: a.shape[: a.ndim - len(tails[k])] for k, a in given.items() if a is not None}
    try:
        batch = np.broadcast_shapes(*heads.values())
    except ValueError:
        counts = ", ".join(f"{name} has {list(shape)}" for name, shape in heads.items())
        raise InputError(f"the arguments differ in their number of rows: {counts}") from None

    def rows(name: str) -> Any:
        if (array := given[name]) is None or (len(batch) == 1 and heads[name] == batch):
            return array
        xp: Any = np if isinstance(array, np.ndarray | np.generic) else jnp
        return xp.broadcast_to(array, batch + tails[name]).reshape(-1, *tails[name])

    return Individual(*map(rows, given)), batch


def leaves_no_choice(modes: Any) -> bool:
    """Whether it is known that none is -1. Of traced modes, only the type can tell."""
    array = as_array(modes)
    if array.dtype.kind == "u" or isinstance(array, jax.core.Tracer):
        return array.dtype.kind == "u"
    with jax.core.eval_context():
        return bool(array.min(initial=0) >= 0)


def refuse(packing: Packing, row: int, batch: tuple[int, ...], *arguments: Any) -> None:
    """Say why this row is invalid, by the values that the user gave."""
    population, modes, weight, durations = arguments

    def part(given: Any, *tail: int) -> Any:
        return np.broadcast_to(np.asarray(given), batch + tail).reshape(-1, *tail)[row]

    size = packing.shop.operations
    require_chromosome(packing.instance, part(population, size).tolist(), f"population, row {row}")
    if modes is not None:
        counts = packing.shop.mode_count.tolist()
        require_modes(packing.instance, counts, part(modes, size).tolist(), f"modes, row {row}")
    if weight is not None:
        exact_share(part(weight), f"setup_weight, row {row}")
    times = part(durations, size)
    for op in np.flatnonzero(~(times >= 0))[:1]:
        raise InputError(f"durations, row {row}, operation {op}: {times[op]} is no time")
    raise InputError(
        f"durations, row {row}: they add up to {times.sum():g}, which takes the shop past "
        f"{MOST_TICKS:,} ticks of {plain(packing.instance.tick)}"
    )
