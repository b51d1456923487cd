"""The session: messages go in, plans come out."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from robust_planner import tours
from robust_planner.arrays import Pose
from robust_planner.errors import InputError, PlanningError, Reason, did_you_mean
from robust_planner.grid import Grid
from robust_planner.parameters import specs
from robust_planner.plan import Plan
from robust_planner.planners.base import Planner
from robust_planner.planners.registry import PLANNER_NAMES, planner_class
from robust_planner.session.errors import NoGridError, TransformError, UnknownPlannerError
from robust_planner.session.keeping import Keeper, Leg
from robust_planner.session.locator import Locator
from robust_planner.session.messages import FramedPose, apply_patch, read_grid, read_pose
from robust_planner.session.settings import Configuration, Settings, footprint_radius
from robust_planner.stop import CancelToken

_CONFIGURED_PLANNER_IDS = ("", "gridbased")  # GridBased is what Nav2's stock trees ask for.


@dataclass(frozen=True)
class Answer:
    """A plan, the frame and grid it was made in, and the order in which it visits the goals."""

    plan: Plan
    frame: str
    grid: Grid
    order: tuple[int, ...]


class _Layer(NamedTuple):
    grid: Grid
    frame: str
    topic: str


@dataclass(frozen=True)
class _Journey:
    """The last request that was planned and remembered."""

    planner_id: str
    planner: Planner[Any]
    frame: str
    legs: list[Leg]
    stranded: bool = False
    """Whether the last replan failed, so that the robot has no path."""


class Session:
    """Holds what has been received, and plans on it.

    One thread may call `configure`, `forget` and the `feed_` methods while another calls the rest.
    Feeding replaces immutable values and never waits for a plan; a plan uses what was there when it
    began. Bad input raises InputError and leaves the last good value in place.
    """

    def __init__(
        self,
        values: Mapping[str, Any] | None = None,
        *,
        clock: Callable[[], int] = time.time_ns,
        notify: Callable[[str], object] = lambda text: None,
    ) -> None:
        """Take settings by name, a clock in nanoseconds, and where to say things worth a log."""
        self._notify = notify
        self._configuration = Configuration()
        self._locator = Locator(clock, self._clock_jumped)
        self._map: _Layer | None = None
        self._reward: _Layer | None = None
        self._planning = threading.RLock()
        self._planners: dict[str, tuple[object, Planner[Any]]] = {}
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
        return self._map.grid if self._map else None

    @property
    def frame(self) -> str | None:
        """The frame of the grid, and of every plan."""
        return self._map.frame if self._map else None

    def check(self, values: Mapping[str, Any]) -> None:
        """Raise InputError if `configure` would."""
        self._configuration.changed(values)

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
        if self._map and self.settings.grid_kind != before.grid_kind:
            grid, frame, topic = self._map
            self._adopt(
                Grid(grid.data, grid.resolution, grid.origin, self._kind(topic)), frame, topic
            )

    def feed_grid(self, message: Any, topic: str | None = None) -> bool:
        """Take an OccupancyGrid of any size and origin, and tell whether anything changed."""
        topic = topic or self.settings.map_topic
        self._locator.read_clock()
        return self._adopt(*read_grid(message, self._kind(topic)), topic)

    def feed_patch(self, message: Any) -> bool:
        """Take an OccupancyGridUpdate, and tell whether anything changed."""
        if self._map is None:
            raise InputError(
                "a patch arrived before any full grid, so there is nothing to apply it to; "
                "set always_send_full_costmap: true on the costmap"
            )
        grid, frame, topic = self._map
        return self._adopt(apply_patch(message, grid, frame), frame, topic)

    def feed_reward(self, message: Any) -> None:
        """Take an OccupancyGrid of rewards for the planners that seek them."""
        reward = _Layer(*read_grid(message, "occupancy"), self.settings.reward_topic)
        if reward != self._reward:
            self._reward = reward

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
            if layer := self._map:
                self._planner("", layer.frame).prepare(layer.grid, cancel=cancel)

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

        Raises:
            UnknownPlannerError, NoGridError, TransformError, PlanningError, InputError.
        """
        planner_id = _planner_id(planner or "")
        if not 1 <= len(goals) <= tours.MAX_GOALS:
            raise InputError(f"a request needs 1 to {tours.MAX_GOALS} goals, not {len(goals)}")
        with self._planning:
            self._locator.read_clock()
            memory = self._memory if remember else []
            settings, (grid, frame, _) = self.settings, self._require_map()
            keeper = Keeper(self._planner(planner_id, frame), grid)
            if start is None:
                here = self._locator.robot(frame, settings)
            else:
                here = self._locator.place(start, frame, settings)
            poses = self._locator.place_goals(goals, frame, settings, remember=remember)
            # New parameters make a new planner, and so always show in the next path.
            alike = memory and memory[0].planner is keeper.planner and memory[0].frame == frame
            earlier = memory[0].legs if alike and settings.keep_route else []
            order = list(range(len(poses)))
            try:
                if reorder:
                    order = _earlier_order(poses, earlier) or tours.order_goals(
                        keeper.planner, grid, here, poses, keep_last=keep_last, cancel=cancel
                    )
                ordered = [poses[index] for index in order]
                plan, legs = _planned(keeper, here, ordered, earlier, settings.route_slack, cancel)
            except PlanningError as error:
                if error.reason != Reason.CANCELLED:
                    memory.clear()
                raise
            memory[:] = [_Journey(planner_id, keeper.planner, frame, legs)]
            return Answer(plan, frame, grid, tuple(order))

    def is_blocked(self) -> bool:
        """Tell whether the newest grid blocks what is left of the current path.

        It also does while the last `replan` has left the robot with no path at all.
        """
        with self._planning:
            memory, layer = self._memory, self._map
            if not memory or layer is None:
                return False
            if memory[0].frame != layer.frame:
                memory.clear()
                return False
            keeper = Keeper(self._planner(memory[0].planner_id, layer.frame), layer.grid)
            self._follow(memory, keeper)
            return any(j.stranded or any(map(keeper.is_blocked, j.legs)) for j in memory)

    def replan(self, cancel: CancelToken | None = None) -> Answer:
        """Plan again, from where the robot is, to those of the current goals that are left."""
        with self._planning:
            memory = self._memory
            if not memory:
                raise InputError("there is no current goal to plan to again")
            journey = memory[0]
            goals = [FramedPose(leg.goal, journey.frame) for leg in journey.legs]
            try:
                return self.plan(goals, planner=journey.planner_id, cancel=cancel)
            except (PlanningError, TransformError):
                memory[:] = [replace(journey, stranded=True)]
                raise

    def _follow(self, memory: list[_Journey], keeper: Keeper) -> None:
        """Drop what the robot has driven from the journey, and the journey once it is over."""
        journey = memory[0]
        try:
            robot = self._locator.robot(journey.frame, self.settings)
        except TransformError:
            return  # With the robot lost, all of the path that was left still counts.
        legs = keeper.advanced(journey.legs, robot)
        over = len(legs) == 1 and keeper.has_arrived(legs[0], robot)
        memory[:] = [] if over else [replace(journey, legs=legs)]

    def _kind(self, topic: str) -> str:
        if self.settings.grid_kind != "auto":
            return self.settings.grid_kind
        return "costmap" if "costmap" in topic.lower() else "occupancy"

    def _adopt(self, grid: Grid, frame: str, topic: str) -> bool:
        before, layer = self._map, _Layer(grid, frame, topic)
        if layer == before:
            return False  # Planners know the grid that they prepared by its identity.
        self._map = layer
        if before is None or before.grid.kind != grid.kind:
            meaning = "a Nav2 costmap" if grid.kind == "costmap" else "occupancy probabilities"
            self._notify(f"reading '{topic}' as {meaning} (grid_kind: {self.settings.grid_kind})")
        return True

    def _require_map(self) -> _Layer:
        if self._map is None:
            raise NoGridError(f"no full grid has arrived on '{self.settings.map_topic}' yet")
        return self._map

    def _planner(self, planner_id: str, frame: str) -> Planner[Any]:
        """Return a planner, which is kept with its per-map work until its parameters change."""
        configuration, overrides = self._configuration, {}
        name = planner_id or configuration.settings.planner
        kind = planner_class(name)
        own = specs(kind.Parameters)
        if (reward := self._reward) and "reward_map" in own:
            if reward.frame != frame:
                raise InputError(f"the rewards are in frame '{reward.frame}', not in '{frame}'")
            overrides["reward_map"] = reward.grid
        given = {key: value for key, value in configuration.options.items() if key in own}
        recipe = given | overrides, configuration.settings.footprint
        if name not in self._planners or self._planners[name][0] != recipe:
            self._planners[name] = (recipe, kind(configuration.parameters(name, **overrides)))
        return self._planners[name][1]

    def _clock_jumped(self, seconds: float) -> None:
        self.forget()
        self._notify(f"the clock jumped back {seconds:.1f} s: dropped the transforms and the route")


def _planner_id(requested: str) -> str:
    """Return a planner's name, or nothing for the configured one."""
    name = requested.strip().lower()
    if name in _CONFIGURED_PLANNER_IDS:
        return ""
    if name not in PLANNER_NAMES:
        raise UnknownPlannerError(
            f"unknown planner '{requested}'; {did_you_mean(name, PLANNER_NAMES)}"
        )
    return name


def _earlier_order(goals: list[Pose], earlier: list[Leg]) -> list[int]:
    """Return the order that these goals already have, since a tour can flip-flop too."""
    order: list[int] = []
    for leg in earlier[-len(goals) :]:
        order += [i for i, goal in enumerate(goals) if leg.ends_at(goal) and i not in order][:1]
    return order if len(order) == len(goals) else []


def _planned(
    keeper: Keeper,
    start: Pose,
    goals: list[Pose],
    earlier: list[Leg],
    slack: float,
    cancel: CancelToken | None,
) -> tuple[Plan, list[Leg]]:
    """Return a plan through the goals, and its legs to remember."""
    # A navigator drops goals from the front as it passes them, so legs pair up from the end.
    paired = ([None] * len(goals) + earlier)[-len(goals) :]
    legs: list[Leg] = []

    def plan_leg(here: Pose, goal: Pose) -> Plan:
        old = paired[len(legs)]
        if old and old.ends_at(goal):
            plan, leg = keeper.replan(old, here, slack, cancel)
        else:
            plan = keeper.planner.plan(keeper.grid, here, goal, cancel=cancel)
            leg = Leg(goal, plan)
        legs.append(leg)
        return plan

    plans = tours.plan_legs(plan_leg, start, goals)
    joined = tours.join_legs(plans)
    kept = any(plan.details.get("kept_route") for plan in plans)
    return replace(joined, details=joined.details | {"kept_route": kept}), legs
