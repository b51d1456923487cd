"""A tour's start and goals on the grid of free cells, and the distances between them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from robust_planner.arrays import Cell, FloatArray, Point, Pose, cell_of
from robust_planner.ends import Itinerary, Joiner, locate
from robust_planner.errors import STOPPED, PlanningError, Reason
from robust_planner.grid import Terrain
from robust_planner.grid.search import Search
from robust_planner.model import Request
from robust_planner.pipeline import Planner
from robust_planner.stop import Stop

MAX_GOALS = 1000

# A way over the grid is up to 8% longer than it need be. Straightening one costs more than
# finding it, so that is done for each stop's nearest few, among which a good tour chooses.
_STRAIGHTENED = 12
_MOST_EXPLAINED = 5


class UnreachableGoalsError(PlanningError):
    """Some goals of a tour cannot be reached. The message counts goals from 1.

    Attributes:
        failures: Why not, by each such goal's index.
    """

    def __init__(self, goals: Mapping[int, Pose], failures: Mapping[int, PlanningError]) -> None:
        self._goals, self.failures = dict(goals), dict(failures)
        reasons = {error.reason for error in failures.values()}
        named = [
            f"goal {index + 1} at ({goals[index][0]:.6g}, {goals[index][1]:.6g})"
            + (f": {error}" if count < _MOST_EXPLAINED else "")
            for count, (index, error) in enumerate(failures.items())
        ]
        super().__init__(
            reasons.pop() if len(reasons) == 1 else Reason.NO_PATH,
            "\n  ".join([f"{len(failures)} of {len(goals)} goals cannot be reached:", *named]),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._goals, self.failures)


class _Stand(NamedTuple):
    """A legal point at or near a stop, and a cell with a free centre in sight of it, if any is."""

    point: Point
    cell: Cell


class Stops:
    """Where a planner's robot stands for the start, which is stop 0, and each goal it can reach.

    Attributes:
        goals: The index of the goal at each stop after the first.
        failures: Why each of the other goals cannot be reached, by index.
    """

    def __init__(self, planner: Planner[Any], request: Request, goals: Mapping[int, Pose]) -> None:
        self._planner, self._request = planner, request
        self.terrain = terrain = planner.terrain(request.grid, self.turn())
        self.goals: list[int] = []
        self.failures: dict[int, PlanningError] = {}

        joiner = self._joiner()
        joiner.require_way_out()
        out = next(joiner.outs(), None)
        here = (
            _Stand(out.points[-1], out.cell) if out else _Stand(joiner.start, cell_of(joiner.start))
        )
        self._stands, self._traffic = [here], joiner.traffic
        for index, goal in goals.items():
            try:
                itinerary = self._join(goal)
            except PlanningError as error:
                if error.reason in STOPPED:
                    raise
                self.failures[index] = error
                continue
            sections = itinerary.sections
            if sections:
                self._stands[0] = _Stand(sections[0].start, sections[0].start_cell)
                self._stands.append(_Stand(sections[-1].goal, sections[-1].goal_cell))
            else:
                self._stands.append(_Stand(itinerary.end, here.cell))
            self.goals.append(index)
        self._search = Search.over(terrain)
        self._drop_barred(goals)

    def turn(self) -> Stop:
        """Return the deadline for one stop's share of the work, unless the call is over."""
        stop = self._request.stop()
        stop.check()
        return stop

    def require_way_back(self) -> None:
        """Raise if the start is a place that the robot may leave but not be sent to."""
        try:
            self._join(self._request.start)
        except PlanningError as error:
            raise PlanningError(
                error.reason, f"the tour cannot end at its start: {error}"
            ) from error

    def distances(self) -> FloatArray:
        """Return the length in cells of a short way through free space, by stop and stop.

        Under traffic rules it is the cost of the way from the row's stop to the column's.
        """
        terrain, search = self.terrain, self._search
        points = [stand.point for stand in self._stands]
        if self._traffic:
            table = np.array([self._traffic.costs(each, points, self.turn()) for each in points])
            table[np.isinf(table)] = len(table) * table[np.isfinite(table)].max() + 1
            return table
        table = np.zeros((len(points), len(points)))
        for first, (origin, row) in enumerate(zip(points, table, strict=True)):
            stop, hidden = self.turn(), []
            search.start(self._stands[first].cell)
            for other in range(first + 1, len(points)):
                stop.check()
                if terrain.segment_is_free(origin, points[other]):
                    row[other] = math.dist(origin, points[other])
                elif not self._share_a_region(first, other, stop):
                    row[other] = math.inf
                else:
                    row[other] = search.reach(self._stands[other].cell, stop)
                    hidden.append(other)
            for other in sorted(hidden, key=row.__getitem__)[:_STRAIGHTENED]:
                if math.isfinite(row[other]):
                    centres = search.path(self._stands[other].cell, stop)
                    way = np.vstack([points[other], centres, origin])
                    row[other] = _straightened_length(terrain, way, stop)
        # Two regions may be joined only by a narrow passage, or by a start in a tight spot. The
        # tour crosses between them as seldom as it can, and the planner says whether it can at all.
        return np.minimum(table + table.T, 2.0 * terrain.grid.data.size)

    def way(self, first: int, second: int) -> FloatArray:
        """Return the centres (x, y) of a shortest way between two stops, or just its ends."""
        stop, ends = self.turn(), (self._stands[first], self._stands[second])
        points = ends[0].point, ends[1].point
        if self._traffic:
            return np.vstack([self._traffic.towards(*points, stop)[:-1], points[1]])
        if self.terrain.segment_is_free(*points) or not self._share_a_region(first, second, stop):
            return np.array(points)
        return self._search.between(ends[0].cell, ends[1].cell, stop)

    def _drop_barred(self, goals: Mapping[int, Pose]) -> None:
        """Move to the failures each goal that the traffic rules leave no way to."""
        if self._traffic is None:
            return
        start, *points = (stand.point for stand in self._stands)
        costs = self._traffic.costs(start, points, self.turn())
        request = self._request.with_options(allow_partial=False, goal_heading="any")
        for stop in reversed(np.flatnonzero(np.isinf(costs)).tolist()):
            try:  # The planner looks harder, and can say which zone is in the way.
                self._planner.solve(request.between(request.start, goals[self.goals[stop]]))
            except PlanningError as error:
                if error.reason in STOPPED:
                    raise
                self.failures[self.goals.pop(stop)] = error
                del self._stands[stop + 1]
        self.failures = dict(sorted(self.failures.items()))

    def _share_a_region(self, first: int, second: int, stop: Stop) -> bool:
        cells = self._stands[first].cell, self._stands[second].cell
        return self.terrain.connectivity.joined(*cells, stop)

    def _join(self, goal: Pose) -> Itinerary:
        there = locate(self.terrain.grid, goal, "goal")[:2]
        return self._joiner().join(there)

    def _joiner(self) -> Joiner:
        return self._planner.joiner_for(self._request)


def _straightened_length(terrain: Terrain, way: FloatArray, stop: Stop) -> float:
    """Return the length of the way, with each stretch that is in plain sight taken straight."""
    length, here = 0.0, 0
    while here < len(way) - 1:
        stop.check()
        seen, unseen = here + 1, len(way)
        while unseen - seen > 1:
            middle = (seen + unseen) // 2
            if terrain.segment_is_free(way[here], way[middle]):
                seen = middle
            else:
                unseen = middle
        length, here = length + math.dist(way[here], way[seen]), seen
    return length
