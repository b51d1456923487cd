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
from robust_planner.ends import End
from robust_planner.ends.escapes import escapes
from robust_planner.ends.goals import ALL_ROUND, for_car
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.geometry._words import simple_paths
from robust_planner.grid import Change, Terrain
from robust_planner.methods.base import Abilities, Method, Query, Route
from robust_planner.methods.dubins import evidence
from robust_planner.methods.dubins._links import PLAIN_DEPTH
from robust_planner.methods.dubins._path import CanonicalPath, direct_path, tangent_yaws
from robust_planner.methods.dubins.graph import WIDEST_SPACING, Graphs
from robust_planner.methods.dubins.search import BidirectionalSearch
from robust_planner.methods.dubins.tolerance import Detour, ToleranceSearch
from robust_planner.model import Goal
from robust_planner.parameters import CommonParameters, parameter, positional
from robust_planner.plan import Sketch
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

    def validate(self) -> None:
        """Refuse a promise that only the forward paths of a disc can keep."""
        super().validate()
        if self.strict_heading_tolerance and (
            self.footprint or self.allow_reverse or self.allow_sideways
        ):
            raise InputError(
                "strict_heading_tolerance holds only for a round robot that drives forward; "
                "turn it off, or leave out footprint, allow_reverse and allow_sideways"
            )
        if self.strict_heading_tolerance and self.has_traffic_rules:
            raise InputError(
                "strict_heading_tolerance cannot be kept under traffic rules; "
                "turn it off, or leave out keep_side and all zones but BLOCKED ones"
            )


class Dubins(Method[DubinsParameters]):
    """Plans for a car that only drives forward."""

    name = "dubins"
    Parameters = DubinsParameters
    abilities = Abilities(plans_for="width", steers=True, on_demand=True)
    query_parameters = frozenset({"max_detour", "detour_allowance"})

    _graphs: Graphs

    def margin(self, parameters: DubinsParameters, radius: float) -> float:
        """The robot's radius and the error in its position (section 3.1)."""
        return radius + parameters.position_tolerance

    def without_margin(self, parameters: DubinsParameters) -> dict[str, Any]:
        """Survive no error in position."""
        return {"position_tolerance": 0.0} if parameters.position_tolerance else {}

    def field_range(self, parameters: DubinsParameters, margin: float) -> float:
        """Enough to tell a square that is empty, and to hold the widest envelope."""
        return max(1.1 * WIDEST_SPACING, parameters.turning_radius)

    def reset(self, terrain: Terrain, parameters: DubinsParameters) -> None:
        """Start graphs with no contacts."""
        radius = parameters.turning_radius / terrain.grid.resolution
        if not _LEAST_RADIUS_CELLS <= radius <= _MOST_RADIUS_CELLS:
            raise InputError(
                f"turning_radius is {radius:g} cells of this grid, and must be from "
                f"{_LEAST_RADIUS_CELLS} to {_MOST_RADIUS_CELLS:,}"
            )
        self._graphs = Graphs(
            terrain,
            radius,
            parameters.heading_tolerance,
            strict=parameters.strict_heading_tolerance,
        )

    def invalidate(self, terrain: Terrain, parameters: DubinsParameters, change: Change) -> None:
        """Forget the contacts and links near the change."""
        if terrain.field.has_closed != self._graphs.has_closed:  # Every square's survey reads it.
            self.reset(terrain, parameters)
            return
        for box in change.boxes():
            self._graphs.forget(box)

    def move(self, terrain: Terrain, parameters: DubinsParameters, change: Change) -> None:
        """Keep the graphs if the grid has only grown."""
        old = self._graphs
        self.reset(terrain, parameters)
        # Tiles are counted from the first cell, so they are kept only if that cell has not moved.
        has_grown = change.shift == (0, 0) and all(map(operator.ge, change.shape, old.shape))
        if has_grown and old.has_closed == self._graphs.has_closed:
            self._graphs.inherit(old)
            self.invalidate(terrain, parameters, change)

    def precompute(self, terrain: Terrain, parameters: DubinsParameters, stop: Stop) -> None:
        """Find the contacts of the whole map."""
        self._graphs.precompute(stop)

    def details_for_body(self, parameters: DubinsParameters) -> dict[str, Any]:
        """Nothing is proved about errors in a polygon's heading or in a manoeuvre."""
        return {"heading_tolerance": 0.0, "robust": parameters.heading_tolerance == 0}

    def route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        """Return the most robust path within the detour, after any way out."""
        parameters = self.parameters_of(query.request)
        ways = self._ways_to_the_margin(terrain, query, stop)
        starts = [End(tuple(way[-1].tolist()), path_length(way)) for way in ways]
        region, radius = query.region, self._graphs.robust.steering.radius
        goals = _ends_at(query.goal, region.yaws, starts[0].pose, radius)
        centres = centre(query.start_cell), centre(query.goal_cell)
        search = ToleranceSearch(
            self._graphs,
            starts,
            goals,
            centres,
            not region.yaws,
            parameters.steering_reserve,
            stop,
        )
        cell = terrain.grid.resolution
        detour = Detour(parameters.max_detour, parameters.detour_allowance / cell)

        path = self._into_region(terrain, search, region, detour)
        is_partial = path is None and query.partial_towards is not None
        if path is None and query.partial_towards is not None:
            path = self._towards(query.partial_towards, query, search, detour)
        if path is None:
            raise PlanningError(Reason.NO_PATH, self._why_not(search.failed, parameters))
        poses, details, sketch = self._laid_out(terrain, ways, path, parameters)
        return Route(
            poses[:, :2], details, sketch, poses[:, 2], cut_short=stop.expired, partial=is_partial
        )

    def _ways_to_the_margin(self, terrain: Terrain, query: Query, stop: Stop) -> list[FloatArray]:
        """Return the ways from the start to a pose that keeps the margin, shortest first."""
        start, steering = query.start, self._graphs.robust.steering
        if terrain.segment_is_free(start, start):
            return [np.array([start])]
        margin = query.check.robot.padded.padding
        inside = f"the start is within {margin:.2f} m of an obstacle or in a closed cell"
        if steering.strict:
            raise PlanningError(
                Reason.NO_PATH,
                f"{inside}, where no heading error is safe; turn strict_heading_tolerance off",
            )
        if ends := escapes(query.check, start, stop):
            return [end.lead for end in ends if end.lead is not None]
        raise PlanningError(
            Reason.NO_PATH,
            f"{inside}, and every forward way out would take it nearer first; back the robot up",
        )

    def _into_region(
        self, terrain: Terrain, search: ToleranceSearch, region: Goal, detour: Detour
    ) -> CanonicalPath | None:
        """Return a path to the goal itself, unless only its tolerances give one or spare a loop."""
        start, radius = search.starts[0].pose, self._graphs.robust.steering.radius
        if not region.is_region:
            return search.most_robust(detour)
        in_the_open = min(sum(simple_paths(start, end.pose, radius)[0][1]) for end in search.goals)
        if short := self._without_a_loop(terrain, start, region, in_the_open):
            return search.optimised(short, self._graphs.robust)
        path = search.most_robust(detour)
        short = self._without_a_loop(terrain, start, region, path.length if path else math.inf)
        if short or path:
            return search.optimised(short, self._graphs.robust) if short else path
        goals = _ends_within(terrain, region, start, radius)
        return replace(search, goals=goals).most_robust(detour) if goals else None

    def _without_a_loop(
        self, terrain: Terrain, start: Pose, region: Goal, exact_length: float
    ) -> CanonicalPath | None:
        """Return one link into a near goal's region, if the goal itself would take a loop more."""
        steering = self._graphs.robust.steering
        apart = math.dist(start[:2], region.pose[:2])
        longest = exact_length - math.pi * steering.radius
        if apart > _NEAR_RADII * steering.radius + region.tolerance:
            return None
        if longest <= max(apart - region.tolerance, 0):
            return None
        deepest = 0 if steering.strict else PLAIN_DEPTH
        for end in _ends_within(terrain, region, start, steering.radius):
            if path := direct_path(steering, start, end.pose, deepest, longest):
                return path
        return None

    def _towards(
        self, target: Point, query: Query, search: ToleranceSearch, detour: Detour
    ) -> CanonicalPath | None:
        """Return the path to as near a target as a car gets, where a disc would get nearer."""
        start, radius = search.starts[0].pose, self._graphs.robust.steering.radius
        if not search.any_final_heading:
            goals = _ends_at(query.goal, [], start, radius)
            if path := replace(search, goals=goals, any_final_heading=True).most_robust(detour):
                return path
        nearest = search.nearest_reachable(target)
        if nearest is None or math.dist(nearest[:2], target) >= math.dist(start[:2], target):
            return None
        centres = search.centres[0], nearest[:2]
        shorter = replace(search, goals=[End(nearest)], centres=centres, any_final_heading=True)
        return shorter.most_robust(detour)

    def _laid_out(
        self,
        terrain: Terrain,
        ways: list[FloatArray],
        path: CanonicalPath,
        parameters: DubinsParameters,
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
            "robust": achieved == parameters.heading_tolerance,
        }
        sketch = functools.partial(evidence.layers, found, terrain.grid.resolution)
        return poses, details, sketch

    def _why_not(self, search: BidirectionalSearch, parameters: DubinsParameters) -> str:
        steering = self._graphs.robust.steering
        near = _HEMMED_IN_RADII * steering.radius
        path = f"no forward path with a turning radius of {parameters.turning_radius:g} m"
        if steering.strict:
            path += f" that survives a heading error of {parameters.heading_tolerance:g} rad"
        if search.forward.exhausted and search.forward.furthest < near:
            return f"{path} leaves the start: it faces an obstacle too near to turn from; back up"
        if search.backward.exhausted and search.backward.furthest < near:
            return f"{path} arrives at the goal: an obstacle is too near behind it; change its yaw"
        return f"{path} was found: the way has a bend too tight, or no room to turn round"


def _ends_at(place: Pose, yaws: list[float], start: Pose, radius: float) -> list[End]:
    """Return the poses at one place with these yaws or, given none, with a spread of all."""
    yaws = yaws or [*tangent_yaws(start, place, radius), *ALL_ROUND]
    return [End((place[0], place[1], yaw)) for yaw in yaws]


def _ends_within(terrain: Terrain, region: Goal, start: Pose, radius: float) -> list[End]:
    tangents = tangent_yaws(start, region.pose, radius)
    return for_car(region, start, radius, tangents, lambda at: terrain.segment_is_free(at, at))
