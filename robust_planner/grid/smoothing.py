"""Turns a safe polyline into a smooth one that is as safe, and cheap by the same costs."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_planner.arrays import FloatArray, as_points
from robust_planner.errors import InputError
from robust_planner.grid._smoothing import Band
from robust_planner.grid.terrain import Terrain
from robust_planner.stop import Stop

# How far a point may move in each round, in cells: long strides find the valley of the cost, and
# short ones settle in it.
_STRIDES = (4.0, 4.0, 3.0, 2.0, 1.5, 1.0, 0.6, 0.3)
# Spacing the points afresh cuts corners, by at most this share of the round's stride.
_CUT = 0.25
# Bends are spread over about the robot's margin, within these limits in cells.
_LEAST_BEND, _MOST_BEND = 2.0, 6.0
# Rounding a corner may add this share to the cost. More means a stride leapt into dear ground.
_ROUNDING_PRICE = 0.02


def smooth(
    terrain: Terrain,
    points: ArrayLike,
    stop: Stop,
    *,
    cost: NDArray[np.float32] | None = None,
    max_shift: float | None = None,
) -> FloatArray:
    """Return a smooth polyline, in cells, with the same ends as `points`.

    Shortcuts that cost no more come first. Then the line relaxes like a springy band, towards the
    least cost plus bending. Each new segment is checked exactly, so the result is free if the
    input is; a segment that is not free is left as it is.

    Args:
        terrain: Says where the line may go.
        points: The polyline, (n, 2).
        stop: Raises `PlanningError` when it ends the work.
        cost: A positive price for a unit of length at each centre, in place of `terrain.cost`.
        max_shift: No point of the result is further than this many cells from the input.
    """
    line = as_points(points, "points")
    prices = terrain.cost if cost is None else np.ascontiguousarray(cost, np.float32)
    rows, columns = terrain.grid.shape
    if prices.shape != (rows, columns):
        raise InputError(f"cost must have the grid's shape {(rows, columns)}, not {prices.shape}")
    if line.min() < 0 or line[:, 0].max() > columns or line[:, 1].max() > rows:
        raise InputError(f"points must lie on the grid of {columns} by {rows} cells")
    shift = math.inf if max_shift is None else max_shift
    if not shift >= 0:
        raise InputError(f"max_shift must not be negative, but is {max_shift}")

    band = Band(terrain.field, prices, line, stop)
    for _ in range(2):  # From each end, since a shortcut overshoots the corner it is heading for.
        band.shorten(shift / 4)
        band.reverse()
    taut, limit = band.points(), band.cost() * (1 + _ROUNDING_PRICE)
    bend = min(max(terrain.margin, _LEAST_BEND), _MOST_BEND)
    scale = min(shift / 2 / (1 + _CUT) / sum(_STRIDES), 1.0)
    _relax(band, scale, bend)
    if band.cost() <= limit:
        return band.points()
    gentle = Band(terrain.field, prices, taut, stop)
    _relax(gentle, min(scale, 1 / _STRIDES[0]), _LEAST_BEND)
    return min(band, gentle, key=Band.cost).points()


def _relax(band: Band, scale: float, bend: float) -> None:
    for stride in (scale * stride for stride in _STRIDES):
        band.respace(max(stride, 1.0), _CUT * stride)
        band.relax(stride, bend)
