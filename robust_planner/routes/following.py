"""Where a robot is on its route, and whether it can go on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray, Pose, as_pose, path_length
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import Grid
from robust_planner.model import Request
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.routes.active import Leg
from robust_planner.safety.motion import Steps

# A steered robot is this many metres from a pose for each radian that their headings differ.
_METRES_PER_RADIAN = 0.3
# If a robot has turned back at a cusp, sending it on for the rest costs two changes of gear. So
# within the first distance it counts as having turned, and within the second too, unless it is
# clearly nearer to the stretch before. Further off, it must be clearly nearer to the one after.
_AT_CUSP_METRES, _NEAR_CUSP_METRES, _CLEARLY_NEARER_METRES = 0.08, 0.3, 0.03
# A robot is on its path within so many metres and radians, which its controller will correct.
_ON_PATH_METRES, _ON_PATH_RADIANS = 0.2, 0.6
# It is stalled if it has not got so many metres further in so many seconds.
_PROGRESS_METRES, _PROGRESS_SECONDS = 0.1, 0.9


def same_way_distance(planner: Planner[Any], grid: Grid) -> float:
    """Return the metres within which two safe paths have no room for an obstacle between them."""
    return max(planner.margin, 0.75 * grid.resolution)


def advanced(planner: Planner[Any], grid: Grid, legs: Sequence[Leg], robot: Pose) -> list[Leg]:
    """Return what is left of the legs for a robot that is following them."""
    poses = np.vstack([leg.ahead for leg in legs])
    gaps = _gaps(planner, poses, robot)
    # Where a route passes a place twice, the first pass counts, so that no goal is skipped.
    index = _downhill(
        gaps, int(np.argmax(gaps <= gaps.min() + 2 * same_way_distance(planner, grid)))
    )
    if planner.robot.drive:
        index = _past_cusp(poses, gaps, index)
    left = list(legs)
    while index >= len(left[0].ahead):
        index -= len(left.pop(0).ahead)
    return [replace(left[0], reached=left[0].reached + index), *left[1:]]


def _gaps(planner: Planner[Any], poses: FloatArray, robot: Pose) -> FloatArray:
    gaps: FloatArray = np.hypot(poses[:, 0] - robot[0], poses[:, 1] - robot[1])
    if planner.robot.drive:
        gaps += _METRES_PER_RADIAN * np.abs((poses[:, 2] - robot[2] + math.pi) % math.tau - math.pi)
    return gaps


def _downhill(gaps: FloatArray, index: int) -> int:
    while index + 1 < len(gaps) and gaps[index + 1] <= gaps[index]:
        index += 1
    return index


def _past_cusp(poses: FloatArray, gaps: FloatArray, index: int) -> int:
    """Return the robot's pose after the next cusp if it has changed gear, and otherwise `index`.

    The stretches on both sides of a cusp lie along each other, so the robot is near to both.
    """
    steps = Steps.of(poses)
    along, cusps = steps.travel(), steps.cusps
    if not len(cusps := cusps[cusps >= index]):
        return index
    to_cusp = along[cusps[0]] - along[index]
    # As far beyond the cusp as it is before it, or the next cusp.
    last = np.searchsorted(along, along[cusps[0]] + to_cusp + _ON_PATH_METRES)
    beyond = int(cusps[0] + gaps[cusps[0] : min([last, *cusps[1:2]]) + 1].argmin())
    doubt = _CLEARLY_NEARER_METRES if to_cusp <= _NEAR_CUSP_METRES else -_CLEARLY_NEARER_METRES
    return beyond if to_cusp <= _AT_CUSP_METRES or gaps[beyond] < gaps[index] + doubt else index


def is_on_path(planner: Planner[Any], leg: Leg, request: Request) -> bool:
    """Tell whether a robot that steers is near enough to its leg to go on along it as it is."""
    robot, here = request.start, leg.ahead[0]
    near = min(_ON_PATH_METRES, max(planner.robot_radius, request.grid.resolution))
    is_near = (
        math.dist(robot[:2], here[:2]) <= near
        and abs(math.remainder(robot[2] - here[2], math.tau)) <= _ON_PATH_RADIANS
    )
    # One that has come to the end, and is still not at the goal, needs a new path.
    return (
        bool(planner.robot.drive)
        and is_near
        and (len(leg.ahead) > 1 or request.goal.accepts(robot))
    )


def with_milestone(planner: Planner[Any], leg: Leg, elapsed: float) -> Leg:
    """Return the leg with a new milestone, if the robot has got clearly past the last."""
    since = leg.plan.poses[leg.milestone[0] : leg.reached + 1]
    if _gaps(planner, since, as_pose(since[0], "milestone")).max() < _PROGRESS_METRES:
        return leg
    return replace(leg, milestone=(leg.reached, elapsed))


def is_stalled(leg: Leg, elapsed: float) -> bool:
    """Tell whether the robot is getting nowhere, as when its controller cannot follow the leg."""
    return elapsed - leg.milestone[1] > _PROGRESS_SECONDS


def has_arrived(planner: Planner[Any], grid: Grid, leg: Leg, robot: Pose) -> bool:
    """Tell whether the robot is at the end of the leg, to within goal_tolerance."""
    if leg.plan.partial:
        return False
    near: float = max(planner.parameters.goal_tolerance, grid.resolution)
    return path_length(leg.ahead) <= near >= math.dist(robot[:2], leg.ahead[-1, :2])


def as_planned(planner: Planner[Any], request: Request, leg: Leg) -> Request:
    """Return the request with the margin that the leg was planned with."""
    return planner.without_margin(request) if leg.plan.margin_yielded else request


def is_blocked(planner: Planner[Any], grid: Grid, leg: Leg) -> bool:
    """Tell whether what is left of the leg fails the planner's last check."""
    try:
        request = planner.request(grid, leg.ahead[0], leg.goal)
        planner.judge(as_planned(planner, request, leg), leg.ahead)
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
