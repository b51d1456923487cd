"""Hybrid A*: a search over position and heading, for a robot's real shape and limits."""

from robust_planner.planners.hybrid_astar.planner import HybridAStarPlanner

__all__ = ["HybridAStarPlanner"]
