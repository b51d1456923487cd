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
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import FloatArray, as_points
from robust_planner.errors import PlanningError
from robust_planner.grid import Box, Grid, Terrain
from robust_planner.plan import Layer
from robust_planner.planners.base import Planner, Query, Route
from robust_planner.planners.vcdp._cells import RegionGraph
from robust_planner.planners.vcdp._channels import ChannelSearch
from robust_planner.planners.vcdp._gates import Channel
from robust_planner.planners.vcdp._ground import Ground
from robust_planner.planners.vcdp.parameters import VcdpParameters
from robust_planner.stop import Stop

# The region graph's gates are one pitch apart. The lengths below are in pitches.
_PITCH_METRES, _LEAST_PITCH_CELLS, _MOST_PITCH_CELLS = 0.4, 6, 16
_SPACING, _REACH = 1.5, 2.5
# The spacing and reach of ever closer, shorter barricades round the last path.
_REFINEMENTS = ((1.0, 0.4), (0.75, 0.16), (0.5, 0.06))
# A path with less room than this, in cells, wraps round corners, which takes closer ones still.
_GRAZING = 0.5
_WRAPPINGS = ((0.25, 0.06), (0.25, 0.03), (0.125, 0.015))
_REFINING_GATES = 5
_EASED_SPACING, _EASING_SWEEPS = 0.125, 12

# A channel goes on to each stage if its cost so far is within this factor of the best.
_WORTH_FINDING, _WORTH_SOLVING, _WORTH_REFINING = 1.08, 1.06, 1.01


@dataclass
class _Solution:
    """The best path so far in one channel: the paper's local minimum cost path. Always safe."""

    path: FloatArray
    cost: float
    channel: Channel | None = None


class VcdpPlanner(Planner[VcdpParameters]):
    """Trades length against clearance. It finds a path whenever free centres join the ends."""

    name = "vcdp"
    Parameters = VcdpParameters
    fits_footprints = True
    _surveyed: Grid | None = None

    def cost(self, grid: Grid, poses: ArrayLike) -> float:
        """Return the cost C of any path, in metres; infinite if it leaves the map."""
        world = as_points(poses, "poses", (2, 3))
        with self._lock:
            without_risk = super().cost(grid, world)
            if not 0 < without_risk < math.inf:
                return without_risk
            self.prepare(grid)
            return self._ground.cost(grid.to_cells(world[:, :2])) * grid.resolution

    def _survey(self, terrain: Terrain, changed: Box | None, stop: Stop) -> None:
        grid = terrain.grid
        if self._surveyed is None or self._ground.field is not terrain.field:
            self._allocate(terrain)
        # On the same grid the survey resumes, so a map that outlasts one time limit gets done.
        if grid is not self._surveyed:
            self._graph.invalidate(changed or Box(0, grid.shape[0], 0, grid.shape[1]))
            self._surveyed = grid
        self._graph.refresh(stop)

    def _allocate(self, terrain: Terrain) -> None:
        cell, self._surveyed = terrain.grid.resolution, None
        pitch = round(min(max(_PITCH_METRES / cell, _LEAST_PITCH_CELLS), _MOST_PITCH_CELLS))
        enough = min(self.parameters.safety_range / cell, terrain.reach - terrain.margin)
        self._ground = Ground(terrain.field, self.parameters.safety_weight, enough, pitch)
        self._graph = RegionGraph(self._ground)
        self._search = ChannelSearch(self._graph)

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        routes = self._search.between(
            query.start_cell, query.goal_cell, self.parameters.channels, _WORTH_FINDING, stop
        )
        paths = [np.concatenate([[query.start[:2]], route, [query.goal[:2]]]) for route in routes]
        solutions = [_Solution(path, self._ground.cost(path)) for path in paths]
        try:
            path, cut_short = self._best_path(solutions, stop), False
        except PlanningError:
            path, cut_short = _contenders(solutions, 1)[0].path, True
        grid, details = terrain.grid, self._evidence(terrain, path, solutions)
        return Route(path, details, lambda: _layers(grid, solutions), cut_short=cut_short)

    def _best_path(self, solutions: list[_Solution], stop: Stop) -> FloatArray:
        """Improve the solutions in place, the likelier ones further, and smooth the best."""
        ground, pitch = self._ground, self._ground.pitch
        for solution in solutions:
            solution.cost, solution.path = ground.tauten(solution.path, stop)
        for solution in _contenders(solutions, _WORTH_SOLVING):
            channel = Channel(ground, solution.path, _SPACING * pitch, _REACH * pitch, stop)
            path = channel.cheapest(self.parameters.gates, stop)
            solution.cost, solution.path = ground.tauten(path, stop)
            solution.channel = channel
        # Finer gates remove the bends that the first ones forced.
        for solution in _contenders(solutions, _WORTH_REFINING):
            self._refine(solution, _REFINEMENTS, stop)
            if ground.least_room(solution.path) < _GRAZING:
                self._refine(solution, _WRAPPINGS, stop)
        best = _contenders(solutions, 1)[0]
        return ground.ease(best.path, _EASED_SPACING * pitch, _EASING_SWEEPS, stop)

    def _refine(
        self, solution: _Solution, scales: Iterable[tuple[float, float]], stop: Stop
    ) -> None:
        path, pitch = solution.path, self._ground.pitch
        for spacing, reach in scales:
            channel = Channel(self._ground, path, spacing * pitch, reach * pitch, stop)
            path = channel.cheapest(_REFINING_GATES, stop)
        solution.cost, solution.path = self._ground.tauten(path, stop)

    def _evidence(
        self, terrain: Terrain, path: FloatArray, solutions: list[_Solution]
    ) -> dict[str, Any]:
        cell, channel = terrain.grid.resolution, solutions[0].channel
        centre_line = channel.centre_line() if channel else np.empty((0, 2))
        cost = self._ground.cost(path)
        return {
            "safety_weight": self.parameters.safety_weight,
            "cost": cost * cell,
            "safety_cost": max(cost - terrain.field.path_cost(path), 0.0) * cell,
            "channel_costs": [solution.cost * cell for solution in solutions],
            "barricades": max(len(centre_line) - 2, 0),
            # Two long lists, as thousands of short ones would set off the garbage collector.
            "centre_line": terrain.grid.to_world(centre_line).T.tolist(),
        }


def _contenders(solutions: list[_Solution], factor: float) -> list[_Solution]:
    """Sort the solutions by cost, and return those within `factor` of the cheapest."""
    solutions.sort(key=lambda solution: solution.cost)
    return [solution for solution in solutions if solution.cost <= factor * solutions[0].cost]


def _layers(grid: Grid, solutions: list[_Solution]) -> list[Layer]:
    best, *rejected = solutions
    layers = []
    if best.channel:
        layers.append(Layer("barricades", "segments", grid.to_world(best.channel.barricade_ends())))
        layers.append(Layer("centre line", "line", grid.to_world(best.channel.centre_line())))
    if rejected:
        paths = [grid.to_world(solution.path) for solution in rejected]
        steps = np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in paths])
        layers.append(Layer("rejected channels", "segments", steps, muted=True))
    return layers
