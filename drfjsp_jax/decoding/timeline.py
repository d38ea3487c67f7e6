"""Decoded schedules as arrays in the shop's own unit and numbering."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import Array, gather
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.packed import MODE, PackedShop
from drfjsp_jax.shop.errors import InputError

if TYPE_CHECKING:
    from jaxtyping import Float, Integer


_BY_NAME = ("mode", "worker", "changeover", "load", "unload")


class _Four(NamedTuple):
    start: Array
    end: Array
    machine: Array
    fixture: Array


@jax.tree_util.register_pytree_node_class
class Timeline(_Four):
    """One value per operation, in the order of ``instance.operations``.

    It unpacks to ``start, end, machine, fixture``. The others go by name only.

    Attributes
    ----------
    start, end
        Of processing, in the shop's unit.
    machine, fixture
        Indices into ``instance.machines`` and ``instance.fixtures``; -1 for none.
    mode
        An index into the operation's `Evaluator.modes`.
    worker
        An index into ``instance.workers``, or -1.
    changeover, load, unload, setup
        The setup times before it and after it, which are 0 where they are skipped, and their sum.
    """

    mode: Any = None
    worker: Any = None
    changeover: Any = None
    load: Any = None
    unload: Any = None

    @property
    def setup(self) -> Any:
        return self.changeover + self.load + self.unload

    def tree_flatten(self) -> tuple[tuple[Any, ...], None]:
        return (*self, *(getattr(self, name) for name in _BY_NAME)), None

    @classmethod
    def tree_unflatten(cls, _: None, arrays: Any) -> Timeline:
        timeline = cls(*arrays[:4])
        vars(timeline).update(zip(_BY_NAME, arrays[4:], strict=True))
        return timeline


ExtraObjective = Callable[[Timeline], Array]


class Units(NamedTuple):
    """The tables that turn the kernels' numbers into the user's."""

    tick: Float[Array, "2"]  # its numerator and denominator
    machine: Integer[Array, " modes"]  # as in a `Timeline`
    fixture: Integer[Array, " modes"]
    worker: Integer[Array, " modes"]
    by_listing: Integer[Array, " modes"]  # the rows, with each operation's in their listed order
    first_mode: Integer[Array, " operations"]
    mode_count: Integer[Array, " operations"]
    most_work: Float[Array, ""]  # given durations may add up to so many ticks


def in_units(units: Units, ticks: Array) -> Array:
    """Return ticks in the shop's unit, with the same last bit in every layout.

    XLA multiplies by the reciprocal if all elements have one divisor, so here they do not.
    """
    divisor = jnp.where(ticks == 0, 1, units.tick[1])
    return ticks.astype(units.tick.dtype) * units.tick[0] / divisor


def timeline(shop: PackedShop, units: Units, decoded: Decoded) -> Timeline:
    modes = MODE.of(gather(shop.modes, decoded.mode))
    load, unload = (
        jnp.where(decoded.joins, 0, modes.load),
        jnp.where(decoded.goes_on, 0, modes.unload),
    )
    times = decoded.start, decoded.end, decoded.changeover, load, unload
    start, end, *setups = (in_units(units, ticks) for ticks in times)
    machine, fixture, worker = (
        gather(x, decoded.mode) for x in (units.machine, units.fixture, units.worker)
    )
    return Timeline.tree_unflatten(
        None, (start, end, machine, fixture, modes.listed, worker, *setups)
    )


def require_scalars(functions: Mapping[str, ExtraObjective], operations: int) -> None:
    times, indices = (np.zeros(operations, kind) for kind in ("float32", "int32"))
    sample = Timeline.tree_unflatten(None, (*[times] * 2, *[indices] * 4, *[times] * 3))
    for number, (name, function) in enumerate(functions.items()):
        value = jax.eval_shape(function, sample)
        if getattr(value, "shape", None) != ():
            raise InputError(
                f"objectives[{number}]: it must return one number, not {value} ({name})"
            )


def values_of(
    backend: Backend, functions: tuple[ExtraObjective, ...], timelines: Timeline
) -> Array:
    """``[P, functions]``. They may hold any primitive, so they run outside the decoder's kernel."""

    def values(_: None, one: Timeline) -> Array:
        return jnp.stack([jnp.asarray(f(one)).astype(one.start.dtype) for f in functions])

    return backend.as_arrays().each(values, None, timelines, 64 * timelines.start.shape[1])
