"""Keeps the route that the robot is on, until it is blocked or clearly worse.

Near a tie, a start that jitters by a cell sends successive plans round an obstacle on alternate
sides. And a robot that steers is always a little off its path, so a fresh plan from there begins
with a correction that its controller is already making, or with a loop or a change of gear.

So a robot that steers goes on along its old leg while it is near it. One that is free to follow any
line takes the fresh plan while that goes the same way, as it suits the newest grid. Either leaves
its route for another only if that saves more than the slack. A detour gets no slack.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robust_planner.arrays import Pose, as_pose
from robust_planner.errors import STOPPED, PlanningError, Reason
from robust_planner.grid import Grid
from robust_planner.model import Request
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.routes import repeats
from robust_planner.routes.active import Leg
from robust_planner.routes.following import (
    advanced,
    distances_to,
    is_on_path,
    is_stalled,
    same_way_distance,
    with_milestone,
)
from robust_planner.routes.rejoining import rejoin, resume
from robust_planner.safety.motion import Steps
from robust_planner.tours.joining import join_legs
from robust_planner.tours.ordered import legs_through
from robust_planner.tours.rules import empty_leg

# A saving of fewer cells than this is what jitter and the join itself can cause.
_NOISE_CELLS = 4
_SAME_POSE = 1e-6


def plan_keeping(
    planner: Planner[Any],
    request: Request,
    goals: Sequence[Pose],
    old_legs: Sequence[Leg],
    slack: float,
) -> tuple[Plan, list[Leg]]:
    """Return a plan through the goals that keeps to the old legs, and its own legs."""
    paired = repeats.paired(goals, old_legs)
    # By their poses, as a car may be given several legs to one goal before one is chosen.
    made: dict[int, Leg] = {}

    def solve_leg(index: int, request: Request) -> Plan:
        old, leg = paired[index], None
        if old and repeats.leads_to(old, request.goal_pose):
            leg = _replanned(planner, request.between(request.start, old.goal), old, slack)
        # The robot may be beside its path, but a later leg must begin where the last ends.
        if leg is None or (leg.plan.start_moved and len(request.progress.planned)):
            leg = _fresh_leg(request, planner.solve(request))
        made[id(leg.plan.poses)] = leg
        return leg.plan

    plans = legs_through(planner, request, goals, solve_leg)
    joined, legs = join_legs(plans), [made[id(plan.poses)] for plan in plans]
    # The goals beyond a partial path are remembered, so that a replan tries them again.
    legs += [Leg(goal, empty_leg(joined, goal), is_unplanned=True) for goal in goals[len(legs) :]]
    return replace(joined, kept_route=any(plan.kept_route for plan in plans)), legs


def _replanned(planner: Planner[Any], request: Request, old: Leg, slack: float) -> Leg:
    """Return a leg to the old one's goal: the rest of that, a way back onto it, or a fresh one."""
    grid, stop = request.grid, request.stop()
    [old] = advanced(planner, grid, [old.rejoins or old], request.start)
    old = with_milestone(planner, old, elapsed := request.progress.elapsed)
    kept = resume(planner, request, old) if is_on_path(planner, old, request) else None
    if kept and is_stalled(old, elapsed) and math.dist(request.start, kept.poses[0]) > _SAME_POSE:
        if restart := _restarted(planner, request, old, kept, slack):
            return replace(_fresh_leg(request, restart), is_detour=old.is_detour)
        return Leg(old.goal, kept, rejoins=old)
    if kept and old.best_on and old.best_on() is grid and not old.plan.cut_short:
        return Leg(old.goal, kept, rejoins=old)
    try:
        # From the path, and not from beside it, so that the two can be compared.
        start = as_pose(kept.poses[0], "start") if kept else request.start
        fresh = planner.solve(request.between(start, request.goal_pose))
    except PlanningError as error:
        if error.reason not in (Reason.TIMEOUT, Reason.NO_PATH) and not (
            kept and error.reason not in STOPPED
        ):
            raise
        # Checking the old route must not finish a preparation that ran out of time.
        planner.terrain(grid, stop)
        if kept := kept or rejoin(planner, request, old, stop):
            return Leg(old.goal, kept, rejoins=old)
        raise
    is_forced = False
    if not _ends_nearer(request, fresh, old.plan) and (kept or _strays(planner, grid, fresh, old)):
        # A moving window forgets the end of a dead end as the robot backs out of it. The old
        # route was planned in sight of that, so a partial path that gets no nearer loses to it.
        target = _in_window(grid, old, planner.margin) if fresh.partial else old
        kept = kept or rejoin(planner, request, target, stop)
        slack = 0.0 if old.is_detour else slack
        if kept and (fresh.partial or not _is_clearly_worse(planner, request, kept, fresh, slack)):
            return Leg(old.goal, kept, rejoins=replace(old, best_on=weakref.ref(grid)))
        if stop.cancelled:  # The join was cut off, which is no reason to leave the route.
            stop.check()
        is_forced = True
    if moved := math.dist(start[:2], request.start[:2]):
        fresh = replace(fresh, start_moved=moved)
    # Leaving a detour for a better way ends it, and following it with a fresh plan does not.
    is_detour = not (old.is_detour and kept) if is_forced else old.is_detour
    return replace(_fresh_leg(request, fresh), is_detour=is_detour)


def _fresh_leg(request: Request, plan: Plan) -> Leg:
    now = request.progress.elapsed
    return Leg(request.goal_pose, plan, best_on=weakref.ref(request.grid), milestone=(0, now))


def _restarted(
    planner: Planner[Any], request: Request, old: Leg, kept: Plan, slack: float
) -> Plan | None:
    """Return a plan from the robot's very pose, unless it adds a loop or a cusp, or wavers."""
    try:
        fresh = planner.solve(request)
    except PlanningError as error:
        if error.reason == Reason.CANCELLED:
            raise
        return None
    if _ends_nearer(request, fresh, kept):
        return fresh
    if fresh.partial and _ends_nearer(request, kept, fresh):
        return None
    # Another manoeuvre on the same route may swing out by a turning radius.
    reach = same_way_distance(planner, request.grid) + request.parameters.turning_radius
    if distances_to(kept.poses, fresh.poses).max() <= reach:
        return None if _is_clearly_worse(planner, request, fresh, kept, slack) else fresh
    slack = 0.0 if old.is_detour else slack
    return fresh if _is_clearly_worse(planner, request, kept, fresh, slack) else None


def _strays(planner: Planner[Any], grid: Grid, fresh: Plan, old: Leg) -> bool:
    return bool(distances_to(old.ahead, fresh.poses).max() > same_way_distance(planner, grid))


def _in_window(grid: Grid, leg: Leg, margin: float) -> Leg:
    """Return the leg up to where it first comes within the margin of the grid's edge."""
    cells = grid.to_cells(leg.ahead[:, :2])
    gaps = np.minimum(cells, grid.shape[::-1] - cells).min(axis=1)
    outside = np.flatnonzero(gaps < margin / grid.resolution)
    if len(outside) == 0 or outside[0] == 0:
        return leg
    poses = leg.plan.poses[: leg.reached + outside[0]]
    short = math.dist(poses[-1, :2], leg.goal[:2])
    return replace(leg, plan=replace(leg.plan, poses=poses, partial=True, goal_moved=short))


def _ends_nearer(request: Request, plan: Plan, other: Plan) -> bool:
    nearer_by = other.goal_moved - plan.goal_moved
    return nearer_by > request.grid.resolution or plan.goal_moved == 0 < nearer_by


def _is_clearly_worse(
    planner: Planner[Any], request: Request, plan: Plan, rival: Plan, slack: float
) -> bool:
    """Weigh the saving against the stretch where they differ, not against a long way after."""
    grid = request.grid
    same = (
        _NOISE_CELLS / 2 * grid.resolution
        if planner.robot.drive
        else same_way_distance(planner, grid)
    )
    apart = np.flatnonzero(distances_to(rival.poses, plan.poses) > same)
    differing = plan.poses[apart[0] : apart[-1] + 1] if len(apart) else plan.poses[:1]
    at_stake, own, other = (
        planner.cost(grid, poses) for poses in (differing, plan.poses, rival.poses)
    )
    noise = _NOISE_CELLS * grid.resolution * own / max(plan.length, 1e-9)
    if planner.robot.is_body:
        gear = _first_gear(plan)
        own, other = own + _gear_cost(request, plan, gear), other + _gear_cost(request, rival, gear)
    return own - other > slack * at_stake + noise


def _first_gear(plan: Plan) -> float:
    steps = Steps.of(plan.poses)
    return float(steps.gears[steps.lengths != 0][:1].sum())


def _gear_cost(request: Request, plan: Plan, gear: float) -> float:
    """Return what reversing, sliding and cusps add to a plan's cost, for a robot in `gear`."""
    cusps = len(plan.cusps or ()) + (_first_gear(plan) * gear < 0)
    given, steps = request.parameters, Steps.of(plan.poses)
    priced = steps.priced(given.backward_penalty, given.sideways_penalty)
    return priced - steps.priced(1, 1) + given.cusp_penalty * cusps
