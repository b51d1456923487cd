"""Plan through goals in a given order, by the planner's rules for headings and partial paths."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from robust_planner.arrays import Pose, as_pose, as_poses
from robust_planner.grid import Grid
from robust_planner.model import Goal, Request
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.stop import CancelToken
from robust_planner.tours import headings
from robust_planner.tours.joining import join_legs
from robust_planner.tours.legs import search_legs
from robust_planner.tours.rules import ending_short, heading_rules, is_on, leg_request
from robust_planner.tours.stops import MAX_GOALS, Stops

SolveLeg = Callable[[int, Request], Plan]
"""Plans the leg with this index, in the planner's stead."""


def plan_through(
    planner: Planner[Any],
    grid: Grid,
    start: ArrayLike,
    goals: Iterable[ArrayLike],
    *,
    cancel: CancelToken | None = None,
) -> Plan:
    """Return one path through the goals in the order given.

    With `allow_partial` it ends at the goal before the first that cannot be reached, and
    `last_reached_index` says which that is, or is -1. It goes on towards the next goal
    if that is the very first, or is off the grid and so may yet come within reach.

    >>> import numpy as np, robust_planner as rp
    >>> planner, grid = rp.make_planner(allow_partial=True), rp.Grid(np.zeros((40, 120), int))
    >>> plan = plan_through(planner, grid, (1, 1, 0), [(2, 1), (5, 1), (50, 1)])
    >>> plan.partial, plan.last_reached_index
    (True, 1)
    """
    here, poses = as_pose(start, "start"), as_poses(goals, "goal", MAX_GOALS)
    with planner.held():
        request = planner.request(grid, here, poses[-1], cancel=cancel)
        return join_legs(legs_through(planner, request, poses))


def legs_through(
    planner: Planner[Any],
    request: Request,
    goals: Sequence[Pose],
    solve_leg: SolveLeg | None = None,
) -> list[Plan]:
    """Return the legs of `plan_through`, from the request's start. The planner must be `held`."""
    choices, rules = ways_to_pass(planner, request, goals)
    legs = legs_by_rules(planner, request, choices, rules, solve_leg)
    return legs if len(legs) == len(goals) else ending_short(legs, goals[-1])


def ways_to_pass(
    planner: Planner[Any], request: Request, goals: Sequence[Pose]
) -> tuple[list[list[Pose]], list[str]]:
    """Return the poses to try at each goal, the best first, and the heading rule for each goal.

    A car must reach a free waypoint in a heading that suits the legs after it.
    """
    given = request.parameters
    choices, rules = [[goal] for goal in goals], heading_rules(given, len(goals))
    if not planner.robot.turns_in_place and len(goals) > 1 and given.waypoint_heading != "exact":
        stops = Stops(planner, request, dict(enumerate(goals)))
        reached = min(stops.failures, default=len(goals))
        if reached == len(goals) or (reached and given.allow_partial):
            places = [
                Goal(request.start),
                *(Goal(goals[i], heading=rules[i]) for i in range(reached)),
            ]
            ranked = headings.best_first(stops, range(reached + 1), places, given.turning_radius)
            # The planner itself picks the last heading, which no later leg depends on.
            choices = [*ranked[1:-1], [goals[reached - 1]]]
            rules[: reached - 1] = ["exact"] * (reached - 1)
            if reached < len(goals) and not is_on(request.grid, goals[reached]):
                choices.append([goals[reached]])
    return choices, rules


def legs_by_rules(
    planner: Planner[Any],
    request: Request,
    choices: Sequence[Sequence[Pose]],
    rules: Sequence[str],
    solve_leg: SolveLeg | None = None,
) -> list[Plan]:
    """Return legs through one pose of each list, each with its own heading rule from `rules`."""
    given = request.parameters
    reserves = planner.share_budget(request, [poses[0] for poses in choices])

    def plan_leg(earlier: Sequence[Plan], here: Pose, goal: Pose) -> Plan:
        index = len(earlier)
        leg = leg_request(
            request.between(here, goal),
            earlier,
            rules[index],
            reserves[index],
            is_last=index == len(choices) - 1,
        )
        return solve_leg(index, leg) if solve_leg else planner.solve(leg)

    return search_legs(
        plan_leg, request.start, choices, given.time_limit, allow_partial=given.allow_partial
    )
