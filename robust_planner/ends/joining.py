"""Turns a requested start and goal into an itinerary that has an answer, or says why none has."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np

from robust_planner.arrays import FloatArray, Point, Pose, centre
from robust_planner.ends import passages, refusals
from robust_planner.ends.connectors import MAX_GOAL_MOVE_CELLS, Connector, Connectors
from robust_planner.ends.itinerary import Itinerary
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import Grid, Terrain
from robust_planner.safety import Check
from robust_planner.stop import Stop
from robust_planner.traffic import DirectedSearch

# Further off the grid than this, a double can't tell which of two cells is nearer to a goal.
_FURTHEST_GOAL_CELLS = 1e9
# A partial path goes through a narrow passage only to end so many cells nearer to the goal.
_WORTH_A_PASSAGE = 1.5

_Ways = dict[Point, list[Point]]
"""Ways from an end of the path, by the point of the quarter-cell lattice that each leads to."""


def locate(grid: Grid, pose: Pose, name: str, *, may_be_outside: bool = False) -> Pose:
    """Return the "start" or "goal" in cell coordinates, or raise if it is off the map."""
    x, y, yaw = grid.pose_to_cells(pose)
    rows, columns = grid.shape
    if 0 <= x < columns and 0 <= y < rows:
        return x, y, yaw
    if may_be_outside and math.hypot(x, y) < _FURTHEST_GOAL_CELLS:
        return x, y, yaw
    raise refusals.outside(grid, pose, name)


class Joiner:
    """Joins one start to goals, on one terrain. Points and lengths are in cells.

    A goal moves, by `tolerance` at most, only if it cannot be reached where it is.

    Raises:
        PlanningError: The start is too deep in an obstacle for any way out to be trusted.
    """

    def __init__(
        self,
        terrain: Terrain,
        check: Check,
        start: Point,
        stop: Stop,
        *,
        tolerance: float,
        uses_passages: bool,
        traffic: DirectedSearch | None = None,
    ) -> None:
        self.traffic = traffic
        self.terrain, self.check, self.start, self.stop = terrain, check, start, stop
        self._tolerance, self._uses_passages = tolerance, uses_passages
        self._connectors = Connectors(terrain, check, stop)
        self._ways_in = (
            Connectors(terrain, check.backwards(), stop) if traffic else self._connectors
        )
        if not (terrain.segment_is_free(start, start) or check.may_start_at(start)):
            raise refusals.unusable(Reason.START_OCCUPIED, terrain, check, start, "start")
        self._outs: list[Connector] = []
        self._more_outs = self._connectors.of(start)
        self._lattice_outs: _Ways | None = None

    def join(self, goal: Point, *, allow_partial: bool = False) -> Itinerary:
        """Return the itinerary to a goal or, with `allow_partial`, as near to it as can be had."""
        found = self.find(goal) or (self.partly(goal) if allow_partial else None)
        return found or self.refuse(goal)

    def find(self, goal: Point) -> Itinerary | None:
        """Return the itinerary to a goal, or to within the tolerance of it, if there is one."""
        found = None
        if self._fits(goal):
            ins: list[Connector] = []
            found = self._by_centres(self._ways_in.of(goal), ins) or self._by_passage(goal, ins)
        return found or self._near(goal)

    def refuse(self, goal: Point, *, briefly: bool = False) -> NoReturn:
        """Raise the reason why a goal was not found. `briefly` leaves out what takes a search."""
        terrain, check = self.terrain, self.check
        self.require_way_out()
        if not self._fits(goal):
            raise refusals.unusable(Reason.GOAL_OCCUPIED, terrain, check, goal, "goal")
        if (out := next(self.outs(), None)) is None:
            raise refusals.unusable(Reason.NO_PATH, terrain, check, self.start, "start")
        if (back := next(self._ways_in.of(goal), None)) is None:
            raise refusals.unusable(Reason.NO_PATH, terrain, check, goal, "goal")
        if briefly:
            raise PlanningError(Reason.NO_PATH, refusals.no_corridor(terrain))
        raise refusals.apart(terrain, check, out.cell, back.cell, self.stop)

    def require_way_out(self) -> None:
        """Raise if nothing leads from the start to a point that keeps the margin."""
        if next(self.outs(), None) or (self._uses_passages and self._ways_from_start()):
            return
        shape, alone = self.check.shape, np.array([self.start])
        stands = shape.obstacles.keeping(alone, self.check.robot_radius) & shape.barriers.keeping(
            alone, 0
        )
        reason = Reason.NO_PATH if stands else Reason.START_OCCUPIED
        raise refusals.unusable(reason, self.terrain, self.check, self.start, "start")

    def outs(self) -> Iterator[Connector]:
        """Yield the start's connectors. They are found lazily, as the first nearly always does."""
        index = 0
        while True:
            if index == len(self._outs):
                if (connector := next(self._more_outs, None)) is None:
                    return
                self._outs.append(connector)
            yield self._outs[index]
            index += 1

    def _fits(self, goal: Point) -> bool:
        return self.terrain.segment_is_free(goal, goal) or (
            self.check.robot.narrows_to_goal and self.check.may_end_at(goal)
        )

    def _by_centres(self, ways_in: Iterable[Connector], ins: list[Connector]) -> Itinerary | None:
        """Join the start to the first of `ways_in` that free centres lead to; list those tried."""
        for back in ways_in:
            ins.append(back)
            for out in self.outs():
                if self.terrain.connectivity.joined(out.cell, back.cell, self.stop):
                    if (direct := self._connectors.short_cut(out, back)) is not None:
                        return Itinerary([direct], [])
                    return Itinerary.between(out, back)
        return None

    def _by_passage(self, goal: Point, ins: Sequence[Connector]) -> Itinerary | None:
        if not self._uses_passages:
            return None
        return self._through(_by_last_point(ins, self._ways_in.between_centres(goal)))

    def _near(self, goal: Point) -> Itinerary | None:
        """Join the start to a legal point within the tolerance of the goal."""
        ins: list[Connector] = []
        found = self._by_centres(self._connectors.near(goal, self._tolerance), ins)
        if found or not (self._uses_passages and self._tolerance > 0):
            return found
        points = self._connectors.lattice_points(goal, min(self._tolerance, MAX_GOAL_MOVE_CELLS))
        ways = [[self._connectors.slid(point, goal), point] for point in points]
        return self._through(_by_last_point(ins, ways))

    def _through(self, ways_in: _Ways) -> Itinerary | None:
        if not (ways_in and (ways_out := self._ways_from_start())):
            return None
        way = passages.way_between(self.terrain, list(ways_out), list(ways_in), self.stop)
        return None if way is None else self._along(way, ways_in[way[-1, 0], way[-1, 1]])

    def partly(self, goal: Point) -> Itinerary | None:
        """Join the start to the place that is nearest to the goal, of those that can be reached."""
        found, least = None, math.inf
        for out in self.outs():
            cell = self.terrain.connectivity.nearest(out.cell, *goal, self.stop)
            if (gap := math.dist(centre(cell), goal)) < least:
                found, least = Itinerary.between(out, Connector([centre(cell)], cell)), gap
        if self._uses_passages and (ways_out := self._ways_from_start()):
            within = least - _WORTH_A_PASSAGE
            way = passages.way_towards(self.terrain, list(ways_out), goal, within, self.stop)
            found = found if way is None else self._along(way, [])
        return found and replace(found, partial=math.dist(found.end, goal) > self._tolerance)

    def _along(self, way: FloatArray, way_in: list[Point]) -> Itinerary:
        way_out = self._ways_from_start()[way[0, 0], way[0, 1]]
        points = np.vstack([*way_out[:-1], way, *way_in[-2::-1]])
        return Itinerary.along(self.terrain, points, self.stop)

    def _ways_from_start(self) -> _Ways:
        if self._lattice_outs is None:
            ways = self._connectors.between_centres(self.start)
            self._lattice_outs = _by_last_point(self.outs(), ways)
        return self._lattice_outs


def _by_last_point(connectors: Iterable[Connector], ways: Iterable[list[Point]]) -> _Ways:
    to_centres = [[*each.points, centre(each.cell)] for each in connectors]
    return {way[-1]: way for way in [*to_centres, *ways]}
