"""Robust Dubins paths for car-like robots."""

from robust_planner.methods.dubins.method import Dubins, DubinsParameters
from robust_planner.methods.dubins.words import DubinsPath, dubins_paths

__all__ = ["Dubins", "DubinsParameters", "DubinsPath", "dubins_paths"]
