"""Forwards to `robust_planner.ends`."""

from __future__ import annotations

from robust_planner.arrays import Point
from robust_planner.ends import locate, refusals
from robust_planner.errors import Reason
from robust_planner.grid import Terrain
from robust_planner.planners.base import Query
from robust_planner.planners.certify import check_of

__all__ = ["Query", "locate", "require_open_start"]


def require_open_start(terrain: Terrain, start: Point) -> None:
    """Raise if the start, in cells, is in an obstacle, and deeper than `start_tolerance`."""
    if not (check := check_of(terrain)).may_start_at(start):
        raise refusals.unusable(Reason.START_OCCUPIED, terrain, check, start, "start")
