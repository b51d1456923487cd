"""Writes our paths to a bag, with the messages that they were planned from."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)

from robust_planner.replay.definitions import GRID, PATH, Record, typestore
from robust_planner.replay.player import Attempt

PLAN_TOPIC = "/robust_planner/replayed_plan"

_FOREVER = QosTime(0, 0)
_LATCHED = Qos(
    QosHistory.KEEP_LAST,
    1,
    QosReliability.RELIABLE,
    QosDurability.TRANSIENT_LOCAL,
    _FOREVER,
    _FOREVER,
    QosLiveliness.AUTOMATIC,
    _FOREVER,
    avoid_ros_namespace_conventions=False,
)


class Recording:
    """An open bag, of ROS 1 or ROS 2."""

    def __init__(self, writer: Any) -> None:
        self._writer = writer
        self._is_ros1 = isinstance(writer, rosbag1.Writer)
        self._connections: dict[tuple[str, str], Any] = {}

    def copy(self, record: Record, *, from_ros1: bool) -> None:
        """Write a sound message of the input, unless it is a path of an earlier replay."""
        if record.topic == PLAN_TOPIC:
            return
        if from_ros1 != self._is_ros1:
            convert = typestore().ros1_to_cdr if from_ros1 else typestore().cdr_to_ros1
            record = record._replace(data=bytes(convert(record.data, record.type)))
        self._write(record)

    def add(self, attempt: Attempt) -> None:
        """Write an attempt's path. As from the node, a failure is an empty one."""

        def new(name: str, *fields: Any) -> Any:
            return typestore().types[name.replace("/", "/msg/")](*fields)

        stamp = new("builtin_interfaces/Time", *divmod(attempt.stamp_ns, 10**9))
        header, poses = new("std_msgs/Header", stamp, attempt.frame), []
        for x, y, yaw in attempt.plan.poses.tolist() if attempt.plan else []:
            turn = new("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
            pose = new("geometry_msgs/Pose", new("geometry_msgs/Point", x, y, 0.0), turn)
            poses.append(new("geometry_msgs/PoseStamped", header, pose))
        data = typestore().serialize_cdr(new("nav_msgs/Path", header, poses), PATH)
        if self._is_ros1:
            data = typestore().cdr_to_ros1(data, PATH)
        self._write(Record(attempt.time_ns, PLAN_TOPIC, PATH, bytes(data)))

    def _write(self, record: Record) -> None:
        key = record.topic, record.type
        if key not in self._connections:
            options: dict[str, Any] = {"typestore": typestore(ros1=self._is_ros1)}
            # A viewer that joins late would otherwise never see these.
            if record.type == GRID or record.topic.endswith("_static"):
                options |= (
                    {"latching": 1} if self._is_ros1 else {"offered_qos_profiles": [_LATCHED]}
                )
            self._connections[key] = self._writer.add_connection(*key, **options)
        self._writer.write(self._connections[key], record.time_ns, record.data)


@contextlib.contextmanager
def recording(path: Path) -> Iterator[Recording]:
    """Open a ROS 1 bag or one MCAP file if the name says so, and otherwise a rosbag2 folder."""
    if path.suffix == ".bag":
        with rosbag1.Writer(path) as old_writer:
            yield Recording(old_writer)
    elif path.suffix == ".mcap":
        folder = path.with_name("folder")
        with rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP) as writer:
            yield Recording(writer)
        next(folder.glob("*.mcap")).rename(path)
    else:
        with rosbag2.Writer(path, version=8) as writer:
            yield Recording(writer)
