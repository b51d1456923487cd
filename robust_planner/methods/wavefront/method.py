"""The wavefront as a method.

The path is a shortest one over the 8-connected grid of free centres, and ignores soft costs.
The wave stops at the start and is kept: a later start for the same goal reads it or resumes it.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from robust_planner.arrays import Cell
from robust_planner.grid import Change, Grid, Terrain
from robust_planner.grid.search import Search
from robust_planner.grid.values import kinds
from robust_planner.methods.base import Abilities, Method, Query, Route, with_ends
from robust_planner.methods.wavefront.waves import GOAL_LABEL, fronts
from robust_planner.parameters import ClassicParameters, parameter
from robust_planner.plan import Layer
from robust_planner.stop import Stop


@dataclass(frozen=True)
class WavefrontParameters(ClassicParameters):
    """What `wavefront` takes."""

    unit_moves: bool = parameter(
        False, "Count a diagonal as one move, as the textbook does, and not by its length."
    )


class Wavefront(Method[WavefrontParameters]):
    """Shortest paths over the grid of cells."""

    name = "wavefront"
    Parameters = WavefrontParameters
    abilities = Abilities(on_demand=True)

    _search: Search
    _grid: Grid
    _wave_goal: Cell | None = None

    def field_range(self, parameters: WavefrontParameters, margin: float) -> float:
        """The wave asks only whether a cell is free."""
        return 0.0

    def reset(self, terrain: Terrain, parameters: WavefrontParameters) -> None:
        """Start with no wave."""
        self._search = Search.over(terrain, unit_moves=parameters.unit_moves)
        self._grid, self._wave_goal = terrain.grid, None

    def invalidate(self, terrain: Terrain, parameters: WavefrontParameters, change: Change) -> None:
        """Drop the wave if any cell has opened or closed."""
        before, self._grid = self._grid, terrain.grid
        for box in change.boxes():
            old, new = (kinds(grid, terrain.parameters, box) for grid in (before, self._grid))
            if not np.array_equal(old, new):  # If only soft costs have changed, the wave holds.
                self._wave_goal = None
                return

    def precompute(self, terrain: Terrain, parameters: WavefrontParameters, stop: Stop) -> None:
        """Set aside the search's memory."""
        self._search.prepare(stop)

    def route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        """Spread the goal's wave as far as the start, and walk downhill."""
        parameters = self.parameters_of(query.request)
        search, unit_moves = self._search, parameters.unit_moves
        kept = self._wave_goal == query.goal_cell
        if not kept:
            search.start(query.goal_cell)
            self._wave_goal = query.goal_cell
        before = search.expanded
        centres = search.path(query.start_cell, stop)

        details: dict[str, Any] = {
            "moves": len(centres) - 1,
            "cells_expanded": search.expanded - before,
            "field_kept": kept,
        }
        if unit_moves:
            details["start_label"] = GOAL_LABEL + int(search.reach(query.start_cell, stop))

        cells = query.goal_cell, query.start_cell
        sketch = functools.partial(
            _layers, terrain.grid, parameters, query.check.robot.padded.padding, *cells
        )
        return Route(with_ends(terrain, query.start, query.goal, centres), details, sketch)


def _layers(
    grid: Grid, parameters: WavefrontParameters, margin: float, goal: Cell, start: Cell
) -> list[Layer]:
    """Spread the wave again to draw it, so that a plan need not keep the map's free cells."""
    free = Terrain.of(grid, parameters, margin).free
    cells = fronts(free, goal, start, unit_moves=parameters.unit_moves)
    return [Layer("wavefronts", "cells", grid.to_world(cells), grid.resolution)]
