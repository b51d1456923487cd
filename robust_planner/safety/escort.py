"""Shows that a way out passes no gap that is too narrow. All lengths are in cells.

The escort is a copy of the robot that begins at the nearest clear pose, and may slide. If it can go
beside the way to its end and always be clear, then nothing parts the two ends, and the robot is
never much further from clear ground than at its start. Only a few motions are tried for it, so an
odd way out may be refused, but no bad one passed.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.safety.shape import Shape

# Clear poses are sought on rings round the start, each this much wider than the last. Those on so
# many rings count as equally near, and so many of them are tried.
_FIRST_RING, _RING_GROWTH, _TIED_RINGS, _MOST_POSES = 0.05, 1.1, 3, 8
# The escort tries each of these gaps from the wall, as a slanted one is a staircase.
_GAPS = (0.0, 0.5, 1.5)
# Its motion has a pose for every so many samples of the way.
_STRIDE = 5


class Escort:
    """The clear poses that are nearest to one start, within `reach`.

    Attributes:
        distance: How far the outline moves from the start to them; infinite if there are none.
    """

    def __init__(self, shape: Shape, start: FloatArray, reach: float) -> None:
        self._shape, self.start = shape, start
        self.distance, self._poses = math.inf, np.empty((0, 3))
        # A disc's heading may mean nothing, and so must not sway the verdict.
        directions = _directions(start[2] if shape.lever else 0.0, shape.lever)
        radius = max(shape.margin - shape.gaps(start[None], 1)[0], _FIRST_RING)
        while radius <= reach and not len(self._clear_among(start + radius * directions)):
            radius *= _RING_GROWTH
        if radius <= reach:
            rings = [radius * _RING_GROWTH**ring * directions for ring in range(_TIED_RINGS)]
            poses = self._clear_among(start + np.vstack(rings))
            self.distance, self._poses = radius, poses[:: math.ceil(len(poses) / _MOST_POSES)]

    def can_accompany(self, way: FloatArray) -> bool:
        """Tell whether it can go beside a way from the start, to where that is clear."""
        return any(self._shape.breach(motion) is None for motion in self._motions(way))

    def _motions(self, way: FloatArray) -> Iterator[FloatArray]:
        """Yield motions to the way's end: straight there if that is beside it, or in step."""
        end, furthest = way[-1], self.distance * _RING_GROWTH**_TIED_RINGS + _GAPS[-1]
        for gap, first in itertools.product(_GAPS, self._poses):
            aside = (first - self.start) * (1, 1, 0) * gap / self.distance
            if _distances_to_segment(way, first, end).max() <= furthest:
                turned = (*(first + aside)[:2], end[2])
                yield np.array([first, first + aside, turned, end + aside, end])
            yield np.vstack(
                [first, way[::_STRIDE] + (first - self.start + aside), end + aside, end]
            )

    def _clear_among(self, poses: FloatArray) -> FloatArray:
        """Return the clear poses, less those behind a closed cell that the origin is not in."""
        usable, barriers = self._shape.clear(poses), self._shape.barriers
        for index in np.flatnonzero(usable) if barriers.keeping(self.start[None], 0)[0] else ():
            usable[index] = (
                barriers.first_breach(np.array([self.start[:2], poses[index, :2]]), 0) < 0
            )
        return poses[usable]


def _directions(yaw: float, lever: float) -> FloatArray:
    """Return changes of pose, all round, that each move the outline by about a cell."""
    span = range(-2, 3) if lever else range(-4, 5)
    cube = np.array(list(itertools.product(span, span, span if lever else [0])), float)
    faces = cube[np.abs(cube).max(axis=1) == span[-1]]
    ahead, aside, turn = (faces / np.linalg.norm(faces, axis=1)[:, None]).T
    shift = (ahead + 1j * aside) * np.exp(1j * yaw)
    return np.column_stack([shift.real, shift.imag, turn / (lever or 1)])


def _distances_to_segment(poses: FloatArray, first: FloatArray, last: FloatArray) -> FloatArray:
    places, along = (poses - first)[:, :2] @ [1, 1j], complex(*(last - first)[:2]) or 1e-9
    distances: FloatArray = np.abs(places - (places / along).real.clip(0, 1) * along)
    return distances
