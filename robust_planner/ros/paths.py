"""Plans as nav_msgs/Path. The generated constructors take longer than a plan does."""

from __future__ import annotations

import functools
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from nav_msgs.msg import Path
from numpy.typing import NDArray
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from robust_planner.arrays import FloatArray
from robust_planner.ros._columns import Columns

_SECOND = 1_000_000_000
_LITTLE_ENDIAN_CDR = b"\0\1\0\0"


@dataclass(frozen=True, eq=False)
class StampedPath:
    """Rows of x, y and yaw in a frame. With no rows, it is the Path that reports a failure."""

    frame: str
    stamp_ns: int
    poses: FloatArray = field(default_factory=lambda: np.empty((0, 3)))
    arrival_times: FloatArray | None = None
    """For each pose, in seconds after the stamp."""

    def header(self) -> Header:
        """Return the header of the whole path."""
        return _header(self.frame, self.stamp_ns)

    def serialized(self) -> bytes:
        """Return the Path as it goes on the wire, which a publisher takes in place of a message."""
        name = self.frame.encode() + b"\0"
        frame = struct.pack("<I", len(name)) + name
        head = struct.pack("<iI", *divmod(self.stamp_ns, _SECOND)) + frame
        head = _padded(head, 4) + struct.pack("<I", len(self.poses))
        if not len(self.poses):
            return _LITTLE_ENDIAN_CDR + head

        aligned = _padded(frame, 8)
        records = np.empty(
            len(self.poses),
            [("stamp", "<i4", 2), ("frame", f"S{len(aligned)}"), ("pose", "<f8", 7)],
        )
        records["stamp"] = np.column_stack(np.divmod(self._stamps_ns(), _SECOND))
        records["frame"] = aligned
        records["pose"] = self._numbers()
        # Only the first record may begin off an 8-byte boundary, and so be padded differently.
        first = _padded(head + records["stamp"][0].tobytes() + frame, 8)
        return _LITTLE_ENDIAN_CDR + first + records.tobytes()[8 + len(aligned) :]

    def message(self) -> Path:
        """Return the Path as an ordinary message."""
        return self._built(_many)

    def reply(self) -> Path:
        """Return the Path for a service or action to send. Only rclpy can read its poses."""
        return self._built(Columns if _rclpy_reads_columns() else _many)

    def _built(self, many: Callable[..., Any]) -> Path:
        """Return the Path, with `many` to make messages from a column for each of their fields."""
        numbers = self._numbers().T.tolist()
        stamps = many(Time, *(part.tolist() for part in np.divmod(self._stamps_ns(), _SECOND)))
        headers = many(Header, stamps, [self.frame] * len(stamps))
        poses = many(Pose, many(Point, *numbers[:3]), many(Quaternion, *numbers[3:]))
        path = Path(header=self.header())
        path._poses = many(PoseStamped, headers, poses)  # The setter would look at each one.
        return path

    def _stamps_ns(self) -> NDArray[np.int64]:
        """Return each pose's stamp. Zero, the usual one, asks TF for its latest transform."""
        stamps = np.zeros(len(self.poses), np.int64)
        if self.arrival_times is not None:
            # Nav2 transforms the last pose at its own stamp, which must not lie in the future.
            delays = np.rint(self.arrival_times[:-1] * _SECOND).astype(np.int64)
            stamps[:-1] = np.minimum(self.stamp_ns + delays, (2**31 - 1) * _SECOND)
        return stamps

    def _numbers(self) -> FloatArray:
        numbers = np.zeros((len(self.poses), 7))
        numbers[:, :2] = self.poses[:, :2]
        numbers[:, 5], numbers[:, 6] = np.sin(self.poses[:, 2] / 2), np.cos(self.poses[:, 2] / 2)
        return numbers


def points(xyz: FloatArray) -> list[Point]:
    """Return a geometry_msgs/Point for each row."""
    return _many(Point, *xyz.T.tolist())


@functools.cache
def _rclpy_reads_columns() -> bool:
    """Tell whether this distribution's converter sends the same from `Columns` as from messages."""
    path = StampedPath("map", _SECOND + 7, np.arange(6.0).reshape(2, 3), np.array([0.5, 1.5]))
    try:
        sent = deserialize_message(serialize_message(path._built(Columns)), Path)
    except Exception:  # noqa: BLE001 - whatever it dislikes, ordinary messages will do
        return False
    return bool(sent == path.message())


def _many(kind: Any, *columns: Sequence[Any]) -> list[Any]:
    """Return messages from a column for each field, without the defaults that `kind()` builds."""
    messages = [kind.__new__(kind) for _ in columns[0]]
    slots = dict(zip(kind.get_fields_and_field_types(), columns, strict=True))
    if hasattr(kind, "_check_fields"):  # From Jazzy on.
        slots["check_fields"] = (False,) * len(messages)
    for name, column in slots.items():
        list(map(getattr(kind, f"_{name}").__set__, messages, column))
    return messages


def _header(frame: str, stamp_ns: int) -> Header:
    sec, nanosec = divmod(stamp_ns, _SECOND)
    return Header(frame_id=frame, stamp=Time(sec=sec, nanosec=nanosec))


def _padded(data: bytes, alignment: int) -> bytes:
    return data + bytes(-len(data) % alignment)
