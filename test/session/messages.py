"""Stand-ins with the fields of ROS messages, which is all that a session looks at."""

import math
from types import SimpleNamespace as Fields

import numpy as np

SECOND = 1_000_000_000


class Clock:
    def __init__(self, seconds=100.0):
        self.seconds = seconds

    def __call__(self):
        return round(self.seconds * SECOND)


def header(frame="map", seconds=0.0):
    sec, nanosec = divmod(round(seconds * SECOND), SECOND)
    return Fields(frame_id=frame, stamp=Fields(sec=sec, nanosec=nanosec))


def pose(x, y, yaw=0.0, *, z=0.0, quaternion=None):
    quaternion = quaternion or (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    orientation = Fields(**dict(zip("xyzw", quaternion, strict=True)))
    return Fields(position=Fields(x=x, y=y, z=z), orientation=orientation)


def pose_stamped(x, y, yaw=0.0, frame="map", seconds=0.0):
    return Fields(header=header(frame, seconds), pose=pose(x, y, yaw))


def grid(data, resolution=0.05, origin=(0.0, 0.0, 0.0), frame="map", seconds=0.0):
    height, width = np.shape(data)
    resolution = float(np.float32(resolution))
    info = Fields(width=width, height=height, resolution=resolution, origin=pose(*origin))
    return Fields(header=header(frame, seconds), info=info, data=np.ravel(data).astype(np.int8))


def patch(column, row, block, frame="map", seconds=0.0):
    height, width = np.shape(block)
    data = np.ravel(block).astype(np.int8)
    stamped = header(frame, seconds)
    return Fields(header=stamped, x=column, y=row, width=width, height=height, data=data)


def transform(parent, child, place, seconds=0.0, **more):
    placed = pose(*place, **more)
    value = Fields(translation=placed.position, rotation=placed.orientation)
    link = Fields(header=header(parent, seconds), child_frame_id=child, transform=value)
    return Fields(transforms=[link])
