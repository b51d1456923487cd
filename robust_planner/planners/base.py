"""What all planners share: everything before and after the method itself."""

from __future__ import annotations

import math
import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import FloatArray, Pose, as_points, as_pose, path_length
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.grid import Box, Grid, Terrain
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Plan, Sketch
from robust_planner.planners._certify import SAME_POINT, densify, to_world
from robust_planner.planners.certify import certify
from robust_planner.planners.endpoints import Query, join, locate, require_open_start
from robust_planner.planners.leads import short_cut
from robust_planner.stop import CancelToken, Stop

__all__ = ["Planner", "Query", "Route"]

P = TypeVar("P", bound=CommonParameters)

_MAX_PATH_CELLS = 10_000_000


@dataclass(frozen=True)
class Route:
    """A method's answer: a safe polyline from the query's start to its goal, in cells."""

    points: FloatArray
    details: dict[str, Any] = field(default_factory=dict)
    sketch: Sketch | None = None
    yaws: FloatArray | None = None
    """One for each point, from a planner that steers."""
    cut_short: bool = False
    """Whether a deadline or a cancel ended the method before it had finished."""


class Planner(ABC, Generic[P]):
    """Plans on grids, and keeps the work done for the last one. Calls take turns on a lock.

    A subclass sets `name` and `Parameters` and implements `_route`.
    """

    name: ClassVar[str]
    Parameters: type[P]
    steers: ClassVar[bool] = False
    """Whether the method gives headings, and so must itself leave a tight start."""
    narrows_to_goal: ClassVar[bool] = False
    """Whether a goal inside the margin is still reached if the robot fits there."""

    def __init__(self, parameters: P | None = None) -> None:
        self.parameters: P = parameters or self.Parameters()
        self._lock = threading.RLock()
        self._terrain: Terrain | None = None
        self._unsurveyed: list[Box | None] = []

    @property
    def margin(self) -> float:
        """How far every path keeps from obstacles, in metres."""
        return self.parameters.robot_radius

    def prepare(self, grid: Grid, *, cancel: CancelToken | None = None) -> None:
        """Do the per-map work now, with no time limit, so that `plan` need not."""
        with self._lock:
            self._prepared(_as_grid(grid), _stop(math.inf, cancel))

    def plan(
        self, grid: Grid, start: ArrayLike, goal: ArrayLike, *, cancel: CancelToken | None = None
    ) -> Plan:
        """Return a checked path from `start` to `goal`, each (x, y, yaw) in the world frame.

        Raises:
            PlanningError: There is no plan; its `reason` says why.
            InputError: An argument is malformed.
        """
        stop = _stop(self.parameters.time_limit, cancel)
        grid, ends = _as_grid(grid), (as_pose(start, "start"), as_pose(goal, "goal"))
        here, there = locate(grid, ends[0], "start"), locate(grid, ends[1], "goal")
        with self._lock:
            terrain = self._prepared(grid, stop)
            stop.check()
            require_open_start(terrain, here[:2])
            if self._is_there(here, there):
                yaw = here[2] if self.steers else there[2]
                route = Route(np.array([here[:2]]), yaws=np.array([yaw]))
                return self._finished(terrain, route, ends)
            return self._finished(terrain, self._whole_route(terrain, here, there, stop), ends)

    def certify(self, grid: Grid, poses: ArrayLike) -> Plan:
        """Put any path of (x, y, yaw) rows through the last check, and return it as a plan.

        Raises:
            PlanningError: The path does not keep this planner's margin on `grid`.
        """
        world = as_points(poses, "poses", (3,)).copy()
        with self._lock:
            terrain = self.terrain(grid)
            cells = grid.to_cells(world[:, :2])
            if not ((cells >= 0) & (cells < grid.shape[::-1])).all():
                raise PlanningError(Reason.NO_PATH, "the path leaves the map")
            if path_length(cells) + 2 * len(cells) > _MAX_PATH_CELLS:
                raise InputError(f"a path may be {_MAX_PATH_CELLS:,} cells long at most")
            clearance, details = self._checked(terrain, densify(cells))
        return Plan(world, path_length(world), clearance, details)

    def cost(self, grid: Grid, poses: ArrayLike) -> float:
        """Return a path's length in metres, each weighted by the soft costs that it crosses."""
        world = as_points(poses, "poses", (2, 3))
        with self._lock:
            return self.terrain(grid).path_cost(grid.to_cells(world[:, :2])) * grid.resolution

    def terrain(self, grid: Grid, stop: Stop | None = None) -> Terrain:
        """Return the planner's own view of `grid`, which a later grid will overwrite."""
        with self._lock:
            return self._refreshed(_as_grid(grid), stop or Stop())

    @abstractmethod
    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        """Run the method."""

    def _survey(self, terrain: Terrain, changed: Box | None, stop: Stop) -> None:
        """Do the method's per-map work, for the box whose fields changed or, given None, afresh.

        If `stop` ends it, it is called again later with at least that box.
        """

    def _refreshed(self, grid: Grid, stop: Stop) -> Terrain:
        terrain = self._terrain
        if terrain is None or not (terrain.grid is grid or grid.same_frame(terrain.grid)):
            self._terrain = terrain = None  # Frees the old fields before the new are made.
            self._terrain = terrain = Terrain(grid, self.parameters, self.margin)
            self._unsurveyed = [None]
        elif terrain.grid is not grid and (changed := terrain.adopt(grid)):
            earlier = self._unsurveyed.pop() if self._unsurveyed else changed
            self._unsurveyed = [earlier and changed.union(earlier)]
        terrain.refresh(stop)
        return terrain

    def _prepared(self, grid: Grid, stop: Stop) -> Terrain:
        terrain = self._refreshed(grid, stop)
        if self._unsurveyed:
            self._survey(terrain, self._unsurveyed[0], stop)
            self._unsurveyed.clear()
        return terrain

    def _is_there(self, start: Pose, goal: Pose) -> bool:
        if math.dist(start[:2], goal[:2]) >= SAME_POINT:
            return False
        turn = abs(math.remainder(goal[2] - start[2], math.tau))
        return not self.steers or turn <= self.parameters.goal_yaw_tolerance + 1e-9

    def _whole_route(self, terrain: Terrain, start: Pose, goal: Pose, stop: Stop) -> Route:
        """Run the method between two legal ends, and add the leads to the real ones."""
        tolerance = self.parameters.goal_tolerance / terrain.grid.resolution
        out, back = join(
            terrain, start[:2], goal[:2], stop, tolerance=tolerance, narrows=self.narrows_to_goal
        )
        end = (*back.points[-1], goal[2])
        if self.steers:
            tight = len(out.points) > 1
            query = Query(start, end, out.cell, back.cell, goal, start_is_tight=tight)
            return self._route(terrain, query, stop)
        if (direct := short_cut(terrain, out, back, stop)) is not None:
            return Route(direct)
        begin = (*out.points[-1], start[2])
        query = Query(begin, end, out.cell, back.cell, goal, out.length + back.length)
        route = self._route(terrain, query, stop)
        if not query.lead_length:
            return route
        points = np.vstack([out.points, route.points, back.points[::-1]])
        return Route(points, route.details, route.sketch, cut_short=route.cut_short)

    def _finished(self, terrain: Terrain, route: Route, ends: tuple[Pose, Pose]) -> Plan:
        grid, (start, goal) = terrain.grid, ends
        yaws = None if route.yaws is None else np.ascontiguousarray(route.yaws, np.float64)
        cells = densify(np.ascontiguousarray(route.points, np.float64), yaws)
        clearance, details = self._checked(terrain, cells)
        poses, length = to_world(cells, grid.resolution, grid.origin)

        # The trip through cell coordinates rounds, and callers compare the ends exactly.
        first, last = poses[0].tolist(), poses[-1].tolist()
        same = 2 * SAME_POINT * grid.resolution
        moved = math.dist(last[:2], goal[:2])
        turned = abs(math.remainder(last[2] - goal[2], math.tau)) if self.steers else 0.0
        if math.dist(first[:2], start[:2]) > same or moved > self.parameters.goal_tolerance + same:
            raise RuntimeError(f"{self.name} returned a route between other ends than were asked")
        if moved <= same:
            poses[-1, :2], moved = goal[:2], 0.0
        poses[0, :2] = start[:2]
        if turned <= 1e-7:
            poses[-1, 2], turned = goal[2], 0.0
        details |= {"goal_moved": moved, "goal_turned": turned, "cut_short": route.cut_short}
        return Plan(poses, length, clearance, route.details | details, route.sketch)

    def _checked(self, terrain: Terrain, cells: FloatArray) -> tuple[float, dict[str, Any]]:
        found = certify(terrain, cells, narrows_to_goal=self.narrows_to_goal)
        cell = terrain.grid.resolution
        return found.least_clearance * cell, {
            "planner": self.name,
            "margin": self.margin,
            "start_escape": found.start_escape * cell,
            "goal_approach": found.goal_approach * cell,
        }


def _as_grid(grid: object) -> Grid:
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, not {type(grid).__name__}; see Grid and load_map")
    return grid


def _stop(time_limit: float, cancel: object) -> Stop:
    if cancel is not None and not isinstance(cancel, CancelToken):
        raise InputError(f"cancel must be a CancelToken, not {type(cancel).__name__}")
    return Stop(time_limit, cancel)
