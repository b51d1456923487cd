"""Leads: short ways from a start or goal onto the lattice of free cell centres."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import Cell, FloatArray, Point, path_length
from robust_planner.grid import Terrain
from robust_planner.planners._certify import densify, first_breach
from robust_planner.planners.certify import fall, longest_way_out, summit, way_out
from robust_planner.stop import Stop

_STRAIGHT_TRIES = 48
_MOVES = [(dr, dc) for dr in (-1, 0, 1) for dc in (-1, 0, 1) if dr or dc]
_LEVEL = 1e-6


class Lead(NamedTuple):
    """A way from an end of the path to `points[-1]`, from where the centre of `cell` is in sight.

    For an end that needs no way out, `points` is that end alone.
    """

    points: list[Point]
    cell: Cell
    region: int

    @property
    def length(self) -> float:
        """In cells."""
        return sum(map(math.dist, self.points, self.points[1:]))


def centre(cell: Cell) -> Point:
    """Return the centre of a (row, column) as (x, y)."""
    return cell[1] + 0.5, cell[0] + 0.5


def leads(terrain: Terrain, end: Point, stop: Stop) -> Iterator[Lead]:
    """Yield one lead into each region that can be had from `end`, the shortest first."""
    own = int(end[1]), int(end[0])
    if (region := terrain.regions.label_at(*own)) and terrain.segment_is_free(end, centre(own)):
        yield Lead([end], own, region)
        return
    legal = terrain.segment_is_free(end, end)
    seen = set()
    for lead in (_in_sight if legal else _ways_out)(terrain, end, stop):
        if lead.region not in seen:
            seen.add(lead.region)
            yield lead


def short_cut(terrain: Terrain, out: Lead, back: Lead, stop: Stop) -> FloatArray | None:
    """Return a way from the start onto the goal's lead, if it is shorter than the two leads.

    Without it, a robot that is replanned for on its way in would be sent back out every time.
    """
    if len(out.points) == 1 or len(back.points) == 1:
        return None
    way_in = densify(np.array(back.points[::-1]))[:, :2]
    for index in reversed(range(len(way_in))):
        stop.check()
        way = np.vstack([out.points[0], way_in[index:]])
        if path_length(way) >= out.length + back.length:
            break
        if summit(terrain, densify(way)) is not None:
            return way
    return None


def free_cells_near(terrain: Terrain, point: Point, radius: float) -> NDArray[np.intp]:
    """Return the (row, column) of each free centre within `radius`, the nearest first."""
    x, y = point
    top, left = max(int(y - radius), 0), max(int(x - radius), 0)
    window = terrain.free[top : int(y + radius) + 1, left : int(x + radius) + 1]
    cells = np.argwhere(window) + np.array([top, left])
    distance = np.hypot(cells[:, 1] + 0.5 - x, cells[:, 0] + 0.5 - y)
    order = np.argsort(distance, kind="stable")
    nearest: NDArray[np.intp] = cells[order[distance[order] <= radius]]
    return nearest


def _in_sight(terrain: Terrain, end: Point, stop: Stop) -> Iterator[Lead]:
    """Yield leads from a legal point, which may lie in a sliver that holds no centre."""
    for radius in (2.5, longest_way_out(terrain)):
        found = False
        for row, column in free_cells_near(terrain, end, radius)[: 40 * _STRAIGHT_TRIES].tolist():
            if terrain.segment_is_free(end, centre((row, column))):
                found = True
                yield Lead([end], (row, column), terrain.regions.label_at(row, column))
        if found:
            return
        stop.check()


def _ways_out(terrain: Terrain, end: Point, stop: Stop) -> Iterator[Lead]:
    """Yield leads from a point inside the margin: straight ones, then ones that bend."""
    limit = longest_way_out(terrain)
    nearest = free_cells_near(terrain, end, min(limit, terrain.margin + 4))
    if len(nearest) == 0:
        nearest = free_cells_near(terrain, end, limit)
    if len(nearest) == 0:
        return
    straight = ([end, centre((row, column))] for row, column in nearest[:_STRAIGHT_TRIES].tolist())
    reached = set()
    for ways in (straight, _climbs(terrain, end, limit, stop)):
        for points in ways:
            stop.check()
            cell = int(points[-1][1]), int(points[-1][0])
            region = terrain.regions.label_at(*cell)
            if region not in reached and _leaves_well(terrain, densify(np.array(points))):
                reached.add(region)
                yield Lead(points, cell, region)


def _leaves_well(terrain: Terrain, poses: FloatArray) -> bool:
    out = way_out(terrain, poses)
    return (
        out is not None
        and first_breach(terrain.field, poses[out:], terrain.margin) < 0
        and fall(terrain, poses) <= _LEVEL
    )


def _climbs(terrain: Terrain, end: Point, limit: float, stop: Stop) -> Iterator[list[Point]]:
    """Yield the ways over cell centres, shortest first, that rise to a free one."""
    rows, columns = terrain.grid.shape
    own = int(end[1]), int(end[0])
    frontier = [(0.0, own, [end])]
    settled = set()
    while frontier:
        stop.check()
        length, cell, points = heapq.heappop(frontier)
        if len(points) > 1:
            if cell in settled or not _rises(terrain, points[-2], points[-1]):
                continue
            settled.add(cell)
            if terrain.free[cell]:
                yield _straightened(terrain, points)
                continue
        for down, across in _MOVES if len(points) > 1 else [(0, 0), *_MOVES]:
            there = cell[0] + down, cell[1] + across
            further = length + math.dist(points[-1], centre(there))
            inside = 0 <= there[0] < rows and 0 <= there[1] < columns
            if inside and further <= limit and there not in settled:
                heapq.heappush(frontier, (further, there, [*points, centre(there)]))


def _rises(terrain: Terrain, a: Point, b: Point) -> bool:
    return fall(terrain, densify(np.array([a, b]))) <= _LEVEL


def _straightened(terrain: Terrain, points: list[Point]) -> list[Point]:
    kept = points[:1]
    for here, after in itertools.pairwise(points[1:]):
        if not _rises(terrain, kept[-1], after):
            kept.append(here)
    return [*kept, points[-1]]
