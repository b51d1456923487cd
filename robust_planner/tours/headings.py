"""Headings for a car, at the places of a tour that were given none."""

from __future__ import annotations

import cmath
import math

import numpy as np

from robust_planner.arrays import FloatArray, Point, Pose
from robust_planner.grid import Terrain

_HEADINGS = 8
_QUARTER_TURN = np.linspace(0, math.pi / 2, 7)


def poses_to_try(
    terrain: Terrain, place: Point, way_in: FloatArray, way_on: FloatArray, turning_radius: float
) -> list[Pose]:
    """Return `place` with headings all round, the likeliest first.

    That is one with room to turn ahead and behind, which lies between the two ways. Both ways are
    in cells and lead from the place; one that does not exist has a single point.
    """
    radius = turning_radius / terrain.grid.resolution
    back, onward = _direction(way_in, 3 * radius), _direction(way_on, 3 * radius)
    # Where the tour doubles back the two cancel, and a car does best to pass side on.
    through = cmath.phase(onward - back if abs(onward - back) > 0.2 else onward * 1j)
    here = complex(*terrain.grid.to_cells(place))

    def drawbacks(turn: float) -> tuple[int, float]:
        facing = cmath.rect(1, through + turn)
        needs = [-facing] * (len(way_in) > 1) + [facing] * (len(way_on) > 1)
        return sum(not _can_turn(terrain, here, way, radius) for way in needs), abs(turn)

    turns = np.linspace(-math.pi, math.pi, _HEADINGS, endpoint=False).tolist()
    world = through + terrain.grid.origin[2]
    return [
        (*place, math.remainder(world + turn, math.tau)) for turn in sorted(turns, key=drawbacks)
    ]


def _direction(way: FloatArray, steps: float) -> complex:
    """Return the unit vector from the way's first point to one a few steps on, or 0."""
    offset = complex(*(way[min(math.ceil(steps), len(way) - 1)] - way[0]))
    return offset / abs(offset) if offset else 0j


def _can_turn(terrain: Terrain, here: complex, facing: complex, radius: float) -> bool:
    left = radius * (np.sin(_QUARTER_TURN) + 1j * (1 - np.cos(_QUARTER_TURN)))
    arcs = (here + facing * arc for arc in (left, left.conj()))
    return any(terrain.path_is_free(np.column_stack([arc.real, arc.imag])) for arc in arcs)
