"""Which goals of a reordered request the robot has already been to.

A navigator repeats its list as it drives, and drops goals from the front only. A goal visited out
of turn therefore stays on the list, and would call the robot back for ever.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from robust_planner.session import Answer, FramedPose

# In metres, as for RemovePassedGoals in Nav2's trees and ours.
_PASSED_WITHIN = 0.7
# After this many seconds with no request, the same list is a new round.
_NEW_ROUND_AFTER = 15.0


class Visits:
    """Remembers for as long as each request repeats the last one, or the end of it."""

    def __init__(self) -> None:
        self._asked: list[FramedPose] = []
        self._asked_at = -math.inf
        self._visited: set[FramedPose] = set()

    def remaining(self, goals: Sequence[FramedPose]) -> list[FramedPose]:
        """Return the goals that are still to be visited. The last always is."""
        now = time.monotonic()
        if now - self._asked_at > _NEW_ROUND_AFTER or list(goals) != self._asked[-len(goals) :]:
            self._visited.clear()
        self._asked, self._asked_at = list(goals), now
        return [*(goal for goal in goals[:-1] if goal not in self._visited), goals[-1]]

    def note(self, goals: Sequence[FramedPose], answer: Answer) -> None:
        """Count the first goals of the tour as visited, if the robot is at them."""
        poses = answer.plan.poses
        for index, arrival in zip(answer.order, answer.plan.arrivals or (), strict=False):
            if math.dist(poses[0, :2], poses[arrival, :2]) > _PASSED_WITHIN:
                break
            self._visited.add(goals[index])
