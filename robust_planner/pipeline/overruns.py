"""Carries a body's path on past each place where it turns back. In cell coordinates.

A controller aims at a point ahead, and so turns back before the path does. If the path goes on
straight for that much, the robot turns back where it was found to fit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from robust_planner.arrays import FloatArray, as_pose
from robust_planner.ends.escapes import arcs
from robust_planner.pipeline.motion import Motion
from robust_planner.safety import Check
from robust_planner.safety.limits import first_fault
from robust_planner.safety.motion import Steps

# How far to go on, in metres, the best first: past a cusp, and past a turn on the spot.
_PAST_CUSP, _PAST_TURN = (0.4, 0.3, 0.2, 0.1), (0.6, 0.45, 0.3)
# Past a cusp the robot must have this much room, or the overrun would be the greater risk.
_CUSP_ROOM = 0.08
# A turn on the spot of over this angle turns back. A controller rounds off a smaller one.
_HAIRPIN = math.pi / 2

_Change = tuple[int, int, FloatArray]


def with_overruns(motion: Motion, check: Check) -> Motion:
    """Return the motion with the overruns that fit."""
    poses = motion.poses
    steps = Steps.of(poses)
    changes = [*_past_cusps(poses, steps, check), *_past_hairpins(poses, steps, check)]
    return motion.with_stretches(sorted(changes, key=lambda change: change[0]))


def _past_cusps(poses: FloatArray, steps: Steps, check: Check) -> Iterator[_Change]:
    shape, cell, drive = check.shape, check.grid.resolution, check.robot.drive
    assert drive
    for cusp in steps.cusps.tolist():
        gear = np.sign(steps.lengths[cusp - 1])
        for length in _PAST_CUSP if gear else ():
            out = arcs(as_pose(poses[cusp], "cusp"), [(gear * length / cell, 0.0)])
            there_and_back = np.vstack([out, out[-2::-1]])
            has_room = shape.clear(out, _CUSP_ROOM / cell).all() and check.is_open(there_and_back)
            # A robot that is backing out may have used up its distance.
            if has_room and (
                drive.allow_reverse or not first_fault(drive, np.vstack([poses[:cusp], out]), cell)
            ):
                yield cusp, cusp, there_and_back
                break


def tight_hairpins(poses: FloatArray, steps: Steps, check: Check) -> Iterator[tuple[int, int]]:
    """Yield the first and last pose of each turn back on the spot that must not come early."""
    shape, moving = check.shape, np.flatnonzero(steps.lengths)
    for spin in np.flatnonzero(np.diff(moving) > 1):
        before, after = moving[spin : spin + 2].tolist()
        is_forward = min(steps.lengths[before], steps.lengths[after]) > 0
        if is_forward and abs(steps.turns[before + 1 : after].sum()) >= _HAIRPIN:
            along = steps.travel()
            earliest = np.searchsorted(along, along[after] - _PAST_TURN[0] / check.grid.resolution)
            if not shape.obstacles.keeping(poses[earliest:after], shape.lever + shape.margin).all():
                yield before + 1, after


def _past_hairpins(poses: FloatArray, steps: Steps, check: Check) -> Iterator[_Change]:
    for first, last in tight_hairpins(poses, steps, check):
        turn = float(steps.turns[first:last].sum())
        half = math.copysign(0.999999 * math.pi, turn)
        for length in (each / check.grid.resolution for each in _PAST_TURN):
            pieces = (length, 0.0), (0.0, half), (length, 0.0), (0.0, turn - half)
            there_and_back = arcs(as_pose(poses[first], "turn"), pieces)
            there_and_back[-1] = poses[last]
            if check.is_open(there_and_back):
                yield first, last, there_and_back
                break
