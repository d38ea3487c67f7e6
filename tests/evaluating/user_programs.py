"""Random programs around the public functions, as users might write them.

    python -m tests.evaluating.user_programs FIRST_SEED COUNT

XLA ends the process on some faults, so each program is printed before it is compiled. Every
wrapper leaves its function's value as it is, which gives the expected result.
"""

import contextlib
import random
import sys

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from drfjsp_jax import (
    Evaluator,
    crossover,
    crossover_modes,
    crowding_distance,
    mutate,
    mutate_modes,
    non_dominated_rank,
    survivors,
)
from drfjsp_jax.generating.generator import add_due_dates, add_fixtures, add_week, random_shop
from tests import shops


def mesh(kind=jax.sharding.AxisType.Auto):
    return jax.make_mesh((2,), ("mine",), axis_types=(kind,))


def first(tree):
    return jax.tree.map(lambda x: x[0], tree)


def both_ways(rows):
    return jnp.stack([rows, rows[::-1]])


def blank(f, rows):
    """Inside a `shard_map` it varies as the rows do."""
    return jax.tree.map(lambda x: jnp.full(x.shape, rows[0, 0], x.dtype), jax.eval_shape(f, rows))


def twice(f, rows):
    return jax.tree.map(lambda a, b: jnp.where(rows[0, 0] >= 0, a, b), f(rows), f(rows[::-1]))


def unused(f, rows):
    f(rows[:1])
    return lax.optimization_barrier((f(rows), f(rows[::-1])))[0]


def scan(f, rows):
    return first(lax.scan(lambda own, _: (own[::-1], f(own)), rows, length=2)[1])


def call_then_scan(f, rows):
    def step(state, _):
        return (state[0][::-1], f(state[0][::-1])), None

    return lax.scan(step, (rows, f(rows)), length=2)[0][1]


def cond(f, rows):
    return lax.cond(rows[0, 0] >= 0, f, lambda rows: blank(f, rows), rows)


def constant_cond(f, rows):
    return lax.cond(jnp.bool_(True), f, lambda rows: f(rows[::-1]), rows)


def while_loop(f, rows):
    start = jnp.minimum(rows[0, 0], 0), blank(f, rows)
    return lax.while_loop(lambda s: s[0] < 2, lambda s: (s[0] + 1, f(rows)), start)[1]


def loop_of_one_turn(f, rows):
    return lax.fori_loop(0, 1, lambda *_: f(rows), blank(f, rows))


def vmap(f, rows):
    return first(jax.vmap(f)(both_ways(rows)))


def vmap_over_another(f, rows):
    return first(jax.vmap(lambda _: f(rows))(jnp.arange(3)))


def shard_map(f, rows):
    def part(rows):
        return jax.tree.map(lambda x: x[None], f(rows[0]))

    spec = jax.P("mine")
    return first(jax.shard_map(part, mesh=mesh(), in_specs=spec, out_specs=spec)(both_ways(rows)))


def jit(f, rows):
    return jax.jit(f)(rows)


def checkpoint(f, rows):
    return jax.checkpoint(f)(rows)


def grad(f, rows):
    def loss(scale):
        found = f(rows)
        return scale * jax.tree.leaves(found)[0].astype(float).sum(), found

    return jax.grad(loss, has_aux=True)(1.0)[1]


WRAPPERS = [twice, unused, scan, call_then_scan, cond, constant_cond, while_loop, loop_of_one_turn]
WRAPPERS += [vmap, vmap_over_another, shard_map, jit, checkpoint, grad]


def draw_shop(draw):
    if draw.random() < 0.4:
        return shops.mixed_shop(draw, **draw.choice([*shops.KINDS.values()]))
    sizes = draw.choice([(1, 1, 1), (1, 3, 2), (2, 1, 3), (3, 3, 3), (10, 6, 6), (20, 12, 15)])
    shop = random_shop(*sizes)
    shop = add_fixtures(shop) if draw.random() < 0.7 else shop
    shop = add_due_dates(shop, 2) if draw.random() < 0.3 else shop
    return add_week(shop) if draw.random() < 0.3 else shop


def draw_function(draw, evaluate, layout):
    def points(rows):
        return rows[:, :draw_columns].astype(kind)

    def crowding(points):
        return crowding_distance(points, non_dominated_rank(points, layout=layout))

    def priced(price, rows):
        """A new evaluator, whose objective closes over a value."""
        cost = ("cost", lambda timeline: price * timeline.duration.max() + timeline.end[0])
        return Evaluator(evaluate.instance, layout=layout, objectives=["makespan", cost])(rows)

    def changing(rows):
        """One objective reads a variable that changes between two calls."""
        prices = [1.0]
        cost = ("cost", lambda timeline: prices[0] * timeline.end.max())
        scored = Evaluator(evaluate.instance, layout=layout, objectives=[cost])
        before, prices[0] = scored(rows), 4.0
        return jnp.where(scored(rows) == 4 * before, before, jnp.nan)

    def bred(rows):
        return mutate(key(), crossover(key(), rows, mutate(key(), rows)))

    def with_modes(rows):
        modes = mutate_modes(key(), rows * 0, evaluate.modes.count, 0.5)
        return evaluate(rows, crossover_modes(key(), modes, rows * 0), insertion=False)

    def key():
        return jax.random.key(seed)

    seed, constant = draw.randrange(99), evaluate.random_population(3)
    draw_columns, kind = draw.choice([1, 2, 2, 2, 3]), draw.choice([np.int32, np.float32])
    functions = {
        "objectives": evaluate,
        "ticks": evaluate.ticks,
        "one objective": lambda rows: evaluate(rows)[:, 1],
        "timelines": evaluate.timelines,
        "machines": lambda rows: evaluate.timelines(rows).machine,
        "ranks of objectives": lambda rows: non_dominated_rank(evaluate(rows), layout=layout),
        "ranks": lambda rows: non_dominated_rank(points(rows), layout=layout),
        "appended": lambda rows: evaluate(rows, rows % 2 - 1, insertion=False),
        "scenarios": lambda rows: evaluate(rows, rows * 0, rows[:, 0] % 2, durations=rows),
        "survivors": lambda rows: survivors(points(rows), 1, "distinct", layout=layout),
        "thresholds": lambda rows: evaluate(rows, threshold=(rows[:, 0] % 3).astype(float) / 2),
        "both": lambda rows: evaluate(rows, timelines=True),
        "traced price": lambda rows: priced(2.0 ** (rows.sum() % 2).astype(float), rows),
        "prices for a constant": lambda rows: jax.vmap(lambda price: priced(price, constant))(
            2.0 ** jnp.minimum(jnp.arange(2), rows.sum()).astype(float)
        ),
        "changing price": changing,
        "operators": bred,
        "operators for modes": with_modes,
        "improved": lambda rows: evaluate.improve(key(), rows, None, np.ones(2), effort=2),
        "niches": lambda rows: survivors(points(rows), 1, "nsga3", layout=layout),
        "crowding": lambda rows: crowding(points(rows)),
    }
    return draw.choice([*functions.items()])


def run(seed):
    draw = random.Random(seed)
    shop, layout = draw_shop(draw), draw.choice(["cpu"] * 5 + ["accelerator"])
    settings = {"threshold": draw.choice([1, 0.2]), "devices": draw.choice([1, 2])}
    evaluate = Evaluator(shop, layout=layout, **settings)
    name, function = draw_function(draw, evaluate, layout)
    size = draw.choice([1, 2, 7, 64, 1024] + [9000] * (name in ("ranks", "crowding", "survivors")))
    population = evaluate.random_population(size, seed)
    wrappers = draw.sample(WRAPPERS, draw.choice([0, 1, 1, 2, 2, 3]))
    source = draw.choice(["argument"] * 3 + ["constant", "one row", "sharded", "mesh", "explicit"])
    if source in ("mesh", "explicit") and shard_map in wrappers:
        wrappers.remove(shard_map)
    words = [wrapper.__name__ for wrapper in wrappers]
    print(seed, len(shop.operations), layout, settings, name, size, source, words, flush=True)

    if source == "one row":
        population = np.tile(population[0], (size, 1))
    expected, program = jax.device_get(function(population)), function
    for wrapper in wrappers:
        program = lambda rows, f=program, wrapper=wrapper: wrapper(f, rows)  # noqa: E731
    makers = {
        "constant": lambda _: jnp.asarray(population) + 0,
        "one row": lambda _: jnp.tile(population[0], (size, 1)),
    }
    context, given = contextlib.nullcontext(), population
    if source in ("sharded", "mesh", "explicit"):
        explicit = source == "explicit"
        own = mesh(jax.sharding.AxisType.Explicit) if explicit else mesh()
        spec = jax.P("mine") if size % 2 == 0 and not (explicit and wrappers) else jax.P()
        given = jax.device_put(population, jax.NamedSharding(own, spec))
        context = context if source == "sharded" else jax.set_mesh(own)
    with context:
        found = jax.jit(lambda rows: program(makers.get(source, lambda x: x)(rows)))(given)
    assert not any(np.isnan(leaf).any() for leaf in jax.tree.leaves(expected))
    jax.tree.map(np.testing.assert_array_equal, jax.device_get(found), expected)


if __name__ == "__main__":
    jax.config.update("jax_num_cpu_devices", 2)
    start, count = map(int, sys.argv[1:])
    for seed in range(start, start + count):
        run(seed)
        jax.clear_caches()
