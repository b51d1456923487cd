"""How long the robot has been on its way to the current goals, and where it has been."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robust_planner.arrays import Point, Pose
from robust_planner.model import Request
from robust_planner.progress import Progress
from robust_planner.routes.repeats import are_among, is_recent

# The trail has a point for each such step, and is thinned when it has too many.
_STEP_METRES, _MAX_POINTS = 0.1, 20_000


class Journey:
    """It lasts for as long as each request is the same again."""

    def __init__(self) -> None:
        self.goals: list[Pose] = []
        self._trail: list[Point] = []
        self._began_ns = self._heard_ns = 0

    def note(self, request: Request, goals: Sequence[Pose], now_ns: int) -> Request:
        """Note a request through the goals, and return it with the progress so far."""
        if not (is_recent(self._heard_ns, now_ns) and are_among(goals, self.goals)):
            self._began_ns, self._trail = now_ns, []
        self.goals = list(goals)
        self.follow(request.start, now_ns)
        if len(self._trail) == 1 and now_ns == self._began_ns:
            return request  # So that a first plan is the one that the library gives.
        elapsed = max(now_ns - self._began_ns, 0) / 1e9
        return replace(request, progress=Progress(elapsed, np.array(self._trail)))

    def follow(self, robot: Pose, now_ns: int) -> None:
        """Note where the robot is."""
        self._heard_ns = now_ns
        if not self._trail or math.dist(self._trail[-1], robot[:2]) >= _STEP_METRES:
            if len(self._trail) >= _MAX_POINTS:
                del self._trail[1::2]
            self._trail.append(robot[:2])
