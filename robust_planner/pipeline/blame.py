"""Adds to a refusal the zone that is in the way."""

from __future__ import annotations

import contextlib

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.ends import Joiner
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import Terrain
from robust_planner.grid.poses import densify
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import tighten
from robust_planner.pipeline.problem import Problem
from robust_planner.safety import Check, lanes


def name_zone(problem: Problem, error: PlanningError) -> None:
    """Raise the error again with a zone, if an end lies in one or the shortest way breaks one."""
    cause = None
    with contextlib.suppress(PlanningError):
        if problem.request.parameters.zones and " zone '" not in error.message:
            cause = _cause(problem, error.reason)
    if cause:
        raise PlanningError(error.reason, f"{error}; {cause}") from error


def _cause(problem: Problem, reason: Reason) -> str | None:
    request, check = problem.request, problem.checks.of_robot
    zones, cell = check.zones, check.grid.resolution
    reach = check.robot.padded.outer_radius + 1.5 * cell
    ends = {"start": np.array([request.start]), "goal": np.array([request.goal_pose])}
    for name, end in ends.items():
        if reason == f"{name}_occupied" and (zone := zones.blocked.first_near(end, reach)):
            return f"the {name} is in or beside {zone}"
    if reason != Reason.NO_PATH or not (zones.blocked or zones.binding):
        return None
    if (way := _shortest_without_zones(problem)) is not None:
        points = check.grid.to_world(densify(way)[:, :2])
        if zone := zones.blocked.first_near(points, problem.checks.disc.padded.padding + cell):
            return f"the shortest way is closed by {zone}"
        if offence := check.offence(way):
            return f"the shortest way {lanes.wrong_way_in(offence[1])}"
    for name, end in ends.items():
        if zone := zones.binding.first_near(end, reach):
            return f"the {name} is in or beside {zone}, where the robot may not turn round"
    return None


def _shortest_without_zones(problem: Problem) -> FloatArray | None:
    request, disc, stop = problem.request, problem.checks.disc, problem.stop
    grid, parameters = request.grid, request.with_options(zones=None).parameters
    terrain = Terrain(grid, parameters, disc.padded.padding, field_range=0.0)
    start, goal = (grid.pose_to_cells(end)[:2] for end in (request.start, request.goal_pose))
    check = Check(grid, parameters, problem.checks.of_line.robot)
    found = Joiner(terrain, check, start, stop, tolerance=0, uses_passages=False).find(goal)
    if not (found and found.sections):
        return None
    [section] = found.sections
    centres = Search.over(terrain).between(section.start_cell, section.goal_cell, stop)
    return tighten(terrain, np.vstack([section.start, centres, section.goal]), stop)
