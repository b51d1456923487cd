"""Holds paths to a method's budget: their timing, a body's manoeuvres, and legs that share it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from robust_planner.arrays import (
    FloatArray,
    Pose,
    as_pose,
    distances_along,
    path_length,
    points_along,
)
from robust_planner.errors import PlanningError, Reason
from robust_planner.methods.base import Route
from robust_planner.model import Request
from robust_planner.model.budget import Budget
from robust_planner.pipeline.problem import Problem
from robust_planner.plan import Plan

_RETRIES = 2
_MOST_WAYPOINTS = 100_000  # Keeps a tiny `max_step` from filling the details.
# When a budget is shared among legs, costs within this share of each other count as equal. Less
# comes closer to the best sharing, and keeps more sums.
_COST_STEP = 1e-4


def timed(plan: Plan, request: Request, budget: Budget | None) -> Plan:
    """Hold a finished plan to any budget, and add its steps and when it is at each pose."""
    zones, speed = request.parameters.zones, request.parameters.speed
    if not (budget or zones):
        return plan
    along = distances_along(plan.poses)
    delays = zones.delays(plan.poses, speed) if zones else np.zeros(1)
    times = along / speed + delays
    if budget is None:
        return replace(plan, arrival_times=times.tolist())
    budget = replace(budget, delay=budget.delay + float(delays[-1]))
    late = plan.length > 0 and not budget.allows(plan.length)
    if late and not budget.allow_late:
        raise budget.refusal(plan.length, "the path")
    # Rounding must not put the last pose after the deadline.
    latest = math.inf if late else budget.deadline or math.inf
    steps = budget.steps_for(plan.length)
    marks = np.arange(steps + 1 if steps < _MOST_WAYPOINTS else 0) / max(steps, 1) * along[-1]
    evidence = {
        "max_step": budget.max_step,
        "steps": steps,
        "waypoints": points_along(plan.poses, along, marks).tolist(),
    }
    if not late and plan.details.get("max_steps", steps) < steps:
        # The method's share of the budget left out what was added to its route, such as a run-in.
        evidence |= {"max_steps": steps, "budget": plan.length}
    arrivals = np.minimum(times, latest).tolist()
    return replace(plan, details=plan.details | evidence, late=late, arrival_times=arrivals)


def fitted(problem: Problem, route_of: Callable[[Problem], Route]) -> Route:
    """Return a body's route. If manoeuvres take it over the budget, the method is given less."""
    request, grid = problem.request, problem.terrain.grid
    route, budget, kept_back = route_of(problem), problem.method.budget(request), 0.0
    for _ in range(_RETRIES):
        left = budget and budget.delayed(request.parameters.zones, grid.to_world(route.points))
        if left is None or left.allows(length := path_length(route.points) * grid.resolution):
            break
        kept_back += 1.5 * (length - left.length) + grid.resolution
        progress = replace(request.progress, reserved=request.progress.reserved + kept_back)
        route = route_of(problem.asking(replace(request, progress=progress)))
    return route


def reserves(
    request: Request, goals: Sequence[Pose], budget: Budget | None, solve: Callable[[Request], Plan]
) -> list[float]:
    """Return, for each leg, the metres to keep for later legs, so that all cost the least."""
    if budget is None or len(goals) < 2 or not math.isfinite(budget.length):
        return [0.0] * len(goals)
    request = request.with_options(allow_late=True)
    legs = _legs_alone(request, goals, solve)
    if sum(leg.length + _lost(leg, request, budget) for leg in legs) > budget.length:
        legs = _legs_alone(replace(request, lists_trade_offs=True), goals, solve)
    shares, lost = np.zeros(len(goals)), np.array([_lost(leg, request, budget) for leg in legs])
    shares[: len(legs)] = leg_shares(legs, budget.length - lost.sum()) + lost
    return [float(shares[leg + 1 :].sum()) for leg in range(len(goals))]


def _lost(leg: Plan, request: Request, budget: Budget) -> float:
    """Return the metres of budget that speed limits cost on a leg."""
    return budget.length - budget.delayed(request.parameters.zones, leg.poses).length


def _legs_alone(
    request: Request, goals: Sequence[Pose], solve: Callable[[Request], Plan]
) -> list[Plan]:
    """Plan each leg as if it had the whole budget, up to the first that has no path."""
    legs, start = [], request.start
    try:
        for goal in goals:
            legs.append(solve(request.between(start, as_pose(goal, "goal"))))
            start = as_pose(legs[-1].poses[-1], "a leg's end")
            if legs[-1].partial:
                break
    except PlanningError as error:
        # The caller plans the legs next, and can then say which one fails.
        if error.reason == Reason.CANCELLED:
            raise
    return legs


def leg_shares(legs: Sequence[Plan], length: float) -> FloatArray:
    """Return how much of `length` each leg of a tour gets, given its plan with all of it."""
    options = [np.array(leg.trade_offs or [[leg.length, 0]]) for leg in legs]
    shares = np.array(cheapest_lengths(options, length))
    # What is still spare goes to the legs that would spend it on rewards, in proportion.
    rewarded = np.array([leg.length if leg.reward else 0 for leg in legs])
    wishes = (rewarded - shares).clip(0)
    if wishes.any():
        shares += wishes * np.clip((length - shares.sum()) / wishes.sum(), 0, 1)
    return shares


def cheapest_lengths(legs: Sequence[FloatArray], length: float) -> list[float]:
    """Return a length for each leg such that together they fit in `length`, at the least cost.

    Each leg is rows of length and cost, shortest first. If nothing fits, each gets its least.
    """
    totals, choices = np.zeros((1, 2)), []
    for options in legs:
        sums = (totals[:, None] + options).reshape(-1, 2)
        order = np.lexsort(sums.T[::-1])
        order = order[: max(int((sums[:, 0] <= length).sum()), 1)]
        # Only a sum that is cheaper than every shorter one can be part of the best.
        levels = np.minimum.accumulate(np.floor(np.log1p(sums[order, 1]) / _COST_STEP))
        order = order[np.r_[True, levels[1:] < levels[:-1]]]
        totals = sums[order]
        choices.append(np.divmod(order, len(options)))
    lengths, index = [], len(totals) - 1
    for options, (earlier, own) in zip(legs[::-1], choices[::-1], strict=True):
        lengths.append(float(options[own[index], 0]))
        index = earlier[index]
    return lengths[::-1]
