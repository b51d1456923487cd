"""Holds a method's route to the traffic rules, which no method knows of. In cell coordinates.

The route stays if it is lawful and the directed search can do no better. Else that search's way
takes its place. So there is one rule for every method, and none can overlook a zone.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robust_planner.arrays import FloatArray, Point, path_length
from robust_planner.ends import Section
from robust_planner.errors import STOPPED, PlanningError, Reason
from robust_planner.methods.base import Query, Route
from robust_planner.pipeline.problem import Problem
from robust_planner.traffic import DirectedSearch, rules_on

_SLACK = 0.02  # A method's route is given up only to save this share of its cost.
_NO_WAY = "the traffic rules leave no way to the goal"


def lawful(problem: Problem, section: Section, query: Query, route: Route) -> Route:
    """Return the method's route for a section, or a better one. That may end short of the goal."""
    if (traffic := problem.traffic) is None:
        return route
    own = np.ascontiguousarray(route.points, np.float64)
    cost, plain = traffic.rules.costs(own)
    is_lawful = cost < math.inf and problem.checks.of_disc.offence(own) is None
    is_usable = is_lawful and _is_in_time(problem, query, own)
    if is_usable and (route.partial or cost - plain <= _SLACK * plain):
        return route
    try:
        way = traffic.towards(section.start, section.goal, problem.stop)
        if is_lawful and tuple(way[-1]) != section.goal:
            return route
        other, other_plain = traffic.rules.costs(way)
        # What the method has spent beyond the base prices is its own choice, such as a wide berth.
        if is_usable and min(cost - other, cost - plain - other + other_plain) <= _SLACK * other:
            return route
        if problem.robot.drive and not problem.robot.is_body:
            raise PlanningError(Reason.NO_PATH, "only a body can be steered along the lawful way")
        way = traffic.smoothed(way, problem.stop)
        if not _is_in_time(problem, query, way):
            if is_usable:
                return route
            way = _quickest(problem, section)
    except PlanningError as error:
        if not (is_usable and error.reason in STOPPED):
            raise
        return replace(route, cut_short=True)
    region, end = query.region, tuple(way[-1])
    is_partial = end != section.goal and math.dist(end, region.pose[:2]) > region.tolerance
    if is_partial and query.partial_towards is None:
        raise PlanningError(Reason.NO_PATH, _NO_WAY)
    return Route(way, {"rerouted": True}, partial=is_partial)


def without_a_lap(problem: Problem) -> Problem:
    """Move a goal to the robot, if that has passed it in a one-way lane and is within tolerance."""
    request = problem.request
    start, goal, check = request.start, request.goal, problem.checks.of_robot
    if not problem.traffic or math.dist(start[:2], goal.pose[:2]) > goal.tolerance:
        return problem
    if not check.offence(request.grid.to_cells([start[:2], goal.pose[:2]])):
        return problem
    if not check.may_end_at(request.grid.pose_to_cells((*start[:2], goal.nearest_yaw(start[2])))):
        return problem
    here = request.between(start, (*start[:2], goal.pose[2]))
    return problem.asking(here.with_options(goal_tolerance=0.0))


def barred_by_rules(problem: Problem, goal: Point) -> PlanningError | None:
    """Return the refusal if only the rules bar the goal, which a body's search is slow to learn."""
    if not (problem.traffic and problem.checks.of_robot.zones.binding):
        return None
    try:
        itinerary = problem.joiner().find(goal)
    except PlanningError:  # The disc does not fit at the start, where the body may.
        return None
    for each in itinerary.sections if itinerary else ():
        if tuple(problem.traffic.towards(each.start, each.goal, problem.stop)[-1]) != each.goal:
            return PlanningError(Reason.NO_PATH, _NO_WAY)
    return None


def _is_in_time(problem: Problem, query: Query, points: FloatArray) -> bool:
    request, grid = query.request, problem.terrain.grid
    budget = problem.method.budget(request)
    if budget is None or math.isinf(budget.length):
        return True
    budget = budget.delayed(request.parameters.zones, grid.to_world(points))
    return budget.allows((path_length(points) + query.other_length) * grid.resolution)


def _quickest(problem: Problem, section: Section) -> FloatArray:
    terrain, stop = problem.terrain, problem.stop
    search = DirectedSearch(terrain, rules_on(terrain, problem.request.parameters, None))
    return search.smoothed(search.towards(section.start, section.goal, stop), stop)
