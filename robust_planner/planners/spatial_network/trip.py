"""One query's ways through free space, which the primary paths are built on. In cells."""

from __future__ import annotations

import numpy as np

from robust_planner.arrays import FloatArray, path_length
from robust_planner.grid import Terrain
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import tighten
from robust_planner.planners.base import Query
from robust_planner.planners.leads import centre
from robust_planner.planners.spatial_network._kernel import AnyAngleSearch, Floor
from robust_planner.stop import Stop

LATTICE_STRETCH = 1.083
"""The most by which moves between the 8 neighbours of a cell overstate a length."""


class Searches:
    """A terrain's workspaces. Most queries need only the first, so the others wait to be used."""

    def __init__(self, terrain: Terrain, stop: Stop) -> None:
        self._free, self._cost = terrain.free, terrain.cost
        self.to_goal = Search(terrain.free, stop=stop)
        self._between_lures: Search | None = None
        self._by_cost: Search | None = None

    def between_lures(self, stop: Stop) -> Search:
        """Return a second search by length."""
        self._between_lures = self._between_lures or Search(self._free, stop=stop)
        return self._between_lures

    def by_cost(self, stop: Stop) -> Search:
        """Return a search that weighs soft costs."""
        self._by_cost = self._by_cost or Search(self._free, self._cost, stop=stop)
        return self._by_cost


class Trip:
    """A start and a goal, and the distances to the goal that bound the sets Q_i.

    Attributes:
        ends: The start, the centre of its cell, the goal, and the centre of its cell.
        shortest: A free polyline between the ends, within a few percent of the least length.
    """

    def __init__(self, terrain: Terrain, searches: Searches, query: Query, stop: Stop) -> None:
        self.terrain, self.searches, self.query, self.stop = terrain, searches, query, stop
        self.ends = np.array(
            [query.start[:2], centre(query.start_cell), query.goal[:2], centre(query.goal_cell)]
        )
        searches.to_goal.start(query.goal_cell, toward=query.start_cell)
        searches.to_goal.reach(query.start_cell, stop)
        self._floor = Floor(terrain.field, searches.to_goal.distances)
        self.shortest = self._floor.shortest_way(self.ends, stop)

    def distances(self, length: float) -> FloatArray:
        """Return the distances to the goal, which are known along every way of up to `length`."""
        self.searches.to_goal.spread(self.stop, length)
        return self.searches.to_goal.distances

    def shorten(self) -> None:
        """Make `shortest` as short as can be found, for a budget that it does not meet."""
        if len(self.shortest) > 2:
            limit = path_length(self.shortest) + 2
            self.distances(limit * LATTICE_STRETCH)
            other = AnyAngleSearch(self._floor, limit, LATTICE_STRETCH).run(self.ends, self.stop)
            ways = [self.shortest] if other is None else [self.shortest, other]
            self.shortest = min(
                (tighten(self.terrain, w, self.stop) for w in ways), key=path_length
            )

    def cheapest(self) -> FloatArray:
        """Return the lattice's way of least cost."""
        cells = self.query.start_cell, self.query.goal_cell
        centres = self.searches.by_cost(self.stop).between(*cells, self.stop)
        return np.vstack([self.ends[0], centres, self.ends[2]])
