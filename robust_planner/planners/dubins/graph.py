"""The contact graph of one terrain, and the search of it for the most robust path."""

from __future__ import annotations

import math
from collections.abc import Sequence

from robust_planner.errors import PlanningError
from robust_planner.grid import Box, Terrain
from robust_planner.planners.dubins._kernel import (
    PLAIN_DEPTH,
    Blocks,
    Chain,
    ContactMap,
    Guide,
    Search,
    Steering,
)
from robust_planner.planners.dubins.ends import End
from robust_planner.stop import Stop

# Effort is counted in tested links, about a microsecond each, so that results are repeatable.
_HEAD_START = 3_000
"""What the forward search gets before a backward one joins it."""
_TURN = 500
_AFTER_MEETING = 15_000
"""What the searches get to improve on their first meeting, which is seldom the best."""
_PATIENCE = 60_000
"""What the full tolerance gets before any path at all is secured."""
_PERSISTENCE = 100_000
"""What each tolerance gets to replace a less robust path."""

_WIDEST_SPACING_METRES, _COMFORT_METRES = 1.0, 0.6


class ContactGraph:
    """What is kept for a map: the contacts, and the coarse costs behind the heuristic."""

    def __init__(self, terrain: Terrain, steering: Steering) -> None:
        cell, radius = terrain.grid.resolution, steering.radius
        spacing = min(max(1.25 * radius, 2 * terrain.margin), _WIDEST_SPACING_METRES / cell)
        spacing = min(max(spacing, 2), 64)
        self._terrain, self.steering = terrain, steering
        self.contacts = ContactMap(
            terrain.field,
            spacing=round(spacing),
            # A wide turn needs a heading nearer to that of the wall.
            normals=16 if radius <= spacing else 32,
            sway=min(radius * steering.tolerance, 2 * spacing),
            comfort=min(_COMFORT_METRES / cell, 100),
        )
        # No larger, or the thinnest grown wall could have free cells in adjacent blocks.
        self._blocks = Blocks(terrain.field, min(int(terrain.margin) + 1, round(spacing)))
        self.guides = Guide(self._blocks), Guide(self._blocks)

    def survey(self, box: Box, stop: Stop) -> None:
        """Catch up with the terrain's fields in `box`."""
        self._blocks.survey(box, stop)
        self.contacts.survey(box, stop)

    def aim(self, start: tuple[float, float], goal: tuple[float, float]) -> None:
        """Begin a query between two free points."""
        self.guides[0].aim(goal, start, self._terrain.regions)
        self.guides[1].aim(start, goal, self._terrain.regions)

    def most_robust(self, starts: Sequence[End], goals: Sequence[End], stop: Stop) -> Chain | Race:
        """Return the chain with the largest blocks to be had, or the race that found none."""
        robust = Race(self, starts, goals, 0)
        if self.steering.strict or self.steering.tolerance == 0:
            return robust.run(math.inf, stop) or robust
        if chain := robust.run(_PATIENCE, stop):
            return chain

        plain = Race(self, starts, goals, PLAIN_DEPTH)
        if not (fallback := plain.run(math.inf, stop)):
            return plain
        try:
            for depth in range(fallback.depth):
                race = Race(self, starts, goals, depth) if depth else robust
                if chain := race.run(max(_PERSISTENCE, 2 * plain.effort), stop):
                    return chain
        except PlanningError:
            pass  # Stopped. The caller will notice, and the fallback is safe.
        return fallback


class Race:
    """Searches from both ends in turn, over blocks of at most one depth.

    An end that is hemmed in exhausts its own search at once, where the search from the other end
    would first flood the map.
    """

    def __init__(
        self, graph: ContactGraph, starts: Sequence[End], goals: Sequence[End], depth: int
    ) -> None:
        self.forward, self.backward = (
            Search(graph.steering, graph.contacts, guide, starts, goals, depth, backward)
            for guide, backward in zip(graph.guides, (False, True), strict=True)
        )
        self._enough = math.inf

    @property
    def effort(self) -> int:
        """What both searches have spent."""
        return self.forward.effort + self.backward.effort

    def run(self, effort: float, stop: Stop) -> Chain | None:
        """Go on until a chain is found, either end is exhausted, or the effort is spent."""
        try:
            if chain := self._take_turns(effort, stop):
                return chain
        except PlanningError:
            if self._enough == math.inf:  # Stopped before any meeting.
                raise
        search, opposite = sorted(
            (self.forward, self.backward), key=lambda search: search.meeting_price
        )
        return search.chain_through_meeting(opposite) if search.meeting_price < math.inf else None

    def _take_turns(self, effort: float, stop: Stop) -> Chain | None:
        forward, backward = self.forward, self.backward
        while self.effort < min(effort, self._enough):
            if forward.exhausted or backward.exhausted:
                break
            behind = forward.effort < backward.effort + _HEAD_START
            search, opposite = (forward, backward) if behind else (backward, forward)
            if chain := search.run(search.effort + _TURN, opposite, stop):
                return chain
            meeting_price = min(forward.meeting_price, backward.meeting_price)
            if meeting_price < math.inf:
                wait = 0 if search.promise >= meeting_price else _AFTER_MEETING
                self._enough = min(self._enough, self.effort + wait)
        return None
