"""An old home of `grid.poses`, for the planners that still import from here."""

from robust_planner.grid.poses import SAME_POINT, densify, to_world

__all__ = ["SAME_POINT", "densify", "to_world"]
