"""Which of several goals is the cheapest to reach, by one search for all of them. In cells."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from robust_planner.arrays import Cell, Pose, cell_of, centre
from robust_planner.ends.itinerary import Itinerary
from robust_planner.ends.joining import Joiner, locate
from robust_planner.errors import STOPPED, PlanningError, Reason
from robust_planner.grid.search import Search

# Moves between the 8 neighbours of a cell overstate a length by up to this factor.
_LATTICE_STRETCH = 1.083
_MOST_EXPLAINED = 5
_BARRED = 1e15


class GoalRanking:
    """Hands out the goals that can be reached, by the cost of the way over the lattice.

    The goals are in the world frame. It raises if the start has no way out.
    """

    def __init__(self, joiner: Joiner, goals: Sequence[Pose]) -> None:
        terrain = joiner.terrain
        self._joiner, self._goals, self._stop = joiner, goals, joiner.stop
        self._search = Search.over(terrain, terrain.arrays.cost)
        self._waiting: dict[int, Itinerary] = {}
        self._failures: dict[int, PlanningError] = {}
        self._last = -1
        joiner.require_way_out()
        for index, goal in enumerate(goals):
            self._stop.check()
            try:
                there = locate(terrain.grid, goal, "goal")[:2]
                self._waiting[index] = joiner.find(there) or joiner.refuse(there, briefly=True)
            except PlanningError as error:
                if error.reason in STOPPED:
                    raise
                self._failures[index] = error

    def next_goal(self, to_beat: float = math.inf) -> int | None:
        """Return the cheapest goal that is left, if a path to it might cost less than `to_beat`."""
        self._waiting = {
            index: each
            for index, each in self._waiting.items()
            if math.dist(each.links[0][0], each.end) < to_beat
        }
        if len(self._waiting) == 1 and math.isinf(to_beat):
            self._last = self._waiting.popitem()[0]
            return self._last
        limit = to_beat * _LATTICE_STRETCH
        costs = []
        by_start: dict[Cell, dict[Cell, int]] = {}
        for index, each in self._waiting.items():
            if each.has_passage or not each.sections:
                costs.append((self._cost_alone(each, limit), index))
            else:
                section = each.sections[0]
                by_start.setdefault(section.start_cell, {}).setdefault(section.goal_cell, index)
        for start, goals in by_start.items():
            cost, goal = self._cheapest(start, list(goals), limit)
            costs.append((cost + self._link_cost(self._waiting[goals[goal]]), goals[goal]))
        cost, index = min(costs, default=(math.inf, -1))
        if cost >= limit:
            return None
        del self._waiting[index]
        self._last = index
        return index

    def reject(self, error: PlanningError) -> None:
        """Note why the planner found no path to the goal that was handed out last."""
        self._failures[self._last] = error

    def nearest_miss(self) -> int | None:
        """Return the goal that a partial path would end nearest to."""
        misses = []
        for index, goal in enumerate(self._goals):
            x, y, _ = self._joiner.terrain.grid.pose_to_cells(goal)
            if math.isfinite(x + y) and (partial := self._joiner.partly((x, y))):
                misses.append((math.dist(partial.end, (x, y)), index))
        return min(misses)[1] if misses else None

    def refusal(self) -> PlanningError:
        """Return the error that says why no goal can be reached. It counts goals from 1."""
        failures = sorted(self._failures.items())
        reasons = {error.reason for _, error in failures}
        lines = [f"goal {index + 1}: {error}" for index, error in failures[:_MOST_EXPLAINED]]
        return PlanningError(
            reasons.pop() if len(reasons) == 1 else Reason.NO_PATH,
            "\n  ".join([f"none of the {len(self._goals)} goals can be reached:", *lines]),
        )

    def _cost_alone(self, itinerary: Itinerary, limit: float) -> float:
        costs = (
            self._cheapest(each.start_cell, [each.goal_cell], limit)[0]
            for each in itinerary.sections
        )
        return self._link_cost(itinerary) + sum(costs)

    def _link_cost(self, itinerary: Itinerary) -> float:
        return sum(map(self._joiner.terrain.path_cost, itinerary.links))

    def _cheapest(self, start: Cell, goals: list[Cell], limit: float) -> tuple[float, Cell]:
        """Search from all the goals at once, and return the cost and the one that arrives first."""
        if traffic := self._joiner.traffic:
            costs = traffic.costs(centre(start), list(map(centre, goals)), self._stop)
            # A goal that the rules bar is handed out last, so that the planner can say why.
            return min(zip(np.minimum(costs, _BARRED).tolist(), goals, strict=True))
        self._search.start(goals, toward=start)
        cost = self._search.reach(start, self._stop, limit)
        if math.isinf(cost):
            return cost, goals[0]
        x, y = self._search.path(start, self._stop)[-1].tolist()
        return cost, cell_of((x, y))
