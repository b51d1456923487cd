"""What "the same request again" means.

A navigator repeats its request as it drives, and drops goals from the front as it passes them. A
request is the same again if it comes soon after the last, and has no goal that was not in that.
The time and the distance spent then count on.

An old leg is driven to its very end, so reusing one takes more: exactly the same goal, in the same
frame and under the same parameters.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from robust_planner.arrays import Pose
from robust_planner.routes.active import ActiveRoute, Leg
from robust_planner.routes.request import RouteRequest

# A goal that is given in another frame moves this much as the localisation corrects itself.
_SAME_GOAL_METRES = 0.25
# After so long with no word of it, a request has been given up. Nav2's recoveries take less.
_GIVEN_UP_NS = 30 * 10**9
# A route is of no use to a robot that is more than this many metres from it.
_NEAR_METRES = 2.0


def is_recent(then_ns: int, now_ns: int) -> bool:
    """Tell whether what was heard then may still be going on."""
    return abs(now_ns - then_ns) <= _GIVEN_UP_NS


def are_among(goals: Sequence[Pose], known: Sequence[Pose]) -> bool:
    """Tell whether each of the goals is one of the known ones."""
    if set(goals) <= set(known):  # As nearly always, and much quicker to see.
        return True
    places, others = np.array(goals)[:, None, :2], np.reshape(known, (-1, 3))[:, :2]
    return bool((np.linalg.norm(places - others, axis=2) <= _SAME_GOAL_METRES).any(axis=1).all())


def goals_from(goal: Pose, known: Sequence[Pose]) -> list[Pose]:
    """Return the known goals from this one on, or none if it is not among them."""
    return next((list(known[i:]) for i, each in enumerate(known) if are_among([goal], [each])), [])


def leads_to(leg: Leg, goal: Pose) -> bool:
    """Tell whether `goal` is the leg's, but for rounding."""
    turn = math.remainder(goal[2] - leg.goal[2], math.tau)
    return math.hypot(math.dist(goal[:2], leg.goal[:2]), turn) < 1e-9


def reusable_legs(route: ActiveRoute | None, asked: RouteRequest) -> list[Leg]:
    """Return the legs that a request may keep to. New parameters always show in the next path."""
    if route is None or not asked.keep_route:
        return []
    is_alike = route.parameters is asked.planner.parameters and route.frame == asked.frame
    return route.legs if is_alike else []


def paired(goals: Sequence[Pose], legs: Sequence[Leg]) -> list[Leg | None]:
    """Return the planned leg that had each goal's place in the list, counted from its end."""
    planned = [None if leg.is_unplanned else leg for leg in legs]
    return [*[None] * len(goals), *planned][-len(goals) :]


def known_order(goals: Sequence[Pose], legs: Sequence[Leg]) -> list[int]:
    """Return the order that these goals already have, if any, since a tour can flip-flop too."""
    order: list[int] = []
    for leg in legs[-len(goals) :]:
        order += [i for i, goal in enumerate(goals) if leads_to(leg, goal) and i not in order][:1]
    return order if len(order) == len(goals) else []


def nearest_route(routes: Sequence[ActiveRoute], asked: RouteRequest) -> int | None:
    """Return the index of the route to a request's goal that passes nearest to its start."""
    (x, y, _), goal = asked.request.start, asked.request.goal

    def distance(route: ActiveRoute) -> float:
        if route.goal_heading != goal.heading or not leads_to(route.legs[-1], goal.pose):
            return math.inf
        poses = np.vstack([leg.plan.poses for leg in route.legs])
        return float(np.hypot(poses[:, 0] - x, poses[:, 1] - y).min())

    distances = [distance(route) for route in routes]
    return int(np.argmin(distances)) if min(distances, default=math.inf) <= _NEAR_METRES else None
