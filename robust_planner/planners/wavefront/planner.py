"""The wavefront as a planner.

The path is a shortest one over the 8-connected lattice of free centres, and ignores soft costs.
The wave stops at the start and is kept: a later start for the same goal reads it or resumes it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import Cell
from robust_planner.grid import Box, Terrain
from robust_planner.grid.search import Search
from robust_planner.parameters import CommonParameters, parameter
from robust_planner.plan import Layer
from robust_planner.planners.base import Planner, Query, Route
from robust_planner.planners.lattice import with_ends
from robust_planner.planners.wavefront.waves import GOAL_LABEL, fronts
from robust_planner.stop import Stop


@dataclass(frozen=True)
class WavefrontParameters(CommonParameters):
    """What `wavefront` takes."""

    unit_moves: bool = parameter(
        False, "Count a diagonal as one move, as the textbook does, and not by its length."
    )


class WavefrontPlanner(Planner[WavefrontParameters]):
    """Shortest paths over the lattice of cells."""

    name = "wavefront"
    Parameters = WavefrontParameters

    _search: Search
    _free: NDArray[np.uint8]
    _wave_goal: Cell | None = None

    def _survey(self, terrain: Terrain, changed: Box | None, stop: Stop) -> None:
        if changed is None:
            self._search = Search(terrain.free, unit_moves=self.parameters.unit_moves, stop=stop)
        else:
            box = np.s_[changed.top : changed.bottom, changed.left : changed.right]
            if np.array_equal(self._free[box], terrain.free[box]):
                return  # Only soft costs changed, so the wave still holds.
        # A copy, as the terrain changes in place and earlier plans may yet be drawn.
        self._free = terrain.free.copy()
        self._wave_goal = None

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        search, unit_moves = self._search, self.parameters.unit_moves
        kept = self._wave_goal == query.goal_cell
        if not kept:
            search.start(query.goal_cell)
            self._wave_goal = query.goal_cell
        before = search.expanded
        centres = search.path(query.start_cell, stop)

        grid, free = terrain.grid, self._free
        details: dict[str, Any] = {
            "moves": len(centres) - 1,
            "cells_expanded": search.expanded - before,
            "field_kept": kept,
        }
        if unit_moves:
            details["start_label"] = GOAL_LABEL + int(search.distances[query.start_cell])

        def sketch() -> list[Layer]:
            cells = fronts(free, query.goal_cell, query.start_cell, unit_moves=unit_moves)
            return [Layer("wavefronts", "cells", grid.to_world(cells), grid.resolution)]

        return Route(with_ends(terrain, query, centres), details, sketch)
