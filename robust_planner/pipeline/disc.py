"""The route of a method's disc: its ends, and the method between them. In cell coordinates."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robust_planner.arrays import path_length
from robust_planner.ends import Itinerary, Section, goals, locate
from robust_planner.grid.poses import SAME_POINT
from robust_planner.methods.base import Query, Route
from robust_planner.model import Goal
from robust_planner.pipeline.obeying import lawful
from robust_planner.pipeline.problem import Problem


def disc_route(problem: Problem) -> Route:
    """Return the route from the request's start to its goal, or as near as the request allows."""
    request, grid, check = problem.request, problem.terrain.grid, problem.checks.of_disc
    joiner, allow_partial = problem.joiner(), request.parameters.allow_partial
    start, goal = grid.pose_to_cells(request.start), request.goal.in_cells(grid)
    locate(grid, request.goal_pose, "goal", may_be_outside=allow_partial)
    standing = Route(np.array([start[:2]]), yaws=np.array([start[2]]))
    if goals.is_there(check, start, goal):
        return standing

    itinerary = joiner.join(goal.pose[:2], allow_partial=allow_partial)
    reached = goal.moved_to(itinerary.end, is_partial=itinerary.partial)
    if goals.is_there(check, start, reached):
        route = standing
    else:
        route = _through(problem, itinerary, reached if itinerary.partial else goal)
    return replace(route, partial=True) if itinerary.partial else route


def _through(problem: Problem, itinerary: Itinerary, region: Goal) -> Route:
    """Run the method on each section of the itinerary, and add the links between them."""
    terrain, method, stop = problem.terrain, problem.method, problem.stop
    if method.abilities.steers:  # It makes its own way out, and takes no passages.
        start = terrain.grid.pose_to_cells(problem.request.start)
        query = replace(_query(problem, itinerary.sections[0], region, 0.0), start=start)
        route = lawful(problem, itinerary.sections[0], query, method.route(terrain, query, stop))
        if route.yaws is None:
            route = replace(route, points=np.vstack([itinerary.links[0], route.points]))
        return route

    sections, routes = itinerary.sections, []
    lengths = itinerary.least_lengths(terrain, stop) if len(sections) > 1 else [0.0]
    for index, section in enumerate(sections):
        others = sum(lengths) - lengths[index]
        query = _query(problem, section, region, itinerary.link_length + others)
        routes.append(lawful(problem, section, query, method.route(terrain, query, stop)))
        lengths[index] = path_length(routes[-1].points) if others else 0.0
        if problem.traffic and math.dist(routes[-1].points[-1], section.goal) > SAME_POINT:
            links = [*itinerary.links[: index + 1], routes[-1].points[-1:]]
            itinerary, lengths = replace(itinerary, links=links), lengths[: index + 1]
            break
    points = itinerary.assembled(terrain, [route.points for route in routes], stop)
    # The evidence is that of the longest section, as each method's is about one route.
    main = routes[lengths.index(max(lengths))] if routes else Route(points)
    details = main.details | ({"sections": len(routes)} if itinerary.has_passage else {})
    cut_short, partial = any(r.cut_short for r in routes), any(r.partial for r in routes)
    return Route(points, details, main.sketch, cut_short=cut_short, partial=partial)


def _query(problem: Problem, section: Section, region: Goal, other_length: float) -> Query:
    request, grid = problem.request, problem.terrain.grid
    start, asked = grid.pose_to_cells(request.start), grid.pose_to_cells(request.goal_pose)
    return Query(
        request,
        problem.checks.of_disc,
        (*section.start, start[2]),
        (*section.goal, asked[2]),
        section.start_cell,
        section.goal_cell,
        region,
        other_length,
        asked[:2] if request.parameters.allow_partial else None,
    )
