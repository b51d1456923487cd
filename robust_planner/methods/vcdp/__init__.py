"""Variational dynamic programming with a distance-safety criterion."""

from robust_planner.methods.vcdp.method import Vcdp
from robust_planner.methods.vcdp.parameters import VcdpParameters
from robust_planner.methods.vcdp.programme import ChannelPath
from robust_planner.methods.vcdp.shapes import through_barricades, through_cylinders

__all__ = [
    "ChannelPath",
    "Vcdp",
    "VcdpParameters",
    "through_barricades",
    "through_cylinders",
]
