"""Forwards `Planner` as users subclass it, with hooks and flags, to the pipeline and a `Method`."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

from numpy.typing import ArrayLike

from robust_planner import model, pipeline
from robust_planner.arrays import Cell, FloatArray, Point, Pose
from robust_planner.ends import Joiner
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Box, Change, Grid, Terrain
from robust_planner.methods import base
from robust_planner.methods.base import Abilities, Method, P, Route
from robust_planner.model.budget import Budget
from robust_planner.parameters import CommonParameters
from robust_planner.pipeline.planner import as_parameters
from robust_planner.plan import Plan
from robust_planner.progress import Progress
from robust_planner.safety import BodyCheck, DiscCheck, Limits
from robust_planner.stop import CancelToken, Stop

__all__ = ["Planner", "Query", "Request", "Route"]


class Request(NamedTuple):
    """A call's ends, in the world frame. The pipeline uses `robust_planner.model.Request`."""

    start: Pose
    goal: Pose
    settings: CommonParameters
    check: DiscCheck
    partial: bool = False
    body: BodyCheck | None = None

    @property
    def heading(self) -> str:
        """The rule for the last yaw."""
        return "any" if self.partial else self.settings.goal_heading

    def final_yaw(self, arriving: float) -> float:
        """Return the yaw that is allowed at the end, nearest to the one the path arrives in."""
        return model.Goal(self.goal, heading=self.heading).nearest_yaw(arriving)


@dataclass(frozen=True)
class Query:
    """What `_route` is handed: `robust_planner.methods.base.Query`, under its earlier names."""

    start: Pose
    goal: Pose
    start_cell: Cell
    goal_cell: Cell
    requested_goal: Pose
    other_length: float = 0.0
    start_is_tight: bool = False
    goal_heading: str = "exact"
    goal_tolerance: float = 0.0
    partial_towards: Point | None = None
    check: DiscCheck = field(kw_only=True)
    source: base.Query | None = field(default=None, kw_only=True, repr=False)

    @property
    def lead_length(self) -> float:
        """Another name for `other_length`."""
        return self.other_length


class Planner(pipeline.Planner[P]):
    """A planner whose class names its `Method`, or else implements `_route` and the other hooks."""

    Method: ClassVar[type[Method[Any]] | None] = None

    steers: ClassVar[bool] = False
    narrows_to_goal: ClassVar[bool] = False
    fits_footprints: ClassVar[bool] = False
    has_disc_method: ClassVar[bool] = True
    finds_narrow_passages: ClassVar[bool] = True
    on_demand: ClassVar[bool] = False
    query_parameters: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if kind := vars(cls).get("Method"):
            stated = kind.abilities
            cls.name, cls.Parameters = kind.name, kind.Parameters
            cls.steers, cls.narrows_to_goal = stated.steers, stated.narrows_to_goal
            cls.fits_footprints = stated.plans_for != "outer disc"
            cls.has_disc_method = stated.plans_for != "body"
            cls.finds_narrow_passages, cls.on_demand = stated.takes_passages, stated.on_demand
            cls.query_parameters = kind.query_parameters

    def __init__(self, parameters: P | None = None) -> None:
        parameters = as_parameters(parameters or self.Parameters(), self.Parameters)
        self._inherited = self.Method(parameters) if self.Method else _Surveying(self)
        super().__init__(
            self._inherited if "Method" in vars(type(self)) else _Hooks(self), parameters
        )

    # What a subclass may override.

    @property
    def robot_radius(self) -> float:
        """The radius of the disc that the method takes the robot to be, in metres."""
        shape = self.parameters.shape
        return shape.half_width if self.fits_footprints else shape.outer_radius

    @property
    def margin(self) -> float:
        """How far every path keeps from obstacles, in metres."""
        return self._inherited.margin(self.parameters, self.robot_radius)

    @property
    def field_range(self) -> float:
        """How many metres beyond the margin the method reads clearance."""
        return self._inherited.field_range(self.parameters, self.margin)

    @property
    def insists_on_margin(self) -> bool:
        """Whether a body is refused where the method finds no way, and not searched for."""
        is_inherited = bool(self.Method) and self._inherited.margin_is_binding(self.parameters)
        return is_inherited or not self.fits_footprints

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        assert query.source
        names = "start", "goal", "start_cell", "goal_cell", "other_length", "partial_towards"
        given = replace(query.source, **{name: getattr(query, name) for name in names})
        return self._inherited.route(terrain, given, stop)

    def _reset(self, terrain: Terrain) -> None:
        self._inherited.reset(terrain, self.parameters)

    def _invalidate(self, terrain: Terrain, change: Change) -> None:
        self._inherited.invalidate(terrain, self.parameters, change)

    def _move(self, terrain: Terrain, change: Change) -> None:
        if type(self._inherited).move is Method.move:
            self._reset(terrain)
        else:
            self._inherited.move(terrain, self.parameters, change)

    def _precompute(self, terrain: Terrain, stop: Stop) -> None:
        self._inherited.precompute(terrain, self.parameters, stop)

    def _survey(self, terrain: Terrain, changed: Box | None, stop: Stop) -> None:
        """Do the per-map work, for the box whose fields changed or, given None, afresh."""

    # Tours and sessions call these three, and so still reach a subclass's own.

    def solve(self, request: model.Request) -> Plan:
        """Return a checked path for a request, by way of `plan` if a subclass has its own."""
        if type(self).plan is pipeline.Planner.plan:
            return super().solve(request)
        with self._as_asked(request.parameters, request.progress):
            return self.plan(request.grid, request.start, request.goal_pose, cancel=request.cancel)

    def judge(self, request: model.Request, poses: ArrayLike) -> Plan:
        """Check a path under a request's options, by way of `certify` if a subclass has its own."""
        if type(self).certify is pipeline.Planner.certify:
            return super().judge(request, poses)
        with self._as_asked(request.parameters, request.progress):
            return self.certify(request.grid, poses)

    def share_budget(self, request: model.Request, goals: Sequence[Pose]) -> list[float]:
        """Share a budget among legs, by way of `reserves` if a subclass has its own."""
        if type(self).reserves is Planner.reserves:
            return super().share_budget(request, goals)
        with self._as_asked(request.parameters, request.progress):
            return self.reserves(request.grid, request.start, goals, request.cancel)

    @contextlib.contextmanager
    def _as_asked(self, parameters: Any, progress: Progress | None = None) -> Iterator[None]:
        """Show a request's parameters and progress as the planner's, which is where hooks look."""
        with self.underway(progress or self.progress):
            usual, self._parameters = self._parameters, parameters
            try:
                yield
            finally:
                self._parameters = usual

    # Earlier names for what `robot` and the calls with a request give.

    @property
    def moves_a_body(self) -> bool:
        """`robot.is_body`."""
        return self.robot.is_body

    @property
    def keeps_headings(self) -> bool:
        """Whether `robot` has a drive."""
        return self.robot.drive is not None

    @property
    def limits(self) -> Limits:
        """`robot.drive`, or that of a robot that turns on the spot."""
        given = self.parameters
        return Limits(given.turning_radius, self.robot.turns_in_place, given.allow_reverse)

    @property
    def footprint(self) -> Footprint:
        """`robot.padded`, but for a margin that may narrow."""
        return self.robot.footprint if self.narrows_to_goal else self.robot.padded

    def manoeuvre(
        self, grid: Grid, start: Pose, onto: FloatArray, *, cancel: CancelToken | None = None
    ) -> FloatArray:
        """`solve_onto`."""
        return self.solve_onto(self.request(grid, start, onto[0], cancel=cancel), onto)

    def reserves(
        self, grid: Grid, start: Pose, goals: Sequence[Pose], cancel: CancelToken | None = None
    ) -> list[float]:
        """`share_budget`."""
        return super().share_budget(self.request(grid, start, start, cancel=cancel), goals)

    def joiner(
        self, terrain: Terrain, start: Pose, stop: Stop, settings: CommonParameters | None = None
    ) -> Joiner:
        """`joiner_for`."""
        request = self.request(terrain.grid, start, start)
        request = replace(request, parameters=settings or self.parameters)
        return self._preparation.problem(request, stop).joiner()

    def disc_check(self, grid: Grid, settings: CommonParameters | None = None) -> DiscCheck:
        """Return the last check on `grid`, for the polylines of the method's disc."""
        return DiscCheck(
            self.check(grid).grid,
            settings or self.parameters,
            self.margin,
            narrows_to_goal=self.narrows_to_goal,
            robot_radius=self.robot_radius,
        )

    def body_check(self, grid: Grid, settings: CommonParameters | None = None) -> BodyCheck:
        """Return the last check on `grid`, for the motions of the robot."""
        read = self.check(grid).grid
        return BodyCheck(read, settings or self.parameters, self.footprint, self.limits)


class _Surveying(Method[Any]):
    """What a planner with no `Method` inherits: it calls `_survey` with what has changed."""

    def __init__(self, planner: Planner[Any]) -> None:
        self._planner = planner
        self._unsurveyed: list[Box | None] = []

    def route(self, terrain: Terrain, query: base.Query, stop: Stop) -> Route:
        raise TypeError(f"{type(self._planner).__name__} needs a Method, or a _route of its own")

    def reset(self, terrain: Terrain, parameters: Any) -> None:
        self._unsurveyed = [None]

    def invalidate(self, terrain: Terrain, parameters: Any, change: Change) -> None:
        earlier = self._unsurveyed.pop() if self._unsurveyed else change.bounds()
        self._unsurveyed = [earlier and change.bounds().union(earlier)]

    def precompute(self, terrain: Terrain, parameters: Any, stop: Stop) -> None:
        if self._unsurveyed:
            self._planner._survey(terrain, self._unsurveyed[0], stop)
            self._unsurveyed.clear()


class _Hooks(Method[Any]):
    """The method that a subclass's hooks and flags amount to."""

    def __init__(self, planner: Planner[Any]) -> None:
        self._planner, self._inherited = planner, planner._inherited
        self.name, self.Parameters = planner.name, planner.Parameters
        self.query_parameters = planner.query_parameters
        disc: Any = "width" if planner.fits_footprints else "outer disc"
        self.abilities = Abilities(
            disc if planner.has_disc_method else "body",
            planner.steers,
            planner.narrows_to_goal,
            planner.finds_narrow_passages,
            planner.on_demand,
        )

    def _read(self, name: str, parameters: Any) -> Any:
        with self._planner._as_asked(parameters):
            return getattr(self._planner, name)

    def _call(self, name: str, parameters: Any, *arguments: Any) -> None:
        with self._planner._as_asked(parameters):
            getattr(self._planner, name)(*arguments)

    def route(self, terrain: Terrain, query: base.Query, stop: Stop) -> Route:
        planner, request, region = self._planner, query.request, query.region
        with planner._as_asked(request.parameters, request.progress):
            earlier = Query(
                query.start,
                query.goal,
                query.start_cell,
                query.goal_cell,
                region.pose,
                query.other_length,
                not query.check.fits(query.start),
                region.heading,
                region.tolerance,
                query.partial_towards,
                check=planner.disc_check(terrain.grid),
                source=query,
            )
            return planner._route(terrain, earlier, stop)

    def radius(self, parameters: Any) -> Any:
        return self._read("robot_radius", parameters)

    def margin(self, parameters: Any, radius: float) -> Any:
        return self._read("margin", parameters)

    def margin_is_binding(self, parameters: Any) -> Any:
        return self._read("insists_on_margin", parameters)

    def without_margin(self, parameters: Any) -> dict[str, Any]:
        return self._inherited.without_margin(parameters)

    def field_range(self, parameters: Any, margin: float) -> Any:
        return self._read("field_range", parameters)

    def reset(self, terrain: Terrain, parameters: Any) -> None:
        self._call("_reset", parameters, terrain)

    def invalidate(self, terrain: Terrain, parameters: Any, change: Change) -> None:
        self._call("_invalidate", parameters, terrain, change)

    def move(self, terrain: Terrain, parameters: Any, change: Change) -> None:
        self._call("_move", parameters, terrain, change)

    def precompute(self, terrain: Terrain, parameters: Any, stop: Stop) -> None:
        self._call("_precompute", parameters, terrain, stop)

    def twin(self, parameters: Any) -> Method[Any]:
        return type(self._planner)(parameters).method

    def cost(self, terrain: Terrain, parameters: Any, points: FloatArray) -> float:
        return self._inherited.cost(terrain, parameters, points)

    def budget(self, request: model.Request) -> Budget | None:
        return self._inherited.budget(request)

    def details_for_body(self, parameters: Any) -> dict[str, Any]:
        return self._inherited.details_for_body(parameters)
