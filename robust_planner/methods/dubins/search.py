"""Searches a contact graph from both ends. In cell coordinates."""

from __future__ import annotations

import math
from collections.abc import Sequence

from robust_planner.ends import End
from robust_planner.errors import PlanningError
from robust_planner.methods.dubins._heuristic import Heuristic
from robust_planner.methods.dubins._path import CanonicalPath
from robust_planner.methods.dubins._search import ContactSearch
from robust_planner.methods.dubins.graph import Graph
from robust_planner.stop import Stop

# Effort is counted in tested links, about a microsecond each, so that results are repeatable.
#
# Most queries are done before the backward search begins, which saves its heuristic. A longer head
# start saves that more often, and is slower to notice a goal that is hemmed in.
_HEAD_START = 3_000
# The effort of one turn of a search. Less wastes fewer steps, and makes more calls from Python.
_SLICE = 500
# The effort spent improving on the first meeting, which is seldom the best.
_AFTER_MEETING = 4_000


class BidirectionalSearch:
    """Searches from both ends in turn, over blocks of at most one depth.

    An end that is hemmed in exhausts its own search at once, where the search from the other end
    would first cover the map.
    """

    def __init__(
        self,
        graph: Graph,
        heuristics: tuple[Heuristic, Heuristic],
        ends: tuple[Sequence[End], Sequence[End]],
        depth: int = 0,
        longest: float = math.inf,
    ) -> None:
        starts, goals = ([(end.pose, end.cost) for end in each] for each in ends)
        self.forward, self.backward = (
            ContactSearch(
                graph.steering, graph.contacts, heuristic, starts, goals, depth, longest, backward
            )
            for heuristic, backward in zip(heuristics, (False, True), strict=True)
        )
        self._enough = math.inf

    @property
    def effort(self) -> int:
        """What both searches have spent."""
        return self.forward.effort + self.backward.effort

    def run(self, effort: float, stop: Stop) -> CanonicalPath | None:
        """Go on until a path is found, either end is exhausted, or the effort is spent."""
        try:
            if path := self._take_turns(effort, stop):
                return path
        except PlanningError:
            if self._enough == math.inf:  # The stop came before the searches had met.
                raise
        search, opposite = sorted(
            (self.forward, self.backward), key=lambda search: search.meeting_price
        )
        return search.path_through_meeting(opposite) if search.meeting_price < math.inf else None

    def _take_turns(self, effort: float, stop: Stop) -> CanonicalPath | None:
        forward, backward = self.forward, self.backward
        while self.effort < min(effort, self._enough):
            if forward.exhausted or backward.exhausted:
                break
            behind = forward.effort < backward.effort + _HEAD_START
            search, opposite = (forward, backward) if behind else (backward, forward)
            if path := search.run(search.effort + _SLICE, opposite, stop):
                return path
            meeting_price = min(forward.meeting_price, backward.meeting_price)
            if meeting_price < math.inf:
                wait = 0 if search.best_estimate >= meeting_price else _AFTER_MEETING
                self._enough = min(self._enough, self.effort + wait)
        return None
