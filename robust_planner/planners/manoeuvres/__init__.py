"""The search over position and heading: all of `hybrid_astar`, and others' tight stretches."""

from robust_planner.planners.manoeuvres.finder import End, Finder, Manoeuvre

__all__ = ["End", "Finder", "Manoeuvre"]
