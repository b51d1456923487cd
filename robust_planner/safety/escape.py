"""The rule for the way out of a start at which the robot is not clear. All lengths are in cells.

1. The overlap never grows.
2. The robot touches no obstacle but those that it begins on.
3. The way is short, and ends on the side of the nearest pose that is clear. So it passes no gap
   that the robot could not pass from a start that is clear.

It is the same for a disc and a polygon, and for obstacles, inflation and keep-out zones.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from robust_planner.arrays import FloatArray, path_length
from robust_planner.safety._polygon import Sweep
from robust_planner.safety.motion import sampled, with_headings
from robust_planner.safety.shape import LEAST_GAP, Shape

# What "never grows" lets through. A disc has only rounding. A polygon that steers off a wall must
# swing its tail towards it, by a share of its size up to so many metres. The origin may follow the
# edge of the closed cells, which is a staircase.
_ROUNDING = 0.01
_SWING_SHARE, _SWING_METRES = 0.02, 0.008
_STAIRCASE = 1.5
# A way out may be this long, plus the robot's diameter: enough to leave a wall, not to travel.
_LONGEST_METRES = 1.0

# The rest set only how finely the rules are tested. The overlap is measured this often.
_SPACING = 0.1
# Clear poses are sought on rings round the start, each this much wider than the last. Those on so
# many rings count as equally near.
_RING_GROWTH, _TIED_RINGS = 1.1, 3
# So many of them are tried as the start of a clear motion, each at these gaps from the wall.
_MOST_REFUGES, _GAPS = 8, (0.0, 0.5, _STAIRCASE)


class _Refuges(NamedTuple):
    """The clear poses that are nearest to a start."""

    poses: FloatArray
    distance: float


class EscapeRule:
    """Judges ways out on one grid.

    The overlap is that of `shape`. It is `passing` that must fit through every gap, and `body` that
    may touch nothing new. They differ only by a margin that the planner adds to the robot.

    Attributes:
        longest: The length that no way out exceeds.
        swing: How much the overlap may grow.
    """

    def __init__(
        self, shape: Shape, passing: Shape, body_radius: float, tolerance: float, run_up: float
    ) -> None:
        """`tolerance` is the deepest start, and `run_up` the travel that a half turn takes."""
        self._shape, self._passing, self._body_radius = shape, passing, body_radius
        self.tolerance, self._run_up, cell = tolerance, run_up, shape.grid.resolution
        self.longest = 2 * (shape.lever + shape.margin) + max(_LONGEST_METRES / cell, 2) + tolerance
        self.swing = _ROUNDING + min(_SWING_SHARE * shape.lever, _SWING_METRES / cell)
        self._known_refuges: dict[bytes, _Refuges | None] = {}

    def allows(self, way: FloatArray) -> bool:
        """Tell whether a way, whose poses are at most a cell apart, keeps all three rules."""
        way = with_headings(way)
        if path_length(way) > self.longest + 2 or not self.may_start_at(way[:1]):
            return False
        samples = sampled(way, self._shape.lever, _SPACING)
        if self.growth(samples) > self.swing or _until_clear(self._shape, samples) > self.longest:
            return False
        if self._passing.clear(way[:1])[0]:  # Only the planner's own margin is short.
            return self._passing.breach(way) is None
        return (
            self._leaves_closed_cells(samples)
            and self._touches_nothing_new(way)
            and self._ends_by_nearest_refuge(way, samples)
        )

    def may_start_at(self, pose: FloatArray) -> bool:
        """Tell whether a pose is outside every obstacle, or within the tolerance of that."""
        gap = self.gaps(pose)[0]
        return bool(gap > 0 or 0 < self.tolerance >= -gap - 1e-9)

    def gaps(self, poses: FloatArray) -> FloatArray:
        """Return `Shape.gaps`, to any depth that a way out can have."""
        return self._shape.gaps(poses, self.tolerance + 1)

    def growth(self, poses: FloatArray) -> float:
        """Return the most that the overlap at any pose exceeds that at an earlier one."""
        return _worst_fall(self.gaps(poses))

    def _leaves_closed_cells(self, samples: FloatArray) -> bool:
        """Tell whether the origin gets no deeper in closed cells, and enters none if it is out.

        In its first cell of travel it may yet clip a stair, which a car has no room to steer round.
        """
        barriers = self._shape.barriers
        if barriers.keeping(samples[:1], 0)[0]:
            is_near = np.hypot(*(samples[:, :2] - samples[0, :2]).T) <= 1
            return barriers.first_breach(samples[is_near.cumprod().sum() - 1 :], 0) < 0
        deepest = _STAIRCASE + 1 - barriers.gaps(samples[:1], LEAST_GAP, self.longest)[0]
        return _worst_fall(barriers.gaps(samples, LEAST_GAP, deepest)) <= _STAIRCASE

    def _touches_nothing_new(self, way: FloatArray) -> bool:
        """Tell whether the body and the origin meet only obstacles that they begin on.

        An obstacle is the cells that are joined to each other near the way.
        """
        grid, values, outline = self._shape.grid, self._shape.values, self._shape.footprint.corners
        reach = self._shape.lever + self._body_radius + 2
        low = np.floor(way[:, :2].min(axis=0) - reach).astype(np.intp)
        high = np.ceil(way[:, :2].max(axis=0) + reach).astype(np.intp)
        (left, top), (right, bottom) = low.clip(min=0), high
        known = grid.data[top:bottom, left:right].view(np.uint8)
        solid = np.ones((high - low)[::-1], bool)  # What lies off the map is an obstacle.
        on_map = solid[top - low[1] :, left - low[0] :][: known.shape[0], : known.shape[1]]
        on_map[:] = (known >= values.obstacle) & (known <= values.last)
        labels = ndimage.label(solid, np.ones((3, 3)))[0]

        way = way - (*low, 0)
        x, y, yaw = way[0]
        for corners, radius in (outline, self._body_radius), (((0.0, 0.0),), 0.0):
            part = np.array(corners)
            cells = Sweep(solid.view(np.int8), 1, 1, part).cells_within(
                x, y, yaw, radius + LEAST_GAP
            )
            others = solid & ~np.isin(labels, [labels[cell] for cell in cells])
            needed = max(radius - _ROUNDING, LEAST_GAP)
            if Sweep(others.view(np.int8), 1, 1, part).least_gap(way, needed)[0] < needed:
                return False
        return True

    def _ends_by_nearest_refuge(self, way: FloatArray, samples: FloatArray) -> bool:
        """Tell whether the way is soon clear, at a pose that a nearest clear pose leads to."""
        is_clear = self._passing.clear(way)
        if not is_clear[-1] or (refuges := self._refuges(way[0])) is None:
            return False
        # A polygon must drive about two of its lengths for its tail to leave a wall.
        allowed = 2 * refuges.distance + 4 * self._shape.lever + self._run_up + 2
        motions = self._motions_beside(way[: np.flatnonzero(~is_clear)[-1] + 2], refuges)
        return _until_clear(self._passing, samples) <= allowed and any(
            self._passing.breach(motion) is None for motion in motions
        )

    def _motions_beside(self, way: FloatArray, refuges: _Refuges) -> Iterator[FloatArray]:
        """Yield motions from a refuge to the way's end: straight there, or alongside the way.

        They may slide, as they only show that no obstacle lies between the two.
        """
        start, end = way[0], way[-1]
        for gap, refuge in itertools.product(_GAPS, refuges.poses):
            aside = (refuge - start) * (1, 1, 0) * gap / refuges.distance
            turned = (*(refuge + aside)[:2], end[2])
            yield np.array([refuge, refuge + aside, turned, end + aside, end])
            yield np.vstack([refuge, way + (refuge - start + aside), end + aside, end])

    def _refuges(self, start: FloatArray) -> _Refuges | None:
        """Return the nearest clear poses, if any are within reach. The last start's are kept."""
        if (key := start.tobytes()) not in self._known_refuges:
            self._known_refuges = {key: self._nearest_clear(start)}
        return self._known_refuges[key]

    def _nearest_clear(self, start: FloatArray) -> _Refuges | None:
        directions = _directions(start[2], self._shape.lever)
        overlap = self._passing.margin - self._passing.gaps(start[None], self.tolerance + 1)[0]
        distance = max(overlap, _SPACING / 2)
        while not self._passing.clear(start + distance * directions).any():
            if (distance := distance * _RING_GROWTH) > self.longest:
                return None
        rings = (distance * _RING_GROWTH**ring * directions for ring in range(_TIED_RINGS))
        poses = start + np.vstack(list(rings))
        poses = poses[self._passing.clear(poses)]
        return _Refuges(poses[:: math.ceil(len(poses) / _MOST_REFUGES)], distance)


def _directions(yaw: float, lever: float) -> FloatArray:
    """Return changes of pose, all round, that each move the outline by about a cell."""
    span = range(-2, 3) if lever else range(-4, 5)
    cube = np.array(list(itertools.product(span, span, span if lever else [0])), float)
    faces = cube[np.abs(cube).max(axis=1) == span[-1]]
    ahead, aside, turn = (faces / np.linalg.norm(faces, axis=1)[:, None]).T
    shift = (ahead + 1j * aside) * np.exp(1j * yaw)
    return np.column_stack([shift.real, shift.imag, turn / (lever or 1)])


def _until_clear(shape: Shape, samples: FloatArray) -> float:
    """Return the length up to the last sample at which the shape is not clear."""
    return path_length(samples[: np.flatnonzero(~shape.clear(samples)).max(initial=0) + 1])


def _worst_fall(values: FloatArray) -> float:
    return float((np.maximum.accumulate(values) - values).max())
