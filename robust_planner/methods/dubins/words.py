"""Simple paths between two poses, where there are no obstacles."""

from __future__ import annotations

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from robust_planner.arrays import FloatArray, Pose, as_pose
from robust_planner.errors import InputError
from robust_planner.geometry._words import drive, simple_paths
from robust_planner.parameters import Spec

_TURNS = {"L": 1, "S": 0, "R": -1}
_MAX_POSES = 10_000_000
_RADIUS = Spec("radius", float, None, "", low=1e-9, high=1e9)
_SPACING = Spec("spacing", float, None, "", low=1e-12)


@dataclass(frozen=True)
class DubinsPath:
    """Three pieces, each a left turn (L), a right turn (R) or a straight line (S)."""

    start: Pose
    radius: float
    word: str
    lengths: tuple[float, float, float]

    @property
    def length(self) -> float:
        """The sum of the pieces."""
        return sum(self.lengths)

    def poses(self, spacing: float) -> FloatArray:
        """Return rows of x, y and yaw from end to end, evenly and at most `spacing` apart."""
        steps = self.length / _SPACING.coerce(spacing)
        if not 0 <= steps <= _MAX_POSES:
            raise InputError(f"a path may have {_MAX_POSES:,} poses at most; raise the spacing")
        turns = [_TURNS[letter] for letter in self.word]
        return drive(self.start, turns, self.lengths, self.radius, math.ceil(steps))


def dubins_paths(start: ArrayLike, goal: ArrayLike, radius: float) -> list[DubinsPath]:
    """Return a path for each of the six words that joins two (x, y, yaw) poses, shortest first.

    >>> dubins_paths((0, 0, 0), (3, 0, 0), radius=1)[0].lengths
    (0.0, 3.0, 0.0)
    """
    a, b, radius = as_pose(start, "start"), as_pose(goal, "goal"), _RADIUS.coerce(radius)
    if math.dist(a[:2], b[:2]) > 1e100:
        raise InputError("start and goal may be 1e100 apart at most")
    return [DubinsPath(a, radius, word, lengths) for word, lengths in simple_paths(a, b, radius)]
