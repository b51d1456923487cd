"""The node's subscriptions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import (
    Polygon,
    PolygonStamped,
    PoseArray,
    PoseStamped,
    PoseWithCovarianceStamped,
)
from nav_msgs.msg import OccupancyGrid
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from robust_planner.errors import InputError
from robust_planner.ros.desk import Desk
from robust_planner.ros.optional import interfaces
from robust_planner.ros.poller import POLLED
from robust_planner.session import Answer, Session, read_pose, read_poses
from robust_planner.session.messages import read_grid
from robust_planner.session.speed_filter import FilterInfo, SpeedFilter
from robust_planner.stop import CancelToken

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

Receiver = Callable[[Any], object]


def _latched(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Inputs:
    """Feeds the session, and hands goals to the desk. A bad message is logged and dropped."""

    def __init__(self, node: Node, desk: Desk) -> None:
        self._node, self._desk = node, desk
        self._subscriptions: dict[str, list[Any]] = {}
        self._names: dict[str, str] = {}

    def connect(self) -> None:
        """Subscribe to all topics, or to those whose names the settings have changed."""
        settings = self._desk.session.settings
        # The executor takes ready subscriptions in this order, so goals come after what they need.
        for role, name, subscribe in (
            ("robot", "start_pose", self._robot),
            ("map", settings.map_topic, self._map),
            ("footprint", settings.map_topic, self._footprint),
            ("covariance", settings.covariance_topic, self._covariance),
            ("reward", settings.reward_topic, self._reward),
            ("speed filter", settings.speed_filter_topic, self._speed_filter),
            ("goal", settings.goal_topic, self._goal),
            ("tour", "tour_goals", self._tour),
            ("nearest", "nearest_goals", self._nearest),
            ("preview", "~/preview_goal", self._preview),
        ):
            if self._names.get(role) != name:
                self._drop(role)
                self._names[role] = name
                self._subscriptions[role] = subscribe(name) if name else []

    def disconnect(self) -> None:
        """Unsubscribe from everything."""
        for role in list(self._names):
            self._drop(role)

    def why_no_grid(self) -> str:
        """Say what the ROS graph shows of the grid's topic."""
        if not self._names.get("map"):
            return "no grid: map_topic is empty"
        topic = self._node.resolve_topic_name(self._names["map"])
        publishers = self._node.get_publishers_info_by_topic(topic)
        if not publishers:
            return f"no grid: nothing publishes on {topic}; check map_topic"
        if others := {p.topic_type for p in publishers} - {"nav_msgs/msg/OccupancyGrid"}:
            return f"no grid: {topic} carries {others.pop()}, not nav_msgs/msg/OccupancyGrid"
        if all(p.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for p in publishers):
            return f"no grid: QoS mismatch on {topic}; its publisher is best effort, not reliable"
        return (
            f"no grid: {topic} has a publisher, but no usable grid has come; "
            "for a Nav2 costmap, set always_send_full_costmap"
        )

    def _drop(self, role: str) -> None:
        self._names.pop(role, None)
        for subscription in self._subscriptions.pop(role, ()):
            self._node.destroy_subscription(subscription)

    def _robot(self, name: str) -> list[Any]:
        def start(message: Any) -> None:
            self._desk.session.feed_start(message)
            self._desk.worker.notify()

        def transforms(message: Any, *, static: bool = False) -> None:
            self._desk.session.feed_transforms(message, static=static)
            self._desk.worker.notify()

        made = [
            self._subscribe(PoseStamped, name, start, 1),
            self._subscribe(PoseWithCovarianceStamped, "initialpose", start, 1),
        ]
        if tf2 := interfaces("tf2_msgs.msg"):
            made += [
                self._subscribe(tf2.TFMessage, "/tf", transforms, 1000, callback_group=POLLED),
                self._subscribe(
                    tf2.TFMessage, "/tf_static", lambda m: transforms(m, static=True), _latched(100)
                ),
            ]
        return made

    def _map(self, name: str) -> list[Any]:
        topic = self._node.resolve_topic_name(name)

        def grid(message: Any) -> None:
            if self._desk.session.feed_grid(message, topic=topic):
                self._desk.note_change()

        def patch(message: Any) -> None:
            if self._desk.session.feed_patch(message):
                self._desk.note_change()

        made = self._subscribe_latched_or_not(OccupancyGrid, name, grid)
        if maps := interfaces("map_msgs.msg"):
            made.append(self._subscribe(maps.OccupancyGridUpdate, f"{topic}_updates", patch, 100))
        return made

    def _footprint(self, map_topic: str) -> list[Any]:
        """Listen beside the grid's topic, where a Nav2 costmap has its two footprint topics."""
        costmap = self._node.resolve_topic_name(map_topic).rpartition("/")[0]

        def sent(message: Any) -> None:
            if self._desk.session.feed_footprint(message):
                self._desk.note_change()

        def published(message: Any) -> None:
            if self._desk.session.feed_published_footprint(message):
                self._desk.note_change()

        # Polled, so that the transforms at its stamp have been read, as has any change when a plan
        # begins.
        return [
            self._subscribe(kind, f"{costmap}/{name}", receive, 1, callback_group=POLLED)
            for kind, name, receive in (
                (PolygonStamped, "published_footprint", published),
                (Polygon, "footprint", sent),
            )
        ]

    def _covariance(self, name: str) -> list[Any]:
        def pose(message: Any) -> None:
            if self._desk.session.feed_covariance(message.pose.covariance):
                self._desk.note_change()

        return self._subscribe_latched_or_not(PoseWithCovarianceStamped, name, pose)

    def _reward(self, name: str) -> list[Any]:
        def reward(message: Any) -> None:
            self._desk.session.feed_reward(message)
            self._desk.note_change()

        return self._subscribe_latched_or_not(OccupancyGrid, name, reward)

    def _speed_filter(self, name: str) -> list[Any]:
        """Listen for a CostmapFilterInfo, and then for the mask that it names."""
        made: list[Any] = []

        def mask(info: FilterInfo, message: Any) -> None:
            self._desk.session.feed_speed_filter(
                SpeedFilter(info, *read_grid(message, "occupancy"))
            )
            self._desk.note_change()

        def info(message: Any) -> None:
            receive = partial(mask, FilterInfo(message.type, message.base, message.multiplier))
            topic = message.filter_mask_topic
            try:
                made.append(self._subscribe(OccupancyGrid, topic, receive, _latched(1)))
            except (InvalidTopicNameException, ValueError) as error:
                raise InputError(f"its filter_mask_topic, '{topic}', is no topic's name") from error
            if len(made) > 2:
                self._node.destroy_subscription(made.pop(1))

        if nav2 := interfaces("nav2_msgs.msg"):
            made.append(self._subscribe(nav2.CostmapFilterInfo, name, info, _latched(1)))
        return made

    def _goal(self, name: str) -> list[Any]:
        return self._subscribe_to_goals(PoseStamped, name, Session.plan_through, "plan")

    def _tour(self, name: str) -> list[Any]:
        return self._subscribe_to_goals(PoseArray, name, Session.plan_tour, "plan")

    def _nearest(self, name: str) -> list[Any]:
        return self._subscribe_to_goals(PoseArray, name, Session.plan_to_nearest, "plan")

    def _preview(self, name: str) -> list[Any]:
        return self._subscribe_to_goals(PoseStamped, name, Session.preview, "~/preview")

    def _subscribe_to_goals(
        self, kind: Any, name: str, plan: Callable[..., Answer], output: str
    ) -> list[Any]:
        def post(message: Any) -> None:
            # Read on the planning thread, so that a bad goal fails as any other request does.
            def work(cancel: CancelToken) -> Answer:
                goals = read_poses(message) if kind is PoseArray else [read_pose(message)]
                return plan(self._desk.session, goals, cancel=cancel)

            self._desk.post(work, output)

        return [self._subscribe(kind, name, post, 1)]

    def _subscribe_latched_or_not(self, kind: Any, name: str, receive: Receiver) -> list[Any]:
        """Subscribe twice: no one QoS hears both a message latched earlier and a volatile one."""
        unpaired: tuple[bool, bytes] | None = None

        def once(data: bytes, *, latched: bool) -> None:
            nonlocal unpaired
            # A latching publisher reaches both. Its second copy could undo a patch sent between.
            if unpaired == (not latched, data):
                unpaired = None
            else:
                unpaired = latched, data
                receive(deserialize_message(data, kind))

        # One of the two is expected not to match, so rclpy's warning about that is turned off.
        return [
            self._subscribe(
                kind,
                name,
                callback,
                qos,
                raw=True,
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            )
            for callback, qos in (
                (lambda data: once(data, latched=True), _latched(1)),
                (lambda data: once(data, latched=False), 1),
            )
        ]

    def _subscribe(self, kind: Any, name: str, receive: Receiver, qos: Any, **options: Any) -> Any:
        def guarded(message: Any) -> None:
            try:
                receive(message)
            except InputError as error:
                self._desk.reporter.ignored(self._node.resolve_topic_name(name), error)

        return self._node.create_subscription(kind, name, guarded, qos, **options)
