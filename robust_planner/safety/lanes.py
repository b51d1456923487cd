"""Holds a motion to the lanes that bind it. In cell coordinates.

Each step is clipped to each lane's polygon, and what it goes the wrong way there is added up. So it
makes no difference how densely a path is sampled, nor which way the robot faces, and no tacking
gains ground.
"""

from __future__ import annotations

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.grid import Grid
from robust_planner.safety.motion import subdivided
from robust_planner.zones import Zone
from robust_planner.zones.zone_set import Group

# A whole path may go this far the wrong way in a lane, in metres, or a tenth of a coarse cell. That
# covers rounded poses, and a turn on the border of two opposite lanes.
_WRONG_WAY_METRES, _WRONG_WAY_CELLS = 0.01, 0.1
_STEPS_A_RADIAN = 20  # An arc is followed by so many chords.


def first_offence(lanes: Group, grid: Grid, motion: FloatArray) -> tuple[FloatArray, Zone] | None:
    """Return the first pose from which a motion goes too far the wrong way, and the lane."""
    if not lanes:
        return None
    if motion.shape[1] == 3:
        motion = subdivided(motion, _STEPS_A_RADIAN)
    points = grid.to_world(motion[:, :2])
    steps, zones, shares = lanes.crossings(points)
    directions, is_two_way = lanes.directions[zones], lanes.is_two_way[zones]
    moves = (points[steps + 1] - points[steps]) @ [1, 1j] * shares * np.exp(-1j * directions)
    wrong = np.where(is_two_way, np.abs(moves.imag) - np.abs(moves.real), -moves.real).clip(min=0)
    allowed = max(_WRONG_WAY_METRES, _WRONG_WAY_CELLS * grid.resolution)
    offending = (np.bincount(zones, wrong)[zones] > allowed) & (wrong > 0)
    if not offending.any():
        return None
    first = offending.argmax()
    return motion[steps[first]], lanes[zones[first]]


def wrong_way_in(lane: Zone) -> str:
    """Say what an offence in a lane is."""
    return f"goes {'across' if lane.kind == 'BIDIRECTED' else 'against'} {lane}"
