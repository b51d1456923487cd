"""The session: messages go in, plans come out."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from robust_planner import tours
from robust_planner.arrays import FloatArray, Pose
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.grid import Grid
from robust_planner.plan import Plan
from robust_planner.planners.base import MAX_NEAREST_GOALS, Planner
from robust_planner.progress import Progress
from robust_planner.session.covariance import differs, position_error
from robust_planner.session.errors import NoGridError, TransformError
from robust_planner.session.footprints import footprint_radius, size_parameters
from robust_planner.session.grids import FramedGrid, Grids
from robust_planner.session.journeys import Journey, Memory, OneLeg
from robust_planner.session.keeping import Keeper, Leg, earlier_order
from robust_planner.session.locator import Locator
from robust_planner.session.messages import FramedPose, read_corners, read_pose
from robust_planner.session.outline import OutlineWatch
from robust_planner.session.planners import Planners, overridden, planner_name
from robust_planner.session.settings import Configuration, Settings, all_settings
from robust_planner.session.trips import TripLog
from robust_planner.stop import CancelToken


@dataclass(frozen=True)
class Answer:
    """A plan, the frame and grid it was made in, and the order in which it visits the goals."""

    plan: Plan
    frame: str
    grid: Grid
    order: tuple[int, ...]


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
        self._configuring = threading.Lock()
        self._locator = Locator(clock, self._clock_jumped, notify)
        self._grids = Grids(notify)
        self._outline = OutlineWatch(self._locator)
        self._planning = threading.RLock()
        self._planners = Planners()
        # `forget` swaps the list, so a plan that is running then remembers into a discarded one.
        self._memory: Memory = []
        self._trip = TripLog()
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
        with self._configuring:
            before, self._configuration = self.settings, self._changed(values)
        is_resized = {"footprint", "robot_radius"} & set(values)
        if is_resized and footprint_radius(self.settings.footprint):
            size = self._configuration.describe_size()
            self._notify(f"the footprint outranks robot_radius: the robot is {size}")
        if self.settings.map_topic != before.map_topic:
            self._grids.forget_map()
        if self.settings.follow_footprint != before.follow_footprint:
            self._outline = OutlineWatch(self._locator)
        if self.settings.grid_kind != before.grid_kind:
            self._grids.reinterpret(self.settings.grid_kind)
        if self.settings.reward_topic != before.reward_topic:
            self._grids.reward = None

    def check(self, values: Mapping[str, Any]) -> None:
        """Raise the InputError that `configure` would, and change nothing."""
        self._changed(values)

    def feed_grid(self, message: Any, topic: str | None = None) -> bool:
        """Take an OccupancyGrid of any size and origin, and tell whether anything changed."""
        now_ns, settings = self._locator.read_clock(), self.settings
        changed = self._grids.feed_map(message, topic or settings.map_topic, settings.grid_kind)
        self._grids.arrivals.note(now_ns)
        return changed

    def feed_costmap(self, grid: Grid, frame: str) -> None:
        """Take a costmap that was read in place, and so has no age."""
        self._locator.read_clock()
        self._grids.map = FramedGrid(grid, frame, "")

    def feed_patch(self, message: Any) -> bool:
        """Take an OccupancyGridUpdate, and tell whether anything changed."""
        now_ns = self._locator.read_clock()
        changed = self._grids.feed_patch(message)
        self._grids.arrivals.note(now_ns)
        return changed

    def feed_footprint(self, message: Any) -> bool:
        """Take the Polygon that is sent to a costmap to change the robot, and tell if it did."""
        corners = read_corners(message)
        self._outline.outdate()
        return self.settings.follow_footprint != "never" and self.resize(corners)

    def feed_published_footprint(self, message: Any) -> bool:
        """Take the PolygonStamped that a costmap publishes, and tell whether the robot changed."""
        corners = self._outline.news(message, self.settings)
        return corners is not None and self.resize(corners, footprint_padding=0.0)

    def resize(self, corners: FloatArray, **padding: float) -> bool:
        """Give the robot an outline, in its base frame, and tell whether that changed its size.

        It holds even if the planner can't work with it: requests then fail, which is safer than
        planning for the robot that was.
        """
        with self._configuring:
            before = self._configuration
            after = self._configuration = replace(
                before, live_size=size_parameters(corners) | padding
            )
        if changed := after.live_size != before.live_size and after.size != before.size:
            self._notify(f"following the costmap's footprint: {after.describe_size()}")
        return changed

    def feed_covariance(self, covariance: Sequence[float]) -> bool:
        """Take the 36 values of the localiser's pose, and tell if the error has clearly changed."""
        error = position_error(covariance)
        with self._configuring:
            if changed := differs(error, self._configuration.live_error):
                self._configuration = replace(self._configuration, live_error=round(error, 4))
        if changed:
            self._notify(f"following the localiser's covariance: an error of {error:.3f} m")
        return changed

    def feed_reward(self, message: Any) -> None:
        """Take an OccupancyGrid of rewards for the planners that seek them."""
        self._grids.feed_reward(message, self.settings.reward_topic)

    def feed_transforms(self, message: Any, *, static: bool = False) -> None:
        """Take a TFMessage. If some of its transforms are bad, the others still count."""
        self._locator.feed(message, static=static)

    def feed_start(self, message: Any) -> None:
        """Take a pose message or a `FramedPose` as the start for when there is no transform."""
        self._locator.start = message if isinstance(message, FramedPose) else read_pose(message)

    def require_fresh_grid(self) -> FramedGrid:
        """Return the newest grid, or raise NoGridError if there is none or it is too old."""
        newest = self._require_map()
        self._grids.arrivals.require_fresh(
            self._locator.read_clock(),
            self.settings.max_grid_age,
            newest.topic,
            is_costmap=newest.grid.kind == "costmap",
        )
        return newest

    def forget(self) -> None:
        """Drop the current route and its goals."""
        self._memory, self._trip = [], TripLog()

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

    def anticipate(self, cancel: CancelToken | None = None) -> None:
        """Do as `prepare` does, but not for a window on the move.

        A goal would have to wait for that work, and for most planners the next move undoes it.
        """
        with self._planning:
            if newest := self._grids.map:
                planner = self._planner("", newest.frame)
                if not (planner.on_demand and planner.terrain(newest.grid).has_moved):
                    planner.prepare(newest.grid, cancel=cancel)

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
        nearest: bool = False,
        leg: OneLeg | None = None,
    ) -> Answer:
        """Plan through the goals, from `start` or else from where the robot is.

        Args:
            goals: One or more poses, in any frames.
            start: Where to begin, in any frame.
            planner: A planner's name or id; empty and "GridBased" mean the configured one.
            cancel: Ends the call early.
            reorder: Whether to visit the goals in a shorter order.
            keep_last: Whether the last goal stays last when they are reordered.
            remember: False for a preview, which neither uses nor changes the current route.
            goal_tolerance: Replaces the parameter for this request.
            nearest: Whether to go only to the goal that is cheapest to reach.
            leg: Stands in for the current route, for a caller that keeps several.

        Raises:
            UnknownPlannerError, NoGridError, TransformError, PlanningError, InputError.
        """
        name = planner_name(planner or "", self._configuration)
        most = MAX_NEAREST_GOALS if nearest else tours.MAX_GOALS
        if not 1 <= len(goals) <= most:
            raise InputError(f"a request needs 1 to {most} goals, not {len(goals)}")
        with self._planning:
            settings, (grid, frame, _) = self.settings, self.require_fresh_grid()
            memory = leg.memory if leg else self._memory if remember else []
            keeper = Keeper(self._planner(name, frame), grid)
            parameters = keeper.planner.parameters
            # New parameters or rewards always show in the next path.
            alike = memory and memory[0].parameters is parameters and memory[0].frame == frame
            earlier = self._carried(memory[0]).legs if alike and settings.keep_route else []
            is_anchored = any(goal.frame not in ("", frame) for goal in goals)
            anchor = self._locator.anchor(frame, settings) if is_anchored else None
            rules = leg.rules if leg else {"goal_tolerance": goal_tolerance}
            with (
                _dropped_on_failure(memory),
                overridden(keeper.planner, **rules),
            ):
                if start is None:
                    here = self._locator.robot(frame, settings)
                else:
                    here = self._locator.place(start, frame, settings)
                poses = self._locator.place_goals(goals, frame, settings, remember=remember)
                progress = leg.progress if leg else Progress()
                if remember and not leg:
                    progress = self._trip.request(poses, here, self._locator.read_clock())
                with keeper.planner.underway(progress):
                    if nearest:
                        order, plan, legs = _to_nearest(keeper, here, poses, cancel)
                    else:
                        order = list(range(len(poses)))
                        if reorder:
                            order = _good_order(keeper, here, poses, earlier, keep_last, cancel)
                        ordered, slack = [poses[index] for index in order], settings.route_slack
                        plan, legs = keeper.plan(here, ordered, earlier, slack, cancel)
            memory[:] = [Journey(name, parameters, frame, legs, anchor)]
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
            except (PlanningError, TransformError, NoGridError):
                memory[:] = [replace(journey, stranded=True)]
                raise
            memory[:] = [replace(planned, anchor=journey.anchor) for planned in memory]
            return answer

    def _changed(self, values: Mapping[str, Any]) -> Configuration:
        """Return the configuration with new values, less what they outdate of what was heard."""
        before = self._configuration
        given = {**vars(before.settings), **before.options}
        news = {name for name, value in values.items() if value != given.get(name)}
        live_size, live_error = dict(before.live_size), before.live_error
        if news & {"footprint", "robot_radius"} or values.get("follow_footprint") == "never":
            live_size = {}
        elif "footprint_padding" in news and "footprint_padding" in live_size:
            # A published outline has the costmap's padding in it, so only the change counts.
            padding = all_settings()["footprint_padding"].coerce(values["footprint_padding"])
            more = padding - given.get("footprint_padding", 0.0)
            live_size["footprint_padding"] = max(live_size["footprint_padding"] + more, 0.0)
        if "covariance_topic" in news:
            live_error = 0.0
        return replace(before, live_size=live_size, live_error=live_error).changed(values)

    def _carried(self, journey: Journey) -> Journey:
        """Keep a journey where it is in the world, on a grid whose frame moves, such as odom."""
        anchor = journey.anchor and self._locator.anchor(journey.frame, self.settings)
        if journey.anchor is None or anchor is None or anchor == journey.anchor:
            return journey
        shift = anchor @ journey.anchor.inverse()
        return replace(journey, legs=[leg.moved(shift) for leg in journey.legs], anchor=anchor)

    def _follow(self, memory: Memory, keeper: Keeper) -> None:
        """Drop what the robot has driven from the journey, and the journey once it is over."""
        journey = memory[0] = self._carried(memory[0])
        try:
            robot = self._locator.robot(journey.frame, self.settings)
        except TransformError:
            return  # With the robot lost, all of the path that was left still counts.
        self._trip.follow(robot, self._locator.read_clock())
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
        self._grids.arrivals.restart(self._locator.read_clock())
        self._outline.forget_time()
        self._notify(f"the clock jumped back {seconds:.1f} s: dropped the transforms and the route")


def _to_nearest(
    keeper: Keeper, start: Pose, goals: list[Pose], cancel: CancelToken | None
) -> tuple[list[int], Plan, list[Leg]]:
    plan = keeper.planner.plan_to_nearest(keeper.grid, start, goals, cancel=cancel)
    index = plan.details["goal_index"]
    return [index], plan, [Leg(goals[index], plan)]


def _good_order(
    keeper: Keeper,
    start: Pose,
    goals: list[Pose],
    earlier: list[Leg],
    keep_last: bool,
    cancel: CancelToken | None,
) -> list[int]:
    return earlier_order(goals, earlier) or tours.order_goals(
        keeper.planner, keeper.grid, start, goals, keep_last=keep_last, cancel=cancel
    )


@contextlib.contextmanager
def _dropped_on_failure(memory: Memory) -> Iterator[None]:
    """Keep an old goal from being replanned to, unasked, after a newer one has failed."""
    try:
        yield
    except (PlanningError, TransformError) as error:
        if getattr(error, "reason", None) != Reason.CANCELLED:
            memory.clear()
        raise
