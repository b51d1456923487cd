"""Real bags of every format, written on the fly from lists of (seconds, topic, message)."""

import math
import shutil
import struct
import zlib

import numpy as np
import yaml
from rosbags import rosbag1, rosbag2

from robust_planner.replay.definitions import typestore
from test import worlds

EPOCH = 1_700_000_000
START, GOAL = (0.5, 1.0, 0.0), (3.5, 1.0, 0.0)

_ROS2 = {
    "sqlite": ("SQLITE3", "NONE"),
    "sqlite, zstd file": ("SQLITE3", "FILE"),
    "sqlite, zstd messages": ("SQLITE3", "MESSAGE"),
    "mcap": ("MCAP", "NONE"),
    "mcap, zstd file": ("MCAP", "FILE"),
    "mcap, zstd chunks": ("MCAP", "STORAGE"),
}
_ROS1 = {"ros1": None, "ros1, bz2": "BZ2", "ros1, lz4": "LZ4"}
FORMATS = (*_ROS2, *_ROS1)


def new(name, *fields):
    return typestore().types[name.replace("/", "/msg/")](*fields)


def time(seconds):
    return new("builtin_interfaces/Time", *divmod(round(seconds * 1e9), 10**9))


def header(frame="map", seconds=0.0):
    return new("std_msgs/Header", time(seconds), frame)


def turn(yaw):
    return new("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def bare_pose(x, y, yaw=0.0):
    return new("geometry_msgs/Pose", new("geometry_msgs/Point", x, y, 0.0), turn(yaw))


def pose(place, frame="map", seconds=0.0):
    return new("geometry_msgs/PoseStamped", header(frame, seconds), bare_pose(*place))


def estimate(place):
    uncertain = new("geometry_msgs/PoseWithCovariance", bare_pose(*place), np.zeros(36))
    return new("geometry_msgs/PoseWithCovarianceStamped", header(), uncertain)


def path(places, frame="map"):
    return new("nav_msgs/Path", header(frame), [pose(place, "") for place in places])


def grid(data, resolution=0.05):
    height, width = np.shape(data)
    info = new("nav_msgs/MapMetaData", time(0), resolution, width, height, bare_pose(0, 0))
    return new("nav_msgs/OccupancyGrid", header(), info, np.ravel(data).astype(np.int8))


def patch(column, row, block):
    height, width = np.shape(block)
    cells = np.ravel(block).astype(np.int8)
    return new("map_msgs/OccupancyGridUpdate", header(), column, row, width, height, cells)


def transform(parent, child, place, seconds=0.0):
    x, y, yaw = place
    value = new("geometry_msgs/Transform", new("geometry_msgs/Vector3", x, y, 0.0), turn(yaw))
    link = new("geometry_msgs/TransformStamped", header(parent, seconds), child, value)
    return new("tf2_msgs/TFMessage", [link])


def clock(seconds):
    return new("rosgraph_msgs/Clock", time(seconds))


def room():
    return worlds.floor(40, 80)


def drive():
    """A robot that gets a goal, moves, and sees a post appear on its way: three plans."""
    return [
        (0.0, "/tf_static", transform("map", "odom", (0.5, 1.0, 0.0))),
        (0.1, "/map", grid(room())),
        (0.5, "/tf", transform("odom", "base_link", (0.0, 0.0, 0.0), EPOCH + 0.5)),
        (1.0, "/goal_pose", pose(GOAL)),
        (1.5, "/tf", transform("odom", "base_link", (0.25, 0.0, 0.0), EPOCH + 1.5)),
        (2.0, "/map_updates", patch(40, 17, np.full((4, 4), 100))),
        (2.5, "/tf", transform("odom", "base_link", (0.5, 0.0, 0.0), EPOCH + 2.5)),
        (3.0, "/map", grid(room())),
    ]


def write(target, events, kind="sqlite"):
    """Write a bag and return its path. A message may also be a type's name and raw bytes."""
    is_ros1 = kind in _ROS1
    if is_ros1:
        target = target.with_suffix(".bag")
        writer = rosbag1.Writer(target)
        writer.chunk_threshold = 20_000
        if _ROS1[kind]:
            writer.set_compression(writer.CompressionFormat[_ROS1[kind]])
    else:
        storage, mode = _ROS2[kind]
        writer = rosbag2.Writer(target, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for seconds, topic, message in events:
            name, data = message if isinstance(message, tuple) else _serialized(message, is_ros1)
            if topic not in connections:
                store = typestore(ros1=is_ros1)
                connections[topic] = writer.add_connection(topic, name, typestore=store)
            writer.write(connections[topic], EPOCH * 10**9 + round(seconds * 1e9), data)
    return target


def write_split(target, events, kind):
    """Write each event to a file of its own, as a recorder that splits by size would."""
    target.mkdir()
    for index, event in enumerate(events):
        part = write(target / f"part_{index}", [event], kind)
        if kind in _ROS1:
            continue
        shutil.move(storage_file(part), target)
        shutil.rmtree(part)
    if kind not in _ROS1:
        whole = write(target.with_name("whole"), events, kind)
        about = yaml.safe_load((whole / "metadata.yaml").read_text())
        suffix = "".join(storage_file(whole).suffixes)
        names = [f"part_{index}{suffix}" for index in range(len(events))]
        about["rosbag2_bagfile_information"] |= {"relative_file_paths": names, "files": []}
        (target / "metadata.yaml").write_text(yaml.safe_dump(about))
    return target


def write_unindexed_mcap(target, events, *, chunked):
    """Write MCAP by its specification: bare records, or each message in a chunk with a checksum."""

    def sized(text):
        return struct.pack("<I", len(text)) + text.encode()

    def record(kind, *parts):
        return struct.pack("<BQ", kind, sum(map(len, parts))) + b"".join(parts)

    magic, records, keys = b"\x89MCAP0\r\n", [record(1, sized("ros2"), sized(""))], {}
    for seconds, topic, message in events:
        name, data = _serialized(message, is_ros1=False)
        if topic not in keys:
            key = keys[topic] = struct.pack("<H", len(keys) + 1)
            records.append(record(3, key, sized(name), sized("ros2msg"), sized("")))
            records.append(record(4, key, key, sized(topic), sized("cdr"), sized("")))
        time_ns = EPOCH * 10**9 + round(seconds * 1e9)
        body = record(5, keys[topic], struct.pack("<IQQ", 0, time_ns, time_ns), data)
        head = struct.pack("<QQQIIQ", time_ns, time_ns, len(body), zlib.crc32(body), 0, len(body))
        records.append(record(6, head, body) if chunked else body)
    target.write_bytes(
        b"".join([magic, *records, record(15, bytes(4)), record(2, bytes(20)), magic])
    )
    return target


def storage_file(bag):
    return bag if bag.is_file() else next(f for f in bag.iterdir() if f.name != "metadata.yaml")


def _serialized(message, is_ros1):
    name = message.__msgtype__
    data = typestore().serialize_cdr(message, name)
    return name, bytes(typestore().cdr_to_ros1(data, name) if is_ros1 else data)
