"""From a run's settings to its devices and its algorithm."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from drfjsp_jax.backend import contest
from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.layout import Backend, select_backend
from drfjsp_jax.heuristics.construction import constructions
from drfjsp_jax.model.objectives import OBJECTIVES, PAPERS_PAIR
from drfjsp_jax.model.totals import point_in_kernels
from drfjsp_jax.results.fronts import as_pair
from drfjsp_jax.running.request import Request
from drfjsp_jax.running.settings import ABILITIES, FREE
from drfjsp_jax.search.algorithm import Algorithm, SearchState
from drfjsp_jax.search.annealing.parameters import Parameters
from drfjsp_jax.shop.fingerprint import fingerprint

_FEWEST = 20  # generations into which a default population splits a budget of evaluations


def backend_for(algorithm: str, devices: int | None, layout: str) -> Backend:
    """A few long chains stay on the CPU by default, for no GPU has been measured to be faster."""
    stays = ABILITIES[algorithm].few_chains and layout == "auto"
    return select_backend(devices, "cpu" if stays else layout)


def default_population(request: Request, backend: Backend, tuning: Parameters) -> int:
    """A run of so many generations must not depend on how many cores there are."""
    settings = request.settings
    if not settings.abilities.few_chains:
        usual = 4096 if backend.accelerated else 128
        return min(usual, max((settings.evaluations or usual * _FEWEST) // _FEWEST, 1))
    if backend.devices[0].platform != "cpu":
        return 256 * len(backend.devices)
    from drfjsp_jax.search.annealing.factories import is_factory

    trades = all(OBJECTIVES[name].timed or OBJECTIVES[name].needs_work for name in request.searched)
    few = is_factory(request.packing.shop, as_pair(request.searched), backend, tuning)
    chains = 8 if (trades or request.instance.setups_take_time) and not few else 2
    return chains if settings.is_counted else backend.padded(chains)


def fastest_layout(
    request: Request, population: int, backend: Backend, tuning: Parameters
) -> Backend:
    """Return the backend in the layout that wins two generations of a sample of the population."""
    if not backend.contested:
        return backend
    settings, shop, size = request.settings, request.packing.shop, contest.sample_size(population)
    start = next(constructions(shop, PAPERS_PAIR, tuning.construction))

    def prepare(candidate: Backend) -> Callable[[], SearchState]:
        algorithm = make_algorithm(request, size, candidate, tuning)
        first, state = algorithm.first_generation, algorithm.initial([], [start], None)
        return lambda: algorithm.advance(algorithm.to_device(state), first, 2, first + 1)

    def is_right(state: SearchState, under_vmap: SearchState) -> bool:
        if not settings.abilities.few_chains:
            return contest.equal(state, under_vmap)
        # Floats steer the chains, so the layouts may part. The host times their results instead.
        members = make_algorithm(request, size, backend, tuning).members(state.archive)
        points = [point_in_kernels(shop, s, request.searched) for s in members]
        return contest.equal(np.array(points), state.archive.points[: len(members)])

    method = settings.model_dump_json(exclude={*FREE, "seed", "population"})
    key = fingerprint(request.instance), method, request.criteria.names, size
    return contest.winner(backend, key, prepare, is_right)


def make_algorithm(
    request: Request, population: int, backend: Backend, tuning: Parameters
) -> Algorithm[Any]:
    """Return the run's algorithm. Only that one is imported."""
    settings, criteria = request.settings, request.criteria
    if settings.algorithm == "memetic":
        from drfjsp_jax.search.annealing.algorithm import Annealing
        from drfjsp_jax.search.annealing.factories import FactoryAnnealing, is_factory

        shop, pair = request.packing.shop, as_pair(request.searched)
        kind = FactoryAnnealing if is_factory(shop, pair, backend, tuning) else Annealing
        alone = None if criteria.names[1:] else criteria.names[0]
        return kind(
            shop, pair, backend, population, settings.seed, tuning, alone, settings.evaluations
        )
    return _evolution(request, population, backend, tuning)


def _evolution(
    request: Request, population: int, backend: Backend, tuning: Parameters
) -> Algorithm[Any]:
    from drfjsp_jax.decoding.functions import traced
    from drfjsp_jax.decoding.tables import tables_of
    from drfjsp_jax.search.annealing.improving import local_search
    from drfjsp_jax.search.evolution.algorithm import Evolution, Rates
    from drfjsp_jax.search.evolution.generation import Method
    from drfjsp_jax.search.evolution.mode_genes import breeding_tables

    settings, criteria, shop, names = (
        request.settings,
        request.criteria,
        request.packing.shop,
        request.searched,
    )
    method = Method(backend, settings.algorithm, settings.survival, len(names))
    threshold, constants, breeding, effort = settings.threshold, list[Array](), None, 0
    if criteria.functions:
        formula, constants = traced(criteria.named_functions, shop.operations)
        method = method._replace(formula=formula)
    if settings.has_mode_genes:
        search = local_search(shop, names, tuning, backend.vectorised) if names else None
        threshold, breeding = 1, breeding_tables(shop, search)
        method = method._replace(variation=tuning.variation)
        if search:
            method = method._replace(improved=math.ceil(settings.improved_share * population))
            effort = settings.effort or search.passes_like(tuning.variation.sweeps, shop, tuning)
    # A kernel has at least one objective.
    tables = tables_of(
        request.packing, names or ("makespan",), threshold, settings.setup_weight, settings.rule
    )
    rates = Rates(settings.crossover_rate, settings.mutation_rate, settings.scale_factor, effort)
    return Evolution(
        tables, breeding, constants, method, rates, population, len(criteria.names), settings.seed
    )
