"""From a run's settings to its devices and its algorithm."""

from typing import Any

from drfjsp_jax.backend.layout import Backend, select_backend
from drfjsp_jax.model.objectives import OBJECTIVES, as_searched
from drfjsp_jax.running.request import Request
from drfjsp_jax.search.algorithm import Algorithm
from drfjsp_jax.search.annealing.parameters import Parameters


def backend_for(algorithm: str, devices: int | None, layout: str) -> Backend:
    """The memetic search stays on the CPU, unless the layout says otherwise.

    It is a long chain of small steps. On a GPU each takes some twenty launches, in
    whose usual time a core makes over a hundred steps.
    """
    return select_backend(devices, "cpu" if (algorithm, layout) == ("memetic", "auto") else layout)


def default_population(request: Request, backend: Backend, tuning: Parameters) -> int:
    """A run of so many generations must not depend on how many cores there are."""
    settings = request.settings
    if settings.algorithm != "memetic":
        return 4096 if backend.vectorised else 128
    if backend.devices[0].platform != "cpu":
        return 256 * len(backend.devices)
    from drfjsp_jax.search.annealing.factories import is_factory

    timed = all(OBJECTIVES[name].timed for name in request.criteria.built_in)
    few = is_factory(request.packing.shop, as_searched(request.pair), backend, tuning)
    chains = 8 if (timed or request.instance.setups_take_time) and not few else 2
    return chains if settings.generations else backend.padded(chains)


def make_algorithm(
    request: Request, population: int, backend: Backend, tuning: Parameters
) -> Algorithm[Any]:
    """Only the one that is used is imported."""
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
