"""A robot's outline, and how it moves when it is given a velocity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Ahead, sideways and round, in m/s² and rad/s². Nav2's velocity smoother ships with these limits.
ACCELERATION = np.array([2.5, 2.5, 3.2])


@dataclass(frozen=True)
class Body:
    """A polygon or a disc. Velocities are in its own frame: ahead, to the left, anticlockwise."""

    footprint: Sequence[Sequence[float]] = ()
    radius: float = 0.0
    turning_radius: float = 0.0  # At 0 it turns on the spot.
    reverses: bool = True
    omnidirectional: bool = False

    @property
    def outer_radius(self) -> float:
        return float(
            np.hypot(*np.transpose(self.footprint)).max() if self.footprint else self.radius
        )

    def cores(self, poses: Array) -> NDArray[np.object_]:
        """Return for each pose the shape that, grown by `radius`, is the body."""
        if not self.footprint:
            return shapely.points(poses[:, :2])
        x, y, yaw = poses.T[..., None]
        corners = x + 1j * y + np.exp(1j * yaw) * (np.array(self.footprint) @ [1, 1j])
        return shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))

    def outline(self, pose: Array) -> Array:
        """Return the points round the body at one pose."""
        return shapely.get_coordinates(self.cores(pose[None])[0].buffer(self.radius))

    def respond(self, velocity: Array, command: Array, seconds: float) -> Array:
        """Return the velocity that the wheels reach after following `command` for a while."""
        most = ACCELERATION * seconds
        ahead, sideways, turn = np.clip(command, velocity - most, velocity + most)
        if not self.reverses:
            ahead = max(ahead, 0.0)
        if self.turning_radius:
            full_lock = abs(ahead) / self.turning_radius
            turn = np.clip(turn, -full_lock, full_lock)
        return np.array([ahead, sideways if self.omnidirectional else 0.0, turn])


def moved(pose: Array, velocity: Array, seconds: float) -> Array:
    """Return the pose after a short step. Its yaw is not wrapped, so poses can be interpolated."""
    ahead, sideways, turn = velocity * seconds
    step = complex(ahead, sideways) * np.exp(1j * (pose[2] + turn / 2))
    return pose + np.array([step.real, step.imag, turn])
