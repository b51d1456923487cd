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
from robust_planner.grid.poses import distances_to
from robust_planner.model import Request
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.routes import repeats
from robust_planner.routes.active import Leg
from robust_planner.routes.following import (
    advanced,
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
            leg = _Replan(planner, request.between(request.start, old.goal), old, slack).leg()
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


class _Replan:
    """Chooses between the rest of an old leg, a way back onto it, and a fresh one."""

    def __init__(self, planner: Planner[Any], request: Request, old: Leg, slack: float) -> None:
        self._planner, self._request, self._stop = planner, request, request.stop()
        [old] = advanced(planner, request.grid, [old.rejoins or old], request.start)
        self._old = with_milestone(planner, old, request.progress.elapsed)
        self._slack, self._route_slack = slack, 0.0 if old.is_detour else slack
        self._same_way = same_way_distance(planner, request.grid)

    def leg(self) -> Leg:
        planner, request, old = self._planner, self._request, self._old
        rest = resume(planner, request, old) if is_on_path(planner, old, request) else None
        if rest is None:
            return self._fresh_or_kept(None)
        is_beside = math.dist(request.start, rest.poses[0]) > _SAME_POSE
        if is_beside and is_stalled(old, request.progress.elapsed):
            restart = self._restarted(rest)
            return _fresh_leg(request, restart, old.is_detour) if restart else self._kept(rest)
        is_known_best = old.best_on and old.best_on() is request.grid and not old.plan.cut_short
        return self._kept(rest) if is_known_best else self._fresh_or_kept(rest)

    def _kept(self, plan: Plan) -> Leg:
        return Leg(self._old.goal, plan, rejoins=self._old)

    def _fresh_or_kept(self, rest: Plan | None) -> Leg:
        """Weigh a fresh plan against the old route, of which the robot may be on the `rest`."""
        request, old = self._request, self._old
        # From the path, and not from beside it, so that the two can be compared.
        start = as_pose(rest.poses[0], "start") if rest else request.start
        try:
            fresh = self._planner.solve(request.between(start, request.goal_pose))
        except PlanningError as error:
            if kept := self._fallback(error, rest):
                return self._kept(kept)
            raise
        if rest and rest.start_moved:
            fresh = replace(fresh, start_moved=rest.start_moved)
        if _ends_nearer(request, fresh, old.plan) or not (rest or self._strays(fresh)):
            return _fresh_leg(request, fresh, old.is_detour)

        # A moving window forgets the end of a dead end as the robot backs out of it. The old
        # route was planned in sight of that, so a partial path that gets no nearer loses to it.
        target = _in_window(request.grid, old, self._planner.margin) if fresh.partial else old
        kept = rest or rejoin(self._planner, request, target, self._stop)
        if kept and (fresh.partial or not self._is_clearly_worse(kept, fresh, self._route_slack)):
            return Leg(old.goal, kept, rejoins=replace(old, best_on=weakref.ref(request.grid)))
        if self._stop.cancelled:  # The join was cut off, which is no reason to leave the route.
            self._stop.check()
        # Leaving a detour for a better way ends it. Leaving any other route begins one.
        return _fresh_leg(request, fresh, not (old.is_detour and kept))

    def _fallback(self, error: PlanningError, rest: Plan | None) -> Plan | None:
        """Return the old route, if it can stand in for a fresh plan that has failed so."""
        if error.reason in (Reason.TIMEOUT, Reason.NO_PATH):
            # Checking the old route must not finish a preparation that ran out of time.
            self._planner.terrain(self._request.grid, self._stop)
            return rest or rejoin(self._planner, self._request, self._old, self._stop)
        return None if error.reason in STOPPED else rest

    def _restarted(self, kept: Plan) -> Plan | None:
        """Return a plan from the robot's very pose, unless it adds a loop or a cusp, or wavers."""
        request = self._request
        try:
            fresh = self._planner.solve(request)
        except PlanningError as error:
            if error.reason == Reason.CANCELLED:
                raise
            return None
        if _ends_nearer(request, fresh, kept):
            return fresh
        if fresh.partial and _ends_nearer(request, kept, fresh):
            return None
        # Another manoeuvre on the same route may swing out by a turning radius.
        reach = self._same_way + request.parameters.turning_radius
        if distances_to(kept.poses, fresh.poses).max() <= reach:
            return None if self._is_clearly_worse(fresh, kept, self._slack) else fresh
        return fresh if self._is_clearly_worse(kept, fresh, self._route_slack) else None

    def _strays(self, fresh: Plan) -> bool:
        return bool(distances_to(self._old.ahead, fresh.poses).max() > self._same_way)

    def _is_clearly_worse(self, plan: Plan, rival: Plan, slack: float) -> bool:
        """Weigh the saving against the stretch where they differ, not against a long way after."""
        planner, request, grid = self._planner, self._request, self._request.grid
        same = _NOISE_CELLS / 2 * grid.resolution if planner.robot.drive else self._same_way
        apart = np.flatnonzero(distances_to(rival.poses, plan.poses) > same)
        differing = plan.poses[apart[0] : apart[-1] + 1] if len(apart) else plan.poses[:1]
        at_stake, own, other = (
            planner.cost(grid, poses) for poses in (differing, plan.poses, rival.poses)
        )
        noise = _NOISE_CELLS * grid.resolution * own / max(plan.length, 1e-9)
        if planner.robot.is_body:
            gear = _first_gear(plan)
            own += _gear_cost(request, plan, gear)
            other += _gear_cost(request, rival, gear)
        return own - other > slack * at_stake + noise


def _fresh_leg(request: Request, plan: Plan, is_detour: bool = False) -> Leg:
    best_on, milestone = weakref.ref(request.grid), (0, request.progress.elapsed)
    return Leg(request.goal_pose, plan, is_detour=is_detour, best_on=best_on, milestone=milestone)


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


def _first_gear(plan: Plan) -> float:
    steps = Steps.of(plan.poses)
    return float(steps.gears[steps.lengths != 0][:1].sum())


def _gear_cost(request: Request, plan: Plan, gear: float) -> float:
    """Return what reversing, sliding and cusps add to a plan's cost, for a robot in `gear`."""
    cusps = len(plan.cusps or ()) + (_first_gear(plan) * gear < 0)
    given, steps = request.parameters, Steps.of(plan.poses)
    priced = steps.priced(given.backward_penalty, given.sideways_penalty)
    return priced - steps.priced(1, 1) + given.cusp_penalty * cusps
