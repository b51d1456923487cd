"""Ends a path with a straight run along the goal's heading, for a dock or a pallet. In cells."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.ends.escapes import arcs
from robust_planner.errors import PlanningError, Reason
from robust_planner.methods.base import Route
from robust_planner.pipeline.problem import Problem
from robust_planner.safety.lanes import wrong_way_in

# A robot is in the run, and is not sent back to its start, within so many metres and radians of it.
_IN_RUN_METRES, _IN_RUN_RADIANS = 0.15, 0.4


def with_approach(problem: Problem, route_of: Callable[[Problem], Route]) -> Route:
    """Return the route to where the run begins, and the run. With no run, it is the whole route."""
    request, grid = problem.request, problem.terrain.grid
    distance, goal = request.parameters.approach_distance, grid.pose_to_cells(request.goal_pose)
    is_on_grid = 0 <= goal[0] < grid.shape[1] and 0 <= goal[1] < grid.shape[0]
    if not (distance and is_on_grid):
        return route_of(problem)
    length = distance if request.parameters.approach_direction == "forward" else -distance
    request = request.with_options(goal_heading="exact")
    if _is_in_run(problem, length):
        return route_of(problem.asking(request))

    run, check = (
        arcs(goal, [(-length / grid.resolution, 0.0)])[::-1].copy(),
        problem.checks.of_robot,
    )
    if not (check.fits(run[0]) and check.allows(run)):
        if request.parameters.allow_partial and not check.may_end_at(goal):
            return route_of(problem)
        raise _does_not_fit(problem, run, distance)
    x, y = grid.to_world(run[0, :2]).tolist()
    progress = replace(request.progress, reserved=request.progress.reserved + distance)
    request = replace(request, goal_pose=(x, y, request.goal_pose[2]), progress=progress)
    try:
        route = route_of(
            problem.asking(request.with_options(goal_tolerance=0, goal_yaw_tolerance=0))
        )
    except PlanningError as error:
        raise PlanningError(error.reason, f"on the way to the straight approach, {error}") from None
    if route.partial:
        return route
    yaws = (
        np.concatenate([route.yaws, run[1:, 2]])
        if problem.robot.drive and route.yaws is not None
        else None
    )
    return replace(route, points=np.vstack([route.points, run[1:, :2]]), yaws=yaws)


def _is_in_run(problem: Problem, length: float) -> bool:
    start, goal = problem.request.start, problem.request.goal_pose
    to_go = complex(goal[0] - start[0], goal[1] - start[1]) * cmath.rect(1, -goal[2])
    turn = abs(math.remainder(start[2] - goal[2], math.tau)) if problem.robot.drive else 0.0
    beyond = abs(to_go.real - length / 2) - abs(length) / 2
    return max(beyond, abs(to_go.imag)) <= _IN_RUN_METRES and turn <= _IN_RUN_RADIANS


def _does_not_fit(problem: Problem, run: FloatArray, distance: float) -> PlanningError:
    goal, check, where = problem.request.goal_pose, problem.checks.of_robot, ""
    if offence := check.offence(run):
        where = f": it {wrong_way_in(offence[1])}"
    elif len(blocked := run[:, :2][~check.legal.clear(run)]):
        x, y = problem.terrain.grid.to_world(blocked[-1])
        where = f": the robot is not clear at ({x:.2f}, {y:.2f})"
    return PlanningError(
        Reason.GOAL_OCCUPIED,
        f"a straight approach of {distance:g} m to the goal ({goal[0]:.2f}, {goal[1]:.2f}) does "
        f"not fit{where}; lower approach_distance, or check the goal's heading",
    )
