"""Leads a robot from where it is onto its old leg, and along the rest of that."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray, as_pose
from robust_planner.errors import PlanningError
from robust_planner.grid.poses import distances_to, to_world
from robust_planner.model import Request
from robust_planner.pipeline import Planner, spacing
from robust_planner.plan import Plan
from robust_planner.routes.active import Leg
from robust_planner.routes.following import as_planned, same_way_distance
from robust_planner.safety.motion import Steps
from robust_planner.stop import Stop

# How far along the old leg to try to rejoin it, in metres: gently first.
_REJOIN_AFTER = (1.5, 0.75, 3.0, 0.3)


def resume(planner: Planner[Any], request: Request, old: Leg) -> Plan | None:
    """Return the rest of the old leg as it is, if it still passes the check."""
    return _kept(planner, as_planned(planner, request, old), old, old.ahead)


def rejoin(planner: Planner[Any], request: Request, old: Leg, stop: Stop) -> Plan | None:
    """Return a checked plan from the request's start along the old leg, if there is one."""
    plans = (
        _kept(planner, request, old, each) for each in _candidates(planner, request, old, stop)
    )
    return next(filter(None, plans), None)


def _kept(planner: Planner[Any], request: Request, old: Leg, poses: FloatArray) -> Plan | None:
    if (plan := _checked(planner, request, poses)) is None:
        return None
    return replace(
        plan,
        # The method's evidence is about the path as it was planned, so it is set apart.
        details=plan.details | {"kept_from": old.plan.details},
        sketch=old.plan.sketch,
        goal_moved=old.plan.goal_moved,
        goal_turned=old.plan.goal_turned,
        partial=old.plan.partial,
        margin_yielded=old.plan.margin_yielded,
        kept_route=True,
        start_moved=math.dist(request.start[:2], poses[0, :2]),
        manoeuvres=_manoeuvres_of(poses, old.plan) if planner.robot.is_body else None,
    )


def _candidates(
    planner: Planner[Any], request: Request, old: Leg, stop: Stop
) -> Iterator[FloatArray]:
    """Yield paths that lead from the start onto the old leg and along it, the best first."""
    grid, start, path = request.grid, request.start, old.ahead
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1))]
    offset = math.dist(start[:2], path[0, :2])
    turning_radius = request.parameters.turning_radius * bool(planner.robot.drive)
    scale = max(1.0, turning_radius, 3 * offset, 4 * grid.resolution)
    places = np.searchsorted(along, scale * np.array(_REJOIN_AFTER)).clip(max=len(path) - 1)
    # A place is of use only if the leg is open from there on.
    usable = [
        i for i in dict.fromkeys(places.tolist()) if i and _checked(planner, request, path[i:])
    ]
    if planner.robot.drive is None:
        for index in usable:
            yield _eased(request, path, along / along[index])
    # Easing knows nothing of turning circles or of escapes from inflation; the planner does.
    reach = same_way_distance(planner, grid) + offset
    for index in usable:
        if stop.expired:
            return
        join = _join(planner, request.with_options(time_limit=stop.remaining), path[index:])
        if join is not None and distances_to(path, join).max() <= reach:
            yield np.vstack([join, path[index + 1 :]])


def _join(planner: Planner[Any], request: Request, onto: FloatArray) -> FloatArray | None:
    """Return the poses from the start to exactly where a path begins, in that path's gear."""
    try:
        if planner.robot.is_body:
            join = planner.solve_onto(request, onto)
            # If the way back takes a change of gear, a later place or a fresh plan is better.
            return None if len(Steps.of(join).cusps) else join
        exactly = request.between(request.start, as_pose(onto[0], "goal")).with_options(
            goal_tolerance=0.0, goal_yaw_tolerance=0.0, goal_heading="exact", allow_partial=False
        )
        return planner.solve(exactly).poses
    except PlanningError:
        return None


def _eased(request: Request, path: FloatArray, progress: FloatArray) -> FloatArray:
    """Return the path shifted to begin at the start, by less and less until `progress` is 1."""
    grid, start = request.grid, request.start
    weight = (1 + np.cos(math.pi * np.minimum(progress, 1))) / 2
    points = path[:, :2] + weight[:, None] * (start[:2] - path[0, :2])
    poses, _ = to_world(
        spacing.of_line(grid.to_cells(points), request), grid.resolution, grid.origin
    )
    poses[0, :2], poses[-1] = start[:2], path[-1]
    return poses


def _checked(planner: Planner[Any], request: Request, poses: FloatArray) -> Plan | None:
    try:
        return planner.judge(request, poses)
    except PlanningError:
        return None


def _manoeuvres_of(poses: FloatArray, old: Plan) -> list[list[int]]:
    """Return the stretches that the manoeuvre search made, of a join and the old plan's rest."""
    count = min(len(poses), len(old.poses))
    differs = (poses[-count:] != old.poses[-count:]).any(axis=1)
    joined = len(poses) - count + (int(np.flatnonzero(differs)[-1]) + 1 if differs.any() else 0)
    shift = len(poses) - len(old.poses)
    later = [[max(a + shift, joined), b + shift] for a, b in old.manoeuvres or ()]
    return [[first, last] for first, last in [[0, joined], *later] if first < last]
