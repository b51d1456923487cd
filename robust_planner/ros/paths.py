"""Plans as nav_msgs/Path. The generated constructors take longer than a plan does."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from nav_msgs.msg import Path
from numpy.typing import NDArray
from std_msgs.msg import Header

from robust_planner.arrays import FloatArray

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
        """Return the Path as an object, for a service or action."""
        stamps = self._stamps_ns().tolist()
        headers = {stamp: _header(self.frame, stamp) for stamp in set(stamps)}
        numbers = self._numbers()
        places = points(numbers[:, :3])
        turns = _many(Quaternion, numbers[:, 3:].tolist())
        poses = _many(Pose, zip(places, turns, strict=True))
        stamped = _many(PoseStamped, zip(map(headers.get, stamps), poses, strict=True))
        return Path(header=self.header(), poses=stamped)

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
    return _many(Point, xyz.tolist())


def _many(kind: Any, rows: Iterable[Iterable[Any]]) -> list[Any]:
    """Return a message for each row of field values, without the defaults that `kind()` builds."""
    slots = [f"_{name}" for name in kind.get_fields_and_field_types()]
    rows = list(rows)
    messages = [kind.__new__(kind) for _ in rows]
    columns = dict(zip(slots, zip(*rows, strict=True), strict=False))
    if hasattr(kind, "_check_fields"):  # From Jazzy on.
        columns["_check_fields"] = (False,) * len(rows)
    for slot, column in columns.items():
        list(map(getattr(kind, slot).__set__, messages, column))
    return messages


def _header(frame: str, stamp_ns: int) -> Header:
    sec, nanosec = divmod(stamp_ns, _SECOND)
    return Header(frame_id=frame, stamp=Time(sec=sec, nanosec=nanosec))


def _padded(data: bytes, alignment: int) -> bytes:
    return data + bytes(-len(data) % alignment)
