"""Gantt charts by machine and by fixture."""

from collections import Counter
from itertools import pairwise
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from drfjsp_jax.plotting.canvas import axes_or_new, literal, with_unit
from drfjsp_jax.problem.errors import InputError, shown
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.objectives import in_words, totals_of
from drfjsp_jax.problem.schedule import Placement, Schedule, natural_order

_FONT_POINTS = 7
_STYLES: dict[str, dict[str, Any]] = {
    "idle, fixture mounted": {"facecolor": "0.8", "edgecolor": "0.45", "hatch": "...."},
    "loading": {"facecolor": "#14467d", "edgecolor": "#14467d"},
    "unloading": {"facecolor": "#e8590c", "edgecolor": "#a33a00"},
}
# Each kind has its own part of the row, so that they differ without colour too.
_HEIGHTS = {"idle, fixture mounted": (-0.14, 0.14), "loading": (-0.42, 0.14)}
_HEIGHTS["unloading"] = (-0.14, 0.42)


def _lane(row: Placement, by: str) -> str | None:
    return row.machine if by == "machine" else row.fixture_label


def _lanes(schedule: Schedule, by: str, instance: Instance | None) -> list[str]:
    if by == "machine" and instance is not None:
        return list(instance.machines)
    used = {lane for row in schedule.operations if (lane := _lane(row, by)) is not None}
    return sorted(used, key=natural_order)


def gantt_size(schedule: Schedule, by: str, instance: Instance | None) -> tuple[float, float]:
    """In inches: wider for busier rows, so that most operations have room for a label."""
    busiest = max(Counter(row.machine for row in schedule.operations).values())
    lanes = len(_lanes(schedule, by, instance))
    return min(max(10, 2 + 0.65 * busiest), 36), min(1.7 + 0.5 * max(lanes, 2), 40)


def _box(start: Any, end: Any, lane: int, heights: tuple[float, float]) -> list[Any]:
    left, right, top, bottom = float(start), float(end), lane + heights[0], lane + heights[1]
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def _width(text: str) -> float:
    """In points, roughly."""
    return _FONT_POINTS * sum(
        0.32 if letter in " \u00b7" else 0.64 if letter.isascii() else 1.0 for letter in text
    )


def plot_gantt(
    schedule: Schedule,
    by: str = "machine",
    *,
    instance: Instance | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a schedule with one row per ``"machine"`` or per ``"fixture"``.

    ``instance`` adds the shop's name, its unit and its idle machines.
    """
    if by not in ("machine", "fixture"):
        raise InputError(f"by: expected 'machine' or 'fixture', not {shown(by)}")
    ax = axes_or_new(ax, gantt_size(schedule, by, instance))
    lanes: dict[str | None, int] = {n: i for i, n in enumerate(_lanes(schedule, by, instance))}
    rows = [row for row in schedule.operations if _lane(row, by) in lanes]
    jobs = {
        job: i
        for i, job in enumerate(sorted({r.job for r in schedule.operations}, key=natural_order))
    }
    name = f"{instance.name}: " if instance else ""
    names = [name, *jobs, *(f"{r.machine}{r.fixture}" for r in rows), *map(str, lanes)]
    text = literal(names)

    spans: dict[str, list[tuple[Any, Any, Placement]]] = {
        "idle, fixture mounted": [
            (a.end, b.start, a) for mount in schedule.mounts() for a, b in pairwise(mount)
        ],
        "loading": [(row.begin, row.start, row) for row in rows],
        "unloading": [(row.end, row.finish, row) for row in rows],
    }
    legend = [Patch(facecolor="#c6dbef", edgecolor="0.25", label="processing: job \u00b7 step")]
    for kind, found in spans.items():
        boxes = [_box(a, b, lanes[_lane(r, by)], _HEIGHTS[kind]) for a, b, r in found if b > a]
        if boxes:
            ax.add_collection(PolyCollection(boxes, linewidth=0.3, **_STYLES[kind]))
            legend.append(Patch(label=kind, **_STYLES[kind]))
    shades = [colormaps["tab20"](2 * i % 20 + i // 10 % 2)[:3] for i in range(20)]
    colours = [tuple(0.45 + 0.55 * c for c in shades[jobs[row.job] % 20]) for row in rows]
    boxes = [_box(row.start, row.end, lanes[_lane(row, by)], (-0.42, 0.42)) for row in rows]
    ax.add_collection(PolyCollection(boxes, facecolors=colours, edgecolor="0.25", linewidth=0.5))

    span = 1.01 * float(max(row.finish for row in schedule.operations)) or 1.0
    width, height = 72 * ax.bbox.width / ax.figure.dpi, 72 * ax.bbox.height / ax.figure.dpi
    height *= 0.84 / max(len(lanes), 1)
    for row in rows if height > _FONT_POINTS else ():
        room = float(row.end - row.start) / span * width
        other = row.fixture_label if by == "machine" else row.machine
        # Where a bar is too short for one line, the step goes under the job or stands upright.
        step = f"{row.job} \u00b7 {row.operation}"
        layouts = [[step, other]] if other else []
        layouts += [[step], [row.job, f"\u00b7 {row.operation}"]]
        fitting = (
            lines
            for lines in layouts
            if max(_width(line) for line in lines) < room and height > 8 * len(lines)
        )
        upright = next(fitting, None)
        if upright or (room > _FONT_POINTS and _width(step) < height):
            label = "\n".join(upright or [step])
            x, y = float(row.start + row.end) / 2, lanes[_lane(row, by)]
            look: dict[str, Any] = text | {"size": _FONT_POINTS, "rotation": 0 if upright else 90}
            ax.text(x, y, label, ha="center", va="center", in_layout=False, **look)

    every = -(-len(lanes) // 200) or 1
    ticks = [str(lane) if len(str(lane)) <= 40 else str(lane)[:39] + "…" for lane in lanes]
    ax.set_yticks(range(0, len(lanes), every), ticks[::every], **text)
    ax.set(
        xlim=(0, span), ylim=(max(len(lanes), 1) - 0.4, -0.6), xlabel=with_unit("time", instance)
    )
    ax.axvline(float(schedule.makespan), color="0.2", linestyle="--", linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)
    totals = in_words(totals_of(schedule))
    ax.set_title(f"{name}{totals}, by {by}", loc="left", pad=22, **text)
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    ax.legend(handles=legend, ncols=4, frameon=False, fontsize=8, **place)
    return ax
