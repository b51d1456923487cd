"""Reads ROS messages by their fields alone, so that rclpy's and a bag reader's are alike."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray, Pose, as_points, as_pose
from robust_planner.errors import InputError
from robust_planner.grid import Grid, check_size
from robust_planner.session.transforms import SECOND
from robust_planner.transform import Transform

DEFAULT_FRAME = "map"
_MAX_GRID_TILT = 0.1  # In radians. A grid turned on its face would be read mirrored.


@dataclass(frozen=True)
class FramedPose:
    """An (x, y, yaw) in `frame` at a time. No frame means the grid's, and no stamp means now."""

    pose: Pose
    frame: str = ""
    stamp_ns: int = 0
    spatial: Transform | None = None
    """The same pose with its height and tilt, if it has any. They count in a tilted frame."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "pose", as_pose(self.pose, "a pose"))
        object.__setattr__(self, "frame", frame_name(self.frame))

    @classmethod
    def of(cls, pose: Transform, frame: str = "", stamp_ns: int = 0) -> FramedPose:
        """Return a pose that is given in three dimensions."""
        is_flat = pose.translation[2] == 0 == pose.tilt()
        return cls(pose.planar(), frame, stamp_ns, None if is_flat else pose)

    @property
    def transform(self) -> Transform:
        """The pose in three dimensions."""
        return self.spatial or Transform.of(self.pose)


def frame_name(frame_id: str) -> str:
    """Return a frame's name without the leading slash of ROS 1."""
    return frame_id.strip().lstrip("/")


def read_time(time: Any) -> int:
    """Return a Time in nanoseconds."""
    return int(time.sec) * SECOND + int(time.nanosec)


def read_transform(translation: Any, rotation: Any, name: str) -> Transform:
    """Return a point and a quaternion of any length as a transform. All zeros is no rotation."""
    shift = float(translation.x), float(translation.y), float(translation.z)
    x, y, z, w = (float(rotation.x), float(rotation.y), float(rotation.z), float(rotation.w))
    size = math.hypot(x, y, z, w)
    if not math.isfinite(size + math.hypot(*shift)):
        raise InputError(
            f"{name} must be finite, not position {shift} and orientation {(x, y, z, w)}"
        )
    if size == 0:
        return Transform(shift)
    return Transform(shift, (x / size, y / size, z / size, w / size))


def read_pose(message: Any, outer_header: Any = None) -> FramedPose:
    """Read a Pose, PoseStamped or PoseWithCovarianceStamped.

    `outer_header` supplies the frame or stamp that the message itself lacks.
    """
    headers = [h for h in (getattr(message, "header", None), outer_header) if h is not None]
    while hasattr(message, "pose"):
        message = message.pose
    return FramedPose.of(
        read_transform(message.position, message.orientation, "a pose"),
        next((header.frame_id for header in headers if header.frame_id), ""),
        next(filter(None, (read_time(header.stamp) for header in headers)), 0),
    )


def read_poses(message: Any) -> list[FramedPose]:
    """Read a PoseArray, Path, Goals or a plain sequence of poses."""
    poses = getattr(message, "poses", getattr(message, "goals", message))
    return [read_pose(pose, getattr(message, "header", None)) for pose in poses]


def read_corners(polygon: Any) -> FloatArray:
    """Return the points of a Polygon as rows of x and y."""
    return as_points([(point.x, point.y) for point in polygon.points], "a footprint", (2,))


def read_grid(message: Any, kind: str) -> tuple[Grid, str]:
    """Return an OccupancyGrid as a grid and the name of its frame."""
    info = message.info
    origin = read_transform(info.origin.position, info.origin.orientation, "the grid's origin")
    if origin.tilt() > _MAX_GRID_TILT:
        raise InputError(
            f"the grid is tilted {math.degrees(origin.tilt()):.0f} degrees out of its frame's "
            "plane; check the orientation of its origin"
        )
    cells = read_cells(message.data, info.height, info.width, "grid")
    grid = Grid(cells, _as_written(info.resolution), origin.planar(), kind)
    return grid, frame_name(message.header.frame_id) or DEFAULT_FRAME


def apply_patch(message: Any, grid: Grid, frame: str) -> Grid:
    """Return `grid`, which lies in `frame`, with an OccupancyGridUpdate written into it."""
    if (own := frame_name(message.header.frame_id)) not in ("", frame):
        raise InputError(f"the patch is in frame '{own}', but the grid is in '{frame}'")
    if message.width * message.height == 0 == len(message.data):
        return grid
    block = read_cells(message.data, message.height, message.width, "patch")
    return grid.patched(message.x, message.y, block)


def read_cells(data: Any, rows: int, columns: int, name: str) -> NDArray[Any]:
    """Return a message's values as rows, or raise if there are too many or too few."""
    check_size(rows, columns)
    if len(data) != rows * columns:
        raise InputError(
            f"the {name} is {columns} x {rows} cells, which is {rows * columns} values, "
            f"but has {len(data)}"
        )
    cells = np.frombuffer(data, np.int8) if isinstance(data, bytes) else np.asarray(data)
    return cells.reshape(rows, columns)


def _as_written(resolution: float) -> float:
    """Undo the message's float32, in which 0.05 arrives as 0.0500000007."""
    if not 0 < resolution < 1e30:
        return resolution
    single = np.float32(resolution)
    return float(str(single)) if float(single) == resolution else resolution
