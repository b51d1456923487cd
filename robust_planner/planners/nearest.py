"""Chooses among several goals: they are ranked over the lattice, and the best few are planned."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from robust_planner.ends import GoalRanking
from robust_planner.errors import STOPPED, PlanningError
from robust_planner.grid import Terrain
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Plan

# Of several goals that are nearly as cheap over the lattice, at most so many get a path of their
# own to decide between them. More would settle closer ties, at the price of a query each.
_MOST_CONTENDERS = 3

_PlanTo = Callable[[int, CommonParameters], Plan]


def nearest_plan(
    terrain: Terrain,
    settings: CommonParameters,
    ranking_by: Callable[[CommonParameters], GoalRanking],
    plan_to: _PlanTo,
) -> tuple[int, Plan]:
    """Return the index of the goal that is cheapest to reach, and the plan to it.

    A place beside an occupied charger is no charger. So any goal that can be had exactly comes
    before one that must move, and any of those before a partial path.
    """
    for tolerance in sorted({0.0, settings.goal_tolerance}):
        rules = replace(settings, goal_tolerance=tolerance, allow_partial=False)
        ranking = ranking_by(rules)
        if found := _cheapest(terrain, rules, ranking, plan_to):
            return found
    if settings.allow_partial and (index := ranking.nearest_miss()) is not None:
        return index, plan_to(index, settings)
    raise ranking.refusal()


def _cheapest(
    terrain: Terrain, rules: CommonParameters, ranking: GoalRanking, plan_to: _PlanTo
) -> tuple[int, Plan] | None:
    """Plan to the goals in the order of their cost over the lattice, while one may be best."""
    found: list[tuple[float, int, Plan]] = []
    while len(found) < _MOST_CONTENDERS:
        try:
            index = ranking.next_goal(min(found)[0] if found else math.inf)
            if index is None:
                break
            plan = plan_to(index, rules)
        except PlanningError as error:
            if error.reason not in STOPPED:
                ranking.reject(error)
                continue
            if not found:
                raise
            _, index, plan = min(found)
            return index, replace(plan, cut_short=True)
        found.append((terrain.path_cost(terrain.grid.to_cells(plan.poses[:, :2])), index, plan))
    return min(found)[1:] if found else None
