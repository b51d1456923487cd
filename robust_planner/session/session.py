"""The session: messages go in, plans come out."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from robust_planner import tours
from robust_planner.arrays import FloatArray, Pose
from robust_planner.errors import InputError, PlanningError
from robust_planner.grid import Grid
from robust_planner.pipeline import MAX_NEAREST_GOALS, Planner
from robust_planner.progress import Progress
from robust_planner.routes import Answer, RouteRequest, RouteTracker
from robust_planner.session.covariance import differs, position_error
from robust_planner.session.errors import NoGridError, TransformError
from robust_planner.session.footprints import footprint_radius, size_parameters
from robust_planner.session.grids import FramedGrid, Grids
from robust_planner.session.locator import Locator
from robust_planner.session.messages import FramedPose, read_corners, read_pose
from robust_planner.session.nav2_options import Nav2Options
from robust_planner.session.outline import OutlineWatch
from robust_planner.session.planners import Planners, planner_name
from robust_planner.session.settings import Configuration, Settings, all_settings
from robust_planner.session.speed_filter import SpeedFilter
from robust_planner.stop import CancelToken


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
        self._nav2_options = Nav2Options()
        self._speed_filter: SpeedFilter | None = None
        # `forget` swaps it, so a plan that is running then is remembered by a discarded one.
        self._tracker = RouteTracker()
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
        if self.settings.speed_filter_topic != before.speed_filter_topic:
            self._speed_filter = None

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

    def feed_speed_filter(self, speed_filter: SpeedFilter | None) -> None:
        """Take the speed limits of Nav2's speed filter, or with None drop them."""
        if speed_filter and not self._speed_filter:
            self._notify(f"counting the speed limits of '{self.settings.speed_filter_topic}'")
        self._speed_filter = speed_filter and speed_filter.after(self._speed_filter)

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
        self._tracker = RouteTracker()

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
                if not (planner.abilities.on_demand and planner.terrain(newest.grid).has_moved):
                    planner.prepare(newest.grid, cancel=cancel)

    def plan_through(
        self,
        goals: Sequence[FramedPose],
        start: FramedPose | None = None,
        planner: str | None = "",
        *,
        cancel: CancelToken | None = None,
    ) -> Answer:
        """Plan through the goals in the order given, and make that the current route.

        Args:
            goals: One or more poses, in any frames.
            start: Where to begin, in any frame, if not where the robot is.
            planner: A planner's name or id; empty and "GridBased" mean the configured one.
            cancel: Ends the call early.

        Raises:
            UnknownPlannerError, NoGridError, TransformError, PlanningError, InputError.
        """
        with self._planning:
            asked = self._ask_to_drive(goals, start, planner, cancel)
            return self._tracker.plan_through(asked)

    def plan_tour(
        self,
        goals: Sequence[FramedPose],
        start: FramedPose | None = None,
        planner: str | None = "",
        *,
        keep_last: bool = False,
        cancel: CancelToken | None = None,
    ) -> Answer:
        """Do as `plan_through` does, in a shorter order. With `keep_last` the last stays last."""
        with self._planning:
            asked = self._ask_to_drive(goals, start, planner, cancel)
            return self._tracker.plan_tour(asked, keep_last=keep_last)

    def plan_to_nearest(
        self, goals: Sequence[FramedPose], *, cancel: CancelToken | None = None
    ) -> Answer:
        """Do as `plan_through` does, to only the goal that is cheapest to reach."""
        with self._planning:
            asked = self._ask_to_drive(goals, None, "", cancel, MAX_NEAREST_GOALS)
            return self._tracker.plan_to_nearest(asked)

    def plan_leg(
        self, poses: Sequence[Pose], *, is_later: bool, cancel: CancelToken | None = None
    ) -> Answer:
        """Plan from the first pose through the others, as one leg of planner_server's request."""
        start, *goals = map(FramedPose, poses)
        with self._planning:
            asked = self._ask(goals, start, "", cancel)
            asked = replace(asked, request=self._nav2_options.applied_to(asked.request))
            distance = self.settings.partial_stop_distance
            return self._tracker.plan_leg(asked, is_later=is_later, stop_distance=distance)

    def preview(
        self,
        goals: Sequence[FramedPose],
        start: FramedPose | None = None,
        *,
        cancel: CancelToken | None = None,
        **options: Any,
    ) -> Answer:
        """Plan with these request options, and neither use nor change the current route."""
        with self._planning:
            asked = self._ask(goals, start, "", cancel).with_options(**options)
            return RouteTracker().plan_through(asked)

    def is_blocked(self) -> bool:
        """Tell whether the newest grid blocks what is left of the current path.

        It also does while the last `replan` has left the robot with no path at all.
        """
        with self._planning:
            tracker, newest = self._tracker, self._grids.map
            if tracker.route is None or newest is None:
                return False
            if tracker.route.frame != newest.frame:
                tracker.route = None
                return False
            planner = self._planner(tracker.route.planner_id, newest.frame)
            self._carry(tracker)
            # With the robot lost, all of the path that was left still counts.
            with contextlib.suppress(TransformError):
                robot = self._locator.robot(newest.frame, self.settings)
                tracker.follow(planner, newest.grid, robot, self._locator.read_clock())
            return tracker.is_blocked(planner, newest.grid)

    def replan(self, cancel: CancelToken | None = None) -> Answer:
        """Plan again, from where the robot is, to those of the current goals that are left."""
        with self._planning:
            tracker = self._tracker
            self._carry(tracker)
            if (route := tracker.route) is None:
                raise InputError("there is no current goal to plan to again")
            goals = [FramedPose(leg.goal, route.frame) for leg in route.legs]
            try:
                asked = self._ask_to_drive(goals, None, route.planner_id, cancel)
                return self._tracker.plan_through(
                    replace(asked, anchor=asked.anchor or route.anchor)
                )
            except (PlanningError, TransformError, NoGridError):
                tracker.route = replace(route, is_stranded=True)
                raise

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
        leg: Any = None,
    ) -> Answer:
        """Forward the released call, whose flags choose among the methods above.

        `leg` stands in for the current route: a list to hold one, a `Progress` and options.
        """
        is_driven = remember and not leg
        ask = self._ask_to_drive if is_driven else self._ask
        leg = leg or ([], Progress(), {"goal_tolerance": goal_tolerance})
        memory, progress, options = leg
        with self._planning:
            most = MAX_NEAREST_GOALS if nearest else tours.MAX_GOALS
            asked = ask(goals, start, planner, cancel, most)
            asked = replace(asked, request=replace(asked.request, progress=progress))
            asked = asked.with_options(**{k: v for k, v in options.items() if v is not None})
            tracker = self._tracker if is_driven else RouteTracker(*memory)
            try:
                if nearest:
                    return tracker.plan_to_nearest(asked)
                if reorder:
                    return tracker.plan_tour(asked, keep_last=keep_last)
                return tracker.plan_through(asked)
            finally:
                memory[:] = [tracker.route] if tracker.route else []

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

    def _ask(
        self,
        goals: Sequence[FramedPose],
        start: FramedPose | None,
        planner_id: str | None,
        cancel: CancelToken | None,
        most: int = tours.MAX_GOALS,
    ) -> RouteRequest:
        """Return a request on the newest grid and in its frame. It leaves the route as it is."""
        name = planner_name(planner_id or "", self._configuration)
        if not 1 <= len(goals) <= most:
            raise InputError(f"a request needs 1 to {most} goals, not {len(goals)}")
        settings, (grid, frame, _) = self.settings, self.require_fresh_grid()
        planner, locator = self._planner(name, frame), self._locator
        is_anchored = any(goal.frame not in ("", frame) for goal in goals)
        anchor = locator.anchor(frame, settings) if is_anchored else None
        here = locator.place(start, frame, settings) if start else locator.robot(frame, settings)
        poses = locator.place_goals(goals, frame, settings)
        request = planner.request(grid, here, poses[-1], cancel=cancel)
        keeping = settings.keep_route, settings.route_slack
        return RouteRequest(
            planner, name, request, poses, locator.read_clock(), frame, anchor, *keeping
        )

    def _ask_to_drive(
        self,
        goals: Sequence[FramedPose],
        start: FramedPose | None,
        planner_id: str | None,
        cancel: CancelToken | None,
        most: int = tours.MAX_GOALS,
    ) -> RouteRequest:
        """Do as `_ask` does, for goals that take the place of the current ones."""
        try:
            asked = self._ask(goals, start, planner_id, cancel, most)
            self._locator.pin(goals, asked.frame, self.settings)
        except TransformError:
            self._tracker.route = None  # Or the old goals would be replanned to, unasked.
            raise
        self._carry(self._tracker)
        return asked

    def _carry(self, tracker: RouteTracker) -> None:
        """Bring the route up to date with the transforms."""
        if (route := tracker.route) and route.anchor:
            tracker.route = route.carried(self._locator.anchor(route.frame, self.settings))

    def _require_map(self) -> FramedGrid:
        if (newest := self._grids.map) is None:
            raise NoGridError(f"no full grid has arrived on '{self.settings.map_topic}' yet")
        return newest

    def _planner(self, name: str, frame: str) -> Planner[Any]:
        mask = None
        if limits := self._speed_filter:
            origin = FramedPose(limits.origin, limits.frame)
            mask = limits.mask_at(self._locator.place(origin, frame, self.settings))
        return self._planners.get(name, self._configuration, self._grids.reward, frame, mask)

    def _clock_jumped(self, seconds: float) -> None:
        self.forget()
        self._grids.forget_time()
        self._grids.arrivals.restart(self._locator.read_clock())
        self._outline.forget_time()
        self._notify(f"the clock jumped back {seconds:.1f} s: dropped the transforms and the route")
