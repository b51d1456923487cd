"""Hybrid A*: a search over position and heading, for a robot's real shape and drive."""

from robust_planner.methods.hybrid_astar.method import HybridAStar, NoManoeuvreError
from robust_planner.methods.hybrid_astar.search import Manoeuvre, ManoeuvreSearch

__all__ = ["HybridAStar", "Manoeuvre", "ManoeuvreSearch", "NoManoeuvreError"]
