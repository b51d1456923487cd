"""All that one call asks. It is made once, and handed down."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from robust_planner.arrays import Pose
from robust_planner.grid import Grid
from robust_planner.model.goal import Goal
from robust_planner.parameters import CommonParameters
from robust_planner.progress import Progress
from robust_planner.stop import CancelToken, Stop


@dataclass(frozen=True)
class Request:
    """A path that is asked for, in the grid's world frame. `Planner.request` makes one."""

    grid: Grid
    start: Pose
    goal_pose: Pose
    parameters: CommonParameters
    """The planner's parameters, with this request's own options in place of theirs."""
    progress: Progress
    cancel: CancelToken | None = None
    lists_trade_offs: bool = False
    """Whether a method with a budget lists all shorter routes, even if its cheapest is in time."""

    @property
    def goal(self) -> Goal:
        """The goal, with the tolerances and the heading rule of this request."""
        given = self.parameters
        return Goal(
            self.goal_pose, given.goal_tolerance, given.goal_yaw_tolerance, given.goal_heading
        )

    def between(self, start: Pose, goal: Pose) -> Request:
        """Return the same request for other ends."""
        if (start, goal) == (self.start, self.goal_pose):
            return self
        return replace(self, start=start, goal_pose=goal)

    def with_options(self, **options: Any) -> Request:
        """Return the same request with other values for some parameters.

        Those that are `per_request` cost nothing. Others may outdate what a planner has prepared.
        """
        if all(getattr(self.parameters, name) == value for name, value in options.items()):
            return self
        return replace(self, parameters=replace(self.parameters, **options))

    def stop(self) -> Stop:
        """Start the clock of the time limit."""
        return Stop(self.parameters.time_limit, self.cancel)
