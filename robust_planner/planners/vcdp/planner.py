"""Suh and Shin's variational dynamic programming, on an occupancy grid.

S. H. Suh and K. G. Shin, "A Variational Dynamic Programming Approach to Robot Path Planning With a
Distance-Safety Criterion", University of Michigan report RSD-TR-11-87, 1987.

Once a map, the free space is split into convex cells, which make the region graph. A query takes
several distinct channels from the graph, lays barricades across each, finds the cheapest chain of
primitives through their gates, and returns the best. The cost is

    C = integral of (terrain cost + safety_weight * risk) along the path,

where the risk depends on the place alone, and so not on how the space was cut.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.errors import PlanningError
from robust_planner.grid import Box, Grid, Terrain
from robust_planner.plan import Layer
from robust_planner.planners.base import Planner, Query, Route
from robust_planner.planners.vcdp._cells import RegionGraph
from robust_planner.planners.vcdp._channels import ChannelSearch
from robust_planner.planners.vcdp._gates import Ground
from robust_planner.planners.vcdp.parameters import VcdpParameters
from robust_planner.stop import Stop

# The region graph's gates are one pitch apart. The lengths below are in pitches.
_PITCH_METRES, _LEAST_PITCH_CELLS, _MOST_PITCH_CELLS = 0.4, 4, 16
_SPACING, _REACH = 1.5, 2.5
# The spacing and reach of ever closer, shorter barricades round the last path.
_REFINEMENTS = ((1.0, 0.4), (0.75, 0.2), (0.5, 0.1), (0.5, 0.04))
_REFINING_GATES = 5
_EASED_SPACING, _EASING_SWEEPS = 0.125, 6

# A channel is solved if its estimate, and refined if its cost, is within this factor of the best.
_WORTH_SOLVING, _WORTH_REFINING = 1.08, 1.01
_CELLS_A_BAND = 65_536


def risk(room: NDArray[np.float32], enough: float) -> NDArray[np.float32]:
    """Return the safety cost of a unit of length: 4 at a wall, and 0 with `enough` room.

    The shortfall of room is the deviation from the centre line plus the channel's narrowness. As in
    the paper, it counts for more the less clearance there is.
    """
    share = np.clip(room * np.float32(1 / enough), 0, 1)
    result: NDArray[np.float32] = np.square(1 - share) / (share + np.float32(0.25))
    return result


class _Solution(NamedTuple):
    """The best path so far in one channel: the paper's local minimum cost path."""

    cost: float
    path: FloatArray
    barricades: FloatArray
    centre_line: FloatArray


class VcdpPlanner(Planner[VcdpParameters]):
    """Trades length against clearance. It finds a path whenever free centres join the ends."""

    name = "vcdp"
    Parameters = VcdpParameters

    def _survey(self, terrain: Terrain, changed: Box | None, stop: Stop) -> None:
        if changed is None:
            self._allocate(terrain)
            changed = Box(0, terrain.grid.shape[0], 0, terrain.grid.shape[1])
        rows = max(_CELLS_A_BAND // (changed.right - changed.left), 1)
        for top in range(changed.top, changed.bottom, rows):
            stop.check()
            band = np.s_[top : min(top + rows, changed.bottom), changed.left : changed.right]
            danger = self.parameters.safety_weight * risk(terrain.room[band], self._enough)
            np.add(terrain.cost[band], danger, out=self._price[band])
        self._graph.rebuild(changed, stop)

    def _allocate(self, terrain: Terrain) -> None:
        cell = terrain.grid.resolution
        self._pitch = round(min(max(_PITCH_METRES / cell, _LEAST_PITCH_CELLS), _MOST_PITCH_CELLS))
        self._enough = min(self.parameters.safety_range / cell, terrain.reach - terrain.margin)
        self._price = np.empty(terrain.grid.shape, np.float32)
        self._graph = RegionGraph(terrain.field, self._price, self._pitch)
        self._search = ChannelSearch(self._graph)
        self._ground = Ground(terrain.field, self._price)

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        routes = self._search.between(
            query.start_cell, query.goal_cell, self.parameters.channels, _WORTH_SOLVING, stop
        )
        solutions = [self._unsolved(route, query) for route in routes]
        cut_short = False
        try:
            for index, solution in enumerate(solutions):
                solutions[index] = self._solved(solution, stop)
            worth_refining = _WORTH_REFINING * min(solution.cost for solution in solutions)
            for index, solution in enumerate(solutions):
                if solution.cost <= worth_refining:
                    solutions[index] = self._refined(solution, stop)
        except PlanningError:  # Stopped, but every solution is safe at every stage.
            cut_short = True
        solutions.sort(key=lambda solution: solution.cost)
        path = self._ground.ease(solutions[0].path, _EASED_SPACING * self._pitch, _EASING_SWEEPS)
        grid = terrain.grid
        details = self._evidence(terrain, path, solutions)
        return Route(path, details, lambda: _layers(grid, solutions), cut_short=cut_short)

    def _unsolved(self, route: FloatArray, query: Query) -> _Solution:
        path = self._ground.tauten(np.concatenate([[query.start[:2]], route, [query.goal[:2]]]))
        return _Solution(self._ground.cost(path), path, np.empty((0, 6)), path)

    def _solved(self, solution: _Solution, stop: Stop) -> _Solution:
        """Run the programme on barricades that span the channel."""
        return self._programme(solution.path, _SPACING, _REACH, self.parameters.gates, stop)

    def _refined(self, solution: _Solution, stop: Stop) -> _Solution:
        """Run it again on finer gates, which removes the bends that the first ones forced."""
        finer = solution
        for spacing, reach in _REFINEMENTS:
            finer = self._programme(finer.path, spacing, reach, _REFINING_GATES, stop)
        return solution._replace(cost=finer.cost, path=finer.path)

    def _programme(
        self, path: FloatArray, spacing: float, reach: float, gates: int, stop: Stop
    ) -> _Solution:
        stop.check()
        ground = self._ground
        barricades = ground.barricade(path, spacing * self._pitch, reach * self._pitch)
        rate = math.sqrt(self.parameters.safety_weight) / self._enough
        path, centre_line = ground.cheapest(barricades, gates, rate, self._enough, stop)
        path = ground.tauten(path)
        return _Solution(ground.cost(path), path, barricades, centre_line)

    def _evidence(
        self, terrain: Terrain, path: FloatArray, solutions: list[_Solution]
    ) -> dict[str, Any]:
        cell = terrain.grid.resolution
        cost = self._ground.cost(path)
        return {
            "safety_weight": self.parameters.safety_weight,
            "cost": cost * cell,
            "safety_cost": max(cost - terrain.field.path_cost(path), 0.0) * cell,
            "channel_costs": [solution.cost * cell for solution in solutions],
            "barricades": _segments(terrain.grid, solutions[0].barricades).tolist(),
        }


def _segments(grid: Grid, barricades: FloatArray) -> FloatArray:
    """Return the two ends of each barricade between the start and the goal, in metres."""
    rows = barricades[1:-1]
    ends = rows[:, None, 0:2] + rows[:, 4:6, None] * rows[:, None, 2:4]
    return grid.to_world(ends.reshape(-1, 2)).reshape(-1, 2, 2)


def _layers(grid: Grid, solutions: list[_Solution]) -> list[Layer]:
    best, *rejected = solutions
    layers = [
        Layer("barricades", "segments", _segments(grid, best.barricades)),
        Layer("centre line", "line", grid.to_world(best.centre_line)),
    ]
    if rejected:
        paths = [grid.to_world(solution.path) for solution in rejected]
        steps = np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in paths])
        layers.append(Layer("rejected channels", "segments", steps, muted=True))
    return layers
