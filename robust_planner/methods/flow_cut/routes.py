"""The routes that compete for the cut, found by a shortest-path search on blocks of cells.

A move between two blocks is priced by the mean weight of the cells that a disc enters and leaves on
the way, as in the paper's figure 5. That is only an estimate of a corridor's weight: it is made on
a coarse grid, and charges a cell again each time that it is covered. The disc is one block
narrower than the corridor, so that it finds every gap that the corridor fits, wherever the grid
falls. So the estimate errs on the light side.

Once a route has been cut, what the estimate missed is added along it as a surcharge. A route that
then costs less than the lightest corridor's is a rival, and is cut in its turn.
"""

from __future__ import annotations

import functools
import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray, centre
from robust_planner.grid import Terrain
from robust_planner.grid.search import Search
from robust_planner.grid.tiles import Change
from robust_planner.methods.base import Query
from robust_planner.methods.flow_cut._roadmap import FORWARD_STEPS, Roadmap
from robust_planner.methods.flow_cut._routes import RouteSearch
from robust_planner.methods.flow_cut._weights import Weights
from robust_planner.methods.flow_cut.band import Corridor
from robust_planner.stop import Stop

# Blocks to a corridor's width. More make a closer estimate, with fewer rivals but a slower search.
_BLOCKS_ACROSS = 4
# A rival must promise to save as much as this many corridor widths of open floor. Less finds
# slighter gains, at the price of cutting more routes that turn out no better.
_LEAST_GAIN = 0.25
# The roadmap overestimates a slanted route by up to 3%, and the mesh underestimates its corridor by
# up to 6%. So a route whose estimate is within this share of the best may still win.
_NEAR_TIE = 0.08
# Such routes are many, and on even ground no better for the robot. They are cut only if over this
# share of the band has detail, and if it has few enough nodes to be cut in some milliseconds.
_DETAILED_SHARE, _QUICK_NODES = 0.02, 10_000


class Routes:
    """Keeps the roadmap of one terrain, and runs the searches of one query at a time.

    A route is a free centre in each of the blocks that it passes.
    """

    def __init__(self, terrain: Terrain, weights: Weights, d: float) -> None:
        d = round(d, 6)  # Or 0.6 m over cells of 0.1 m would fall just short of 6.
        side = max(int(d / _BLOCKS_ACROSS + 0.5), 1)
        self._terrain, self._d = terrain, d
        self._roadmap = Roadmap(weights, side, *_move_regions(side, d - side if side > 1 else d))
        self._search = RouteSearch(self._roadmap)

    @functools.cached_property
    def _grid_search(self) -> Search:
        """The search over cells, which only tight places need."""
        return Search.over(self._terrain, self._terrain.arrays.cost)

    def precompute(self, stop: Stop) -> None:
        """Make the whole roadmap, unless it has a vertex for every cell and so would be large."""
        if self._roadmap.side > 1:
            self._roadmap.require(stop)

    def forget(self, change: Change) -> None:
        """Have each patch of the roadmap made again if it has read a tile that has changed."""
        self._roadmap.forget(change.tiles)

    def first(self, query: Query, stop: Stop) -> FloatArray | None:
        """Return the route with the least estimate, or None if the blocks hide the only way."""
        return self._search.first(centre(query.start_cell), centre(query.goal_cell), stop)

    def surcharge(self, route: FloatArray, corridor: Corridor) -> None:
        """Raise the prices along a route in a corridor's band to the costs that the cut found."""
        band, costs = corridor.band, corridor.sections.costs_beside(route)
        cuts_ties = band.uneven_share > _DETAILED_SHARE and len(band.keys) <= _QUICK_NODES
        # Further out than a width, a block may be on the other side of a wall.
        self._search.surcharge(route, costs, _NEAR_TIE * cuts_ties, min(band.slack, self._d))

    def rival(self, best: FloatArray, stop: Stop) -> FloatArray | None:
        """Return the cheapest route with the surcharges, if it is clearly cheaper than `best`."""
        return self._search.rival(self._search.cost(best) - _LEAST_GAIN * self._d, stop)

    def polyline(self, route: FloatArray | None, query: Query, stop: Stop) -> FloatArray:
        """Return a free line between the query's ends, along the route if there is one."""
        if route is None:
            line = self._grid_search.between(query.start_cell, query.goal_cell, stop)
        else:
            line = np.concatenate([[centre(query.start_cell)], route, [centre(query.goal_cell)]])
            if not self._terrain.path_is_free(line):
                line = self._through_tight_places(line.tolist(), stop)
        return np.concatenate([[query.start[:2]], line, [query.goal[:2]]])

    def _through_tight_places(self, points: list[list[float]], stop: Stop) -> FloatArray:
        """Replace each step that is not free by the way over the cells, which is short."""
        line = points[:1]
        for a, b in pairwise(points):
            if self._terrain.segment_is_free(a, b):
                line.append(b)
            else:
                cells = (int(a[1]), int(a[0])), (int(b[1]), int(b[0]))
                line += self._grid_search.between(*cells, stop)[1:].tolist()
        return np.array(line)


@functools.lru_cache(maxsize=16)
def _move_regions(side: int, diameter: float) -> tuple[int, list[NDArray[np.intc]]]:
    """Return the halo and the corners that `Roadmap` takes, for a disc of this diameter."""
    halo = 2 * side + math.ceil(diameter / 2)
    rows, columns = np.ogrid[-halo : side + halo, -halo : side + halo]

    def disc(step: tuple[int, int]) -> NDArray[np.bool_]:
        x, y = ((each + 0.5) * side - 0.5 for each in step)
        covered: NDArray[np.bool_] = (columns - x) ** 2 + (rows - y) ** 2 <= diameter**2 / 4
        return covered

    corners = []
    # A smaller disc would jump over cells on a knight's move.
    for step in FORWARD_STEPS if diameter >= 2 * side else FORWARD_STEPS[:4]:
        region = np.pad(disc((0, 0)) ^ disc(step), 1).astype(np.intc)
        signs = np.diff(np.diff(region, axis=0), axis=1)
        found = np.column_stack([np.argwhere(signs) - halo, signs[signs != 0]])
        corners.append(np.ascontiguousarray(found, np.intc))
    return halo, corners
