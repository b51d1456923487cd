"""What a running planner knows: its settings, the newest grid and the transforms.

The node, the Nav2 plugin and bag replay all feed a `Session` and ask it for plans. Nothing here
imports ROS.
"""

from robust_planner.routes import Answer
from robust_planner.session.errors import (
    NoGridError,
    NoStartError,
    StaleGridError,
    StaleTransformError,
    TransformError,
    UnknownPlannerError,
)
from robust_planner.session.messages import FramedPose, read_pose, read_poses
from robust_planner.session.session import Session
from robust_planner.session.settings import Settings, all_settings

__all__ = [
    "Answer",
    "FramedPose",
    "NoGridError",
    "NoStartError",
    "Session",
    "Settings",
    "StaleGridError",
    "StaleTransformError",
    "TransformError",
    "UnknownPlannerError",
    "all_settings",
    "read_pose",
    "read_poses",
]
