"""The last stage: a path is checked, and becomes a plan in the world frame."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray, path_length
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.grid.poses import SAME_POINT, densify, to_world
from robust_planner.methods.base import Method, Route
from robust_planner.model import Request
from robust_planner.pipeline import budgets, caution, spacing
from robust_planner.pipeline.problem import Problem
from robust_planner.plan import Plan
from robust_planner.risk import estimate
from robust_planner.safety import Check
from robust_planner.safety.motion import Steps
from robust_planner.zones.drawing import zone_layers

_MAX_PATH_CELLS = 10_000_000


def plan_of_route(problem: Problem, route: Route) -> Plan:
    """Put a route through the last check, and make a plan of it."""
    request, method, robot = problem.request, problem.method, problem.robot
    grid, check = problem.terrain.grid, problem.checks.of_robot
    yaws = None if route.yaws is None else np.ascontiguousarray(route.yaws, np.float64)
    points = np.ascontiguousarray(route.points, np.float64)
    if robot.is_body and yaws is not None:  # Densifying would drop the turns on the spot.
        cells = np.column_stack([points, yaws])
    else:
        cells = densify(points, yaws)
    clearance, facts = _checked(check, cells if robot.drive else cells[:, :2].copy())
    if robot.drive:
        cells, indices = spacing.of_motion(cells, request, robot)
    elif request.parameters.pose_spacing and len(cells) > 1:
        cells = spacing.of_line(points, request)
    poses, length = to_world(cells, grid.resolution, grid.origin)
    facts |= _snap_ends(problem, poses, is_partial=route.partial)
    details = route.details
    if robot.is_body:
        spacing.hold_still(poses, grid.resolution)
        details = details | method.details_for_body(request.parameters)
        stretches = (indices[each].tolist() for each in route.manoeuvres)
        facts |= _gears(cells, check) | {"manoeuvres": [[a, b] for a, b in stretches if a < b]}
    facts |= {"planner": method.name, "cut_short": route.cut_short}
    return _assessed(
        Plan(poses, length, clearance, details, route.sketch, **facts), method, request, check
    )


def plan_of_path(method: Method[Any], request: Request, check: Check, poses: FloatArray) -> Plan:
    """Put any poses of the world frame through the last check, and make a plan of them."""
    grid = check.grid
    cells = np.column_stack([grid.to_cells(poses[:, :2]), poses[:, 2] - grid.origin[2]])
    if not ((cells[:, :2] >= 0) & (cells[:, :2] < grid.shape[::-1])).all():
        raise PlanningError(Reason.NO_PATH, "the path leaves the map")
    if path_length(cells) + 2 * len(cells) > _MAX_PATH_CELLS:
        raise InputError(f"a path may be {_MAX_PATH_CELLS:,} cells long at most")
    clearance, facts = _checked(check, cells)
    gears = _gears(cells, check) if check.robot.drive else {}
    if check.robot.is_body or gears.get("backed_out"):
        facts |= gears
    length = path_length(check.motion_of(cells)) * grid.resolution
    plan = _assessed(
        Plan(poses, length, clearance, planner=method.name, **facts), method, request, check
    )
    if caution.is_too_risky(plan, request):
        raise caution.refusal(plan, grid, request, "the path")
    return plan


def _checked(check: Check, cells: FloatArray) -> tuple[float, dict[str, Any]]:
    """Return a safe path's least clearance, and the plan's fields that the check has found."""
    found, robot, cell = check.certify(cells), check.robot, check.grid.resolution
    facts: dict[str, Any] = {
        "margin": robot.padded.inner_radius,
        "start_escape": found.start_escape * cell,
        "start_depth": found.start_depth * cell,
        "goal_approach": found.goal_approach * cell,
    }
    if found.least_gap is not None:
        facts["footprint_clearance"] = found.least_gap * cell
        facts["footprint"] = [list(corner) for corner in robot.footprint.corners]
    return found.least_clearance * cell, facts


def _gears(cells: FloatArray, check: Check) -> dict[str, Any]:
    steps = Steps.of(cells)
    backwards = abs(float((steps.lengths * (steps.gears < 0)).sum())) * check.grid.resolution
    may_reverse = check.robot.drive and check.robot.drive.allow_reverse
    backed_out = None if may_reverse or not backwards else backwards
    return {"cusps": steps.cusps.tolist(), "reversed": backwards, "backed_out": backed_out}


def _snap_ends(problem: Problem, poses: FloatArray, *, is_partial: bool) -> dict[str, Any]:
    """Undo the rounding of the ends, which callers compare exactly, and say how the path ends."""
    start, goal, robot = problem.request.start, problem.request.goal, problem.robot
    first, last = poses[0].tolist(), poses[-1].tolist()
    same = 2 * SAME_POINT * problem.terrain.grid.resolution
    moved = math.dist(last[:2], goal.pose[:2])
    if math.dist(first[:2], start[:2]) > same or (moved > goal.tolerance + same and not is_partial):
        raise RuntimeError(f"{problem.method.name} returned a route between other ends than asked")
    yaw = goal.moved_to(last[:2], is_partial=is_partial).nearest_yaw(last[2])
    turned = abs(math.remainder(last[2] - yaw, math.tau)) if robot.drive else 0.0
    if moved <= same:
        poses[-1, :2], moved = goal.pose[:2], 0.0
    poses[0, :2] = start[:2]
    if turned <= 1e-7:
        poses[-1, 2], turned = yaw, 0.0
    if robot.is_body:
        poses[0, 2] = start[2]
    return {"goal_moved": moved, "goal_turned": turned, "partial": is_partial}


def _assessed(plan: Plan, method: Method[Any], request: Request, check: Check) -> Plan:
    """Add a plan's risk, its zones and its timing, where the request has what they take."""
    if request.parameters.tracking_error:
        plan = replace(plan, **estimate(check.grid, request.parameters, plan.poses).details())
    if zones := request.parameters.zones:
        own = plan.sketch or list
        plan = replace(plan, sketch=lambda: [*zone_layers(zones), *own()])
    return budgets.timed(plan, request, method.budget(request))
