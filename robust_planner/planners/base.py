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

from robust_planner.arrays import FloatArray, Point, Pose, as_points, as_pose, as_poses, path_length
from robust_planner.ends import GoalRanking, Itinerary, Joiner, locate
from robust_planner.errors import STOPPED, InputError, PlanningError, Reason
from robust_planner.grid import Grid, Terrain
from robust_planner.grid.poses import SAME_POINT, densify, to_world
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Plan
from robust_planner.planners import caution
from robust_planner.planners.body import Method, Trip
from robust_planner.planners.embodiment import Embodiment
from robust_planner.planners.preparation import P, as_grid, stop_for
from robust_planner.planners.query import Query, Request, Route
from robust_planner.progress import Progress
from robust_planner.risk import Risk, estimate
from robust_planner.safety import BodyCheck, DiscCheck
from robust_planner.safety.limits import Steps
from robust_planner.stop import CancelToken, Stop

__all__ = ["Planner", "Query", "Request", "Route"]

MAX_NEAREST_GOALS = 10_000
_MAX_PATH_CELLS = 10_000_000
# Of several goals that are nearly as cheap over the lattice, at most so many get a path of their
# own to decide between them. More would settle closer ties, at the price of a query each.
_MOST_CONTENDERS = 3


class Planner(Embodiment[P], ABC):
    """Plans on grids, and keeps the work done for the last one. Calls take turns on a lock.

    A subclass sets `name` and `Parameters` and implements `_route`.
    """

    name: ClassVar[str]
    finds_narrow_passages: ClassVar[bool] = True
    """Whether a path may use passages that hold no free centres. One that is steered never does."""
    progress = Progress()
    """How far the journey has got. It is set by `underway`."""

    _last_check: tuple[DiscCheck, CommonParameters] | None = None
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

    def plan_to_nearest(
        self,
        grid: Grid,
        start: ArrayLike,
        goals: Iterable[ArrayLike],
        *,
        cancel: CancelToken | None = None,
    ) -> Plan:
        """Return a path to the goal that is cheapest to reach; `details["goal_index"]` says which.

        Goals that cannot be reached are passed over. The failures are those of `plan`.
        """
        stop = stop_for(self.parameters.time_limit, cancel)
        grid, here = as_grid(grid), as_pose(start, "start")
        theres = as_poses(goals, "goal", MAX_NEAREST_GOALS)
        locate(grid, here, "start")
        with self._working():
            terrain = self._prepared(grid, stop)
            index, plan = self._plan_to_nearest(terrain, here, theres, self.parameters, stop)
        return replace(plan, details=plan.details | {"goal_index": index})

    def certify(self, grid: Grid, poses: ArrayLike) -> Plan:
        """Put any path of (x, y, yaw) rows through the last check, and return it as a plan.

        Raises:
            PlanningError: The path does not keep this planner's margin on `grid`, or is riskier
                than `max_risk`.
        """
        world = as_points(poses, "poses", (3,)).copy()
        with self._lock:
            check = self.disc_check(grid)
            cells = grid.to_cells(world[:, :2])
            if not ((cells >= 0) & (cells < grid.shape[::-1])).all():
                raise PlanningError(Reason.NO_PATH, "the path leaves the map")
            if path_length(cells) + 2 * len(cells) > _MAX_PATH_CELLS:
                raise InputError(f"a path may be {_MAX_PATH_CELLS:,} cells long at most")
            if self.moves_a_body:
                motion = np.column_stack([cells, world[:, 2] - grid.origin[2]])
                clearance, details = self._checked(self.body_check(grid), motion)
            else:
                clearance, details = self._checked(check, densify(cells))
            plan = Plan(world, path_length(world), clearance, details)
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
        request = Request(start, goal, settings, joiner.check)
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

    def _plan_to_nearest(
        self,
        terrain: Terrain,
        start: Pose,
        goals: Sequence[Pose],
        settings: CommonParameters,
        stop: Stop,
    ) -> tuple[int, Plan]:
        """Plan to the goals in the order of their cost over the lattice, while one may be best."""
        loose = settings
        if self.moves_a_body:  # It may fit where the method's disc does not.
            loose = replace(settings, goal_tolerance=settings.goal_tolerance + self.margin)
        ranking = GoalRanking(self.joiner(terrain, start, stop, loose), goals)
        found: list[tuple[float, int, Plan]] = []
        all_the_way = replace(settings, allow_partial=False) if settings.allow_partial else settings
        while len(found) < _MOST_CONTENDERS:
            try:
                index = ranking.next_goal(min(found)[0] if found else math.inf)
                if index is None:
                    break
                plan = self._plan(terrain, start, goals[index], all_the_way, stop)
            except PlanningError as error:
                if error.reason not in STOPPED:
                    ranking.reject(error)
                    continue
                if not found:
                    raise
                min(found)[2].details["cut_short"] = True
                break
            cost = terrain.path_cost(terrain.grid.to_cells(plan.poses[:, :2]))
            found.append((cost, index, plan))
        if found:
            return min(found)[1:]
        if settings.allow_partial and (index := ranking.nearest_miss()) is not None:
            return index, self._plan(terrain, start, goals[index], settings, stop)
        raise ranking.refusal()

    def _is_there(self, request: Request, start: Point, end: Point) -> bool:
        """Tell whether a robot at `start` is at `end`, both in cells, as the request wants."""
        if math.dist(start, end) >= SAME_POINT or request.check.clearance(start) <= 0:
            return False
        yaw = request.start[2]
        turn = abs(math.remainder(yaw - _final_yaw(request, yaw), math.tau))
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
                goal_heading=_heading(request),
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

    def _finished(self, terrain: Terrain, route: Route, request: Request) -> Plan:
        """Put a route through the last check, and make a plan of it in the world frame."""
        grid, start, goal = terrain.grid, request.start, request.goal
        yaws = None if route.yaws is None else np.ascontiguousarray(route.yaws, np.float64)
        points = np.ascontiguousarray(route.points, np.float64)
        if request.body is None or yaws is None:
            cells = densify(points, yaws)
        else:  # Densifying would drop the turns on the spot.
            cells = np.column_stack([points, yaws])
        clearance, details = self._checked(request.body or request.check, cells)
        poses, length = to_world(cells, grid.resolution, grid.origin)

        # The trip through cell coordinates rounds, and callers compare the ends exactly.
        first, last = poses[0].tolist(), poses[-1].tolist()
        same = 2 * SAME_POINT * grid.resolution
        moved, yaw = math.dist(last[:2], goal[:2]), _final_yaw(request, last[2])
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

    def _checked(
        self, check: DiscCheck | BodyCheck, cells: FloatArray
    ) -> tuple[float, dict[str, Any]]:
        found, cell = check.certify(cells), check.grid.resolution
        details = {
            "planner": self.name,
            "margin": check.footprint.inner_radius if isinstance(check, BodyCheck) else self.margin,
            "start_escape": found.start_escape * cell,
            "start_depth": found.start_depth * cell,
            "goal_approach": found.goal_approach * cell,
        }
        if isinstance(check, BodyCheck):
            steps = Steps.of(cells)
            details["cusps"] = steps.cusps.tolist()
            details["reversed"] = abs(float(steps.lengths.clip(max=0).sum())) * cell
        if found.least_gap is not None:
            details["footprint_clearance"] = found.least_gap * cell
            details["footprint"] = [list(corner) for corner in self.footprint.corners]
        return found.least_clearance * cell, details


def _heading(request: Request) -> str:
    """Return the rule for the last yaw. The goal's yaw means nothing at another place."""
    return "any" if request.partial else request.settings.goal_heading


def _final_yaw(request: Request, arriving: float) -> float:
    """Return the yaw that the request allows at the end, nearest to the one the path arrives in."""
    rule, yaw = _heading(request), request.goal[2]
    if rule == "any":
        return arriving
    if rule == "either" and math.cos(arriving - yaw) < 0:
        return math.remainder(yaw + math.pi, math.tau)
    return yaw
