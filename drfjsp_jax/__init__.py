"""Pareto fronts of makespan and setup time for flexible job shops with fixtures.

Names are imported on first use, so that reading and checking files needs no JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_MODULES = {
    "shop.errors": ("InputError", "InputNotice"),
    "shop.instance": ("Instance",),
    "checking.builder": ("Model",),
    "shop.schedule": ("Schedule",),
    "results.result": ("Progress", "Result"),
    "formats.shop_formats": ("read", "write"),
    "formats.result_json": ("read_result", "write_result"),
    "formats.dispatch": ("write_dispatch",),
    "evaluating.evaluator": ("Evaluator",),
    "decoding.timeline": ("Timeline",),
    "pareto.sorting": ("crowding_distance", "non_dominated_rank", "survivors"),
    "evaluating.operators": ("crossover", "crossover_modes", "mutate", "mutate_modes"),
    "generating.recipes": ("generate",),
    "backend.cache": ("enable_compile_cache",),
    "studies.comparing": ("study",),
    "pareto.indicators": ("coverage", "hypervolume", "igd_plus", "spread"),
    "running.solve": ("solve",),
    "running.tuning": ("tune",),
    "plotting.gantt": ("plot_gantt",),
    "plotting.fronts": ("plot_front", "plot_objectives"),
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOME)

if TYPE_CHECKING:
    from drfjsp_jax.backend.cache import enable_compile_cache as enable_compile_cache
    from drfjsp_jax.checking.builder import Model as Model
    from drfjsp_jax.decoding.timeline import Timeline as Timeline
    from drfjsp_jax.evaluating.evaluator import Evaluator as Evaluator
    from drfjsp_jax.evaluating.operators import crossover as crossover
    from drfjsp_jax.evaluating.operators import crossover_modes as crossover_modes
    from drfjsp_jax.evaluating.operators import mutate as mutate
    from drfjsp_jax.evaluating.operators import mutate_modes as mutate_modes
    from drfjsp_jax.formats.dispatch import write_dispatch as write_dispatch
    from drfjsp_jax.formats.result_json import read_result as read_result
    from drfjsp_jax.formats.result_json import write_result as write_result
    from drfjsp_jax.formats.shop_formats import read as read
    from drfjsp_jax.formats.shop_formats import write as write
    from drfjsp_jax.generating.recipes import generate as generate
    from drfjsp_jax.pareto.indicators import coverage as coverage
    from drfjsp_jax.pareto.indicators import hypervolume as hypervolume
    from drfjsp_jax.pareto.indicators import igd_plus as igd_plus
    from drfjsp_jax.pareto.indicators import spread as spread
    from drfjsp_jax.pareto.sorting import crowding_distance as crowding_distance
    from drfjsp_jax.pareto.sorting import non_dominated_rank as non_dominated_rank
    from drfjsp_jax.pareto.sorting import survivors as survivors
    from drfjsp_jax.plotting.fronts import plot_front as plot_front
    from drfjsp_jax.plotting.fronts import plot_objectives as plot_objectives
    from drfjsp_jax.plotting.gantt import plot_gantt as plot_gantt
    from drfjsp_jax.results.result import Progress as Progress
    from drfjsp_jax.results.result import Result as Result
    from drfjsp_jax.running.solve import solve as solve
    from drfjsp_jax.running.tuning import tune as tune
    from drfjsp_jax.shop.errors import InputError as InputError
    from drfjsp_jax.shop.errors import InputNotice as InputNotice
    from drfjsp_jax.shop.instance import Instance as Instance
    from drfjsp_jax.shop.schedule import Schedule as Schedule
    from drfjsp_jax.studies.comparing import study as study


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
