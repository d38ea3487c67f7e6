"""A plan as nothing but its sequence of mounts. That settles the setup time.

A mount stays until another takes its machine or its fixture. After each, every job goes on for
as long as some mounted pair can serve it. A job is a field of bits, one for each operation and
one for its end, so a single addition carries all the jobs of a word that far.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax.backend.arrays import (
    INT,
    Array,
    gather,
    get,
    padded,
    put,
    repeat,
    table_size,
)
from drfjsp_jax.decoding.mode_tables import by_mode, chances, menu, width_of
from drfjsp_jax.model.shop import ShopModel
from drfjsp_jax.search.annealing.parameters import Mounts

if TYPE_CHECKING:
    from jaxtyping import Shaped

# Under these rules a sequence of mounts settles the setup time, apart from those mounted at first.
SUPPORTS = frozenset({"fixtures", "setups", "attached", "instants", "releases", "breaks", "state"})
SUPPORTS |= {"lags", "workers", "two parts", "unbroken", "transport", "standing"}
BITS = 32
MOST_WORDS, MOST_MACHINES, MOST_FIXTURES = 32, 32, 128
_MENU = 2048
_UNFIT = 2**15 - 1


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class MountTables:
    """What does not change. A *pair* has a machine in its high bits and a fixture in its low."""

    serves: Shaped[Array, "pairs words"]  # the operations that a pair can do
    costs: Shaped[Array, " pairs"]  # infinite if it can do none
    choices: Shaped[Array, "pairs width"]  # as in the genes, or `_UNFIT`
    menu: Array  # pairs, as often as they are to be proposed
    firsts: Shaped[Array, " words"]  # the bits of the jobs' first operations
    ends: Shaped[Array, " words"]
    bit: Shaped[Array, " width"]  # of each operation, counted through the words
    step: Shaped[Array, " width"]  # in its job
    first_mode: Shaped[Array, " width"]
    pair: Shaped[Array, " modes"]
    operations: Array
    unit: Array  # the mean cost of a mode
    tuning: Mounts = field(metadata={"static": True})
    fixture_bits: int = field(metadata={"static": True})  # as a mask


def _fields(lengths: Array) -> Array:
    """The first bit of each job. None reaches into the next word."""
    firsts, bit = [], 0
    for length in lengths.tolist():
        bit += -bit % BITS if bit % BITS + length >= BITS else 0
        firsts.append(bit)
        bit += length + 1
    return np.array(firsts)


def _words(bits: Array, shape: tuple[int, ...], *rows: Array) -> Array:
    table = np.zeros(shape, np.uint32)
    np.bitwise_or.at(table, (*rows, bits // BITS), (1 << bits % BITS).astype(np.uint32))
    return table


def mount_tables(
    shop: ShopModel, objectives: tuple[str, ...], tuning: Mounts
) -> MountTables | None:
    """Return the tables, or None if mounts do not count or a sequence would be slow to try."""
    modes, lengths, width = shop.modes, np.diff(shop.first_operation), width_of(shop)
    firsts, setups = _fields(lengths), (modes.load + modes.unload).astype(float)
    words = table_size(max(8, int(firsts[-1]) // BITS + 1))
    machines = table_size(max(8, shop.machines))
    stride = table_size(max(16, len(shop.resources.end) - shop.machines + 1))
    small = words <= MOST_WORDS and machines <= MOST_MACHINES and stride <= MOST_FIXTURES
    counts = setups.any() and "setup_time" in objectives
    if not (small and lengths.max() < BITS and counts and shop.rules <= SUPPORTS):
        return None

    pair, unit = modes.machine * stride + modes.fixture - shop.machines, setups.mean()
    step = np.arange(shop.operations) - shop.first_operation[shop.job_of]
    bit = firsts[shop.job_of] + step
    costs = np.full(machines * stride, np.inf, np.float32)
    costs[pair] = np.maximum(setups, unit / 50)  # or free mounts would pile up
    choices = np.full((len(costs), width), _UNFIT, np.int16)
    choices[pair, modes.operation] = np.arange(len(pair)) - shop.first_mode[modes.operation]
    wanted = chances(shop, tuning.thrift * np.minimum(setups / unit, 10))
    return MountTables(
        serves=_words(bit[modes.operation], (len(costs), words), pair),
        costs=costs,
        choices=choices,
        menu=menu(np.bincount(pair, wanted), _MENU),
        firsts=_words(firsts, (words,)),
        ends=_words(firsts + lengths, (words,)),
        bit=padded(bit, width),
        step=padded(step, width),
        first_mode=padded(shop.first_mode, width),
        pair=by_mode(pair),
        operations=np.array(shop.operations, np.int32),
        unit=np.array(unit, np.float32),
        tuning=tuning,
        fixture_bits=stride - 1,
    )


class Mounted(NamedTuple):
    """How things stand after some mounts."""

    pairs: Shaped[Array, " machines"]  # what is on each. The last pair of all serves nothing.
    holders: Shaped[Array, " fixtures"]  # the machine that each was last put on
    jobs: Shaped[Array, " words"]  # the bit of each one's next operation


def at_first(tables: MountTables) -> Mounted:
    fixtures = tables.fixture_bits + 1
    pairs = jnp.full(len(tables.costs) // fixtures, len(tables.costs) - 1, INT)
    return Mounted(pairs, jnp.zeros(fixtures, INT), jnp.asarray(tables.firsts))


def _machine(tables: MountTables, pair: Array) -> Array:
    return pair >> tables.fixture_bits.bit_length()


def mount(tables: MountTables, mounted: Mounted, pair: Array) -> Mounted:
    fixture = pair & tables.fixture_bits
    holder = get(mounted.holders, fixture)
    held = get(mounted.pairs, holder)
    held = jnp.where(held & tables.fixture_bits == fixture, len(tables.costs) - 1, held)
    pairs = put(put(mounted.pairs, holder, held), _machine(tables, pair), pair)

    def also(machine: Array, able: Array) -> Array:
        return able | get(tables.serves, get(pairs, machine))

    able = repeat(0, len(pairs), also, jnp.zeros_like(mounted.jobs))
    holders = put(mounted.holders, fixture, _machine(tables, pair))
    return Mounted(pairs, holders, (able + mounted.jobs) & ~able)


def undone(tables: MountTables, mounted: Mounted) -> Array:
    """How many operations are left."""
    return lax.population_count(tables.ends - mounted.jobs).astype(INT).sum(dtype=INT)


def sequence_of(tables: MountTables, genes: Array) -> tuple[Array, Array]:
    """The pairs that a plan mounts, and their number. ``genes`` is its order and its choices."""
    order, choice = genes.astype(INT)

    def note(position: Array, state: tuple[Mounted, Array, Array]) -> tuple[Mounted, Array, Array]:
        mounted, pairs, count = state
        op = get(order, position)
        pair = get(tables.pair, get(tables.first_mode, op) + get(choice, op))
        new = get(mounted.pairs, _machine(tables, pair)) != pair
        return mount(tables, mounted, pair), put(pairs, count, pair), count + new.astype(INT)

    start = at_first(tables), jnp.zeros(len(order), INT), INT(0)
    return repeat(0, tables.operations, note, start)[1:]


def genes_of(tables: MountTables, pairs: Array, count: Array) -> Array:
    """Positions and choices. Each operation takes the quickest pair of the first that serve it."""
    width = len(tables.bit)
    word, shift = tables.bit >> BITS.bit_length() - 1, (tables.bit & BITS - 1).astype(jnp.uint32)

    def assign(at: Array, state: tuple[Mounted, Array, Array]) -> tuple[Mounted, Array, Array]:
        mounted, when_done, choice = state
        mounted = mount(tables, mounted, get(pairs, at))
        done = gather(mounted.jobs - tables.firsts, word) >> shift & 1 > 0
        quickest = gather(tables.choices, mounted.pairs).min(0).astype(INT)
        now = done & (when_done > at)
        return mounted, jnp.where(now, at, when_done), jnp.where(now, quickest, choice)

    start = at_first(tables), jnp.full(width, width, INT), jnp.zeros(width, INT)
    _, when_done, choice = repeat(0, count, assign, start)
    ops = jnp.arange(width, dtype=INT)
    real = ops < tables.operations
    keys = (jnp.where(real, when_done, width) * BITS + tables.step) * width + ops
    position = (keys[None] < keys[:, None]).sum(1, dtype=INT)
    return jnp.stack([position, jnp.where(real, choice, 0)]).astype(tables.choices.dtype)
