"""What the ends hand to a planner's method, and how its routes become one path. In cells."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust_planner.arrays import Cell, FloatArray, Point, cell_of, path_length
from robust_planner.ends.connectors import Connector
from robust_planner.errors import PlanningError
from robust_planner.grid import Terrain
from robust_planner.grid.poses import densify
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth, tighten
from robust_planner.stop import Stop

# Fewer moves than this between two passages leave a method nothing to choose.
_LEAST_SECTION_MOVES = 8
# So many poses of the routes on either side of a passage are smoothed together with it.
_BLEND_POSES = 12


class Section(NamedTuple):
    """Two legal points for a method to join, and a free centre in sight of each, in one region."""

    start: Point
    goal: Point
    start_cell: Cell
    goal_cell: Cell


@dataclass(frozen=True)
class Itinerary:
    """A path as fixed links, with a section for the planner's method between each and the next.

    Nearly always there is one section. The first link is then the start or its way out of the
    margin, and the second the goal or the way in to it. A narrow passage is a link too.
    """

    links: list[FloatArray]
    sections: list[Section]
    has_passage: bool = False
    partial: bool = False
    """Whether it ends short of the goal, by more than the goal's tolerance."""

    @classmethod
    def between(cls, out: Connector, back: Connector) -> Itinerary:
        """Return the itinerary for two connectors into one region."""
        section = Section(out.points[-1], back.points[-1], out.cell, back.cell)
        return cls([np.array(out.points), np.array(back.points[::-1])], [section])

    @classmethod
    def along(cls, terrain: Terrain, way: FloatArray, stop: Stop) -> Itinerary:
        """Return the itinerary that keeps a way's passages, and leaves the rest to the method."""
        points: list[Point] = list(map(tuple, way.tolist()))
        sections: list[Section] = []
        links, done = [], 0
        for stretch in _stretches_in_one_region(terrain, way, stop):
            first, last = stretch
            cells = cell_of(points[first]), cell_of(points[last])
            # An end that is in sight of its section needs no link by way of a centre.
            if not sections and first <= 2 and terrain.segment_is_free(way[0], way[first]):
                first = 0
            if last >= len(way) - 3 and terrain.segment_is_free(way[last], way[-1]):
                last = len(way) - 1
            links.append(way[done : first + 1])
            sections.append(Section(points[first], points[last], *cells))
            done = last
        links.append(way[done:])
        return cls([smooth(terrain, link, stop) for link in links], sections, has_passage=True)

    @property
    def end(self) -> Point:
        """Where the path ends."""
        x, y = self.links[-1][-1].tolist()
        return x, y

    @property
    def link_length(self) -> float:
        """The length of all that is fixed."""
        return sum(map(path_length, self.links))

    def least_lengths(self, terrain: Terrain, stop: Stop) -> list[float]:
        """Return the length of a short way through each section."""
        search, lengths = Search.over(terrain), []
        for start, goal, *cells in self.sections:
            way = np.vstack([start, search.between(cells[0], cells[1], stop), goal])
            lengths.append(path_length(tighten(terrain, way, stop)))
        return lengths

    def assembled(self, terrain: Terrain, routes: Sequence[FloatArray], stop: Stop) -> FloatArray:
        """Return the whole polyline, given the method's route for each section."""
        if len(routes) == 1 and len(self.links[0]) == len(self.links[1]) == 1:
            return routes[0]
        parts = [self.links[0], *itertools.chain(*zip(routes, self.links[1:], strict=True))]
        if not (self.has_passage and routes):
            return np.vstack(parts)
        points, *others = (part for part in parts if len(part) > 1)
        for part in others:
            points = _blended(terrain, points, part, stop)
        return points


def _stretches_in_one_region(
    terrain: Terrain, way: FloatArray, stop: Stop
) -> list[tuple[int, int]]:
    """Return the first and last index at which the way is on a centre of each region."""
    regions = terrain.connectivity
    on_centres = np.flatnonzero((way % 1 == 0.5).all(axis=1)).tolist()
    cells = {index: (int(way[index, 1]), int(way[index, 0])) for index in on_centres}
    cells = {index: cell for index, cell in cells.items() if regions.piece_at(*cell)}
    # Centres that follow each other by single moves share a region, so only run ends are compared.
    jumps = (np.abs(np.diff(way, axis=0)).sum(axis=1) > 1).tolist()
    run_ends = [i for i in cells if i + 1 not in cells or jumps[i]]
    stretches, done = [], -1
    for first, cell in cells.items():
        if first > done:
            done = next(i for i in reversed(run_ends) if regions.joined(cell, cells[i], stop))
            stretch = way[first : done + 1]
            if path_length(stretch) >= _LEAST_SECTION_MOVES or not terrain.path_is_free(stretch):
                stretches.append((first, done))
    return stretches


def _blended(terrain: Terrain, before: FloatArray, after: FloatArray, stop: Stop) -> FloatArray:
    """Join two polylines, and take the corner out of the joint if that adds no length."""
    before, after = (densify(np.ascontiguousarray(each))[:, :2] for each in (before, after))
    joint = np.vstack([before[-_BLEND_POSES:], after[:_BLEND_POSES]])
    # When time is up, a path with a corner is better than none.
    with contextlib.suppress(PlanningError):
        joint = min(smooth(terrain, joint, stop), joint, key=path_length)
    return np.vstack([before[:-_BLEND_POSES], joint, after[_BLEND_POSES:]])
