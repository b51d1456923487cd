"""Many simulated robots at once, each following a path by pure pursuit from a noisy pose.

A robot is a disc on two wheels. It believes itself to be at its true pose plus an error that
wanders, as a localiser's does, and steers for the point a little further along its path.
Positions are complex numbers, x + iy.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain

SPEED, TURN_RATE, PERIOD = 0.5, 1.5, 0.1  # m/s, rad/s, s
LOOKAHEAD = 0.3  # m
ERROR_MEMORY = 4.0  # s, for the error's correlation to fall to 1/e
# The planner does not choose how near an obstacle the ends are, so touches there do not count.
END_ZONE = 1.0  # m

_SPACING = 0.01  # m
_TURN_ON_THE_SPOT = math.pi / 3


class Noise(NamedTuple):
    """Standard deviations of the error along each axis, in metres, and in heading, in radians."""

    position: float
    heading: float


def collisions(
    terrain: Terrain, paths: Sequence[FloatArray], noises: Sequence[Noise], runs: int, seed: int
) -> NDArray[np.bool_]:
    """Return whether the terrain's robot touches an obstacle, by path, noise and run.

    Raises:
        RuntimeError: A robot neither collided nor arrived, so the follower is at fault.
    """
    tracks = [_resampled(path) for path in paths]
    track, sizes = np.concatenate(tracks), np.array([len(each) for each in tracks])
    tangent = np.exp(1j * np.angle(np.concatenate([np.gradient(each) for each in tracks])))
    path, noise, _ = np.indices((len(paths), len(noises), runs)).reshape(3, -1)
    first, last = (sizes.cumsum() - sizes)[path], (sizes.cumsum() - 1)[path]
    spread = np.array(noises)[noise].T

    rng, kept = np.random.default_rng(seed), math.exp(-PERIOD / ERROR_MEMORY)
    error = rng.standard_normal((3, len(path)))
    position, yaw, progress = track[first], np.angle(tangent[first]), first.astype(float)
    collided, zone = np.zeros(len(path), bool), END_ZONE / _SPACING
    for _ in range(100 + int(5 * sizes.max() * _SPACING / (SPEED * PERIOD))):
        on = np.flatnonzero(~collided & (progress < last - zone))
        if len(on) == 0:
            return collided.reshape(len(paths), len(noises), runs)
        error[:, on] = kept * error[:, on] + math.sqrt(1 - kept**2) * rng.normal(size=(3, len(on)))
        believed = position[on] + spread[0, on] * (error[0, on] + 1j * error[1, on])
        nearest = progress[on].astype(int)
        gained = ((believed - track[nearest]) / tangent[nearest]).real
        progress[on] = np.minimum(progress[on] + gained.clip(0, LOOKAHEAD) / _SPACING, last[on])

        carrot = track[np.minimum(progress[on] + LOOKAHEAD / _SPACING, last[on]).astype(int)]
        # Where a path doubles back the robot never gets abreast of the tip, and must move on.
        progress[on] += (abs(carrot - believed) < LOOKAHEAD / 2) * SPEED * PERIOD / _SPACING
        facing = np.exp(1j * (yaw[on] + spread[1, on] * error[2, on]))
        speed, turn_rate = _pursue((carrot - believed) / facing)
        position[on] += speed * PERIOD * np.exp(1j * (yaw[on] + turn_rate * PERIOD / 2))
        yaw[on] += turn_rate * PERIOD
        collided[on] = (progress[on] > first[on] + zone) & _touches(terrain, position[on])
    raise RuntimeError("a simulated robot never arrived")


def least_gap(terrain: Terrain, poses: FloatArray) -> float:
    """Return the least metres between robot and obstacle on the path itself, away from its ends."""
    zone = round(END_ZONE / _SPACING)
    middle = _resampled(poses)[zone:-zone]
    if len(middle) == 0:
        return math.inf
    clearance = terrain.clearance_at(_in_cells(terrain, middle[::2])).min()
    return float(clearance - terrain.robot_radius) * terrain.grid.resolution


def _pursue(carrot: NDArray[Any]) -> tuple[FloatArray, FloatArray]:
    """Return the speed and turn rate of the arc to a point in the robot's own frame."""
    bearing = np.angle(carrot)
    curvature = 2 * np.sin(bearing) / np.maximum(abs(carrot), _SPACING)
    speed = TURN_RATE / np.maximum(abs(curvature), TURN_RATE / SPEED)
    aside = abs(bearing) > _TURN_ON_THE_SPOT
    return speed * ~aside, np.where(aside, TURN_RATE * np.sign(bearing), speed * curvature)


def _touches(terrain: Terrain, position: NDArray[Any]) -> NDArray[np.bool_]:
    cells = _in_cells(terrain, position)
    column, row = cells.astype(int).clip(0, np.array(terrain.grid.shape[::-1]) - 1).T
    near = terrain.clearance[row, column] < terrain.robot_radius + 1
    if near.any():
        near[near] = terrain.clearance_at(cells[near]) < terrain.robot_radius
    return near


def _in_cells(terrain: Terrain, position: NDArray[Any]) -> FloatArray:
    return terrain.grid.to_cells(np.column_stack([position.real, position.imag]))


def _resampled(poses: FloatArray) -> NDArray[Any]:
    points = poses[:, 0] + 1j * poses[:, 1]
    along = np.r_[0, np.cumsum(abs(np.diff(points)))]
    return np.interp(np.arange(0, along[-1] + 2 * _SPACING, _SPACING), along, points)
