"""Forwards the classes of earlier releases to `Check` and `limits`, which have all the rules."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robust_planner.arrays import FloatArray, Point
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Grid
from robust_planner.model import Drive, Robot
from robust_planner.parameters import CommonParameters
from robust_planner.safety import limits
from robust_planner.safety.check import Certificate, Check
from robust_planner.safety.motion import sampled


class Limits(Drive):
    """A drive, with the check of its motions."""

    faults = limits.faults
    first_fault = limits.first_fault


class BodyCheck(Check):
    """The check for a footprint that is padded by the whole margin, and its limits."""

    def __init__(
        self, grid: Grid, parameters: CommonParameters, footprint: Footprint, limits: Limits
    ) -> None:
        super().__init__(grid, parameters, Robot(parameters.shape, footprint, limits, is_body=True))
        self.footprint, self.limits = footprint, limits


class DiscCheck(Check):
    """The check for a disc that keeps `margin` metres. It reads every path as a polyline."""

    def __init__(
        self,
        grid: Grid,
        parameters: CommonParameters,
        margin: float,
        *,
        narrows_to_goal: bool = False,
        robot_radius: float | None = None,
    ) -> None:
        radius = parameters.robot_radius if robot_radius is None else robot_radius
        robot = Robot(
            Footprint.disc(radius), Footprint.disc(margin), narrows_to_goal=narrows_to_goal
        )
        super().__init__(grid, parameters, robot)
        self.narrows_to_goal = narrows_to_goal

    @property
    def longest_way_out(self) -> float:
        """The length that no way out exceeds."""
        return self.escape.longest

    def certify(self, poses: FloatArray) -> Certificate:
        """Check the polyline, and raise if it is unsafe."""
        return super().certify(_line(poses))

    def way_out(self, poses: FloatArray) -> int | None:
        """Return the first pose that keeps the margin, or None if the way there is not allowed."""
        clear = np.flatnonzero(self.shape.clear(poses))
        return super().way_out(_line(poses[: clear[0] + 1] if len(clear) else poses))

    def meeting_point(self, poses: FloatArray) -> int | None:
        """Return where a way out meets a way in, on a path that never reaches the margin."""
        return super().meeting_point(_line(poses))

    def least_clearance(self, poses: FloatArray) -> float:
        """Return a tight lower bound on the clearance of every point of the path."""
        return super().least_clearance(_line(poses))

    def may_start_at(self, point: Sequence[float] | FloatArray) -> bool:
        """Tell whether the point is outside every obstacle, or within start_tolerance of that."""
        return super().may_start_at(point)

    def keeps(self, point: Sequence[float] | FloatArray, margin: float) -> bool:
        """Tell whether the point is `margin` from every obstacle and not in a closed cell."""
        alone, shape = np.array([point], np.float64), self.shape
        return bool(shape.obstacles.keeping(alone, margin) & shape.barriers.keeping(alone, 0))

    def first_breach(self, poses: FloatArray) -> int:
        """Return the first step that is inside the margin or a closed cell, or -1 if none is."""
        near = self.shape.obstacles.first_breach(_line(poses), self.margin)
        closed = self.shape.barriers.first_breach(_line(poses), 0)
        return min((step for step in (near, closed) if step >= 0), default=-1)

    def clearance(self, point: Sequence[float] | FloatArray) -> float:
        """Return the distance to the nearest obstacle or, inside one, minus the depth."""
        return float(self._clearances(np.array([point], np.float64), self.reach)[0])

    def worst_loss(self, poses: FloatArray) -> float:
        """Return the most clearance that the path loses within half a metre of the margin."""
        near = min(self.margin + 0.5 / self.grid.resolution, self.reach)
        found = self._clearances(sampled(_line(poses), 0, 0.1), near)
        return float((np.maximum.accumulate(found) - found).max())

    def nearest_outside(self, point: Point) -> Point | None:
        """Return the centre of the cell by which a start inside an obstacle is soonest out."""
        return self.shape.obstacles.nearest_outside(*point, self.start_tolerance + 1)

    def _clearances(self, points: FloatArray, limit: float) -> FloatArray:
        return self.shape.obstacles.gaps(points, limit, self.start_tolerance + 1)


def _line(poses: FloatArray) -> FloatArray:
    return np.ascontiguousarray(poses[:, :2])
