"""Holds a planner to `max_risk`: looks for a safer route, and otherwise refuses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from robust_planner.errors import STOPPED, PlanningError, Reason
from robust_planner.grid import Grid
from robust_planner.model import Request
from robust_planner.pipeline.problem import Problem
from robust_planner.plan import Plan
from robust_planner.risk import estimate

# A safer route is sought with `risk_weight` raised by each of these factors in turn. More of them
# would find a shorter route that is just safe enough, and each costs a query and a set of fields.
_FACTORS = (10, 100)
_LEAST_WEIGHT, _MOST_WEIGHT = 200.0, 100_000.0


def is_too_risky(plan: Plan, request: Request) -> bool:
    """Tell whether the plan's risk is known, and above `max_risk`."""
    return _risk_of(plan) > request.parameters.max_risk


def safer(plan: Plan, problem: Problem, solve: Callable[[int, Request], Plan]) -> Plan:
    """Return the first plan within `max_risk` that `solve(attempt, request)` gives.

    Raises:
        PlanningError: None is, or the call was stopped.
    """
    request = problem.request
    for attempt, factor in enumerate(_FACTORS):
        weight = min(factor * max(request.parameters.risk_weight, _LEAST_WEIGHT), _MOST_WEIGHT)
        try:
            other = solve(attempt, request.with_options(risk_weight=weight))
        except PlanningError as error:
            if error.reason in STOPPED:
                raise
            continue
        if not is_too_risky(other, request):
            return replace(other, details=other.details | {"risk_weight": weight})
        plan = min(plan, other, key=_risk_of)
    raise refusal(plan, problem.terrain.grid, request, "the safest path that was found")


def refusal(plan: Plan, grid: Grid, request: Request, name: str) -> PlanningError:
    """Return the error for a plan that is too risky, which names the place that is to blame."""
    parameters = request.parameters
    risk = estimate(grid, parameters, plan.poses)
    return PlanningError(
        Reason.NO_PATH,
        f"{name} has a collision risk of {100 * risk.chance:.3g}%, and max_risk allows "
        f"{100 * parameters.max_risk:.3g}%; it is riskiest near ({risk.place[0]:.2f}, "
        f"{risk.place[1]:.2f}), where the robot has {max(risk.gap, 0):.2f} m to spare for a "
        f"tracking_error of {parameters.tracking_error:g} m",
    )


def _risk_of(plan: Plan) -> float:
    return plan.collision_risk or 0.0
