"""One shape among a grid's cells. All lengths are in cells.

A shape is an outline and a margin round it. A round robot's outline is one point, its origin.
The shape is clear where the outline keeps the margin from every obstacle, and the origin is in
neither an obstacle nor a closed cell.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Grid
from robust_planner.grid.values import Thresholds
from robust_planner.safety._disc import Cells
from robust_planner.safety._polygon import Sweep

LEAST_GAP = 1e-4
"""Even with no margin, a gap must be more than rounding could make of a touch."""


class Shape:
    """Measures the poses and motions of a footprint that is given in cells.

    Attributes:
        lever: How far the outline's furthest corner is from the origin.
        obstacles: Distances from a point to the obstacles.
        barriers: Distances from a point to the obstacles and the closed cells.
    """

    def __init__(self, grid: Grid, values: Thresholds, footprint: Footprint) -> None:
        self.grid, self.values, self.footprint = grid, values, footprint
        self.margin = max(footprint.padding, LEAST_GAP)
        self.lever = footprint.outer_radius - footprint.padding
        self.obstacles = Cells(grid.data, values.obstacle, values.last)
        self.barriers = Cells(grid.data, values.closed, values.last)
        self._polygon = None
        if not footprint.is_disc:
            corners = np.array(footprint.corners)
            self._polygon = Sweep(grid.data, values.obstacle, values.last, corners)

    def clear(self, poses: FloatArray, extra: float = 0.0) -> NDArray[np.bool_]:
        """Tell for each pose whether the shape is clear there, with `extra` to spare."""
        margin = self.margin + extra
        if self._polygon:
            keeps = self._polygon.gaps(poses, margin, False) >= margin
        else:
            keeps = self.obstacles.keeping(poses, margin)
        return keeps & self.barriers.keeping(poses, extra)

    def breach(self, motion: FloatArray) -> int | None:
        """Return a step on which the shape is not clear, if there is one."""
        if self._polygon:
            gap, step = self._polygon.least_gap(motion, self.margin)
            step = step if gap < self.margin else -1
        else:
            step = self.obstacles.first_breach(motion, self.margin)
        if step < 0 and (self._polygon or self.values.closed != self.values.obstacle):
            step = self.barriers.first_breach(motion, 0)
        return None if step < 0 else step

    def gaps(self, poses: FloatArray, deepest: float) -> FloatArray:
        """Return the outline's distance from the obstacles at each pose, up to the margin.

        Where they overlap it is minus the depth, which is measured to `deepest` at least. That is
        the furthest that a corner reaches into an obstacle, or an obstacle into the outline.
        """
        if not self._polygon:
            return self.obstacles.gaps(poses, self.margin, deepest)
        gaps = self._polygon.gaps(poses, self.margin, True)
        if (overlaps := gaps <= 0).any():
            corners = self.footprint.placed(poses[overlaps])
            depths = self.obstacles.gaps(corners.reshape(-1, 2), LEAST_GAP, deepest)
            gaps[overlaps] = np.minimum(
                gaps[overlaps], depths.reshape(len(corners), -1).min(axis=1)
            )
        return gaps

    def least_gap(self, motion: FloatArray, limit: float) -> float | None:
        """Return a lower bound on a polygon's distance from the obstacles, up to `limit`."""
        if not self._polygon:
            return None
        # No gap is larger than the goal's, and a smaller limit spares most steps a wide scan.
        return self._polygon.least_gap(motion, self._polygon.least_gap(motion[-1:], limit)[0])[0]
