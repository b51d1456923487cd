"""The values that one call is made of: the robot, the goal and the request."""

from robust_planner.model.goal import Goal
from robust_planner.model.request import Request
from robust_planner.model.robot import Drive, Robot

__all__ = ["Drive", "Goal", "Request", "Robot"]
