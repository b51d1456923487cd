"""Holds a path to the ways in which the robot can move. In cell coordinates.

A path is rows of x, y and heading. From one pose to the next the robot moves and turns at steady
rates, and turns the shorter way round. So it drives an arc, whose chord lies along the mean of the
two headings: ahead, or behind if it reverses. A repeated position is a turn on the spot.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray

# A shorter step, in cells, is no move, and a smaller angle no turn. Both are for rounding.
_STILL, _STRAIGHT = 1e-4, 1e-6
_RADIUS_ROUNDING = 0.999
# The angles, in radians, by which a step may always miss its mean heading, and by which it may at
# most because one of its poses points at the other. Neither moves a robot a tenth of a cell aside.
_SLIP, _POINTING_SLIP = 0.005, 0.09
# The tightest S-bend that may hide between two poses, in metres.
_S_BEND_RADIUS = 0.25


class Steps(NamedTuple):
    """The moves from each pose of a path to the next."""

    lengths: FloatArray
    """Of the chords; negative in reverse, and 0 on the spot."""
    turns: FloatArray
    slips: FloatArray
    """The angle between each chord and the robot's axis halfway along it."""

    @classmethod
    def of(cls, poses: FloatArray) -> Steps:
        """Return the steps of a path."""
        change = poses[1:] - poses[:-1]
        turns = (change[:, 2] + math.pi) % math.tau - math.pi
        chords = (change[:, 0] + 1j * change[:, 1]) * np.exp(-1j * (poses[:-1, 2] + turns / 2))
        moves = np.abs(chords) > _STILL
        slips = np.arctan2(np.abs(chords.imag), np.abs(chords.real))
        return cls(np.copysign(np.abs(chords), chords.real) * moves, turns, slips * moves)

    @property
    def cusps(self) -> NDArray[np.intp]:
        """The poses at which the robot sets off in the other gear."""
        moving = np.flatnonzero(self.lengths)
        return moving[1:][np.diff(self.lengths[moving] < 0)]


def subdivided(poses: FloatArray) -> FloatArray:
    """Return the same motion with poses at most a cell apart."""
    lengths, turns, _ = Steps.of(poses)
    if np.abs(lengths).max(initial=0) <= 1 + _STILL:
        return poses
    counts = np.ceil(np.abs(lengths) / np.sinc(turns / math.tau)).astype(int).clip(min=1)
    step = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(step)) - (np.cumsum(counts) - counts)[step]) / counts[step]
    places, turn = poses[:, 0] + 1j * poses[:, 1], turns[step]
    # The chord to a point of an arc is a shorter copy of the whole chord, turned aside.
    scale = share * np.sinc(share * turn / math.tau) / np.sinc(turn / math.tau)
    along = places[step] + np.diff(places)[step] * scale * np.exp(0.5j * (share - 1) * turn)
    rows = np.column_stack([along.real, along.imag, poses[step, 2] + share * turn])
    return np.vstack([rows, poses[-1:]])


@dataclass(frozen=True)
class Limits:
    """How a robot can move. It can never move sideways."""

    turning_radius: float
    """In metres. It does not bind a robot that turns on the spot, which can drive any arc."""
    turn_in_place: bool
    allow_reverse: bool

    def faults(self, poses: FloatArray, resolution: float) -> dict[str, NDArray[np.bool_]]:
        """Return the steps that break each limit, under the words for what they do."""
        signed, turns, slips = Steps.of(poses)
        lengths, turns = np.abs(signed), np.abs(turns)
        radius = 0.0 if self.turn_in_place else self.turning_radius
        # Two opposite arcs of radius r, together s long, end s / 4r radians off their heading.
        s_bend = np.minimum(lengths, 1.0) * resolution / (4 * max(radius, _S_BEND_RADIUS))
        pointing = np.minimum(turns / 2, _POINTING_SLIP)
        found = {"slides sideways": slips > _SLIP + s_bend + pointing}
        if not self.allow_reverse:
            found["reverses, and allow_reverse is off"] = signed < 0
        if not self.turn_in_place:
            # The chord of the tightest arc that makes each turn.
            least = 2 * _RADIUS_ROUNDING * radius / resolution * np.sin(turns / 2)
            on_the_spot = (lengths == 0) & (least > _STILL) & (turns > _STRAIGHT)
            found["turns on the spot, which this robot cannot"] = on_the_spot
            found["turns tighter than turning_radius"] = (lengths > 0) & (lengths < least)
        return found

    def first_fault(self, poses: FloatArray, resolution: float) -> tuple[int, str] | None:
        """Return the first step that the robot cannot make and what it does, if there is one."""
        faults = self.faults(poses, resolution).items()
        return min(((int(at.argmax()), what) for what, at in faults if at.any()), default=None)
