"""Holds a motion to the ways in which the robot can move. In cell coordinates."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.model import Drive
from robust_planner.safety.motion import STILL, Steps

_STRAIGHT = 1e-6  # A smaller angle is rounding, and no turn.
_RADIUS_ROUNDING = 0.999
# No stretch of a path may slide further than this, in metres, or a tenth of a coarse cell. That
# covers a step in which the steering changes, and so is not quite an arc.
_SLIDE_METRES, _SLIDE_CELLS = 0.01, 0.1
# Slip is not counted as a slide up to this angle, in radians, which is for rounded headings.
_ROUNDING_SLIP = 0.002
# Nor is it in a bend, where a heading may lead or lag by so many metres, as one does that points at
# the next pose. That excuses up to this angle.
_LEAD_METRES, _LEAD_SLIP = 0.05, 0.1


def faults(drive: Drive, poses: FloatArray, resolution: float) -> dict[str, NDArray[np.bool_]]:
    """Return the steps that the drive cannot make, under the words for what they do."""
    steps = Steps.of(poses)
    lengths, turns = np.abs(steps.lengths), np.abs(steps.turns)
    allowed = max(_SLIDE_METRES / resolution, _SLIDE_CELLS)
    found = {}
    if not drive.allow_sideways:
        found["slides sideways"] = _slides(poses, steps, allowed, resolution)
    if not drive.allow_reverse:
        has_set_off = np.cumsum(steps.lengths > 0) > 0
        is_backing_out = ~has_set_off & (np.cumsum(lengths) <= drive.back_out_distance / resolution)
        found["reverses, and allow_reverse is off"] = (steps.lengths < 0) & ~is_backing_out
    if not drive.turn_in_place:
        # The chord of the tightest arc that makes each turn.
        least = 2 * _RADIUS_ROUNDING * drive.turning_radius / resolution * np.sin(turns / 2)
        on_the_spot = (lengths == 0) & (least > STILL) & (turns > _STRAIGHT)
        found["turns on the spot, which this robot cannot"] = on_the_spot
        found["turns tighter than turning_radius"] = (lengths > 0) & (lengths < least)
    return found


def first_fault(drive: Drive, poses: FloatArray, resolution: float) -> tuple[int, str] | None:
    """Return the first step that the drive cannot make and what it does, if there is one."""
    found = faults(drive, poses, resolution).items()
    return min(((int(at.argmax()), what) for what, at in found if at.any()), default=None)


def _slides(
    poses: FloatArray, steps: Steps, allowed: float, resolution: float
) -> NDArray[np.bool_]:
    """Tell for each step whether it ends a stretch that slides further than is allowed.

    The stretches are 1, 2, 4 steps long and so on. Each term is a sum along the motion, so cutting
    a step in two changes nothing, and headings that only jitter excuse nothing.
    """
    change, mean = poses[1:] - poses[:-1], poses[:-1, 2] + steps.turns / 2
    aside = change[:, 1] * np.cos(mean) - change[:, 0] * np.sin(mean)
    slid = np.concatenate([[0.0], np.cumsum(aside / np.sinc(steps.turns / math.tau))])
    found, count = np.zeros(len(change), bool), 1
    if np.ptp(slid) <= allowed:
        return found
    sums = np.column_stack([slid, steps.travel(), np.concatenate([[0.0], np.cumsum(steps.turns)])])
    while count < 2 * len(found):
        slide, length, turn = np.abs(
            sums[1:] - sums[(np.arange(len(found)) + 1 - count).clip(min=0)]
        ).T
        lead = np.minimum(_LEAD_METRES / resolution * turn, _LEAD_SLIP * length)
        found |= slide > allowed + _ROUNDING_SLIP * length + lead
        count *= 2
    return found
