"""Forwards to `robust_planner.safety`: the last check as functions of a terrain, in cells."""

from __future__ import annotations

from typing import NamedTuple

from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain
from robust_planner.safety import DiscCheck


class Certificate(NamedTuple):
    """The first three fields of `robust_planner.safety.Certificate`."""

    least_clearance: float
    start_escape: float
    goal_approach: float


def check_of(terrain: Terrain, *, narrows_to_goal: bool = False) -> DiscCheck:
    """Return the last check for a terrain's grid, robot and margin."""
    cell = terrain.grid.resolution
    return DiscCheck(
        terrain.grid,
        terrain.parameters,
        terrain.margin * cell,
        narrows_to_goal=narrows_to_goal,
        robot_radius=terrain.robot_radius * cell,
    )


def certify(terrain: Terrain, poses: FloatArray, *, narrows_to_goal: bool) -> Certificate:
    """Check poses that are at most a cell apart, and all between them; raise if they are unsafe."""
    return Certificate(*check_of(terrain, narrows_to_goal=narrows_to_goal).certify(poses)[:3])


def longest_way_out(terrain: Terrain) -> float:
    """Return how long a path may stay inside the margin when it begins there."""
    return check_of(terrain).longest_way_out


def keeps(terrain: Terrain, point: tuple[float, ...], margin: float) -> bool:
    """Tell whether the point is `margin` from every obstacle and not in a closed cell."""
    return check_of(terrain).keeps(point, margin)


def fall(terrain: Terrain, poses: FloatArray) -> float:
    """Return the most clearance that the poses lose while they are near an obstacle."""
    return check_of(terrain).worst_loss(poses)


def way_out(terrain: Terrain, poses: FloatArray) -> int | None:
    """Return the first pose that keeps the margin, or None if the way there is not allowed."""
    return check_of(terrain).way_out(poses)


def summit(terrain: Terrain, poses: FloatArray) -> int | None:
    """Return where a way out meets a way in, on a path that never reaches the margin."""
    return check_of(terrain).meeting_point(poses)
