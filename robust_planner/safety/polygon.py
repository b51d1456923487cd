"""The last check for a robot with a footprint. All lengths are in cells.

A path is safe if, over its whole motion, the polygon keeps its padding from every obstacle and its
origin stays out of closed cells. There is one exception: a path may begin with a way out of the
padding, of closed cells or, under `start_tolerance`, of an obstacle. `_is_way_out` has the rules.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robust_planner.arrays import FloatArray, path_length
from robust_planner.errors import PlanningError, Reason
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Grid
from robust_planner.grid.values import range_in_cells, thresholds
from robust_planner.parameters import CommonParameters
from robust_planner.safety._polygon import Sweep
from robust_planner.safety.disc import Certificate, DiscCheck
from robust_planner.safety.way_out import LEAST_GAP, POINT, Surroundings

# A way out may be this long, plus the robot's outer diameter: enough to leave a wall.
_WAY_OUT_METRES = 1.0
# A robot that steers away from a wall first swings its tail towards it. So a way out may lose this
# share of the gap that it begins with or, inside an obstacle, go this many cells deeper.
_SWING_SHARE, _SWING_CELLS = 0.5, 1.0
_DEPTH_HALVINGS = 8
# The gap is reported up to this far beyond the padding.
_RANGE_METRES = 3.0


class PolygonCheck:
    """Judges the motions of one footprint, given in metres, on one grid."""

    def __init__(self, grid: Grid, parameters: CommonParameters, footprint: Footprint) -> None:
        cell = grid.resolution
        self.grid, self._footprint = grid, footprint.scaled(1 / cell)
        self.start_tolerance = parameters.start_tolerance / cell
        self.longest_way_out = 2 * self._footprint.outer_radius + max(_WAY_OUT_METRES / cell, 2.0)
        self._padding = max(self._footprint.padding, LEAST_GAP)
        self._origin = DiscCheck(grid, parameters, 0.0)
        self._values = thresholds(grid, parameters)
        self._polygon = self._sweep(self._footprint)
        self._barred = Sweep(grid.data, self._values.closed, self._values.last, POINT)
        self._surroundings = Surroundings(grid, self._values)
        self._cores: dict[float, Sweep | None] = {}

    def certify(self, poses: FloatArray) -> Certificate:
        """Check poses at most a cell apart and all between them, and raise if they are unsafe."""
        out = self.way_out(poses)
        if out is None:
            raise self._unsafe(poses[0])
        limit = self._padding + range_in_cells(self.grid, _RANGE_METRES)
        # No gap is larger than the goal's, and a smaller limit spares most steps a wide scan.
        limit = self._polygon.least_gap(poses[-1:], limit)[0]
        gap, step = self._polygon.least_gap(poses[out:], limit)
        if len(poses) > 1 and gap < self._padding:
            raise self._unsafe(poses[out + (step if gap < limit else len(poses) - 1 - out)])
        if len(poses) > 1 and (barred := self._barred.least_gap(poses[out:], 1.0))[0] < LEAST_GAP:
            raise self._unsafe(poses[out + barred[1]])
        gap = self._polygon.least_gap(poses[: out + 1], gap)[0]
        return Certificate(
            self._origin.least_clearance(poses),
            start_escape=path_length(poses[: out + 1]),
            start_depth=(self.depth(poses[0]) or 0.0) if gap == 0 else 0.0,
            least_gap=gap,
        )

    def way_out(self, poses: FloatArray) -> int | None:
        """Return the index at which the robot first fits, or None if it gets there badly.

        A single pose needs no way out, but must not touch an obstacle.
        """
        if self.fits(poses[0]):
            return 0
        if len(poses) == 1:
            return 0 if self.gap(poses[0]) >= LEAST_GAP else None
        along = np.cumsum(np.hypot(*np.diff(poses[:, :2], axis=0).T))
        for end in range(1, int(np.searchsorted(along, self.longest_way_out + 1)) + 1):
            if self.fits(poses[end]):
                return end if self._is_way_out(poses[: end + 1]) else None
        return None

    def _is_way_out(self, way: FloatArray) -> bool:
        """Tell whether a way comes little nearer to any obstacle than it begins.

        It may meet closed cells only if it begins in one, and an obstacle only if it begins on it.
        """
        begins_barred = self._barred.least_gap(way[:1], 1.0)[0] < LEAST_GAP
        if not begins_barred and self._barred.least_gap(way, 1.0)[0] < LEAST_GAP:
            return False
        if not self._surroundings.crosses_no_zone(way, self._footprint.inner_radius):
            return False
        if (gap := self.gap(way[0])) >= LEAST_GAP:
            needed = self._padding if gap >= self._padding else gap * (1 - _SWING_SHARE)
            return self._polygon.least_gap(way, needed + 1)[0] >= needed
        if (depth := self.depth(way[0])) is None:
            return False
        # The robot's core touches nothing, so the way cannot cross to an obstacle's far side.
        core = self._core(min(depth + _SWING_CELLS, self.start_tolerance)) or self._core(depth)
        if core is None or core.least_gap(way, 1.0)[0] <= 0:
            return False
        return self._surroundings.touches_nothing_new(way, np.array(self._footprint.corners), 0.0)

    def fits(self, pose: Sequence[float] | FloatArray) -> bool:
        """Tell whether the robot keeps its padding at the pose, with its origin in an open cell."""
        alone = np.array([pose], np.float64)
        is_open = self._barred.least_gap(alone, 1.0)[0] >= LEAST_GAP
        return is_open and self.gap(pose) >= self._padding

    def gap(self, pose: Sequence[float] | FloatArray) -> float:
        """Return the bare polygon's gap at a pose, up to a cell more than its padding."""
        return self._polygon.least_gap(np.array([pose], np.float64), self._padding + 1)[0]

    def depth(self, pose: Sequence[float] | FloatArray) -> float | None:
        """Return how far obstacles reach into the polygon, or None if beyond `start_tolerance`."""
        alone, low, found = np.array([pose], np.float64), 0.0, None
        high = depth = self.start_tolerance
        for _ in range(_DEPTH_HALVINGS if high else 0):
            core = self._core(depth)
            if core is None or core.least_gap(alone, 1.0)[0] > 0:
                high, found = depth, found if core is None else depth
            else:
                low = depth
            depth = (low + high) / 2
        return found

    def _core(self, depth: float) -> Sweep | None:
        """Return the part of the polygon that lies deeper than `depth`, unless none is left."""
        if depth not in self._cores:
            core = self._footprint.shrunk(depth)
            self._cores[depth] = self._sweep(core) if core else None
        return self._cores[depth]

    def _sweep(self, footprint: Footprint) -> Sweep:
        corners = np.array(footprint.corners)
        return Sweep(self.grid.data, self._values.obstacle, self._values.last, corners)

    def _unsafe(self, pose: FloatArray) -> PlanningError:
        x, y = self.grid.to_world(pose[:2])
        padding = self._footprint.padding * self.grid.resolution
        does = f"comes within {padding:.2f} m of" if padding else "touches"
        return PlanningError(
            Reason.NO_PATH,
            f"the path failed the safety check: near ({x:.2f}, {y:.2f}) the footprint {does} an "
            "obstacle, or its origin enters a closed cell",
        )
