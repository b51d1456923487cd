"""Pictures of grids and plans, in metres. Needs matplotlib, from the `plot` extra.

`plot_plan` makes the usual picture. For another, take axes from `map_figure`, draw on them with
the `draw_` functions or matplotlib itself, and call `save_figure`. No window is ever opened.
"""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from robust_planner.arrays import FloatArray, as_points
from robust_planner.errors import InputError, did_you_mean
from robust_planner.files import FilePath, check_output, written_whole
from robust_planner.files.text import as_path
from robust_planner.grid import Grid
from robust_planner.plan import RISK_LAYERS, Layer, Plan
from robust_planner.zones.drawing import ZONE_COLOURS

try:
    from matplotlib import patheffects
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.transforms import Affine2D, ScaledTranslation
except ImportError as error:
    raise ImportError(
        "pictures need matplotlib: install python3-matplotlib, or this package's 'plot' extra",
        name="matplotlib",
    ) from error

COLORS = ("#1f6feb", "#e8590c", "#0ca678", "#ae3ec9", "#c99700", "#d6336c", "#1098ad", "#795548")
"""For paths, in the order of the planners' names."""

_LAYER_COLORS = ("#f59f00", "#12b886", "#be4bdb", "#fa5252", "#15aabf")
_BODY_COLORS = {"footprint": "#74a9f5", "reversing": "#e8590c", "cusps": "#e8590c"}
_INK, _MUTED, _UNKNOWN = "#2b3440", "#98a2b0", "#dfe3e8"
_START, _GOAL = "#2f9e44", "#e03131"
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_MAX_PIXELS = 2400
_MANY = 200
"""More marks than this are drawn finer."""
_HALO = [patheffects.withStroke(linewidth=3, foreground="white")]


def plot_plan(path: FilePath, grid: Grid, plan: Plan, *, title: str | None = None) -> None:
    """Save a picture of the map, the path with its margin, the method's layers and both ends."""
    figure, (axes,) = map_figure(grid, around=plan.poses)
    draw_layers(axes, plan.layers())
    draw_path(axes, plan.poses, margin=band_of(plan), label="path")
    draw_ends(axes, plan.poses[0], plan.poses[-1])
    name = plan.planner or "path"
    gap = plan.min_clearance if plan.footprint_clearance is None else plan.footprint_clearance
    usual = f"{name}: {plan.length:.2f} m long, at least {gap:.2f} m clear"
    if (risk := plan.collision_risk) is not None:
        usual += f", risk {risk:.2%}"
    set_title(axes, usual if title is None else title)
    draw_legend(figure)
    save_figure(figure, path)


def outline_layers(plan: Plan) -> list[Layer]:
    """Return a plan's layers without its method's evidence, for a picture of many routes."""
    zones = [layer for layer in plan.layers() if layer.name in ZONE_COLOURS]
    return [*zones, *plan.body_layers(), *plan.risk_layers()]


def band_of(plan: Plan) -> float:
    """Return the margin to draw round a plan's path: none where its footprint shows more."""
    return 0.0 if plan.footprint else plan.margin or 0.0


def map_figure(
    grid: Grid,
    panels: int = 1,
    *,
    columns: int | None = None,
    width: float = 9.0,
    around: ArrayLike | None = None,
) -> tuple[Figure, list[Axes]]:
    """Return a figure `width` inches wide, and its axes, each with the map already drawn.

    The view holds the known part of the map and the points `around`. Where those take up little
    of a large map, it closes in on them.
    """
    low, high = _view(grid, around)
    columns = columns or min(panels, 2)
    rows = math.ceil(panels / columns)
    aspect = float(np.clip((high - low)[1] / (high - low)[0], 0.15, 1.3))
    height = rows * ((width - 0.6) / columns * aspect + 0.35) + 0.8
    figure = Figure(figsize=(width, height), constrained_layout=True)
    all_axes = [figure.add_subplot(rows, columns, index + 1) for index in range(panels)]
    for index, axes in enumerate(all_axes):
        draw_map(axes, grid)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        if index + columns < panels:
            axes.set(xlabel="", xticklabels=[])
        if index % columns:
            axes.set(ylabel="", yticklabels=[])
    return figure, all_axes


def draw_map(axes: Axes, grid: Grid) -> None:
    """Draw the grid where it lies in the world: dark obstacles, grey unknown, tinted costs."""
    step = math.ceil(max(grid.shape) / _MAX_PIXELS)
    cells = _coarsened(grid.data, step)
    _draw_raster(axes, _palette(grid.kind)[cells], grid.resolution * step, grid.origin, zorder=0)
    low, high = _view(grid, None)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", facecolor=_UNKNOWN)
    axes.set_xlabel("x (m)", fontsize=8, color=_INK)
    axes.set_ylabel("y (m)", fontsize=8, color=_INK)
    axes.tick_params(labelsize=8, length=2, color=_MUTED, labelcolor=_INK)
    for spine in axes.spines.values():
        spine.set_visible(False)


def draw_path(
    axes: Axes,
    poses: ArrayLike,
    *,
    color: str = COLORS[0],
    margin: float = 0.0,
    label: str | None = None,
    **style: Any,
) -> None:
    """Draw a path, on a pale band of `margin` metres to each side. `style` is for `Axes.plot`."""
    x, y = as_points(poses, "poses", (2, 3))[:, :2].T
    rounded: dict[str, Any] = {"solid_capstyle": "round", "solid_joinstyle": "round"}
    if margin > 0:
        axes.add_line(_Band(x, y, 2 * margin, color=color, alpha=0.16, zorder=2, **rounded))
    axes.plot(x, y, color=color, label=label, **({"linewidth": 1.8, "zorder": 4} | rounded | style))


def draw_layers(axes: Axes, layers: Iterable[Layer]) -> None:
    """Draw a plan's evidence. Layers of one name share a colour and a line of the legend.

    Cells take the path's colour, since any other turns muddy under its band.
    """
    colors: dict[str, str] = {}
    for layer in layers:
        if len(layer.points) == 0:
            continue
        if layer.name in RISK_LAYERS:
            _draw_risk(axes, layer)
            continue
        if rgb := ZONE_COLOURS.get(layer.name):
            zones = LineCollection(list(layer.points), color=rgb, linewidths=1.2, label=layer.name)
            axes.add_collection(zones, autolim=False)
            continue
        fresh = _LAYER_COLORS[len(colors) % len(_LAYER_COLORS)]
        if layer.kind == "cells" and not colors:
            fresh = COLORS[0]
        fresh = _BODY_COLORS.get(layer.name, fresh)
        color = _MUTED if layer.muted else colors.setdefault(layer.name, fresh)
        style: dict[str, Any] = {"color": color, "label": layer.name.replace("_", " ")}
        style["zorder"] = 1 if layer.muted else 3
        if layer.kind == "cells":
            _draw_cells(axes, layer, color)
            axes.plot([], [], "s", alpha=0.4, **style)
        elif layer.kind == "points":
            few = len(layer.points) < _MANY
            style["zorder"] += 2 * few
            rim: dict[str, Any] = {"markeredgecolor": "white", "markeredgewidth": 0.6 * few}
            axes.plot(*layer.points.T, "o", markersize=5 if few else 1.5, **rim, **style)
        else:
            lines = [layer.points] if layer.kind == "line" else list(layer.points)
            thickness = (0.6 if layer.muted else 0.9) / (1 if len(lines) < 5 * _MANY else 2.5)
            thickness = 0.7 if layer.name in _BODY_COLORS else thickness
            axes.add_collection(LineCollection(lines, linewidths=thickness, **style), autolim=False)


def draw_ends(axes: Axes, start: ArrayLike, goal: ArrayLike) -> None:
    """Mark the start and the goal, each with its heading if it has one."""
    draw_pose(axes, start, color=_START, label="start")
    draw_pose(axes, goal, color=_GOAL, label="goal")


def draw_pose(
    axes: Axes, pose: ArrayLike, *, color: str = _GOAL, label: str | None = None, text: str = ""
) -> None:
    """Mark (x, y) or (x, y, yaw). `label` goes in the legend, and `text` beside the mark."""
    x, y, *yaw = np.asarray(pose, dtype=float).tolist()
    if yaw:
        tip = 17 * math.cos(yaw[0]), 17 * math.sin(yaw[0])
        arrow = {"arrowstyle": "<|-", "color": color, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.3}
        axes.annotate("", (x, y), tip, textcoords="offset points", arrowprops=arrow, zorder=5)
    axes.plot(x, y, "o", color=color, markersize=8, markeredgecolor="white", label=label, zorder=6)
    if text:
        style: dict[str, Any] = {"fontsize": 8, "color": _INK, "path_effects": _HALO, "zorder": 7}
        axes.annotate(text, (x, y), (5, 5), textcoords="offset points", **style)


def set_title(axes: Axes, title: str, note: str = "") -> None:
    """Write a title over the left of the axes. With a `note` at the right, the title is bold."""
    axes.set_title(title, loc="left", fontsize=10, color=_INK, weight="bold" if note else None)
    axes.set_title(note, loc="right", fontsize=9, color=_INK)


def draw_key(axes: Axes) -> None:
    """Put a legend of what these axes hold so far under them, for a panel that is unlike others."""
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    below = 26 if axes.get_xlabel() else 2
    offset = ScaledTranslation(0, -below / 72, axes.figure.dpi_scale_trans)
    _legend(axes, entries, columns=4, bbox_transform=axes.transAxes + offset)


def draw_legend(figure: Figure) -> None:
    """Put one legend for all the axes under them, where it hides nothing."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    _legend(figure, entries, columns=7)


def check_picture(path: FilePath, inputs: Sequence[FilePath] = ()) -> None:
    """Raise InputError now, before any long work, if no picture can be saved at `path`."""
    check_output(path, inputs)
    if (suffix := as_path(path).suffix.lower().lstrip(".")) not in _FORMATS:
        raise InputError(f"cannot draw {path}: unknown format; {did_you_mean(suffix, _FORMATS)}")


def save_figure(figure: Figure, path: FilePath, *, dpi: int = 130) -> None:
    """Save the figure, whole or not at all, in the format that the name's suffix gives."""
    check_picture(path)
    with written_whole(path) as draft:
        if draft.suffix.lower() != ".png":
            figure.savefig(draft, dpi=dpi, bbox_inches="tight")
            return
        # These pictures have few colours, and a palette makes the file a third of the size.
        drawn = io.BytesIO()
        figure.savefig(drawn, format="png", dpi=dpi, bbox_inches="tight")
        Image.open(drawn).convert("RGB").quantize(256).save(draft, optimize=True)


class _Band(Line2D):
    """A line whose width is in metres, whatever the scale turns out to be."""

    def __init__(self, x: FloatArray, y: FloatArray, metres: float, **style: Any) -> None:
        super().__init__(x, y, **style)
        self._metres = metres

    def draw(self, renderer: Any) -> None:
        (left, _), (right, _) = self.get_transform().transform([(0, 0), (self._metres, 0)])
        self.set_linewidth((right - left) / renderer.points_to_pixels(1.0))
        super().draw(renderer)


def _legend(owner: Axes | Figure, entries: dict[str, Any], columns: int, **place: Any) -> None:
    if entries:
        place |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0.0), "borderaxespad": 0}
        style: dict[str, Any] = {"frameon": False, "fontsize": 8, "labelcolor": _INK}
        owner.legend(list(entries.values()), list(entries), ncol=columns, **place, **style)


def _palette(kind: str) -> NDArray[np.uint8]:
    """Return a colour for each cell value; -1 indexes the last."""
    if kind == "costmap":
        shades = np.linspace(to_rgba("white"), to_rgba("#c3cfe2"), 101)
        shades[99] = to_rgba("#a9b7cf")
    else:
        shades = np.linspace(to_rgba("white"), to_rgba("#55606e"), 101)
    shades[100] = to_rgba(_INK)
    return np.round(255 * np.vstack([shades, to_rgba(_UNKNOWN)])).astype(np.uint8)


def _coarsened(cells: NDArray[np.int8], step: int) -> NDArray[np.int8]:
    """Return the greatest value of each `step` x `step` block, so that thin walls stay visible."""
    for axis in (0, 1):
        cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], step), axis=axis)
    return cells


def _draw_raster(
    axes: Axes, pixels: NDArray[Any], side: float, corner: Sequence[float], zorder: int
) -> None:
    place = Affine2D().scale(side).rotate(corner[2]).translate(corner[0], corner[1])
    view = axes.get_xlim(), axes.get_ylim()
    extent = (0, pixels.shape[1], 0, pixels.shape[0])
    image = axes.imshow(pixels, origin="lower", extent=extent, zorder=zorder)
    image.set_transform(place + axes.transData)
    axes.set(xlim=view[0], ylim=view[1])


def _draw_risk(axes: Axes, layer: Layer) -> None:
    """Draw steps over the path, and the riskier ones over the others."""
    rate, color = RISK_LAYERS[layer.name]
    style: dict[str, Any] = {"linewidths": 3.5, "capstyle": "round", "zorder": 4.5 + rate}
    lines = LineCollection(list(layer.points), color=color, label=layer.name, **style)
    axes.add_collection(lines, autolim=False)


def _draw_cells(axes: Axes, layer: Layer, color: str) -> None:
    """Draw squares as one image, which has no seams and stays quick however many there are."""
    centres = layer.points[:, 0] + 1j * layer.points[:, 1]
    # The squares lie on a lattice, whose rotation any two that share a side give away.
    steps = np.diff(centres)
    sides = steps[np.isclose(np.abs(steps), layer.size, rtol=1e-3)]
    turn = sides[0] / abs(sides[0]) if len(sides) else 1 + 0j
    side = max(layer.size, np.abs(centres - centres[0]).max() / _MAX_PIXELS, 1e-9)
    on_lattice = (centres - centres[0]) / (turn * side)
    columns, rows = np.rint([on_lattice.real, on_lattice.imag]).astype(int)
    pixels = np.full((np.ptp(rows) + 1, np.ptp(columns) + 1, 4), to_rgba(color, 0), np.float32)
    pixels[rows - rows.min(), columns - columns.min(), 3] = 0.22 if layer.muted else 0.35
    corner = centres[0] + complex(columns.min() - 0.5, rows.min() - 0.5) * turn * side
    _draw_raster(axes, pixels, side, (corner.real, corner.imag, np.angle(turn)), zorder=1)


def _view(grid: Grid, around: ArrayLike | None) -> tuple[FloatArray, FloatArray]:
    """Return the lower left and upper right corners of what is worth showing."""
    known = grid.data >= 0 if grid.data.max() >= 0 else np.ones(grid.shape, bool)
    rows, columns = np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))
    corners = [(x, y) for x in (columns[0], columns[-1] + 1) for y in (rows[0], rows[-1] + 1)]
    outline = grid.to_world(corners)
    low, high = outline.min(axis=0), outline.max(axis=0)
    if around is None:
        return low, high
    points = as_points(around, "around", (2, 3))[:, :2]
    first, last = points.min(axis=0), points.max(axis=0)
    room = max(0.6 * (last - first).max(), 200 * grid.resolution)
    edge = 2 * grid.resolution
    low = np.minimum(np.maximum(low, first - room), first - edge)
    high = np.maximum(np.minimum(high, last + room), last + edge)
    return low, high
