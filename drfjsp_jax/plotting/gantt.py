"""Gantt charts by machine, by fixture and by worker."""

import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path

from drfjsp_jax.plotting import time_axis
from drfjsp_jax.plotting.canvas import axes_or_new, literal, with_unit
from drfjsp_jax.results.fronts import in_words, totals_of
from drfjsp_jax.results.lateness import finishes_of
from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Clearing, Placement, Schedule, natural_order

Box = list[tuple[float, float]]  # its four corners
_FONT_POINTS = 7
_MOST_LABELS = 500  # each takes some 3 ms to draw
_MOST_NAMES = 200  # of rows
_MARK_POINTS = 62  # between two marks of the calendar, at least
_LEGEND: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
_LEGEND |= {"columnspacing": 1, "handletextpad": 0.4, "handlelength": 1.4}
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
    used |= {clearing.fixture_label for clearing in schedule.clearings if by == "fixture"}
    return sorted(used, key=natural_order)


def gantt_size(schedule: Schedule, by: str, instance: Instance | None) -> tuple[float, float]:
    """Return the size in inches. Busier rows make it wider, so that most labels have room."""
    busiest = max(Counter(row.machine for row in schedule.operations).values())
    lanes = len(_lanes(schedule, by, instance))
    return min(max(10, 2 + 0.65 * busiest), 36), min(1.7 + 0.5 * max(lanes, 2), 40)


def _box(start: Decimal, end: Decimal, lane: int, heights: tuple[float, float]) -> Box:
    left, right, top, bottom = float(start), float(end), lane + heights[0], lane + heights[1]
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def _heights(rows: list[Placement]) -> dict[Placement, tuple[float, float]]:
    """Outside steps run at once, so they share their row in strips."""
    strips = time_axis.strips([row for row in rows if row.machine is None])
    part = 0.84 / (max(strips.values(), default=0) + 1)
    shared = {row: (k * part - 0.42, (k + 1) * part - 0.42) for row, k in strips.items()}
    return dict.fromkeys(rows, (-0.42, 0.42)) | shared


def _width(text: str) -> float:
    """Return roughly how many points wide it is."""
    return _FONT_POINTS * sum(
        0.32 if letter in " \u00b7" else 0.64 if letter.isascii() else 1.0 for letter in text
    )


def _label(row: Placement, other: str | None, width: float, height: float) -> tuple[str, int]:
    """Return the text that fits a bar of so many points, and its rotation. It may be empty."""
    step = f"{row.job} \u00b7 {row.step}"
    layouts = [[step, other]] if other else []
    for lines in (*layouts, [step], [row.job, f"\u00b7 {row.step}"]):
        if max(map(_width, lines)) < width and height > 8 * len(lines):
            return "\n".join(lines), 0
    return step if width > _FONT_POINTS and _width(step) < height else "", 90


class _Chart:
    """Each method draws one layer, and adds its key to the legend."""

    def __init__(self, ax: Axes, schedule: Schedule, by: str, shop: Instance | None) -> None:
        self.ax, self.schedule, self.by, self.shop = ax, schedule, by, shop
        self.lanes: dict[str | None, int] = {n: i for i, n in enumerate(_lanes(schedule, by, shop))}
        self.rows = [row for row in schedule.operations if _lane(row, by) in self.lanes]
        self.jobs = sorted({row.job for row in schedule.operations}, key=natural_order)
        self.name = f"{shop.name}: " if shop else ""
        self.word = shop.fixture_word if shop else "fixture"
        resources = (f"{row.machine}{row.fixture}" for row in self.rows)
        self.text = literal([self.name, *self.jobs, *resources, *map(str, self.lanes)])
        self.legend: list[Artist] = [
            Patch(facecolor="#c6dbef", edgecolor="0.25", label="processing: job \u00b7 step")
        ]
        end = float(max(schedule.makespan, *(row.finish for row in schedule.operations)))
        self.first = time_axis.origin(shop)
        self.last = self.first + (1.01 * (end - self.first) or 1.0)
        self.times, self.places = time_axis.scale(shop, self.last)
        length = self.place(self.last) - self.place(self.first)
        self.points_per_place = 72 * ax.bbox.width / ax.figure.dpi / length

    def place(self, time: Any) -> Any:
        """Return where times, one or an array of them, lie on an axis that shortens the nights."""
        return np.interp(time, self.times, self.places)

    def time_at(self, place: Any) -> Any:
        return np.interp(place, self.places, self.times)

    def lane_of(self, row: Placement | Clearing) -> int:
        return self.lanes[_lane(row, self.by)]

    def end_of(self, row: Placement) -> Decimal:
        return row.let_go if self.by == "worker" else row.end

    def _draw(self, boxes: list[Box], **look: Any) -> None:
        """All are put through the time scale at once. Matplotlib would take them one by one."""
        corners, transform = np.array(boxes).reshape(-1, 4, 2), self.ax.transData
        if len(self.times) > 2:
            corners[..., 0] = self.place(corners[..., 0])
            transform = self.ax.transLimits + self.ax.transAxes
        if "hatch" in look:  # which is rendered anew for each path
            paths: Sequence[Path] = [Path.make_compound_path_from_polys(corners)]
        else:
            paths = PolyCollection(cast(list[Box], corners)).get_paths()
        self.ax.add_collection(PathCollection(paths, transform=transform, **look), False)

    def _setups(self) -> Iterator[tuple[str, Decimal, Decimal, Placement | Clearing]]:
        """Yield those that hold this chart's resources."""
        has_mounts = self.word == "fixture"
        for row in self.rows:
            if self.by != "fixture":
                yield "changeover", row.prepared, row.begin, row
            if has_mounts:
                yield "loading", row.begin, row.start, row
        if has_mounts and self.by != "worker":
            for mount in self.schedule.mounts():
                yield from (
                    ("idle, fixture mounted", a.end, b.start, a) for a, b in pairwise(mount)
                )
            yield from (("unloading", row.end, row.finish, row) for row in self.rows)
            yield from (("unloading", c.start, c.end, c) for c in self.schedule.clearings)

    def draw_setups(self) -> None:
        boxes = defaultdict(list)
        for kind, start, end, row in self._setups():
            if end > start:
                boxes[kind].append(_box(start, end, self.lane_of(row), _HEIGHTS[kind]))
        for kind in filter(boxes.__contains__, _STYLES):
            self._draw(boxes[kind], linewidth=0.3, **_STYLES[kind])
            self.legend.append(Patch(label=kind, **_STYLES[kind]))

    def draw_processing(self) -> None:
        shades = [colormaps["tab20"](2 * i % 20 + i // 10 % 2)[:3] for i in range(20)]
        pale = {job: [0.45 + 0.55 * c for c in shades[k % 20]] for k, job in enumerate(self.jobs)}
        heights, colours = _heights(self.rows), [pale[row.job] for row in self.rows]
        boxes = [_box(r.start, self.end_of(r), self.lane_of(r), heights[r]) for r in self.rows]
        self._draw(boxes, facecolors=colours, edgecolor="0.25", linewidth=0.5)

    def draw_labels(self) -> None:
        ax = self.ax
        height = 72 * ax.bbox.height / ax.figure.dpi * 0.84 / max(len(self.lanes), 1)
        if height <= _FONT_POINTS:
            return
        rows = [row for row in self.rows if row.machine]
        edges = self.place(
            np.array([(r.start, self.end_of(r)) for r in rows], float).reshape(-1, 2)
        )
        for k in np.argsort(edges[:, 0] - edges[:, 1], kind="stable")[:_MOST_LABELS]:
            (left, right), row = edges[k], rows[k]
            other = row.fixture_label if self.by == "machine" else row.machine
            label, rotation = _label(row, other, (right - left) * self.points_per_place, height)
            if label:
                x, y = float(self.time_at((left + right) / 2)), self.lane_of(row)
                look: dict[str, Any] = self.text | {"size": _FONT_POINTS, "rotation": rotation}
                ax.text(x, y, label, ha="center", va="center", in_layout=False, **look)

    def draw_axes(self) -> None:
        ax, count = self.ax, len(self.lanes)
        if len(self.times) > 2:
            ax.set_xscale("function", functions=(self.place, self.time_at))
        every = math.ceil(count / _MOST_NAMES) or 1
        names = [
            textwrap.fill(str(lane), 36, max_lines=3, placeholder="\u2026") for lane in self.lanes
        ]
        ax.set_yticks(range(0, count, every), names[::every], **self.text)
        ax.set(xlim=(self.first, self.last), ylim=(max(count, 1) - 0.4, -0.6))
        ax.set_xlabel(with_unit("time", self.shop))
        ax.spines[["top", "right"]].set_visible(False)

    def draw_closed(self, shop: Instance) -> None:
        """Closed periods lie over the bars, which pause there, and under their labels."""
        boxes = [
            _box(begin, end, self.lanes[name], (-0.5, 0.5))
            for name in (shop.workers if self.by == "worker" else shop.machines)
            for begin, end in time_axis.closed(shop, self.by, name, self.last)
        ]
        self._draw(boxes, linewidth=0, zorder=2, **_CLOSED)
        if boxes:
            self.legend.append(Patch(label="closed or not ready", **_CLOSED))

    def draw_dues(self, shop: Instance) -> None:
        """Each is on the row of its job's last step. A missed one has a line to its end."""
        in_order = sorted(self.schedule.operations, key=lambda row: row.operation)
        last, finishes = {row.job: row for row in in_order}, finishes_of(shop, self.schedule)
        marks = defaultdict(list)
        for j, due in shop.dues.items():
            row, finish = last[shop.jobs[j].name], finishes[shop.jobs[j].name]
            if _lane(row, self.by) in self.lanes:
                marks[finish > due].append((float(due), float(finish), self.lane_of(row) - 0.48))
        for late in sorted(marks):
            (dues, ends, lanes), look = zip(*marks[late], strict=True), _DUE[late]
            if late:
                self.ax.hlines(lanes, dues, ends, color=look["color"], linewidth=1.2, zorder=4)
            self.ax.plot([max(due, self.first) for due in dues], lanes, zorder=5, **look)
            self.legend.append(Line2D([], [], **look))

    def draw_days(self, shop: Instance, has_shifts: bool) -> None:
        ranked = time_axis.marks(shop, self.last)
        marks = time_axis.spaced(ranked, _MARK_POINTS / self.points_per_place, self.place)
        labels = [f"{clock}\n{day}" for _, day, clock in marks]
        self.ax.set_xticks([time for time, _, _ in marks], labels, size=8)
        what = (
            "time, with closed periods shortened"
            if shop.clock.elapsed
            else "time while any shift is on"
        )
        self.ax.set_xlabel(what if has_shifts else "")
        days = [time for time, day, _ in marks if day]
        self.ax.vlines(days, -1, len(self.lanes), "0.6", linewidth=0.6, zorder=0)

    def draw_heading(self) -> None:
        ax, by = self.ax, self.word if self.by == "fixture" else self.by
        ax.axvline(float(self.schedule.makespan), color="0.2", linestyle="--", linewidth=0.8)
        title = f"{self.name}{in_words(totals_of(self.schedule))}, by {by}"
        ax.set_title(title, loc="left", pad=22, **self.text)
        ax.legend(handles=self.legend, ncols=8, frameon=False, fontsize=8, **_LEGEND)


def plot_gantt(
    schedule: Schedule,
    by: str = "machine",
    *,
    instance: Instance | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a schedule as a Gantt chart, and return its axes.

    Parameters
    ----------
    schedule
        One schedule of a front.
    by
        What the rows are: ``"machine"``, ``"fixture"`` or ``"worker"``.
    instance
        The shop. It adds its name, its idle machines, its calendar and its due dates.
    ax
        The axes to draw on. By default a new figure is made.
    """
    if by not in ("machine", "fixture", "worker"):
        raise InputError(f"by: expected 'machine', 'fixture' or 'worker', not {shown(by)}")
    if by == "worker" and not any(row.worker for row in schedule.operations):
        by = "fixture"  # the shop's workers may be fixtures that take no setup time
    chart = _Chart(axes_or_new(ax, gantt_size(schedule, by, instance)), schedule, by, instance)
    chart.draw_setups()
    chart.draw_processing()
    chart.draw_labels()
    chart.draw_axes()
    if instance and by != "fixture":
        chart.draw_closed(instance)
    if instance and instance.dues:
        chart.draw_dues(instance)
    if instance and instance.calendar:
        chart.draw_days(instance, bool(instance.calendar.shifts))
    chart.draw_heading()
    return chart.ax
