"""Connectors: short ways from a start or goal onto the lattice of free cell centres. In cells."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import Cell, FloatArray, Point, cell_of, centre, path_length
from robust_planner.ends._passages import LATTICE_STEP
from robust_planner.grid import Box, Terrain
from robust_planner.grid.poses import densify
from robust_planner.safety import Check
from robust_planner.safety.motion import sampled
from robust_planner.stop import Stop

MAX_GOAL_MOVE_CELLS = 200
HALF_DIAGONAL = 0.71
"""No point of a cell is further than this from its centre."""

# Straight ways to so many of the nearest points are tried. More find an odd way out, but make each
# refusal slower.
_STRAIGHT_TRIES = 48
_SIGHT_TRIES = 2000
_NEIGHBOURS = 2.5  # A centre in sight is first sought within this distance.
_MOVES = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
_LEVEL = 1e-6
# A way out of an obstacle goes this far beyond its side before it turns.
_CLEAR_OF_SIDE = 0.05
_IN_CELL = np.array(list(itertools.product(np.arange(0, 1, LATTICE_STEP), repeat=2)))


class Connector(NamedTuple):
    """A way from an end of the path to `points[-1]`, from where the centre of `cell` is in sight.

    For an end that needs no way out, `points` is that end alone.
    """

    points: list[Point]
    cell: Cell


@dataclass(frozen=True)
class Connectors:
    """Finds connectors on one terrain. Each way out of the margin is one that `check` accepts."""

    terrain: Terrain
    check: Check
    stop: Stop

    def of(self, end: Point) -> Iterator[Connector]:
        """Yield a connector into each region that can be had from `end`, the shortest first."""
        own = cell_of(end)
        if self._piece(own) and self.terrain.segment_is_free(end, centre(own)):
            yield Connector([end], own)
        elif self.terrain.segment_is_free(end, end):
            yield from self._in_sight(end, _NEIGHBOURS, self.check.escape.longest)
        else:
            yield from self._ways_out(self._out_of_obstacle(end))

    def near(self, goal: Point, tolerance: float) -> Iterator[Connector]:
        """Yield the nearest legal point of each region within `tolerance` of the goal."""
        if tolerance <= 0:
            return
        seen = set()
        for cell in self._free_cells(goal, min(tolerance, MAX_GOAL_MOVE_CELLS) + 1.5):
            if (piece := self._piece(cell)) not in seen:
                self.stop.check()
                point = self.slid(centre(cell), goal)
                if math.dist(point, goal) <= tolerance:
                    seen.add(piece)
                    yield Connector([point], cell)

    def between_centres(self, end: Point) -> list[list[Point]]:
        """Return ways from `end` to legal points of the quarter-cell lattice, near an obstacle."""
        if self.terrain.segment_is_free(end, end):
            points = self.lattice_points(end, 2 * LATTICE_STEP)
            return [[end, point] for point in points if self.terrain.segment_is_free(end, point)]
        head = self._out_of_obstacle(end)
        points = self.lattice_points(head[-1], self.terrain.margin + 2)
        return [way for point in points if self._leaves_well(way := [*head, point])]

    def lattice_points(self, point: Point, radius: float) -> list[Point]:
        """Return the nearest legal points of the quarter-cell lattice, near an obstacle."""
        self.stop.check()
        corner, rows, columns = self._window(point, radius + 1)
        room = self.terrain.arrays.room[rows, columns]
        cells = (np.argwhere(np.abs(room) < HALF_DIAGONAL) + corner)[:, ::-1]
        cells = cells[_nearest_first(cells + 0.5, point, radius + 1)][: 2 * _STRAIGHT_TRIES]
        points = (cells[:, None] + _IN_CELL).reshape(-1, 2)
        nearest = map(tuple, points[_nearest_first(points, point, radius)].tolist())
        legal = (each for each in nearest if self.terrain.segment_is_free(each, each))
        return list(itertools.islice(legal, _STRAIGHT_TRIES))

    def slid(self, origin: Point, target: Point) -> Point:
        """Return the point nearest to `target` that a straight, free move from `origin` reaches."""
        for _ in range(10):
            middle = (origin[0] + target[0]) / 2, (origin[1] + target[1]) / 2
            if self.terrain.segment_is_free(origin, middle):
                origin = middle
            else:
                target = middle
        return origin

    def short_cut(self, out: Connector, back: Connector) -> FloatArray | None:
        """Return a way from the start onto the goal's connector, if that beats following both.

        Without it, a robot that is replanned for on its way in would be sent back out every time.
        """
        if len(out.points) == 1 or len(back.points) == 1:
            return None
        both = sum(path_length(np.array(each.points)) for each in (out, back))
        way_in = densify(np.array(back.points[::-1]))[:, :2]
        for index in reversed(range(len(way_in))):
            self.stop.check()
            way = np.vstack([out.points[0], way_in[index:]])
            if path_length(way) >= both:
                break
            if self.check.meeting_point(self.check.motion_of(way)) is not None:
                return way
        return None

    def _piece(self, cell: Cell) -> int:
        return self.terrain.connectivity.piece_at(*cell)

    def _window(self, point: Point, radius: float) -> tuple[Cell, slice, slice]:
        """Fill the fields within `radius` of a point. Return their first cell, rows and columns."""
        (x, y), (rows, columns) = point, self.terrain.grid.shape
        top, bottom = (min(max(int(each), 0), rows) for each in (y - radius, y + radius + 1))
        left, right = (min(max(int(each), 0), columns) for each in (x - radius, x + radius + 1))
        self.terrain.window(Box(top, bottom, left, right), self.stop)
        return (top, left), slice(top, bottom), slice(left, right)

    def _free_cells(self, point: Point, radius: float, most: int | None = None) -> list[Cell]:
        """Return the cells whose centres are free and within `radius`, the nearest first."""
        corner, rows, columns = self._window(point, radius)
        cells = np.argwhere(self.terrain.arrays.free[rows, columns]) + corner
        nearest = cells[_nearest_first(cells[:, ::-1] + 0.5, point, radius)[:most]]
        return list(map(tuple, nearest.tolist()))

    def _in_sight(self, end: Point, *radii: float) -> Iterator[Connector]:
        """Yield connectors from a legal point, which may lie in a sliver that holds no centre."""
        seen: set[int] = set()
        for radius in radii:
            for cell in self._free_cells(end, radius, _SIGHT_TRIES):
                piece = self._piece(cell)
                if piece not in seen and self.terrain.segment_is_free(end, centre(cell)):
                    seen.add(piece)
                    yield Connector([end], cell)
            if seen:
                return
            self.stop.check()

    def _out_of_obstacle(self, end: Point) -> list[Point]:
        """Return the end and, if it is in an obstacle, the point just beyond the nearest side."""
        obstacles, deepest = self.check.shape.obstacles, self.check.start_tolerance + 1
        if self.check.gap(end) > 0 or (middle := obstacles.nearest_outside(*end, deepest)) is None:
            return [end]
        within = 0.5 - _CLEAR_OF_SIDE
        x, y = (
            min(max(end[axis], middle[axis] - within), middle[axis] + within) for axis in (0, 1)
        )
        return [end, (x, y)]

    def _ways_out(self, head: list[Point]) -> Iterator[Connector]:
        """Yield connectors that go on from `head`: straight ones, then ones that bend."""
        limit = self.check.escape.longest
        near = min(limit, self.terrain.margin + 4)
        nearest = self._free_cells(head[-1], near, _STRAIGHT_TRIES)
        if not (nearest := nearest or self._free_cells(head[-1], limit, _STRAIGHT_TRIES)):
            return
        straight = ([head[-1], centre(cell)] for cell in nearest)
        seen = set()
        for way in itertools.chain(straight, self._climbs(head[-1], limit)):
            self.stop.check()
            points, cell = [*head[:-1], *way], cell_of(way[-1])
            if (piece := self._piece(cell)) not in seen and self._leaves_well(points):
                seen.add(piece)
                yield Connector(points, cell)
        # Midway between two jambs, every move to a centre may lose clearance.
        for points in [] if seen else self.between_centres(head[0]):
            for onward in self._in_sight(points[-1], _NEIGHBOURS):
                yield Connector(points, onward.cell)
                return

    def _leaves_well(self, points: list[Point]) -> bool:
        # Inside an obstacle the way is already the straightest there is.
        outside = points[1:] if self.check.gap(points[0]) <= 0 else points
        return self._rises(*outside) and self.check.allows(np.array(points))

    def _climbs(self, end: Point, limit: float) -> Iterator[list[Point]]:
        """Yield the ways over cell centres that gain clearance up to a free one, shortest first."""
        rows, columns = self.terrain.grid.shape
        frontier = [(0.0, cell_of(end), [end])]
        settled = set()
        while frontier:
            self.stop.check()
            length, cell, points = heapq.heappop(frontier)
            if len(points) > 1:
                if cell in settled or not self._rises(*points[-2:]):
                    continue
                settled.add(cell)
                if self._piece(cell):
                    yield self._straightened(points)
                    continue
            for down, across in _MOVES if len(points) > 1 else [(0, 0), *_MOVES]:
                there = cell[0] + down, cell[1] + across
                further = length + math.dist(points[-1], centre(there))
                inside = 0 <= there[0] < rows and 0 <= there[1] < columns
                if inside and further <= limit and there not in settled:
                    heapq.heappush(frontier, (further, there, [*points, centre(there)]))

    def _rises(self, *points: Point) -> bool:
        return self.check.escape.growth(sampled(np.array(points), 0, 0.1)) <= _LEVEL

    def _straightened(self, points: list[Point]) -> list[Point]:
        kept = points[:1]
        for here, after in itertools.pairwise(points[1:]):
            if not self._rises(kept[-1], after):
                kept.append(here)
        return [*kept, points[-1]]


def _nearest_first(points: NDArray[Any], point: Point, radius: float) -> NDArray[np.intp]:
    """Return the indices of the points within `radius`, in order of distance."""
    distance = np.hypot(points[:, 0] - point[0], points[:, 1] - point[1])
    order = np.argsort(distance, kind="stable")
    within: NDArray[np.intp] = order[distance[order] <= radius]
    return within
