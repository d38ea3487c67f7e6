"""The Pareto front, and how it improved."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drfjsp_jax.pareto.indicators import Points, corner_of, hypervolume
from drfjsp_jax.plotting.canvas import SERIES, axes_or_new, literal, tidy, with_unit
from drfjsp_jax.plotting.front_axis import linear_up_to
from drfjsp_jax.results.fronts import is_time, label_of, point_of
from drfjsp_jax.results.result import Result
from drfjsp_jax.shop.schedule import Schedule

FRONT_SIZE = (7.0, 4.8)
OBJECTIVES_SIZE = (8.0, 4.8)
CONVERGENCE_SIZE = (11.0, 3.6)
_MOST_FOR_VOLUME = 4  # objectives. With more, the hypervolume of a large front takes minutes.


def _labels(result: Result, names: Sequence[str]) -> list[str]:
    return [with_unit(label_of(n), result.instance) if is_time(n) else label_of(n) for n in names]


def _values(schedules: Sequence[Schedule], names: Sequence[str]) -> Points:
    return np.array([point_of(schedule, names) for schedule in schedules], float)


def _picked(result: Result, number: int | None) -> tuple[int, str]:
    """Return the index of the schedule to mark, and its label."""
    recommended = result.number("recommended")
    number = recommended if number is None else result.number(number)
    return number - 1, f"schedule {number}{' (recommended)' if number == recommended else ''}"


def plot_front(result: Result, *, picked: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw the front, with schedule number ``picked`` marked (default: the recommended one).

    With further objectives it draws all `Result.schedules`, coloured by the third.
    """
    ax, (index, label) = axes_or_new(ax, FRONT_SIZE), _picked(result, picked)
    points, further = _values(result.schedules, result.pair), result.further_objectives[:1]
    ax.step(
        *_values(result.front, result.pair).T, "o-", where="post", color=SERIES[0], ms=4, lw=0.8
    )
    if result.extended_front:
        colours = _values(result.schedules, further)[:, 0]
        dots = ax.scatter(points[:, 0], points[:, 1], s=18, c=colours, zorder=3)
        (third,) = _labels(result, further)
        ax.figure.colorbar(dots, ax=ax).set_label(third, **literal([third]))
    ax.plot(*points[index], "*", color=SERIES[1], markersize=16, label=label, zorder=4)
    across, up = _labels(result, result.pair)
    for values, set_scale in zip(points.T.tolist(), (ax.set_xscale, ax.set_yscale), strict=True):
        if threshold := linear_up_to(values):
            set_scale("symlog", linthresh=threshold)
    ax.set_xlabel(across, **literal([across]))
    ax.set_ylabel(up, **literal([up]))
    name = f"{result.instance.name}: " if result.instance else ""
    ax.set_title(f"{name}a front of {len(points)}", loc="left", **literal([name]))
    ax.legend(frameon=False)
    tidy(ax)
    return ax


def plot_objectives(result: Result, *, picked: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw the whole front in parallel coordinates: an axis for each objective, and a line for
    each schedule. ``picked`` is as in `plot_front`."""
    ax, (index, label) = axes_or_new(ax, OBJECTIVES_SIZE), _picked(result, picked)
    names = result.all_objectives
    values = np.ma.masked_invalid(_values(result.schedules, names))
    least, most = values.min(0), values.max(0)
    heights = ((values - least) / np.ma.where(most > least, most - least, 1)).filled(1)
    ax.plot(heights.T, color=SERIES[0], lw=0.8, alpha=min(max(20 / len(heights), 0.05), 0.7))
    ax.plot(heights[index], "o-", color=SERIES[1], lw=2, label=label)
    ranges = zip(_labels(result, names), least.filled(np.nan), most.filled(np.nan), strict=True)
    titles = [f"{title}\n{low:g} to {high:g}" for title, low, high in ranges]
    ax.set_xticks(range(len(names)), titles, **literal(titles))
    ax.set_yticks([0, 1], ["least", "most"])
    ax.set_title(f"a front of {len(heights)}", loc="left")
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    tidy(ax)
    return ax


def plot_convergence(result: Result, figure: Figure) -> None:
    names = result.all_objectives
    # The history of a run that an earlier release began has only two objectives.
    history = [step for step in result.history if {*map(len, step.front)} == {len(names)}]
    fronts = [*(step.front for step in history), _values(result.schedules, names).tolist()]
    seconds = [step.seconds for step in history]
    seconds.append(max([*seconds, result.run.get("seconds", 0)]))
    # A user's function may have no value for some schedules.
    fronts = [tuple(p for p in front if all(map(math.isfinite, p))) for front in fronts]
    seconds, fronts = list(compress(seconds, fronts)), list(filter(None, fronts))
    if not fronts:
        return
    series = {
        f"least {title}": [min(point[k] for point in front) for front in fronts]
        for k, title in enumerate(_labels(result, names))
    }
    if 1 < len(names) <= _MOST_FOR_VOLUME:
        corner = corner_of(fronts[-1])
        volumes = [hypervolume(front, corner) for front in fronts]
        series["hypervolume, share of the final"] = [volume / volumes[-1] for volume in volumes]
    panels = figure.subplots(1, len(series), squeeze=False)[0]
    for ax, (title, values) in zip(panels, series.items(), strict=True):
        ax.step(seconds, values, ".-", where="post", color=SERIES[0])
        ax.set_title(title, loc="left", fontsize=10, **literal([title]))
        ax.set_xlabel("seconds")
        tidy(ax)
