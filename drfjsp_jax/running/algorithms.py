"""From a run's settings to its devices and its algorithm."""

from collections.abc import Callable
from typing import Any

import numpy as np

from drfjsp_jax.backend import contest
from drfjsp_jax.backend.layout import Backend, select_backend
from drfjsp_jax.heuristics.construction import constructions
from drfjsp_jax.model.objectives import OBJECTIVES, PAPERS_PAIR, as_searched
from drfjsp_jax.model.partial_schedule import point_in_kernels, timed
from drfjsp_jax.running.request import Request
from drfjsp_jax.running.settings import FREE, TRAITS
from drfjsp_jax.search.algorithm import Algorithm, SearchState
from drfjsp_jax.search.annealing.parameters import Parameters
from drfjsp_jax.shop.fingerprint import fingerprint


def backend_for(algorithm: str, devices: int | None, layout: str) -> Backend:
    """A few long chains stay on the CPU by default, for no GPU has been measured to be faster."""
    stays = TRAITS[algorithm].few_chains and layout == "auto"
    return select_backend(devices, "cpu" if stays else layout)


def default_population(request: Request, backend: Backend, tuning: Parameters) -> int:
    """A run of so many generations must not depend on how many cores there are."""
    settings = request.settings
    if not settings.traits.few_chains:
        return 4096 if backend.accelerated else 128
    if backend.devices[0].platform != "cpu":
        return 256 * len(backend.devices)
    from drfjsp_jax.search.annealing.factories import is_factory

    timed = all(OBJECTIVES[name].timed for name in request.criteria.built_in)
    few = is_factory(request.packing.shop, as_searched(request.pair), backend, tuning)
    chains = 8 if (timed or request.instance.setups_take_time) and not few else 2
    return chains if settings.generations else backend.padded(chains)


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
        return lambda: algorithm.advance(algorithm.to_device(state), first, 2, first + 1)[0]

    def is_right(state: SearchState, under_vmap: SearchState) -> bool:
        if not settings.traits.few_chains:
            return contest.equal(state, under_vmap)
        # Floats steer the chains, so the layouts may part. The host times their results instead.
        members = make_algorithm(request, size, backend, tuning).members(state.archive)
        points = [
            point_in_kernels(shop, timed(shop, s), as_searched(request.pair)) for s in members
        ]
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

        shop, pair = request.packing.shop, as_searched(criteria.pair)
        kind = FactoryAnnealing if is_factory(shop, pair, backend, tuning) else Annealing
        return kind(shop, pair, backend, population, settings.seed, tuning)
    from drfjsp_jax.decoding.tables import tables_of
    from drfjsp_jax.decoding.timeline import require_scalars
    from drfjsp_jax.search.evolution.algorithm import Evolution, Rates
    from drfjsp_jax.search.evolution.generation import Method
    from drfjsp_jax.search.evolution.mode_genes import Variation

    require_scalars(criteria.named_functions, len(request.instance.operations))
    count, modes = len(criteria.built_in), settings.has_mode_genes
    names = criteria.searched[:count] or ("makespan",)  # a kernel has at least one
    threshold, variation = (1, Variation()) if modes else (settings.threshold, None)
    return Evolution(
        request.packing.shop,
        tables_of(request.packing, names, threshold, settings.setup_weight, settings.rule),
        Method(
            backend, settings.algorithm, settings.survival, count, criteria.functions, variation
        ),
        Rates(settings.crossover_rate, settings.mutation_rate, settings.scale_factor),
        population,
        settings.seed,
    )
