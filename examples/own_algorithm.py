"""A whole algorithm of one's own, with modes, in one `jit`: makespan against energy."""

from pathlib import Path

import jax
import jax.numpy as jnp

import drfjsp_jax

shop = drfjsp_jax.read(Path(__file__).with_name("example.json"))
SIZE = 256
POWER = (*range(1, len(shop.machines) + 1), 0)  # the last serves outside steps, whose machine is -1


def energy(timeline: drfjsp_jax.Timeline) -> jax.Array:
    """Durations leave out closed hours, and are the same whenever a step runs."""
    return (jnp.array(POWER, float)[timeline.machine] * timeline.duration).sum()


evaluate = drfjsp_jax.Evaluator(shop, objectives=["makespan", energy])


def generation(parents: tuple, key: jax.Array) -> tuple[tuple, jax.Array]:
    (order, modes, _), keys = parents, jax.random.split(key, 4)
    order = drfjsp_jax.crossover(keys[0], order, jax.random.permutation(keys[1], order))
    order = drfjsp_jax.mutate(keys[2], order, rate=0.3)
    modes = drfjsp_jax.mutate_modes(keys[3], modes, evaluate.modes.count, rate=0.15)
    children = order, modes, evaluate(order, modes, insertion=False)
    both = jax.tree.map(lambda a, b: jnp.concatenate([a, b]), parents, children)
    rows = drfjsp_jax.survivors(both[2], SIZE, "distinct")
    area = drfjsp_jax.hypervolume(both[2][rows], (100, 300))
    return jax.tree.map(lambda x: x[rows], both), area


@jax.jit
def search(order: jax.Array, key: jax.Array) -> tuple[tuple, jax.Array]:
    modes = jnp.zeros_like(order)
    first = order, modes, evaluate(order, modes, insertion=False)
    return jax.lax.scan(generation, first, jax.random.split(key, 50))


(order, modes, _), areas = search(evaluate.random_population(SIZE), jax.random.key(0))
print(areas[::49].tolist())
print(evaluate.result(order, modes, insertion=False).points)
