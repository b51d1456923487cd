"""A rigid transform between two frames."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray, Pose


class Transform(NamedTuple):
    """A child frame's pose in its parent's: a translation, and a unit quaternion x, y, z, w."""

    translation: tuple[float, ...] = (0.0, 0.0, 0.0)
    rotation: tuple[float, ...] = (0.0, 0.0, 0.0, 1.0)

    @classmethod
    def of(cls, pose: Pose) -> Transform:
        """Return the transform of an (x, y, yaw)."""
        x, y, yaw = pose
        return cls((x, y, 0.0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))

    def planar(self) -> Pose:
        """Return the (x, y, yaw) that is seen from above."""
        x, y, z, w = self.rotation
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return self.translation[0], self.translation[1], yaw

    def carry(self, poses: FloatArray) -> FloatArray:
        """Return rows of x, y and yaw in the child's frame as they lie in the parent's."""
        x, y, yaw = self.planar()
        points = complex(x, y) + np.exp(1j * yaw) * (poses[:, 0] + 1j * poses[:, 1])
        yaws = (poses[:, 2] + yaw + math.pi) % math.tau - math.pi
        return np.column_stack([points.real, points.imag, yaws])

    def tilt(self) -> float:
        """Return the angle between the child's z axis and the parent's."""
        x, y, z, w = self.rotation
        return 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))

    def __matmul__(self, child: Transform) -> Transform:
        turned = _product(_product(self.rotation, (*child.translation, 0.0)), self._undone())
        shift = tuple(a + b for a, b in zip(self.translation, turned[:3], strict=True))
        return Transform(shift, _product(self.rotation, child.rotation))

    def inverse(self) -> Transform:
        """Return the parent's pose in the child's frame."""
        return Transform(rotation=self._undone()) @ Transform(tuple(-v for v in self.translation))

    def towards(self, other: Transform, share: float) -> Transform:
        """Return the transform that is `share` of the way to `other`."""
        # q and -q are one rotation; the nearer of them gives the short way round.
        alike = sum(a * b for a, b in zip(self.rotation, other.rotation, strict=True))
        rotation = _mixed(self.rotation, other.rotation, 1 - share, math.copysign(share, alike))
        size = math.hypot(*rotation)
        shift = _mixed(self.translation, other.translation, 1 - share, share)
        return Transform(shift, tuple(part / size for part in rotation))

    def _undone(self) -> tuple[float, ...]:
        x, y, z, w = self.rotation
        return -x, -y, -z, w


def _product(p: tuple[float, ...], q: tuple[float, ...]) -> tuple[float, ...]:
    (a, b, c, d), (x, y, z, w) = p, q
    return (
        d * x + a * w + b * z - c * y,
        d * y - a * z + b * w + c * x,
        d * z + a * y - b * x + c * w,
        d * w - a * x - b * y - c * z,
    )


def _mixed(p: tuple[float, ...], q: tuple[float, ...], s: float, t: float) -> tuple[float, ...]:
    return tuple(s * a + t * b for a, b in zip(p, q, strict=True))
