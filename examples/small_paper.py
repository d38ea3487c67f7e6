"""A small paper: MOEA/D with a local search against two built-in algorithms, ending in a table.

Give it the number of evaluations for each run. With 100000 it takes a few minutes.
"""

import sys
from functools import partial

import jax
import jax.numpy as jnp

import drfjsp_jax

SIZE, NEIGHBOURS, EFFORT = 32, 4, 8
SHARES = jnp.linspace(0.02, 0.98, SIZE)
WEIGHTS = jnp.stack([SHARES, 1 - SHARES], 1)  # one subproblem for each individual


@partial(jax.jit, static_argnums=(0, 2))
def moead(evaluate: drfjsp_jax.Evaluator, key: jax.Array, evaluations: int) -> jax.Array:
    """Each individual mates with a neighbour, and gives way to the child if that is no worse."""

    def generation(parents: tuple, key: jax.Array) -> tuple[tuple, jax.Array]:
        (order, modes, points), keys = parents, jax.random.split(key, 4)
        offsets = jax.random.randint(keys[0], (SIZE,), -NEIGHBOURS, NEIGHBOURS + 1)
        mates = jnp.clip(jnp.arange(SIZE) + offsets, 0, SIZE - 1)
        order = drfjsp_jax.crossover(keys[1], order, order[mates], rate=0.2)
        modes = drfjsp_jax.mutate_modes(keys[2], modes, evaluate.modes.count, rate=0.005)
        order, modes = evaluate.improve(keys[3], order, modes, WEIGHTS, effort=EFFORT)
        children = order, modes, evaluate(order, modes, insertion=False)
        wins = (WEIGHTS * (children[2] - points)).sum(1, keepdims=True) <= 0
        return jax.tree.map(partial(jnp.where, wins), children, parents), children[2]

    keys = jax.random.split(key, 3)
    order, modes = evaluate.random_population(SIZE, keys[0]), evaluate.random_modes(keys[1], SIZE)
    first = order, modes, evaluate(order, modes, insertion=False)
    generations = (evaluations - SIZE) // (SIZE * (EFFORT + 1))  # each pass is one evaluation
    _, seen = jax.lax.scan(generation, first, jax.random.split(keys[2], generations))
    return seen.reshape(-1, 2)


shops = [drfjsp_jax.generate(jobs=jobs, operations=6, machines=5, seed=1) for jobs in (8, 12)]
algorithms: dict = {"NSGA-II": {"algorithm": "nsga2"}, "annealing": {}, "MOEA/D": moead}
budget = int(sys.argv[1]) if __name__ == "__main__" and sys.argv[1:] else 5000
print(drfjsp_jax.study(algorithms, shops, seeds=6, evaluations=budget).to_markdown())
