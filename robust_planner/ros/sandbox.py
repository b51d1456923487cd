"""The other end of the node's topics, for the demo, the tests and the benchmarks."""

from __future__ import annotations

import array
import math
import os
import random
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Pose, PoseStamped
from nav_msgs.msg import OccupancyGrid, Path

from robust_planner.arrays import FloatArray
from robust_planner.grid import Grid
from robust_planner.session import read_poses

# Linux leaves the ports of these domains free, and robots seldom use them.
_PRIVATE_DOMAINS = range(215, 233)
_WAYS_OUT = (
    "ROS_DISCOVERY_SERVER",
    "ROS_STATIC_PEERS",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


def isolate() -> None:
    """Keep this process and its children from reaching a robot. Call it before `rclpy.init`."""
    others = [n for n in _PRIVATE_DOMAINS if str(n) != os.environ.get("ROS_DOMAIN_ID")]
    os.environ["ROS_DOMAIN_ID"] = str(random.SystemRandom().choice(others))
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in _WAYS_OUT:
        os.environ.pop(name, None)


def pose_message(pose: Sequence[float], frame: str = "map") -> PoseStamped:
    """Return (x, y) or (x, y, yaw) as a message."""
    message = PoseStamped(pose=_pose(*pose))
    message.header.frame_id = frame
    return message


def grid_message(grid: Grid, frame: str = "map") -> OccupancyGrid:
    """Return a grid as a message."""
    message = OccupancyGrid(data=array.array("b", grid.data.tobytes()))
    message.header.frame_id = frame
    message.info.height, message.info.width = grid.shape
    message.info.resolution = grid.resolution
    message.info.origin = _pose(*grid.origin)
    return message


def path_poses(path: Path) -> FloatArray:
    """Return a Path as rows of x, y and yaw."""
    return np.array([each.pose for each in read_poses(path)]).reshape(-1, 3)


def _pose(x: float, y: float, yaw: float = 0.0) -> Pose:
    pose = Pose()
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return pose
