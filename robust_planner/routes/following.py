"""Where a robot is on its route, and whether it can go on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from robust_planner.arrays import FloatArray, Pose, path_length
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import Grid
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.routes.active import Leg

# A steered robot is this many metres from a pose for each radian that their headings differ.
_METRES_PER_RADIAN = 0.3


def same_way_distance(planner: Planner[Any], grid: Grid) -> float:
    """Return the metres within which two safe paths have no room for an obstacle between them."""
    return max(planner.margin, 0.75 * grid.resolution)


def distances_to(path: FloatArray, poses: FloatArray) -> FloatArray:
    """Return the distance from each pose to the nearest pose of the path."""
    found: FloatArray = cKDTree(path[:, :2], balanced_tree=False).query(poses[:, :2])[0]
    return found


def advanced(planner: Planner[Any], grid: Grid, legs: Sequence[Leg], robot: Pose) -> list[Leg]:
    """Return what is left of the legs for a robot that is following them."""
    poses = np.vstack([leg.ahead for leg in legs])
    gaps = np.hypot(poses[:, 0] - robot[0], poses[:, 1] - robot[1])
    if planner.robot.drive:
        turns = (poses[:, 2] - robot[2] + math.pi) % math.tau - math.pi
        gaps += _METRES_PER_RADIAN * np.abs(turns)
    # Where a route passes a place twice, the first pass counts, so that no goal is skipped.
    index = int(np.argmax(gaps <= gaps.min() + 2 * same_way_distance(planner, grid)))
    while index + 1 < len(gaps) and gaps[index + 1] <= gaps[index]:
        index += 1
    left = list(legs)
    while index >= len(left[0].ahead):
        index -= len(left.pop(0).ahead)
    return [replace(left[0], reached=left[0].reached + index), *left[1:]]


def has_arrived(planner: Planner[Any], grid: Grid, leg: Leg, robot: Pose) -> bool:
    """Tell whether the robot is at the end of the leg, to within goal_tolerance."""
    if leg.plan.partial:
        return False
    near: float = max(planner.parameters.goal_tolerance, grid.resolution)
    return path_length(leg.ahead) <= near >= math.dist(robot[:2], leg.ahead[-1, :2])


def is_blocked(planner: Planner[Any], grid: Grid, leg: Leg) -> bool:
    """Tell whether what is left of the leg fails the planner's last check."""
    try:
        planner.certify(grid, leg.ahead)
    except PlanningError:
        return True
    return False


def require_way_left(plan: Plan, robot: FloatArray, stop_distance: float) -> None:
    """Raise PlanningError if the robot could get to the end of a partial path before a replan.

    Nav2 would take that end for the goal, and report success. Its goal checkers look only at the
    last pose, so it is the straight distance that counts, and not the length of the path.
    """
    left = math.dist(robot[:2], plan.poses[-1, :2])
    if plan.partial and left < stop_distance:
        raise PlanningError(
            Reason.NO_PATH,
            f"the goal cannot be reached: the path ends {plan.goal_moved:.2f} m short "
            f"of it, and only {left:.2f} m from the robot, which is under partial_stop_distance",
        )
