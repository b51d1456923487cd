"""How long the robot has been on its way to the current goals, and where it has been."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from robust_planner.arrays import Point, Pose
from robust_planner.progress import Progress
from robust_planner.session.transforms import SECOND

SAME_GOAL_METRES = 0.25
"""A goal that is given in another frame moves this much as the localisation corrects itself."""

GIVEN_UP_NS = 30 * SECOND
"""After so long with no word of it, a trip is over. A round of Nav2's recoveries takes less."""

# The trail has a point for each such step, and is thinned when it has too many.
_STEP_METRES, _MAX_POINTS = 0.1, 20_000


class TripLog:
    """A trip lasts while requests repeat its goals, or those of them that are left."""

    def __init__(self) -> None:
        self._goals: list[Pose] = []
        self._trail: list[Point] = []
        self._began_ns = self._heard_ns = 0

    def request(self, goals: Sequence[Pose], robot: Pose, now_ns: int) -> Progress:
        """Note a request, and return how far its trip has got."""
        if not self._continues(goals, now_ns):
            self._began_ns, self._trail = now_ns, []
        self._goals = list(goals)
        return self.follow(robot, now_ns)

    def include(self, goals: Sequence[Pose]) -> None:
        """Note goals that turn out to have been part of the last request."""
        self._goals += goals

    def follow(self, robot: Pose, now_ns: int) -> Progress:
        """Note where the robot is, and return how far the trip has got."""
        self._heard_ns = now_ns
        if not self._trail or math.dist(self._trail[-1], robot[:2]) >= _STEP_METRES:
            if len(self._trail) >= _MAX_POINTS:
                del self._trail[1::2]
            self._trail.append(robot[:2])
        if len(self._trail) == 1 and now_ns == self._began_ns:
            return Progress()  # So that a first plan is the one that the library gives.
        return Progress(max(now_ns - self._began_ns, 0) / SECOND, np.array(self._trail))

    def _continues(self, goals: Sequence[Pose], now_ns: int) -> bool:
        if not self._goals or abs(now_ns - self._heard_ns) > GIVEN_UP_NS:
            return False
        places, known = np.array(goals)[:, None, :2], np.array(self._goals)[:, :2]
        return bool(np.linalg.norm(places - known, axis=2).min(axis=1).max() <= SAME_GOAL_METRES)
