"""Keeps the route that the robot is on, until it is blocked or clearly worse.

Near a tie, a start that jitters by a cell sends successive plans round an obstacle on alternate
sides. So every replan is compared with the old route. While the two agree the new plan is used,
since it suits the newest grid and has its own evidence. Only when it goes another way, for no
clear gain, is the robot joined to the old route instead.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robust_planner.arrays import Pose
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import Grid
from robust_planner.model import Request
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.routes import repeats
from robust_planner.routes.active import Leg
from robust_planner.routes.following import advanced, distances_to, same_way_distance
from robust_planner.routes.rejoining import rejoin
from robust_planner.tours.joining import join_legs
from robust_planner.tours.ordered import legs_through
from robust_planner.tours.rules import empty_leg

# A saving of fewer cells than this is what jitter and the join itself can cause.
_NOISE_CELLS = 4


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
            leg = Leg(request.goal_pose, planner.solve(request))
        made[id(leg.plan.poses)] = leg
        return leg.plan

    plans = legs_through(planner, request, goals, solve_leg)
    joined, legs = join_legs(plans), [made[id(plan.poses)] for plan in plans]
    # The goals beyond a partial path are remembered, so that a replan tries them again.
    legs += [Leg(goal, empty_leg(joined, goal), is_unplanned=True) for goal in goals[len(legs) :]]
    return replace(joined, kept_route=any(plan.kept_route for plan in plans)), legs


def _replanned(planner: Planner[Any], request: Request, old: Leg, slack: float) -> Leg:
    """Return a fresh leg to the old one's goal, or else one that rejoins it."""
    grid, stop = request.grid, request.stop()
    [old] = advanced(planner, grid, [old.rejoins or old], request.start)
    try:
        fresh = planner.solve(request)
    except PlanningError as error:
        if error.reason not in (Reason.TIMEOUT, Reason.NO_PATH):
            raise
        # Checking the old route must not finish a preparation that ran out of time.
        planner.terrain(grid, stop)
        if kept := rejoin(planner, request, old, stop):
            return Leg(old.goal, kept, rejoins=old)
        raise
    strays = distances_to(old.ahead, fresh.poses).max() > same_way_distance(planner, grid)
    if strays and not _ends_nearer(grid, fresh, old.plan):
        # A moving window forgets the end of a dead end as the robot backs out of it. The old
        # route was planned in sight of that, so a partial path that gets no nearer loses to it.
        target = _in_window(grid, old, planner.margin) if fresh.partial else old
        kept = rejoin(planner, request, target, stop)
        if kept and (fresh.partial or not _is_clearly_worse(planner, grid, kept, fresh, slack)):
            return Leg(old.goal, kept, rejoins=old)
        if stop.cancelled:  # The join was cut off, which is no reason to leave the route.
            stop.check()
    return Leg(old.goal, fresh)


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


def _ends_nearer(grid: Grid, plan: Plan, other: Plan) -> bool:
    nearer_by = other.goal_moved - plan.goal_moved
    return nearer_by > grid.resolution or plan.goal_moved == 0 < nearer_by


def _is_clearly_worse(
    planner: Planner[Any], grid: Grid, kept: Plan, fresh: Plan, slack: float
) -> bool:
    """Weigh the saving against the stretch where they differ, not against a long way after."""
    apart = np.flatnonzero(distances_to(fresh.poses, kept.poses) > same_way_distance(planner, grid))
    detour = kept.poses[apart[0] : apart[-1] + 1] if len(apart) else kept.poses[:1]
    at_stake, old, new = (planner.cost(grid, poses) for poses in (detour, kept.poses, fresh.poses))
    noise = _NOISE_CELLS * grid.resolution * old / max(kept.length, 1e-9)
    return old - new > slack * at_stake + noise
