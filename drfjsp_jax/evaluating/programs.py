"""The evaluator's compiled programs. Each also says which of its rows were valid."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import INT, Array, gather
from drfjsp_jax.backend.cache import program
from drfjsp_jax.backend.embedding import embedded
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.decoder import Tables, working_bytes
from drfjsp_jax.decoding.functions import Formula
from drfjsp_jax.decoding.individuals import Individual, decode_individual
from drfjsp_jax.decoding.packed import MODE
from drfjsp_jax.decoding.timeline import in_units, timeline_fields
from drfjsp_jax.model.objectives import OBJECTIVES
from drfjsp_jax.model.partial_schedule import Timed
from drfjsp_jax.model.timing import LARGEST_TOTAL
from drfjsp_jax.search.annealing.improving import LocalSearch, improved

Outputs = dict[str, Array]
# Beside the fields of a `Timeline`, these can be asked for. ``timed`` is a `Timed`.
OBJECTIVE_VALUES, TICKS, TIMED, VALID = "objectives", "ticks", "timed", "valid"


class Wanted(NamedTuple):
    outputs: tuple[str, ...]
    insertion: bool


def _objectives(tables: Tables, decoded: Decoded) -> Array:
    ticks = decoded.objectives
    values = in_units(tables.units, ticks)
    if any(counts := [OBJECTIVES[name].counts for name in tables.shop.traits.objectives]):
        values = jnp.where(np.array(counts), ticks.astype(values.dtype), values)
    return jnp.where(ticks < LARGEST_TOTAL, values, jnp.inf)


def blanked(valid: Array, array: Array) -> Array:
    """An invalid row has NaN for times, -1 for integers, and no flag."""
    blank = {"f": np.nan, "b": False}.get(array.dtype.kind, -1)
    return jnp.where(valid, array, np.array(blank).astype(array.dtype))


@program(static=2)
def evaluate(backend: Backend, wanted: Wanted, tables: Tables, rows: Individual) -> Outputs:
    vectorised = backend.vectorised

    def one(tables: Tables, given: Individual) -> Outputs:
        tables, decoded, valid = decode_individual(tables, given, wanted.insertion, vectorised)
        outputs = {
            OBJECTIVE_VALUES: _objectives(tables, decoded),
            TICKS: decoded.objectives,
            TIMED: Timed(*(getattr(decoded, name) for name in Timed._fields)),
            **timeline_fields(tables.shop, tables.units, decoded, wanted.outputs, vectorised),
        }
        chosen = {name: outputs[name] for name in wanted.outputs}
        return {**jax.tree.map(partial(blanked, valid), chosen), VALID: valid}

    size = working_bytes(tables.shop.traits)
    size += 2 * tables.plans.modes.nbytes * (rows.durations is not None)
    outputs: Outputs = backend.each(one, tables, rows, size)
    return outputs


@partial(jax.jit, static_argnums=(0, 1))
def with_functions(
    formula: Formula, columns: tuple[int, ...], constants: list[Array], outputs: Outputs
) -> Array:
    """Return all objectives. ``columns`` count the built-in ones first, and then the functions."""

    def one(constants: list[Array], row: Outputs) -> Array:
        further = blanked(row[VALID], formula.values(constants, row))
        values = [*row[OBJECTIVE_VALUES], *further]
        return jnp.stack([values[column] for column in columns])

    return embedded(jax.vmap(one, (None, 0)), constants, outputs, split=True)


class Improving(NamedTuple):
    """One row of `Evaluator.improve`'s arguments."""

    individual: Individual
    weights: Array
    key: Array
    effort: Array


@program(static=2)
def improve(
    backend: Backend, columns: tuple[int, ...], tables: tuple[Tables, LocalSearch], rows: Improving
) -> Outputs:
    """``columns`` are the built-in objectives' among the weights."""
    vectorised = backend.vectorised

    def one(shared: tuple[Tables, LocalSearch], row: Improving) -> Outputs:
        decoder, search = shared
        _, start, valid = decode_individual(decoder, row.individual, False, vectorised)
        valid &= ((row.weights >= 0) & (row.weights < np.inf)).all() & (row.effort >= 0)
        first, tick = decoder.units.first_mode, in_units(decoder.units, INT(1)).astype(jnp.float32)
        units = (1 if OBJECTIVES[name].counts else tick for name in search.names)
        weights = jnp.stack([row.weights[k] * unit for k, unit in zip(columns, units, strict=True)])
        weights = jnp.where(valid, weights, 0)
        genes = jnp.stack([start.order, start.mode - first])
        heat = search.heat_for(row.effort)
        order, choice = improved(search, genes, weights, row.key, row.effort, heat, vectorised)
        outputs = {
            "population": gather(decoder.shop.job_of, order),
            "modes": MODE.of(gather(decoder.shop.modes, first + choice)).listed,
            "first modes": MODE.of(gather(decoder.shop.modes, start.mode)).listed,
        }
        return {**jax.tree.map(partial(blanked, valid), outputs), VALID: valid}

    size = working_bytes(tables[0].shop.traits) + tables[1].working_bytes
    outputs: Outputs = backend.each(one, tables, rows, size)
    return outputs
