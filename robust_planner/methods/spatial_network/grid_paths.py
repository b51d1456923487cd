"""One query's searches and the ways that they find, which the primary paths follow. In cells."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from robust_planner.arrays import FloatArray, cell_of, centre, path_length
from robust_planner.grid import Terrain
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth, tighten
from robust_planner.grid.tiles import lazy_array
from robust_planner.methods.base import Query
from robust_planner.methods.spatial_network._any_angle import AnyAngleSearch
from robust_planner.methods.spatial_network._blocks import BlockSearch
from robust_planner.methods.spatial_network._pareto import ParetoSearch
from robust_planner.methods.spatial_network._space import Floor
from robust_planner.stop import Stop

GRID_STRETCH = 1.083
"""The most by which moves between the 8 neighbours of a cell overstate a length."""
LENGTH_PRICES = (0.0, 0.3, 1.0, 3.0, 10.0, 1e3)
"""What is added in turn to the price of length to shorten a way, in units of open floor's price.
More of them fit a budget more closely, at a smoothing each."""

# Each way of the grid's frontier saves this share of the cost of the one before. Less follows
# the frontier more closely, with more ways to smooth.
_LEAST_GAIN = 0.02
# With no price on length, every way over open floor would be as good as any other.
_LEAST_DISTANCE_WEIGHT = 0.01
# Ends nearer than this are searched cell by cell, as a block's width would decide the way.
_LEAST_DISTANCE_ON_BLOCKS = 16
# A way over blocks is given up if its blocked links add more than this share to its cost. More
# falls back on the slower search less often, and may take a way that costs this much more.
_REPAIR_SHARE = 0.03


class Searches:
    """A terrain's workspaces. Each takes memory only for the cells that it has visited."""

    def __init__(self, terrain: Terrain, distance_weight: float) -> None:
        self._terrain = terrain
        self.weight = max(distance_weight, _LEAST_DISTANCE_WEIGHT)

    @cached_property
    def by_cost(self) -> Search:
        """From the goal, by cost over the distance weight."""
        return Search.over(self._terrain, self._terrain.arrays.cost, cost_scale=1 / self.weight)

    @cached_property
    def on_blocks(self) -> BlockSearch:
        """The same, over blocks of cells."""
        return BlockSearch(self._terrain.field, 1 / self.weight)

    @cached_property
    def by_length(self) -> Search:
        """From the goal, by length."""
        return Search.over(self._terrain)

    @cached_property
    def spare(self) -> Search:
        """From anywhere else, by length."""
        return Search.over(self._terrain)


class GridPaths:
    """One query's grid paths, and the distances to the goal that bound the paper's sets Q_i.

    Attributes:
        ends: The start, the centre of its cell, the goal, and the centre of its cell.
    """

    def __init__(self, terrain: Terrain, searches: Searches, query: Query, stop: Stop) -> None:
        self.terrain, self.searches, self.query, self.stop = terrain, searches, query, stop
        self.ends = np.array(
            [query.start[:2], centre(query.start_cell), query.goal[:2], centre(query.goal_cell)]
        )

    def cost(self, points: FloatArray) -> float:
        """Return a polyline's soft costs, plus its length times the distance weight."""
        return self.terrain.path_cost(points) + (self.searches.weight - 1) * path_length(points)

    def smoothed(
        self,
        way: FloatArray,
        length_price: float = 0.0,
        *,
        pins: Sequence[int] = (),
        max_shift: float | None = None,
    ) -> FloatArray:
        """Return a way smoothed by `cost`, with a price such as `LENGTH_PRICES`' added."""
        price = self.searches.weight * (1 + min(length_price, LENGTH_PRICES[-1])) - 1
        if length_price >= LENGTH_PRICES[-1]:
            price += LENGTH_PRICES[-1]  # Then only length counts, however small the weight.
        return smooth(
            self.terrain, way, self.stop, length_price=price, pins=pins, max_shift=max_shift
        )

    def straightened(self, way: FloatArray) -> FloatArray:
        """Return a way with the shortcuts that cost no more, so neither longer nor costlier."""
        price = self.searches.weight - 1
        return smooth(self.terrain, way, self.stop, length_price=price, strides=())

    @cached_property
    def floor(self) -> Floor:
        """The terrain, with its wave of lengths from the goal spread as far as the start."""
        search = self.searches.by_length
        search.start(self.query.goal_cell, toward=self.query.start_cell)
        search.reach(self.query.start_cell, self.stop)
        return Floor(self.terrain.field, search.wave)

    def floor_within(self, length: float) -> Floor:
        """Return `floor`, with its distances known along every way of up to `length`."""
        floor = self.floor
        self.searches.by_length.spread(self.stop, length)
        return floor

    def distance_from(self, point: FloatArray) -> float:
        """Return the grid's length from a point to the goal, or else the straight one."""
        cell, (rows, columns) = cell_of((point[0], point[1])), self.terrain.grid.shape
        is_inside = 0 <= cell[0] < rows and 0 <= cell[1] < columns
        if is_inside and self.terrain.connectivity.joined(cell, self.query.goal_cell, self.stop):
            self.floor_within(0)
            return self.searches.by_length.reach(cell, self.stop)
        return math.dist(point, self.ends[2])

    @cached_property
    def cheapest(self) -> FloatArray:
        """The grid's way of least cost."""
        cells = self.query.start_cell, self.query.goal_cell
        return self._with_ends(self.searches.by_cost.between(*cells, self.stop))

    @cached_property
    def nearly_cheapest(self) -> FloatArray:
        """A way of nearly the least cost, which is found several times sooner."""
        cells = self.query.start_cell, self.query.goal_cell
        if math.dist(*cells) >= _LEAST_DISTANCE_ON_BLOCKS:
            found = self.searches.on_blocks.between(*cells, self.stop)
            if found and (centres := self._repaired(*found)) is not None:
                return self._with_ends(centres)
        return self.cheapest

    def _repaired(
        self, centres: FloatArray, cost: float, blocked: list[tuple[int, float]]
    ) -> FloatArray | None:
        """Replace each blocked link by the grid's way, unless those cost too much more."""
        spare = cost * _REPAIR_SHARE
        for index, expected in reversed(blocked):
            search = self.searches.by_cost
            here, there = map(cell_of, centres[index : index + 2].tolist())
            search.start(there, toward=here)
            spare -= search.reach(here, self.stop, expected + spare) - expected
            if spare < 0:
                return None
            way = search.path(here, self.stop)
            centres = np.concatenate([centres[:index], way, centres[index + 2 :]])
        return centres

    @cached_property
    def shortest_on_grid(self) -> FloatArray:
        """The grid's way of least length."""
        return self.floor.grid_way(self.ends)

    @cached_property
    def shortest(self) -> FloatArray:
        """The same, pulled tight."""
        if self.terrain.segment_is_free(self.ends[0], self.ends[2]):
            return self.ends[::2].copy()
        return tighten(self.terrain, self.shortest_on_grid, self.stop)

    def shortest_at_any_angle(self) -> FloatArray:
        """Return `shortest`, or a shorter way that passes obstacles on other sides."""
        if len(self.shortest) == 2:
            return self.shortest
        # Bends at cell centres add a little to a way, until it is pulled tight.
        limit = path_length(self.shortest) + 2
        search = AnyAngleSearch(self.floor_within(limit * GRID_STRETCH), limit, GRID_STRETCH)
        if (other := search.run(self.ends, self.stop)) is None:
            return self.shortest
        return min(self.shortest, tighten(self.terrain, other[::-1], self.stop), key=path_length)

    def pareto_ways(self) -> Iterator[FloatArray]:
        """Yield the grid's trade-offs: a shortest way, and then ever cheaper and longer ones."""
        longest, searches = path_length(self.cheapest) + 1, self.searches
        self.floor_within(0)
        search = ParetoSearch(
            self.terrain.field,
            searches.by_length.wave,
            searches.by_cost.wave,
            1 / searches.weight,
            lazy_array(self.terrain.grid.shape, np.float32),
            *self.query.start_cell,
            longest,
            self.stop,
        )
        while (centres := search.next_way(_LEAST_GAIN, self.stop)) is not None:
            yield self._with_ends(centres)

    def _with_ends(self, centres: FloatArray) -> FloatArray:
        return np.concatenate([self.ends[:1], centres, self.ends[2:3]])
