"""Learning the choice rule's terms for one shop, by an evolution strategy."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from drfjsp_jax.backend.arrays import INT, Array, gather
from drfjsp_jax.backend.cache import program
from drfjsp_jax.backend.contest import winner
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.decoding.decoder import Tables, decode, working_bytes
from drfjsp_jax.decoding.packed import MODE, NODE
from drfjsp_jax.decoding.placing_order import label
from drfjsp_jax.packing.decoder_settings import LARGEST_PRICE, WEIGHT_STEPS

NOISE = 0.08
LEARNING_RATE = 0.04
PRICE_SCALE = 0.5  # of a typical score: there are many prices, and noise in them does harm
PRICE_DECAY = 0.7  # a price that the gradient does not keep up falls back to 0
DEFAULT_WEIGHT = 0.75


class Terms(NamedTuple):
    """Each in 256ths, as the decoder takes them."""

    weight: Array
    time_weight: Array
    machine_prices: Array
    fixture_prices: Array  # and a last one, of 0, for no fixture


def _terms(vector: Array, machines: int, unit: Array, longest: Array) -> Terms:
    """The zero vector is the default rule. ``unit`` is a typical price in ticks."""
    most = LARGEST_PRICE / 4
    weight = jnp.clip(DEFAULT_WEIGHT + vector[0] / 2, 0, 1) * WEIGHT_STEPS
    time_weight = jnp.clip(vector[1] * WEIGHT_STEPS, -most // longest + 1, most // longest)
    prices = jnp.append(jnp.clip(vector[2:] * unit * WEIGHT_STEPS, -most, most), 0)
    parts = weight, time_weight, prices[:machines], prices[machines:]
    return Terms(*(jnp.round(part).astype(INT) for part in parts))


@program(static=1)
def _objectives(
    backend: Backend, tables: Tables, scales: Array, vectors: Array, jobs: Array
) -> Array:
    """Every perturbation decodes its chromosome, all in one batch."""
    traits = tables.shop.traits

    def one(tables: Tables, item: tuple[Terms, Array]) -> Array:
        shop, units, (terms, jobs) = tables.shop, tables.units, item
        prices = (
            terms.time_weight * MODE.of(shop.modes).duration
            + gather(terms.machine_prices, MODE.of(shop.modes).machine - traits.operations)
            + gather(terms.fixture_prices, units.fixture % len(terms.fixture_prices))
        )
        order, _ = label(shop, jobs, backend.vectorised)
        rule = tables.rule._replace(weight=terms.weight, prices=prices)
        return decode(tables._replace(rule=rule), order, backend.vectorised).objectives

    terms = jax.vmap(lambda vector: _terms(vector, traits.machines, *scales))(vectors)
    size = working_bytes(traits) + 4 * len(tables.shop.modes)
    return backend.each(one, tables, (terms, jobs), size)


def _loss(change: Array) -> Array:
    """Return the loss of log ratios.

    The first mostly varies less, and the worse of the two counts extra.
    """
    return change @ np.array([0.6, 0.4]) + 0.4 * change.max(1)


def learn(
    backend: Backend,
    tables: Tables,
    fixtures: int,
    steps: int,
    pairs: int,
    seed: int,
    on_step: Callable[[], object],
) -> tuple[Terms, tuple[float, float]]:
    """The terms, and their objectives over the default rule's.

    Each step tries ``pairs`` perturbations and their opposites on random chromosomes.
    """
    shop, random = tables.shop, np.random.default_rng(seed)
    modes = MODE.of(shop.modes[: NODE.of(shop.nodes).last_mode.max() + 1])
    tables = tables.without_idle_ranking()
    duration, load, unload = modes.duration, modes.load, modes.unload
    typical = DEFAULT_WEIGHT * (load + unload).mean() + (1 - DEFAULT_WEIGHT) * duration.mean()
    scales = np.array([PRICE_SCALE * typical, max(duration.max(), 1)], np.float32)
    vector = np.zeros(2 + shop.traits.machines + fixtures, np.float32)

    def prepare(candidate: Backend) -> Callable[[], Array]:
        sample = np.random.default_rng(0)
        vectors = NOISE * sample.standard_normal((2 * pairs, len(vector)), np.float32)
        jobs = sample.permuted(np.tile(shop.job_of, (2 * pairs, 1)), axis=1)
        return partial(_objectives, candidate, candidate.place(tables), scales, vectors, jobs)

    backend = winner(backend, ("learning", tables, pairs), prepare)
    placed = backend.place(tables)

    def logs(one: Array, other: Array) -> Array:
        """Two rules on each of the same chromosomes."""
        jobs = np.tile(random.permuted(np.tile(shop.job_of, (pairs, 1)), axis=1), (2, 1))
        vectors = np.concatenate([np.broadcast_to(v, (pairs, len(vector))) for v in (one, other)])
        return np.log1p(np.asarray(_objectives(backend, placed, scales, vectors, jobs), float))

    default = logs(vector, vector).mean(0)
    decay = np.where(np.arange(len(vector)) < 2, 0, PRICE_DECAY).astype(np.float32)
    optimiser = optax.chain(
        optax.scale_by_adam(),
        optax.stateless(lambda change, terms: change + decay * terms),
        optax.scale_by_learning_rate(optax.cosine_decay_schedule(LEARNING_RATE, steps, 0.1)),
    )
    state, update = optimiser.init(vector), jax.jit(optimiser.update)
    update = jax.numpy_dtype_promotion("standard")(update)  # optax mixes types
    for _ in range(steps):
        noise = NOISE * random.standard_normal((pairs, len(vector)), np.float32)
        plus, minus = _loss(logs(vector + noise, vector - noise) - default).reshape(2, pairs)
        change, state = update(((plus - minus) @ noise / pairs).astype(np.float32), state, vector)
        vector = vector + np.asarray(change)
        on_step()

    learned, plain = logs(vector, np.zeros_like(vector)).reshape(2, pairs, 2).mean(1)
    if _loss((learned - plain)[None])[0] > 0:  # training did harm, so the default stays
        vector, learned = np.zeros_like(vector), plain
    first, second = np.exp(learned - plain).tolist()
    return _terms(vector, shop.traits.machines, *scales), (first, second)
