"""Suh and Shin's variational dynamic programming, on an occupancy grid.

S. H. Suh and K. G. Shin, "A Variational Dynamic Programming Approach to Robot Path Planning With a
Distance-Safety Criterion", University of Michigan report RSD-TR-11-87, 1987.

The free space is split into convex regions, which make the region graph. A query takes several
distinct channels from the graph, lays barricades across each, finds the cheapest chain of
primitives through their gates, and returns the best. The cost is

    C = integral of (terrain cost + safety_weight * risk) along the path,

where the risk depends on the place alone, and so not on how the space was cut.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from robust_planner import traffic
from robust_planner.arrays import FloatArray, Pose
from robust_planner.errors import PlanningError
from robust_planner.grid import Box, Change, Grid, Terrain
from robust_planner.grid.poses import to_world
from robust_planner.methods.base import Abilities, Method, Query, Route
from robust_planner.methods.vcdp._channels import ChannelSearch
from robust_planner.methods.vcdp._graph import RegionGraph
from robust_planner.methods.vcdp._prices import Prices
from robust_planner.methods.vcdp._regions import BLOCK_CELLS, Regions
from robust_planner.methods.vcdp.parameters import VcdpParameters
from robust_planner.methods.vcdp.solver import Solution, Solver
from robust_planner.plan import Layer, Sketch
from robust_planner.stop import Stop

# Walls and uneven prices cut regions down to 4 cells a side, or to 8 where cells are finer than
# this many metres. Smaller regions rank the channels more truly, but make more nodes to search.
_FINE_CELL = 0.035
# Beside a single wall, regions stay 8 cells a side where cells are finer than this many metres.
# With coarser cells, regions that large would misjudge the ways between small obstacles.
_COARSE_CELL = 0.065
# On a grid of so few cells, making the regions again after a shift takes only a millisecond.
_FEW_CELLS = 256 * 256


class Vcdp(Method[VcdpParameters]):
    """Trades length against clearance. It finds a path whenever free centres join the ends."""

    name = "vcdp"
    Parameters = VcdpParameters
    abilities = Abilities(plans_for="width", on_demand=True)
    query_parameters = frozenset({"safety_weight", "gates", "channels"})

    def field_range(self, parameters: VcdpParameters, margin: float) -> float:
        """Clearance beyond `safety_range` changes no price."""
        return parameters.safety_range

    def cost(self, terrain: Terrain, parameters: VcdpParameters, points: FloatArray) -> float:
        """Return the cost C of any path; infinite if it leaves the map."""
        without_risk = terrain.path_cost(points)
        if not 0 < without_risk < math.inf:
            return without_risk
        return self._current_prices(parameters).path_cost(points)

    def prices(self, terrain: Terrain, parameters: VcdpParameters) -> traffic.Prices:
        """They count the safety cost too."""
        prices = self._current_prices(parameters)
        return prices.array, prices

    def reset(self, terrain: Terrain, parameters: VcdpParameters) -> None:
        """Start with no regions and no prices."""
        cell = terrain.grid.resolution
        safety_range = min(parameters.safety_range / cell, terrain.reach - terrain.margin)
        self._graph = _new_graph(terrain, safety_range)
        self._prices = Prices(terrain.field, parameters.safety_weight, safety_range)

    def invalidate(self, terrain: Terrain, parameters: VcdpParameters, change: Change) -> None:
        """Forget the prices and the regions near the change."""
        self._prices.forget(change.tiles)
        for box in change.boxes():
            self._graph.forget(*box)

    def move(self, terrain: Terrain, parameters: VcdpParameters, change: Change) -> None:
        """Slide the prices and the regions along with the grid."""
        old = self._prices
        if not (old.field is terrain.field and old.slide(*change.shift, change.tiles)):
            self._prices = Prices(terrain.field, old.weight, old.safety_range)
        self._graph.move(terrain.field, *change.shift)
        self.invalidate(terrain, parameters, change)

    def precompute(self, terrain: Terrain, parameters: VcdpParameters, stop: Stop) -> None:
        """Split the whole map into regions, and price every cell."""
        self._current_graph(terrain).complete(stop)
        prices = self._current_prices(parameters)
        prices.require(Box(0, prices.rows, 0, prices.columns), stop)

    def route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        """Solve several channels, and return the cheapest path."""
        parameters = self.parameters_of(query.request)
        solver = self._solver(terrain, parameters, stop)
        graph = self._current_graph(terrain)
        search = ChannelSearch(graph, solver.prices, query.start_cell, query.goal_cell)
        routes = search.run(parameters.channels, stop)
        solver.is_near_steps = search.passes_steps
        solutions = [
            solver.begin(np.concatenate([[query.start[:2]], route, [query.goal[:2]]]))
            for route in routes
        ]
        try:
            best, cut_short = solver.best_of(solutions), False
        except PlanningError:
            best, cut_short = min(solutions), True
        details, sketch = self._evidence(terrain, best, sorted(solutions), parameters.safety_weight)
        return Route(best.path, details, sketch, cut_short=cut_short)

    def _solver(self, terrain: Terrain, parameters: VcdpParameters, stop: Stop) -> Solver:
        prices = self._current_prices(parameters)
        return Solver(prices, terrain.grid.resolution, parameters.gates, stop)

    def _current_graph(self, terrain: Terrain) -> RegionGraph:
        """Return the kept graph, unless a new planner would put its blocks elsewhere."""
        if self._graph.regions.phase != _phase_of(terrain.grid):
            self._graph = _new_graph(terrain, self._prices.safety_range)
        return self._graph

    def _current_prices(self, parameters: VcdpParameters) -> Prices:
        """Return the prices for the present λ. They are all that a new λ outdates."""
        old, weight = self._prices, parameters.safety_weight
        if old.weight != weight:
            self._prices = Prices(old.field, weight, old.safety_range)
        return self._prices

    def _evidence(
        self, terrain: Terrain, best: Solution, solutions: list[Solution], weight: float
    ) -> tuple[dict[str, Any], Sketch]:
        """Return the details and the sketch. They hold copies, and keep no field or grid alive."""
        grid, channel = terrain.grid, best.channel
        frame = grid.resolution, grid.origin
        centre_line = to_world(channel.centre_line(), *frame)[0] if channel else np.empty((0, 2))
        details = {
            "safety_weight": weight,
            "cost": best.cost * grid.resolution,
            "safety_cost": max(best.cost - terrain.field.path_cost(best.path), 0) * grid.resolution,
            "channel_costs": [solution.cost * grid.resolution for solution in solutions],
            "barricades": max(len(centre_line) - 2, 0),
            # Two long lists, as thousands of short ones would set off the garbage collector.
            "centre_line": centre_line.T.tolist(),
        }
        barricades = channel.barricade_ends() if channel else None
        rejected = [solution.path for solution in solutions[1:]]
        return details, partial(_layers, frame, barricades, centre_line, rejected)


def _new_graph(terrain: Terrain, safety_range: float) -> RegionGraph:
    cell = terrain.grid.resolution
    least_side = 8 if cell < _FINE_CELL else 4
    slope_side = 8 if cell < _COARSE_CELL else 4
    phase = _phase_of(terrain.grid)
    return RegionGraph(Regions(terrain.field, safety_range, least_side, slope_side, phase))


def _phase_of(grid: Grid) -> tuple[int, int]:
    """Return the row and column of the grid's first cell within its block of regions.

    Blocks are fixed in the world, so that a rolling window keeps its regions. On a grid that is
    turned, as no costmap is, or too small to gain by it, they are counted from the first cell.
    """
    x, y, yaw = grid.origin
    if yaw or grid.data.size <= _FEW_CELLS:
        return 0, 0
    # Origins often lie on whole or half cells. Adding 0.3 makes rounding errors there harmless.
    row, column = (math.floor(each / grid.resolution + 0.3) % BLOCK_CELLS for each in (y, x))
    return row, column


def _layers(
    frame: tuple[float, Pose],
    barricades: FloatArray | None,
    centre_line: FloatArray,
    rejected: list[FloatArray],
) -> list[Layer]:
    """Return what there is to draw. The centre line is in the world frame, the rest in cells."""
    grid, layers = Grid(np.zeros((1, 1), np.int8), *frame), []
    if barricades is not None:
        layers.append(Layer("barricades", "segments", grid.to_world(barricades)))
        layers.append(Layer("centre line", "line", centre_line))
    if rejected:
        steps = np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in rejected])
        layers.append(Layer("rejected channels", "segments", grid.to_world(steps), muted=True))
    return layers
