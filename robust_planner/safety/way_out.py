"""Two rules for a way out, which discs and polygons share. All lengths are in cells.

A robot that begins where it may not be has leave to get out of that place, and of no other. Its
clearance can't tell the places apart, as it is 0 in all of them. So these rules look at the cells.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from robust_planner.arrays import FloatArray, path_length
from robust_planner.grid import Grid
from robust_planner.grid.values import Thresholds
from robust_planner.safety._disc import Cells
from robust_planner.safety._polygon import Sweep

LEAST_GAP = 1e-4
"""Even with no padding, a gap must be more than rounding could make of a touch."""
POINT = np.zeros((1, 2))
"""The corners of a disc, which is a point with a radius."""

# The obstacle that a start overlaps reaches this far from the overlap, along cells that touch. A
# car needs some to steer off a wall. More would take in the next wall round a corner.
_SAME_OBSTACLE_METRES = 0.5
# A way out of a zone may get this much deeper in it: for a jagged edge, and a car's first turn.
_DEEPER_CELLS = 1.5
# Two open cells are on one side of a zone if open cells join them within this much of the way.
_SAME_SIDE_CELLS = 2.0
# A costmap may be inflated for a robot this much larger. Closed cells further out are a zone.
_MORE_INFLATION_METRES = 0.5


class Surroundings:
    """Judges ways out on one grid. A way's poses are at most a cell apart."""

    def __init__(self, grid: Grid, values: Thresholds) -> None:
        self._grid, self._values = grid, values
        self._obstacles = Cells(grid.data, (values.obstacle, values.obstacle, values.last))
        self._barriers = Cells(grid.data, (values.closed, values.closed, values.last))

    def touches_nothing_new(self, way: FloatArray, corners: FloatArray, radius: float) -> bool:
        """Tell whether a body touches no obstacle on the way but those that it begins on.

        The body is the polygon `corners`, grown by `radius`.
        """
        radius = max(radius, LEAST_GAP)
        corner, values = self._round(way, np.hypot(*corners.T).max() + radius + 2)
        solid, way = self._from(self._values.obstacle, values), way - (*corner, 0)
        overlapped, (x, y, yaw) = np.zeros_like(solid), way[0]
        for cell in Sweep(solid.view(np.int8), 1, 1, corners).cells_within(x, y, yaw, radius):
            overlapped[cell] = True
        steps = math.ceil(_SAME_OBSTACLE_METRES / self._grid.resolution)
        others = solid & ~ndimage.binary_dilation(overlapped, np.ones((3, 3)), steps, solid)
        return Sweep(others.view(np.int8), 1, 1, corners).least_gap(way, radius + 1)[0] >= radius

    def crosses_no_zone(self, way: FloatArray, radius: float) -> bool:
        """Tell whether a way that meets a keep-out zone only leaves it, by the nearest side.

        `radius` is that of the largest disc in the robot.
        """
        if self._barriers.first_breach(way, 0) < 0:
            return True
        x, y = way[0, :2]
        if (nearest := self._barriers.nearest_outside(x, y, path_length(way) + 1)) is None:
            return False
        points = np.vstack([nearest, way[:, :2]])
        if not self._is_near_zone(points, radius):
            return True
        deepest = math.dist((x, y), nearest) + _DEEPER_CELLS + 1
        if self._barriers.worst_loss(way, 0, deepest) > _DEEPER_CELLS:
            return False
        # A thin zone can be crossed without getting that deep.
        corner, values = self._round(points, _SAME_SIDE_CELLS)
        sides, _ = ndimage.label(~self._from(self._values.closed, values))
        columns, rows = (points - corner).astype(np.intp).T
        return set(sides[rows, columns].tolist()) <= {0, sides[rows[0], columns[0]]}

    def _is_near_zone(self, points: FloatArray, radius: float) -> bool:
        """Tell whether any closed cell near the points is more than the obstacles' inflation.

        Such a cell has room for the robot, and no less clearance than an open cell has. The rules
        on clearance cover the others.
        """
        corner, values = self._round(points, radius + 2)
        barred = self._from(self._values.closed, values)
        closed = barred & (values < self._values.obstacle)
        if not closed.any():
            return False
        inflation = radius + _MORE_INFLATION_METRES / self._grid.resolution
        for x, y in _centres(ndimage.binary_dilation(closed) & ~barred, corner).tolist():
            inflation = self._obstacles.clearance(x, y, inflation, 0)
        return self._obstacles.first_keeping(_centres(closed, corner), max(radius, inflation)) >= 0

    def _round(
        self, points: FloatArray, border: float
    ) -> tuple[NDArray[np.intp], NDArray[np.uint8]]:
        """Return the x and y at which a box round the points begins, and the values in it.

        What lies off the map is an obstacle.
        """
        low = np.floor(points[:, :2].min(axis=0) - border).astype(np.intp)
        high = np.floor(points[:, :2].max(axis=0) + border).astype(np.intp) + 1
        values = np.full((high - low)[::-1], self._values.obstacle, np.uint8)
        (left, top), (right, bottom) = low.clip(min=0), high.clip(min=0)
        known = self._grid.data[top:bottom, left:right].view(np.uint8)
        values[top - low[1] :, left - low[0] :][: known.shape[0], : known.shape[1]] = known
        return low, values

    def _from(self, least: int, values: NDArray[np.uint8]) -> NDArray[np.bool_]:
        return (values >= least) & (values <= self._values.last)


def _centres(mask: NDArray[np.bool_], corner: NDArray[np.intp]) -> FloatArray:
    return np.ascontiguousarray(np.argwhere(mask)[:, ::-1] + corner + 0.5)
