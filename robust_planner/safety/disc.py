"""The last check for a round robot. All lengths are in cells, and poses at most a cell apart.

A path is safe if every point of it keeps the margin and stays out of closed cells. There are two
exceptions. A path may begin with a way out of the margin. For a planner that narrows to its goal,
it may also end with a way in, which is a way out driven backwards. `_is_way_out` has the rules.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray, Point, path_length
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import Grid
from robust_planner.grid.values import margin_in_cells, range_in_cells, thresholds
from robust_planner.parameters import CommonParameters
from robust_planner.safety._disc import Cells
from robust_planner.safety.way_out import POINT, Surroundings

# A way out may be this long, plus twice the margin: enough to back out of a bay, not to travel.
_WAY_OUT_METRES = 1.0
# With this much to spare, the way out of closed cells may head towards an obstacle.
_NEAR_METRES = 0.5
# Lets through rounding, and the sag of a chord between two poses on an arc.
_NO_LOSS_CELLS = 0.01
# The way out of an obstacle may stay in it for so many times start_tolerance. That lets a car turn
# out of one, and stops any robot from following a wall on the inside.
_INSIDE_FACTOR = 4.0
_MOST_DEPTH_CELLS = 200.0
# Clearance is reported up to this far beyond the margin.
_RANGE_METRES = 3.0


class Certificate(NamedTuple):
    """What the check found, in cells."""

    least_clearance: float
    start_escape: float = 0.0
    """The length of the first stretch that is inside the margin."""
    goal_approach: float = 0.0
    """The length of the last such stretch."""
    start_depth: float = 0.0
    """How far the start is inside an obstacle."""
    least_gap: float | None = None
    """For a polygon, a lower bound on its distance from the obstacles."""


class DiscCheck:
    """Judges paths on one grid, for a robot whose centre must keep `margin` metres from obstacles.

    With `narrows_to_goal`, a path may end inside the margin, where the robot itself still fits.
    """

    def __init__(
        self,
        grid: Grid,
        parameters: CommonParameters,
        margin: float,
        *,
        narrows_to_goal: bool = False,
        robot_radius: float | None = None,
    ) -> None:
        cell = grid.resolution
        radius = parameters.robot_radius if robot_radius is None else robot_radius
        self.grid, self.narrows_to_goal = grid, narrows_to_goal
        self.margin = margin_in_cells(grid, margin)
        self.robot_radius = min(margin_in_cells(grid, min(radius, margin)), self.margin)
        self.start_tolerance = min(parameters.start_tolerance / cell, _MOST_DEPTH_CELLS)
        self.longest_way_out = 2 * self.margin + max(_WAY_OUT_METRES / cell, 2.0)
        self.longest_way_out += self.start_tolerance
        self._touching = self.robot_radius - _NO_LOSS_CELLS
        self._reach = self.margin + range_in_cells(grid, _RANGE_METRES)
        values = thresholds(grid, parameters)
        self._cells, self._surroundings = Cells(grid.data, values), Surroundings(grid, values)

    def certify(self, poses: FloatArray) -> Certificate:
        """Check the poses and all that lies between them, and raise if the path is unsafe."""
        if self.first_breach(poses) < 0:
            return Certificate(max(self.least_clearance(poses), self.margin))

        first, last = self.way_out(poses), len(poses) - 1
        if self.narrows_to_goal and (meeting := self.meeting_point(poses)) is not None:
            first = last = meeting
        elif self.narrows_to_goal and last and self.keeps(poses[-1], self.robot_radius):
            last -= self.way_out(poses[::-1].copy()) or 0
        if first is None:
            raise self._unsafe(poses[0])
        if last > first and (breach := self.first_breach(poses[first : last + 1])) >= 0:
            raise self._unsafe(poses[first + breach])
        return Certificate(
            self.least_clearance(poses),
            path_length(poses[: first + 1]),
            path_length(poses[last:]),
            max(0.0, -self.clearance(poses[0])),
        )

    def way_out(self, poses: FloatArray) -> int | None:
        """Return the first pose that keeps the margin, or None if the way there is not allowed.

        A single pose needs no way out, but must not touch an obstacle.
        """
        end = self._cells.first_keeping(poses, self.margin)
        if end == 0:
            return 0
        if len(poses) == 1:
            return 0 if self.clearance(poses[0]) > 0 else None
        return end if end > 0 and self._is_way_out(poses[: end + 1]) else None

    def meeting_point(self, poses: FloatArray) -> int | None:
        """Return where a way out meets a way in, on a path that never reaches the margin."""
        if self._cells.first_keeping(poses, self.margin) >= 0:
            return None
        widest = int(np.argmax([self.clearance(pose) for pose in poses]))
        ways = poses[: widest + 1], poses[widest:][::-1].copy()
        fits = self.keeps(poses[-1], self.robot_radius)
        return widest if fits and all(map(self._is_way_out, ways)) else None

    def _is_way_out(self, way: FloatArray) -> bool:
        """Tell whether a way is short, never loses clearance, and makes nothing worse."""
        if path_length(way) > self.longest_way_out + 1 or not self.may_start_at(way[0]):
            return False
        if self.keeps(way[0], self.robot_radius):
            # A robot that fits where the way begins fits all along it.
            harmless = self._cells.first_breach(way, self.robot_radius) < 0
        elif self.clearance(way[0]) <= 0:
            harmless = self._leaves_obstacle(way)
        else:
            harmless = self.least_clearance(way) > 0 and self._enters_no_closed_cell(way)
        return (
            harmless
            and self.worst_loss(way) <= _NO_LOSS_CELLS
            and self._surroundings.crosses_no_zone(way, self.robot_radius)
        )

    def _leaves_obstacle(self, way: FloatArray) -> bool:
        """Tell whether a way from inside an obstacle is soon out, and brushes no other.

        It cannot cross to a far side, as its depth would grow first, and that is a loss.
        """
        # With no change of heading, a sweep runs straight from each pose to the next.
        straight = np.column_stack([way[:, :2], np.zeros(len(way))])
        out = next((i for i, pose in enumerate(way) if self.clearance(pose) > 0), None)
        return (
            out is not None
            and path_length(way[: out + 1]) <= _INSIDE_FACTOR * self.start_tolerance + 1
            and self.least_clearance(way[out:]) > 0
            and self._surroundings.touches_nothing_new(straight, POINT, self._touching)
        )

    def _enters_no_closed_cell(self, way: FloatArray) -> bool:
        """Tell whether a way that begins outside the closed cells is in none after its first cell.

        Inflation has a jagged edge, which a robot that can't turn on the spot may clip at first.
        """
        if not self.keeps(way[0], 0):
            return True
        in_first_cell = np.hypot(*(way[:, :2] - way[0, :2]).T) <= 1
        return self._cells.first_breach(way[in_first_cell.cumprod().sum() - 1 :], 0) < 0

    def may_start_at(self, point: Sequence[float] | FloatArray) -> bool:
        """Tell whether the point is outside every obstacle, or within start_tolerance of that."""
        clearance = self._cells.clearance(point[0], point[1], 1.0, self.start_tolerance + 1)
        return clearance > 0 or 0 < self.start_tolerance >= -clearance - 1e-9

    def keeps(self, point: Sequence[float] | FloatArray, margin: float) -> bool:
        """Tell whether the point is `margin` from every obstacle and not in a closed cell."""
        return self._cells.first_keeping(np.array([point], np.float64), margin) == 0

    def first_breach(self, poses: FloatArray) -> int:
        """Return the first step that is inside the margin or a closed cell, or -1 if none is."""
        return self._cells.first_breach(poses, self.margin)

    def clearance(self, point: Sequence[float] | FloatArray) -> float:
        """Return the distance to the nearest obstacle or, inside one, minus the depth."""
        return self._cells.clearance(point[0], point[1], self._reach, self.start_tolerance + 1)

    def least_clearance(self, poses: FloatArray) -> float:
        """Return a tight lower bound on the clearance of every point of the path."""
        return self._cells.least_clearance(poses, self._reach)

    def worst_loss(self, poses: FloatArray) -> float:
        """Return the most clearance that the path loses while it is near an obstacle or in one."""
        near = min(self.margin + _NEAR_METRES / self.grid.resolution, self._reach)
        return self._cells.worst_loss(poses, near, self.start_tolerance + 1)

    def nearest_outside(self, point: Point) -> Point | None:
        """Return the centre of the cell by which a start inside an obstacle is soonest out."""
        return self._cells.nearest_outside(*point, self.start_tolerance + 1)

    def _unsafe(self, pose: FloatArray) -> PlanningError:
        x, y = self.grid.to_world(pose[:2])
        return PlanningError(
            Reason.NO_PATH,
            f"the path failed the safety check: near ({x:.2f}, {y:.2f}) it comes within "
            f"{self.margin * self.grid.resolution:.2f} m of an obstacle or enters a closed cell",
        )
