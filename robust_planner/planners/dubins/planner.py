"""Forward paths of bounded curvature that survive errors in position and heading.

After P. Jacobs and J. Canny, "Robust Motion Planning for Mobile Robots". Obstacles grow by the
error in position. A path is a chain of Dubins paths between contacts with the grown boundary, and
each link of it stays free for a whole interval of headings at either end.

docs/dubins.md gives the guarantee, and where and why this departs from the paper.
"""

from __future__ import annotations

import functools
import math
import operator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray, Point, Pose, centre, path_length
from robust_planner.ends.escapes import escapes
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.geometry._words import simple_paths
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Change, Terrain
from robust_planner.parameters import CommonParameters, parameter, positional
from robust_planner.plan import Plan, Sketch
from robust_planner.planners.base import Planner, Query, Request, Route
from robust_planner.planners.dubins import evidence
from robust_planner.planners.dubins._links import PLAIN_DEPTH
from robust_planner.planners.dubins._path import CanonicalPath, direct_path
from robust_planner.planners.dubins.ends import End, GoalRegion
from robust_planner.planners.dubins.graph import WIDEST_SPACING, Graphs
from robust_planner.planners.dubins.search import BidirectionalSearch
from robust_planner.planners.dubins.trip import Detour, Trip
from robust_planner.safety import Check, Limits
from robust_planner.stop import Stop

_LEAST_RADIUS_CELLS, _MOST_RADIUS_CELLS = 0.01, 100_000
# A search that ends within this many turning radii of where it began blames that pose.
_HEMMED_IN_RADII = 2
# Beyond this many turning radii, a loop is too small a part of the path to move the goal for.
_NEAR_RADII = 4


@dataclass(frozen=True)
class DubinsParameters(CommonParameters):
    """What `dubins` takes."""

    turning_radius: float = positional(CommonParameters, "turning_radius")
    position_tolerance: float = parameter(
        0.05,
        "The error in position that a path survives; it adds to robot_radius.",
        unit="m",
        low=0.0,
        high=100.0,
    )
    heading_tolerance: float = parameter(
        0.05,
        "The error in heading, either way, that a path survives at the start and at each contact; "
        "0 asks for plain shortest paths.",
        unit="rad",
        low=0.0,
        high=0.5,
    )
    strict_heading_tolerance: bool = parameter(
        False, "Whether to fail rather than return a path that survives less heading error."
    )
    _: KW_ONLY
    max_detour: float = parameter(
        0.25,
        "The share of its length that a path may add to survive more heading error, "
        "unless the tolerance is strict.",
        low=0.0,
        high=1000.0,
    )
    detour_allowance: float = parameter(
        1.0, "The length that a path may add beyond max_detour.", unit="m", low=0.0, high=1e6
    )
    steering_reserve: float = parameter(
        0.15,
        "The share by which turns are made wider than turning_radius where there is room, so that "
        "a controller can correct in them; a heading_tolerance of 0 turns it off too.",
        low=0.0,
        high=10.0,
    )

    def validate(self) -> None:
        """Refuse a promise that only the forward paths of a disc can keep."""
        if self.strict_heading_tolerance and (self.footprint or self.allow_reverse):
            raise InputError(
                "strict_heading_tolerance holds only for a round robot that drives forward; "
                "turn it off, or leave out footprint and allow_reverse"
            )


class DubinsPlanner(Planner[DubinsParameters]):
    """Plans for a car that only drives forward."""

    name = "dubins"
    Parameters = DubinsParameters
    fits_footprints = True
    steers = True
    on_demand = True
    query_parameters = frozenset({"max_detour", "detour_allowance", "steering_reserve"})

    _graphs: Graphs

    @property
    def margin(self) -> float:
        """The robot's radius and the error in its position (section 3.1)."""
        return self.robot_radius + self.parameters.position_tolerance

    @property
    def field_range(self) -> float:
        """Enough to tell a square that is empty, and to hold the widest envelope."""
        return max(1.1 * WIDEST_SPACING, self.parameters.turning_radius)

    def _reset(self, terrain: Terrain) -> None:
        settings = self.parameters
        radius = settings.turning_radius / terrain.grid.resolution
        if not _LEAST_RADIUS_CELLS <= radius <= _MOST_RADIUS_CELLS:
            raise InputError(
                f"turning_radius is {radius:g} cells of this grid, and must be from "
                f"{_LEAST_RADIUS_CELLS} to {_MOST_RADIUS_CELLS:,}"
            )
        self._graphs = Graphs(
            terrain, radius, settings.heading_tolerance, strict=settings.strict_heading_tolerance
        )

    def _invalidate(self, terrain: Terrain, change: Change) -> None:
        if terrain.field.has_closed != self._graphs.has_closed:  # Every square's survey reads it.
            self._reset(terrain)
            return
        for box in change.boxes():
            self._graphs.forget(box)

    def _move(self, terrain: Terrain, change: Change) -> None:
        old = self._graphs
        self._reset(terrain)
        # Tiles are counted from the first cell, so they stand only if that cell has stayed.
        has_grown = change.shift == (0, 0) and all(map(operator.ge, change.shape, old.shape))
        if has_grown and old.has_closed == self._graphs.has_closed:
            self._graphs.inherit(old)
            self._invalidate(terrain, change)

    def _precompute(self, terrain: Terrain, stop: Stop) -> None:
        self._graphs.precompute(stop)

    def _finished(self, terrain: Terrain, route: Route, request: Request) -> Plan:
        plan = super()._finished(terrain, route, request)
        if request.body:  # Nothing is proved about errors in a polygon's heading or in a manoeuvre.
            robust = self.parameters.heading_tolerance == 0
            plan.details.update(heading_tolerance=0.0, robust=robust)
        return plan

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        ways = self._ways_to_the_margin(terrain, query, stop)
        starts = [End(tuple(way[-1].tolist()), path_length(way)) for way in ways]
        angle, radius = self.parameters.goal_yaw_tolerance, self._graphs.robust.steering.radius
        region = GoalRegion(query.requested_goal, query.goal_tolerance, angle, query.goal_heading)
        goals = region.exact_ends(query.goal, radius, starts[0].pose)
        centres = centre(query.start_cell), centre(query.goal_cell)
        trip = Trip(
            self._graphs,
            starts,
            goals,
            centres,
            query.goal_heading == "any",
            self.parameters.steering_reserve,
            stop,
        )
        cell = terrain.grid.resolution
        detour = Detour(self.parameters.max_detour, self.parameters.detour_allowance / cell)

        path = self._into_region(terrain, trip, region, detour)
        is_partial = path is None and query.partial_towards is not None
        if path is None and query.partial_towards is not None:
            path = self._towards(query.partial_towards, query, trip, detour)
        if path is None:
            raise PlanningError(Reason.NO_PATH, self._why_not(trip.failed))
        poses, details, sketch = self._laid_out(terrain, ways, path)
        return Route(
            poses[:, :2], details, sketch, poses[:, 2], cut_short=stop.expired, partial=is_partial
        )

    def _ways_to_the_margin(self, terrain: Terrain, query: Query, stop: Stop) -> list[FloatArray]:
        """Return the ways from the start to a pose that keeps the margin, shortest first."""
        start, steering = query.start, self._graphs.robust.steering
        if terrain.segment_is_free(start, start):
            return [np.array([start])]
        inside = f"the start is within {self.margin:.2f} m of an obstacle or in a closed cell"
        if steering.strict:
            raise PlanningError(
                Reason.NO_PATH,
                f"{inside}, where no heading error is safe; turn strict_heading_tolerance off",
            )
        forward = Limits(self.parameters.turning_radius, turn_in_place=False, allow_reverse=False)
        radius = self.robot_radius
        disc = Footprint.disc(self.margin)
        check = Check(terrain.grid, self.parameters, disc, forward, robot_radius=radius)
        if ways := escapes(check, forward, start, stop):
            return [way.poses for way in ways]
        raise PlanningError(
            Reason.NO_PATH,
            f"{inside}, and every forward way out would take it nearer first; back the robot up",
        )

    def _into_region(
        self, terrain: Terrain, trip: Trip, region: GoalRegion, detour: Detour
    ) -> CanonicalPath | None:
        """Return a path to the goal itself, unless only its tolerances give one or spare a loop."""
        start, radius = trip.starts[0].pose, self._graphs.robust.steering.radius
        if not region.is_wide:
            return trip.most_robust(detour)
        in_the_open = min(sum(simple_paths(start, end.pose, radius)[0][1]) for end in trip.goals)
        if short := self._without_a_loop(terrain, start, region, in_the_open):
            return trip.optimised(short, self._graphs.robust)
        path = trip.most_robust(detour)
        short = self._without_a_loop(terrain, start, region, path.length if path else math.inf)
        if short or path:
            return trip.optimised(short, self._graphs.robust) if short else path
        goals = region.ends(terrain, radius, start)
        return replace(trip, goals=goals).most_robust(detour) if goals else None

    def _without_a_loop(
        self, terrain: Terrain, start: Pose, region: GoalRegion, exact_length: float
    ) -> CanonicalPath | None:
        """Return one link into a near goal's region, if the goal itself would take a loop more."""
        steering = self._graphs.robust.steering
        apart = math.dist(start[:2], region.goal[:2])
        longest = exact_length - math.pi * steering.radius
        if apart > _NEAR_RADII * steering.radius + region.distance:
            return None
        if longest <= max(apart - region.distance, 0):
            return None
        deepest = 0 if steering.strict else PLAIN_DEPTH
        for end in region.ends(terrain, steering.radius, start):
            if path := direct_path(steering, start, end.pose, deepest, longest):
                return path
        return None

    def _towards(
        self, target: Point, query: Query, trip: Trip, detour: Detour
    ) -> CanonicalPath | None:
        """Return the path to as near a target as a car gets, where a disc would get nearer."""
        start, radius = trip.starts[0].pose, self._graphs.robust.steering.radius
        if not trip.any_final_heading:
            goals = GoalRegion(query.goal, 0, 0, "any").exact_ends(query.goal, radius, start)
            if path := replace(trip, goals=goals, any_final_heading=True).most_robust(detour):
                return path
        nearest = trip.nearest_reachable(target)
        if nearest is None or math.dist(nearest[:2], target) >= math.dist(start[:2], target):
            return None
        centres = trip.centres[0], nearest[:2]
        shorter = replace(trip, goals=[End(nearest)], centres=centres, any_final_heading=True)
        return shorter.most_robust(detour)

    def _laid_out(
        self, terrain: Terrain, ways: list[FloatArray], path: CanonicalPath
    ) -> tuple[FloatArray, dict[str, Any], Sketch]:
        """Return the poses of a path and of the way out that leads to it, and their evidence."""
        poses = path.poses()
        way = min(ways, key=lambda way: math.dist(way[-1].tolist(), poses[0].tolist()))
        if len(way) > 1:
            poses = np.vstack([way[:-1], poses])
        found = evidence.describe(terrain.grid, path)
        # No heading error is safe on a way out of the margin.
        achieved = min(link["heading_tolerance"] for link in found["links"]) * (len(way) == 1)
        details = {
            **found,
            "heading_tolerance": achieved,
            "robust": achieved == self.parameters.heading_tolerance,
        }
        sketch = functools.partial(evidence.layers, found, terrain.grid.resolution)
        return poses, details, sketch

    def _why_not(self, search: BidirectionalSearch) -> str:
        settings, steering = self.parameters, self._graphs.robust.steering
        near = _HEMMED_IN_RADII * steering.radius
        path = f"no forward path with a turning radius of {settings.turning_radius:g} m"
        if steering.strict:
            path += f" that survives a heading error of {settings.heading_tolerance:g} rad"
        if search.forward.exhausted and search.forward.furthest < near:
            return f"{path} leaves the start: it faces an obstacle too near to turn from; back up"
        if search.backward.exhausted and search.backward.furthest < near:
            return f"{path} arrives at the goal: an obstacle is too near behind it; change its yaw"
        return f"{path} was found: the way has a bend too tight, or no room to turn round"
