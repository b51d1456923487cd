"""What all planners share. A request passes once through preparation, ends, method and check."""

from __future__ import annotations

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from robust_planner import model
from robust_planner.arrays import FloatArray, Point, Pose, as_points, as_pose, as_poses, path_length
from robust_planner.ends import GoalRanking, Itinerary, Joiner, locate
from robust_planner.errors import InputError
from robust_planner.grid import Grid, Terrain
from robust_planner.grid.poses import SAME_POINT, to_world
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Plan
from robust_planner.planners import caution
from robust_planner.planners.body import Method, Trip
from robust_planner.planners.checking import Checking
from robust_planner.planners.nearest import nearest_plan
from robust_planner.planners.preparation import P, as_grid, stop_for
from robust_planner.planners.query import Query, Request, Route
from robust_planner.progress import Progress
from robust_planner.stop import CancelToken, Stop

__all__ = ["Planner", "Query", "Request", "Route"]

MAX_NEAREST_GOALS = 10_000


class Planner(Checking[P], ABC):
    """Plans on grids, and keeps the work done for the last one. Calls take turns on a lock.

    A subclass sets `name` and `Parameters` and implements `_route`.
    """

    finds_narrow_passages: ClassVar[bool] = True
    """Whether a path may use passages that hold no free centres. One that is steered never does."""
    progress = Progress()
    """How far the journey has got. It is set by `underway`."""

    _warier: tuple[Planner[P], ...] = ()

    def plan(
        self,
        grid: Grid,
        start: ArrayLike,
        goal: ArrayLike,
        *,
        cancel: CancelToken | None = None,
        goal_heading: str | None = None,
    ) -> Plan:
        """Return a checked path from `start` to `goal`, each (x, y, yaw) in the world frame.

        `goal_heading` stands in for the parameter of that name, for this call.

        Raises:
            PlanningError: There is no plan; its `reason` says why.
            InputError: An argument is malformed.
        """
        settings = self.parameters
        stop = stop_for(settings.time_limit, cancel)
        grid, here, there = as_grid(grid), as_pose(start, "start"), as_pose(goal, "goal")
        locate(grid, here, "start")
        locate(grid, there, "goal", may_be_outside=settings.allow_partial)
        with self._working():
            settings = self.parameters
            if goal_heading is not None and goal_heading != settings.goal_heading:
                settings = replace(settings, goal_heading=goal_heading)
            return self._plan(self._prepared(grid, stop), here, there, settings, stop)

    def request(
        self, grid: Grid, start: ArrayLike, goal: ArrayLike, *, cancel: CancelToken | None = None
    ) -> model.Request:
        """Return the request that `plan` would solve, or raise InputError."""
        stop_for(0.0, cancel)
        ends = as_pose(start, "start"), as_pose(goal, "goal")
        return model.Request(as_grid(grid), *ends, self.parameters, self.progress, cancel)

    @contextlib.contextmanager
    def _asked(self, request: model.Request) -> Iterator[None]:
        with self._lock, self.underway(request.progress):
            usual, self.parameters = self.parameters, request.parameters  # type: ignore[assignment]
            try:
                yield
            finally:
                self.parameters = usual

    def solve(self, request: model.Request) -> Plan:
        """Return a checked path for a request. The failures are those of `plan`."""
        with self._asked(request):
            return self.plan(request.grid, request.start, request.goal_pose, cancel=request.cancel)

    def solve_nearest(self, request: model.Request, goals: Sequence[Pose]) -> Plan:
        """Do as `plan_to_nearest` does, with `goals` in place of the request's own."""
        with self._asked(request):
            return self.plan_to_nearest(request.grid, request.start, goals, cancel=request.cancel)

    def solve_onto(self, request: model.Request, path: FloatArray) -> FloatArray:
        """Do as `manoeuvre` does, from the request's start."""
        with self._asked(request):
            return self.manoeuvre(request.grid, request.start, path, cancel=request.cancel)

    def judge(self, request: model.Request, poses: ArrayLike) -> Plan:
        """Do as `certify` does, under a request's options and progress. Its ends are not read."""
        with self._asked(request):
            return self.certify(request.grid, poses)

    def share_budget(self, request: model.Request, goals: Sequence[Pose]) -> list[float]:
        """Do as `reserves` does, from the request's start."""
        with self._asked(request):
            return self.reserves(request.grid, request.start, goals, request.cancel)

    def plan_to_nearest(
        self,
        grid: Grid,
        start: ArrayLike,
        goals: Iterable[ArrayLike],
        *,
        cancel: CancelToken | None = None,
    ) -> Plan:
        """Return a path to the goal that is cheapest to reach; `details["goal_index"]` says which.

        Goals that cannot be reached are passed over, and a goal is moved only if none can be
        reached where it is. The failures are those of `plan`.
        """
        stop = stop_for(self.parameters.time_limit, cancel)
        grid, here = as_grid(grid), as_pose(start, "start")
        theres = as_poses(goals, "goal", MAX_NEAREST_GOALS)
        locate(grid, here, "start")
        with self._working():
            terrain = self._prepared(grid, stop)
            # A body may fit where the method's disc does not.
            slack = self.margin if self.moves_a_body else 0.0

            def ranking(rules: CommonParameters) -> GoalRanking:
                loose = replace(rules, goal_tolerance=rules.goal_tolerance + slack)
                return GoalRanking(self.joiner(terrain, here, stop, loose), theres)

            def plan_to(index: int, rules: CommonParameters) -> Plan:
                return self._plan(terrain, here, theres[index], rules, stop)

            index, plan = nearest_plan(terrain, self.parameters, ranking, plan_to)
        return replace(plan, goal_index=index)

    def manoeuvre(
        self, grid: Grid, start: Pose, onto: FloatArray, *, cancel: CancelToken | None = None
    ) -> FloatArray:
        """Return the poses of a short motion from `start` to the beginning of the path `onto`.

        It meets the path in the gear in which that goes on. It is not checked: `certify` the whole.
        """
        stop = stop_for(self.parameters.time_limit, cancel)
        with self._lock:
            terrain, check = self._terrain_of(as_grid(grid)), self.body_check(grid)
            ahead = np.array([locate(grid, as_pose(pose, "onto"), "goal") for pose in onto[:2]])
            trip = Trip(terrain, self._finder_on(terrain), check, self.parameters, None, stop)
            cells = trip.onto(locate(grid, start, "start"), ahead)
        poses, _ = to_world(cells, grid.resolution, grid.origin)
        poses[0], poses[-1] = start, onto[0]
        return poses

    def cost(self, grid: Grid, poses: ArrayLike) -> float:
        """Return a path's length in metres, each weighted by the soft costs that it crosses."""
        world = as_points(poses, "poses", (2, 3))
        with self._lock:
            terrain = self._terrain_of(as_grid(grid))
            return terrain.path_cost(grid.to_cells(world[:, :2])) * grid.resolution

    @contextlib.contextmanager
    def underway(self, progress: Progress) -> Iterator[None]:
        """Treat each call in the block as part of a journey that has got this far.

        A planner with a budget then has only what is left of it, and earns no reward twice. The
        others plan as always. Nothing is prepared again, and other threads wait for the block.
        """
        if not isinstance(progress, Progress):
            raise InputError(f"progress must be a Progress, not {type(progress).__name__}")
        with self._lock:
            usual, self.progress = self.progress, progress
            try:
                yield
            finally:
                self.progress = usual

    def reserves(
        self, grid: Grid, start: Pose, goals: Sequence[Pose], cancel: CancelToken | None = None
    ) -> list[float]:
        """Return, for each leg through the goals, the metres of budget to keep for later legs."""
        return [0.0] * len(goals)

    def joiner(
        self, terrain: Terrain, start: Pose, stop: Stop, settings: CommonParameters | None = None
    ) -> Joiner:
        """Return what joins a start, in the world frame, to goals by this planner's rules."""
        grid, settings = terrain.grid, settings or self.parameters
        stop.check()
        return Joiner(
            terrain,
            self.disc_check(grid, settings),
            locate(grid, start, "start")[:2],
            stop,
            tolerance=settings.goal_tolerance / grid.resolution,
            uses_passages=self.finds_narrow_passages and not self.steers,
        )

    @abstractmethod
    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        """Run the method."""

    def _plan(
        self, terrain: Terrain, start: Pose, goal: Pose, settings: CommonParameters, stop: Stop
    ) -> Plan:
        """Take one goal through ends, method and check. `settings` has the rules for the ends."""
        find = self._for_body if self.moves_a_body else self._for_disc
        plan = self._finished(terrain, *find(terrain, start, goal, settings, stop))
        if not caution.is_too_risky(plan, settings):
            return plan

        def plan_with(attempt: int, risk_weight: float) -> Plan:
            # Each weight has a planner of its own, so that none undoes another's preparation.
            rules: Any = replace(settings, risk_weight=risk_weight, max_risk=1.0)
            if attempt == len(self._warier):
                self._warier += (type(self)(rules),)
            other = self._warier[attempt]
            other.parameters, other.progress = rules, self.progress
            return other._plan(other._prepared(terrain.grid, stop), start, goal, rules, stop)

        return caution.safer(plan, terrain.grid, settings, plan_with)

    def _for_disc(
        self, terrain: Terrain, start: Pose, goal: Pose, settings: CommonParameters, stop: Stop
    ) -> tuple[Route, Request]:
        """Find the ends for the method's disc, and run the method between them."""
        joiner = self.joiner(terrain, start, stop, settings)
        request = Request(start, goal, settings, self.disc_check(terrain.grid, settings))
        there = locate(terrain.grid, goal, "goal", may_be_outside=settings.allow_partial)
        if self._is_there(request, joiner.start, there[:2]):
            itinerary = Itinerary([np.array([joiner.start])], [])
        else:
            itinerary = joiner.join(there[:2], allow_partial=settings.allow_partial)
        if itinerary.partial:
            request = request._replace(partial=True)
        route = self._whole_route(terrain, request, itinerary, stop)
        if route.partial:
            request = request._replace(partial=True)
        return route, request

    def _for_body(
        self, terrain: Terrain, start: Pose, goal: Pose, settings: CommonParameters, stop: Stop
    ) -> tuple[Route, Request]:
        """Find a body's motion, with the method's help wherever its disc will do."""
        grid, check = terrain.grid, self.body_check(terrain.grid, settings)
        method = Method(
            lambda here, there, rules: self._for_disc(terrain, here, there, rules, stop),
            self.steers,
            self.fits_footprints,
            self.insists_on_margin,
        )
        finder = self._finder_on(terrain)
        trip = Trip(
            terrain, finder, check, settings, method if self.has_disc_method else None, stop
        )
        here = locate(grid, start, "start")
        there = locate(grid, goal, "goal", may_be_outside=settings.allow_partial)
        route = trip.route(here, there, lambda: self.joiner(terrain, start, stop, settings))
        return route, Request(start, goal, settings, self.disc_check(grid), trip.partial, check)

    def _is_there(self, request: Request, start: Point, end: Point) -> bool:
        """Tell whether a robot at `start` is at `end`, both in cells, as the request wants."""
        if math.dist(start, end) >= SAME_POINT or request.check.clearance(start) <= 0:
            return False
        yaw = request.start[2]
        turn = abs(math.remainder(yaw - request.final_yaw(yaw), math.tau))
        return not self.steers or turn <= request.settings.goal_yaw_tolerance + 1e-9

    def _whole_route(
        self, terrain: Terrain, request: Request, itinerary: Itinerary, stop: Stop
    ) -> Route:
        """Run the method on each section of the itinerary, and add the links between them."""
        grid = terrain.grid
        start, goal = grid.pose_to_cells(request.start), grid.pose_to_cells(request.goal)
        if self._is_there(request, start[:2], itinerary.end):
            return Route(np.array([start[:2]]), yaws=np.array([start[2]]))
        queries = [
            Query(
                start if self.steers else (*section.start, start[2]),
                (*section.goal, goal[2]),
                section.start_cell,
                section.goal_cell,
                (*itinerary.end, goal[2]) if request.partial else goal,
                other_length=0.0 if self.steers else itinerary.link_length,
                start_is_tight=self.steers and len(itinerary.links[0]) > 1,
                goal_heading=request.heading,
                goal_tolerance=request.settings.goal_tolerance / grid.resolution,
                partial_towards=goal[:2] if request.settings.allow_partial else None,
                check=request.check,
            )
            for section in itinerary.sections
        ]
        if self.steers:
            return self._route(terrain, queries[0], stop)
        lengths = itinerary.least_lengths(terrain, stop) if len(queries) > 1 else [0.0]
        routes = []
        for index, query in enumerate(queries):
            others = sum(lengths) - lengths[index]
            asked = replace(query, other_length=query.other_length + others) if others else query
            routes.append(self._route(terrain, asked, stop))
            lengths[index] = path_length(routes[-1].points) if others else 0.0
        points = itinerary.assembled(terrain, [route.points for route in routes], stop)
        # The evidence is that of the longest section, as each method's is about one route.
        main = routes[lengths.index(max(lengths))] if routes else Route(points)
        details = main.details | ({"sections": len(routes)} if itinerary.has_passage else {})
        return Route(points, details, main.sketch, cut_short=any(r.cut_short for r in routes))
