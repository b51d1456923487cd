"""Choose the order of the goals, and plan through them."""

from __future__ import annotations

import functools
import itertools
import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import Pose, as_pose
from robust_planner.errors import InputError
from robust_planner.grid import Grid
from robust_planner.plan import Plan
from robust_planner.planners.base import Planner
from robust_planner.stop import CancelToken
from robust_planner.tours.headings import poses_to_try
from robust_planner.tours.legs import join_legs, plan_legs_with_choices
from robust_planner.tours.salesman import shortest_order
from robust_planner.tours.stops import MAX_GOALS, Stops, UnreachableGoalsError


def order_goals(
    planner: Planner[Any],
    grid: Grid,
    start: ArrayLike,
    goals: Iterable[ArrayLike],
    *,
    closed: bool = False,
    keep_last: bool = False,
    cancel: CancelToken | None = None,
) -> list[int]:
    """Return the goals' indices in a short order, by distances through the planner's free space.

    The arguments and failures are those of `plan_tour`.
    """
    (here, *poses), _ = _read_places(planner, start, goals)
    stops = Stops(planner, grid, here, poses, cancel)
    if stops.failures:
        raise UnreachableGoalsError(poses, stops.failures)
    return [stops.goals[stop - 1] for stop in _ordered(stops, closed, keep_last)[1:]]


def plan_tour(
    planner: Planner[Any],
    grid: Grid,
    start: ArrayLike,
    goals: Iterable[ArrayLike],
    *,
    closed: bool = False,
    keep_last: bool = False,
    skip_unreachable: bool = False,
    cancel: CancelToken | None = None,
) -> Plan:
    """Return one path from `start` through every goal; `details["order"]` has their indices.

    Args:
        planner: Plans each leg, within its own time_limit.
        grid: The map.
        start: (x, y, yaw), or (x, y) to let the tour choose the heading.
        goals: Likewise.
        closed: Whether to come back to the start.
        keep_last: Whether the last goal is visited last.
        skip_unreachable: Whether to leave out the goals that cannot be reached, while any can.
        cancel: Ends the call early.

    Raises:
        UnreachableGoalsError: No corridor leads to some of the goals.
        PlanningError: The start is unusable, a leg has no plan, or the call was stopped.
        InputError: An argument is malformed.

    >>> import robust_planner as rp
    >>> grid, goals = rp.Grid(np.zeros((40, 120), int)), [(5, 1), (2, 1), (4, 1)]
    >>> tour = plan_tour(rp.make_planner("wavefront"), grid, (1, 1, 0), goals)
    >>> tour.details["order"], round(tour.length, 1)
    ([1, 2, 0], 4.0)
    """
    places, has_yaw = _read_places(planner, start, goals)
    stops = Stops(planner, grid, places[0], places[1:], cancel)
    if stops.failures and not (skip_unreachable and stops.goals):
        raise UnreachableGoalsError(places[1:], stops.failures)
    order = _ordered(stops, closed, keep_last and len(places) - 2 in stops.goals)
    visits = [0, *(stops.goals[stop - 1] + 1 for stop in order[1:])]

    choices = [[places[place]] for place in visits]
    if planner.steers and not all(has_yaw):
        free = [not has_yaw[place] for place in visits]
        choices = _with_headings(planner, stops, order, choices, free, closed)
    origin = choices[0][0]
    plan_leg = functools.partial(planner.plan, grid, cancel=cancel)
    tour = join_legs(plan_legs_with_choices(plan_leg, origin, choices[1:] + [[origin]] * closed))
    if not (planner.steers or has_yaw[0 if closed else visits[-1]]) and len(tour.poses) > 1:
        tour.poses[-1, 2] = tour.poses[-2, 2]
    summary = {
        "order": [place - 1 for place in visits[1:]],
        "closed": bool(closed),
        "skipped": [{"goal": index, "why": str(why)} for index, why in stops.failures.items()],
    }
    return replace(tour, details=tour.details | summary)


def _read_places(
    planner: object, start: ArrayLike, goals: Iterable[ArrayLike]
) -> tuple[list[Pose], list[bool]]:
    """Return the start and the goals as poses, and whether each came with its heading."""
    if not isinstance(planner, Planner):
        raise InputError(f"planner must come from make_planner, not be {reprlib.repr(planner)}")
    try:
        given = [start, *itertools.islice(goals, MAX_GOALS + 1)]
    except TypeError:
        raise InputError(f"goals must be a list of poses, not {reprlib.repr(goals)}") from None
    if not 1 < len(given) <= MAX_GOALS + 1:
        raise InputError(f"a tour needs from 1 to {MAX_GOALS} goals")
    poses = [as_pose(place, f"goal {n}" if n else "start") for n, place in enumerate(given)]
    return poses, [np.size(place) == 3 for place in given]


def _ordered(stops: Stops, closed: bool, keep_last: bool) -> list[int]:
    table, stop = stops.distances(), stops.turn()
    order = shortest_order(table, closed=closed, keep_last=keep_last, stop=stop)
    if stop.cancelled:
        stop.check()
    return order


def _with_headings(
    planner: Planner[Any],
    stops: Stops,
    order: Sequence[int],
    choices: Sequence[list[Pose]],
    free: Sequence[bool],
    closed: bool,
) -> list[list[Pose]]:
    """Replace each pose whose heading is `free` by the poses worth trying there."""
    ways = [stops.way(*pair) for pair in itertools.pairwise([*order, 0])]
    if not closed:
        ways[-1] = ways[-1][:1]
    radius = planner.parameters.turning_radius
    return [
        poses_to_try(stops.terrain, poses[0], ways[visit - 1][::-1], ways[visit], radius)
        if free[visit]
        else poses
        for visit, poses in enumerate(choices)
    ]
