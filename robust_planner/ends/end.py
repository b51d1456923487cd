"""A pose at which a search may begin or end. In cell coordinates."""

from __future__ import annotations

from typing import NamedTuple

from robust_planner.arrays import FloatArray, Pose

REVERSE, ON_THE_SPOT, FORWARD, AT_REST = -1, 0, 1, 2
"""Gears, as in hybrid_astar's motions.pxd."""


class End(NamedTuple):
    """One of the starts or goals among which a search chooses."""

    pose: Pose
    cost: float = 0.0
    """What choosing this end adds, in cells of travel."""
    gear: int = AT_REST
    """The gear in which the robot comes to a start, or goes on from a goal."""
    lead: FloatArray | None = None
    """The way to a start from where the robot stands, or from a goal to where it must end."""
