"""Decoded schedules as arrays in the shop's own unit and numbering."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp

from drfjsp_jax.backend.arrays import Array, gather
from drfjsp_jax.decoding import waiting
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.packed import MODE, PackedShop

if TYPE_CHECKING:
    from jaxtyping import Float, Integer

Field = Any  # an array, or whatever `jax.tree.map` has made of it


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Timeline:
    """One value per operation, in the order of ``instance.operations``.

    It is a pytree, and unpacks to ``start, end, machine, fixture``. The others go by name.

    Attributes
    ----------
    start, end
        Of processing, in the shop's unit. Closed hours may lie between them.
    duration
        The processing time, without pauses.
    machine, fixture, worker
        Indices into the shop's lists of those; -1 for none, as in an outside step.
    mode
        An index into the operation's `Evaluator.modes`.
    changeover, load, unload, setup
        The setup times before it and after it, which are 0 where they are skipped, and their sum.
    waits_for
        The operation whose end, unloading or hand-on let it start. It is -1 if that was time 0,
        a release or the shop's state.
    critical
        Whether it is on a chain of ``waits_for`` that ends at the makespan.
    """

    start: Field
    end: Field
    machine: Field
    fixture: Field
    mode: Field = None
    worker: Field = None
    changeover: Field = None
    load: Field = None
    unload: Field = None
    duration: Field = None
    waits_for: Field = None
    critical: Field = None
    _fields: ClassVar[tuple[str, ...]] = ("start", "end", "machine", "fixture")

    @property
    def setup(self) -> Field:
        return self.changeover + self.load + self.unload

    def __iter__(self) -> Iterator[Field]:
        return (getattr(self, name) for name in self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __getitem__(self, index: int | slice) -> Field:
        return (*self,)[index]

    def _replace(self, **changes: Field) -> Timeline:
        return replace(self, **changes)

    def _asdict(self) -> dict[str, Field]:
        return dict(vars(self))


FIELDS = tuple(field.name for field in fields(Timeline))
TIMES = ("start", "end", "changeover", "load", "unload", "duration")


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
    reach: Integer[Array, ""]  # the calendar is known up to this tick


def in_units(units: Units, ticks: Array) -> Array:
    """Return ticks in the shop's unit, with the same last bit in every layout.

    XLA multiplies by the reciprocal if all elements have one divisor, so here they do not.
    """
    divisor = jnp.where(ticks == 0, 1, units.tick[1])
    return ticks.astype(units.tick.dtype) * units.tick[0] / divisor


def timeline_fields(
    shop: PackedShop, units: Units, decoded: Decoded, wanted: Collection[str], vectorised: bool
) -> dict[str, Array]:
    """Return the ``wanted`` fields of the schedule's `Timeline`."""
    modes = MODE.of(gather(shop.modes, decoded.mode))
    ticks = {
        "start": decoded.start,
        "end": decoded.end,
        "changeover": decoded.changeover,
        "load": jnp.where(decoded.joins, 0, modes.load),
        "unload": jnp.where(decoded.goes_on, 0, modes.unload),
        "duration": modes.duration,
    }
    arrays = {name: in_units(units, values) for name, values in ticks.items()}
    for name in ("machine", "fixture", "worker"):
        arrays[name] = gather(getattr(units, name), decoded.mode)
    arrays["mode"] = modes.listed
    if "waits_for" in wanted or "critical" in wanted:
        arrays["waits_for"] = waiting.waits_for(shop, decoded, vectorised)
        arrays["critical"] = waiting.critical(shop, decoded, arrays["waits_for"], vectorised)
    return {name: array for name, array in arrays.items() if name in wanted}
