"""One row of an evaluator's arguments, checked and decoded inside a kernel."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, gather
from drfjsp_jax.decoding import appending
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.decoder import Tables, decode
from drfjsp_jax.decoding.packed import MODE
from drfjsp_jax.decoding.placing_order import in_precedence, label
from drfjsp_jax.decoding.timeline import Units
from drfjsp_jax.model.shop import ShopModel
from drfjsp_jax.packing.decoder_settings import WEIGHT_STEPS

if TYPE_CHECKING:
    from jaxtyping import Integer


class Individual(NamedTuple):
    """What is given of one individual.

    None leaves a part to the shop and the rule, and out of the program.
    """

    jobs: Integer[Array, "*batch operations"]
    modes: Integer[Array, "*batch operations"] | None = None  # as listed, or -1
    weight: Integer[Array, "*batch"] | None = None  # of the added setup, in 256ths, or -1
    durations: Integer[Array, "*batch operations"] | None = None  # in ticks, or -1
    least_level: Integer[Array, "*batch"] | None = None  # as in `Likeness`, or -1

    def all_given(self) -> Individual:
        """Unsigned modes leave the choice rule out of the program."""
        return self._replace(modes=None if self.modes is None else self.modes.astype(np.uint32))


def sample_like(rows: Individual, shop: ShopModel, size: int) -> Individual:
    """Return so many random and valid individuals on the host, with the parts that these have."""
    random, shape = np.random.default_rng(0), (size, shop.operations)
    may_choose = rows.modes is not None and rows.modes.dtype.kind == "i"
    parts = (
        random.permuted(np.tile(shop.job_of, (size, 1)), axis=1),
        random.integers(-1 if may_choose else 0, shop.mode_count, shape),
        random.integers(WEIGHT_STEPS + 1, size=size),
        random.integers(shop.modes.duration[shop.first_mode] + 1, size=shape),
        random.integers(1, 8, size=size),
    )
    pairs = zip(parts, rows, strict=True)
    sample: Any = (None if like is None else part.astype(like.dtype) for part, like in pairs)
    return Individual(*sample)


def _with_column(table: Array, index: int, values: Array) -> Array:
    """Rows past the values are spare, and stay as they are."""
    column = jnp.concatenate([values[: len(table)], table[len(values) :, index]])
    return jnp.where((jnp.arange(table.shape[1]) == index)[None], column[:, None], table)


def _with_durations(tables: Tables, durations: Array) -> Tables:
    """They may be 0, or shorter than any size of gap, or make the scores long."""
    shop, plans = tables.shop, tables.plans
    by_mode = gather(durations, appending.MODE.of(plans.modes).operation)
    sizes = jnp.where(jnp.arange(len(shop.sizes)) == 0, 0, shop.sizes)
    size = (by_mode[:, None] >= sizes[None, 1:]).sum(1, dtype=INT)
    modes = _with_column(shop.modes, MODE.index("duration"), by_mode)
    timing = replace(shop.timing, instants=shop.traits.instants_wait)
    return tables._replace(
        shop=replace(
            shop,
            modes=_with_column(modes, MODE.index("size"), size),
            sizes=sizes,
            traits=shop.traits._replace(instants=True, long=True, timing=timing),
        ),
        plans=replace(
            plans,
            modes=_with_column(plans.modes, appending.MODE.index("duration"), by_mode),
            timing=timing,
        ),
    )


def _rows(units: Units, modes: Array | None, ops: Array) -> tuple[Array, Array]:
    """These operations as in a plan, and the least of their modes: -2 if one does not exist."""
    first = gather(units.first_mode, ops)
    if modes is None:
        return ~first, INT(-1)
    mode = gather(modes, ops).astype(INT)
    mode = jnp.where(mode < gather(units.mode_count, ops), mode, -2)
    rows = gather(units.by_listing, first + jnp.maximum(mode, 0))
    return jnp.where(mode < 0, ~rows, rows), mode.min()


def decode_individual(
    tables: Tables, given: Individual, insertion: bool, vectorised: bool
) -> tuple[Tables, Decoded, Array]:
    """Return the individual's own tables, its schedule, and whether it is valid.

    An invalid one decodes as some valid one.
    """
    rule, valid = tables.rule, jnp.bool_(True)
    if given.weight is not None:
        rule = rule._replace(weight=jnp.maximum(given.weight, 0))
        valid &= given.weight >= 0
    if given.least_level is not None and rule.likeness is not None:
        rule = rule._replace(likeness=rule.likeness._replace(least=given.least_level))
        valid &= given.least_level >= 0
    tables = tables._replace(rule=rule)
    if given.durations is not None:
        fits = given.durations.astype(jnp.float32).sum() <= tables.units.most_work
        valid &= (given.durations >= 0).all() & fits
        tables = _with_durations(tables, jnp.where(valid, given.durations, 0))
    decoded, is_known = _decoded(tables, given, insertion, vectorised)
    if given.durations is not None:  # beyond its reach a calendar has no breaks, so all fits there
        valid &= decoded.end.max() <= tables.units.reach
    return tables, decoded, valid & is_known


def _decoded(
    tables: Tables, given: Individual, insertion: bool, vectorised: bool
) -> tuple[Decoded, Array]:
    """Also return whether its jobs and its modes exist."""
    shop, units = tables.shop, tables.units
    order, valid = label(shop, given.jobs, vectorised)
    if insertion and given.modes is None:
        return decode(tables, order, vectorised), valid
    operations = (
        np.arange(len(order), dtype=np.int32)
        if insertion
        else in_precedence(shop, order, vectorised)
    )
    rows, lowest = _rows(units, given.modes, operations)
    valid &= lowest >= -1
    if insertion:
        return decode(tables, order, vectorised, rows), valid
    chooses = None if given.modes is not None and given.modes.dtype.kind == "u" else lowest < 0
    plans, traits = tables.plans, shop.traits
    return appending.decode_plan(plans, traits, tables.rule, rows, chooses, vectorised), valid
