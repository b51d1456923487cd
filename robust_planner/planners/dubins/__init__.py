"""Forwards to `robust_planner.methods.dubins`."""

from robust_planner.methods.dubins import Dubins, DubinsParameters, DubinsPath, dubins_paths
from robust_planner.planners.base import Planner

__all__ = ["DubinsParameters", "DubinsPath", "DubinsPlanner", "dubins_paths"]


class DubinsPlanner(Planner[DubinsParameters]):
    """A planner with the method `Dubins`."""

    Method = Dubins
