"""Choose the order of the goals, and plan through them."""

from __future__ import annotations

import functools
import itertools
import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import Pose, as_pose
from robust_planner.errors import InputError
from robust_planner.grid import Grid
from robust_planner.plan import Plan
from robust_planner.planners.base import Planner
from robust_planner.stop import CancelToken
from robust_planner.tours import headings
from robust_planner.tours.legs import join_legs, plan_legs_with_choices
from robust_planner.tours.salesman import shortest_order
from robust_planner.tours.stops import MAX_GOALS, Stops, UnreachableGoalsError


class _Place(NamedTuple):
    goal: int
    """The index among the goals, or -1 for a start that is not one of them."""
    pose: Pose
    has_yaw: bool


def order_goals(
    planner: Planner[Any],
    grid: Grid,
    start: ArrayLike | None,
    goals: Iterable[ArrayLike],
    *,
    closed: bool = False,
    keep_last: bool = False,
    cancel: CancelToken | None = None,
) -> list[int]:
    """Return the goals' indices in a short order, by distances through the planner's free space.

    The arguments and failures are those of `plan_tour`.
    """
    here, *others = _read_places(planner, start, goals)
    stops = _reachable(planner, grid, here, others, cancel, skip=False)
    return [stops.goals[stop - 1] for stop in _ordered(stops, closed, keep_last)[1:]]


def plan_tour(
    planner: Planner[Any],
    grid: Grid,
    start: ArrayLike | None,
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
        start: (x, y, yaw), or (x, y) to let the tour choose the heading. With None the tour
            begins at the first goal, which is then not in the order.
        goals: Each (x, y, yaw) or (x, y).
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
    here, *others = _read_places(planner, start, goals)
    stops = _reachable(planner, grid, here, others, cancel, skip=skip_unreachable)
    if closed:
        stops.require_way_back()
    order = _ordered(stops, closed, keep_last and others[-1].goal not in stops.failures)
    at_stop = [here, *(place for place in others if place.goal not in stops.failures)]
    visits = [at_stop[stop] for stop in order]

    choices = [[place.pose] for place in visits]
    if planner.steers and not all(place.has_yaw for place in visits):
        choices = _with_headings(planner, stops, order, visits, closed)
    origin = choices[0][0]
    plan_leg = functools.partial(planner.plan, grid, cancel=cancel)
    ends = choices[1:] + ([[origin]] if closed else [])
    tour = join_legs(plan_legs_with_choices(plan_leg, origin, ends, planner.parameters.time_limit))
    if not (planner.steers or visits[0 if closed else -1].has_yaw) and len(tour.poses) > 1:
        tour.poses[-1, 2] = tour.poses[-2, 2]
    summary = {
        "order": [place.goal for place in visits[1:]],
        "closed": bool(closed),
        "skipped": [{"goal": index, "why": str(why)} for index, why in stops.failures.items()],
    }
    return replace(tour, details=tour.details | summary)


def _read_places(
    planner: object, start: ArrayLike | None, goals: Iterable[ArrayLike]
) -> list[_Place]:
    """Return the start and then the goals."""
    if not isinstance(planner, Planner):
        raise InputError(f"planner must come from make_planner, not be {reprlib.repr(planner)}")
    try:
        given = list(enumerate(itertools.islice(goals, MAX_GOALS + 1)))
    except TypeError:
        raise InputError(f"goals must be a list of poses, not {reprlib.repr(goals)}") from None
    if len(given) > MAX_GOALS:
        raise InputError(f"a tour may have {MAX_GOALS} goals at most; split it")
    if start is not None:
        given.insert(0, (-1, start))
    if len(given) < 2:
        raise InputError("a tour needs a start and a goal, or two goals")
    return [
        _Place(goal, as_pose(at, f"goal {goal + 1}" if goal >= 0 else "start"), np.size(at) == 3)
        for goal, at in given
    ]


def _reachable(
    planner: Planner[Any],
    grid: Grid,
    start: _Place,
    goals: Sequence[_Place],
    cancel: CancelToken | None,
    *,
    skip: bool,
) -> Stops:
    poses = {place.goal: place.pose for place in goals}
    stops = Stops(planner, grid, start.pose, poses, cancel)
    if stops.failures and not (skip and stops.goals):
        raise UnreachableGoalsError(poses, stops.failures)
    return stops


def _ordered(stops: Stops, closed: bool, keep_last: bool) -> list[int]:
    table, stop = stops.distances(), stops.turn()
    order = shortest_order(table, closed=closed, keep_last=keep_last, stop=stop)
    if stop.cancelled:
        stop.check()
    return order


def _with_headings(
    planner: Planner[Any], stops: Stops, order: list[int], visits: list[_Place], closed: bool
) -> list[list[Pose]]:
    """Return the poses worth trying at each place: its own, if it came with a heading."""
    grid = stops.terrain.grid
    all_round = [yaw + grid.origin[2] for yaw in headings.ALL_ROUND]
    # A second visit to a spot takes the first one's heading, or the car would circle to make it.
    given = {place.pose[:2]: [place.pose[2]] for place in visits if place.has_yaw}
    choices = [
        [pose] if has_yaw else [(*pose[:2], yaw) for yaw in given.get(pose[:2], all_round)]
        for _, pose, has_yaw in visits
    ]
    in_cells = [[grid.pose_to_cells(pose) for pose in poses] for poses in choices]
    radius = planner.parameters.turning_radius / grid.resolution
    prices = [
        headings.leg_prices(
            stops.terrain, in_cells[a], in_cells[b], stops.way(order[a], order[b]), radius
        )
        for a, b in itertools.pairwise([*range(len(visits)), *([0] if closed else [])])
    ]
    ranks = headings.ranked(prices, closed=closed)
    return [[poses[index] for index in rank] for poses, rank in zip(choices, ranks, strict=True)]
