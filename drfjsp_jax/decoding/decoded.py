"""What a decoder returns for one individual."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from drfjsp_jax.backend.arrays import Array

if TYPE_CHECKING:
    from jaxtyping import Bool, Integer


class Decoded(NamedTuple):
    """What a program does not use of it is left out of that program."""

    objectives: Integer[Array, "*batch objectives"]  # those of `Traits.objectives`, in ticks
    order: Integer[Array, "*batch operations"]  # as placed. The rest go by operation.
    mode: Integer[Array, "*batch operations"]  # rows of the model's modes
    start: Integer[Array, "*batch operations"]
    end: Integer[Array, "*batch operations"]
    joins: Bool[Array, "*batch operations"]  # it skips loading
    goes_on: Bool[Array, "*batch operations"]  # it skips unloading
    changeover: Integer[Array, "*batch operations"]
    # The nodes before it on its machine and its fixture, unless they follow from the order
    neighbours: tuple[Array, Array] | None = None
