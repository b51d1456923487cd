"""The rules for several goals: what each leg is asked, and where a partial path ends.

They hold whether the goals come all at once, or one leg at a time as Nav2's plugins get them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robust_planner.arrays import Pose
from robust_planner.errors import STOPPED, PlanningError
from robust_planner.grid import Grid
from robust_planner.model import Request
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Plan


def heading_rules(parameters: CommonParameters, count: int) -> list[str]:
    """Return the heading rule at each of so many goals."""
    return [*[parameters.waypoint_heading] * (count - 1), parameters.goal_heading]


def leg_request(
    request: Request, earlier: Sequence[Plan], heading: str, reserved: float, *, is_last: bool
) -> Request:
    """Return the request for the leg that follows the `earlier` ones.

    It has what they have left of `max_risk` and of the planner's budget, less the metres that are
    `reserved` for later legs. A later leg may be partial only if its goal is off the grid, as a
    rolling window may yet get there. Otherwise the goal before is the better place to stop.
    """
    given, progress = request.parameters, request.progress
    if earlier or reserved:
        planned = np.vstack([progress.planned, *(leg.poses[:, :2] for leg in earlier)])
        progress = replace(progress, planned=planned, reserved=progress.reserved + reserved)
        request = replace(request, progress=progress)
    max_risk, taken = given.max_risk, joint_risk(earlier)
    if max_risk < 1:
        max_risk = max(max_risk - taken, 0) / (1 - taken)
    may_be_partial = not earlier or not is_on(request.grid, request.goal_pose)
    return request.with_options(
        goal_heading=heading,
        allow_partial=given.allow_partial and may_be_partial,
        max_risk=max_risk,
        approach_distance=given.approach_distance * is_last,
    )


def joint_risk(legs: Sequence[Plan]) -> float:
    """Return the chance of a collision on any of the legs, as far as it has been estimated."""
    return 1.0 - math.prod(1.0 - (leg.collision_risk or 0.0) for leg in legs)


def is_on(grid: Grid, pose: Pose) -> bool:
    """Tell whether a pose of the world frame is within the grid."""
    x, y, _ = grid.pose_to_cells(pose)
    return 0 <= x < grid.shape[1] and 0 <= y < grid.shape[0]


def may_end_before(failure: PlanningError, earlier: Sequence[Plan], *, allow_partial: bool) -> bool:
    """Tell whether the `earlier` legs will do as a partial path, when the next has failed."""
    return allow_partial and bool(earlier) and failure.reason not in STOPPED


def ending_short(legs: Sequence[Plan], goal: Pose) -> list[Plan]:
    """Return the legs, with the last marked as the end of a path that does not get to `goal`."""
    last = replace(legs[-1], last_reached_index=len(legs) - 1 - legs[-1].partial)
    return [*legs[:-1], _short_of(goal, last)]


def empty_leg(before: Plan, goal: Pose) -> Plan:
    """Return the leg of one pose that stands for a goal beyond the end of a partial path."""
    end = Plan(before.poses[-1:], 0.0, before.min_clearance, sketch=before.sketch)
    return _short_of(goal, replace(end, planner=before.planner, margin=before.margin))


def _short_of(goal: Pose, plan: Plan) -> Plan:
    return replace(plan, partial=True, goal_moved=math.dist(plan.poses[-1, :2], goal[:2]))
