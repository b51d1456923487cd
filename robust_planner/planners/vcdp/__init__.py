"""Variational dynamic programming with a distance-safety criterion."""

from robust_planner.planners.vcdp.planner import VcdpParameters, VcdpPlanner

__all__ = ["VcdpParameters", "VcdpPlanner"]
