"""Robust Dubins paths for car-like robots."""

from robust_planner.planners.dubins.planner import DubinsParameters, DubinsPlanner
from robust_planner.planners.dubins.words import DubinsPath, dubins_paths

__all__ = ["DubinsParameters", "DubinsPath", "DubinsPlanner", "dubins_paths"]
