"""The Pareto front, and how it improved."""

import math
from itertools import compress

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drfjsp_jax.pareto.indicators import corner_of, hypervolume
from drfjsp_jax.plotting.canvas import SERIES, axes_or_new, literal, tidy, with_unit
from drfjsp_jax.plotting.front_axis import linear_up_to
from drfjsp_jax.results.fronts import is_time, label_of
from drfjsp_jax.results.result import Result

FRONT_SIZE = (7.0, 4.8)
CONVERGENCE_SIZE = (11.0, 3.6)


def _axis_labels(result: Result) -> list[str]:
    names = result.objectives
    return [with_unit(label_of(n), result.instance) if is_time(n) else label_of(n) for n in names]


def plot_front(result: Result, *, picked: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw the front, with schedule number ``picked`` marked (default: the recommended one)."""
    ax = axes_or_new(ax, FRONT_SIZE)
    points, picked = result.points, picked or result.number("recommended")
    ax.step(*zip(*points, strict=True), "o-", where="post", color=SERIES[0], ms=4, lw=0.8)
    label = f"schedule {picked}" + (
        " (recommended)" if picked == result.number("recommended") else ""
    )
    ax.plot(*points[picked - 1], "*", color=SERIES[1], markersize=16, label=label)
    across, up = _axis_labels(result)
    for values, set_scale in zip(
        zip(*points, strict=True), (ax.set_xscale, ax.set_yscale), strict=True
    ):
        if threshold := linear_up_to(values):
            set_scale("symlog", linthresh=threshold)
    ax.set_xlabel(across, **literal([across]))
    ax.set_ylabel(up, **literal([up]))
    name = f"{result.instance.name}: " if result.instance else ""
    ax.set_title(f"{name}a front of {len(points)}", loc="left", **literal([name]))
    ax.legend(frameon=False)
    tidy(ax)
    return ax


def plot_convergence(result: Result, figure: Figure) -> None:
    fronts = [*(step.front for step in result.history), tuple(result.points)]
    seconds = [step.seconds for step in result.history]
    seconds.append(max([*seconds, result.run.get("seconds", 0)]))
    # A user's function may have no value for some schedules.
    fronts = [tuple(p for p in front if all(map(math.isfinite, p))) for front in fronts]
    seconds, fronts = list(compress(seconds, fronts)), list(filter(None, fronts))
    if not fronts:
        return
    corner = corner_of(fronts[-1])
    final = hypervolume(fronts[-1], corner)
    first, second = _axis_labels(result)
    series = {
        f"least {first}": [front[0][0] for front in fronts],
        f"least {second}": [front[-1][1] for front in fronts],
        "hypervolume, share of the final": [hypervolume(f, corner) / final for f in fronts],
    }
    for ax, (title, values) in zip(figure.subplots(1, 3), series.items(), strict=True):
        ax.step(seconds, values, ".-", where="post", color=SERIES[0])
        ax.set_title(title, loc="left", fontsize=10, **literal([title]))
        ax.set_xlabel("seconds")
        tidy(ax)
