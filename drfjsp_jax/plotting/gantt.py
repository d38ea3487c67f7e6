"""Gantt charts by machine, by fixture and by worker."""

import heapq
import textwrap
from collections import Counter
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from drfjsp_jax.plotting import time_axis
from drfjsp_jax.plotting.canvas import axes_or_new, literal, with_unit
from drfjsp_jax.results.fronts import in_words, totals_of
from drfjsp_jax.results.lateness import finishes_of
from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Clearing, Placement, Schedule, natural_order

_FONT_POINTS = 7
_MOST_LABELS = 500  # each takes some 3 ms to draw
_STYLES: dict[str, dict[str, Any]] = {
    "idle, fixture mounted": {"facecolor": "0.8", "edgecolor": "0.45", "hatch": "...."},
    "changeover": {"facecolor": "#7b3294", "edgecolor": "#4d1a60"},
    "loading": {"facecolor": "#14467d", "edgecolor": "#14467d"},
    "unloading": {"facecolor": "#e8590c", "edgecolor": "#a33a00"},
}
# Each kind has its own part of the row, so that they differ without colour too.
_HEIGHTS = {"idle, fixture mounted": (-0.14, 0.14), "loading": (-0.42, 0.14)}
_HEIGHTS |= {"unloading": (-0.14, 0.42), "changeover": (-0.28, 0.28)}
OUTSIDE = "(outside)"
_CLOSED: dict[str, Any] = {"facecolor": (0.82, 0.82, 0.82, 0.75), "edgecolor": "0.65"}
_DUE: dict[bool, dict[str, Any]] = {
    late: {"marker": "v", "linestyle": "", "markersize": 6, "color": colour, "label": label}
    | {"markerfacecolor": colour if late else "white"}
    for late, colour, label in (
        (False, "0.25", "due, and met"),
        (True, "#c1121f", "due, and missed"),
    )
}


def _lane(row: Placement | Clearing, by: str) -> str | None:
    if by == "worker":
        return getattr(row, "worker", None)
    return row.machine or OUTSIDE if by == "machine" else row.fixture_label


def _lanes(schedule: Schedule, by: str, instance: Instance | None) -> list[str]:
    used = {lane for row in schedule.operations if (lane := _lane(row, by)) is not None}
    if by != "fixture" and instance is not None:
        return [*getattr(instance, f"{by}s"), *{OUTSIDE} & used]
    used |= {own.fixture_label for own in schedule.clearings if by == "fixture"}
    return sorted(used, key=natural_order)


def gantt_size(schedule: Schedule, by: str, instance: Instance | None) -> tuple[float, float]:
    """In inches: wider for busier rows, so that most operations have room for a label."""
    busiest = max(Counter(row.machine for row in schedule.operations).values())
    lanes = len(_lanes(schedule, by, instance))
    return min(max(10, 2 + 0.65 * busiest), 36), min(1.7 + 0.5 * max(lanes, 2), 40)


def _box(start: Any, end: Any, lane: int, heights: tuple[float, float]) -> list[Any]:
    left, right, top, bottom = float(start), float(end), lane + heights[0], lane + heights[1]
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def _heights(rows: list[Placement]) -> dict[Placement, tuple[float, float]]:
    """Outside steps run at once, so they share their row in strips."""
    strips = time_axis.strips([row for row in rows if row.machine is None])
    part = 0.84 / (max(strips.values(), default=0) + 1)
    shared = {row: (k * part - 0.42, (k + 1) * part - 0.42) for row, k in strips.items()}
    return dict.fromkeys(rows, (-0.42, 0.42)) | shared


def _width(text: str) -> float:
    """In points, roughly."""
    return _FONT_POINTS * sum(
        0.32 if letter in " \u00b7" else 0.64 if letter.isascii() else 1.0 for letter in text
    )


def _draw_closed(
    ax: Axes, instance: Instance, by: str, lanes: dict[str | None, int], span: float
) -> list[Artist]:
    """Over the bars, which pause there, and under their labels."""
    boxes = [
        _box(begin, end, lanes[name], (-0.5, 0.5))
        for name in getattr(instance, f"{by}s")
        for begin, end in time_axis.closed(instance, by, name, span)
    ]
    ax.add_collection(PolyCollection(boxes, linewidth=0, zorder=2, **_CLOSED))
    return [Patch(label="closed or not ready", **_CLOSED)] if boxes else []


def _draw_dues(
    ax: Axes, instance: Instance, schedule: Schedule, by: str, lanes: dict[str | None, int]
) -> list[Artist]:
    """Each on the row of its job's last step. A missed one has a line to its end."""
    last = {row.job: row for row in sorted(schedule.operations, key=lambda row: row.operation)}
    finishes = finishes_of(instance, schedule)
    found: list[Artist] = []
    for late, look in _DUE.items():
        points = [
            (float(due), float(finishes[row.job]), lanes[_lane(row, by)] - 0.48)
            for j, due in instance.dues.items()
            for row in [last[instance.jobs[j].name]]
            if (finishes[row.job] > due) == late and _lane(row, by) in lanes
        ]
        if points:
            due, end, lane = zip(*points, strict=True)
            if late:
                ax.hlines(lane, due, end, color=look["color"], linewidth=1.2, zorder=4)
            ax.plot([max(time, time_axis.origin(instance)) for time in due], lane, zorder=5, **look)
            found.append(Line2D([], [], **look))
    return found


def plot_gantt(
    schedule: Schedule,
    by: str = "machine",
    *,
    instance: Instance | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a schedule with one row per ``"machine"``, ``"fixture"`` or ``"worker"``.

    ``instance`` adds the shop's name, its idle machines, its calendar and its due dates.
    """
    if by not in ("machine", "fixture", "worker"):
        raise InputError(f"by: expected 'machine', 'fixture' or 'worker', not {shown(by)}")
    if by == "worker" and not any(row.worker for row in schedule.operations):
        by = "fixture"  # the shop's workers may be fixtures that take no setup time
    ax = axes_or_new(ax, gantt_size(schedule, by, instance))
    lanes: dict[str | None, int] = {n: i for i, n in enumerate(_lanes(schedule, by, instance))}
    rows = [row for row in schedule.operations if _lane(row, by) in lanes]
    ends = [row.let_go if by == "worker" else row.end for row in rows]
    jobs = {
        job: i
        for i, job in enumerate(sorted({r.job for r in schedule.operations}, key=natural_order))
    }
    name = f"{instance.name}: " if instance else ""
    names = [name, *jobs, *(f"{r.machine}{r.fixture}" for r in rows), *map(str, lanes)]
    text = literal(names)

    spans: dict[str, list[tuple[Any, Any, Placement | Clearing]]] = {
        "idle, fixture mounted": [
            (a.end, b.start, a) for mount in schedule.mounts() for a, b in pairwise(mount)
        ],
        "changeover": [(row.prepared, row.begin, row) for row in rows if by != "fixture"],
        "loading": [(row.begin, row.start, row) for row in rows],
        "unloading": [(row.end, row.finish, row) for row in rows],
    }
    spans["unloading"] += [(own.start, own.end, own) for own in schedule.clearings]
    word = instance.fixture_word if instance else "fixture"
    if word == "worker":
        spans = {"changeover": spans["changeover"]}
    elif by == "worker":
        spans = {kind: spans[kind] for kind in ("changeover", "loading")}
    legend: list[Artist] = [
        Patch(facecolor="#c6dbef", edgecolor="0.25", label="processing: job \u00b7 step")
    ]
    for kind, found in spans.items():
        boxes = [_box(a, b, lanes[_lane(r, by)], _HEIGHTS[kind]) for a, b, r in found if b > a]
        if boxes:
            ax.add_collection(PolyCollection(boxes, linewidth=0.3, **_STYLES[kind]))
            legend.append(Patch(label=kind, **_STYLES[kind]))
    shades = [colormaps["tab20"](2 * i % 20 + i // 10 % 2)[:3] for i in range(20)]
    colours = [tuple(0.45 + 0.55 * c for c in shades[jobs[row.job] % 20]) for row in rows]
    heights = _heights(rows)
    boxes = [
        _box(r.start, end, lanes[_lane(r, by)], heights[r])
        for r, end in zip(rows, ends, strict=True)
    ]
    ax.add_collection(PolyCollection(boxes, facecolors=colours, edgecolor="0.25", linewidth=0.5))

    first = time_axis.origin(instance)
    span = (
        1.01 * (float(max(schedule.makespan, *(r.finish for r in schedule.operations))) - first)
        or 1.0
    )
    times, places = time_axis.scale(instance, first + span)
    place: Any = partial(np.interp, xp=times, fp=places)
    if len(times) > 2:
        ax.set_xscale("function", functions=(place, partial(np.interp, xp=places, fp=times)))
    length = place(first + span) - place(first)
    width, height = 72 * ax.bbox.width / ax.figure.dpi, 72 * ax.bbox.height / ax.figure.dpi
    height *= 0.84 / max(len(lanes), 1)
    bars = [
        (place(float(r.start)), place(float(end)), r)
        for r, end in zip(rows, ends, strict=True)
        if r.machine
    ]
    longest = heapq.nlargest(_MOST_LABELS, bars, key=lambda bar: bar[1] - bar[0])
    for left, right, row in longest if height > _FONT_POINTS else ():
        room = (right - left) / length * width
        other = row.fixture_label if by == "machine" else row.machine
        # Where a bar is too short for one line, the step goes under the job or stands upright.
        step = f"{row.job} \u00b7 {row.step}"
        layouts = [[step, other]] if other else []
        layouts += [[step], [row.job, f"\u00b7 {row.step}"]]
        fitting = (
            lines
            for lines in layouts
            if max(_width(line) for line in lines) < room and height > 8 * len(lines)
        )
        upright = next(fitting, None)
        if upright or (room > _FONT_POINTS and _width(step) < height):
            label = "\n".join(upright or [step])
            x, y = float(np.interp((left + right) / 2, places, times)), lanes[_lane(row, by)]
            look: dict[str, Any] = text | {"size": _FONT_POINTS, "rotation": 0 if upright else 90}
            ax.text(x, y, label, ha="center", va="center", in_layout=False, **look)

    every = -(-len(lanes) // 200) or 1
    ticks = [textwrap.fill(str(lane), 36, max_lines=3, placeholder="…") for lane in lanes]
    ax.set_yticks(range(0, len(lanes), every), ticks[::every], **text)
    ax.set(
        xlim=(first, first + span),
        ylim=(max(len(lanes), 1) - 0.4, -0.6),
        xlabel=with_unit("time", instance),
    )
    if instance and by != "fixture":
        legend += _draw_closed(ax, instance, by, lanes, first + span)
    if instance and instance.dues:
        legend += _draw_dues(ax, instance, schedule, by, lanes)
    if instance and instance.calendar:
        marks = time_axis.spaced(
            time_axis.marks(instance, first + span), 62 * length / width, place
        )
        ax.set_xticks(
            [time for time, _, _ in marks], [f"{at}\n{day}" for _, day, at in marks], size=8
        )
        shown_time = (
            "time, with closed periods shortened"
            if instance.clock.elapsed
            else "time while any shift is on"
        )
        ax.set_xlabel(shown_time if instance.calendar.shifts else "")
        ax.vlines(
            [time for time, day, _ in marks if day], -1, len(lanes), "0.6", linewidth=0.6, zorder=0
        )
    ax.axvline(float(schedule.makespan), color="0.2", linestyle="--", linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)
    totals = in_words(totals_of(schedule))
    ax.set_title(
        f"{name}{totals}, by {word if by == 'fixture' else by}", loc="left", pad=22, **text
    )
    corner: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    corner |= {"columnspacing": 1, "handletextpad": 0.4, "handlelength": 1.4}
    ax.legend(handles=legend, ncols=8, frameon=False, fontsize=8, **corner)
    return ax
