"""Forward paths of bounded curvature that survive errors in position and heading.

After P. Jacobs and J. Canny, "Robust Motion Planning for Mobile Robots". Obstacles grow by the
error in position. A path is a chain of Dubins paths between contacts with the grown boundary, and
each link of it stays free for a whole interval of headings at either end.

docs/dubins.md gives the guarantee, and where and why this departs from the paper.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import FloatArray, Pose, path_length
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.grid import Box, Grid, Terrain
from robust_planner.parameters import CommonParameters, parameter
from robust_planner.plan import Plan
from robust_planner.planners.base import Planner, Query, Route
from robust_planner.planners.dubins import evidence
from robust_planner.planners.dubins._kernel import PLAIN_DEPTH, Chain, Steering, simple_paths
from robust_planner.planners.dubins.ends import End, GoalRegion, ways_out
from robust_planner.planners.dubins.graph import ContactGraph, Race
from robust_planner.planners.leads import centre
from robust_planner.stop import Stop

_LEAST_RADIUS_CELLS, _MOST_RADIUS_CELLS = 0.01, 100_000
_TIGHTENING_ROUNDS = 4
# A search that dies within this many turning radii of its end is that end's fault.
_HEMMED_IN_RADII = 2


@dataclass(frozen=True)
class DubinsParameters(CommonParameters):
    """What `dubins` takes."""

    turning_radius: float = parameter(
        0.4, "The tightest turn that the robot can make.", unit="m", low=0.01, high=1000.0
    )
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


class DubinsPlanner(Planner[DubinsParameters]):
    """Plans for a car that only drives forward."""

    name = "dubins"
    Parameters = DubinsParameters
    steers = True

    _graph: ContactGraph

    @property
    def margin(self) -> float:
        """The robot's radius and the error in its position (section 3.1)."""
        return self.parameters.robot_radius + self.parameters.position_tolerance

    def certify(self, grid: Grid, poses: ArrayLike) -> Plan:
        """Check a path as any planner does, and that the robot can drive it."""
        plan = super().certify(grid, poses)
        steps, radius = np.diff(plan.poses, axis=0), self.parameters.turning_radius
        chords = (steps[:, 0] + 1j * steps[:, 1]) * np.exp(-1j * plan.poses[:-1, 2])
        lengths = np.abs(chords)
        if (lengths < 0.999 * 2 * radius * np.abs(np.sin(steps[:, 2] / 2)) - 1e-6).any():
            raise PlanningError(Reason.NO_PATH, "the path turns tighter than turning_radius")
        # A step that curves all it can ends on a turning circle, and no step ends inside one.
        if (
            (chords.real < -1e-6) | (np.abs(chords.imag) > 0.51 * lengths**2 / radius + 1e-6)
        ).any():
            raise PlanningError(Reason.NO_PATH, "the path does not run forward along its headings")
        return plan

    def _survey(self, terrain: Terrain, changed: Box | None, stop: Stop) -> None:
        if changed is None:
            settings, (rows, columns) = self.parameters, terrain.grid.shape
            radius = settings.turning_radius / terrain.grid.resolution
            if not _LEAST_RADIUS_CELLS <= radius <= _MOST_RADIUS_CELLS:
                raise InputError(
                    f"turning_radius is {radius:g} cells of this grid, and must be from "
                    f"{_LEAST_RADIUS_CELLS} to {_MOST_RADIUS_CELLS:,}"
                )
            strict = settings.strict_heading_tolerance
            steering = Steering(terrain.field, radius, settings.heading_tolerance, strict)
            self._graph, changed = ContactGraph(terrain, steering), Box(0, rows, 0, columns)
        self._graph.survey(changed, stop)

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        leads = self._leads(terrain, query.start, stop)
        starts = [End(tuple(lead[-1].tolist()), path_length(lead)) for lead in leads]
        region = GoalRegion(
            query.requested_goal,
            self.parameters.goal_tolerance / terrain.grid.resolution,
            self.parameters.goal_yaw_tolerance,
        )
        radius = self._graph.steering.radius
        in_the_open = sum(simple_paths(starts[0].pose, query.goal, radius)[0][1])
        chain = self._without_a_loop(terrain, starts[0].pose, region, in_the_open)
        chain = chain or self._search(terrain, query, starts, region, stop)
        finished = chain.tighten(_TIGHTENING_ROUNDS, stop)

        poses = chain.poses()
        lead = min(leads, key=lambda lead: math.dist(lead[-1], poses[0]))
        poses = np.vstack([lead[:-1], poses])
        found = evidence.describe(terrain.grid, chain)
        achieved = min(link["heading_tolerance"] for link in found["links"]) * (len(lead) == 1)
        details = {
            **found,
            "heading_tolerance": achieved,
            "robust": achieved == self.parameters.heading_tolerance,
        }
        sketch = functools.partial(evidence.layers, found, terrain.grid.resolution)
        return Route(poses[:, :2], details, sketch, poses[:, 2], cut_short=not finished)

    def _leads(self, terrain: Terrain, start: Pose, stop: Stop) -> list[FloatArray]:
        """Return the ways from the start to a pose that keeps the margin, shortest first."""
        if terrain.segment_is_free(start, start):
            return [np.array([start])]
        inside = f"the start is within {self.margin:.2f} m of an obstacle or in a closed cell"
        if self._graph.steering.strict and self.parameters.heading_tolerance > 0:
            raise PlanningError(
                Reason.NO_PATH,
                f"{inside}, where no heading error is safe; turn strict_heading_tolerance off",
            )
        if leads := ways_out(terrain, self._graph.steering, start, stop):
            return sorted(leads, key=len)
        raise PlanningError(
            Reason.NO_PATH,
            f"{inside}, and every forward way out would take it nearer first; back the robot up",
        )

    def _without_a_loop(
        self, terrain: Terrain, start: Pose, region: GoalRegion, exact_length: float
    ) -> Chain | None:
        """Return one link into a near goal's region, if the goal itself would take a loop more."""
        steering = self._graph.steering
        beeline = math.dist(start[:2], region.goal[:2])
        longest = exact_length - math.pi * steering.radius
        if beeline > 4 * steering.radius + region.distance:
            return None
        if longest <= max(beeline - region.distance, 0) or not (region.distance or region.angle):
            return None
        deepest = 0 if steering.strict else PLAIN_DEPTH
        for end in region.ends(terrain, steering.radius, start):
            if chain := Chain.direct(steering, start, end.pose, deepest, longest):
                return chain
        return None

    def _search(
        self, terrain: Terrain, query: Query, starts: list[End], region: GoalRegion, stop: Stop
    ) -> Chain:
        """Search for the goal itself and, only if that cannot be had, for its region."""
        self._graph.aim(centre(query.start_cell), centre(query.goal_cell))
        result = self._graph.most_robust(starts, [End(query.goal)], stop)
        length = math.inf if isinstance(result, Race) else path_length(result.poses())
        result = self._without_a_loop(terrain, starts[0].pose, region, length) or result
        if isinstance(result, Race) and (region.distance or region.angle):
            goals = region.ends(terrain, self._graph.steering.radius, query.start)
            result = self._graph.most_robust(starts, goals, stop) if goals else result
        if isinstance(result, Race):
            raise PlanningError(Reason.NO_PATH, self._why_not(result))
        return result

    def _why_not(self, race: Race) -> str:
        settings, near = self.parameters, _HEMMED_IN_RADII * self._graph.steering.radius
        path = f"no forward path with a turning radius of {settings.turning_radius:g} m"
        if settings.strict_heading_tolerance and settings.heading_tolerance > 0:
            path += f" that survives a heading error of {settings.heading_tolerance:g} rad"
        if race.forward.exhausted and race.forward.furthest < near:
            return f"{path} leaves the start: it faces an obstacle too near to turn from; back up"
        if race.backward.exhausted and race.backward.furthest < near:
            return f"{path} arrives at the goal: an obstacle is too near behind it; change its yaw"
        return f"{path} was found: the way has a bend too tight, or no room to turn round"
