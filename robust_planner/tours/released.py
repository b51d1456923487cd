"""Forwards a released function to the one that has replaced it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from robust_planner.arrays import Pose
from robust_planner.grid import Grid
from robust_planner.model import Request
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.stop import CancelToken
from robust_planner.tours.ordered import legs_through


def legs_in_order(
    planner: Planner[Any],
    grid: Grid,
    start: Pose,
    goals: Sequence[Pose],
    cancel: CancelToken | None = None,
    plan_leg: Callable[[int, Pose, Pose], Plan] | None = None,
) -> list[Plan]:
    """Return the legs of `plan_through`, each from `plan_leg(index, here, goal)` if given."""

    def solve_leg(index: int, leg: Request) -> Plan:
        if plan_leg is None:
            return planner.solve(leg)
        # The caller's function takes no request, so it finds its leg's options on the planner.
        names = "goal_heading", "allow_partial", "max_risk"
        options = {name: getattr(leg.parameters, name) for name in names}
        with planner.overriding(**options), planner.underway(leg.progress):
            return plan_leg(index, leg.start, leg.goal_pose)

    with planner.held():
        request = planner.request(grid, start, goals[-1], cancel=cancel)
        return legs_through(planner, request, goals, solve_leg)
