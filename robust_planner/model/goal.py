"""A goal: a pose, its tolerances and its heading rule."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from robust_planner.arrays import Point, Pose
from robust_planner.grid import Grid


@dataclass(frozen=True)
class Goal:
    """The poses at which a path may end. It is the one home of the heading rule."""

    pose: Pose
    tolerance: float = 0.0
    """How far the end may be from the pose, in the pose's own unit."""
    yaw_tolerance: float = 0.0
    heading: str = "exact"
    """Which yaws are asked for: "exact", "either" that or its opposite, or "any"."""

    @property
    def yaws(self) -> list[float]:
        """The yaws that are asked for. There are none if any will do."""
        yaw = self.pose[2]
        return {"exact": [yaw], "either": [yaw, yaw + math.pi], "any": []}[self.heading]

    @property
    def is_region(self) -> bool:
        """Whether the tolerances add any pose to those that are asked for."""
        return self.tolerance > 0 or (self.yaw_tolerance > 0 and self.heading != "any")

    def moved_to(self, place: Point, *, is_partial: bool) -> Goal:
        """Return the goal at another place. Its yaw means nothing at the end of a partial path."""
        heading = "any" if is_partial else self.heading
        return Goal((*place, self.pose[2]), self.tolerance, self.yaw_tolerance, heading)

    def nearest_yaw(self, arriving: float) -> float:
        """Return the yaw that is asked for, and is nearest to the one that a path arrives in."""
        yaw = max(self.yaws, key=lambda each: math.cos(each - arriving), default=arriving)
        return yaw if yaw in (self.pose[2], arriving) else math.remainder(yaw, math.tau)

    def yaw_error(self, yaw: float) -> float:
        """Return the angle from a yaw to the nearest one that is asked for."""
        errors = (abs(math.remainder(yaw - each, math.tau)) for each in self.yaws)
        return min(errors, default=0.0)

    def accepts(self, pose: Pose) -> bool:
        """Tell whether a pose is within both tolerances."""
        is_near = math.dist(pose[:2], self.pose[:2]) <= self.tolerance
        return is_near and self.yaw_error(pose[2]) <= self.yaw_tolerance

    def in_cells(self, grid: Grid) -> Goal:
        """Return a goal of the world frame in a grid's cell coordinates."""
        tolerance = self.tolerance / grid.resolution
        return replace(self, pose=grid.pose_to_cells(self.pose), tolerance=tolerance)
