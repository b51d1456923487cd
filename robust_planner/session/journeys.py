"""What a session remembers of its requests, so that it can keep their routes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from robust_planner.arrays import Pose
from robust_planner.parameters import CommonParameters
from robust_planner.session.keeping import Leg
from robust_planner.session.transforms import SECOND, Transform

# A route is of no use to a robot this many metres from it, or after this long with no replan.
_NEAR_METRES, _KEPT_NS = 2.0, 30 * SECOND
_MAX_LEGS = 200


@dataclass(frozen=True)
class Journey:
    """A request that was planned and remembered."""

    planner_name: str
    parameters: CommonParameters
    frame: str
    legs: list[Leg]
    anchor: Transform | None
    """Where the fixed frame lay in the grid's, unless the goals were given in the grid's own."""
    stranded: bool = False
    """Whether the last replan failed, so that the robot has no path."""


Memory = list[Journey]
"""Holds one journey or none. Planning reads the last journey from it, and leaves the new one."""


@dataclass(eq=False)
class RememberedLeg:
    """One leg's memory, and when it was last asked for."""

    used_ns: int
    memory: Memory = field(default_factory=list)

    def distance(self, start: Pose, goal: Pose) -> float:
        """Return how far `start` is from the leg's route, or infinity if it leads elsewhere."""
        if not self.memory or not (legs := self.memory[0].legs)[-1].ends_at(goal):
            return math.inf
        poses = np.vstack([leg.plan.poses for leg in legs])
        return float(np.hypot(poses[:, 0] - start[0], poses[:, 1] - start[1]).min())


class LegMemories:
    """A memory for each leg, for a caller that asks for the legs of a request one at a time."""

    def __init__(self) -> None:
        self._earlier: list[RememberedLeg] = []
        self.current: list[RememberedLeg] = []
        """The legs of the request under way. A tour that repeats a goal gets two memories."""

    def begin_request(self, now_ns: int) -> None:
        """Make the last request's legs available again, and drop those that have expired."""
        known = [*self._earlier, *self.current][-_MAX_LEGS:]
        self._earlier = [
            leg for leg in known if leg.memory and abs(now_ns - leg.used_ns) < _KEPT_NS
        ]
        self.current = []

    def recall(self, start: Pose, goal: Pose, now_ns: int) -> RememberedLeg:
        """Return the leg to `goal` that passes nearest to `start`, or else a new one."""
        distances = [leg.distance(start, goal) for leg in self._earlier]
        if min(distances, default=math.inf) <= _NEAR_METRES:
            leg = self._earlier.pop(int(np.argmin(distances)))
            leg.used_ns = now_ns
        else:
            leg = RememberedLeg(now_ns)
        self.current.append(leg)
        return leg
