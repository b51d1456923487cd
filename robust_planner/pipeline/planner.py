"""The planner, which takes each request once through the stages."""

from __future__ import annotations

import contextlib
import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Generic

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import FloatArray, Pose, as_points, as_pose, as_poses
from robust_planner.ends import Joiner, locate
from robust_planner.errors import STOPPED, InputError, PlanningError
from robust_planner.grid import Grid, Terrain
from robust_planner.grid.poses import to_world
from robust_planner.methods.base import Abilities, Method, P, Route
from robust_planner.model import Request, Robot
from robust_planner.pipeline import budgets, caution, checking, spacing
from robust_planner.pipeline.approach import with_approach
from robust_planner.pipeline.blame import name_zone
from robust_planner.pipeline.body import BodyRouting, is_stuck_at_start
from robust_planner.pipeline.disc import disc_route
from robust_planner.pipeline.nearest import nearest_plan
from robust_planner.pipeline.obeying import without_a_lap
from robust_planner.pipeline.preparation import Preparation
from robust_planner.pipeline.problem import Problem
from robust_planner.plan import Plan
from robust_planner.progress import Progress
from robust_planner.risk import Risk, estimate
from robust_planner.safety import Check
from robust_planner.stop import CancelToken, Stop

MAX_NEAREST_GOALS = 10_000


class Planner(Generic[P]):
    """Plans with one method, and keeps the work done for the last grid. Calls take turns."""

    name: str
    Parameters: type[P]
    progress = Progress()
    """How far the journey has got, for the requests that it makes. It is set by `underway`."""

    def __init__(self, method: Method[P], parameters: P) -> None:
        self.method, self.name, self.Parameters = method, method.name, method.Parameters
        self._lock = threading.RLock()
        self.parameters = parameters
        self._preparation = Preparation(method, parameters)
        # A request that is solved again with other options must not undo the usual preparation.
        self._side_preparations: dict[str, Preparation] = {}

    @property
    def parameters(self) -> P:
        """They may be replaced between calls, and the planner then answers as a new one would."""
        return self._parameters

    @parameters.setter
    def parameters(self, parameters: P) -> None:
        with self._lock:
            self._parameters = as_parameters(parameters, self.Parameters)

    @property
    def abilities(self) -> Abilities:
        """What its method states."""
        return self.method.abilities

    @property
    def robot(self) -> Robot:
        """The robot that its parameters describe."""
        return self._preparation.setup(self.parameters).robot

    @property
    def robot_radius(self) -> float:
        """The radius of the disc that its method takes the robot to be, in metres."""
        return self._preparation.setup(self.parameters).disc.footprint.padding

    @property
    def margin(self) -> float:
        """How far the centre of that disc keeps from obstacles, in metres."""
        return self._preparation.setup(self.parameters).disc.padded.padding

    # Calls with plain arguments.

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
        request = self.request(grid, start, goal, cancel=cancel)
        if goal_heading is not None:
            request = request.with_options(goal_heading=goal_heading)
        return Planner.solve(self, request)

    def plan_to_nearest(
        self,
        grid: Grid,
        start: ArrayLike,
        goals: Iterable[ArrayLike],
        *,
        cancel: CancelToken | None = None,
    ) -> Plan:
        """Return a path to the goal that is cheapest to reach; its `goal_index` says which.

        Goals that cannot be reached are passed over, and a goal is moved only if none can be
        reached where it is. The failures are those of `plan`.
        """
        request = self.request(grid, start, start, cancel=cancel)
        return self.solve_nearest(request, as_poses(goals, "goal", MAX_NEAREST_GOALS))

    def certify(self, grid: Grid, poses: ArrayLike) -> Plan:
        """Put any path of (x, y, yaw) rows through the last check, and return it as a plan.

        Raises:
            PlanningError: The path is unsafe, riskier than `max_risk` or over a budget.
        """
        path = as_points(poses, "poses", (3,))
        return Planner.judge(self, self.request(grid, path[0], path[-1]), path)

    def risk(self, grid: Grid, poses: ArrayLike) -> Risk:
        """Estimate the chance of a collision on any path, even one that `certify` refuses."""
        path = as_points(poses, "poses", (3,))
        with self._lock:
            if not self.parameters.tracking_error:
                raise InputError("a risk can only be estimated with a tracking_error above 0")
            read = self._preparation.as_read(_as_grid(grid), self.parameters)
            return estimate(read, self.parameters, path)

    def cost(self, grid: Grid, poses: ArrayLike) -> float:
        """Return what the method minimises, in metres: at least the length, with soft costs."""
        points = as_points(poses, "poses", (2, 3))[:, :2]
        with self._lock:
            terrain = self._preparation.terrain(_as_grid(grid), self.parameters)
            cells = grid.to_cells(points)
            cost = self.method.cost(terrain, self.parameters, cells)
            if cost < math.inf and (traffic := self._preparation.traffic(terrain, self.parameters)):
                ruled, plain = traffic.rules.costs(cells)
                cost *= ruled / plain if plain else 1.0
            return cost * grid.resolution

    def prepare(self, grid: Grid, *, cancel: CancelToken | None = None) -> None:
        """Do the work for the whole map now, with no time limit, so that `plan` need do none."""
        stop = Stop(math.inf, _as_token(cancel))
        with self._working():
            self._preparation.complete(_as_grid(grid), self.parameters, stop)

    def terrain(self, grid: Grid, stop: Stop | None = None) -> Terrain:
        """Return the planner's own view of `grid`, which a later grid will overwrite.

        Reading it fills its tiles, so where threads share the planner it must be `held` meanwhile.
        """
        with self._lock:
            read = self._preparation.as_read(_as_grid(grid), self.parameters, stop)
            terrain = self._preparation.terrain(read, self.parameters)
            if not self.abilities.on_demand:
                terrain.refresh(stop or Stop())
            return terrain

    def check(self, grid: Grid) -> Check:
        """Return the last check on `grid`."""
        with self._lock:
            return self._preparation.checks(_as_grid(grid), self.parameters).of_robot

    def held(self) -> contextlib.AbstractContextManager[Any]:
        """Return a context in which other threads' calls wait."""
        return self._lock

    @contextlib.contextmanager
    def overriding(self, **values: Any) -> Iterator[None]:
        """Hold the planner for a block of calls, with other values for some of its parameters."""
        with self._lock:
            usual = self.parameters
            if any(getattr(usual, name) != value for name, value in values.items()):
                self.parameters = replace(usual, **values)
            try:
                yield
            finally:
                self.parameters = usual

    @contextlib.contextmanager
    def underway(self, progress: Progress) -> Iterator[None]:
        """Hold the planner for a block of calls, as part of a journey that has got this far.

        A planner with a budget then has only what is left of it, and earns no reward twice.
        """
        if not isinstance(progress, Progress):
            raise InputError(f"progress must be a Progress, not {type(progress).__name__}")
        with self._lock:
            usual, self.progress = self.progress, progress
            try:
                yield
            finally:
                self.progress = usual

    # Calls with a request.

    def request(
        self, grid: Grid, start: ArrayLike, goal: ArrayLike, *, cancel: CancelToken | None = None
    ) -> Request:
        """Return the request that `plan` would solve, or raise InputError."""
        token, grid = _as_token(cancel), _as_grid(grid)
        ends = as_pose(start, "start"), as_pose(goal, "goal")
        with self._lock:  # Another thread's `overriding` must not show.
            return Request(grid, *ends, self.parameters, self.progress, token)

    def solve(self, request: Request) -> Plan:
        """Return a checked path for a request. The failures are those of `plan`."""
        stop, may_be_outside = request.stop(), request.parameters.allow_partial
        locate(request.grid, request.start, "start")
        locate(request.grid, request.goal_pose, "goal", may_be_outside=may_be_outside)
        with self._working():
            return self._solved(self._preparation.problem(request, stop))

    def solve_nearest(self, request: Request, goals: Sequence[Pose]) -> Plan:
        """Do as `plan_to_nearest` does, with `goals` in place of the request's own."""
        stop = request.stop()
        locate(request.grid, request.start, "start")
        with self._working():
            problem = self._preparation.problem(request, stop)
            return nearest_plan(problem, goals, self._solved)

    def solve_onto(self, request: Request, path: FloatArray) -> FloatArray:
        """Return the poses of a body's short motion from the request's start onto a path.

        It meets the path in the gear in which that goes on. It is not checked: `judge` the whole.
        """
        grid, stop = request.grid, request.stop()
        ahead = np.array([locate(grid, as_pose(pose, "onto"), "goal") for pose in path[:2]])
        with self._working():
            cells = BodyRouting(self._preparation.problem(request, stop).as_body()).onto(ahead)
        cells, _ = spacing.of_motion(cells, request, self.robot)
        poses, _ = to_world(cells, grid.resolution, grid.origin)
        poses[0], poses[-1] = request.start, path[0]
        spacing.hold_still(poses, grid.resolution)
        return poses

    def judge(self, request: Request, poses: ArrayLike) -> Plan:
        """Do as `certify` does, under a request's options and progress. Its ends are not read."""
        path = as_points(poses, "poses", (3,)).copy()
        with self._lock:
            check = self._preparation.checks(request.grid, request.parameters).of_robot
            return checking.plan_of_path(self.method, request, check, path)

    def share_budget(self, request: Request, goals: Sequence[Pose]) -> list[float]:
        """Return, for each leg through the goals, the metres of budget to keep for later legs."""
        return budgets.reserves(request, goals, self.method.budget(request), self.solve)

    def joiner_for(self, request: Request) -> Joiner:
        """Return what joins the request's start to goals. The planner must be `held` meanwhile."""
        return self._preparation.problem(request, request.stop()).joiner()

    def without_margin(self, request: Request) -> Request:
        """Return the request with no margin that may be yielded. It is itself if there is none."""
        given = self.method.parameters_of(request)
        options = self.method.without_margin(given) if given.yield_margin else {}
        if request.parameters.footprint and request.grid.kind == "costmap":
            options |= {"costmap_room": 0.0}
        return request.with_options(**options)

    def _solved(self, problem: Problem) -> Plan:
        """Solve a problem as it is and, if that fails or is too risky, with other options."""
        request, stop, purpose = problem.request, problem.stop, "usual"
        try:
            plan = _plan_for(problem)
        except PlanningError as error:
            may_yield = is_stuck_at_start(error) or (
                request.parameters.yield_margin and error.reason not in STOPPED
            )
            if not may_yield or self.without_margin(request) is request:
                raise
            purpose = "no margin"
            problem = self._on_the_side(purpose, self.without_margin(request), stop)
            plan = _plan_for(problem)
        if caution.is_too_risky(plan, request):
            plan = caution.safer(
                plan,
                problem,
                lambda n, other: _plan_for(self._on_the_side(f"{purpose} {n}", other, stop)),
            )
        return plan if purpose == "usual" else replace(plan, margin_yielded=True)

    def _on_the_side(self, purpose: str, request: Request, stop: Stop) -> Problem:
        if purpose not in self._side_preparations:
            twin = self.method.twin(self.method.parameters_of(request))
            self._side_preparations[purpose] = Preparation(twin, request.parameters)
        return self._side_preparations[purpose].problem(request, stop)

    @contextlib.contextmanager
    def _working(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except MemoryError:
                self._preparation.forget()
                self._side_preparations.clear()
                raise


def _plan_for(problem: Problem) -> Plan:
    """Take a problem through its ends, the method, any repairs and the check."""
    try:
        return checking.plan_of_route(problem, with_approach(problem, _route_for))
    except PlanningError as error:
        # A round car that may back out of its start is then a body, as it has two gears. So is
        # one that must be steered along the directed search's line.
        drive = problem.robot.drive
        if (
            error.reason in STOPPED
            or problem.robot.is_body
            or not (drive and (drive.back_out_distance or problem.traffic))
        ):
            name_zone(problem, error)
            raise
        return _plan_for(problem.as_body())


def _route_for(problem: Problem) -> Route:
    problem = without_a_lap(problem)
    if problem.robot.is_body:
        return budgets.fitted(problem, lambda each: BodyRouting(each).route())
    return disc_route(problem)


def as_parameters(parameters: object, kind: type[P]) -> P:
    """Return the argument, or raise InputError if it is not a method's own kind of parameters."""
    if not isinstance(parameters, kind):
        raise InputError(
            f"parameters must be {kind.__name__}, not {type(parameters).__name__}; "
            "use dataclasses.replace(planner.parameters, ...)"
        )
    return parameters


def _as_grid(grid: object) -> Grid:
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, not {type(grid).__name__}; see Grid and load_map")
    return grid


def _as_token(cancel: object) -> CancelToken | None:
    if cancel is not None and not isinstance(cancel, CancelToken):
        raise InputError(f"cancel must be a CancelToken, not {type(cancel).__name__}")
    return cancel
