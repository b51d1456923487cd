"""The rule for the way out of a start at which the robot is not clear. All lengths are in cells.

1. The greatest overlap never grows.
2. The robot touches no obstacle but those that it begins on.
3. The way is short, and a robot that began at the nearest clear pose could go beside it to its end.
   So it passes no gap that the robot could not pass from a start that is clear.

It is the same for a disc and a polygon, and for obstacles, inflation and keep-out zones.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import Cell, FloatArray, path_length
from robust_planner.safety._polygon import Sweep
from robust_planner.safety.escort import Escort
from robust_planner.safety.motion import sampled, with_headings
from robust_planner.safety.shape import LEAST_GAP, Shape

# What "never grows" lets through, besides rounding. A polygon that steers off a wall must swing its
# tail towards it, by a share of its size up to so many metres. The cells make a staircase of any
# slanted edge: a round car grazes the stairs of a wall, and an origin may follow those of a zone.
ROUNDING = 0.01
_SWING_SHARE, _SWING_METRES = 0.02, 0.008
_WALL_STAIR, _ZONE_STAIR = 0.3, 1.5
# A way out may be this long, plus the robot's diameter: enough to leave a wall, not to travel.
_LONGEST_METRES = 1.0
# The rules are tested at each such step of travel.
_SPACING = 0.1


class EscapeRule:
    """Judges ways out on one grid.

    A planner may add a margin of its own to the robot. `shape` has it, and `body_radius`, which is
    a round robot's own, does not. `legal` is the least shape with which a path may be clear.
    `turning_radius` is 0 for a robot that turns on the spot.

    Attributes:
        longest: The length that no way out exceeds.
        swing: How much the overlap may grow.
    """

    def __init__(
        self, shape: Shape, legal: Shape, body_radius: float, turning_radius: float, deepest: float
    ) -> None:
        self._shape, self._legal, self._body_radius = shape, legal, body_radius
        self._turning_radius, self._deepest, cell = turning_radius, deepest, shape.grid.resolution
        self.longest = 2 * (shape.lever + shape.margin) + max(_LONGEST_METRES / cell, 2) + deepest
        stair = _WALL_STAIR if turning_radius else 0.0
        tail = min(_SWING_SHARE * shape.lever, _SWING_METRES / cell)
        self.swing = ROUNDING + (tail or stair)
        self._escort: Escort | None = None

    def allows(self, way: FloatArray) -> bool:
        """Tell whether a way keeps all three rules."""
        if path_length(way) > self.longest + 2 or not self.may_start_at(way[:1]):
            return False
        samples = sampled(way, self._shape.lever, _SPACING)
        if self.growth(samples) > self.swing:
            return False
        if self._legal.clear(way[:1])[0]:  # Only a margin that may narrow is short.
            return self._legal.breach(way) is None
        return (
            self._leaves_closed_cells(samples)
            and self._touches_nothing_new(samples[0], way)
            and self._is_short_and_escorted(samples)
        )

    def may_start_at(self, pose: FloatArray) -> bool:
        """Tell whether a pose is outside every obstacle, or no deeper in one than is allowed."""
        gap = self.gaps(pose)[0]
        return bool(gap > 0 or 0 < self._deepest >= -gap - 1e-9)

    def gaps(self, poses: FloatArray) -> FloatArray:
        """Return `Shape.gaps`, to any depth that a way out can have."""
        return self._shape.gaps(poses, self._deepest + 1)

    def growth(self, poses: FloatArray) -> float:
        """Return the most that the overlap at any pose exceeds that at an earlier one."""
        return _worst_fall(self.gaps(poses))

    def _leaves_closed_cells(self, samples: FloatArray) -> bool:
        """Tell whether the origin gets no deeper in closed cells, and enters none if it is out."""
        barriers = self._shape.barriers
        # A car that begins beside them cannot steer round their stairs.
        if barriers.keeping(samples[:1], 1 if self._turning_radius else 0)[0]:
            return barriers.first_breach(samples, 0) < 0
        deepest = _ZONE_STAIR + 1 - barriers.gaps(samples[:1], LEAST_GAP, self.longest)[0]
        return _worst_fall(barriers.gaps(samples, LEAST_GAP, deepest)) <= _ZONE_STAIR

    def _touches_nothing_new(self, start: FloatArray, way: FloatArray) -> bool:
        """Tell whether the body and the origin meet only obstacles that they begin on.

        An obstacle is the cells that are joined to each other near the way.
        """
        grid, values = self._shape.grid, self._shape.values
        reach = self._shape.lever + self._body_radius + 3
        low = np.floor(way[:, :2].min(axis=0) - reach).astype(np.intp)
        high = np.ceil(way[:, :2].max(axis=0) + reach).astype(np.intp)
        (left, top), (right, bottom) = low.clip(min=0), high
        known = grid.data[top:bottom, left:right].view(np.uint8)
        solid = np.ones((high - low)[::-1], bool)  # What lies off the map is an obstacle.
        on_map = solid[top - low[1] :, left - low[0] :][: known.shape[0], : known.shape[1]]
        on_map[:] = (known >= values.obstacle) & (known <= values.last)

        way, (x, y, yaw) = with_headings(way) - (*low, 0), start - (*low, 0)
        body, origin = (self._shape.footprint.corners, self._body_radius), (((0.0, 0.0),), 0.0)
        for corners, radius in body, origin:
            part, others = np.array(corners), solid.copy()
            sweep = Sweep(others.view(np.int8), 1, 1, part)
            _erase_joined(others, sweep.cells_within(x, y, yaw, radius + LEAST_GAP))
            needed = max(radius - ROUNDING, LEAST_GAP)
            if sweep.least_gap(way, needed)[0] < needed:
                return False
        return True

    def _is_short_and_escorted(self, samples: FloatArray) -> bool:
        end = int(np.flatnonzero(~self._legal.clear(samples)).max(initial=0)) + 1
        if self._escort is None or not np.array_equal(self._escort.start, samples[0]):
            self._escort = Escort(self._legal, samples[0], self.longest)  # Many ways share a start.
        # Twice the straight way leaves room for a bend. A car may need a half turn, and a polygon
        # two of its lengths for its tail to leave a wall.
        to_steer = math.pi * self._turning_radius + 4 * self._shape.lever
        longest = min(2 * (self._escort.distance + 1) + to_steer, self.longest)
        return (
            end < len(samples)
            and path_length(samples[:end]) <= longest
            and self._escort.can_accompany(samples[: end + 1])
        )


def _erase_joined(solid: NDArray[np.bool_], cells: list[Cell]) -> None:
    """Clear the cells, and all that are joined to them by a side or a corner."""
    if cells:
        from scipy import ndimage

        labels = ndimage.label(solid, np.ones((3, 3)))[0]
        solid[np.isin(labels, [labels[cell] for cell in cells])] = False


def _worst_fall(values: FloatArray) -> float:
    return float((np.maximum.accumulate(values) - values).max())
