"""Forwards to `robust_planner.methods.vcdp`."""

from robust_planner.methods.vcdp import (
    ChannelPath,
    Vcdp,
    VcdpParameters,
    through_barricades,
    through_cylinders,
)
from robust_planner.planners.base import Planner

__all__ = [
    "ChannelPath",
    "VcdpParameters",
    "VcdpPlanner",
    "through_barricades",
    "through_cylinders",
]


class VcdpPlanner(Planner[VcdpParameters]):
    """A planner with the method `Vcdp`."""

    Method = Vcdp
