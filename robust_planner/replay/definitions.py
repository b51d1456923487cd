"""The few message types that replay reads. They have not changed since ROS 1."""

from __future__ import annotations

import functools
from typing import NamedTuple

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

GRID = "nav_msgs/msg/OccupancyGrid"
PATCH = "map_msgs/msg/OccupancyGridUpdate"
PATH = "nav_msgs/msg/Path"
POSE = "geometry_msgs/msg/PoseStamped"
ESTIMATE = "geometry_msgs/msg/PoseWithCovarianceStamped"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
CLOCK = "rosgraph_msgs/msg/Clock"

_NOT_BUILT_IN = {
    PATCH: "std_msgs/Header header\nint32 x\nint32 y\nuint32 width\nuint32 height\nint8[] data",
    TRANSFORMS: "geometry_msgs/TransformStamped[] transforms",
}


class Record(NamedTuple):
    """A message as a bag holds it, and when it was recorded."""

    time_ns: int
    topic: str
    type: str
    data: bytes


def type_name(recorded: str) -> str:
    """Return a type's name as ROS 2 spells it."""
    if recorded == "tf/tfMessage":
        return TRANSFORMS
    return recorded if recorded.count("/") != 1 else recorded.replace("/", "/msg/")


@functools.cache
def typestore(*, ros1: bool = False) -> Typestore:
    """Return the types of ROS 2, or of ROS 1. A bag's own definitions may be absent or damaged."""
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    for name, fields in _NOT_BUILT_IN.items():
        if name not in store.types:
            store.register(get_types_from_msg(fields, name))
    return store
