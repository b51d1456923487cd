"""Chooses among several goals: they are ranked over the grid, and the best few are planned."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from robust_planner.arrays import Pose
from robust_planner.ends import GoalRanking
from robust_planner.errors import STOPPED, PlanningError
from robust_planner.pipeline.problem import Problem
from robust_planner.plan import Plan

# Of several goals that are nearly as cheap over the grid, at most so many get a path of their own
# to decide between them. More would settle closer ties, at the price of a query each.
_MOST_CONTENDERS = 3

_Solve = Callable[[Problem], Plan]


def nearest_plan(problem: Problem, goals: Sequence[Pose], solve: _Solve) -> Plan:
    """Return the plan to the goal that is cheapest to reach.

    A place beside an occupied charger is no charger. So any goal that can be reached exactly comes
    before one that must move, and any of those before a partial path.
    """
    request = problem.request
    # A body may fit where the method's disc does not.
    slack = problem.checks.disc.padded.padding if problem.robot.is_body else 0.0
    for tolerance in sorted({0.0, request.parameters.goal_tolerance}):
        whole = request.with_options(goal_tolerance=tolerance, allow_partial=False)
        loose = whole.with_options(goal_tolerance=tolerance + slack)
        ranking = GoalRanking(problem.asking(loose).joiner(), goals)
        if plan := _cheapest(problem.asking(whole), goals, ranking, solve):
            return plan
    if request.parameters.allow_partial and (index := ranking.nearest_miss()) is not None:
        return _plan_to(problem, goals, index, solve)
    raise ranking.refusal()


def _cheapest(
    problem: Problem, goals: Sequence[Pose], ranking: GoalRanking, solve: _Solve
) -> Plan | None:
    """Plan to the goals in the order of their cost over the grid, while one may be best."""
    terrain, traffic = problem.terrain, problem.traffic
    found: list[tuple[float, int, Plan]] = []
    while len(found) < _MOST_CONTENDERS:
        try:
            index = ranking.next_goal(min(found)[0] if found else math.inf)
            if index is None:
                break
            plan = _plan_to(problem, goals, index, solve)
        except PlanningError as error:
            if error.reason not in STOPPED:
                ranking.reject(error)
                continue
            if not found:
                raise
            return replace(min(found)[2], cut_short=True)
        points = terrain.grid.to_cells(plan.poses[:, :2])
        cost = traffic.rules.costs(points)[0] if traffic else terrain.path_cost(points)
        found.append((cost, index, plan))
    return min(found)[2] if found else None


def _plan_to(problem: Problem, goals: Sequence[Pose], index: int, solve: _Solve) -> Plan:
    request = problem.request.between(problem.request.start, goals[index])
    return replace(solve(problem.asking(request)), goal_index=index)
