"""From a polyline in cell coordinates to poses at most a cell apart, and on to the world frame."""

from robust_planner.grid._poses import SAME_POINT, densify, distances_to, to_world

__all__ = ["SAME_POINT", "densify", "distances_to", "to_world"]
