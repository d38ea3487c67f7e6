"""Running one chain of the default search by itself."""

from functools import partial

import jax
import numpy as np

from drfjsp_jax.backend.layout import select_backend
from drfjsp_jax.pareto.scores import WORST
from drfjsp_jax.search.annealing.algorithm import solution_of, widened
from drfjsp_jax.search.annealing.chain import GOES_ON, Chain
from drfjsp_jax.search.annealing.parameters import Parameters

TUNING = Parameters()


@partial(jax.jit, static_argnums=(0, 1))
def annealing(anneal, vectorised, tables, genes, chains):
    backend = select_backend(1, "accelerator" if vectorised else "cpu")
    shared = tables, np.full((1, 2), WORST, np.int32)
    return backend.each(lambda s, item: anneal(*s, *item, vectorised), shared, (genes, chains))


def chain_of(seed, effort, **reals):
    usual = {
        "weights": [0, 1],
        "work_price": 0.01,
        "band": [1, 1],
    }
    reals = {name: np.float32([value]) for name, value in (usual | reals).items()}
    return Chain(
        parent=np.int32([GOES_ON]), key=np.uint32([seed]), effort=np.int32([effort]), **reals
    )


def genes_of(packing, plan):
    """As a chain takes them."""
    order, mode, _ = packing.solution(plan)
    return widened(packing.shop, np.int32([[order, mode - packing.shop.first_mode]]))


def plan_of(packing, genes):
    """From genes as a chain returns them."""
    return packing.plan(solution_of(packing.shop, np.asarray(genes)))
