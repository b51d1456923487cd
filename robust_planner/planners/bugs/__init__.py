"""Forwards to `robust_planner.methods.bugs`."""

from robust_planner.methods.bugs import Bug0, Bug1, Bug2, BugParameters
from robust_planner.planners.base import Planner

__all__ = ["Bug0Planner", "Bug1Planner", "Bug2Planner", "BugParameters"]


class Bug0Planner(Planner[BugParameters]):
    """A planner with the method `Bug0`."""

    Method = Bug0


class Bug1Planner(Planner[BugParameters]):
    """A planner with the method `Bug1`."""

    Method = Bug1


class Bug2Planner(Planner[BugParameters]):
    """A planner with the method `Bug2`."""

    Method = Bug2
