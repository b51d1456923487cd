"""Variational dynamic programming with a distance-safety criterion."""

from robust_planner.planners.vcdp.parameters import VcdpParameters
from robust_planner.planners.vcdp.planner import VcdpPlanner
from robust_planner.planners.vcdp.programme import ChannelPath
from robust_planner.planners.vcdp.shapes import through_barricades, through_cylinders

__all__ = [
    "ChannelPath",
    "VcdpParameters",
    "VcdpPlanner",
    "through_barricades",
    "through_cylinders",
]
