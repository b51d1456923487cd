"""The last check, which every path passes before anyone sees it. In cell coordinates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray, path_length
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import Terrain
from robust_planner.planners._certify import (
    first_breach,
    first_keeping,
    least_clearance,
    worst_fall,
)

_WAY_OUT_METRES = 1.0
# With this much to spare, the way out of a keep-out zone may head towards an obstacle.
_NEAR_METRES = 0.5
# Lets through rounding, and the sag of a chord between two poses on an arc.
_NO_FALL_CELLS = 0.01


class Certificate(NamedTuple):
    """What the check found, in cells."""

    least_clearance: float
    start_escape: float
    """The length of the first stretch that is inside the margin."""
    goal_approach: float
    """The length of the last such stretch."""


def longest_way_out(terrain: Terrain) -> float:
    """Return how long a path may stay inside the margin when it begins there."""
    return 2 * terrain.margin + max(_WAY_OUT_METRES / terrain.grid.resolution, 2.0)


def keeps(terrain: Terrain, point: tuple[float, ...], margin: float) -> bool:
    """Tell whether the point is `margin` from every obstacle and not in a closed cell."""
    return first_keeping(terrain.field, np.array([point]), margin) == 0


def fall(terrain: Terrain, poses: FloatArray) -> float:
    """Return the most clearance that the poses lose while they are near an obstacle."""
    near = terrain.margin + _NEAR_METRES / terrain.grid.resolution
    return worst_fall(terrain.field, poses, near)


def way_out(terrain: Terrain, poses: FloatArray) -> int | None:
    """Return the index at which the poses first keep the margin, or None if they get there badly.

    A single pose needs no way out.
    """
    end = first_keeping(terrain.field, poses, terrain.margin)
    if end == 0:
        return 0
    if len(poses) == 1:
        return 0 if terrain.clearance_at(poses)[0] > 0 else None
    return end if end > 0 and _leaves(terrain, poses[: end + 1]) else None


def summit(terrain: Terrain, poses: FloatArray) -> int | None:
    """Return where a way out meets a way in to a goal that the robot fits, short of the margin."""
    if first_keeping(terrain.field, poses, terrain.margin) >= 0:
        return None
    top = int(terrain.clearance_at(poses).argmax())
    ways = poses[: top + 1], poses[top:][::-1].copy()
    fits = keeps(terrain, tuple(poses[-1]), terrain.robot_radius)
    return top if fits and all(_leaves(terrain, way) for way in ways) else None


def _leaves(terrain: Terrain, way: FloatArray) -> bool:
    """Tell whether a way is short, never loses clearance, and makes nothing worse.

    A robot that fits where the way begins fits all along it, and one that begins outside the
    closed cells is in none after its first cell of travel.
    """
    field = terrain.field
    if path_length(way) > longest_way_out(terrain) + 1:
        return False
    if first_keeping(field, way, terrain.robot_radius) == 0:
        touches = first_breach(field, way, terrain.robot_radius) >= 0
    else:
        touches = least_clearance(field, way) <= 0 < terrain.clearance_at(way[:1])[0]
        if first_keeping(field, way, 0) == 0:
            # Inflation has a jagged edge, which a robot that can't turn on the spot may clip.
            first_cell = np.hypot(*(way[:, :2] - way[0, :2]).T) <= 1
            touches |= first_breach(field, way[first_cell.cumprod().sum() - 1 :], 0) >= 0
    return not touches and fall(terrain, way) <= _NO_FALL_CELLS


def certify(terrain: Terrain, poses: FloatArray, *, narrows_to_goal: bool) -> Certificate:
    """Check poses that are at most a cell apart, and all between them; raise if they are unsafe."""
    field, margin = terrain.field, terrain.margin
    if first_breach(field, poses, margin) < 0:
        return Certificate(max(least_clearance(field, poses), margin), 0.0, 0.0)

    first, last = way_out(terrain, poses), len(poses) - 1
    if narrows_to_goal and (top := summit(terrain, poses)) is not None:
        first = last = top
    elif narrows_to_goal and last and keeps(terrain, tuple(poses[-1]), terrain.robot_radius):
        last -= way_out(terrain, poses[::-1].copy()) or 0
    if first is None or terrain.clearance_at(poses[:1])[0] <= 0:
        raise _unsafe(terrain, poses[0])
    if last > first and (breach := first_breach(field, poses[first : last + 1], margin)) >= 0:
        raise _unsafe(terrain, poses[first + breach])
    return Certificate(
        least_clearance(field, poses), path_length(poses[: first + 1]), path_length(poses[last:])
    )


def _unsafe(terrain: Terrain, pose: FloatArray) -> PlanningError:
    x, y = terrain.grid.to_world(pose[:2])
    margin = terrain.margin * terrain.grid.resolution
    return PlanningError(
        Reason.NO_PATH,
        f"the path failed the safety check: near ({x:.2f}, {y:.2f}) it comes within "
        f"{margin:.2f} m of an obstacle or enters a closed cell",
    )
