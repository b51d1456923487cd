"""The last stage of every request: a route is checked, and becomes a plan in the world frame."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import FloatArray, as_points, path_length
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Grid, Terrain
from robust_planner.grid.poses import SAME_POINT, densify, to_world
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Plan
from robust_planner.planners import caution
from robust_planner.planners.embodiment import Embodiment
from robust_planner.planners.preparation import P, as_grid
from robust_planner.planners.query import Request, Route
from robust_planner.risk import Risk, estimate
from robust_planner.safety import Check, DiscCheck
from robust_planner.safety.motion import Steps

_MAX_PATH_CELLS = 10_000_000


class Checking(Embodiment[P]):
    """Holds paths to the planner's promises, whether its own method made them or not."""

    name: ClassVar[str]

    _last_check: tuple[DiscCheck, CommonParameters] | None = None

    def certify(self, grid: Grid, poses: ArrayLike) -> Plan:
        """Put any path of (x, y, yaw) rows through the last check, and return it as a plan.

        Raises:
            PlanningError: The path does not keep this planner's margin on `grid`, or is riskier
                than `max_risk`.
        """
        world = as_points(poses, "poses", (3,)).copy()
        with self._lock:
            check = self._check(grid, self.parameters)
            cells = grid.to_cells(world[:, :2])
            if not ((cells >= 0) & (cells < grid.shape[::-1])).all():
                raise PlanningError(Reason.NO_PATH, "the path leaves the map")
            if path_length(cells) + 2 * len(cells) > _MAX_PATH_CELLS:
                raise InputError(f"a path may be {_MAX_PATH_CELLS:,} cells long at most")
            motion = np.column_stack([cells, world[:, 2] - grid.origin[2]])
            clearance, details = self._checked(check, motion)
            length = path_length(check.motion_of(motion)) * grid.resolution
            plan = Plan(world, length, clearance, details)
            plan = caution.with_risk(plan, check.grid, self.parameters)
            if caution.is_too_risky(plan, self.parameters):
                raise caution.refusal(plan, check.grid, self.parameters, "the path")
        return plan

    def risk(self, grid: Grid, poses: ArrayLike) -> Risk:
        """Estimate the chance of a collision on any path, even one that `certify` refuses."""
        world = as_points(poses, "poses", (3,))
        with self._lock:
            if not self.parameters.tracking_error:
                raise InputError("a risk can only be estimated with a tracking_error above 0")
            return estimate(self._as_read(as_grid(grid)), self.parameters, world)

    def disc_check(self, grid: Grid, settings: CommonParameters | None = None) -> DiscCheck:
        """Return the last check on `grid`, for this planner's margin."""
        with self._lock:
            grid, settings = self._as_read(as_grid(grid)), settings or self.parameters
            last = self._last_check
            if last and last[0].grid is grid and last[1] is settings is self.parameters:
                return last[0]
            check = DiscCheck(
                grid,
                settings,
                self.margin,
                narrows_to_goal=self.narrows_to_goal,
                robot_radius=self.robot_radius,
            )
            self._last_check = (check, settings) if settings is self.parameters else None
            return check

    def _check(self, grid: Grid, settings: CommonParameters) -> Check:
        if self.keeps_headings:
            return self.body_check(grid, settings)
        disc, read = Footprint.disc(self.margin), self._as_read(as_grid(grid))
        return Check(
            read,
            settings,
            disc,
            robot_radius=self.robot_radius,
            narrows_to_goal=self.narrows_to_goal,
        )

    def _finished(self, terrain: Terrain, route: Route, request: Request) -> Plan:
        """Put a route through the last check, and make a plan of it in the world frame."""
        grid, start, goal = terrain.grid, request.start, request.goal
        yaws = None if route.yaws is None else np.ascontiguousarray(route.yaws, np.float64)
        points = np.ascontiguousarray(route.points, np.float64)
        if request.body is None or yaws is None:
            cells = densify(points, yaws)
        else:  # Densifying would drop the turns on the spot.
            cells = np.column_stack([points, yaws])
        check = self.body_check(grid, request.settings) if self.steers else request.check
        clearance, details = self._checked(request.body or check, cells)
        poses, length = to_world(cells, grid.resolution, grid.origin)

        # The trip through cell coordinates rounds, and callers compare the ends exactly.
        first, last = poses[0].tolist(), poses[-1].tolist()
        same = 2 * SAME_POINT * grid.resolution
        moved, yaw = math.dist(last[:2], goal[:2]), request.final_yaw(last[2])
        turned = abs(math.remainder(last[2] - yaw, math.tau)) if self.keeps_headings else 0.0
        short = moved > request.settings.goal_tolerance + same
        if math.dist(first[:2], start[:2]) > same or (short and not request.partial):
            raise RuntimeError(f"{self.name} returned a route between other ends than were asked")
        if moved <= same:
            poses[-1, :2], moved = goal[:2], 0.0
        poses[0, :2] = start[:2]
        if turned <= 1e-7:
            poses[-1, 2], turned = yaw, 0.0
        if request.body:
            poses[0, 2] = start[2]
        details |= {
            "goal_moved": moved,
            "goal_turned": turned,
            "partial": request.partial,
            "cut_short": route.cut_short,
        }
        plan = Plan(poses, length, clearance, route.details | details, route.sketch)
        return caution.with_risk(plan, grid, request.settings)

    def _checked(self, check: Check, cells: FloatArray) -> tuple[float, dict[str, Any]]:
        found, cell = check.certify(cells), check.grid.resolution
        details = {
            "planner": self.name,
            "margin": check.footprint.inner_radius if self.moves_a_body else self.margin,
            "start_escape": found.start_escape * cell,
            "start_depth": found.start_depth * cell,
            "goal_approach": found.goal_approach * cell,
        }
        if self.moves_a_body:
            steps = Steps.of(cells)
            details["cusps"] = steps.cusps.tolist()
            details["reversed"] = abs(float(steps.lengths.clip(max=0).sum())) * cell
        if found.least_gap is not None:
            details["footprint_clearance"] = found.least_gap * cell
            details["footprint"] = [list(corner) for corner in self.footprint.corners]
        return found.least_clearance * cell, details
