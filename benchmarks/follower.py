"""Many simulated robots at once, each following a path by pure pursuit from a noisy pose.

A robot is a disc or a polygon on two wheels. It believes itself to be at its true pose plus an
error that wanders, as a localiser's does, and steers for the point a little further along its path.
Positions are complex numbers, x + iy.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.geometry.footprint import Corners
from robust_planner.grid import OBSTACLE, Terrain

TURN_RATE, PERIOD = 1.5, 0.1  # rad/s, s
# The planner does not choose how near an obstacle the ends are, so `least_gap` leaves them out.
_END_ZONE = 1.0  # m
_SPACING = 0.01  # m
_TURN_ON_THE_SPOT = math.pi / 3


class Noise(NamedTuple):
    """Standard deviations of the error along each axis, in metres, and in heading, in radians."""

    position: float
    heading: float


class Robot(NamedTuple):
    """How a robot drives, and how its error behaves."""

    speed: float = 0.5
    lookahead: float = 0.3
    memory: float = 4.0
    """The seconds in which the error's correlation falls to 1/e."""
    tails: float = math.inf
    """If finite, each drive's error is scaled, to Student's t of so many degrees of freedom."""
    footprint: Corners | None = None
    """Without one, the robot is the terrain's disc."""

    def offset(self, noise: Noise) -> tuple[float, float]:
        """Return the `tracking_error` and `drift_length` that linear theory gives on a straight.

        Pure pursuit is a low-pass filter of second order, with a damping of 1 / sqrt(2), on the
        error in position plus the lookahead times the error in heading.
        """
        ahead, lasts = self.lookahead, self.speed * self.memory
        passed = (1 + ahead / (2 * lasts)) / (1 + ahead / lasts + (ahead / lasts) ** 2 / 2)
        error = math.hypot(noise.position, ahead * noise.heading) * math.sqrt(passed)
        return error, math.sqrt(ahead * lasts + ahead**2 / 2)


def collisions(
    terrain: Terrain,
    paths: Sequence[FloatArray],
    noises: Sequence[Noise],
    runs: int,
    seed: int,
    robot: Robot = Robot(),  # noqa: B008 - It cannot change.
) -> NDArray[np.bool_]:
    """Return whether the robot touches an obstacle, by path, noise and run.

    Raises:
        RuntimeError: A robot neither collided nor arrived, so the follower is at fault.
    """
    tracks = [_resampled(path) for path in paths]
    track, sizes = np.concatenate(tracks), np.array([len(each) for each in tracks])
    tangent = np.exp(1j * np.angle(np.concatenate([np.gradient(each) for each in tracks])))
    path, noise, _ = np.indices((len(paths), len(noises), runs)).reshape(3, -1)
    first, last = (sizes.cumsum() - sizes)[path], (sizes.cumsum() - 1)[path]
    spread = np.array(noises)[noise].T

    rng, kept = np.random.default_rng(seed), math.exp(-PERIOD / robot.memory)
    if math.isfinite(robot.tails):
        spread *= np.sqrt((robot.tails - 2) / rng.chisquare(robot.tails, len(path)))
    stride, lookahead = robot.speed * PERIOD, robot.lookahead
    error = rng.standard_normal((3, len(path)))
    position, yaw, progress = track[first], np.angle(tangent[first]), first.astype(float)
    collided = np.zeros(len(path), bool)
    for _ in range(100 + int(5 * sizes.max() * _SPACING / stride)):
        on = np.flatnonzero(~collided & (progress < last))
        if len(on) == 0:
            return collided.reshape(len(paths), len(noises), runs)
        error[:, on] = kept * error[:, on] + math.sqrt(1 - kept**2) * rng.normal(size=(3, len(on)))
        believed = position[on] + spread[0, on] * (error[0, on] + 1j * error[1, on])
        nearest = progress[on].astype(int)
        gained = ((believed - track[nearest]) / tangent[nearest]).real
        progress[on] = np.minimum(progress[on] + gained.clip(0, lookahead) / _SPACING, last[on])

        carrot = track[np.minimum(progress[on] + lookahead / _SPACING, last[on]).astype(int)]
        # Where a path doubles back the robot never gets abreast of the tip, and must move on.
        progress[on] += (abs(carrot - believed) < lookahead / 2) * stride / _SPACING
        facing = np.exp(1j * (yaw[on] + spread[1, on] * error[2, on]))
        speed, turn_rate = _pursue((carrot - believed) / facing, robot.speed)
        position[on] += speed * PERIOD * np.exp(1j * (yaw[on] + turn_rate * PERIOD / 2))
        yaw[on] += turn_rate * PERIOD
        if robot.footprint is None:
            collided[on] = _touches(terrain, position[on])
        else:
            collided[on] = _outline_touches(terrain, position[on], yaw[on], robot.footprint)
    raise RuntimeError("a simulated robot never arrived")


def least_gap(terrain: Terrain, poses: FloatArray) -> float:
    """Return the least metres between robot and obstacle on the path itself, away from its ends."""
    zone = round(_END_ZONE / _SPACING)
    middle = _resampled(poses)[zone:-zone]
    if len(middle) == 0:
        return math.inf
    clearance = terrain.clearance_at(_in_cells(terrain, middle[::2])).min()
    return float(clearance - terrain.robot_radius) * terrain.grid.resolution


def _pursue(carrot: NDArray[Any], top_speed: float) -> tuple[FloatArray, FloatArray]:
    """Return the speed and turn rate of the arc to a point in the robot's own frame."""
    bearing = np.angle(carrot)
    curvature = 2 * np.sin(bearing) / np.maximum(abs(carrot), _SPACING)
    speed = TURN_RATE / np.maximum(abs(curvature), TURN_RATE / top_speed)
    aside = abs(bearing) > _TURN_ON_THE_SPOT
    return speed * ~aside, np.where(aside, TURN_RATE * np.sign(bearing), speed * curvature)


def _touches(terrain: Terrain, position: NDArray[Any]) -> NDArray[np.bool_]:
    near = _at(terrain, terrain.clearance, position) < terrain.robot_radius + 1
    if near.any():
        near[near] = terrain.clearance_at(_in_cells(terrain, position[near])) < terrain.robot_radius
    return near


def _outline_touches(
    terrain: Terrain, position: NDArray[Any], yaw: FloatArray, footprint: Corners
) -> NDArray[np.bool_]:
    outline = _resampled(np.array([*footprint, footprint[0]]))
    reach = abs(outline).max() / terrain.grid.resolution
    near = _at(terrain, terrain.clearance, position) < reach + 1
    if near.any():
        points = position[near, None] + np.exp(1j * yaw[near, None]) * outline
        kinds = _at(terrain, terrain.kinds, points.ravel()).reshape(points.shape)
        near[near] = (kinds == OBSTACLE).any(axis=1)
    return near


def _at(terrain: Terrain, field: NDArray[Any], position: NDArray[Any]) -> NDArray[Any]:
    cells = _in_cells(terrain, position).astype(int)
    column, row = cells.clip(0, np.array(terrain.grid.shape[::-1]) - 1).T
    values: NDArray[Any] = field[row, column]
    return values


def _in_cells(terrain: Terrain, position: NDArray[Any]) -> FloatArray:
    return terrain.grid.to_cells(np.column_stack([position.real, position.imag]))


def _resampled(poses: FloatArray) -> NDArray[Any]:
    points = poses[:, 0] + 1j * poses[:, 1]
    along = np.r_[0, np.cumsum(abs(np.diff(points)))]
    return np.interp(np.arange(0, along[-1] + 2 * _SPACING, _SPACING), along, points)
