"""The motion that a path stands for. In cell coordinates.

A path is rows of x, y and heading. From one pose to the next the robot moves and turns at steady
rates, and turns the shorter way round. So it drives an arc, whose chord lies along the mean of the
two headings: ahead, or behind if it reverses. A repeated position is a turn on the spot. A robot
that slides follows the same rule, with its chord at an angle to that mean: its slip.

A path of two columns has no headings, and is a polyline.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid.poses import poses_between, steps_of

STILL = 1e-4
"""A shorter step is rounding, and no move."""

_HALF_TURN_ROUNDING = 1e-7
_TURNING_BACK = -0.45  # The cosine of the least change of direction that is a cusp.
_ARC_SLIP = 0.02  # Headings describe an arc if its chord is off their mean by less than this angle.


class Steps(NamedTuple):
    """The moves from each pose of a path to the next."""

    lengths: FloatArray
    """Of the chords; negative in reverse, and 0 on the spot."""
    turns: FloatArray
    slips: FloatArray
    """The angle from the robot's axis, halfway along each step, to its chord."""

    @classmethod
    def of(cls, poses: FloatArray) -> Steps:
        """Return the steps of a path."""
        return cls(*steps_of(np.ascontiguousarray(poses, np.float64), STILL))

    @property
    def arcs(self) -> FloatArray:
        """How far the origin travels in each step; negative in reverse."""
        arcs: FloatArray = self.lengths / np.sinc(self.turns / math.tau)
        return arcs

    @property
    def gears(self) -> NDArray[np.intp]:
        """1 forward and -1 in reverse; 0 on the spot, and where the robot mostly goes sideways."""
        return np.where(np.abs(self.slips) < math.pi / 4, np.sign(self.lengths), 0).astype(np.intp)

    @property
    def cusps(self) -> NDArray[np.intp]:
        """The poses at which the robot sets off in the other gear, or slides back."""
        moving = np.flatnonzero(self.lengths)
        directions = self.slips[moving] + math.pi * (self.lengths[moving] < 0)
        return moving[1:][np.cos(np.diff(directions)) < _TURNING_BACK]

    def priced(self, backward: float, sideways: float) -> float:
        """Return the length, where a unit backwards or sideways counts as so many forward."""
        ahead = np.where(self.lengths < 0, backward, 1) * np.cos(self.slips)
        return float(np.hypot(ahead, sideways * np.sin(self.slips)) @ np.abs(self.lengths))

    def travel(self, lever: float = 0.0) -> FloatArray:
        """Return how far the robot has gone at each pose.

        In a sharp turn it is the way of a point `lever` from the origin that counts.
        """
        moves = np.maximum(np.abs(self.arcs), lever * np.abs(self.turns))
        return np.concatenate([[0.0], np.cumsum(moves)])


def with_headings(path: FloatArray) -> FloatArray:
    """Return a path as three columns. A polyline gets one heading, and so stays straight."""
    return path if path.shape[1] == 3 else np.column_stack([path, np.zeros(len(path))])


def as_driven(poses: FloatArray, *, may_ignore_headings: bool) -> FloatArray:
    """Return a path with headings that say beyond doubt how each step turns.

    A half turn has no shorter way round. It is taken as the arc that goes forward or, on the spot,
    by the sign of the change in heading.

    A round robot that is free to follow any line may be given headings that point at the next pose,
    or mean nothing. For it, a step is an arc only if its headings describe one, and else straight.
    """
    _, turns, slips = Steps.of(poses)
    is_half = np.abs(turns) > math.pi - _HALF_TURN_ROUNDING
    if not (may_ignore_headings or is_half.any()):
        return poses
    change = poses[1:] - poses[:-1]
    aside = change[:, 1] * np.cos(poses[:-1, 2]) - change[:, 0] * np.sin(poses[:-1, 2])
    side = np.where(np.abs(aside) > STILL, aside, change[:, 2])
    turns = np.where(is_half, np.copysign(math.pi - _HALF_TURN_ROUNDING, side), turns)
    if may_ignore_headings:
        turns[np.abs(slips) >= np.minimum(np.abs(turns) / 4, _ARC_SLIP)] = 0
    return np.column_stack([poses[:, :2], poses[0, 2] + np.concatenate([[0.0], np.cumsum(turns)])])


def poses_at(poses: FloatArray, indices: FloatArray) -> FloatArray:
    """Return the poses of the motion at fractional indices: 1.5 is halfway from pose 1 to 2."""
    return poses_between(np.ascontiguousarray(poses, np.float64), indices)


def subdivided(poses: FloatArray, lever: float = 0.0) -> FloatArray:
    """Return the same motion with poses at most a cell of `Steps.travel` apart."""
    steps = poses[1:, :2] - poses[:-1, :2]
    if not lever and np.hypot(steps[:, 0], steps[:, 1]).max(initial=0) <= 1 + STILL:
        return poses
    poses = with_headings(poses)
    counts = np.ceil(np.diff(Steps.of(poses).travel(lever)) - STILL).clip(min=1)
    firsts = np.concatenate([[0], np.cumsum(counts)])
    return poses_at(poses, np.interp(np.arange(firsts[-1] + 1), firsts, np.arange(len(poses))))


def sampled(poses: FloatArray, lever: float, spacing: float) -> FloatArray:
    """Return a pose for each `spacing` of `Steps.travel`, and the last, however many are given."""
    poses = with_headings(poses)
    travel = Steps.of(poses).travel(lever)
    indices = np.interp(np.arange(spacing, travel[-1], spacing), travel, np.arange(len(poses)))
    return poses_at(poses, np.concatenate([[0], indices, [len(poses) - 1]]))
