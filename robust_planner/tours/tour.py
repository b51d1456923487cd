"""Choose the order of the goals, and plan through them."""

from __future__ import annotations

import itertools
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import Pose, as_pose
from robust_planner.errors import InputError
from robust_planner.grid import Grid
from robust_planner.model import Goal, Request
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.stop import CancelToken
from robust_planner.tours import headings
from robust_planner.tours.joining import join_legs
from robust_planner.tours.ordered import legs_by_rules
from robust_planner.tours.rules import ending_short, heading_rules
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

    The arguments and failures are those of `plan_tour`. With `allow_partial`, the goals that cannot
    be reached come after the others.
    """
    here, *others = _read_places(planner, start, goals)
    with planner.held():
        request = planner.request(grid, here.pose, others[-1].pose, cancel=cancel)
        poses = {place.goal: place.pose for place in others}
        return short_order(planner, request, poses, closed=closed, keep_last=keep_last)


def short_order(
    planner: Planner[Any],
    request: Request,
    goals: Mapping[int, Pose],
    *,
    closed: bool = False,
    keep_last: bool = False,
) -> list[int]:
    """Do as `order_goals` does, from the request's start. The planner must be `held`."""
    stops = _stops(planner, request, goals)
    _require_reachable(stops, request, goals)
    order = _ordered(stops, closed, keep_last and max(goals) not in stops.failures)
    return [*(stops.goals[stop - 1] for stop in order[1:]), *stops.failures]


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
    """Return one path from `start` through every goal; its `order` has their indices.

    Args:
        planner: Plans each leg, within its own time_limit. With its `allow_partial`, the tour
            leaves out the goals that cannot be reached and is marked `partial`.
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
    >>> tour.order, round(tour.length, 1)
    ([1, 2, 0], 4.0)
    """
    here, *others = _read_places(planner, start, goals)
    with planner.held():
        request = planner.request(grid, here.pose, others[-1].pose, cancel=cancel)
        poses = {place.goal: place.pose for place in others}
        stops = _stops(planner, request, poses)
        if not (skip_unreachable and stops.goals):
            _require_reachable(stops, request, poses)
        skipped = {index: str(why) for index, why in stops.failures.items()}
        if not stops.goals:
            towards = planner.solve_nearest(request, list(poses.values()))
            return as_tour(join_legs([towards]), [], skipped)
        if closed:
            stops.require_way_back()
        order = _ordered(stops, closed, keep_last and max(poses) not in stops.failures)
        at_stop = [here, *(place for place in others if place.goal not in stops.failures)]
        visits = [at_stop[stop] for stop in order]
        (origin, *ends), rules = _choices(planner, request, stops, order, visits, closed)
        legs = legs_by_rules(planner, request.between(origin[0], ends[-1][0]), ends, rules[1:])

    reached = len(legs) - legs[-1].partial
    skipped |= {place.goal: "the path ends before it" for place in visits[reached + 1 :]}
    is_whole = reached == len(ends)
    if not is_whole or (stops.failures and not skip_unreachable):
        legs = ending_short(legs, ends[-1][0])
    visited = [place.goal for place in visits[1 : reached + 1]]
    return as_tour(join_legs(legs), visited, skipped, closed=bool(closed) and is_whole)


def as_tour(
    plan: Plan, order: list[int], skipped: Mapping[int, str], *, closed: bool = False
) -> Plan:
    """Return the plan with the goals that it visits, and why it leaves out the others."""
    return replace(
        plan,
        order=order,
        last_reached_index=order[-1] if order else -1,
        closed=closed,
        skipped=[{"goal": index, "why": why} for index, why in skipped.items()],
    )


def _choices(
    planner: Planner[Any],
    request: Request,
    stops: Stops,
    order: Sequence[int],
    visits: Sequence[_Place],
    closed: bool,
) -> tuple[list[list[Pose]], list[str]]:
    """Return the poses to try, and the heading rule, at the start and at the end of each leg."""
    given = request.parameters
    asked = ["exact", *heading_rules(given, len(visits) - (not closed))]
    rules = [rule if place.has_yaw else "any" for place, rule in zip(visits, asked, strict=False)]
    choices = [[place.pose] for place in visits]
    if not planner.robot.turns_in_place and set(rules) != {"exact"}:
        places = [Goal(place.pose, heading=rule) for place, rule in zip(visits, rules, strict=True)]
        choices = headings.best_first(stops, order, places, given.turning_radius, closed=closed)
        rules = ["exact"] * len(rules)
    if closed:
        choices.append(choices[0][:1])
        rules.append(asked[-1] if rules[0] == "exact" else "any")
    return choices, rules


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


def _stops(planner: Planner[Any], request: Request, goals: Mapping[int, Pose]) -> Stops:
    planner.prepare(request.grid, cancel=request.cancel)
    return Stops(planner, request, goals)


def _require_reachable(stops: Stops, request: Request, goals: Mapping[int, Pose]) -> None:
    if stops.failures and not request.parameters.allow_partial:
        raise UnreachableGoalsError(goals, stops.failures)


def _ordered(stops: Stops, closed: bool, keep_last: bool) -> list[int]:
    table, stop = stops.distances(), stops.turn()
    order = shortest_order(table, closed=closed, keep_last=keep_last, stop=stop)
    if stop.cancelled:
        stop.check()
    return order
