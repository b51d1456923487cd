"""Bug 0, Bug 1 and Bug 2: head for the goal, and follow the boundary of whatever is in the way."""

from robust_planner.planners.bugs.planner import (
    Bug0Planner,
    Bug1Planner,
    Bug2Planner,
    BugParameters,
)

__all__ = ["Bug0Planner", "Bug1Planner", "Bug2Planner", "BugParameters"]
