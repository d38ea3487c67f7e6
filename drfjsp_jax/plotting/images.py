"""A result's charts as image files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from drfjsp_jax.formats.storage import write_each
from drfjsp_jax.plotting import fronts
from drfjsp_jax.plotting.canvas import drawing
from drfjsp_jax.plotting.gantt import gantt_size, plot_gantt
from drfjsp_jax.results.result import Result
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Schedule


def write_gantt(schedule: Schedule, by: str, instance: Instance | None, path: Path) -> None:
    with drawing(path, gantt_size(schedule, by, instance)) as figure:
        plot_gantt(schedule, by, instance=instance, ax=figure.subplots())


def write_plots(result: Result, number: int, folder: Path, suffix: str = "png") -> list[Path]:
    """The front, the convergence, and the Gantt charts of schedule ``number``."""
    schedule = result.schedules[number - 1]

    def front(path: Path) -> None:
        with drawing(path, fronts.FRONT_SIZE) as figure:
            fronts.plot_front(result, picked=number, ax=figure.subplots())

    def convergence(path: Path) -> None:
        with drawing(path, fronts.CONVERGENCE_SIZE) as figure:
            fronts.plot_convergence(result, figure)

    def objectives(path: Path) -> None:
        with drawing(path, fronts.OBJECTIVES_SIZE) as figure:
            fronts.plot_objectives(result, picked=number, ax=figure.subplots())

    charts: dict[str, Callable[[Path], None]] = {"pareto": front}
    if result.extended_front:
        charts["objectives"] = objectives
    if result.history:
        charts["convergence"] = convergence
    used = (by for by in ("fixture", "worker") if any(getattr(r, by) for r in schedule.operations))
    for by in ("machine", *used):
        word = result.instance.fixture_word if result.instance and by == "fixture" else by
        charts[f"gantt-{word}s"] = partial(write_gantt, schedule, by, result.instance)
    return write_each({folder / f"{name}.{suffix}": draw for name, draw in charts.items()})
