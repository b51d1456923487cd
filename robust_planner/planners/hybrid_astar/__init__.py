"""Forwards to `robust_planner.methods.hybrid_astar`."""

from robust_planner.methods.hybrid_astar import HybridAStar
from robust_planner.parameters import CommonParameters
from robust_planner.planners.base import Planner

__all__ = ["HybridAStarPlanner"]


class HybridAStarPlanner(Planner[CommonParameters]):
    """A planner with the method `HybridAStar`."""

    Method = HybridAStar
