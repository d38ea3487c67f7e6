"""Use the evaluator inside your own `jit` and `vmap`: here, random search on four islands."""

from pathlib import Path

import jax

import drfjsp_jax

shop = drfjsp_jax.read(Path(__file__).with_name("example.json"))
evaluate = drfjsp_jax.Evaluator(shop)


@jax.jit
@jax.vmap
def least_waiting(key: jax.Array) -> jax.Array:
    timelines = evaluate.timelines(evaluate.random_population(256, key))
    return timelines.start.sum(axis=1).min()


print(least_waiting(jax.random.split(jax.random.key(0), 4)).tolist())
