"""Poses in cell coordinates: a polyline's, those between a motion's, and the world frame's."""

from robust_planner.grid._poses import (
    SAME_POINT,
    densify,
    distances_to,
    poses_between,
    steps_of,
    to_world,
)

__all__ = ["SAME_POINT", "densify", "distances_to", "poses_between", "steps_of", "to_world"]
