"""Spaces the poses of a checked path for a controller. The motion stays the same. In cells."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray, path_length
from robust_planner.errors import InputError
from robust_planner.grid.poses import densify
from robust_planner.model import Request, Robot
from robust_planner.safety.motion import STILL, Steps, poses_at

_MOST_POSES = 5_000_000
_ROUNDING_TURN = 1e-6
# MPPI holds to a path only while it can get 20 poses ahead. In a slow, tight bend it can't, and
# steers too little. So a car's poses, if they are spaced at all, turn by so many radians at most.
_MOST_STEERED_TURN = 0.014
# A step with more slip, in radians, has a change of steering in it. Its parts would seem to slide.
_MOST_DIVIDED_SLIP = 0.01


def of_line(points: FloatArray, request: Request) -> FloatArray:
    """Return poses along a polyline that each face the next."""
    spacing = _spacing(points, request)
    if spacing == 1:
        return densify(points)
    poses: FloatArray = densify(points[:, :2] / spacing) * (spacing, spacing, 1)
    return poses


def of_motion(
    poses: FloatArray, request: Request, robot: Robot
) -> tuple[FloatArray, NDArray[np.intp]]:
    """Return poses along a motion, and the index among them of each given pose.

    No step is mere rounding, which a controller could take for a cusp: one that neither moves nor
    turns is dropped, and a turn on the spot stays exactly in one place.
    """
    steps, own = Steps.of(poses), np.arange(len(poses))
    is_real = (steps.lengths != 0) | ((np.abs(steps.turns) > _ROUNDING_TURN) & robot.turns_in_place)
    shares, given = np.abs(steps.lengths) / _spacing(poses, request), request.parameters
    if given.pose_spacing and given.steering_reserve and not robot.turns_in_place:
        is_arc = is_real & (np.abs(steps.slips) < _MOST_DIVIDED_SLIP)
        shares = np.maximum(shares, is_arc * np.abs(steps.turns) / _MOST_STEERED_TURN)
    counts = np.maximum(np.ceil(shares - STILL), is_real)
    indices = np.concatenate([[0], np.cumsum(counts)]).astype(np.intp)
    if (counts != 1).any():
        last = poses[-1]
        poses = poses_at(poses, np.interp(np.arange(indices[-1] + 1), indices, own))
        poses[-1] = last
    return poses, indices


def hold_still(poses: FloatArray, resolution: float) -> None:
    """Give the poses of each turn on the spot, in the world frame, one and the same position."""
    moves = np.hypot(*np.diff(poses[:, :2], axis=0).T) > STILL * resolution
    places = np.concatenate([[0], np.cumsum(moves)])
    firsts = np.flatnonzero(np.concatenate([[True], moves]))
    firsts[-1] = len(poses) - 1 if len(firsts) > 1 else 0  # Both ends stay exact.
    poses[:, :2] = poses[firsts[places], :2]


def _spacing(path: FloatArray, request: Request) -> float:
    spacing = min(request.parameters.pose_spacing / request.grid.resolution, 1.0) or 1.0
    if spacing < 1 and path_length(path) > _MOST_POSES * spacing:
        raise InputError(f"the path would have over {_MOST_POSES:,} poses; raise pose_spacing")
    return spacing
