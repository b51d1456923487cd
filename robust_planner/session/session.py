"""The session: messages go in, plans come out."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from robust_planner import tours
from robust_planner.arrays import Pose
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.grid import Grid
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Plan
from robust_planner.planners.base import Planner
from robust_planner.session.errors import NoGridError, TransformError
from robust_planner.session.grids import FramedGrid, Grids
from robust_planner.session.keeping import Keeper, Leg, earlier_order
from robust_planner.session.locator import Locator
from robust_planner.session.messages import FramedPose, read_pose
from robust_planner.session.planners import Planners, overridden, planner_name
from robust_planner.session.settings import Configuration, Settings, footprint_radius
from robust_planner.session.transforms import Transform
from robust_planner.stop import CancelToken


@dataclass(frozen=True)
class Answer:
    """A plan, the frame and grid it was made in, and the order in which it visits the goals."""

    plan: Plan
    frame: str
    grid: Grid
    order: tuple[int, ...]


@dataclass(frozen=True)
class _Journey:
    """The last request that was planned and remembered."""

    planner_name: str
    parameters: CommonParameters
    frame: str
    legs: list[Leg]
    anchor: Transform | None
    """Where the fixed frame lay in the grid's, unless the goals were given in the grid's own."""
    stranded: bool = False
    """Whether the last replan failed, so that the robot has no path."""


class Session:
    """Holds what has been received, and plans on it.

    Other threads may call `configure`, `forget` and the `feed_` methods while one calls the rest.
    Feeding replaces immutable values and never waits for a plan; a plan uses what was there when it
    began. Bad input raises InputError and leaves the last good value in place.
    """

    def __init__(
        self,
        values: Mapping[str, Any] | None = None,
        *,
        clock: Callable[[], int] = time.time_ns,
        notify: Callable[[str], object] = lambda _text: None,
    ) -> None:
        """Take settings by name, a clock in nanoseconds, and where to say things worth a log."""
        self._notify = notify
        self._configuration = Configuration()
        self._locator = Locator(clock, self._clock_jumped, notify)
        self._grids = Grids(notify)
        self._planning = threading.RLock()
        self._planners = Planners()
        # `forget` swaps the list, so a plan that is running then remembers into a discarded one.
        self._memory: list[_Journey] = []
        self.configure(values or {})

    @property
    def settings(self) -> Settings:
        """The session's own settings."""
        return self._configuration.settings

    @property
    def grid(self) -> Grid | None:
        """The newest good grid, with its patches."""
        return newest.grid if (newest := self._grids.map) else None

    @property
    def frame(self) -> str | None:
        """The frame of the grid, and of every plan."""
        return newest.frame if (newest := self._grids.map) else None

    def configure(self, values: Mapping[str, Any]) -> None:
        """Change any of `all_settings()`, all together or not at all."""
        before = self.settings
        self._configuration = self._configuration.changed(values)
        radius = footprint_radius(self.settings.footprint)
        if radius is not None and {"footprint", "robot_radius"} & set(values):
            self._notify(
                f"the footprint is taken as its circumscribed disc, of radius {radius:.3f} m, "
                "in place of robot_radius"
            )
        if self.settings.map_topic != before.map_topic:
            self._grids.map = None
        if self.settings.grid_kind != before.grid_kind:
            self._grids.reinterpret(self.settings.grid_kind)
        if self.settings.reward_topic != before.reward_topic:
            self._grids.reward = None

    def feed_grid(self, message: Any, topic: str | None = None) -> bool:
        """Take an OccupancyGrid of any size and origin, and tell whether anything changed."""
        self._locator.read_clock()
        settings = self.settings
        return self._grids.feed_map(message, topic or settings.map_topic, settings.grid_kind)

    def feed_patch(self, message: Any) -> bool:
        """Take an OccupancyGridUpdate, and tell whether anything changed."""
        self._locator.read_clock()
        return self._grids.feed_patch(message)

    def feed_reward(self, message: Any) -> None:
        """Take an OccupancyGrid of rewards for the planners that seek them."""
        self._grids.feed_reward(message, self.settings.reward_topic)

    def feed_transforms(self, message: Any, *, static: bool = False) -> None:
        """Take a TFMessage. If some of its transforms are bad, the others still count."""
        self._locator.feed(message, static=static)

    def feed_start(self, message: Any) -> None:
        """Take a pose message or a `FramedPose` as the start for when there is no transform."""
        self._locator.start = message if isinstance(message, FramedPose) else read_pose(message)

    def forget(self) -> None:
        """Drop the current route and its goals."""
        self._memory = []

    def configured_planner(self) -> Planner[Any]:
        """Return the planner for requests that name none. It needs a grid."""
        with self._planning:
            return self._planner("", self._require_map().frame)

    def place(self, pose: FramedPose) -> Pose:
        """Return a pose in the grid's frame, or raise TransformError."""
        return self._locator.place(pose, self._require_map().frame, self.settings)

    def prepare(self, cancel: CancelToken | None = None) -> None:
        """Do the configured planner's work for the newest grid, if there is one."""
        with self._planning:
            if newest := self._grids.map:
                self._planner("", newest.frame).prepare(newest.grid, cancel=cancel)

    def plan(
        self,
        goals: Sequence[FramedPose],
        start: FramedPose | None = None,
        planner: str | None = "",
        *,
        cancel: CancelToken | None = None,
        reorder: bool = False,
        keep_last: bool = False,
        remember: bool = True,
        goal_tolerance: float | None = None,
    ) -> Answer:
        """Plan through the goals, from `start` or else from where the robot is.

        Args:
            goals: One or more poses, in any frames.
            start: Where to begin, in any frame.
            planner: A planner's name; empty and "GridBased" mean the configured one.
            cancel: Ends the call early.
            reorder: Whether to visit the goals in a shorter order.
            keep_last: Whether the last goal stays last when they are reordered.
            remember: False for a preview, which neither uses nor changes the current route.
            goal_tolerance: Replaces the parameter for this request.

        Raises:
            UnknownPlannerError, NoGridError, TransformError, PlanningError, InputError.
        """
        name = planner_name(planner or "")
        if not 1 <= len(goals) <= tours.MAX_GOALS:
            raise InputError(f"a request needs 1 to {tours.MAX_GOALS} goals, not {len(goals)}")
        with self._planning:
            self._locator.read_clock()
            memory = self._memory if remember else []
            settings, (grid, frame, _) = self.settings, self._require_map()
            keeper = Keeper(self._planner(name, frame), grid)
            parameters = keeper.planner.parameters
            # New parameters or rewards always show in the next path.
            alike = memory and memory[0].parameters is parameters and memory[0].frame == frame
            earlier = self._carried(memory[0]).legs if alike and settings.keep_route else []
            is_anchored = any(goal.frame not in ("", frame) for goal in goals)
            anchor = self._locator.anchor(frame, settings) if is_anchored else None
            with (
                _dropped_on_failure(memory),
                overridden(keeper.planner, goal_tolerance=goal_tolerance),
            ):
                if start is None:
                    here = self._locator.robot(frame, settings)
                else:
                    here = self._locator.place(start, frame, settings)
                poses = self._locator.place_goals(goals, frame, settings, remember=remember)
                order = list(range(len(poses)))
                if reorder:
                    order = earlier_order(poses, earlier) or tours.order_goals(
                        keeper.planner, grid, here, poses, keep_last=keep_last, cancel=cancel
                    )
                ordered = [poses[index] for index in order]
                plan, legs = keeper.plan(here, ordered, earlier, settings.route_slack, cancel)
            memory[:] = [_Journey(name, parameters, frame, legs, anchor)]
            return Answer(plan, frame, grid, tuple(order))

    def is_blocked(self) -> bool:
        """Tell whether the newest grid blocks what is left of the current path.

        It also does while the last `replan` has left the robot with no path at all.
        """
        with self._planning:
            memory, newest = self._memory, self._grids.map
            if not memory or newest is None:
                return False
            if memory[0].frame != newest.frame:
                memory.clear()
                return False
            keeper = Keeper(self._planner(memory[0].planner_name, newest.frame), newest.grid)
            self._follow(memory, keeper)
            return any(j.stranded or any(map(keeper.is_blocked, j.legs)) for j in memory)

    def replan(self, cancel: CancelToken | None = None) -> Answer:
        """Plan again, from where the robot is, to those of the current goals that are left."""
        with self._planning:
            memory = self._memory
            if not memory:
                raise InputError("there is no current goal to plan to again")
            journey = self._carried(memory[0])
            goals = [FramedPose(leg.goal, journey.frame) for leg in journey.legs]
            try:
                answer = self.plan(goals, planner=journey.planner_name, cancel=cancel)
            except (PlanningError, TransformError):
                memory[:] = [replace(journey, stranded=True)]
                raise
            memory[:] = [replace(planned, anchor=journey.anchor) for planned in memory]
            return answer

    def _carried(self, journey: _Journey) -> _Journey:
        """Keep a journey where it is in the world, on a grid whose frame moves, such as odom."""
        anchor = journey.anchor and self._locator.anchor(journey.frame, self.settings)
        if journey.anchor is None or anchor is None or anchor == journey.anchor:
            return journey
        shift = anchor @ journey.anchor.inverse()
        return replace(journey, legs=[leg.moved(shift) for leg in journey.legs], anchor=anchor)

    def _follow(self, memory: list[_Journey], keeper: Keeper) -> None:
        """Drop what the robot has driven from the journey, and the journey once it is over."""
        journey = memory[0] = self._carried(memory[0])
        try:
            robot = self._locator.robot(journey.frame, self.settings)
        except TransformError:
            return  # With the robot lost, all of the path that was left still counts.
        legs = keeper.advanced(journey.legs, robot)
        over = len(legs) == 1 and keeper.has_arrived(legs[0], robot)
        memory[:] = [] if over else [replace(journey, legs=legs)]

    def _require_map(self) -> FramedGrid:
        if (newest := self._grids.map) is None:
            raise NoGridError(f"no full grid has arrived on '{self.settings.map_topic}' yet")
        return newest

    def _planner(self, name: str, frame: str) -> Planner[Any]:
        return self._planners.get(name, self._configuration, self._grids.reward, frame)

    def _clock_jumped(self, seconds: float) -> None:
        self.forget()
        self._grids.forget_time()
        self._notify(f"the clock jumped back {seconds:.1f} s: dropped the transforms and the route")


@contextlib.contextmanager
def _dropped_on_failure(memory: list[_Journey]) -> Iterator[None]:
    """Keep an old goal from being replanned to, unasked, after a newer one has failed."""
    try:
        yield
    except (PlanningError, TransformError) as error:
        if getattr(error, "reason", None) != Reason.CANCELLED:
            memory.clear()
        raise
