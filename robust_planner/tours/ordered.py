"""Plan through goals in a given order, by the planner's rules for headings and partial paths."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import Pose, as_pose, as_poses
from robust_planner.grid import Grid
from robust_planner.plan import Plan
from robust_planner.planners.base import Planner
from robust_planner.stop import CancelToken
from robust_planner.tours import headings
from robust_planner.tours.legs import PlanNumberedLeg, join_legs, joint_risk, numbered_legs
from robust_planner.tours.stops import MAX_GOALS, Stops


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
    `details["last_reached_index"]` says which that is, or is -1. It goes on towards the next goal
    if that is the very first, or is off the grid and so may yet come within reach.

    >>> import numpy as np, robust_planner as rp
    >>> planner, grid = rp.make_planner(allow_partial=True), rp.Grid(np.zeros((40, 120), int))
    >>> plan = plan_through(planner, grid, (1, 1, 0), [(2, 1), (5, 1), (50, 1)])
    >>> plan.details["partial"], plan.details["last_reached_index"]
    (True, 1)
    """
    here, poses = as_pose(start, "start"), as_poses(goals, "goal", MAX_GOALS)
    return join_legs(legs_in_order(planner, grid, here, poses, cancel))


def legs_in_order(
    planner: Planner[Any],
    grid: Grid,
    start: Pose,
    goals: Sequence[Pose],
    cancel: CancelToken | None = None,
    plan_leg: PlanNumberedLeg | None = None,
) -> list[Plan]:
    """Return the legs of `plan_through`, each from `plan_leg(index, here, goal)` if given."""
    with planner.held():
        settings = planner.parameters
        choices = [[goal] for goal in goals]
        rules = [*[settings.waypoint_heading] * (len(goals) - 1), settings.goal_heading]
        if (
            not planner.limits.turn_in_place
            and len(goals) > 1
            and settings.waypoint_heading != "exact"
        ):
            stops = Stops(planner, grid, start, dict(enumerate(goals)), cancel)
            reached = min(stops.failures, default=len(goals))
            if reached == len(goals) or (reached and settings.allow_partial):
                places = [(start, "exact"), *zip(goals[:reached], rules, strict=False)]
                ranked = headings.best_first(planner, stops, list(range(reached + 1)), places)
                # The planner itself picks the last heading, which no later leg depends on.
                choices = [*ranked[1:-1], [goals[reached - 1]]]
                rules[: reached - 1] = ["exact"] * (reached - 1)
                if reached < len(goals) and not _is_on(grid, goals[reached]):
                    choices.append([goals[reached]])
        legs = legs_by_rules(planner, grid, start, choices, rules, cancel, plan_leg)
    return legs if len(legs) == len(goals) else ending_short(legs, goals[-1])


def legs_by_rules(
    planner: Planner[Any],
    grid: Grid,
    start: Pose,
    choices: Sequence[Sequence[Pose]],
    rules: Sequence[str],
    cancel: CancelToken | None,
    plan_leg: PlanNumberedLeg | None = None,
) -> list[Plan]:
    """Return legs through one pose of each list, each with its own `goal_heading` from `rules`.

    A planner's budget covers them all: each leg has what the earlier ones have left, less what the
    planner keeps back for the later ones. Each has also what they have left of `max_risk`.
    """
    settings, journey = planner.parameters, planner.progress
    reserves = planner.reserves(grid, start, [poses[0] for poses in choices], cancel)
    earlier: list[Plan] = []

    def by_its_rules(index: int, here: Pose, goal: Pose) -> Plan:
        may_end_short = settings.allow_partial and (index == 0 or not _is_on(grid, goal))
        planned = np.vstack([journey.planned, *(leg.poses[:, :2] for leg in earlier[:index])])
        progress = replace(journey, planned=planned, reserved=journey.reserved + reserves[index])
        max_risk, taken = settings.max_risk, joint_risk(earlier[:index])
        if max_risk < 1:
            max_risk = max(max_risk - taken, 0) / (1 - taken)
        with (
            planner.overriding(
                goal_heading=rules[index], allow_partial=may_end_short, max_risk=max_risk
            ),
            planner.underway(progress),
        ):
            if plan_leg is None:
                leg = planner.plan(grid, here, goal, cancel=cancel)
            else:
                leg = plan_leg(index, here, goal)
        earlier[index:] = [leg]
        return leg

    return numbered_legs(
        by_its_rules, start, choices, settings.time_limit, allow_partial=settings.allow_partial
    )


def _is_on(grid: Grid, pose: Pose) -> bool:
    x, y, _ = grid.pose_to_cells(pose)
    return 0 <= x < grid.shape[1] and 0 <= y < grid.shape[0]


def ending_short(legs: Sequence[Plan], goal: Pose) -> list[Plan]:
    """Return the legs, with the last marked as the end of a path that does not get to `goal`."""
    last = legs[-1]
    details = last.details | {"last_reached_index": len(legs) - 1 - last.partial}
    short = math.dist(last.poses[-1, :2], goal[:2])
    return [*legs[:-1], replace(last, details=details, partial=True, goal_moved=short)]
