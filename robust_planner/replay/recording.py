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
FILE_SUFFIXES = (".bag", ".mcap", ".db3")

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

    def __init__(self, writer: Any, *, from_ros1: bool) -> None:
        self._writer, self._from_ros1 = writer, from_ros1
        self._is_ros1 = isinstance(writer, rosbag1.Writer)
        self._connections: dict[tuple[str, str], Any] = {}

    def copy(self, record: Record) -> None:
        """Write a message of the input, unless it is broken or a path of an earlier replay."""
        if record.topic == PLAN_TOPIC:
            return
        if self._from_ros1 != self._is_ros1:
            convert = typestore().cdr_to_ros1 if self._is_ros1 else typestore().ros1_to_cdr
            try:
                record = record._replace(data=bytes(convert(record.data, record.type)))
            except Exception:  # noqa: BLE001 - The player has already noted the message.
                return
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
def recording(path: Path, *, from_ros1: bool) -> Iterator[Recording]:
    """Open one .bag, .mcap or .db3 file if the name says so, and otherwise a rosbag2 folder."""
    if path.suffix == ".bag":
        with rosbag1.Writer(path) as ros1_writer:
            yield Recording(ros1_writer, from_ros1=from_ros1)
        return
    is_file = path.suffix in FILE_SUFFIXES
    folder = path.with_suffix("") if is_file else path
    storage = rosbag2.StoragePlugin["MCAP" if path.suffix == ".mcap" else "SQLITE3"]
    # Distros before Jazzy can't read the QoS of version 9.
    with rosbag2.Writer(folder, version=8, storage_plugin=storage) as writer:
        yield Recording(writer, from_ros1=from_ros1)
    if is_file:
        next(folder.glob(f"*{path.suffix}")).rename(path)
